"""A warranty chart's past returns, the fit to them and the forecast."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from skcensor._typing import Array
from skcensor.plotting._axes import one_axes, require_matplotlib
from skcensor.plotting._curves import fitted_model
from skcensor.plotting._legend import add_legend
from skcensor.plotting._style import GREY, entry, literal, look, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_returns(
    model: Any,
    periods: int = 12,
    *,
    warranty: float | None = None,
    shipments: Any = None,
    level: float = 0.95,
    ax: Axes | None = None,
    **units: Any,
) -> Axes:
    """Draw the returns in each period: those seen, the fit to them, and the forecast.

    The past is drawn only if the model was fitted to a warranty chart.

    Parameters
    ----------
    model : fitted model
    periods, warranty, shipments, level, **units
        As for `predict_returns`, whose `ages`, `group` and `at` are the `units`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import pandas as pd
    >>> from matplotlib.figure import Figure
    >>> from skcensor import LifetimeModel
    >>> from skcensor.plotting import plot_returns
    >>> from skcensor.table import warranty_table
    >>> returns = pd.DataFrame({"Jul": [3, None], "Aug": [3, 2]}, index=["Jun", "Jul"])
    >>> model = LifetimeModel("exponential").fit(warranty_table([100, 140], returns))
    >>> plot_returns(model, 3, ax=Figure().subplots()).get_xlabel()
    'Months after Aug'
    """
    require_matplotlib()
    from matplotlib.ticker import MaxNLocator

    model = fitted_model(model)
    asked = {"warranty": warranty, "shipments": shipments, "level": level, **units}
    forecast, chart = model.predict_returns(periods, **asked), model.table_.attrs.get("chart")
    ax, causes = one_axes(ax), model._state().structure.causes
    color, coming = look(len(causes)).color, forecast.index.to_numpy()
    if chart is not None and not units:
        past = np.arange(1 - len(chart["returns"]), 1)
        ax.bar(past, chart["returns"], color="#c4c4c4", label="Returned")
        ax.plot(past, _fitted(model, chart), color=color, label="Fit")
        ax.axvline(0.5, color=GREY, lw=1, ls=":")
    # Each period's limits span its whole width.
    edges = np.add.outer(coming, [-0.5, 0.5]).ravel()
    lower, upper = (forecast[name].to_numpy().repeat(2) for name in ("lower", "upper"))
    ax.plot(coming, forecast["expected"], "o--", ms=3, color=color, label="Forecast")
    band = f"{percent(level)} limits"
    ax.fill_between(edges, lower, upper, color=color, alpha=0.18, lw=0, label=band)
    for k, cause in enumerate(causes):
        if (own := forecast.get(f"expected[{cause}]")) is not None:
            ax.plot(coming, own, **look(k)._asdict(), ms=3, lw=1, label=entry(cause))
    unit = str(model.table_.attrs.get("unit") or "periods").capitalize()
    since = "from now" if chart is None else f"after {chart['last']}"
    ax.set(xlabel=literal(f"{unit} {since}"), ylabel="Returns in the period", ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 3, 6, 10]))
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    add_legend(ax)
    return ax


def _fitted(model: Any, chart: dict[str, Any]) -> Array:
    """Return the returns that the fit expects in each past period, from the shipments alone."""
    # Period t expects the sum over k of shipped[t - k] * (S(end of k - 1) - S(end of k)).
    size = len(chart["shipped"])
    ends = np.arange(size) + (0.0 if model.table_.attrs.get("rounded") is False else 0.5)
    ends[0] *= chart["own_period"]
    survival = model.predict_survival(np.minimum(ends, chart["warranty"] or np.inf))
    return np.convolve(chart["shipped"], -np.diff(survival, prepend=1))[:size]
