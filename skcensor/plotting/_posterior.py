"""Posterior draws: how the sampler moved, and where the draws lie."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.bayes import Posterior
from skcensor.bayes._internal import credible_limits
from skcensor.plotting._axes import panel_grid, require_matplotlib
from skcensor.plotting._curves import fitted_model, targets_of
from skcensor.plotting._legend import add_shared_legend
from skcensor.plotting._style import GREY, INK, entry, look, percent
from skcensor.plotting._ticks import plain_numbers, value_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS, _LAGS = 4000, 30


def plot_posterior(
    posterior: Any,
    quantities: Any = None,
    *,
    kind: str = "equal-tail",
    level: float = 0.95,
    ax: Any = None,
) -> Array:
    """Draw the trace, the autocorrelation and the density of each quantity, in a row.

    The trace shows the chains end to end. Importance sampling has no chains, so its first two
    panels show the draws in order, and how much of the weight the heaviest of them carry.

    Parameters
    ----------
    posterior : Posterior or estimator with a Bayesian fit
    quantities : str, Quantity or list of them, optional
        By default, the parameters.
    kind, level
        Of the interval that is shaded, as for `Posterior.interval`.
    ax : matplotlib Axes or array of them, optional
        Three for each quantity. A single Axes is divided up. By default, those of a new figure.

    Returns
    -------
    ndarray of matplotlib Axes
        Of shape (quantities, 3).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skcensor import LifetimeModel
    >>> from skcensor.plotting import plot_posterior
    >>> model = LifetimeModel("weibull").fit([1.2, 1.9, 2.3, 3.1, 4.4])
    >>> posterior = model.sample_posterior(random_state=0)
    >>> plot_posterior(posterior, ax=Figure().subplots(2, 3)).shape
    (2, 3)
    """
    require_matplotlib()
    posterior = _posterior_of(posterior)
    targets = targets_of(quantities, posterior._structure)
    draws = [posterior._evaluate(target) for target in targets]
    for target, x in zip(targets, draws, strict=True):
        if np.isnan(x).any() or not np.isfinite(x).any():
            raise ValueError(
                f"{target.label} is undefined or infinite at {(~np.isfinite(x)).sum():,} of "
                f"{len(x):,} draws, so it has no density. Ask for the other quantities by name."
            )
    intervals = posterior.interval(quantities, kind=kind, level=level).to_numpy()
    name = f"{percent(level)} {'HPD' if kind == 'hpd' else kind} interval"
    weights = posterior.weights
    panels = panel_grid(ax, len(targets), 3, (3.0, 2.1 if len(targets) > 1 else 2.5))
    for row, target, x, limits in zip(panels, targets, draws, intervals, strict=True):
        chains = posterior._diagnostics.by_chain(x)
        _draw_trace(row[0], chains, target.label, weighted=weights is not None)
        if weights is None:
            _draw_autocorrelation(row[1], chains, log=row[0].get_yscale() == "log")
        else:
            _draw_weights(row[1], weights)
        _draw_density(row[2], x, weights, target.label, limits, name)
    add_shared_legend(panels, own_figure=ax is None)
    return panels


def _posterior_of(source: Any) -> Posterior:
    if isinstance(source, Posterior):
        return source
    posterior = fitted_model(source)._state().posterior
    if posterior is None:
        raise ValueError(
            "This model was fitted by maximum likelihood, so it holds no draws. Pass "
            "model.sample_posterior(), or fit with a prior or " + advise("method", "bayes") + "."
        )
    return posterior


def _draw_trace(ax: Axes, chains: Array, label: str, weighted: bool) -> None:
    n_chains, length = chains.shape
    shown = np.arange(0, length, -(-chains.size // _MOST_POINTS))
    for k, chain in enumerate(chains):
        style: dict[str, Any] = {"ls": "", "marker": ".", "ms": 1} if weighted else {"lw": 0.4}
        color = look(5 * (k % 2)).color
        ax.plot(k * length + shown + 1, chain[shown], color=color, gid="trace", **style)
    value_axis(ax, "y", chains, label)
    what = " (before weighting)" if weighted else f" ({n_chains} chains)" if n_chains > 1 else ""
    ax.set(xlim=(0, chains.size), xlabel=f"Draw{what}")
    plain_numbers(ax)


def _draw_autocorrelation(ax: Axes, chains: Array, log: bool) -> None:
    # Among draws that span decades a few huge ones would hide any correlation.
    chains = np.log(chains) if log else chains
    length, finite = chains.shape[1], chains[np.isfinite(chains)]
    chains = np.clip(chains, finite.min(), finite.max()) / (np.abs(finite).max() or 1.0)
    # About the mean of all the chains, so that one which stands apart shows as correlation.
    offsets = chains - chains.mean()
    lags = np.arange(min(_LAGS + 1, length))
    sums = np.array([np.vdot(offsets[:, lag:], offsets[:, : length - lag]) for lag in lags])
    correlation = sums / sums[0] if np.ptp(chains) else np.ones(len(lags))
    ax.axhline(0, color=GREY, lw=0.8)
    ax.vlines(lags, 0, correlation, color=look(0).color, lw=2, gid="autocorrelation")
    ax.set(xlabel="Lag (log of draws)" if log else "Lag", ylabel="Autocorrelation")
    ax.set_ylim(min(correlation.min(), 0) - 0.08, 1.05)
    ax.locator_params(axis="x", integer=True)


def _draw_weights(ax: Axes, weights: Array) -> None:
    carried = np.append(0, np.cumsum(np.sort(weights)[::-1]))
    shown = np.unique(np.geomspace(1, len(carried), 400).round().astype(int)) - 1
    ax.plot([0, 100], [0, 100], color=GREY, lw=0.8, ls=":")
    ax.plot(100 * shown / len(weights), 100 * carried[shown], color=look(0).color, gid="weights")
    ax.set(xlabel="Heaviest draws (percent)", ylabel="Weight (percent)")


def _draw_density(
    ax: Axes, x: Array, weights: Array | None, label: str, limits: Array, name: str
) -> None:
    low, median, high = credible_limits(x, weights, [0.002, 0.5, 0.998])
    finite = x[np.isfinite(x)]
    ends = np.clip([min(low, limits[0]), max(high, limits[1])], finite.min(), finite.max())
    view = value_axis(ax, "x", ends, label)
    is_log = ax.get_xscale() == "log"
    n_bins = int(np.clip(np.sqrt(len(x)) / 2, 5, 50))
    first, last = ends if ends[1] - ends[0] > 1e-12 * abs(ends[1]) else view
    edges = (np.geomspace if is_log else np.linspace)(first, last, n_bins + 1)
    shares = np.histogram(x, edges, weights=weights)[0] / (len(x) if weights is None else 1)
    # On a log scale, the density of the logarithm, so that areas still show probability.
    density = shares / np.diff(np.log10(edges) if is_log else edges)
    ax.stairs(density, edges, color=look(0).color, lw=1.3, gid="density", zorder=2)
    cut = np.clip(edges, *limits)
    ax.stairs(density, cut, fill=True, color=look(0).color, alpha=0.25, lw=0, label=entry(name))
    ax.axvline(median, color=INK, lw=1, ls="--", label="Median", gid="median")
    ax.set(ylabel="Density per decade" if is_log else "Density", ylim=(0, 1.06 * density.max()))
