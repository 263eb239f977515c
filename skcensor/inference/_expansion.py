"""Second-order expansions about a maximum, which the bias correction and Lindley's method share."""

from collections.abc import Callable

import numpy as np

from skcensor._numerics import cholesky
from skcensor._typing import Array
from skcensor.inference._fit import Fit

# In standard errors.
_STEP = 0.01


class Expansion:
    """Differences along the directions in which a batch of estimates is uncorrelated."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        steps = _STEP * cholesky(fit.covariance)[0].mT
        self.points = fit.u[:, None] + np.hstack([0 * steps[:, :1], steps, -steps])

    def skew(self) -> Array:
        """Return the log-likelihood's third derivatives, summed against the covariance, (B, p)."""
        derivatives = self.fit.likelihood.derivatives
        # At the maximum itself the gradient is 0 only within the optimiser's tolerance.
        centre, *others = (derivatives(u)[1] for u in self.points.swapaxes(0, 1))
        return (sum(others) - len(others) * centre) / _STEP**2

    def moments(
        self, function: Callable[[Array], Array], pull: Array
    ) -> tuple[Array, Array, Array]:
        """Return functions at the estimate, their mean change, and their variance, each (B, Q).

        The coordinates have the fit's covariance, and a mean change of that times `pull`, (B, p).
        """
        values = function(self.points)
        up, down = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
        slope = (up - down) / (2 * _STEP)
        steps = (self.points[:, 1 : 1 + up.shape[1]] - self.points[:, :1]) / _STEP
        along = np.einsum("bjp,bp->bj", steps, pull)[..., None]
        change = (slope * along + (up + down) / (2 * _STEP**2)).sum(axis=1)
        return values[:, 0], change, (slope**2).sum(axis=1)


def moved_to(fit: Fit, u: Array, ok: Array) -> Fit:
    """Return the fits with other estimates, and the same covariance in the coordinates."""
    ok = ok & np.isfinite(u).all(axis=1)
    u = np.where(ok[:, None], u, fit.u)
    value = fit.likelihood.value(u[:, None])[:, 0]
    return Fit(fit.likelihood, u, value, fit.covariance, ok & np.isfinite(value), fit.n_iter)
