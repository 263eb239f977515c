"""The course of a test: how many units were on it, and when they failed or left."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.plotting._axes import one_axes, require_matplotlib
from skcensor.plotting._curves import change_times_of, fitted_model
from skcensor.plotting._drawing import whole_test
from skcensor.plotting._empirical import require_ages
from skcensor.plotting._legend import add_legend, is_clear
from skcensor.plotting._style import INK, Look, entry, look, mark_time, time_label
from skcensor.plotting._ticks import plain_numbers
from skcensor.schemes._internal import AtTime, Design, leaves, table_for
from skcensor.table._internal import sorted_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Past these, steps and markers are drawn at a sample of the times, and counts are left out.
_MOST_STEPS, _MOST_MARKERS, _MOST_COUNTS = 2000, 150, 30
_DASHES = {"Threshold": "--", "Stop time": "-.", "Stress raised at": ":"}


def plot_test(times: Any, scheme: Any = None, *, ax: Axes | None = None) -> Axes:
    """Draw the units on test against time, with the failures, withdrawals and thresholds.

    A withdrawal is a triangle, with the number of units beside it where there is room. Vertical
    lines mark the scheme's threshold and stop time, and a step-stress model's change time. Groups
    get a line each if every unit's group is known.

    Parameters
    ----------
    times : fitted estimator, DataFrame or array-like
        A fitted model, or anything that `fit` takes.
    scheme : Scheme, optional
        As for `fit`. A fitted model brings its own.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skcensor.plotting import plot_test
    >>> from skcensor.schemes import ProgressiveTypeII
    >>> ax = plot_test([1.2, 1.9, 3.1], ProgressiveTypeII([2, 0, 3]), ax=Figure().subplots())
    >>> [text.get_text() for text in ax.texts]
    ['3', '2']
    """
    require_matplotlib()
    table, planned = _read(times, scheme)
    require_ages(table)
    ax = one_axes(ax)
    groups = sorted_groups(table)
    split = bool(groups) and table["group"].notna().all()
    parts = [table[_is_of(table, group)] for group in groups] if split else [table]
    withdrawals: list[tuple[float, float, float, str]] = []
    most = 0.0
    for k, part in enumerate(parts):
        style = look(k, k + split)
        time, failed, withdrawn, before = _course(part)
        most = max(most, before.max())
        _draw_units(ax, part, style, groups[k] if split else None)
        if split or not groups:
            _mark(ax, time, before - failed, failed > 0, "failures", marker="x", color=style.color)
        else:
            _mark_by_group(ax, table, groups, time, before - failed)
        after = before - failed - withdrawn
        _mark(ax, time, after, withdrawn > 0, "withdrawals", marker="v", color=INK, mfc="white")
        batches = np.column_stack([withdrawn, time, after])[withdrawn > 0]
        withdrawals += [(n, x, y, style.color if split else INK) for n, x, y in batches.tolist()]
    _name_markers(ax, table, by_group=bool(groups) and not split)

    low, high = whole_test(table)
    for name, at in planned:
        # A time far beyond the end would squeeze the test into a corner.
        reached = at <= low + 1.5 * (high - low)
        mark_time(ax, at, name, _DASHES[name], "" if reached else " (not reached)")
        high = max(high, at + 0.04 * (at - low)) if reached else high
    ax.set(xlim=(low, high + 0.03 * (high - low)), ylim=(-0.04 * most, 1.06 * most))
    ax.set(xlabel=time_label(table), ylabel="Units on test")
    ax.locator_params(axis="y", integer=True)
    plain_numbers(ax)
    if len(withdrawals) <= _MOST_COUNTS:
        _write_counts(ax, withdrawals)
    add_legend(ax)
    return ax


def _read(times: Any, scheme: Any) -> tuple[pd.DataFrame, list[tuple[str, float]]]:
    """Return the life table, and the times that the plan names."""
    if not isinstance(times, BaseEstimator):
        table, design = table_for(times, scheme, positive=False)
        if not len(table):
            raise DataError(
                "The record holds no units. For a test in which nothing failed, give the scheme "
                "too, as in plot_test([], TypeI(500, n_units=20))."
            )
        return table, _planned_times(design)
    model = fitted_model(times)
    if scheme is not None:
        raise ValueError("A fitted model brings its own scheme, so leave scheme out.")
    stress = [("Stress raised at", time) for time in change_times_of(model)]
    return model.table_, _planned_times(model._state().design) + stress


def _planned_times(design: Design | None) -> list[tuple[str, float]]:
    if design is None:
        return []
    times = [("Stop time", leaf.time) for leaf in leaves(design.stop) if isinstance(leaf, AtTime)]
    times.insert(0, ("Threshold", design.threshold))
    return [(name, time) for name, time in times if np.isfinite(time)]


def _is_of(table: pd.DataFrame, group: Any) -> Array:
    return (table["group"].isna() if group is None else table["group"] == group).to_numpy(bool)


def _course(table: pd.DataFrame) -> tuple[Array, Array, Array, Array]:
    """Return each time at which something happens, who failed and left, and who was there."""
    count, failed = table["count"].to_numpy(float), table["event"].to_numpy()
    entry_times = table["entry"].fillna(0).to_numpy() if "entry" in table else np.zeros(len(table))
    late = entry_times > 0
    time, place = np.unique(np.append(table["time"], entry_times[late]), return_inverse=True)
    failures = np.bincount(place[: len(table)], count * failed, len(time))
    withdrawals = np.bincount(place[: len(table)], count * ~failed, len(time))
    entered = count[~late].sum() + np.bincount(place[len(table) :], count[late], len(time)).cumsum()
    gone = failures + withdrawals
    return time, failures, withdrawals, entered - gone.cumsum() + gone


def _draw_units(ax: Axes, table: pd.DataFrame, style: Look, group: Any) -> None:
    time, failed, withdrawn, before = _course(table)
    at_start = table["count"][~(table["entry"] > 0)] if "entry" in table else table["count"]
    x = np.append(whole_test(table)[0], time)
    y = np.append(at_start.sum(), before - failed - withdrawn)
    # Both ends of every large step stay, whatever else is thinned out.
    large = np.flatnonzero(np.abs(np.diff(y)) > y.max() / _MOST_STEPS)
    keep = np.unique(np.concatenate([_sample(x, _MOST_STEPS), large, large + 1]))
    named: dict[str, Any] = {} if group is None else {"label": entry(group)}
    line = {"color": style.color, "ls": style.linestyle, "lw": 1.2, **named}
    ax.plot(x[keep], y[keep], drawstyle="steps-post", gid="units", **line)


def _sample(times: Array, most: int) -> Array:
    """Return the places of all the sorted times, or of about `most` that are evenly spread."""
    if len(times) <= most:
        return np.arange(len(times))
    return np.unique(np.searchsorted(times, np.linspace(times[0], times[-1], most)))


def _mark(ax: Axes, time: Array, units: Array, where: Array, gid: str, **style: Any) -> None:
    time, units = time[where], units[where]
    keep = _sample(time, _MOST_MARKERS if len(time) <= _MOST_MARKERS else 40)
    if len(keep):
        size, layer = (6, 3) if gid == "withdrawals" else (4.5, 4)
        ax.plot(time[keep], units[keep], ls="", ms=size, gid=gid, zorder=layer, **style)


def _mark_by_group(ax: Axes, table: pd.DataFrame, groups: list, time: Array, units: Array) -> None:
    for k, group in enumerate([*groups, None]):
        own = np.isin(time, table["time"][table["event"] & _is_of(table, group)])
        marker, color = ("x", INK) if group is None else (look(k).marker, look(k + 1).color)
        name = entry(f"Failed, {'group unknown' if group is None else group}")
        _mark(ax, time, units, own, "failures", marker=marker, color=color, label=name)


def _name_markers(ax: Axes, table: pd.DataFrame, by_group: bool) -> None:
    failures, withdrawals = table[table["event"]], table[~table["event"]]
    if len(failures) and not by_group:
        found = "lower" in table and table["lower"].notna().any()
        name = _key(ax, "Found failed" if found else "Failed", failures, "failures")
        ax.plot([], [], "x", ms=4.5, color=INK if "group" in table else look(0).color, label=name)
    if len(withdrawals):
        name = _key(ax, "Withdrawn", withdrawals, "withdrawals")
        ax.plot([], [], "v", ms=6, color=INK, mfc="white", label=name)


def _key(ax: Axes, name: str, rows: pd.DataFrame, gid: str) -> str:
    """Return a marker's name in the legend, with its units and whether some have no marker."""
    marked = sum(np.size(line.get_xdata()) for line in ax.lines if line.get_gid() == gid)
    units = int(rows["count"].sum())
    note = ", not all marked" if marked < rows["time"].nunique() else ""
    return f"{name} ({units:,} unit{'s' * (units > 1)}{note})"


def _write_counts(ax: Axes, withdrawals: list[tuple[float, float, float, str]]) -> None:
    """Write each count beside its triangle, the largest first, unless it would touch something."""
    corners = [(-4, -3, "right", "top"), (4, 4, "left", "bottom"), (-6, 0, "right", "center")]
    frame = ax.get_window_extent()
    for count, time, units, color in sorted(withdrawals, reverse=True):
        for dx, dy, ha, va in corners:
            style: dict[str, Any] = {"ha": ha, "va": va, "fontsize": "small", "color": color}
            text = ax.annotate(
                f"{count:,.0f}", (time, units), (dx, dy), textcoords="offset points", **style
            )
            box = text.get_window_extent()
            inside = frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)
            if inside and is_clear(ax, box.padded(1), but=text):
                break
            text.remove()
