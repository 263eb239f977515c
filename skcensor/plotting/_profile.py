"""Profile log-likelihoods."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtri

from skcensor._typing import Array
from skcensor._validation import check_level, warn
from skcensor.exceptions import FitWarning
from skcensor.inference._internal import trace_profile, wald_limits
from skcensor.plotting._axes import panel_list, require_matplotlib
from skcensor.plotting._curves import fitted_model, targets_of
from skcensor.plotting._legend import add_shared_legend
from skcensor.plotting._style import GREY, INK, entry, look, percent
from skcensor.plotting._ticks import value_axis
from skcensor.quantities._internal import Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The signed roots at which the profile is found, as multiples of the one at the cut-off. A
# quantity is nearly linear in its root, so these few give a smooth curve.
_ROOTS = np.arange(-11, 12) / 8


def plot_profile(
    model: Any, quantities: Any = None, *, level: float = 0.95, ax: Any = None
) -> Array:
    """Draw the profile log-likelihood of each quantity, less its maximum.

    The profile interval is where the curve lies above the cut-off. The dashed parabola is what the
    Wald interval takes the curve to be. A side that never falls to the cut-off ends in an arrow.
    After a Bayesian fit this is still the likelihood, with no prior.

    Parameters
    ----------
    model : fitted estimator
    quantities : str, Quantity or list of them, optional
        By default, the parameters.
    level : float, default 0.95
    ax : matplotlib Axes or array of them, optional
        One for each quantity. A single Axes is divided up. By default, those of a new figure.

    Returns
    -------
    ndarray of matplotlib Axes
        One for each quantity.

    Raises
    ------
    EstimationError
        If the likelihood has no maximum, as in a test with no failures.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skcensor import LifetimeModel
    >>> from skcensor.plotting import plot_profile
    >>> model = LifetimeModel("weibull").fit([1.2, 1.9, 2.3, 3.1, 4.4])
    >>> [ax.get_xlabel() for ax in plot_profile(model, ax=Figure().subplots(1, 2))]
    ['shape', 'scale']
    """
    require_matplotlib()
    fit = fitted_model(model)._state().maximum_likelihood()
    targets = targets_of(quantities, fit.structure)
    tail = (1 + check_level(level)) / 2
    with np.errstate(all="ignore"):
        profiles = trace_profile(fit, targets, ndtri(tail) * _ROOTS)[0]
        walds = wald_limits(fit, targets, np.array([0.5, tail]))[0]
    for target, profile in zip(targets, profiles, strict=True):
        _check(target, profile)
    panels = panel_list(ax, len(targets), (3.4, 3.0) if len(targets) > 1 else (5.0, 3.5))
    for panel, target, profile, wald in zip(panels, targets, profiles, walds, strict=True):
        _draw(panel, target, profile, wald, level)
    add_shared_legend(panels, own_figure=ax is None)
    return panels


def _found(target: Target, profile: Array) -> Array:
    return (profile > target.lower) & (profile < target.upper)


def _check(target: Target, profile: Array) -> None:
    if target.is_constant or len(np.unique(profile[_found(target, profile)])) < 2:
        raise ValueError(
            f"{target.label} has no profile: it is fixed, infinite or not smooth at the estimate. "
            "Ask for the other quantities by name."
        )
    if np.isnan(profile).any():
        warn(
            f"The search lost the profile of {target.label} in places, so the curve is not whole. "
            "That happens where the likelihood is very flat or has several peaks.",
            FitWarning,
        )


def _draw(ax: Axes, target: Target, profile: Array, wald: Array, level: float) -> None:
    cut_off = -(ndtri((1 + level) / 2) ** 2) / 2
    found = _found(target, profile)
    roots, values = _ROOTS[found], profile[found]
    fine = np.union1d(np.linspace(roots[0], roots[-1], 161), roots)
    curve = target.link.from_line(PchipInterpolator(roots, target.link.to_line(values))(fine))
    curve = np.where(np.interp(fine, _ROOTS, found) < 1, np.nan, curve)
    blue, orange = look(0), look(1)
    ax.plot(curve, cut_off * fine**2, color=blue.color, lw=1.8, label="Profile", gid="profile")

    # Past the cut-off a flat profile can run on for many decades.
    low, high = value_axis(ax, "x", _within_reach(roots, values), target.label)
    x = np.geomspace(low, high, 200) if ax.get_xscale() == "log" else np.linspace(low, high, 200)
    with np.errstate(all="ignore"):
        parabola = np.maximum(cut_off * ((x - wald[0]) / (wald[1] - wald[0])) ** 2, 100 * cut_off)
    dashed: dict[str, Any] = {"color": orange.color, "ls": orange.linestyle, "lw": 1.1}
    ax.plot(x, parabola, label="Wald", gid="wald", **dashed)
    ax.axhline(cut_off, color=GREY, lw=1, ls=":", label=entry(f"{percent(level)} cut-off"))
    limits = values[np.abs(roots) == 1]
    ax.plot(limits, np.full(len(limits), cut_off), "o", color=INK, ms=4.5, gid="limits")
    for side, end, arrow in ((-1, 0, "<"), (1, -1, ">")):
        if profile[side == _ROOTS] in (target.lower, target.upper):
            style: dict[str, Any] = {"color": blue.color, "label": "No limit", "gid": "open"}
            ax.plot(values[end], cut_off * roots[end] ** 2, arrow, **style)
    ax.set_ylim(cut_off * _ROOTS[-1] ** 2, -0.08 * cut_off)
    ax.set_ylabel("Relative log-likelihood")


def _within_reach(roots: Array, values: Array) -> Array:
    """Return the values up to the cut-off, and those beyond it that do not dwarf them."""
    inner = values[np.abs(roots) <= 1]
    reach = 2 * np.ptp(inner)
    return values[(values >= inner.min() - reach) & (values <= inner.max() + reach)]
