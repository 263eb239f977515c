"""The quantities as users name them, before they meet a model."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

from numpy.typing import ArrayLike

from skcensor.likelihoods._internal import Condition


class Quantity:
    """The base of all quantities. `a / b` and `a - b` are contrasts, and quantities too.

    Either side of a contrast may be a parameter's name, and a quantity over several values is
    paired off with the other side.

    Examples
    --------
    >>> from skcensor.quantities import Quantile
    >>> Quantile(0.5, group="A") / Quantile(0.5, group="B")
    (Quantile(p=0.5, group='A', under='use') / Quantile(p=0.5, group='B', under='use'))
    """

    def __truediv__(self, other: Quantity | str) -> Quantity:
        return _contrast(self, "/", other)

    def __rtruediv__(self, other: str) -> Quantity:
        return _contrast(other, "/", self)

    def __sub__(self, other: Quantity | str) -> Quantity:
        return _contrast(self, "-", other)

    def __rsub__(self, other: str) -> Quantity:
        return _contrast(other, "-", self)


@dataclass(frozen=True, repr=False)
class _OfLifetime(Quantity):
    """A feature of one lifetime, with the keywords that say which. A subclass adds `group`."""

    _: KW_ONLY
    under: str = "use"
    at: Any = field(default=None, hash=False)
    cause: Any = field(default=None, hash=False)

    def _condition(self) -> Condition:
        return Condition(vars(self).get("group"), self.under, self.at, self.cause)

    def __repr__(self) -> str:
        ordered = sorted(fields(self), key=lambda f: f.kw_only is True)
        shown = [f.name for f in ordered if not f.kw_only or getattr(self, f.name) is not None]
        return f"{type(self).__name__}({', '.join(f'{k}={getattr(self, k)!r}' for k in shown)})"


@dataclass(frozen=True, repr=False)
class Survival(_OfLifetime):
    """The chance of surviving past `t`.

    Parameters
    ----------
    t : float or array-like
        An array gives a row per value.
    group : label, optional
        Without it a mixture gives the population, and a joint model a row per group.
    under : {"use", "test"}, default "use"
        For a step-stress model: normal use, or the stress pattern of the test.
    at : dict or DataFrame, optional
        The covariates or the stress, in place of those in normal use. A frame gives one
        result for each of its rows.
    cause : label or list of labels, optional
        For competing risks: the only causes that act.
    given : float or array-like, optional
        An age that the unit has reached already: the chance is then P(T > t | T > given).
        `t` still counts from new. An array is paired off with `t`.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> from skcensor.quantities import Survival
    >>> model = LifetimeModel("weibull").fit([1.2, 1.9, 2.3, 3.1, 4.4])
    >>> list(model.conf_int(Survival([1, 2])).index)
    ['survival(1)', 'survival(2)']
    """

    t: ArrayLike
    group: Hashable | None = None
    given: ArrayLike | None = field(default=None, kw_only=True)


@dataclass(frozen=True, repr=False)
class Hazard(_OfLifetime):
    """The failure rate at `t` among the survivors. The arguments are those of `Survival`.

    It needs no `given`, since it is among the survivors already.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> from skcensor.quantities import Hazard
    >>> model = LifetimeModel("exponential").fit([1.0, 2.0, 3.0])
    >>> model.conf_int(Hazard(1))["estimate"].round(3).tolist()
    [0.5]
    """

    t: ArrayLike
    group: Hashable | None = None


@dataclass(frozen=True, repr=False)
class Quantile(_OfLifetime):
    """The time by which the share `p` has failed: `Quantile(0.1)` is the B10 life.

    The keywords are as for `Survival`. With `given`, it is the age, counted from new, by which
    the share `p` of the survivors has failed.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> from skcensor.quantities import Quantile
    >>> model = LifetimeModel("lognormal").fit([1.0, 2.0, 4.0])
    >>> model.conf_int(Quantile(0.5))["estimate"].round(3).tolist()
    [2.0]
    """

    p: ArrayLike
    group: Hashable | None = None
    given: ArrayLike | None = field(default=None, kw_only=True)


@dataclass(frozen=True, repr=False)
class Mean(_OfLifetime):
    """The mean life, infinite where it does not exist. The keywords are as for `Survival`.

    With `given`, it is the mean life that remains at that age.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> from skcensor.quantities import Mean
    >>> model = LifetimeModel("exponential").fit([1.0, 2.0, 3.0])
    >>> model.conf_int(Mean())["estimate"].round(3).tolist()
    [2.0]
    """

    group: Hashable | None = None
    given: ArrayLike | None = field(default=None, kw_only=True)


@dataclass(frozen=True, repr=False)
class Incidence(_OfLifetime):
    """The chance of failing from a cause by `t`, while all the causes act.

    Without `cause` there is a row for each, and a list of causes gives their sum. The other
    keywords are as for `Survival`.

    Examples
    --------
    >>> import pandas as pd
    >>> from skcensor import CompetingRisksModel
    >>> from skcensor.quantities import Incidence
    >>> frame = pd.DataFrame({"time": [1, 2, 3, 6], "cause": ["surge", "wear", "surge", "wear"]})
    >>> model = CompetingRisksModel("exponential").fit(frame)
    >>> model.conf_int(Incidence(3), method="profile")["estimate"].round(3).to_dict()
    {'incidence(3)[surge]': 0.316, 'incidence(3)[wear]': 0.316}
    """

    t: ArrayLike
    given: ArrayLike | None = field(default=None, kw_only=True)
    group: Hashable | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class StressStrength(Quantity):
    """The chance that a unit of one group outlasts a unit of another: P(strength > stress).

    Parameters
    ----------
    strength, stress : label
        Two groups of a joint model.

    Examples
    --------
    >>> import pandas as pd
    >>> from skcensor import JointModel
    >>> from skcensor.quantities import StressStrength
    >>> frame = pd.DataFrame({"time": [2, 4, 0.5, 1.5], "group": ["bolt", "bolt", "load", "load"]})
    >>> model = JointModel("exponential").fit(frame)
    >>> model.conf_int(StressStrength("bolt", "load"), method="profile")["estimate"].round(3).item()
    0.75
    """

    strength: Hashable
    stress: Hashable


@dataclass(frozen=True)
class Function(Quantity):
    """Any smooth function of the parameters.

    Parameters
    ----------
    f : callable
        Takes one mapping from names to values, as in ``lambda p: p["power[A]"] / p["power[B]"]``,
        or parameters by name, as in ``lambda shape, scale: scale / shape``. It is fastest if it
        works on arrays.
    name : str
        The label of its row.
    bounds : (float, float), optional
        The range of its values, which `wald-log` and `bootstrap-t` respect. By default it is taken
        as positive if it is so over a wide range of the parameters.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> from skcensor.quantities import Function
    >>> model = LifetimeModel("exponential").fit([1.0, 2.0, 3.0])
    >>> model.conf_int(Function(lambda scale: 1 / scale, "rate"))["estimate"].round(3).tolist()
    [0.5]
    """

    f: Callable[..., Any]
    name: str
    bounds: tuple[float, float] | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Contrast(Quantity):
    """The ratio or the difference of two quantities."""

    left: Quantity | str
    operator: str
    right: Quantity | str

    def __repr__(self) -> str:
        return f"({self.left!r} {self.operator} {self.right!r})"


def _contrast(left: Any, operator: str, right: Any) -> Quantity:
    if isinstance(left, Quantity | str) and isinstance(right, Quantity | str):
        return Contrast(left, operator, right)
    raise TypeError(
        f"{operator} joins two quantities, or a quantity and a parameter's name. For any other "
        "formula, use Function."
    )
