"""A family's start values, from a probability plot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skcensor._typing import Array
from skcensor.families import Family
from skcensor.likelihoods._thresholds import first_failure
from skcensor.nonparametric._internal import product_limit
from skcensor.table._internal import Rows

# How far before the first failure a threshold starts, in mean times from it to the others.
_LEADS = (0.3, 2.0, np.inf)
# A limit this far below an ordinary guess, in log-likelihood, is not worth its slow search.
_OUT_OF_REACH = 10.0


def plot_line(rows: Rows, positive: bool, fraction: Array | None = None) -> tuple[Array, Array]:
    """Return the median and the scale of a straight line on logistic probability paper.

    The axis is log time, or time itself for a family on the whole line. Both results are finite
    whatever the data. With `fraction`, (B,), the plot is of that share of the units.
    """
    y, last = _middles(rows), rows.time[:, -1]
    if positive:
        y, last = np.log(y), np.log(last)
    # With late entry a few early failures can take the curve to 0, so a start ignores it.
    after = product_limit(Rows(rows.time, rows.failed, rows.withdrawn))
    # Halfway down each step of the Kaplan-Meier curve.
    survival = after / 2
    survival[:, 0] += 0.5
    survival[:, 1:] += after[:, :-1] / 2
    if fraction is not None:
        survival = np.maximum(1 - (1 - survival) / fraction[:, None], 0)
    x = np.log((1 + 1e-15 - survival) / (survival + 1e-15))

    n_failures = np.einsum("br->b", rows.failed)
    weight = rows.failed / np.maximum(n_failures, 1)[:, None]
    x_mean, y_mean = np.einsum("br,br->b", weight, x), np.einsum("br,br->b", weight, y)
    x -= x_mean[:, None]
    weight *= x
    x_variance = np.einsum("br,br->b", weight, x)
    spread = np.einsum("br,br->b", weight, y - y_mean[:, None]) / x_variance
    unit = 1.0 if positive else np.abs(last) + (last == 0)
    spread = np.where((x_variance > 1e-12) & (spread > 1e-12 * unit), spread, unit / 2)
    if fraction is None:
        # Survivors long after a tight cluster of failures show that the spread is wider.
        spread = np.maximum(spread, (last - y_mean + spread * x_mean) / 15 * (n_failures > 0))
    return np.where(n_failures > 0, y_mean - spread * x_mean, last + spread), spread


def family_starts(
    family: Family, rows: Rows, fixed: Sequence[float | None]
) -> list[tuple[Array, ...]]:
    """Return the family's guesses, the likeliest first. `fixed` has None for a free parameter."""
    guesses = _from_plots(family, rows, fixed)
    # The later guesses lie near the family's limits, which a held parameter closes off.
    if family._wrapped is None and any(value is not None for value in fixed):
        return guesses[:1]
    return guesses + (_near_limits(family, rows, guesses) if family._has_limit_starts else [])


def _from_plots(
    family: Family, rows: Rows, fixed: Sequence[float | None], fraction: Array | None = None
) -> list[tuple[Array, ...]]:
    """Return the family's guesses, from a plot at each trial threshold or fraction."""
    inner = family._wrapped
    if inner is None:
        return family.start(*plot_line(rows, family.positive, fraction))
    guesses = []
    if family.parameters[-1].role == "threshold":
        first, excess = first_failure(rows)
        first = np.where(first < np.inf, first, 0.0)
        trials = [np.maximum(first - lead * excess, 0) for lead in _LEADS]
    else:
        failed = np.maximum(
            1 - product_limit(Rows(rows.time, rows.failed, rows.withdrawn))[:, -1], 1e-9
        )
        trials = [failed**0.98, np.minimum(2 * failed, np.sqrt(failed)), np.ones_like(failed)]
    for value in trials if fixed[-1] is None else [np.full(len(rows), fixed[-1])]:
        share = value if family.parameters[-1].role == "fraction" else fraction
        plotted = rows if share is value else _since(rows, value[:, None])
        guesses += [(*start, value) for start in _from_plots(inner, plotted, fixed[:-1], share)]
    return guesses


def _since(rows: Rows, threshold: Array) -> Rows:
    """Return the rows with their times counted from a threshold."""
    lower = None if rows.lower is None else np.maximum(rows.lower - threshold, 0)
    return replace(rows, time=np.maximum(rows.time - threshold, 1e-9 * rows.time), lower=lower)


def _near_limits(
    family: Family, rows: Rows, guesses: list[tuple[Array, ...]]
) -> list[tuple[Array, ...]]:
    """Return the guesses at the family's limits, less those that the data plainly rule out."""
    t = _middles(rows)

    def height(guess: tuple[Array, ...]) -> Array:
        values = [np.reshape(x, (-1, 1)) for x in guess]
        terms = ((rows.failed, family.logpdf), (rows.withdrawn, family.logsf))
        return np.sum([np.where(n > 0, n * log(t, *values), 0) for n, log in terms], axis=(0, 2))

    floor, starts = np.fmax.reduce([height(guess) for guess in guesses]) - _OUT_OF_REACH, []
    for limit in family._limit_starts(t, rows.failed, rows.withdrawn):
        # A formula that overflows at the limit does not rule it out.
        is_out = np.nan_to_num(height(limit), nan=np.inf, neginf=np.inf) < floor
        if not is_out.all():
            # A test's guesses must not depend on the others in its batch.
            pairs = zip(guesses[0], limit, strict=True)
            starts.append(tuple(np.where(is_out, first, own) for first, own in pairs))
    return starts


def _middles(rows: Rows) -> Array:
    """Return the rows' times, with the middle of its interval for a failure that has one."""
    if rows.lower is None:
        return rows.time
    return np.where(np.isnan(rows.lower), rows.time, (rows.lower + rows.time) / 2)
