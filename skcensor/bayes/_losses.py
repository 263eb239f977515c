"""Loss functions, and the Bayes estimate under each."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor._validation import check_choice
from skcensor.bayes._summaries import average, credible_limits

# Gives E x for "mean", log E x**k for ("power", k), and log E exp(k x) for ("exp", k).
Means = Callable[[str, float], Array]


@dataclass(frozen=True)
class Loss:
    """The cost of giving an estimate when the truth is another value."""

    _name: ClassVar[str]
    needs_positive: ClassVar[bool] = False

    @property
    def name(self) -> str:
        """The label of the loss in tables, such as ``"linex(2)"``."""
        return self._name

    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        """Return the loss, elementwise."""
        return self._loss(np.asarray(estimate, dtype=float), np.asarray(truth, dtype=float))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the settings by name. A model has them as ``loss__a`` and ``loss__q``."""
        return asdict(self)

    def __sklearn_clone__(self) -> Loss:
        return self

    def _loss(self, d: Array, x: Array) -> Array:
        raise NotImplementedError

    def _estimate(self, x: Array, weights: Array | None) -> Array:
        """Return the Bayes estimate, keeping the axis of draws."""
        raise NotImplementedError

    def _influence(self, d: Array, x: Array, weights: Array | None) -> Array:
        """Return terms whose mean is, to first order, the Monte Carlo error of the estimate."""
        raise NotImplementedError

    def _log_terms(self, x: Array) -> list[Array]:
        """Return the log size of each function of `x` whose mean the estimate needs."""
        return []

    def _from_means(self, means: Means) -> Array:
        """Return the Bayes estimate from posterior means, if it is built on them."""
        raise NotImplementedError


@dataclass(frozen=True)
class SquaredError(Loss):
    """The loss ``(d - x)**2`` for an estimate d of x. Its Bayes estimate is the mean.

    Examples
    --------
    >>> print(SquaredError()(3, 1))
    4.0
    """

    _name = "squared"

    def _loss(self, d: Array, x: Array) -> Array:
        return (d - x) ** 2

    def _estimate(self, x: Array, weights: Array | None) -> Array:
        return average(x, weights)

    def _influence(self, d: Array, x: Array, weights: Array | None) -> Array:
        return x - d

    def _log_terms(self, x: Array) -> list[Array]:
        return [np.log(np.abs(x))]

    def _from_means(self, means: Means) -> Array:
        return means("mean", 1)


@dataclass(frozen=True)
class AbsoluteError(Loss):
    """The loss ``abs(d - x)``. Its Bayes estimate is the median, which always exists.

    Examples
    --------
    >>> print(AbsoluteError()(3, 1))
    2.0
    """

    _name = "absolute"

    def _loss(self, d: Array, x: Array) -> Array:
        return np.abs(d - x)

    def _estimate(self, x: Array, weights: Array | None) -> Array:
        return credible_limits(x, weights, 0.5)[..., None]

    def _influence(self, d: Array, x: Array, weights: Array | None) -> Array:
        low, high = credible_limits(x, weights, [0.45, 0.55])
        return (0.5 - (x <= d)) * (high - low) / 0.1


@dataclass(frozen=True)
class Linex(Loss):
    """The linear-exponential loss ``exp(a * (d - x)) - a * (d - x) - 1``.

    Parameters
    ----------
    a : float
        Not 0. If it is positive, an estimate that is too high costs more than one too low.
        Its unit is the reciprocal of the quantity's.

    Examples
    --------
    >>> Linex(2)([0.5, 1.5], 1).round(3)
    array([0.368, 0.718])
    """

    a: float

    def __post_init__(self) -> None:
        _check_asymmetry(self.a, "Linex's a")

    @property
    def name(self) -> str:
        """The label of the loss in tables."""
        return f"linex({self.a:.12g})"

    def _loss(self, d: Array, x: Array) -> Array:
        return _linex(self.a * (d - x))

    def _estimate(self, x: Array, weights: Array | None) -> Array:
        return -log_mean_exp(-self.a * x, weights) / self.a

    def _influence(self, d: Array, x: Array, weights: Array | None) -> Array:
        return -np.expm1(self.a * (d - x)) / self.a

    def _log_terms(self, x: Array) -> list[Array]:
        return [-self.a * x]

    def _from_means(self, means: Means) -> Array:
        return -means("exp", -self.a) / self.a


@dataclass(frozen=True)
class _MomentLoss(Loss):
    """A loss whose Bayes estimate is a product of powers of moments."""

    needs_positive = True

    def _powers(self) -> dict[float, float]:
        """Return {k: c} for the estimate that is the product of E[x**k]**c."""
        raise NotImplementedError

    def _estimate(self, x: Array, weights: Array | None) -> Array:
        y = np.log(x)
        return np.exp(sum(c * log_mean_exp(k * y, weights) for k, c in self._powers().items()))

    def _influence(self, d: Array, x: Array, weights: Array | None) -> Array:
        y = np.log(x)
        return d * sum(
            c * np.expm1(k * y - log_mean_exp(k * y, weights)) for k, c in self._powers().items()
        )

    def _log_terms(self, x: Array) -> list[Array]:
        return [k * np.log(x) for k in self._powers()]

    def _from_means(self, means: Means) -> Array:
        return np.exp(sum(c * means("power", k) for k, c in self._powers().items()))


@dataclass(frozen=True)
class GeneralEntropy(_MomentLoss):
    """The loss ``(d / x)**q - q * log(d / x) - 1``, for a positive quantity.

    Parameters
    ----------
    q : float
        Not 0. If it is positive, an estimate that is too high costs more than one too low.

    Examples
    --------
    >>> GeneralEntropy(1)([0.5, 2], 1).round(3)
    array([0.193, 0.307])
    """

    q: float

    def __post_init__(self) -> None:
        _check_asymmetry(self.q, "GeneralEntropy's q")

    @property
    def name(self) -> str:
        """The label of the loss in tables."""
        return f"entropy({self.q:.12g})"

    def _loss(self, d: Array, x: Array) -> Array:
        return _linex(self.q * np.log(d / x))

    def _powers(self) -> dict[float, float]:
        return {-self.q: -1 / self.q}


@dataclass(frozen=True)
class KLoss(_MomentLoss):
    """The loss ``(sqrt(d / x) - sqrt(x / d))**2``, for a positive quantity.

    Examples
    --------
    >>> print(KLoss()(4, 1))
    2.25
    """

    _name = "k"

    def _loss(self, d: Array, x: Array) -> Array:
        return (d - x) / d * ((d - x) / x)

    def _powers(self) -> dict[float, float]:
        return {1: 0.5, -1: -0.5}


@dataclass(frozen=True)
class Precautionary(_MomentLoss):
    """The loss ``(d - x)**2 / d``, which guards against too low an estimate of a positive x.

    Examples
    --------
    >>> print(Precautionary()(4, 1))
    2.25
    """

    _name = "precautionary"

    def _loss(self, d: Array, x: Array) -> Array:
        return (d - x) ** 2 / d

    def _powers(self) -> dict[float, float]:
        return {2: 0.5}


@dataclass(frozen=True)
class MinimumExpected(_MomentLoss):
    """The squared error relative to the truth, ``((d - x) / x)**2``, for a positive quantity.

    Examples
    --------
    >>> print(MinimumExpected()(4, 1))
    9.0
    """

    _name = "min-expected"

    def _loss(self, d: Array, x: Array) -> Array:
        return ((d - x) / x) ** 2

    def _powers(self) -> dict[float, float]:
        return {-1: 1, -2: -1}


@dataclass(frozen=True)
class DeGroot(_MomentLoss):
    """The squared error relative to the estimate, ``((d - x) / d)**2``, for a positive quantity.

    Examples
    --------
    >>> print(DeGroot()(4, 1))
    0.5625
    """

    _name = "degroot"

    def _loss(self, d: Array, x: Array) -> Array:
        return ((d - x) / d) ** 2

    def _powers(self) -> dict[float, float]:
        return {2: 1, 1: -1}


LOSSES: dict[str, Loss] = {
    kind._name: kind()
    for kind in (SquaredError, AbsoluteError, KLoss, Precautionary, MinimumExpected, DeGroot)
}


def get_loss(loss: str | Loss) -> Loss:
    """Return the loss for a name, or the loss object itself."""
    if isinstance(loss, Loss):
        return loss
    if isinstance(loss, str) and ("linex" in loss.lower() or "entropy" in loss.lower()):
        raise ValueError(
            f"The loss {loss!r} has a parameter, so pass it as an object from skcensor.bayes: "
            "Linex(a) or GeneralEntropy(q)."
        )
    return LOSSES[check_choice(loss, "loss", LOSSES)]


def with_settings(loss: Any, changes: Mapping[str, Any]) -> Loss:
    """Return a new loss with `changes`, such as ``{"a": 2}``, made to it."""
    loss = get_loss(loss)
    if unknown := [key for key in changes if key not in loss.get_params()]:
        raise ValueError(
            f"Cannot set loss__{unknown[0]}: the {loss.name} loss has no such setting. Linex has "
            "a, and GeneralEntropy has q. Give one first, as in "
            + advise("loss", python="loss=Linex(1)")
            + "."
        )
    return replace(loss, **changes)


def bayes_estimate(loss: Loss, x: Array, weights: Array | None) -> tuple[Array, Array]:
    """Return the estimate with the least posterior loss, and that loss."""
    with np.errstate(all="ignore"):
        estimate = loss._estimate(x, weights)
        # The textbook formulas for the risk are differences that cancel in a narrow posterior.
        risk = average(loss(estimate, x), weights)
    return estimate[..., 0], risk[..., 0]


def _linex(x: Array) -> Array:
    return np.expm1(x) - x


def log_mean_exp(x: Array, weights: Array | None) -> Array:
    top = (x if weights is None else np.where(weights > 0, x, -np.inf)).max(axis=-1, keepdims=True)
    # A draw of no weight may lie above the top.
    return top + np.log(average(np.exp(np.minimum(x - top, 0)), weights))


def _check_asymmetry(value: Any, name: str) -> None:
    if not isinstance(value, numbers.Real) or not math.isfinite(value) or value == 0:
        raise ValueError(f"{name} must be a finite number other than 0; got {value!r}.")
