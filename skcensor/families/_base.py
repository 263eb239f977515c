"""The base class of all families."""

import inspect
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from skcensor._advice import advise
from skcensor._numerics import Addend
from skcensor._typing import Array
from skcensor.families._checks import check_formulas
from skcensor.families._dimensions import Dimensions, dimensions_of
from skcensor.families._guards import GUARDED, guard
from skcensor.families._jets import addends
from skcensor.families._numerical import (
    ROUNDED,
    UNDERFLOWED,
    average_quantile,
    integrate_mean,
    invert,
    invert_many,
    mend_tail,
)
from skcensor.families._parameter import as_parameters
from skcensor.families._special import either, log_complement
from skcensor.families._starts import guesses_from_roles, match_quartiles
from skcensor.families._support import as_support, fixed_range, widest_support


class Family:
    """A parametric family of lifetime distributions.

    A subclass gives `parameters`, one of `pdf` and `logpdf`, and one of `cdf`, `sf`, `logcdf` and
    `logsf`. The rest is derived numerically, and any of it can be overridden with a formula.
    Methods take the parameters by position, and all their arguments broadcast.

    Attributes
    ----------
    parameters : tuple of Parameter
        Plain names will do. "loc" and "mu" are then locations on the whole line, "scale" and
        "rate" are scales, and any other name is a positive shape.
    name : str
        The name in reports; the class name by default.
    positive : bool
        Whether lifetimes are positive (the default), or lie on the whole line.
    support : tuple
        The range of the lifetimes, such as ``(0, 1)``. An end may be a positive parameter, as in
        ``("scale", np.inf)``. The formulas need only hold inside it. It sets `positive`, and by
        default follows from it.
    rough_start : bool
        Whether a coarse search should improve on `start` before the fit maximises.

    Examples
    --------
    >>> import numpy as np
    >>> from skcensor.families import Family
    >>> class Rayleigh(Family):
    ...     parameters = ("scale",)
    ...     def logpdf(self, t, scale):
    ...         return np.log(2 * t / scale**2) - (t / scale) ** 2
    ...     def logsf(self, t, scale):
    ...         return -((t / scale) ** 2)
    >>> print(Rayleigh().ppf(0.5, 2).round(4), Rayleigh().mean(2).round(4))
    1.6651 1.7725
    """

    name: str
    # Always Parameter objects when read; Any lets a subclass declare plain names.
    parameters: tuple[Any, ...] = ()
    positive: bool = True
    support: tuple[Any, Any] = (0.0, np.inf)
    rough_start: bool = True

    # What is known of this very class. A subclass may change any formula, so it inherits none.
    # The name in a sentence or a legend, where that is not `name`.
    _title: str = ""
    # Whether tests have shown the formulas to agree, so that a fit need not check them.
    _tested: bool = False
    # Whether three failure times are known to make the posterior proper under the default priors.
    _proper_posterior: bool = False
    # The constructor's arguments for each form that has a name of its own.
    _forms: tuple[tuple[Any, ...], ...] = ((),)

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        own = vars(cls)
        if "name" not in own:
            cls.name = cls.__name__
        for fact in ("_title", "_tested", "_proper_posterior", "_forms"):
            if fact not in own:
                setattr(cls, fact, getattr(Family, fact))
        if "parameters" in own and not isinstance(own["parameters"], property):
            cls.parameters = as_parameters(own["parameters"])
        if isinstance(own.get("positive"), bool) and "support" not in own:
            cls.support = widest_support(cls.positive)
        elif "support" in own and not isinstance(own["support"], property):
            cls.support = as_support(own["support"])
            cls.positive = fixed_range(cls.support)[0] >= 0
        for name in GUARDED:
            if name in own:
                setattr(cls, name, guard(name, _as_method(own[name])))

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        for what, names in [
            ("density", ("pdf", "logpdf")),
            ("distribution function", ("cdf", "sf", "logcdf", "logsf")),
        ]:
            if not any(cls._gives(name) for name in names):
                raise TypeError(
                    f"{cls.__name__} has no {what}. A subclass of Family must define one of "
                    f"{', '.join(names)}, as a method of (self, t, *parameters)."
                )
        if (args or kwargs) and cls.__init__ is object.__init__:
            raise TypeError(
                f"{cls.__name__}() takes no arguments: a family holds no parameter values. "
                "To hold one in a fit, pass "
                + advise("fixed", python="fixed={name: value}")
                + " to the model."
            )
        return super().__new__(cls)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "parameters":
            value = as_parameters(value)
        elif name == "support":
            value = as_support(value)
            super().__setattr__("positive", fixed_range(value)[0] >= 0)
        elif name == "positive" and value != self.positive:
            super().__setattr__("support", widest_support(value))
        super().__setattr__(name, value)

    def logpdf(self, t: Array, *params: Array) -> Array:
        """Return the log of the density."""
        return np.log(self.pdf(t, *params))

    def pdf(self, t: Array, *params: Array) -> Array:
        """Return the density."""
        return np.exp(self.logpdf(t, *params))

    def logsf(self, t: Array, *params: Array) -> Array:
        """Return the log of the probability of surviving past `t`."""
        return self._log_tail(t, params, 1, "sf", "cdf")

    def sf(self, t: Array, *params: Array) -> Array:
        """Return the probability of surviving past `t`."""
        return np.exp(self.logsf(t, *params))

    def logcdf(self, t: Array, *params: Array) -> Array:
        """Return the log of the probability of failing by `t`."""
        return self._log_tail(t, params, -1, "cdf", "sf")

    def cdf(self, t: Array, *params: Array) -> Array:
        """Return the probability of failing by `t`."""
        return np.exp(self.logcdf(t, *params))

    def ppf(self, p: Array, *params: Array) -> Array:
        """Return the time by which the fraction `p` has failed."""
        return self.inverse_cumulative_hazard(-np.log1p(-p), *params)

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        """Return the time at which the cumulative hazard, -log S, reaches `hazard`."""
        if not self._gives("ppf"):
            return self._invert(hazard, *params)

        def from_ppf(hazard: Array, *params: Array) -> Array:
            return self.ppf(-np.expm1(-hazard), *params)

        return either(hazard < -ROUNDED, from_ppf, self._invert, hazard, *params)

    def mean(self, *params: Array) -> Array:
        """Return the mean lifetime, which is infinite where it does not exist."""
        low, high = self._ends(*params) if self._edges else self._guarded_range or (0, np.inf)
        if np.isfinite(high - low).all():
            return average_quantile(self.inverse_cumulative_hazard, params)
        if self._edges:
            # The rule must start where the density does.
            def beyond(tail: Any) -> Any:
                return lambda t, *params: tail(t + self._ends(*params)[0], *params)

            return low + integrate_mean(beyond(self.logsf), beyond(self.logcdf), params, True)
        return integrate_mean(self.logsf, self.logcdf, params, self.positive)

    def start(self, center: Array, spread: Array) -> list[tuple[Array, ...]]:
        """Return first guesses at the parameters, best first.

        Parameters
        ----------
        center, spread : ndarray of shape (n_samples,)
            The location and scale of a logistic distribution that roughly fits log t, or t
            itself for a family on the whole line.

        Returns
        -------
        list of tuple
            Each guess has an array of shape (n_samples,) for each parameter.
        """
        matched, by_role = (f(self, center, spread) for f in (match_quartiles, guesses_from_roles))
        if any(p.start is not None for p in self.parameters):
            return by_role[:1] + matched + by_role[1:]
        return matched + by_role

    def limit(self, *params: float) -> str | None:
        """Say which other family a fit that ran off to these values was approaching, if any."""
        return None

    def derivatives(
        self, t: Array, failed: Array, withdrawn: Array, *params: Array
    ) -> tuple[Array, Array, Array] | None:
        """Return the log-likelihood and its derivatives, or None to have differences taken.

        Parameters
        ----------
        t, failed, withdrawn : ndarray of shape (n_samples, n_rows)
            Times, and how many units failed and were withdrawn at each. Counts may be 0.
        *params : ndarray of shape (n_samples, 1)

        Returns
        -------
        value : ndarray of shape (n_samples,)
            The sum over rows of ``failed * logpdf + withdrawn * logsf``.
        gradient : ndarray of shape (n_samples, n_parameters)
            With respect to log(parameter - lower); to the parameter itself if it has no bounds,
            and to the logit of its place between them if it has two.
        hessian : ndarray of shape (n_samples, n_parameters, n_parameters)
        """
        return None

    def _addends(self, t: Any, failed: Array, withdrawn: Array, *params: Any) -> Iterator[Addend]:
        """Yield jets that add up to the sum of ``failed * logpdf + withdrawn * logsf``."""
        return addends(self, t, failed, withdrawn, params)

    def _derivatives_by_row(
        self, y: Array, failed: Array, withdrawn: Array, *params: Array
    ) -> tuple[Array, list[Array], list[Array]]:
        """Return `derivatives` before the sum over rows, with the Hessian's upper triangle.

        For positive lifetimes `y` is log time, and the density is that of log time.
        """
        time = np.exp(y) if self.positive else y
        # Each row is passed as a test of its own.
        columns = (np.broadcast_to(x, y.shape) for x in (time, failed, withdrawn, *params))
        result = self.derivatives(*(x.reshape(-1, 1) for x in columns))
        assert result is not None
        value, gradient, hessian = result
        i, j = np.triu_indices(gradient.shape[1])
        first, second = ([x.reshape(y.shape) for x in z.T] for z in (gradient, hessian[:, i, j]))
        return value.reshape(y.shape) + failed * y * self.positive, first, second

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({arguments})"

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        mine, theirs = vars(self), vars(other)
        return mine.keys() == theirs.keys() and all(
            np.array_equal(value, theirs[name]) for name, value in mine.items()
        )

    def __hash__(self) -> int:
        return hash((type(self), self.name))

    def _limit_starts(self, t: Array, failed: Array, withdrawn: Array) -> list[tuple[Array, ...]]:
        """Return guesses near the limits that have an end point, where `start` does not lead."""
        return []

    @property
    def _has_limit_starts(self) -> bool:
        return self._gives("_limit_starts")

    @property
    def _is_built_in(self) -> bool:
        return self._tested

    @property
    def _dimensions(self) -> Dimensions | None:
        """How the parameters change with the unit of time, where their roles may not tell."""
        if self._tested:
            return None
        return (dimensions_of if isinstance(self, Hashable) else dimensions_of.__wrapped__)(self)

    def _arguments(self) -> dict[str, Any]:
        """Return the constructor's arguments that are not at their defaults."""
        return {
            name: getattr(self, name)
            for name, argument in inspect.signature(type(self).__init__).parameters.items()
            if name in vars(self) and not np.array_equal(getattr(self, name), argument.default)
        }

    def _check(self, *params: float, both_signs: bool = False) -> None:
        """Raise a ValueError if untested formulas contradict each other at these values.

        With `both_signs`, a location is tried on the other side of 0 as well.
        """
        family, values = self._unwrapped([float(value) for value in params])
        if not family._tested:
            check_formulas(family, values, both_signs)

    def _unwrapped(self, params: list[Any]) -> tuple["Family", list[Any]]:
        """Return the family that holds the formulas, and its share of the parameters."""
        return self, params

    @property
    def _wrapped(self) -> "Family | None":
        """The family to which this one adds its last parameter, if it is such a one."""
        return None

    def _ends(self, *params: Any) -> tuple[Any, Any]:
        """Return the range of the lifetimes. An end that needs a parameter given as NaN is NaN."""
        ends = list(self.support)
        for k, side in self._edges.items():
            ends[side > 0] = params[k]
        return ends[0], ends[1]

    @property
    def _edges(self) -> dict[int, int]:
        """The parameters that are the lower (-1) or the upper (1) end of the range, by place."""
        low, high = self.support
        if not (isinstance(low, str) or isinstance(high, str)):
            return {}
        places = {
            p.name: k for k, p in enumerate(self.parameters) if (p.lower, p.upper) == (0, np.inf)
        }
        named = {end: side for end, side in ((low, -1), (high, 1)) if isinstance(end, str)}
        if not named.keys() <= places.keys():
            raise ValueError(
                f"The support of {self.name} is {self.support}, but an end can only be one of its "
                f"positive parameters: {', '.join(places) or 'it has none'}."
            )
        return {places[end]: side for end, side in named.items()}

    @property
    def _guarded_range(self) -> tuple[float, float] | None:
        """The range outside which the formulas give way to their limits, if they need to."""
        return fixed_range(self.support)

    @classmethod
    def _gives(cls, method: str) -> bool:
        return getattr(cls, method) is not getattr(Family, method)

    def _invert(self, hazard: Array, *params: Array) -> Array:
        if self.positive:
            return invert_many(self.logsf, hazard, params)
        return invert(self.logsf, hazard, params, False)

    def _log_tail(
        self, t: Array, params: tuple[Array, ...], direction: int, tail: str, opposite: str
    ) -> Array:
        """Derive a log tail probability from the most accurate formula that the subclass has."""
        if self._gives(f"log{opposite}"):
            value, below = log_complement(getattr(self, f"log{opposite}")(t, *params)), ROUNDED
        elif self._gives(tail):
            value, below = np.log(np.maximum(getattr(self, tail)(t, *params), 0)), UNDERFLOWED
        else:
            value, below = np.log1p(-np.minimum(getattr(self, opposite)(t, *params), 1)), ROUNDED
        return mend_tail(
            value, self.logpdf, t, params, positive=self.positive, direction=direction, below=below
        )


def _as_method(member: Any) -> Any:
    """Let a formula be a static or class method too."""
    if isinstance(member, staticmethod | classmethod):
        return lambda self, *args: member.__get__(self, type(self))(*args)
    return member


for _name in GUARDED:
    setattr(Family, _name, guard(_name, vars(Family)[_name]))
