"""Signs that a Nevada chart's cells are not the returns of periods that were watched."""

from __future__ import annotations

import numpy as np
from scipy.special import bdtr

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.table._source import doubt

# None came back where this many were due, which has a chance below 0.001.
_MISSED = 7


def periods_past(
    ages: Array,
    returns: Array,
    filled: Array,
    units: Array,
    warranty: float | None,
    names: list[str],
) -> tuple[int, int]:
    """Return how many columns to keep, and how many of those are beyond doubt in the past."""
    width = len(names)
    n_filled = width - int(filled[:, ::-1].any(axis=0).argmax())
    if not returns.any():
        return n_filled, n_filled
    n_live = width - int(returns[:, ::-1].any(axis=0).argmax())

    def is_too_quiet(end: int) -> bool:
        if end == n_live:
            return False
        stops = [_stops_dead(ages[:, :n], returns[:, :n], units) for n in (n_live, end)]
        if warranty is None and stops == [False, True]:
            return True
        return _surprise(ages[:, :end], returns[:, :end], units, n_live, warranty) >= _MISSED

    inside = ((ages > 0) & (ages <= ages[returns > 0].max()) & (returns == 0))[:, :n_filled]
    blank_is_none = inside.any() and not filled[:, :n_filled][inside].any()
    if n_live == n_filled < width and blank_is_none and not is_too_quiet(width):
        doubt(
            f"The chart is blank from {names[n_filled]} on. That is read as no returns, like its "
            "other blanks. Delete those columns if their periods are yet to come, or write 0 in "
            "them if nothing came back."
        )
        return width, width
    if not is_too_quiet(n_filled):
        return n_filled, n_filled
    doubt(
        f"The chart has no returns from {names[n_live]} on, which is unlikely after those before. "
        "The zeros are taken as true, which makes lives look too long. If those periods are yet "
        "to come, or not yet counted, delete their columns or leave them blank."
    )
    return n_filled, n_live


def _surprise(ages: Array, returns: Array, units: Array, n_live: int, cover: float | None) -> float:
    """Return -log of the chance of no returns after `n_live` columns, at the rates before them."""
    at_risk = units[:, None] - returns.cumsum(axis=1) + returns
    at_risk = at_risk.clip(0) * ((ages >= 0) & (ages - 0.5 < (cover or np.inf)))
    age, risk, back = (a[:, :n_live].ravel() for a in (ages.clip(0), at_risk, returns))
    # An age that no shipment had reached gets the rate of the older half of the ages.
    is_old = 2 * age >= age[risk > 0].max(initial=0)
    rate = np.full(ages.max(initial=0) + 1, back[is_old].sum() / max(risk[is_old].sum(), 1))
    exposed = np.bincount(age, risk, len(rate))
    np.divide(np.bincount(age, back, len(rate)), exposed, out=rate, where=exposed > 0)
    due = (rate[ages.clip(0)] * at_risk)[:, n_live:].sum()
    # This is the Poisson tail, widened because the rates rest on only so many returns.
    return float(back.sum() * np.log1p(due / back.sum()))


def doubt_running_totals(ages: Array, returns: Array) -> None:
    """Warn if no row ever falls, where at a steady rate that has a chance below 0.001."""
    is_pair = (ages[:, :-1] > 0) & (ages[:, 1:] <= ages[returns > 0].max(initial=0))
    before, after = returns[:, :-1][is_pair], returns[:, 1:][is_pair]
    both = (before + after)[after > 0]
    if (after >= before).all() and -np.log(bdtr(both // 2, both, 0.5)).sum() >= _MISSED:
        doubt(
            "No row of the chart ever falls, so its cells may be running totals. They are read as "
            "each period's own returns, which is right only if returns rise steeply with age. Pass "
            + advise("cumulative", True)
            + " if they are running totals, or "
            + advise("cumulative", False)
            + " if they are not."
        )


def _stops_dead(ages: Array, returns: Array, units: Array) -> bool:
    """Return whether many returns were due beyond the greatest age that has any."""
    last = ages[returns > 0].max(initial=0)
    at_risk, is_later = units[:, None] - returns.cumsum(axis=1) + returns, ages > last
    # The rate over the later half of the ages with returns, kept up for as long again.
    is_recent = (2 * ages >= last) & ~is_later
    rate = returns[is_recent].sum() / max(at_risk[is_recent].sum(), 1)
    return bool(rate * at_risk[is_later & (ages <= 2 * last + 1)].sum() >= _MISSED)


def cover_shown(ages: Array, ends: Array, returns: Array, filled: Array, units: Array) -> float:
    """Warn if the returns stop dead at some age. Return it if the later cells are blank."""
    if not _stops_dead(ages, returns, units):
        return np.inf
    last = ages[returns > 0].max(initial=0)
    is_blank = not filled[ages > last].any()
    doubt(
        f"The chart's returns stop dead {last} periods after shipment, as when a warranty ends. "
        + ("The blanks beyond are taken as not watched. " if is_blank else "")
        + ("" if is_blank else "The zeros beyond are taken as true, which may ruin the fit. ")
        + "Give the warranty's length, as in "
        + advise("warranty", int(last))
        + ", or "
        + advise("warranty", np.inf, python="warranty=math.inf")
        + " if all returns are counted."
    )
    return float(ends[ages == last][0]) if is_blank else np.inf
