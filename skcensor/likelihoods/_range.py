"""The check that a family of bounded range could have given the data."""

import numpy as np

from skcensor.exceptions import DataError
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._structure import Structure


def check_range(structure: Structure, sample: Sample) -> None:
    """Refuse a test, a batch of one, with a unit that no member of the family could be."""
    families, fixed = structure.families, structure.space.fixed
    if structure.plain_until == -np.inf:
        return
    with np.errstate(all="ignore"):
        pairs = zip(families, structure.group_names, strict=True)
        ends = [family._ends(*(fixed.get(n, np.nan) for n in names)) for family, names in pairs]
    if structure.causes:
        # No unit outlives any of the causes.
        ends = [(low, min(high for _, high in ends)) for low, _ in ends]
    # A unit of unknown group may belong to any.
    ends.append((min(low for low, _ in ends), max(high for _, high in ends)))
    for rows, (low, high), family in zip(sample, ends, [*families, structure.family], strict=False):
        if not (high < np.inf or low > 0 or -np.inf < low < 0):
            continue
        # A declared range is open. SciPy's and a threshold's may have a density at an end.
        before = np.less_equal if family._guarded_range == (low, high) else np.less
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
            wrong &= np.minimum(times, high) <= structure.plain_until
            if wrong.any():
                raise DataError(
                    f"The record has {what} {times[wrong][0]:g}, but lifetimes of the "
                    f"{structure.family_in_words()} family lie between {np.nan_to_num(low):g} and "
                    f"{np.fmin(high, np.inf):g}{' at the values held' if fixed else ''}. Check "
                    "the unit of time, or choose a family with a wider range."
                )
