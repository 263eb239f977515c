"""The Weibayes estimate and chi-square bounds, for an exponential or a Weibull of known shape.

With shape k, both rest on the number of failures r and on W, the sum of time**k over all units.
"""

import numpy as np
from scipy.special import gammainccinv

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.exceptions import EstimationError
from skcensor.families import Exponential, Weibull
from skcensor.inference._fit import Fit
from skcensor.likelihoods._internal import Likelihood, Sample, Structure
from skcensor.quantities._internal import Target, evaluate_all
from skcensor.schemes._internal import AnyDesign
from skcensor.table._internal import Rows

# Points between two scales at which a quantity is seen to rise or fall all the way.
# They crowd toward the lower, since with no failures the upper is as good as infinite.
_CHECKS = np.linspace(0, 1, 33) ** 2


def check_known_shape(what: str, structure: Structure, sample: Sample) -> None:
    """Refuse, in the name of `what`, any model but one population with only its scale free."""
    if structure.location_scale is None or not isinstance(structure.family, Exponential | Weibull):
        raise EstimationError(
            f"{what} is for one population that is exponential, or Weibull with a known shape. "
            "Fit each group by itself, with "
            + advise("family", "exponential")
            + " or "
            + advise("family", "weibull")
            + "."
        )
    if structure.space.names != ("scale",):
        raise EstimationError(
            f"{what} needs a known shape, and leaves the scale free. Give the shape from earlier "
            "tests, as in " + advise("fixed", {"shape": 2}) + "."
        )
    rows = sample.pooled()
    if sample.is_truncated:
        raise EstimationError(
            f"{what} needs the total time on test, which failures with a cutoff do not give. Use "
            "maximum likelihood with its default interval."
        )
    if rows.lower is not None and (rows.failed * ~np.isnan(rows.lower)).any():
        raise EstimationError(
            f"{what} needs the time of each failure, and here some lie only in an interval. Use "
            "maximum likelihood with its default interval."
        )


def fit_weibayes(likelihood: Likelihood) -> Fit:
    """Return scale**k = W / max(r, 1). With no failures it has no standard error."""
    shape, r = _shape(likelihood.structure), likelihood.sample.n_failures()
    with np.errstate(all="ignore"):
        scale = _root_of_exposure(likelihood.sample.pooled(), shape) / np.maximum(r, 1) ** (
            1 / shape
        )
    u = likelihood.structure.space.unconstrained(scale[:, None])
    covariance = 1 / (shape**2 * np.where(r > 0, r, np.nan))[:, None, None]
    value = likelihood.value(u[:, None])[:, 0]
    return Fit(likelihood, u, value, covariance, np.isfinite(value), np.zeros(len(u), int))


@np.errstate(all="ignore")
def chi_square_limits(
    likelihood: Likelihood,
    design: AnyDesign | None,
    targets: list[Target],
    level: float,
    side: str,
    rows: Rows | None = None,
) -> Array:
    """Return limits, (B, Q, P). They are NaN for a quantity that is not monotone in the scale.

    With the `rows` of one group, the targets must depend on that group's scale alone.
    """
    structure, rows = likelihood.structure, likelihood.sample.pooled() if rows is None else rows
    shape, r = _shape(structure), rows.failed.sum(axis=1)
    # Totals of exposure have no design, and end at a time.
    at_failure = (r > 0) & (design is not None and design.ended_at_failure(rows))
    tail = (1 - level) / 2 if side == "two-sided" else 1 - level
    # Half a chi-square of 2r degrees of freedom is a gamma of shape r.
    halves = [gammainccinv(r + ~at_failure, tail), np.where(r > 0, gammainccinv(r, 1 - tail), 0)]
    scales = _root_of_exposure(rows, shape) / np.array(halves) ** (1 / shape)

    def at(scale: Array, on: str) -> Array:
        u = np.log(scale)[..., None].repeat(len(structure.space), axis=-1)
        return evaluate_all(targets, structure.space.values(u), on)

    low, high = np.log(np.sort([scales[0], np.minimum(scales[1], 1e6 * scales[0])], axis=0))
    path = at(np.exp(low - 0.01 + _CHECKS[:, None] * (high - low + 0.02)), "smooth")
    steps, noise = np.diff(path, axis=0), 1e-13 * np.nan_to_num(np.abs(path[1:]), posinf=0)
    rises, falls = (steps > noise).any(axis=0), (steps < -noise).any(axis=0)
    ends = at(scales, "evaluate")
    edges = np.where(falls, *np.array([(t.lower, t.upper) for t in targets]).reshape(-1, 2).T)
    edges = np.where(rises | falls, edges, ends[0])
    ends[1] = np.where(np.isnan(ends[1]) & np.isinf(scales[1])[:, None], edges, ends[1])
    limits = np.where(rises & falls, np.nan, np.where(falls, ends[::-1], ends))
    return limits[{"two-sided": [0, 1], "lower": [0], "upper": [1]}[side]].transpose(1, 2, 0)


def _shape(structure: Structure) -> float:
    return structure.space.fixed.get("shape", 1.0)


def _root_of_exposure(rows: Rows, shape: float) -> Array:
    """Return W**(1 / k), which does not overflow."""
    units = rows.failed + rows.withdrawn
    last = np.where(units > 0, rows.time, 0).max(axis=1, keepdims=True)
    exposure = np.minimum(rows.time / last, 1) ** shape
    if rows.entry is not None:
        exposure = exposure - np.minimum(rows.entry / last, 1) ** shape
    return last[:, 0] * np.vecdot(units, exposure) ** (1 / shape)
