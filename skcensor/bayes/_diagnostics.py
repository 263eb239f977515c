"""How far a set of draws can be trusted."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from skcensor._typing import Array
from skcensor.bayes._summaries import average

# Beyond this Pareto index a mean converges too slowly to be of use (Vehtari et al., 2024).
MAX_TAIL_INDEX = 0.7
MAX_R_HAT = 1.05


def kish_size(weights: Array) -> Array:
    """Return the effective number of draws, for weights that sum to 1 along the last axis."""
    # (Σ w)² / Σ w² (Kish, 1965).
    return 1 / np.vecdot(weights, weights)


# A stratified design averages out what is additive in its coordinates, and leaves the variance of
# the rest (Stein, Technometrics 29, 1987). A quadratic in each stands for the additive part, so
# this errs on the high side.
def error_of_mean(values: Array, nodes: Array) -> float:
    """Return the Monte Carlo error of the mean of values, (J,), at stratified nodes, (J, d)."""
    if not np.isfinite(values).all():
        return math.nan
    basis = np.column_stack([np.ones(len(nodes)), nodes, nodes**2])[:, : len(nodes) // 2]
    residuals = values - basis @ np.linalg.lstsq(basis, values)[0]
    return float(np.linalg.norm(residuals) / math.sqrt(len(nodes) * (len(nodes) - basis.shape[1])))


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Diagnostics for any function of one set of draws: chains, or else weighted draws."""

    n_chains: int
    weights: Array | None

    def by_chain(self, x: Array) -> Array:
        """Return (chains, draws), without the few last draws that do not fill a column."""
        length = len(x) // self.n_chains
        return x[: length * self.n_chains].reshape(self.n_chains, length)

    def ess(self, x: Array) -> float:
        """Return the bulk effective sample size, or Kish's for weighted draws."""
        if self.weights is not None:
            return float(kish_size(self.weights))
        return self._of_chains("ess", x)

    def r_hat(self, x: Array) -> float:
        """Return the rank-normalised split R-hat. Weighted draws and a lone chain have none."""
        return self._of_chains("rhat", x) if self.n_chains > 1 else math.nan

    def mcse(self, x: Array) -> float:
        """Return the Monte Carlo standard error of the mean of `x`."""
        if not np.isfinite(x).all():
            return math.nan
        if x.min() == x.max():
            return 0.0
        # ArviZ takes a series of very small numbers for a constant one.
        unit = float(np.abs(x).max())
        x = x / unit
        if self.weights is None:
            return unit * self._of_chains("mcse", x)
        # The delta method for a ratio of sums: the variance is Σ w² (x - mean)².
        return unit * float(np.linalg.norm(self.weights * (x - average(x, self.weights))))

    def tail_index(self, x: Array) -> float:
        """Return the Pareto index of the largest terms in the mean of `x`; NaN if it has none."""
        terms = self._terms(x)
        if not np.isfinite(terms).all():
            return math.inf
        if len(terms) < 25 or terms.max() == 0:
            return math.nan
        terms = terms / terms.max()
        # A chain repeats a draw when it rejects a move, and the fit cannot take ties.
        terms = np.sort(terms) * (1 + 1e-9 * np.linspace(0, 1, len(terms)))
        with np.errstate(all="ignore"):
            try:
                return float(_arviz().pareto_khat(terms[None], r_eff=1, tail="right"))
            except ValueError:  # The tail is all zeros.
                return math.nan

    def is_ruled_by_tail(self, x: Array) -> bool:
        """Return whether a few extreme draws decide the mean of `x`."""
        terms = self._terms(x)
        # The index is blind to scale: it can be high for a tail that adds next to nothing. At an
        # index of 0.7 the largest of n terms is about n**0.7 / 3 times their mean.
        with np.errstate(over="ignore"):
            if terms.max() < 0.4 * math.sqrt(len(terms)) * terms.mean():
                return False
            # Beside one giant the other terms round to ties, to which no tail can be fitted.
            if len(terms) >= 500 and np.sort(terms)[-5:].sum() > terms.sum() / 2:
                return True
        return self.tail_index(x) > MAX_TAIL_INDEX

    def _terms(self, x: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return np.abs(x) if self.weights is None else np.abs(x) * self.weights

    def _of_chains(self, name: str, x: Array) -> float:
        # ArviZ follows Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
        chains = self.by_chain(x)
        if chains.shape[1] < 4 or np.isnan(x).any() or x.min() == x.max():
            return math.nan
        with np.errstate(all="ignore"):
            return float(getattr(_arviz(), name)(chains))


def _arviz() -> Any:
    # The import takes about a second, which a user who draws no posterior should not pay.
    from arviz_stats.base import array_stats

    return array_stats
