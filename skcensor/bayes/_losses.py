"""Loss functions, and the Bayes estimate under each."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import signature
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor._validation import check_choice, is_number
from skcensor.bayes._nested import changed
from skcensor.bayes._summaries import average, by_stratum, credible_limits

# Gives E x for "mean", log E x**k for ("power", k), and log E exp(k x) for ("exp", k).
Means = Callable[[str, float], Array]


class Loss:
    """The cost of giving an estimate when the truth is another value.

    For a loss of your own, subclass this and write `loss`. The Bayes estimate is then found
    numerically. Store any settings under the names that ``__init__`` gives them.

    Attributes
    ----------
    needs_positive : bool, default False
        Set it in a subclass whose formula holds only for a positive quantity.

    Examples
    --------
    >>> class Relative(Loss):
    ...     def loss(self, estimate, truth):
    ...         return (estimate / truth - 1) ** 2
    >>> Relative().name, float(Relative()(3, 2))
    ('relative', 0.25)
    """

    _name: ClassVar[str]
    # Whether the estimate has a closed form, and whether that is a function of posterior means.
    _is_solved: ClassVar[bool] = False
    _has_means = False
    needs_positive = False

    def __init_subclass__(cls) -> None:
        # The closed forms of a parent do not hold for a new formula.
        if "loss" in vars(cls) and cls.__module__ != __name__:
            for name in ("_is_solved", "_has_means", "_estimate", "_influence", "_log_terms"):
                setattr(cls, name, vars(Loss)[name])
            if "name" not in vars(cls):
                cls.name = Loss.name  # type: ignore[method-assign]

    @property
    def name(self) -> str:
        """The label of the loss in tables, such as ``"linex(2)"``."""
        settings = ", ".join(map(str, self.get_params().values()))
        own = type(self).__name__.lower() + f"({settings})" * bool(settings)
        return self._name if self._is_solved else own

    def loss(self, estimate: Array, truth: Array, /) -> Array:
        """Return the cost, elementwise, for arrays that broadcast against each other."""
        raise NotImplementedError(
            f"{type(self).__name__} has no formula. Subclass Loss, and write "
            "loss(self, estimate, truth)."
        )

    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        """Return the loss, elementwise."""
        return self.loss(np.asarray(estimate, dtype=float), np.asarray(truth, dtype=float))

    def __repr__(self) -> str:
        settings = (f"{name}={value!r}" for name, value in self.get_params().items())
        return f"{type(self).__name__}({', '.join(settings)})"

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the settings by name. A model has them as ``loss__a`` and ``loss__q``."""
        names = list(signature(type(self)).parameters)
        if lost := [name for name in names if not hasattr(self, name)]:
            raise ValueError(f"{type(self).__name__} must keep its setting as self.{lost[0]}.")
        return {name: getattr(self, name) for name in names}

    def __sklearn_clone__(self) -> Loss:
        return self

    def _aimed(self, maximum: Callable[[], Array]) -> Loss:
        """Return the loss for one quantity, whose maximum-likelihood estimate `maximum` gives."""
        return self

    # The estimate minimises the mean loss over the draws. It is sought as middle + half * sinh(t),
    # so that far draws cost few steps: by a scan, golden sections, and a last parabola (Brent,
    # Algorithms for minimization without derivatives, 1973, chapter 5).
    def _estimate(self, x: Array, weights: Array | None) -> Array:
        """Return the Bayes estimate, keeping the axis of draws."""
        low, middle, high = credible_limits(x[..., -256:], None, [0.16, 0.5, 0.84])[..., None]
        ends = x.min(axis=-1, keepdims=True), x.max(axis=-1, keepdims=True)
        half = np.where(
            high > low, (high - low) / 2, np.where(ends[1] > ends[0], np.ptp(ends, 0), 1)
        )
        self._check_formula(np.concatenate([low, middle, high], axis=-1))

        def risk(t: Array) -> Array:
            value = average(self(np.clip(middle + half * np.sinh(t), *ends), x), weights)
            return np.where(np.isnan(value), np.inf, value)

        first, last = (np.arcsinh((end - middle) / half).clip(-40, 40) for end in ends)
        scan = np.array([first, *(np.clip(t, first, last) for t in (-2, -1, 0, 1, 2)), last])
        risks = np.array([risk(t) for t in scan])
        picks = (risks.argmin(axis=0) + np.array([-1, 0, 1]).reshape(-1, *[1] * x.ndim)).clip(0, 6)
        (a, b, c), (fa, fb, fc) = (np.take_along_axis(v, picks, 0) for v in (scan, risks))
        # Points of the scan that fell on one end leave the next one as the neighbour.
        c = np.where(c > b, c, np.where(scan > b, scan, last).min(axis=0))
        while ((c - a > 0.01) & np.isfinite(fb)).any():
            t = b + 0.382 * np.where(c - b > b - a, c - b, a - b)
            is_better = (f := risk(t)) < fb
            out, f_out = np.where(is_better, b, t), np.where(is_better, fb, f)
            b, fb = np.where(is_better, t, b), np.where(is_better, f, fb)
            a, fa = np.where(out < b, out, a), np.where(out < b, f_out, fa)
            c, fc = np.where(out > b, out, c), np.where(out > b, f_out, fc)
        left, right = (b - a) * (fb - fc), (b - c) * (fb - fa)
        t = b - ((b - a) * left - (b - c) * right) / (2 * (left - right))
        best = np.clip(middle + half * np.sinh(np.where(risk(t) < fb, t, b)), *ends)
        return np.where(np.isfinite(fb), best, np.nan)

    def _check_formula(self, x: Array) -> None:
        costs, right = self(x[..., None], x[..., None, :]), self(x, x)
        if (
            np.shape(right) != x.shape
            or (costs < right[..., None, :] - 1e-9 * (1 + abs(costs))).any()
        ):
            raise ValueError(
                f"{type(self).__name__}.loss must return a cost for each pair in its arrays, and "
                "one that is least where the estimate equals the truth. Check its formula."
            )

    # For an estimate that solves E ψ(d, x) = 0, where ψ is the slope of the loss in d, the terms
    # are -ψ / E ψ' (Huber, Robust estimation of a location parameter, 1964).
    def _influence(self, d: Array, x: Array, weights: Array | None) -> Array:
        """Return terms whose mean is, to first order, the Monte Carlo error of the estimate."""
        step = np.ptp(credible_limits(x, None, [0.45, 0.55]), axis=0)[..., None]
        up, down = self(d + step, x), self(d - step, x)
        return step * (down - up) / (2 * average(up + down - 2 * self(d, x), weights))

    def _log_terms(self, x: Array, bulk: Array) -> list[Array]:
        """Return the log size of each function of `x` whose mean the estimate needs.

        `bulk` holds two typical estimates, which can be ranked if their gap in loss has a mean.
        """
        return [np.log(np.abs(self(bulk[1], x) - self(bulk[0], x)))]

    def _outgrows_powers(self) -> bool:
        """Whether the loss grows exponentially in the truth or its reciprocal."""
        with np.errstate(all="ignore"):
            return not self._is_solved and bool(np.isinf(self(1, [1e12, -1e12, 1e-12])).any())

    def _from_means(self, means: Means) -> Array:
        """Return the Bayes estimate from posterior means, if it is built on them."""
        raise NotImplementedError

    def _risk_from_means(self, means: Means, variance: Array) -> Array:
        """Return the risk to first order: the loss's curvature times half the variance."""
        d, step = self._from_means(means), 1e-3 * np.sqrt(variance)
        return (self(d, d + step) + self(d, d - step)) / 2e-6


@dataclass(frozen=True)
class _Solved(Loss):
    """A loss whose Bayes estimate has a closed form."""

    _is_solved = _has_means = True


@dataclass(frozen=True)
class SquaredError(_Solved):
    """The loss ``(d - x)**2`` for an estimate d of x. Its Bayes estimate is the mean.

    Examples
    --------
    >>> print(SquaredError()(3, 1))
    4.0
    """

    _name = "squared"

    def loss(self, d: Array, x: Array) -> Array:
        return (d - x) ** 2

    def _estimate(self, x: Array, weights: Array | None) -> Array:
        return average(x, weights)

    def _influence(self, d: Array, x: Array, weights: Array | None) -> Array:
        return x - d

    def _log_terms(self, x: Array, bulk: Array) -> list[Array]:
        return [np.log(np.abs(x))]

    def _from_means(self, means: Means) -> Array:
        return means("mean", 1)


@dataclass(frozen=True)
class AbsoluteError(_Solved):
    """The loss ``abs(d - x)``. Its Bayes estimate is the median, which always exists.

    Examples
    --------
    >>> print(AbsoluteError()(3, 1))
    2.0
    """

    _name, _has_means = "absolute", False

    def loss(self, d: Array, x: Array) -> Array:
        return np.abs(d - x)

    def _estimate(self, x: Array, weights: Array | None) -> Array:
        return credible_limits(x, weights, 0.5)[..., None]

    def _influence(self, d: Array, x: Array, weights: Array | None) -> Array:
        low, high = credible_limits(x, weights, [0.45, 0.55])[..., None]
        return (0.5 - (x <= d)) * (high - low) / 0.1

    def _log_terms(self, x: Array, bulk: Array) -> list[Array]:
        return []


@dataclass(frozen=True)
class Linex(_Solved):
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

    def loss(self, d: Array, x: Array) -> Array:
        return _linex(self.a * (d - x))

    def _estimate(self, x: Array, weights: Array | None) -> Array:
        return -log_mean_exp(-self.a * x, weights) / self.a

    def _influence(self, d: Array, x: Array, weights: Array | None) -> Array:
        return -np.expm1(self.a * (d - x)) / self.a

    def _log_terms(self, x: Array, bulk: Array) -> list[Array]:
        return [-self.a * x]

    def _outgrows_powers(self) -> bool:
        return True

    def _from_means(self, means: Means) -> Array:
        return -means("exp", -self.a) / self.a


@dataclass(frozen=True)
class _MomentLoss(_Solved):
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

    def _log_terms(self, x: Array, bulk: Array) -> list[Array]:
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

    def loss(self, d: Array, x: Array) -> Array:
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

    def loss(self, d: Array, x: Array) -> Array:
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

    def loss(self, d: Array, x: Array) -> Array:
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

    def loss(self, d: Array, x: Array) -> Array:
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

    def loss(self, d: Array, x: Array) -> Array:
        return ((d - x) / d) ** 2

    def _powers(self) -> dict[float, float]:
        return {2: 1, 1: -1}


@dataclass(frozen=True)
class Balanced(Loss):
    """The loss ``weight * base(d, mle) + (1 - weight) * base(d, x)``.

    It draws the estimate d toward `mle`, the maximum-likelihood estimate of the quantity x.

    Parameters
    ----------
    base : str or Loss
    weight : float
        From 0, which gives the Bayes estimate under `base`, to 1, which gives `mle`.

    Examples
    --------
    >>> Balanced(Linex(2), weight=0.3).name
    'balanced(linex(2), 0.3)'
    """

    base: str | Loss
    weight: float

    def __post_init__(self) -> None:
        if isinstance(base := get_loss(self.base), Balanced):
            raise ValueError("A Balanced loss cannot hold another. Give one, with one weight.")
        if not (is_number(self.weight) and 0 <= self.weight <= 1):
            raise ValueError(f"Balanced's weight must lie from 0 to 1; got {self.weight!r}.")
        vars(self).update(needs_positive=base.needs_positive, _has_means=base._has_means)

    @property
    def name(self) -> str:
        """The label of the loss in tables."""
        return f"balanced({get_loss(self.base).name}, {self.weight:.12g})"

    def loss(self, d: Array, x: Array) -> Array:
        """Refuse, since the loss has no value apart from a test's maximum-likelihood estimate."""
        raise ValueError(
            "A Balanced loss depends on the data, through the maximum-likelihood estimate. Give "
            "it to a model, to Posterior.estimate or to a study."
        )

    def _aimed(self, maximum: Callable[[], Array]) -> Loss:
        return _Aimed(self.base, self.weight, maximum()) if self.weight else get_loss(self.base)

    def _outgrows_powers(self) -> bool:
        return get_loss(self.base)._outgrows_powers()

    def _log_terms(self, x: Array, bulk: Array) -> list[Array]:
        return get_loss(self.base)._log_terms(x, bulk) if self.weight < 1 else []


# The estimate is that of the base loss, under a posterior with the mass `weight` moved to the
# target (Jafari Jozani, Marchand and Parsian, Statistical Papers 53, 2012).
@dataclass(frozen=True, eq=False)
class _Aimed(Balanced):
    """A balanced loss that knows its target, which is shaped as the estimates are."""

    target: Array

    def loss(self, d: Array, x: Array) -> Array:
        base = get_loss(self.base)
        return self.weight * base(d, self.target) + (1 - self.weight) * base(d, x)

    def _moved(self, x: Array, weights: Array | None) -> tuple[Array, Array]:
        share = np.broadcast_to(1 / x.shape[-1] if weights is None else weights, x.shape)
        one = np.ones_like(x[..., :1])
        pairs = (x, self.target * one), ((1 - self.weight) * share, self.weight * one)
        return np.concatenate(pairs[0], axis=-1), np.concatenate(pairs[1], axis=-1)

    def _estimate(self, x: Array, weights: Array | None) -> Array:
        return get_loss(self.base)._estimate(*self._moved(x, weights))

    def _influence(self, d: Array, x: Array, weights: Array | None) -> Array:
        terms = get_loss(self.base)._influence(d, *self._moved(x, weights))
        return (1 - self.weight) * terms[..., :-1]

    def _from_means(self, means: Means) -> Array:
        def moved(kind: str, k: float) -> Array:
            if kind == "mean":
                return self.weight * self.target + (1 - self.weight) * means(kind, k)
            own = k * (self.target if kind == "exp" else np.log(self.target))
            return np.logaddexp(np.log(self.weight) + own, np.log1p(-self.weight) + means(kind, k))

        return get_loss(self.base)._from_means(moved)

    def _risk_from_means(self, means: Means, variance: Array) -> Array:
        base = get_loss(self.base)
        spread = base._risk_from_means(means, variance)
        return self(self._from_means(means), base._from_means(means)) + (1 - self.weight) * spread


LOSSES: dict[str, Loss] = {
    kind._name: kind()
    for kind in (SquaredError, AbsoluteError, KLoss, Precautionary, MinimumExpected, DeGroot)
}


def get_loss(loss: str | Loss) -> Loss:
    """Return the loss for a name, or the loss object itself."""
    if isinstance(loss, Loss):
        return loss
    if callable(loss):
        raise ValueError(
            f"loss must be a name or a Loss object, such as Linex(2); got {loss!r:.60}. For a "
            "formula of your own, subclass skcensor.bayes.Loss, and pass an instance."
        )
    if isinstance(loss, str) and ("linex" in loss.lower() or "entropy" in loss.lower()):
        raise ValueError(
            f"The loss {loss!r} has a parameter, so pass it as an object from skcensor.bayes: "
            "Linex(a) or GeneralEntropy(q)."
        )
    return LOSSES[check_choice(loss, "loss", LOSSES)]


def with_settings(loss: Any, changes: Mapping[str, Any]) -> Loss:
    """Return a new loss with `changes`, such as ``{"a": 2}``, made to it."""
    loss = get_loss(loss)
    if unknown := [key for key in changes if key.partition("__")[0] not in loss.get_params()]:
        raise ValueError(
            f"Cannot set loss__{unknown[0]}: the {loss.name} loss has no such setting. Linex has "
            "a, and GeneralEntropy has q. Give one first, as in "
            + advise("loss", python="loss=Linex(1)")
            + "."
        )
    return changed(loss, changes, "the loss")


def bayes_estimate(
    loss: Loss, x: Array, weights: Array | None, n_strata: int = 1
) -> tuple[Array, Array]:
    """Return the estimate with the least posterior loss, and that loss.

    If the draws are `n_strata` posteriors in a row, return the means over those: E-Bayes.
    """
    if n_strata > 1:
        each = bayes_estimate(loss, *by_stratum(x, weights, n_strata))
        return each[0].mean(axis=0), each[1].mean(axis=0)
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
