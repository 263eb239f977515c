"""Remove the first-order bias of maximum likelihood, under any scheme.

That bias has two parts: the log-likelihood's third derivatives, and the slope of its Hessian on
its gradient over repeated tests. Only the second depends on how the test was run. It comes from
simulated tests, which need no fitting, and whose noise is of the order of the bias itself over
the root of their number.
"""

import numpy as np

from skcensor._parallel import chunk_sizes
from skcensor._typing import Array
from skcensor.inference._expansion import Expansion, moved_to
from skcensor.inference._fit import Fit
from skcensor.inference._resampling import chunk_size
from skcensor.inference._wald import natural_jacobian
from skcensor.likelihoods._internal import Likelihood, Structure
from skcensor.schemes._internal import AnyDesign

# Simulated tests for each parameter in a batch; and for one analysis, within a limit on rows.
_FEW_PER_PARAMETER, _MANY, _MOST_ROWS = 40, 4000, 2_000_000
# In a batch, tests are simulated at this many of the estimates, and each other takes its nearest.
# The slope is smooth, so the error is of a higher order than the bias.
_ANCHORS = 48


@np.errstate(all="ignore")
def correct_bias(
    fit: Fit, design: AnyDesign, rng: np.random.Generator, *, precise: bool = False
) -> Fit:
    """Return the fits less the bias of the parameters as named.

    The correction is made in the coordinates, so that it cannot leave a parameter's range.
    """
    structure, p = fit.structure, fit.u.shape[1]
    if not p or not fit.ok.any():
        return fit
    expansion = Expansion(fit)
    pull = expansion.skew() / 2
    n_rows = structure.rows_per_test(structure.space.values(fit.u[fit.ok][0]), design)
    size = max(_FEW_PER_PARAMETER * (p + 1), precise * min(_MANY, _MOST_ROWS // max(n_rows, 1)))
    sizes = chunk_sizes(size, chunk_size(n_rows))
    anchors = np.flatnonzero(fit.ok)[:_ANCHORS]
    slopes = np.array([_slope_on_score(structure, u, design, sizes, rng) for u in fit.u[anchors]])
    sd = np.sqrt(np.einsum("bii->bi", fit.covariance))
    distance = (((fit.u[:, None] - fit.u[anchors]) / sd[:, None]) ** 2).sum(axis=2)
    nearest = np.where(np.isfinite(slopes).all(axis=1), distance, np.inf).argmin(axis=1)
    pull += (slopes * sd[anchors])[nearest] / sd
    _, bias, _ = expansion.moments(structure.space.natural, pull)
    jacobian = np.where(fit.ok[:, None, None], natural_jacobian(structure, fit.u), np.eye(p))
    return moved_to(fit, fit.u - np.linalg.solve(jacobian.mT, bias[..., None])[..., 0], fit.ok)


def _slope_on_score(
    structure: Structure, u: Array, design: AnyDesign, sizes: list[int], rng: np.random.Generator
) -> Array:
    """Regress each Hessian entry (r, s) on the gradient, and sum the slopes on entry s over s."""
    values, parts = structure.space.values(u), []
    for size in sizes:
        tests = Likelihood(structure, structure.simulate(values, design, size, rng))
        parts.append(tests.derivatives(np.tile(u, (size, 1)))[1:])
    gradient, hessian = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    usable = np.isfinite(gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
    if usable.sum() < len(usable) / 2:
        return np.full(len(u), np.nan)
    gradient = gradient[usable] - gradient[usable].mean(axis=0)
    spread = np.maximum(gradient.std(axis=0), 1e-300)
    weights = np.linalg.pinv(gradient / spread) / spread[:, None]
    return np.einsum("sm,mrs->r", weights, hessian[usable])
