"""Second-order expansions about a maximum, which the bias correction and Lindley's method share."""

from collections.abc import Callable

import numpy as np

from skcensor._numerics import cholesky, differences
from skcensor._typing import Array
from skcensor.inference._fit import Fit
from skcensor.inference._log_scales import LogScales, from_log_scales, in_log_scales

# In standard errors.
_STEP = 0.01


class Expansion:
    """Differences along the directions in which a batch of estimates is uncorrelated.

    They are taken in log scales v, as are `objective`, `centre` and `covariance`.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self.objective, self.centre = in_log_scales(fit.likelihood, fit.u)
        self.covariance, self.jacobian = fit.covariance, np.eye(fit.u.shape[1])
        if isinstance(self.objective, LogScales):
            self.covariance = self.objective.inward_covariance(self.centre, fit.covariance)
            self.jacobian = self.objective.jacobian(self.centre)
        self.steps = cholesky(self.covariance)[0].mT
        offsets = _STEP * np.hstack([0 * self.steps[:, :1], self.steps, -self.steps])
        self.inner_points = self.centre[:, None] + offsets
        self.points = from_log_scales(self.objective, self.inner_points)

    def skew(self) -> Array:
        """Return twice the likelihood's effect on a posterior mean, (B, p), for a prior on u."""
        skew = self.third_derivatives()
        if isinstance(self.objective, LogScales):
            # A density on u is one on v times |du / dv|, the product of the powers.
            volume = differences(self.objective.log_volume, self.centre, np.ones_like(skew))[1]
            skew = self.outward(skew + 2 * volume)
        return skew

    def outward(self, slope: Array) -> Array:
        """Return a gradient in u, given one in v."""
        if not isinstance(self.objective, LogScales):
            return slope
        return np.einsum("bi,bij->bj", slope, self.objective.inverse_jacobian(self.centre))

    def third_derivatives(self) -> Array:
        """Return those of the log-likelihood in v, summed against the covariance, (B, p)."""
        derivatives = self.objective.derivatives
        # At the maximum itself the gradient is 0 only within the optimiser's tolerance.
        centre, *others = (derivatives(u)[1] for u in self.inner_points.swapaxes(0, 1))
        return (sum(others) - len(others) * centre) / _STEP**2

    def moments(
        self, function: Callable[[Array], Array], drift: Array
    ) -> tuple[Array, Array, Array]:
        """Return functions at the estimate, their mean change, and their variance, each (B, Q).

        The coordinates have the fit's covariance, and a mean change of that times `drift`, (B, p).
        """
        values = function(self.points)
        up, down = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
        slope = (up - down) / (2 * _STEP)
        along = np.einsum("bjp,bp->bj", self.steps @ self.jacobian.mT, drift)[..., None]
        change = (slope * along + (up + down) / (2 * _STEP**2)).sum(axis=1)
        return values[:, 0], change, (slope**2).sum(axis=1)


def moved_to(fit: Fit, u: Array, ok: Array) -> Fit:
    """Return the fits with other estimates, and the same covariance in the coordinates."""
    ok = ok & np.isfinite(u).all(axis=1)
    u = np.where(ok[:, None], u, fit.u)
    value = fit.likelihood.value(u[:, None])[:, 0]
    return Fit(fit.likelihood, u, value, fit.covariance, ok & np.isfinite(value), fit.n_iter)
