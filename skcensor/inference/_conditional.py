"""Lawless's conditional intervals, by quadrature."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from skcensor._numerics import find_root
from skcensor._typing import Array
from skcensor.families import LocationScaleFamily
from skcensor.inference._fit import Fit
from skcensor.inference._pivot_grid import PivotGrid, geometry
from skcensor.inference._wald import linearize
from skcensor.likelihoods._internal import LocationScale, Sample, Structure
from skcensor.quantities._internal import Target

# Node spacings in standard errors. They put the probabilities within about 1e-6 and 3e-4.
_FINE, _COARSE = 0.15, 0.6
_MOST_ROWS_FOR_FINE = 5000
# A study's grids follow a target's steepness no further than this.
_STEEPEST = 24.0


def conditional_refusal(structure: Structure, sample: Sample) -> str | None:
    """Return why this model or this kind of data has no conditional interval, or None."""
    if not isinstance(structure.family, LocationScaleFamily):
        return f"{structure.family.name} is not a location-scale family, on time or on log time"
    if structure.location_scale is None:
        return "it is for a single population"
    if structure.space.fixed:
        return "it needs every parameter free"
    if not sample.is_plain:
        return "it needs exact failure times, observed from the start and with no cutoff"
    return None


def conditional_limits(fit: Fit, targets: list[Target], probabilities: Array) -> Array:
    """Return limits, (B, Q, P); NaN for a test with too few distinct failure times."""
    axes, sample = fit.structure.location_scale, fit.likelihood.sample
    assert axes is not None
    limits = np.full((len(fit), len(targets), len(probabilities)), np.nan)
    rows = np.flatnonzero(sample.pooled().n_failure_times() >= fit.u.shape[1])
    # Tests with about as many failures need about the same grid.
    n_failures = sample.n_failures()
    rows = rows[np.argsort(n_failures[rows], kind="stable")]
    spacing = _FINE if len(fit) == 1 and sample.n_rows <= _MOST_ROWS_FOR_FINE else _COARSE
    tail = float(np.minimum(probabilities, 1 - probabilities).min())
    while len(rows):
        # The fewer the failures, the larger the grid.
        size = int(min(128, 4 * n_failures[rows[0]])) if len(axes.slope) == 2 else 1024
        block, rows = rows[:size], rows[size:]
        part = fit.take(block)
        steepness = _steepness(part, axes, targets).clip(3, _STEEPEST if len(fit) > 1 else 3000)
        # Targets of about one steepness share a grid, and none pays for another's finer one.
        levels = np.ceil(2 * np.log2(steepness / 3))
        for level in np.unique(levels):
            grid = PivotGrid(part, axes, spacing, 3 * 2 ** (level / 2), tail)
            for k in np.flatnonzero(levels == level).tolist():
                found = targets[k].from_smooth(_quantiles(grid, targets[k], probabilities))
                limits[block, k] = np.where(np.reshape(grid.ok, (-1, 1)), found, np.nan)
    return limits


def _steepness(fit: Fit, axes: LocationScale, targets: list[Target]) -> Array:
    """Return how much faster each target can change across the lines than along them."""
    if len(axes.slope) == 1:
        return np.ones(len(targets))
    centre, log_scale_error, a_error = geometry(fit, axes)
    location, log_scale = axes.at(fit.u)
    gradient = linearize(fit.structure, fit.u, targets, "smooth")[1] @ np.linalg.inv(axes.slope).T
    along = gradient[..., 0] * (np.exp(log_scale) * a_error)[:, None]
    across = gradient[..., 1] + gradient[..., 0] * (location - centre)[:, None]
    ratio = np.abs(across * log_scale_error[:, None] / along)
    # A target that does not depend on the location at all is integrated across the lines.
    ratio = np.where(ratio < 1e6, ratio, 0)
    # With few failures the long tail in the scale is steeper than the top suggests.
    return np.hypot(1, 2 * np.quantile(ratio, 0.9, axis=0))


def _quantiles(grid: PivotGrid, target: Target, probabilities: Array) -> Array:
    """Return the target's quantiles on its smooth scale, (B, P)."""

    def smooth(a: Array, log_scale: Array) -> Array:
        u = grid.coordinates(a, log_scale)
        return target.smooth(grid.fit.structure.space.values(u)) + np.zeros(u.shape[:-1])

    n_nodes, lines = grid.a.shape[1], grid.log_scale[:, :, None]
    first, span = grid.a[:, None, :1], grid.a[:, None, -1:] - grid.a[:, None, :1]
    left, middle, right = np.moveaxis(smooth(first + span * np.array([0, 0.4, 1]), lines), -1, 0)
    # A heavy tail's mean is infinite along whole lines, which lie beyond any limit.
    endless = (left == np.inf) & (right == np.inf)
    rise, weights = np.where(endless, 1.0, right - left), grid.weights
    noise = 1e-10 * (np.abs(left) + np.abs(right))
    negligible = (weights < 4e-6 * grid.tail) | endless

    if grid.across is not None and np.all(negligible | (np.abs(rise) <= noise)):
        across, direction = grid.across, np.sign(np.diff(middle, axis=1))
        if np.all(direction == direction[:, :1]):
            wanted = np.where(direction[:, :1] >= 0, probabilities, 1 - probabilities)
            n_lines = lines.shape[1]
            node = _invert(across.at, wanted, *_moments(np.arange(n_lines), weights, 0))
            at = lines[:, :1] + (lines[:, 1:2] - lines[:, :1]) * node[..., None]
            return smooth(first + span / 2, at)[..., 0]

    curvature = np.abs(middle - left - 0.4 * rise)
    if np.all(negligible | (curvature <= noise + 1e-8 * np.abs(rise)) & (rise != 0)):
        per_node = (rise / (n_nodes - 1))[..., None]

        def cdf(w: Array) -> Array:
            below = grid.along.at((w[:, None, :] - left[..., None]) / per_node)
            return np.einsum("bj,bjp->bp", weights, np.where(per_node > 0, below, 1 - below))

        mode = grid.along.density.argmax(axis=-1)
        width = per_node[..., 0] / (2.5 * grid.along.density.max(axis=-1))
        return _invert(
            cdf, probabilities, *_moments(left + mode * per_node[..., 0], weights, width)
        )

    # Any other target: spread each short cell's mass evenly between the values at its ends.
    nodes = np.linspace(0, n_nodes - 1, 4 * n_nodes - 3)
    ends = np.clip(smooth(first + span * nodes / (n_nodes - 1), lines), -1e150, 1e150)
    mass = np.diff(grid.along.at(np.broadcast_to(nodes, ends.shape))) * weights[..., None]
    low, size = np.minimum(ends[..., 1:], ends[..., :-1]), np.abs(np.diff(ends)) + 1e-300
    mass, low, size = (np.nan_to_num(x).reshape(len(x), -1) for x in (mass, low, size))
    undefined = (mass * np.isnan(ends[..., 1:]).reshape(mass.shape)).sum(axis=1) > 1e-4

    def spread_cdf(w: Array) -> Array:
        shares = np.clip((w[..., None] - low[:, None, :]) / size[:, None, :], 0, 1)
        return np.einsum("bpn,bn->bp", shares, mass)

    result = _invert(spread_cdf, probabilities, *_moments(low, mass, size))
    return np.where(undefined[:, None], np.nan, result)


def _moments(x: Array, weights: Array, width: Array | float) -> tuple[Array, Array]:
    """Return a centre and a spread, (B, 1), of the finite values: a place to start a search."""
    usable = (np.abs(x) < 1e100) & (np.abs(width) < 1e100) & (weights > 1e-3 * weights.max())
    weights = np.where(usable, weights, 0.0)
    weights = weights / (weights.sum(axis=1, keepdims=True) + 1e-300)
    centre = np.where(usable, weights * x, 0).sum(axis=1, keepdims=True)
    spread = np.where(usable, weights * np.hypot(x - centre, width), 0).sum(axis=1, keepdims=True)
    return centre, np.where(spread > 0, 1.2 * spread, 1.0)


def _invert(cdf: Callable[[Array], Array], wanted: Array, centre: Array, spread: Array) -> Array:
    score = ndtri(wanted)

    def excess(w: Array) -> Array:
        return ndtri(np.clip(cdf(w), 1e-15, 1 - 1e-15)) - score

    return find_root(excess, centre + spread * score, spread, reach=1e9, tolerance=1e-6)
