"""The maximum product of spacings.

The criterion is the likelihood of another table: each failure lies anywhere since the failure
before it, and one more unit outlives the last. So the same optimiser fits it, for any structure.
"""

from dataclasses import replace

import numpy as np

from skcensor._advice import advice_in, advise, message_of
from skcensor._typing import Array
from skcensor.exceptions import EstimationError
from skcensor.inference._fit import Fit, fit_batch, fit_one
from skcensor.likelihoods._internal import Likelihood, Sample, Structure
from skcensor.table._internal import Rows

# A narrower spacing, beside the time since the first failure, would lose its digits. To widen it
# changes the criterion by a constant.
_NARROWEST = 1e-6
_FEWEST_PER_LEVEL = 2


def check_spacings(structure: Structure, sample: Sample) -> None:
    """Refuse a table that has no spacings."""
    way_out = " Use " + advise("method", "mle") + "."
    if sample.is_truncated:
        raise EstimationError("Spacings are not defined for failures with a cutoff." + way_out)
    for rows in sample:
        if rows.lower is not None and (rows.failed * ~np.isnan(rows.lower)).any():
            raise EstimationError(
                "Spacings need the time of each failure, and here some lie only in an interval. "
                "The likelihood of such a table is already a product of chances." + way_out
            )
        if rows.entry is not None and rows.entry.any():
            raise EstimationError(
                "Spacings are not defined where units entered late, since neighbouring failures "
                "then come from different distributions." + way_out
            )
        if rows.covariates is not None and rows.failed.any():
            levels = _levels(rows)
            n_levels = sum(
                len(set(each[f > 0])) for each, f in zip(levels, rows.failed, strict=True)
            )
            if rows.failed.sum() < _FEWEST_PER_LEVEL * n_levels:
                raise EstimationError(
                    "Spacings are taken between failures that have the same covariates, and here "
                    "most failures have covariates of their own." + way_out
                )


def fit_spacings(likelihood: Likelihood, start: Array | None = None) -> Fit:
    """Fit every test. The result's `likelihood` is the criterion."""
    structure, sample = likelihood.structure, likelihood.sample
    # The exact times give a quicker start than the intervals would.
    if start is None and likelihood.bounded is None and not structure.has_several_peaks(sample):
        starts = structure.starts(sample)
        start = starts[:, 0]
        if starts.shape[1] > 1 or structure.has_rough_starts(sample):
            plain = fit_batch(likelihood)
            start = np.where(plain.ok[:, None], plain.u, np.nan)
    return fit_batch(spacings_of(likelihood), start)


def fit_spacings_once(likelihood: Likelihood) -> Fit:
    """Fit one test, or say why there is no maximum."""
    try:
        return fit_one(spacings_of(likelihood))
    except EstimationError as error:
        if ("method", "spacings") in advice_in(message_of(error)):
            raise EstimationError(
                "The spacings put the threshold so close to the first failure that rounding "
                "cannot tell them apart. Hold it just before that failure with "
                + advise("fixed")
                + "."
            ) from None
        lead = "Spacings give no estimate, for the same reason as a likelihood would not. "
        raise EstimationError(lead + message_of(error)) from None


def spacings_of(likelihood: Likelihood) -> Likelihood:
    """Return the criterion, up to a constant."""
    return Likelihood(likelihood.structure, likelihood.sample.map(_spaced))


def _levels(rows: Rows) -> Array:
    """Number the distinct covariates, (B, rows)."""
    if rows.covariates is None:
        return np.zeros(rows.time.shape, int)
    flat = rows.covariates.reshape(rows.time.size, -1)
    return np.unique(flat, axis=0, return_inverse=True)[1].reshape(rows.time.shape)


def _spaced(rows: Rows) -> Rows:
    if rows.covariates is None:
        lower, is_last = _neighbours(rows.time, rows.failed > 0)
    else:
        levels = _levels(rows)
        lower, is_last = np.zeros_like(rows.time), np.zeros(rows.time.shape, bool)
        for level in np.unique(levels[rows.failed > 0]):
            own = (levels == level) & (rows.failed > 0)
            before, last = _neighbours(rows.time, own)
            lower, is_last = np.where(own, before, lower), is_last | last
    return replace(rows, withdrawn=rows.withdrawn + is_last, lower=lower, entry=None)


def _neighbours(time: Array, failed: Array) -> tuple[Array, Array]:
    """Return the distinct failure time before each row, or 0, and which row is the last failure."""
    latest = np.maximum.accumulate(np.where(failed, time, -np.inf), axis=1)
    before = np.pad(latest[:, :-1], ((0, 0), (1, 0)), constant_values=-np.inf)
    # Tied rows share the spacing of the first of them.
    before = np.maximum.accumulate(np.where(before < time, before, -np.inf), axis=1)
    first = np.take_along_axis(time, failed.argmax(axis=1)[:, None], axis=1)
    before = np.minimum(before, time - _NARROWEST * (time - first))
    # On the whole line a failure can come at 0, which as a bound would mean "any time before".
    before = np.where(before == 0, 1e-300, before)
    is_last = failed & (np.cumsum(failed[:, ::-1], axis=1)[:, ::-1] == 1)
    return np.where(before > -np.inf, before, 0.0), is_last
