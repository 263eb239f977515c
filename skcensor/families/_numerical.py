"""Quantiles, far tails and means of a distribution that has no formula for them."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from skcensor._typing import Array
from skcensor.families._special import LOG_2, replace_where

Formula = Callable[..., Array]

# 1 - F has lost half its digits at this log probability, and any probability underflows at that.
ROUNDED = -18.0
UNDERFLOWED = -700.0

_INFINITY_BITS = np.array(np.inf).view(np.int64)
_ONE_BITS = np.array(1.0).view(np.int64)
# The first probes move out from 1 by these powers of 2, because a formula can be wrong with no
# sign of it far beyond the root: a numerical integral then misses the mass altogether.
_REACHES = [k << 52 for k in (0, 1, 2, 3, 4, 6, 8, 11, 14, 18, 22, 26, 30, 35, 45, 64, 128, 256)]
_FEW_TO_INVERT, _SECANT_STEPS, _SOLVED = 4096, 10, 2e-14
_LAGUERRE = special.roots_laguerre(12)
_LEGENDRE = special.roots_legendre(16)
_PANEL_HAZARDS = np.array(
    [1e-12, 1e-8, 1e-5, 1e-3, 0.03, 0.3, 1, 2, 4, 8, 14, 22, 32, 64, 128, 256]
)


def invert(
    logsf: Formula, hazard: Array, params: Sequence[Array], positive: bool, ulps: int = 1
) -> Array:
    """Return the time at which -logsf reaches `hazard`.

    Floats are ordered as their bit patterns are, so bisecting those finds any root to the last
    digit (or to `ulps` of them) in about 60 steps, whatever the unit of time.
    """
    shape = np.broadcast_shapes(hazard.shape, *(p.shape for p in params))
    high = np.full(shape, _INFINITY_BITS)
    low = np.zeros_like(high) if positive else -high
    for reach in itertools.chain(_REACHES, itertools.repeat(None)):
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        if reach is not None:
            furthest = _ONE_BITS + reach
            middle = np.clip(middle, _ONE_BITS - reach if positive else -furthest, furthest)
        t = _from_bits(middle)
        reached = -logsf(t, *params)
        # A formula that breaks down does so at an extreme time, on the far side of the root.
        late = np.where(np.isnan(reached), t > float(positive), reached >= hazard)
        low, high = np.where(late, low, middle), np.where(late, middle, high)
        if np.all(high - low <= ulps):
            break
    t = _from_bits(high)
    t = np.where(hazard == 0, 0.0 if positive else -np.inf, np.where(hazard == np.inf, np.inf, t))
    return np.where(np.isnan(hazard + sum(params)), np.nan, t)


def invert_many(logsf: Formula, hazard: Array, params: Sequence[Array]) -> Array:
    """Do as `invert` for positive lives, and faster where many hazards share their parameters.

    In x = log(t / median), f(x) = log(H(t) / hazard) is a straight line for a Weibull, and near one
    for most lives. So the secant, x - f (x - x') / (f - f'), needs few steps from the median. What
    it leaves unsolved is bisected.
    """
    shared = np.broadcast(*params, 0).size
    if np.broadcast(hazard, *params).size < max(8 * shared, _FEW_TO_INVERT):
        return invert(logsf, hazard, params, True)
    median = invert(logsf, np.asarray(LOG_2), params, True, ulps=2**32)
    f, slope = np.log(-logsf(median, *params) / hazard), 4.0
    x = np.zeros(f.shape)
    for _ in range(_SECANT_STEPS):
        move = np.clip(np.where(np.abs(f) < _SOLVED / 8, 0.0, -f / slope), -60, 60)
        x, before = x + move, f
        t = median * np.exp(x)
        f = np.log(-logsf(t, *params) / hazard)
        if not (np.abs(f) > _SOLVED).any():
            break
        slope = (f - before) / move

    def bisected(hazard: Array, *params: Array) -> Array:
        return invert(logsf, hazard, params, True)

    return replace_where(t, ~(np.abs(f) <= _SOLVED), bisected, hazard, *params)


def _from_bits(bits: Array) -> Array:
    return np.copysign(np.asarray(np.abs(bits)).view(np.float64), bits)


def mend_tail(
    log_tail: Array,
    logpdf: Formula,
    t: Array,
    params: Sequence[Array],
    *,
    positive: bool,
    direction: int,
    below: float,
) -> Array:
    """Recompute from the density the log tail probabilities that rounding has spoilt.

    `direction` is 1 for the upper tail and -1 for the lower.
    """

    def integrate(rough: Array, t: Array, *params: Array) -> Array:
        # The tail is ∫ g(s) ds over s > 0, for g(s) = |u| f(u) at u = t exp(±s). With the rate
        # k = -(log g)'(0), the Gauss-Laguerre rule gives Σ w exp(x) g(x / k) / k.
        t, *columns = (x[:, None] for x in (t, *params))

        def log_integrand(distance: Array) -> Array:
            # On log |t| both power tails and lighter ones are close to a falling exponential.
            outward = direction * (1 if positive else np.sign(t))
            moved = t * np.exp(outward * distance)
            return logpdf(moved, *columns) + np.log(np.abs(moved))

        ends = log_integrand(np.array([0, 1e-7]))
        here, rate = ends[:, :1], (ends[:, :1] - ends[:, 1:]) / 1e-7
        nodes, weights = _LAGUERRE
        ratios = np.exp(log_integrand(nodes / rate) - here + nodes)
        value = (here - np.log(rate))[:, 0] + np.log(ratios @ weights)
        # The rule assumes a smooth tail, so it may change no more than rounding could have.
        trusted = np.abs(np.exp(value) - np.exp(rough)) < 1e-7 * np.exp(below)
        return np.where(trusted, value, rough)

    return replace_where(log_tail, log_tail < below, integrate, log_tail, t, *params)


def integrate_mean(
    logsf: Formula, logcdf: Formula, params: Sequence[Array], positive: bool
) -> Array:
    """Return the mean, which is infinite where a tail falls no faster than 1 / t."""
    # E T = ∫ S(t) dt. On the whole line it is m + ∫ S(m + s) ds - ∫ F(m - s) ds over s > 0, for
    # the median m. Twice each of these tails is a survival function.
    if positive:
        return _area_under(logsf, params)
    median = invert(logsf, np.asarray(LOG_2), params, positive)
    right = _area_under(lambda d, m, *p: logsf(m + d, *p) + LOG_2, (median, *params))
    left = _area_under(lambda d, m, *p: logcdf(m - d, *p) + LOG_2, (median, *params))
    return np.where(right == np.inf, np.inf, median + (right - left) / 2)


def average_quantile(inverse_hazard: Formula, params: Sequence[Array]) -> Array:
    """Return the mean of a bounded lifetime, by the tanh-sinh rule on its quantile function."""
    # E T = ∫ Q(p) dp. Put p = expit(π sinh x), and take the trapezoidal rule in x with steps of
    # 1 / 16 (Takahasi and Mori, 1974).
    x = np.arange(-50, 51) / 16
    inner = np.pi * np.sinh(x)
    weights = np.pi / 64 * np.cosh(x) / np.cosh(inner / 2) ** 2
    return inverse_hazard(np.logaddexp(0, inner), *(p[..., None] for p in params)) @ weights


def _area_under(logsf: Formula, params: Sequence[Array]) -> Array:
    """Integrate a survival function over log t, in panels between its quantiles."""
    # ∫ S(t) dt = ∫ exp(y) S(exp(y)) dy, by a Gauss-Legendre rule in each panel. Before the first,
    # S is 1. After the last it is taken to fall as t^-k, which adds t S(t) / (k - 1) if k > 1.
    params = [p[..., None] for p in params]
    edges = invert(logsf, _PANEL_HAZARDS, params, positive=True, ulps=2**24)
    y, hazard = np.log(edges), -logsf(edges, *params)
    # The panels end where the formula can no longer follow the tail.
    sound = np.abs(hazard / _PANEL_HAZARDS - 1) < 1e-4
    last = np.max(sound * np.arange(len(_PANEL_HAZARDS)), axis=-1, keepdims=True)
    area = edges[..., :1]
    nodes, weights = _LEGENDRE
    for i in range(int(last.max(initial=0))):
        half = (y[..., i + 1, None] - y[..., i, None]) / 2
        points = y[..., i, None] + half * (nodes + 1)
        panel = half * (np.exp(points + logsf(np.exp(points), *params)) @ weights)[..., None]
        area = area + np.where(i < last, panel, 0)
    y_end, y_before, hazard_end, hazard_before = (
        np.take_along_axis(x, i, axis=-1) for x in (y, hazard) for i in (last, last - 1)
    )
    tail_index = (hazard_end - hazard_before) / (y_end - y_before)
    # A formula that gives out early has lost digits by then, and so has the index.
    doubt = np.where(last == len(_PANEL_HAZARDS) - 1, 1e-4, 1e-2)
    rest = np.where(tail_index <= 1 + doubt, np.inf, np.exp(y_end - hazard_end) / (tail_index - 1))
    return (area + rest)[..., 0]
