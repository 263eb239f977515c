"""The delta method, and the intervals that rest on it."""

import numpy as np
from scipy.special import ndtri

from skcensor._typing import Array
from skcensor.inference._fit import Fit
from skcensor.inference._log_scales import step_sizes
from skcensor.likelihoods._internal import Structure
from skcensor.quantities._internal import Target, evaluate_all

_STEP = 1e-5


def linearize(
    structure: Structure, u: Array, targets: list[Target], scale: str = "linked"
) -> tuple[Array, Array]:
    """Return the targets at `u`, (B, Q), and their gradients, (B, Q, p), on one of their scales."""
    p = u.shape[1]
    offsets = np.concatenate([np.zeros((1, p)), np.eye(p), -np.eye(p)])
    with np.errstate(all="ignore"):
        step = (_STEP * step_sizes(structure, u)).T
        # The batch goes last, where NumPy's inner loops are long.
        points = u.T[:, None, :] + offsets.T[:, :, None] * step[:, None, :]
        f = evaluate_all(targets, structure.space.values(points.transpose(1, 2, 0)), scale)
        gradient = (f[1 : p + 1] - f[p + 1 :]) / (2 * step[..., None])
    return f[0], gradient.transpose(1, 2, 0)


def standard_errors(gradient: Array, covariance: Array) -> Array:
    """Return the standard errors, (B, Q), of targets with these gradients."""
    variance = np.zeros(gradient.shape[:2])
    with np.errstate(all="ignore"):
        for i, j in np.ndindex(covariance.shape[1:]):
            variance += gradient[..., i] * gradient[..., j] * covariance[:, i, j, None]
        return np.sqrt(variance)


def natural_covariance(fit: Fit) -> Array:
    """Return the covariance of the free parameters themselves, (B, p, p)."""
    jacobian = natural_jacobian(fit.structure, fit.u)
    return jacobian.transpose(0, 2, 1) @ fit.covariance @ jacobian


def natural_jacobian(structure: Structure, u: Array) -> Array:
    """Return the slope of each free parameter in each coordinate, (B, coordinate, parameter)."""
    step = _STEP * step_sizes(structure, u)[:, :, None]
    ends = structure.space.natural(
        u[:, None, :] + step * np.eye(u.shape[1]) * np.array([1, -1])[:, None, None, None]
    )
    return (ends[0] - ends[1]) / (2 * step)


def wald_log_limits(fit: Fit, targets: list[Target], probabilities: Array) -> Array:
    """Return limits, (B, Q, P), that are symmetric on the log or logit scale."""
    centre, gradient = linearize(fit.structure, fit.u, targets)
    error = standard_errors(gradient, fit.covariance)
    return from_linked(targets, centre[..., None] + error[..., None] * ndtri(probabilities))


def wald_limits(fit: Fit, targets: list[Target], probabilities: Array) -> Array:
    """Return limits, (B, Q, P), that are symmetric on the natural scale."""
    centre, gradient = linearize(fit.structure, fit.u, targets)
    error = standard_errors(gradient, fit.covariance)
    # By way of the link, because differences of a survival near 1 have no digits left.
    for k, target in enumerate(targets):
        error[:, k] *= np.exp(target.link.log_slope(centre[:, k]))
    return from_linked(targets, centre[..., None]) + error[..., None] * ndtri(probabilities)


def from_linked(targets: list[Target], x: Array) -> Array:
    """Take (B, Q, P) values from the targets' linked scales to their natural ones."""
    return np.stack([t.link.from_line(x[:, k]) for k, t in enumerate(targets)], axis=1)
