"""Intervals by several methods, side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skcensor._typing import Array, Seed
from skcensor._validation import check_choice, check_level
from skcensor.estimators._internal import LifeTestModel
from skcensor.exceptions import EstimationError
from skcensor.inference._internal import BAYESIAN, BOOTSTRAPS, METHODS, RERUNNING
from skcensor.plotting._axes import panel_list, require_matplotlib
from skcensor.plotting._curves import LONG_TABLE, fitted_model, targets_of
from skcensor.plotting._style import INK, look, percent
from skcensor.plotting._ticks import category_axis, value_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_intervals(
    model: Any,
    quantities: Any = None,
    *,
    methods: Sequence[str] | str | None = None,
    level: float = 0.95,
    n_resamples: int = 2000,
    n_jobs: int | None = None,
    random_state: Seed = None,
    ax: Any = None,
) -> Array:
    """Draw intervals by several methods side by side, with a panel per quantity.

    A dot is the estimate. An arrow is a limit that the axis cannot show: an infinite one, or on a
    log scale one of 0 or less. A cross on a dotted line is a limit that the method did not find.

    Parameters
    ----------
    model : fitted estimator
    quantities : str, Quantity or list of them, optional
        By default, the parameters.
    methods : str or list of str, optional
        Methods of `conf_int`. By default all that apply to the fit; but on a table of more than
        2,000 rows, neither the conditional one nor any that would have to simulate.
    level, n_resamples, n_jobs, random_state
        As for `conf_int`.
    ax : matplotlib Axes or array of them, optional
        One for each quantity. A single Axes is divided up. By default, those of a new figure.

    Returns
    -------
    ndarray of matplotlib Axes
        One for each quantity.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skcensor import LifetimeModel
    >>> from skcensor.plotting import plot_intervals
    >>> model = LifetimeModel("weibull").fit([1.2, 1.9, 2.3, 3.1, 4.4])
    >>> axes = plot_intervals(model, methods=["wald", "profile"], ax=Figure().subplots(1, 2))
    >>> [ax.get_xlabel() for ax in axes]
    ['shape', 'scale']
    """
    require_matplotlib()
    model = fitted_model(model)
    targets = targets_of(quantities, model._state().structure)
    options = {"level": check_level(level), "n_resamples": n_resamples, "n_jobs": n_jobs}
    frames = _intervals(model, quantities, methods, {**options, "random_state": random_state})
    names = [frame["method"].iloc[0] for frame in frames]
    panels = panel_list(ax, len(targets), (3.3, 0.9 + 0.28 * max(len(frames), 3)))
    for k, (panel, target) in enumerate(zip(panels, targets, strict=True)):
        rows = np.array([frame[["estimate", "lower", "upper"]].iloc[k] for frame in frames], float)
        _draw(panel, rows, target.label, target.lower)
        category_axis(panel, names, f"{percent(level)} interval", panels[:k])
    return panels


def _intervals(
    model: LifeTestModel, quantities: Any, methods: Any, options: dict[str, Any]
) -> list[pd.DataFrame]:
    if methods is not None:
        asked = [methods] if isinstance(methods, str) else list(methods)
        if not asked:
            raise ValueError("methods is empty. Name a method, or leave it out to draw them all.")
        asked = [check_choice(method, "interval method", METHODS) for method in asked]
        return [model.conf_int(quantities, method=method, **options) for method in asked]
    left_out = {"auto"} | ({"chi-square"} - {model._state().method.interval})
    if len(model.table_) > LONG_TABLE:
        left_out |= {"conditional", *RERUNNING, *BOOTSTRAPS}
        left_out |= set(BAYESIAN if model._state().posterior is None else ())
    frames = []
    for method in (method for method in METHODS if method not in left_out):
        try:
            frames.append(model.conf_int(quantities, method=method, **options))
        except EstimationError:
            # The method does not apply. Every fit has one that does: Wald's, or the credible.
            continue
    return frames


def _draw(ax: Axes, rows: Array, label: str, floor: float) -> None:
    """Draw a row of (estimate, lower, upper) for each method."""
    # Limits at or past the edge of the range, such as Wald's below 0, do not rule out a log scale.
    low, high = value_axis(ax, "x", rows[rows > floor], label, include=rows)
    for y, (estimate, *limits) in enumerate(rows):
        centre = np.clip(estimate, low, high)
        for limit, edge, arrow in zip(limits, (low, high), "<>", strict=True):
            if np.isnan(limit):
                ax.plot([edge, centre], [y, y], ":x", color=INK, markevery=[0], clip_on=False)
            elif not low <= limit <= high:
                ax.plot(edge, y, arrow, color=look(0).color, clip_on=False, gid="open")
        ends = np.clip(np.where(np.isnan(limits), centre, limits), low, high)
        capped = [k for k in range(2) if ends[k] == limits[k]]
        bar: dict[str, Any] = {"marker": "|", "ms": 7, "mew": 1.5, "markevery": capped}
        ax.plot(ends, [y, y], color=look(0).color, lw=1.8, gid="interval", **bar)
    ax.plot(rows[:, 0], np.arange(len(rows)), "o", color=INK, ms=4.5, gid="estimates")
