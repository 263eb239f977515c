"""SciPy's continuous distributions as families."""

import math
from typing import Any

import numpy as np
from scipy import stats

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.families._base import Family
from skcensor.families._burr3 import BurrIII
from skcensor.families._burr12 import BurrXII
from skcensor.families._numerical import ROUNDED, UNDERFLOWED, mend_tail
from skcensor.families._parameter import Parameter
from skcensor.families._special import LOG_2, either, replace_where
from skcensor.families._support import widest_support

# These have the parameters of a built-in family, and so its limits.
_BURRS = {"burr": BurrIII(), "burr12": BurrXII()}


def from_scipy(dist: Any) -> Family:
    """Make a family of a continuous SciPy distribution.

    Parameters
    ----------
    dist : scipy.stats.rv_continuous
        The distribution itself, with no parameter values: ``stats.invweibull``.

    Returns
    -------
    Family
        Its parameters are SciPy's shapes, under SciPy's names, and `scale`. For a distribution of
        positive values `loc` is held at 0. For any other it is a parameter, before `scale`. Its
        `support` is SciPy's, at a `scale` of 1 and a `loc` of 0.

    Examples
    --------
    >>> from scipy import stats
    >>> from skcensor.families import from_scipy
    >>> [p.name for p in from_scipy(stats.invweibull).parameters]
    ['c', 'scale']
    >>> [p.name for p in from_scipy(stats.norm).parameters]
    ['loc', 'scale']
    """
    unfrozen = getattr(dist, "dist", dist)
    if isinstance(unfrozen, stats.rv_discrete):
        raise TypeError(
            f"{unfrozen.name} is discrete, and a family needs a density. For times that are "
            "rounded or counted, fit a continuous family to intervals (the `lower` column)."
        )
    if not isinstance(unfrozen, stats.rv_continuous):
        raise TypeError(
            "from_scipy takes a scipy.stats.rv_continuous distribution, such as "
            f"stats.invweibull; got {dist!r}."
        )
    if unfrozen is not dist:
        raise TypeError(
            f"This distribution is frozen at given values. Pass stats.{unfrozen.name} itself, with "
            "no brackets, and hold parameters with the model's "
            + advise("fixed", python="fixed={name: value}")
            + "."
        )
    return ScipyFamily(dist)


def scipy_distribution(name: str) -> Any:
    """Return SciPy's continuous distribution of this name, or None."""
    dist = vars(stats).get(name)
    return dist if isinstance(dist, stats.rv_continuous) else None


class ScipyFamily(Family):
    """The family that `from_scipy` returns."""

    def __init__(self, dist: Any) -> None:
        self.dist = dist
        self.name = f"scipy:{dist.name}"
        self.support = (dist.a, dist.b)
        self.parameters = (*_shapes(dist), *(["scale"] if self.positive else ["loc", "scale"]))
        self._tested = self._is_scipys()

    def logpdf(self, t: Array, *params: Array) -> Array:
        return self._call("logpdf", t, *params)

    def logsf(self, t: Array, *params: Array) -> Array:
        return self._log_tail(t, params, 1, "sf", "cdf")

    def logcdf(self, t: Array, *params: Array) -> Array:
        return self._log_tail(t, params, -1, "cdf", "sf")

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        # SciPy's own fallback solves for one element at a time.
        if not self._has("ppf"):
            return np.clip(self._invert(hazard, *params), *self._ends(*params))
        t = either(
            hazard < LOG_2,
            lambda h, *params: self._call("ppf", -np.expm1(-h), *params),
            lambda h, *params: self._call("isf", np.exp(-h), *params),
            hazard,
            *params,
        )
        far = (hazard > -ROUNDED) | ((hazard > 0) & (hazard < math.exp(ROUNDED)))
        return np.clip(replace_where(t, far, self._invert, hazard, *params), *self._ends(*params))

    def __repr__(self) -> str:
        if self._is_scipys():
            return f"from_scipy(stats.{self.dist.name})"
        return f"from_scipy({type(self.dist).__name__}(name={self.dist.name!r}))"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ScipyFamily) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _limit_starts(self, t: Array, failed: Array, withdrawn: Array) -> list[tuple[Array, ...]]:
        return (
            _BURRS[self.dist.name]._limit_starts(t, failed, withdrawn)
            if self._has_limit_starts
            else []
        )

    @property
    def _has_limit_starts(self) -> bool:
        return self.dist.name in _BURRS and self._is_scipys()

    @property
    def _is_built_in(self) -> bool:
        return False

    def _ends(self, *params: Array) -> tuple[Any, Any]:
        *shapes, loc, scale = (*params[:-1], 0.0, params[-1]) if self.positive else params
        # The public `support` gives NaN for an unknown shape, even where no end depends on it.
        low, high = self.dist._get_support(*shapes)
        return loc + scale * low, loc + scale * high

    @property
    def _edges(self) -> dict[int, int]:
        # Where an end is 1 whatever the shapes, it is the scale.
        has_fixed_ends = type(self.dist)._get_support is stats.rv_continuous._get_support
        sides = [side for side, end in zip((-1, 1), self.support, strict=True) if end == 1]
        return (
            dict.fromkeys([len(self.parameters) - 1], sides[0])
            if has_fixed_ends and self.positive and sides
            else {}
        )

    @property
    def _guarded_range(self) -> tuple[float, float]:
        # The ends move with the parameters, and SciPy sees to them.
        return widest_support(self.positive)

    def _identity(self) -> tuple[Any, ...]:
        return type(self.dist), self.name, self.dist.a, self.dist.b

    def _is_scipys(self) -> bool:
        return type(getattr(stats, self.dist.name, None)) is type(self.dist)

    def _has(self, method: str) -> bool:
        """Tell whether the distribution has a formula of its own for a method."""
        hook = f"_{method}"
        return getattr(type(self.dist), hook) is not getattr(stats.rv_continuous, hook)

    def _call(self, method: str, x: Array, *params: Array) -> Array:
        return getattr(self.dist, method)(x, *params[:-1], scale=params[-1])

    def _log_tail(
        self, t: Array, params: tuple[Array, ...], direction: int, tail: str, opposite: str
    ) -> Array:
        if self._has(f"log{tail}"):
            value = self._call(f"log{tail}", t, *params)
        else:
            # SciPy's own fallback finds the median anew for every element.
            value = np.log(np.maximum(self._call(tail, t, *params), 0))
            value = replace_where(
                value,
                value > -1e-4,
                lambda *args: np.log1p(-self._call(opposite, *args)),
                t,
                *params,
            )
        below = UNDERFLOWED if self._has(tail) or self._has(f"log{tail}") else ROUNDED
        return mend_tail(
            value, self.logpdf, t, params, positive=self.positive, direction=direction, below=below
        )


def _shapes(dist: Any) -> list[Parameter]:
    """Return the shape parameters, which are positive unless SciPy says otherwise."""
    names = dist.shapes.replace(",", " ").split() if dist.shapes else []
    # SciPy keeps the ranges for stats.fit, and has no public way to ask for them.
    known = {info.name: info for info in getattr(dist, "_shape_info", list)()}
    shapes = []
    for name in names:
        if name in known and known[name].integrality:
            raise TypeError(
                f"The shape {name!r} of {dist.name} is a whole number, and only continuous "
                "parameters can be fitted. Use a distribution that lets it vary continuously."
            )
        bounds = map(_plain_bound, known[name].domain) if name in known else (0.0, math.inf)
        lower, upper = bounds
        shapes.append(Parameter(name, lower, upper))
    return shapes


def _plain_bound(bound: float) -> float:
    """Undo the step of one float by which SciPy marks an open end."""
    return math.copysign(math.inf, bound) if abs(bound) > 1e300 else round(float(bound), 12) + 0.0
