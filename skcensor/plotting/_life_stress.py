"""Life against stress, and the residuals of a fit with covariates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Array, Seed
from skcensor._validation import check_choice, check_level, warn
from skcensor.estimators._internal import Effort, LifeTestModel
from skcensor.exceptions import SkcensorWarning
from skcensor.families import LocationScaleFamily, Weibull
from skcensor.likelihoods._internal import (
    Condition,
    Covariate,
    Covariates,
    Distribution,
    describe_settings,
)
from skcensor.plotting._axes import one_axes, panel_grid, require_matplotlib
from skcensor.plotting._captions import b_name
from skcensor.plotting._curves import Curve, fitted_model
from skcensor.plotting._empirical import empirical_steps
from skcensor.plotting._legend import add_legend, add_shared_legend
from skcensor.plotting._probability import percent_axis
from skcensor.plotting._style import FAINT, GREY, INK, entry, literal, look, percent, time_label
from skcensor.plotting._ticks import log_axis
from skcensor.quantities import Quantile
from skcensor.quantities._internal import check_points
from skcensor.table._internal import build_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE_POINTS, _MOST_TICKS = 15, 8


def plot_life_stress(
    model: Any,
    covariate: str | None = None,
    *,
    quantiles: Any = (0.1, 0.5, 0.9),
    at: Mapping[str, Any] | None = None,
    level: float | None = 0.95,
    method: str = "auto",
    n_resamples: int = 2000,
    random_state: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw life against one stress, on the axis that makes its relation straight.

    The lines run from the levels of the test to normal use. Units that differed in another
    covariate are moved, by the fit, to the value that the lines hold it at.

    Parameters
    ----------
    model : RegressionModel, or StepStressModel with `stresses`
    covariate : str, optional
        By default the first that is not categorical.
    quantiles : float or list of float, default (0.1, 0.5, 0.9)
        The shares failed that get a line. The first gets the band.
    at : dict, optional
        Where to hold the other covariates. By default in normal use, or at their medians.
    level, method, n_resamples, random_state, ax
        As for `plot_survival`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skcensor import RegressionModel
    >>> from skcensor.datasets import load_class_b_insulation
    >>> from skcensor.plotting import plot_life_stress
    >>> model = RegressionModel("lognormal", {"temperature_c": "arrhenius-celsius"}, use=130)
    >>> model = model.fit(load_class_b_insulation().table)
    >>> plot_life_stress(model, level=None, ax=Figure().subplots()).get_xlabel()
    'temperature_c (Arrhenius scale)'
    """
    require_matplotlib()
    model, effort = fitted_model(model), Effort(n_resamples, random_state=random_state)
    covariates = _covariates_of(model)
    stress, shares = _stress_of(covariates, covariate), check_points(quantiles, "p", True).ravel()
    if not len(shares) or ((shares == 0) | (shares == 1)).any():
        raise ValueError(f"quantiles must lie between 0 and 1; got {quantiles!r}.")
    if stress.name in dict(at or {}):
        warn(
            f"{stress.name} runs along the axis, so its value in at is not used. Leave it out, or "
            "name another covariate for the axis.",
            SkcensorWarning,
        )
    held = dict(covariates.typical()) | dict(at or {})
    tested = np.unique(covariates.reached[stress.name])
    marked = np.union1d(tested, [] if stress.use is None else [stress.use])
    grid = _grid(stress, marked)
    settings = {**held, stress.name: grid}
    lives = model.predict_quantile(shares, at=settings).to_numpy()
    band, is_positive = None, model._state().structure.family.positive
    if level is not None:
        curve = Curve(model, "", Condition(at=settings))
        band = curve.band(Quantile, shares[:1], check_level(level), method, effort)

    ax = one_axes(ax, (6.0, 4.5))
    for k, (share, life) in enumerate(zip(shares, lives, strict=True)):
        name, style = "Median" if share == 0.5 else b_name(share), look(k)
        ax.plot(grid, life, color=style.color, ls=style.linestyle, lw=1.8, label=name, gid="fit")
    if band is not None:
        name = f"{percent(level or 0)} band ({band[1]})"
        ax.fill_between(grid, *band[0].T, color=look(0).color, alpha=0.2, lw=0, label=entry(name))
    others = {name: value for name, value in held.items() if name != stress.name}
    shown = [lives.ravel()]
    if band is not None:
        # The band matters most in normal use, but it must not squeeze the lines.
        shown.append(band[0].ravel().clip(lives.min() / 3, lives.max() * 3))
    if stress.name in model.table_:
        shown.append(_draw_units(ax, model, stress.name, others))
    if stress.use is not None:
        ax.axvline(stress.use, color=GREY, lw=1, ls=":", label="Normal use", zorder=1)
    _stress_axis(ax, stress, marked, grid)
    _life_axis(ax, np.concatenate(shown), is_positive)
    where = f" at {describe_settings(others.items())}" if 0 < len(others) < 3 else ""
    ax.set(ylabel=time_label(model.table_) + literal(where))
    ax.grid(color=FAINT, lw=0.6)
    ax.set_axisbelow(True)
    add_legend(ax)
    return ax


def plot_residuals(model: Any, covariate: str | None = None, *, ax: Any = None) -> Array:
    """Draw a regression's residuals on probability paper, and against a covariate.

    A residual is a unit's time as the family's standard variable, such as (log t - mu) / sigma
    with its own mu. For a family that has none, it is the log of the cumulative hazard. If the
    model is right, the failures follow the line on the left, and show no trend or change of spread
    on the right. A suspension's true residual lies above its triangle.

    Parameters
    ----------
    model : RegressionModel
    covariate : str, optional
        By default the only covariate, or with several the fitted median life.
    ax : two matplotlib Axes, optional

    Returns
    -------
    ndarray of two matplotlib Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skcensor import RegressionModel
    >>> from skcensor.datasets import load_glass_capacitors
    >>> from skcensor.plotting import plot_residuals
    >>> model = RegressionModel("weibull", {"temperature_c": "linear", "voltage_v": "log"})
    >>> model = model.fit(load_glass_capacitors().table)
    >>> plot_residuals(model, ax=Figure().subplots(1, 2))[1].get_xlabel()
    'Fitted median life'
    """
    require_matplotlib()
    model = fitted_model(model)
    covariates, table, family = _covariates_of(model), model.table_, model._state().structure.family
    if not has_residuals(model):
        raise ValueError("In a step-stress test all units share one life. Use plot_probability.")
    if covariate is None and len(covariates.names) == 1:
        covariate = covariates.names[0]
    against = None if covariate is None else check_choice(covariate, "covariate", covariates.names)
    standard = (family if isinstance(family, LocationScaleFamily) else Weibull).standard

    def height(survival: Array) -> Array:
        return standard.inverse_cumulative_hazard(-np.log(np.clip(survival, 1e-300, 1 - 1e-16)))

    life, event = _lives_of_rows(model, {}), table["event"].to_numpy()
    hazards = {name: _hazards(life, table, name) for name in ("time", "lower", "entry")}
    hazard = np.clip(hazards.pop("time"), 1e-300, 700)
    steps = empirical_steps(build_table(hazard, event, table["count"].to_numpy(), hazards))
    steps = steps.scaled(float(np.exp(-steps.start))).thinned()
    survival = np.where(steps.left == steps.right, (steps.before + steps.after) / 2, steps.after)
    x = standard.inverse_cumulative_hazard(steps.right[survival > 0])
    y, residuals = height(survival[survival > 0]), standard.inverse_cumulative_hazard(hazard)

    is_new, (left, right) = ax is None, panel_grid(ax, 1, 2, (4.4, 4.0))[0]
    ends = np.array([min([-1, *x, *y]), max([0, *x, *y])])
    left.plot(ends, ends, color=look(0).color, lw=1.8, label="Model", gid="fit")
    left.plot(x, y, gid="points", **_marks(True, len(x)))
    percent_axis(left, height, ends)
    left.set(xlabel="Standardised residual", ylabel="Percent failed")
    right.axhline(float(height(np.array(0.5))), color=look(0).color, lw=1.8)
    places = _places(right, model, against, life)
    for failed in (True, False):
        # A unit that left before its threshold has no residual.
        own = (event == failed) & (hazard > 1e-300)
        right.plot(places[own], residuals[own], **_marks(failed, len(event), own.any()))
    right.set(ylabel="Standardised residual")
    for panel in (left, right):
        panel.grid(color=FAINT, lw=0.6)
        panel.set_axisbelow(True)
    add_shared_legend(np.array([left, right]), is_new)
    return np.array([left, right])


def has_stress(model: LifeTestModel) -> bool:
    """Whether `plot_life_stress` can draw this model."""
    covariates = model._state().structure.covariates
    return covariates is not None and not all(c.levels for c in covariates.each)


def has_residuals(model: LifeTestModel) -> bool:
    """Whether `plot_residuals` can draw this model."""
    return model._state().structure.has_own_covariates


def _covariates_of(model: LifeTestModel) -> Covariates:
    if (covariates := model._state().structure.covariates) is None:
        raise ValueError(
            "This plot needs a model with "
            + advise("covariates")
            + " or "
            + advise("stresses")
            + "."
        )
    return covariates


def _stress_of(covariates: Covariates, name: str | None) -> Covariate:
    numeric = {c.name: c for c in covariates.each if not c.levels}
    if not numeric:
        raise ValueError(
            "Every covariate is categorical, so none has an axis. Use plot_probability."
        )
    name = next(iter(numeric)) if name is None else name
    return numeric[check_choice(name, "numerical covariate", numeric)]


def _grid(stress: Covariate, marked: Array) -> Array:
    """Return stresses a little past the marked ones, that the relation allows."""
    low, high = marked[0], marked[-1]
    margin = 0.06 * (high - low or abs(high) or 1.0)
    if stress.relation == "linear":
        return np.linspace(low - margin, high + margin, _LINE_POINTS)
    if low < stress.zero < high:
        raise ValueError(f"{stress.name} has both signs, so it has no reciprocal axis.")
    ends = np.array([low, high]) - stress.zero
    spread = (ends[1] / ends[0]) ** 0.06 if high > low else 1.06
    return np.sort(stress.zero + np.geomspace(ends[0] / spread, ends[1] * spread, _LINE_POINTS))


def _stress_axis(ax: Axes, stress: Covariate, marked: Array, span: Array) -> None:
    """Make the relation straight, with the stress rising to the right and ticks at its levels."""
    from matplotlib import ticker

    law, zero = stress.relation.split("-")[0], stress.zero
    ax.set_xlim(span[0], span[-1])
    if law == "log":
        ax.set_xscale("log")
    elif law != "linear":

        @np.errstate(divide="ignore")
        def reciprocal(x: Array) -> Array:
            return -1 / x

        ax.set_xscale(
            "function", functions=(lambda x: reciprocal(x - zero), lambda x: reciprocal(x) + zero)
        )
    if len(marked) > _MOST_TICKS:
        marked = np.array(ticker.MaxNLocator(6).tick_values(span[0], span[-1]))
        marked = marked[(span[0] <= marked) & (marked <= span[-1])]
    places = ax.xaxis.get_transform().transform(np.append(marked, span[[0, -1]]))
    labels, ticks = [f"{x:.10g}" for x in marked.round(10)], [0]
    gap = (places[-1] - places[-2]) * (max(map(len, labels)) + 1) / 45
    for k in range(1, len(marked)):
        ticks += [k] * bool(places[k] - places[ticks[-1]] > gap)
    ax.set_xticks(marked[ticks], [labels[k] for k in ticks])
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    scale = {"arrhenius": "Arrhenius", "eyring": "Arrhenius"}.get(law, law)
    ax.set_xlabel(literal(stress.name + f" ({scale} scale)" * (law != "linear")))


def _life_axis(ax: Axes, shown: Array, positive: bool) -> None:
    shown = shown[np.isfinite(shown) & (shown > (0 if positive else -np.inf))]
    if positive and len(shown):
        margin = max(shown.max() / shown.min(), 2) ** 0.08
        log_axis(ax, "y", shown.min() / margin, shown.max() * margin)


def _draw_units(ax: Axes, model: LifeTestModel, name: str, others: Mapping[str, Any]) -> Array:
    """Draw the failures and the suspensions at the `others` settings, and return their times."""
    table = model.table_
    time, event = table["time"].to_numpy(), table["event"].to_numpy()
    if others:
        hazard = _hazards(_lives_of_rows(model, {}), table, "time")
        with np.errstate(all="ignore"):
            time = _lives_of_rows(model, others).inverse_cumulative_hazard(hazard)
    for failed in (True, False):
        own = event == failed
        marks = _marks(failed, len(table), own.any())
        if others and own.any():
            marks["label"] += ", adjusted"
        ax.plot(table[name].to_numpy()[own], time[own], **marks)
    return time


def _places(ax: Axes, model: LifeTestModel, against: str | None, life: Distribution) -> Array:
    """Set up the axis that residuals are drawn against, and return each row's place on it."""
    table, covariates = model.table_, _covariates_of(model)
    if against is None:
        with np.errstate(all="ignore"):
            medians = life.quantile(np.full(len(table), 0.5))
        if life.positive and np.isfinite(medians).all():
            log_axis(ax, "x", medians.min() / 1.1, medians.max() * 1.1)
        ax.set(xlabel="Fitted median life")
        return medians
    covariate, values = covariates.each[covariates.names.index(against)], table[against].to_numpy()
    if not covariate.levels:
        marked = np.unique(values)
        _stress_axis(ax, covariate, marked, _grid(covariate, marked))
        return values
    ax.set_xticks(range(len(covariate.levels)), map(literal, covariate.levels))
    ax.set(xlabel=literal(against), xlim=(-0.5, len(covariate.levels) - 0.5))
    return covariate.places(values, "")


def _lives_of_rows(model: LifeTestModel, changed: Mapping[str, Any]) -> Distribution:
    """Return the lifetime of each row of the table, with some covariates set to other values."""
    fitted, table = model._state(), model.table_
    rows = {"time": np.arange(1.0, len(table) + 1), "event": False, "count": 1}
    settings = {name: table[name].to_numpy() for name in _covariates_of(model).names}
    sample = fitted.structure.sample_of(pd.DataFrame({**rows, **settings, **changed}))
    coded = [part.covariates for part in sample if part.withdrawn.any()][-1]
    assert coded is not None
    return fitted.structure.life_on_test(fitted.values, None, coded[0])


def _hazards(life: Distribution, table: pd.DataFrame, column: str) -> Any:
    """Return a column of times as cumulative hazards. A start of 0, or none, stays as it is."""
    if column not in table:
        return None
    times = table[column].to_numpy()
    is_given = (np.abs(times) > 0) | (column == "time")
    with np.errstate(all="ignore"):
        hazards = life.cumulative_hazard(np.where(is_given, times, table["time"].to_numpy()))
    return np.where(is_given, hazards, times)


def _marks(failed: bool, n_rows: int, is_labelled: bool = False) -> dict[str, Any]:
    size = 4.5 if n_rows <= 200 else 2.5 if n_rows <= 5000 else 1.0
    marks = {"ls": "", "ms": size, "mew": 0.8, "zorder": 2.7}
    own = {"marker": "o", "color": INK, "mfc": "none"} if failed else {"marker": "^", "color": GREY}
    name = "Failures" if failed else "Suspensions"
    return {**marks, **own, "label": name if is_labelled else "_"}
