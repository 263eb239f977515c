"""The axes to draw on. Only here is pyplot imported, and only when no axes are given."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from skcensor._typing import Array
from skcensor.plotting._style import OWN_FIGURE

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def require_matplotlib() -> None:
    """Say how to get matplotlib, before any long computation."""
    try:
        import matplotlib.axes  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib, which comes with the plot extra: pip install 'skcensor[plot]'"
        ) from error


def one_axes(ax: Any, size: tuple[float, float] = (6.0, 4.0)) -> Axes:
    """Return the user's axes, or new ones in a figure of this size in inches."""
    return panel_grid(ax, 1, 1, size)[0, 0]


def panel_grid(ax: Any, n_rows: int, n_columns: int, size: tuple[float, float]) -> Array:
    """Return (n_rows, n_columns) axes: new, the user's, or a single one of theirs divided up."""
    return _panels(ax, n_rows * n_columns, n_columns, size).reshape(n_rows, n_columns)


def panel_list(ax: Any, count: int, size: tuple[float, float]) -> Array:
    """Return `count` axes in a flat array. New ones stand in rows of up to three."""
    return _panels(ax, count, 2 if count == 4 else min(count, 3), size)


def _panels(ax: Any, count: int, n_columns: int, size: tuple[float, float]) -> Array:
    from matplotlib.axes import Axes

    n_rows = math.ceil(count / n_columns)
    if ax is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(size[0] * n_columns, size[1] * n_rows))
        figure.set_gid(OWN_FIGURE)
        figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.06)
        made = [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(count)]
        for panel in made:
            panel.spines[["top", "right"]].set_visible(False)
        return np.array(made, dtype=object)
    given = np.array(ax, dtype=object).ravel()
    if not all(isinstance(panel, Axes) for panel in given):
        raise TypeError(
            f"ax must be matplotlib Axes, or an array of them; got {type(ax).__name__}. "
            "Make them with: figure, ax = plt.subplots()"
        )
    if len(given) == count:
        return given
    if len(given) == 1 and given[0].get_subplotspec() is not None:
        return _divide(given[0], count, n_rows, n_columns)
    raise ValueError(
        f"This plot has {count} panel{'s' * (count > 1)}, and ax holds {len(given)}. Make them "
        f"with plt.subplots({n_rows}, {n_columns}) and pass {count}, or leave ax out."
    )


def _divide(ax: Any, count: int, n_rows: int, n_columns: int) -> Array:
    """Shrink `ax` to the first cell of a grid in its own place, and fill the other cells."""
    gap = None if ax.figure.get_layout_engine() else 0.6
    grid = ax.get_subplotspec().subgridspec(n_rows, n_columns, wspace=gap, hspace=gap)
    ax.set_subplotspec(grid[0])
    return np.array([ax, *(ax.figure.add_subplot(grid[k]) for k in range(1, count))], dtype=object)
