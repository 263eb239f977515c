"""The results of a simulation study, scheme by scheme."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skcensor._typing import Array
from skcensor._validation import check_choice
from skcensor.plotting._axes import panel_grid, require_matplotlib
from skcensor.plotting._legend import add_column_legend
from skcensor.plotting._style import FAINT, GREY, INK, entry, look, wrapped
from skcensor.plotting._ticks import category_axis, value_axis
from skcensor.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each measure's frame, the column that names its series, and its axis label.
_MEASURES = {
    "coverage": ("intervals", "method", "Coverage"),
    "length": ("intervals", "method", "Mean length"),
    "mse": ("estimates", "estimator", "MSE"),
    "bias": ("estimates", "estimator", "Bias"),
    "risk": ("estimates", "estimator", "Risk"),
}


def plot_study(
    study: Study, quantities: Any = None, *, measures: Any = None, ax: Any = None
) -> Array:
    """Draw the coverage and the mean squared error under each scheme of a study.

    A row of panels is a quantity, and a column is a measure. Bars reach two Monte Carlo standard
    errors to each side. A hollow marker is a figure that leaves out some replicates, and an arrow
    is one that is infinite, or too large for the axis.

    Parameters
    ----------
    study : Study
        From `monte_carlo`.
    quantities : str or list of str, optional
        Labels from the study's `quantity` column, such as "survival(2)". By default all.
    measures : str or list of str, optional
        From "coverage", "length", "mse", "bias" and "risk". By default the coverage, if the study
        has intervals, and the MSE.
    ax : matplotlib Axes or array of them, optional
        One for each panel. A single Axes is divided up. By default, those of a new figure.

    Returns
    -------
    ndarray of matplotlib Axes
        Of shape (quantities, measures).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skcensor.plotting import plot_study
    >>> from skcensor.schemes import TypeII
    >>> from skcensor.study import monte_carlo
    >>> schemes = {"10 of 20": TypeII(10, n_units=20), "15 of 20": TypeII(15, n_units=20)}
    >>> study = monte_carlo("exponential", {"scale": 2}, schemes, random_state=0)
    >>> [ax.get_xlabel() for ax in plot_study(study, ax=Figure().subplots(1, 2))[0]]
    ['Coverage for scale', 'MSE for scale']
    """
    require_matplotlib()
    if not isinstance(study, Study):
        raise TypeError(
            f"The first argument must be the result of monte_carlo; got {type(study).__name__}."
        )
    frames = {name: _by_case(getattr(study, kind)) for name, (kind, _, _) in _MEASURES.items()}
    known = [name for name, frame in frames.items() if len(frame)]
    measures = _chosen(measures, "measure", known, [m for m in ("coverage", "mse") if m in known])
    labels = _distinct(x for measure in measures for x in frames[measure]["quantity"])
    quantities = _chosen(quantities, "quantity", labels, labels)
    schemes = _distinct(x for measure in measures for x in frames[measure]["scheme"])
    series = {measure: _series(frames[measure], measure) for measure in measures}
    # A series looks the same in every panel, and no two look alike.
    order = _distinct(key for measure in measures for key in series[measure])

    most_series = max(map(len, series.values()))
    most_lines = max(wrapped(name).count("\n") + 1 for name in schemes)
    height = 0.9 + len(schemes) * max(0.12 * most_series + 0.1, 0.19 * most_lines + 0.1)
    size = (3.6 if len(measures) > 1 else 5.0, max(height, 1.6) + 0.6 / len(quantities))
    panels = panel_grid(ax, len(quantities), len(measures), size)
    for (i, j), panel in np.ndenumerate(panels):
        measure, quantity = measures[j], quantities[i]
        reference = {"coverage": study.level, "bias": 0.0}.get(measure)
        rows = {key: part[part["quantity"] == quantity] for key, part in series[measure].items()}
        _draw(panel, rows, measure, quantity, schemes, order, reference)
        category_axis(
            panel,
            schemes,
            "Truth: scheme" if "truth_name" in study.estimates else "Scheme",
            panels[i, :j],
        )
    for column in panels.T:
        add_column_legend(column)
    return panels


def _by_case(frame: pd.DataFrame) -> pd.DataFrame:
    """With several truths, each has its own line for every scheme."""
    if "truth_name" not in frame:
        return frame
    pairs = zip(frame["truth_name"], frame["scheme"], strict=True)
    return frame.assign(scheme=[f"{truth}: {scheme}" for truth, scheme in pairs])


def _distinct(items: Any) -> list[Any]:
    return list(dict.fromkeys(items))


def _chosen(asked: Any, name: str, known: list[str], default: list[str]) -> list[str]:
    if asked is not None:
        asked = list(asked) if isinstance(asked, list | tuple | np.ndarray) else [asked]
    chosen = [check_choice(x, name, known) for x in (default if asked is None else asked)]
    if not chosen:
        raise ValueError(f"There is no {name} to draw. Choose from: {', '.join(known)}.")
    return chosen


def _series(frame: pd.DataFrame, measure: str) -> dict[str, pd.DataFrame]:
    """Split the rows by their name in the legend, which says the model if there are several."""
    names = list(frame[_MEASURES[measure][1]])
    if len(set(frame["model"])) > 1:
        names = [f"{model}: {name}" for model, name in zip(frame["model"], names, strict=True)]
    return {name: frame[[name == other for other in names]] for name in _distinct(names)}


def _draw(
    ax: Axes,
    series: dict[str, pd.DataFrame],
    measure: str,
    quantity: str,
    schemes: list[Any],
    order: list[str],
    reference: float | None,
) -> None:
    every = pd.concat(series.values())
    values, errors = every[measure].to_numpy(float), 2 * every[f"{measure}_se"].to_numpy(float)
    with np.errstate(invalid="ignore"):
        reach = np.concatenate([values, values - errors, values + errors])
    if reference is None:
        reach, centres = np.maximum(reach, 0), values
    else:
        reach, centres = np.append(reach, reference), np.empty(0)
        name = f"Level {reference:g}" if measure == "coverage" else None
        ax.axvline(reference, color=GREY, lw=1, ls=":", label=name, gid="reference")
    label = f"{_MEASURES[measure][2]} for {quantity}"
    low, high = value_axis(ax, "x", centres, label, include=reach)
    ax.hlines(np.arange(1, len(schemes)) - 0.5, low, high, color=FAINT, lw=0.8)

    for k, (name, rows) in enumerate(series.items()):
        color, _, marker = look(order.index(name))
        x, error = rows[measure].to_numpy(float), 2 * rows[f"{measure}_se"].to_numpy(float)
        offset = 0.8 * ((k + 0.5) / len(series) - 0.5)
        y = np.array([schemes.index(scheme) for scheme in rows["scheme"]]) + offset
        finite, endless = np.isfinite(x), x > high
        bars = np.clip([x[finite] - error[finite], x[finite] + error[finite]], low, high)
        ax.hlines(y[finite], *bars, color=color, lw=1.1, gid="errors")
        style: dict[str, Any] = {"ls": "", "color": color, "ms": 4.5}
        ax.plot(x, y, marker=marker, label=entry(name), gid="figures", **style)
        # Unbounded intervals do count in the coverage.
        lost = rows["n_failed"] + rows["n_infinite"] * (measure != "coverage")
        if (partial := finite & (lost > 0).to_numpy()).any():
            ax.plot(x[partial], y[partial], marker=marker, mfc="white", gid="partial", **style)
        if endless.any():
            ax.plot(np.full(endless.sum(), high), y[endless], marker=">", clip_on=False, **style)
    if any(line.get_gid() == "partial" for line in ax.lines):
        ax.plot([], [], "o", ms=4.5, color=INK, mfc="white", label="Replicates left out")
