"""The check that a family of bounded range could have given the data."""

import numpy as np

from skcensor.exceptions import DataError
from skcensor.likelihoods._model import Model
from skcensor.likelihoods._sample import Sample


def check_range(model: Model, sample: Sample) -> None:
    """Refuse a test, a batch of one, with a unit that no member of the family could be."""
    fixed = model.space.fixed
    if model.plain_until == -np.inf:
        return
    with np.errstate(all="ignore"):
        ends = {b: b.family._ends(*(fixed.get(n, np.nan) for n in b.names)) for b in model.branches}
    if not any(high < np.inf or low > 0 or -np.inf < low < 0 for low, high in ends.values()):
        return
    # No unit outlives any of its causes.
    last: dict[object, float] = {}
    for branch, (_, high) in ends.items():
        group = model.group_of(branch.label)
        last[group] = min(last.get(group, np.inf), high)
    for label, rows in sample.parts.items():
        # A unit whose label is not known may have any.
        possible = [branch for branch in model.branches if label.fits(branch.label)]
        low = min(ends[branch][0] for branch in possible)
        high = max(last[model.group_of(branch.label)] for branch in possible)
        # A declared range is open. SciPy's and a threshold's may have a density at an end.
        before = np.less_equal if possible[0].family._guarded_range == (low, high) else np.less
        exact = np.isnan(rows.lower) if rows.lower is not None else np.ones(rows.time.shape, bool)
        since = rows.time if rows.lower is None else np.where(exact, rows.time, rows.lower)
        failed = rows.failed > 0
        for what, wrong, times in [
            (
                "a failure at",
                failed & exact & (before(rows.time, low) | before(high, since)),
                since,
            ),
            ("a failure by", failed & ~exact & (rows.time <= low), rows.time),
            ("a failure after", failed & ~exact & (since >= high), since),
            ("a survivor at", (rows.withdrawn > 0) & (rows.time >= high), rows.time),
        ]:
            # After a change of stress, a time is no longer an age.
            wrong &= np.minimum(times, high) <= model.plain_until
            if wrong.any():
                raise DataError(
                    f"The record has {what} {times[wrong][0]:g}, but lifetimes of the "
                    f"{model.family_in_words()} family lie between {np.nan_to_num(low):g} and "
                    f"{np.fmin(high, np.inf):g}{' at the values held' if fixed else ''}. Check "
                    "the unit of time, or choose a family with a wider range."
                )
