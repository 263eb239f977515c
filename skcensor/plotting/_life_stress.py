"""Life against stress, and the residuals of a fit with covariates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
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
    IN_USE,
    Condition,
    Covariate,
    Covariates,
    Node,
    Setting,
    Structure,
    columns_of,
    describe_settings,
)
from skcensor.plotting._axes import panel_grid, panel_list, require_matplotlib
from skcensor.plotting._captions import b_name
from skcensor.plotting._curves import Curve, curves_of, fitted_model
from skcensor.plotting._empirical import empirical_steps, require_steps
from skcensor.plotting._legend import add_shared_legend
from skcensor.plotting._probability import percent_axis
from skcensor.plotting._style import (
    FAINT,
    GREY,
    INK,
    entry,
    literal,
    look,
    looks_of,
    percent,
    time_label,
)
from skcensor.plotting._ticks import log_axis
from skcensor.quantities import Quantile
from skcensor.quantities._internal import check_points
from skcensor.table._internal import build_table, has_ages, label_array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE_POINTS, _MOST_TICKS = 15, 8
_REACHED = "_the stress reached"


def plot_life_stress(
    model: Any,
    covariate: str | Sequence[str] | None = None,
    *,
    group: Any = None,
    cause: Any = None,
    quantiles: Any = (0.1, 0.5, 0.9),
    at: Mapping[str, Any] | None = None,
    level: float | None = 0.95,
    method: str = "auto",
    n_resamples: int = 2000,
    random_state: Seed = None,
    ax: Any = None,
) -> Any:
    """Draw life against a stress, on the axis that makes its relation straight.

    The lines run from the levels of the test to normal use. Units that differed in another
    covariate are moved, by the fit, to the value that the lines hold it at. A unit on a profile
    stands at the stress that it reached, at the time in which that stress alone ages it as much.

    Parameters
    ----------
    model : RegressionModel, StepStressModel with `stresses`, or a model that holds one
    covariate : str or list of str, optional
        By default the first that is not categorical. A list, or "all", gives a panel for each.
    group, cause : label or list of labels, optional
        As for `plot_survival`. Each of a joint model's groups has its own colour.
    quantiles : float or list of float, default (0.1, 0.5, 0.9)
        The shares failed that get a line. The first gets the band.
    at : dict, optional
        Where to hold the other covariates. By default in normal use, or at their medians.
    level, method, n_resamples, random_state, ax
        As for `plot_survival`.

    Returns
    -------
    matplotlib Axes, or an ndarray with one for each stress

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
    covariates, shares = _covariates_of(model), check_points(quantiles, "p", True).ravel()
    if not len(shares) or ((shares == 0) | (shares == 1)).any():
        raise ValueError(f"quantiles must lie between 0 and 1; got {quantiles!r}.")
    if isinstance(covariate, str) and covariate == "all" and "all" not in covariates.names:
        covariate = stresses_of(model)
    is_one = covariate is None or isinstance(covariate, str)
    names: Any = [covariate] if is_one else list(covariate or ()) or [None]
    stresses = [_stress_of(covariates, name) for name in names]
    if is_one and stresses[0].name in dict(at or {}):
        warn(
            f"{stresses[0].name} runs along the axis, so its value in at is not used. Leave it "
            "out, or name another covariate for the axis.",
            SkcensorWarning,
        )
    held = dict(covariates.typical()) | dict(at or {})
    curves = curves_of(model, group, "use", cause, held)
    if len({curve.condition.at for curve in curves}) > 1:
        raise ValueError("at must hold each of the other covariates at one value.")
    is_new, panels = (
        ax is None,
        panel_list(ax, len(stresses), (6.0 if len(stresses) == 1 else 4.8, 4.5)),
    )
    for panel, stress in zip(panels, stresses, strict=True):
        _draw_stress(panel, curves, stress, shares, level, method, effort)
    add_shared_legend(panels, is_new)
    return panels[0] if is_one else panels


def _draw_stress(
    ax: Axes,
    curves: list[Curve],
    stress: Covariate,
    shares: Array,
    level: float | None,
    method: str,
    effort: Effort,
) -> None:
    """Draw one panel. With several lives, the colour tells the life and the dashes the quantile."""
    model, is_alone = curves[0].model, len(curves) == 1
    covariates = _covariates_of(model)
    others = {name: x for name, x in curves[0].condition.at if name != stress.name}
    tested = np.unique(covariates.reached[stress.name])
    marked = np.union1d(tested, [] if stress.use is None else [stress.use])
    grid, shown = _grid(stress, marked), []
    looks = [look(0)] if is_alone else looks_of(curves, 0, by_color=True)
    for number, curve in enumerate(curves):
        whose = [curve.condition.group, *(f"{x} alone" for x in curve.condition.cause or ())]
        if name := ", ".join(str(x) for x in whose if x is not None):
            ax.plot([], [], "s", color=looks[number].color, label=entry(name))
    for number, curve in enumerate(curves):
        asked = replace(curve.condition, at={**others, stress.name: grid})
        lives, color = model._predict("quantile", shares, asked).to_numpy(), looks[number].color
        for k, (share, life) in enumerate(zip(shares, lives, strict=True)):
            name = "Median" if share == 0.5 else b_name(share)
            line: dict[str, Any] = {"ls": look(k).linestyle, "lw": 1.8}
            name += "" if np.isfinite(life).any() else " (never reached)"
            if is_alone:
                ax.plot(grid, life, color=look(k).color, label=name, gid="fit", **line)
            else:
                ax.plot(grid, life, color=color, gid="fit", **line)
                ax.plot([], [], color=GREY, label=name, **line)
        shown.append(finite := lives[np.isfinite(lives)])
        if level is not None and np.isfinite(lives[0]).all():
            along = replace(curve, condition=asked)
            band, used = along.band(Quantile, shares[:1], check_level(level), method, effort)
            name = entry(f"{percent(level)} band ({used})")
            ax.fill_between(grid, *band.T, color=color, alpha=0.2, lw=0, label=name)
            # The band matters most in normal use, but it must not squeeze the lines.
            shown.append(band.ravel().clip(finite.min() / 3, finite.max() * 3))
        if stress.name in model.table_ and has_ages(model.table_):
            shown.append(_draw_units(ax, curve, stress, others, None if is_alone else color))
    if stress.use is not None:
        ax.axvline(stress.use, color=GREY, lw=1, ls=":", label="Normal use", zorder=1)
    _stress_axis(ax, stress, marked, grid)
    _life_axis(ax, np.concatenate(shown), model._state().structure.family.positive)
    where = f" at {describe_settings(others.items())}" if 0 < len(others) < 3 else ""
    ax.set(ylabel=time_label(model.table_) + literal(where))
    ax.grid(color=FAINT, lw=0.6)
    ax.set_axisbelow(True)


def plot_residuals(model: Any, covariate: str | None = None, *, ax: Any = None) -> Array:
    """Draw a regression's residuals on probability paper, and against a covariate.

    A residual is a unit's time as the family's standard variable, such as (log t - mu) / sigma
    with its own mu. For a family that has none, it is the log of the cumulative hazard. If the
    model is right, the failures follow the line on the left, and show no trend or change of spread
    on the right. A suspension's true residual lies above its triangle. With causes or components,
    it is that of the whole life.

    Parameters
    ----------
    model : RegressionModel, or a model that holds one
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
    require_steps(table)
    if not has_residuals(model):
        raise ValueError("In a step-stress test all units share one life. Use plot_probability.")
    if covariate is None and len(covariates.names) == 1:
        covariate = covariates.names[0]
    against = None if covariate is None else check_choice(covariate, "covariate", covariates.names)
    standard = (family if isinstance(family, LocationScaleFamily) else Weibull).standard

    def height(survival: Array) -> Array:
        return standard.inverse_cumulative_hazard(-np.log(np.clip(survival, 1e-300, 1 - 1e-16)))

    event = table["event"].to_numpy()
    hazards = {name: _hazards(model, table, name) for name in ("time", "lower", "entry")}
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
    places = _places(right, model, against)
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


def stresses_of(model: LifeTestModel) -> list[str]:
    """Return the covariates that `plot_life_stress` can draw."""
    covariates = model._state().structure.covariates
    return [] if covariates is None else [c.name for c in covariates.each if not c.levels]


def has_stress(model: LifeTestModel) -> bool:
    """Whether `plot_life_stress` can draw this model."""
    return bool(stresses_of(model))


def has_residuals(model: LifeTestModel) -> bool:
    """Whether the units have their own covariates, which `plot_residuals` needs."""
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


def _draw_units(
    ax: Axes, curve: Curve, stress: Covariate, others: Mapping[str, Any], color: str | None
) -> Array:
    """Draw a life's failures and suspensions at the `others` settings, and return their times."""
    model, condition = curve.model, curve.condition
    structure, covariates = model._state().structure, _covariates_of(model)
    # The rows that are a fair sample of this life, at whatever stress.
    table = Structure(structure.root.rebuilt(_without_stress)).table_under(
        model.table_.assign(**{_REACHED: covariates.reached[stress.name]}), condition
    )
    if table is None:
        return np.empty(0)
    if color is not None:
        # As a suspension, another cause's failure would hide its own mark.
        table = table[table["event"] == model.table_["event"][table.index]]
    places, time, event = (table[name].to_numpy() for name in (_REACHED, "time", "event"))
    if is_moved := bool(others or covariates.profiled):
        hazard = _of_rows(model, table, "cumulative_hazard", time, condition)
        moved = table.assign(**{k: label_array([x] * len(table)) for k, x in others.items()})
        moved[stress.name] = places
        time = _of_rows(model, moved, "inverse_cumulative_hazard", hazard, condition)
    for failed in (True, False):
        own = event == failed
        marks = _marks(failed, len(table), own.any())
        if is_moved and own.any():
            marks["label"] += ", adjusted"
        if color is not None:
            ax.plot([], [], **marks)
            marks |= {"color": color, "label": "_"}
        ax.plot(places[own], time[own], **marks)
    return time


def _without_stress(node: Node) -> Node:
    return node.leaf if getattr(node, "covariates", None) else node


def _places(ax: Axes, model: LifeTestModel, against: str | None) -> Array:
    """Set up the axis that residuals are drawn against, and return each row's place on it."""
    table, covariates = model.table_, _covariates_of(model)
    if against is None:
        medians = _of_rows(model, table, "quantile", np.full(len(table), 0.5))
        if not np.isfinite(medians).all():
            raise ValueError(
                "Some units have no median life, so name the covariate to draw against: one of "
                f"{', '.join(covariates.names):.300}."
            )
        if model._state().structure.family.positive:
            log_axis(ax, "x", medians.min() / 1.1, medians.max() * 1.1)
        ax.set(xlabel="Fitted median life")
        return medians
    covariate, values = covariates.each[covariates.names.index(against)], table[against].to_numpy()
    if against in covariates.profiled:
        # The stress that a ramp reached grows with the residual, and would show a false trend.
        cells = [f"{x:g}" if isinstance(x, float) else x for x in covariates.tested[against]]
        labels, places = np.unique(cells, return_inverse=True)
    elif covariate.levels:
        labels, places = np.array(covariate.levels, object), covariate.places(values, "")
    else:
        marked = np.unique(values)
        _stress_axis(ax, covariate, marked, _grid(covariate, marked))
        return values
    ax.set_xticks(range(len(labels)), map(literal, labels))
    ax.set(xlabel=literal(against), xlim=(-0.5, len(labels) - 0.5))
    return places


@np.errstate(all="ignore")
def _of_rows(
    model: LifeTestModel, table: pd.DataFrame, name: str, x: Array, condition: Condition = IN_USE
) -> Array:
    """Apply a method of each row's own life to its entry of `x`. A joint model reads its group."""
    fitted, covariates = model._state(), _covariates_of(model)
    structure, result = fitted.structure, np.empty(len(table))
    rows = covariates.standardize(columns_of(table, covariates.names))
    causes = condition.cause and tuple(map(structure.cause_index, condition.cause))
    for group in structure.groups if structure.sets_groups else [condition.group]:
        own = np.full(len(table), True)
        if structure.sets_groups:
            own = (table["group"].astype(str) == str(group)).to_numpy(bool)
        if own.any():
            setting = Setting(structure.label_of(group), rows[own], causes=causes)
            result[own] = getattr(structure.root.life(fitted.values, setting), name)(x[own])
    return result


def _hazards(model: LifeTestModel, table: pd.DataFrame, column: str) -> Any:
    """Return a column of times as cumulative hazards. A start of 0, or none, stays as it is."""
    if column not in table:
        return None
    times = table[column].to_numpy()
    is_given = (np.abs(times) > 0) | (column == "time")
    known = np.where(is_given, times, table["time"].to_numpy())
    return np.where(is_given, _of_rows(model, table, "cumulative_hazard", known), times)


def _marks(failed: bool, n_rows: int, is_labelled: bool = False) -> dict[str, Any]:
    size = 4.5 if n_rows <= 200 else 2.5 if n_rows <= 5000 else 1.0
    marks = {"ls": "", "ms": size, "mew": 0.8, "zorder": 2.7}
    own = {"marker": "o", "color": INK, "mfc": "none"} if failed else {"marker": "^", "color": GREY}
    name = "Failures" if failed else "Suspensions"
    return {**marks, **own, "label": name if is_labelled else "_"}
