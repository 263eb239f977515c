"""The density of a parameter whose prior has priors on its own settings."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.stats import qmc

from skcensor._numerics import Link
from skcensor._typing import Array

# The widest log or logit of a float, and the same for a location, in units of its spread.
_WIDEST, _WIDEST_LOCATION = 700.0, 1e9
# Log densities are interpolated as asinh(log density / _KNEE): to a fixed error in the bulk, and
# to a relative one far out.
_KNEE, _TOLERANCE = 20.0, 3e-5
_SCAN, _RULE = np.linspace(0, 1, 17), np.linspace(0, 1, 49)


class _Line:
    """A variable as link(x) = middle + spread * sinh(t), which brings far tails within reach."""

    def __init__(self, link: Link, quartiles: Array, widest: float = _WIDEST) -> None:
        low, self.middle, high = link.to_line(quartiles)
        self.link, self.spread = link, (high - low) / 2
        ends = np.array([-1, 1]) * _WIDEST_LOCATION * self.spread
        if link != Link():
            # The quartiles of a vague prior lie far from where it bends, and can underflow.
            self.middle = self.middle if self.spread < 10 else 0.0
            self.spread = float(np.fmin(self.spread, 2))
            ends = np.array([-widest, widest if link.upper == np.inf else 30]) - self.middle
        self.ends = np.arcsinh(ends / self.spread)

    def at(self, t: Array) -> tuple[Array, Array]:
        """Return x, and log dx / dt."""
        y = self.middle + self.spread * np.sinh(t)
        return self.link.from_line(y), self.link.log_slope(y) + np.log(self.spread * np.cosh(t))


class Table:
    """The marginal prior, ∫ p(x | h) p(h) dh, with a prior's hyperpriors p(h) independent.

    It is integrated once, on knots that are halved until a spline predicts the new ones.
    """

    @np.errstate(all="ignore")
    def __init__(self, prior: Any) -> None:
        self.link, hyperpriors = Link(*prior._support()), prior._hyperpriors()
        quartiles = np.array([0.25, 0.5, 0.75])
        lines = {
            name: _Line(Link(*own._support()), own._scipy("ppf", quartiles))
            for name, own in hyperpriors.items()
        }
        *places, own = (qmc.Sobol(len(lines) + 1, scramble=False).random(4096) + 0.5 / 4096).T
        drawn = {
            k: x._scipy("ppf", p) for (k, x), p in zip(hyperpriors.items(), places, strict=True)
        }
        sampled = prior._given(
            **{k: np.where(abs(h) < 1e-305, 1e-305, h) for k, h in drawn.items()}
        )
        typical = np.nanquantile(sampled._scipy("ppf", own), quartiles, method="lower")
        self._line = line = _Line(self.link, typical, _WIDEST - 100)

        def integral(x: Array, *known: Array) -> Array:
            """Integrate out the settings that are not yet known, a location before its scale."""
            if len(known) == len(lines):
                return prior._given(**dict(zip(reversed(lines), known, strict=True)))._log_density(
                    x
                )
            name = list(lines)[-1 - len(known)]

            def integrand(t: Array, *others: Array) -> Array:
                h, log_slope = lines[name].at(t)
                return integral(*others, h) + hyperpriors[name].logpdf(h) + log_slope

            return _log_integral(integrand, lines[name].ends, x, *known)

        def height(t: Array) -> Array:
            x, log_slope = line.at(t)
            return np.arcsinh((integral(x) + log_slope) / _KNEE)

        t = np.linspace(line.ends[0], line.ends[1], 41)
        heights, is_open = height(t), np.ones(len(t), bool)
        for _ in range(10):
            kept = np.abs(heights) < 15
            pairs = (is_open[1:] | is_open[:-1]) & (kept[1:] | kept[:-1])
            new = (t[1:] + t[:-1])[pairs] / 2
            if kept.sum() < 2 or not 0 < len(new) < 300:
                break
            found = height(new)
            error = np.abs(found - CubicSpline(t[kept], heights[kept])(new))
            # Tails far below any posterior need fewer digits.
            missed = error > _TOLERANCE * np.cosh(found) ** 2
            order = np.argsort(np.append(t, new))
            t, heights = np.append(t, new)[order], np.append(heights, found)[order]
            is_open = np.append(np.zeros(len(is_open), bool), missed)[order]
        if (kept := np.abs(heights) < 15).sum() > 1:
            t, self._spline = t[kept], CubicSpline(t[kept], heights[kept], extrapolate=False)
            fine = np.interp(np.arange(8 * len(t) - 7) / 8, np.arange(len(t)), t)
            mass = cumulative_trapezoid(
                np.exp(_KNEE * np.sinh(self._spline(fine))), fine, initial=0
            )
            self._x = line.at(fine)[0]
            # The mean of the distribution functions over the hyperpriors checks the whole table.
            picks = [0, *np.searchsorted(mass, quartiles * mass[-1]), -1]
            below = np.nanmean(sampled._scipy("cdf", self._x[picks, None]), axis=1)
            self._below = below[0] + mass
            if np.abs(self._below[picks] - below).max() < 0.004:
                return
        raise ValueError(
            f"The prior {prior!r} cannot be averaged over its hyperpriors with enough accuracy: "
            "they are too vague, or too wide beside its own spread. Give narrower ones."
        )

    def logpdf(self, x: Array) -> Array:
        line, y = self._line, self.link.to_line(x)
        z = (y - line.middle) / line.spread
        log_slope = self.link.log_slope(y) + np.log(line.spread * np.hypot(1, z))
        result = _KNEE * np.sinh(self._spline(np.arcsinh(z))) - log_slope
        return np.where(np.isnan(result), -np.inf, result)

    def cdf(self, x: Array) -> Array:
        return np.interp(x, self._x, self._below, 0, 1)

    def sf(self, x: Array) -> Array:
        return 1 - self.cdf(x)

    def ppf(self, p: Array) -> Array:
        return np.interp(p, self._below, self._x)


# The trapezoidal rule converges geometrically for an integrand that dies out at both ends
# (Trefethen and Weideman, SIAM Review 56, 2014). So scans first close in on where it lives.
def _log_integral(log_f: Callable[..., Array], ends: Array, *arguments: Array) -> Array:
    """Return log ∫ exp(log_f(t, *arguments)) dt, for each element of the arguments."""
    arguments = np.broadcast_arrays(*arguments)
    columns = [argument.reshape(-1, 1) for argument in arguments]
    low, high = np.repeat(ends[:, None], len(columns[0]), axis=1)

    def scan(rows: Array | slice, places: Array) -> tuple[Array, Array]:
        t = low[rows, None] + (high - low)[rows, None] * places
        logs = log_f(t, *(column[rows] for column in columns))
        return t, np.where(logs < np.inf, logs, -np.inf)

    rows = np.arange(len(low))
    for _ in range(8):
        t, logs = scan(rows, _SCAN)
        top = logs.max(axis=1, keepdims=True)
        alive = logs >= top - 16 - 1e-3 * np.abs(top)
        first, last = alive.argmax(axis=1), len(_SCAN) - 1 - alive[:, ::-1].argmax(axis=1)
        each = np.arange(len(rows))
        low[rows], high[rows] = (
            t[each, (first - 1).clip(0)],
            t[each, (last + 1).clip(0, len(_SCAN) - 1)],
        )
        if not len(rows := rows[last - first < len(_SCAN) // 2]):
            break
    _, logs = scan(slice(None), _RULE)
    top = np.maximum(logs.max(axis=1), -1e300)
    total = np.exp(logs - top[:, None]).sum(axis=1) * (high - low) * _RULE[1]
    return (top + np.log(total)).reshape(arguments[0].shape)
