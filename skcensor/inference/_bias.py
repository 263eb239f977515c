"""Remove the first-order bias of maximum likelihood, under any scheme.

That bias has two parts: the log-likelihood's third derivatives, and the slope of its Hessian on
its gradient over repeated tests. Only the second depends on how the test was run. It comes from
simulated tests, which need no fitting, and whose noise is of the order of the bias itself over
the root of their number. With V the covariance (Cox and Snell, 1968),

    bias of u = V @ drift,    pull_r = Σ_st V_st (l_rst / 2 + Cov(l_rs, l_t)).
"""

from dataclasses import replace

import numpy as np

from skcensor._parallel import chunk_sizes
from skcensor._typing import Array
from skcensor.inference._expansion import Expansion, moved_to
from skcensor.inference._fit import Fit
from skcensor.inference._log_scales import LogScales, from_log_scales, has_dimension, in_log_scales
from skcensor.inference._newton import PRECISE, maximize
from skcensor.inference._resampling import chunk_size
from skcensor.likelihoods._internal import Likelihood, Structure
from skcensor.schemes._internal import AnyDesign

# Simulated tests for each parameter in a batch; and for one analysis, within a limit on rows.
_FEW_PER_PARAMETER, _MANY, _MOST_ROWS = 40, 4000, 2_000_000
# In a batch, tests are simulated at this many of the estimates, and each other takes its nearest.
# The slope is smooth, so the error is of a higher order than the bias.
_ANCHORS = 48
# The log-likelihood that the correction of each scale may cost: 0.7 standard errors' worth.
_MOST_LOST = 0.25


@np.errstate(all="ignore")
def correct_bias(
    fit: Fit, design: AnyDesign, rng: np.random.Generator, *, precise: bool = False
) -> tuple[Fit, Array]:
    """Return the fits less the bias of their parameters, and which had their scales refitted.

    The parameters are those named, at the centre of any covariates. One whose unit depends on
    another is corrected as a log scale. The correction is made in the coordinates, so that it
    cannot leave a parameter's range.
    """
    structure, p = fit.structure, fit.u.shape[1]
    if not p or not fit.ok.any():
        return fit, np.zeros(len(fit), bool)
    expansion = Expansion(fit)
    objective, v = expansion.objective, expansion.centre
    drift = expansion.third_derivatives() / 2
    n_rows = structure.rows_per_test(structure.space.values(fit.u[fit.ok][0]), design)
    size = max(_FEW_PER_PARAMETER * (p + 1), precise * min(_MANY, _MOST_ROWS // max(n_rows, 1)))
    sizes = chunk_sizes(size, chunk_size(n_rows))
    anchors = np.flatnonzero(fit.ok)[:_ANCHORS]
    slopes = np.array([_slope_on_score(structure, u, design, sizes, rng) for u in fit.u[anchors]])
    sd = np.sqrt(np.einsum("bii->bi", expansion.covariance))
    distance = (((v[:, None] - v[anchors]) / sd[:, None]) ** 2).sum(axis=2)
    nearest = np.where(np.isfinite(slopes).all(axis=1), distance, np.inf).argmin(axis=1)
    drift += (slopes * sd[anchors])[nearest] / sd

    def parameters(u: Array) -> Array:
        values = structure.space.centred_values(u)
        theta = np.stack([values[name] for name in structure.space.names], axis=-1)
        if isinstance(objective, LogScales):
            theta[..., objective.axes] = objective.inward(u)[..., objective.axes]
        return theta

    _, bias, _ = expansion.moments(parameters, expansion.outward(drift))
    step = 1e-5 * objective.step_sizes(v)[:, :, None] * np.eye(p)
    up, down = (parameters(from_log_scales(objective, v[:, None] + x)) for x in (step, -step))
    rise = np.where(fit.ok[:, None, None], (up - down) / 2, np.eye(p))
    move = (step @ np.linalg.solve(rise.mT, bias[..., None]))[..., 0]
    u = from_log_scales(objective, v - move)
    ok = fit.ok & np.isfinite(u).all(axis=1)
    corrected = moved_to(fit, _keep_to_data(fit, np.where(ok[:, None], u, fit.u), ok), ok)
    if isinstance(objective, LogScales):
        jacobian = objective.jacobian(objective.inward(corrected.u))
        corrected = replace(corrected, covariance=jacobian @ expansion.covariance @ jacobian.mT)
    return corrected, corrected.ok & (corrected.u != u).any(axis=1)


def _keep_to_data(fit: Fit, u: Array, ok: Array) -> Array:
    """Refit the scales to the corrected shapes, in the tests that `u` no longer fits.

    A scale far beyond the data is tied to the shape along a curved ridge. Correcting each by
    itself then leaves that ridge.
    """
    parameters = fit.structure.space.parameters
    is_scale = np.array([p.role not in ("shape", "power") for p in parameters])
    is_scale |= has_dimension(fit.structure)
    value, allowed = fit.likelihood.value(u[:, None])[:, 0], _MOST_LOST * is_scale.sum()
    rows = np.flatnonzero(ok & (value < fit.value - allowed))
    if len(rows) and is_scale.any():
        objective, v = in_log_scales(fit.likelihood.take(rows), np.stack([fit.u, u], 1)[rows])
        hold = np.tile(~is_scale, (len(rows), 1))
        top = maximize(objective, np.where(hold, v[:, 1], v[:, 0]), hold=hold, tolerance=PRECISE)
        lost = top.value > value[rows] + allowed
        u[rows[lost]] = from_log_scales(objective, top.u)[lost]
    return u


def _slope_on_score(
    structure: Structure, u: Array, design: AnyDesign, sizes: list[int], rng: np.random.Generator
) -> Array:
    """Regress each Hessian entry (r, s) on the gradient, and sum the slopes on entry s over s."""
    values, parts = structure.space.values(u), []
    for size in sizes:
        tests = Likelihood(structure, structure.simulate(values, design, size, rng))
        objective, v = in_log_scales(tests, np.tile(u, (size, 1)))
        parts.append(objective.derivatives(v)[1:])
    gradient, hessian = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    usable = np.isfinite(gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
    if usable.sum() < len(usable) / 2:
        return np.full(len(u), np.nan)
    gradient = gradient[usable] - gradient[usable].mean(axis=0)
    spread = np.maximum(gradient.std(axis=0), 1e-300)
    weights = np.linalg.pinv(gradient / spread) / spread[:, None]
    return np.einsum("sm,mrs->r", weights, hessian[usable])
