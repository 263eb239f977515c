"""Start values from a probability plot, so that the user never has to give any."""

from collections.abc import Sequence

import numpy as np

from skcensor._numerics import Link
from skcensor._typing import Array
from skcensor.families import Family
from skcensor.likelihoods._structure import Structure
from skcensor.nonparametric._internal import product_limit
from skcensor.table._internal import Rows


def plot_line(rows: Rows, positive: bool) -> tuple[Array, Array]:
    """Return the median and the scale of a straight line on logistic probability paper.

    The axis is log time, or time itself for a family on the whole line. Both results are finite
    whatever the data.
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
    # Survivors long after a tight cluster of failures show that the spread is wider.
    spread = np.maximum(spread, (last - y_mean + spread * x_mean) / 15 * (n_failures > 0))
    return np.where(n_failures > 0, y_mean - spread * x_mean, last + spread), spread


def guesses_from_lines(
    structure: Structure, lines: Sequence[tuple[Array, Array]], pools: Sequence[Rows] = ()
) -> list[dict[str, Array]]:
    """Turn one line per group into the family's guesses. Shared parameters are averaged.

    With `pools`, the rows behind the lines, the guesses reach the family's corners too.
    """
    family: Family = structure.family
    by_group = [family.start(*line) for line in lines]
    # The later guesses lie near the family's limits.
    if not structure.has_open_limits:
        by_group, pools = [starts[:1] for starts in by_group], ()
    for k, rows in enumerate(pools):
        by_group[k] = [*by_group[k], *family._corners(_middles(rows), rows.failed, rows.withdrawn)]
    guesses = []
    for members in zip(*by_group, strict=True):
        guess: dict[str, Array] = {}
        for k, parameter in enumerate(family.parameters):
            values = [member[k] + np.zeros_like(lines[0][0]) for member in members]
            if parameter.name in structure.shared:
                link = Link(parameter.lower, parameter.upper)
                mean = np.mean([link.to_line(value) for value in values], axis=0)
                values = [link.from_line(mean)] * len(values)
            guess.update(zip((names[k] for names in structure.group_names), values, strict=True))
        guesses.append(guess)
    return guesses


def _middles(rows: Rows) -> Array:
    """Return the rows' times, with the middle of its interval for a failure that has one."""
    if rows.lower is None:
        return rows.time
    return np.where(np.isnan(rows.lower), rows.time, (rows.lower + rows.time) / 2)
