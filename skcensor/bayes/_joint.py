"""A prior on several parameters at once, given as a function."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from inspect import signature
from typing import Any

import numpy as np

from skcensor._typing import Array, Values
from skcensor.likelihoods._internal import ParameterSpace


@dataclass(frozen=True)
class JointPrior:
    """A prior on several parameters together: dependent, ordered, or a reference prior.

    Parameters
    ----------
    log_density : callable
        The log density of the parameters as named, ``-inf`` where it rules them out. Its arguments
        name the parameters that it covers, and get arrays. A parameter with a value for each group,
        cause or covariate comes as a dict, so that ``scale["A"]`` is the model's ``scale[A]``,
        and ``scale["wear"]["A"]`` its ``scale[wear][A]``.
    others : dict, optional
        Priors on the remaining parameters. Those left out get the defaults.
    proper : bool, default False
        Your word that the density integrates to 1. The posterior is then not checked for being
        improper on its account, and has an evidence.

    Examples
    --------
    >>> import numpy as np
    >>> from skcensor import LifetimeModel
    >>> prior = JointPrior(lambda shape, scale: -np.log(shape * scale))
    >>> model = LifetimeModel("weibull", prior=prior, random_state=0)
    >>> round(model.fit([7.1, 8.3, 9.2, 9.9, 10.4, 11.6, 12.2, 12.8, 13.5, 14.7]).params_["scale"])
    12
    """

    log_density: Callable[..., Any]
    others: Mapping[str, Any] | None = None
    proper: bool = False

    def __post_init__(self) -> None:
        if not callable(self.log_density) or not self._arguments():
            raise ValueError(
                "JointPrior needs a function whose arguments are named after parameters, as in "
                f"lambda shape, scale: -np.log(shape * scale); got {self.log_density!r}."
            )
        if not isinstance(self.proper, bool | np.bool_):
            raise ValueError(f"JointPrior's proper must be True or False; got {self.proper!r}.")

    def __repr__(self) -> str:
        others = "" if self.others is None else f", others={self.others!r}"
        return f"JointPrior({self._title()}{others}{', proper=True' * bool(self.proper)})"

    def __sklearn_clone__(self) -> JointPrior:
        return self

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the arguments by name."""
        return dict(vars(self))

    def _arguments(self) -> list[str]:
        """Return the arguments that stand for parameters: those that have no default."""
        given = signature(self.log_density).parameters.values()
        return [
            p.name
            for p in given
            if p.default is p.empty and p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
        ]

    def _title(self) -> str:
        return (
            f"{getattr(self.log_density, '__name__', 'function')}({', '.join(self._arguments())})"
        )

    def _on(self, space: ParameterSpace) -> tuple[list[str], Callable[[Values], Array]]:
        """Return the free parameters covered, and the log density as a function of all values."""
        meant = {name: space.expand(name, "prior") for name in self._arguments()}
        covered = [name for names in meant.values() for name in names if name in space.names]
        if not covered:
            raise ValueError(
                f"{self!r} covers no free parameter. Those are: {', '.join(space.names) or 'none'}."
            )
        return covered, _Density(self, meant)


class _ByLabel(dict[str, Any]):
    """Values by the spelling of their labels."""

    @classmethod
    def of(cls, values: Mapping[str, Array]) -> _ByLabel:
        """Nest the values whose keys, such as "wear][A", hold several labels."""
        found = cls()
        for labels, value in values.items():
            *outer, last = labels.split("][")
            reduce(lambda inner, label: inner.setdefault(label, cls()), outer, found)[last] = value
        return found

    def __getitem__(self, label: Any) -> Any:
        return super().__getitem__(str(label))


@dataclass(frozen=True)
class _Density:
    prior: JointPrior
    meant: dict[str, list[str]]

    def __call__(self, values: Values) -> Array:
        arguments = {
            key: values[key]
            if names == [key]
            else _ByLabel.of({name[len(key) + 1 : -1]: values[name] for name in names})
            for key, names in self.meant.items()
        }
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(self.prior.log_density(**arguments))
            shape = np.shape(next(iter(values.values())))
            if result.shape == shape and result.dtype.kind in "fi":
                return result
            fault = f"gave {result.dtype} of shape {result.shape} for arrays of shape {shape}"
        except (TypeError, ValueError, KeyError) as error:
            fault = f"raised {error!r}"
        dicts = [
            f" {k} is a dict with the keys {list(x)}."
            for k, x in arguments.items()
            if isinstance(x, dict)
        ]
        raise ValueError(
            f"The function of {self.prior!r} {fault}. It gets arrays, and must return a log "
            "density for each element. Write np.where(condition, 0.0, -np.inf) for `if`, np.log "
            "for math.log, and 0 * parameter for a constant." + "".join(dicts)
        )
