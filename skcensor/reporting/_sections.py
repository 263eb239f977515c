"""The parts of a report that only some analyses have. Each function here makes a `Section`."""

import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import message_of
from skcensor._validation import noting_warnings
from skcensor.estimators._internal import JointModel, LifeTestModel, in_figures
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.likelihoods._internal import Condition, describe_settings
from skcensor.plotting import plot_returns
from skcensor.plotting._internal import draw_costs, has_stress
from skcensor.quantities import Hazard
from skcensor.quantities._internal import evaluate_all, resolve
from skcensor.study import optimal_replacement
from skcensor.table._internal import has_ages

# With more levels than this a covariate was measured, and not set.
_MOST_LEVELS = 20


@dataclass(frozen=True)
class Section:
    """A further part of a report. All but its heading may be left out.

    Attributes
    ----------
    sentences
        Its answer in words, which joins those that open the report.
    table, caption
        Cells of text, as from `in_figures`, and the note below them.
    draw, plot_caption
        Called as ``draw(ax=ax)``, with the keywords of the report's bands that it takes.
    reaches
        The age that each of its results rests on, for the list of what lies beyond the data.
    found
        Its numbers in full, for a program to read.
    """

    heading: str
    sentences: Sequence[str] = ()
    table: pd.DataFrame | None = None
    caption: str = ""
    draw: Callable[..., Any] | None = None
    plot_caption: str = ""
    reaches: Mapping[str, float] = field(default_factory=dict)
    found: Any = None


def sections_of(
    model: LifeTestModel,
    returns: Mapping[str, Any] | None,
    replacement: Mapping[str, Any] | None,
    **band: Any,
) -> dict[str, Section]:
    """Return the decisions that were asked for, and any levels or groups' totals, by name.

    `returns` and `replacement` hold keywords of `predict_returns` and `optimal_replacement`.
    """
    structure, sections = model._state().structure, {}
    if returns is not None:
        sections["returns"] = _returns(model, **{"level": band["level"], **returns})
    if replacement is not None:
        sections["replacement"] = _replacement(model, band, **replacement)
    if isinstance(model, JointModel) and not has_ages(model.table_):
        sections["totals"] = _totals(model)
    n_levels = getattr(structure.covariates, "n_levels", 0)
    if structure.change_times or (has_stress(model) and n_levels <= _MOST_LEVELS):
        sections["levels"] = _levels(model, **band)
    return sections


def _returns(
    model: LifeTestModel, periods: int = 12, cost: float | None = None, **terms: Any
) -> Section:
    frame, table = model.predict_returns(periods, cost=cost, **terms), model.table_
    chart, unit = table.attrs.get("chart", {}), table.attrs.get("unit") or "periods"
    cells = pd.DataFrame(index=[f"{_one(unit).capitalize()} {k}" for k in frame.index])
    last = {}
    for prefix, name in {"": "Claims", "total_": "Total", "total_cost_": "Total cost"}.items():
        if f"{prefix}expected" in frame:
            rows = frame[[prefix + end for end in ("expected", "lower", "upper")]].to_numpy()
            # The limits of a count are whole numbers.
            figures = [[re.sub(r"\.0+$", "", x) for x in in_figures(*row)] for row in rows]
            cells[name], last[name] = [_with_limits(*row) for row in figures], figures[-1]
    for name in frame.columns[frame.columns.str.startswith("expected[")]:
        cells[f"From {name[9:-1]}"] = [in_figures(x, 0, None)[0] for x in frame[name]]
    sure, span = f"{100 * terms['level']:g}%", _one(unit) if periods == 1 else f"{periods} {unit}"
    when = f"the {span} after {chart['last']}" if chart else f"the next {span}"
    (claims, fewest, most), money = last["Total"], last.get("Total cost")
    text = f"In {when}, expect about {claims} claims"
    text += "".join(f" for {x} {terms[x]}" for x in ("group", "cause") if terms.get(x) is not None)
    text += _where(terms.get("at")) + (f", which cost about {money[0]}" if money else "")
    text += f". With {sure} confidence there will be between {fewest} and {most}"
    text += f", at a cost between {money[1]} and {money[2]}." if money else "."
    cover = terms.get("warranty") or chart.get("warranty") or math.inf
    shipped = sum(list(terms["shipments"])[:periods]) if terms.get("shipments") is not None else 0
    basis = "Cover never ends" if cover == math.inf else f"Cover lasts {cover:g} {unit}"
    basis += f", and {shipped:,.0f} more units are" if shipped else ", and no more units are"
    each = "" if cost is None else f" A claim costs {cost:,.12g}."
    oldest = table["time"][~table["event"]].to_numpy().max(initial=0)
    return Section(
        "Warranty claims to come",
        [f"{text} {basis} shipped."],
        cells,
        f"Expected claims in each {_one(unit)} and their running total, with {sure} limits.{each}",
        partial(plot_returns, model, periods, **terms),
        f"The claims in each {_one(unit)}.",
        {f"the claims in {when}": min(oldest + periods, cover)},
        frame,
    )


def _with_limits(estimate: str, low: str, high: str) -> str:
    return f"{estimate} ({low} to {high})"


def _replacement(
    model: LifeTestModel,
    band: Mapping[str, Any],
    planned_cost: float,
    failure_cost: float,
    group: Any = None,
    at: Any = None,
) -> Section:
    if not has_ages(model.table_):
        raise DataError("Totals of exposure hold no ages, so they give no age at which to replace.")
    groups = model.groups_ if isinstance(model, JointModel) and group is None else [group]
    plans = {
        g: optimal_replacement(model, planned_cost, failure_cost, group=g, at=at) for g in groups
    }
    unit = model.table_.attrs.get("unit", "")
    per, sentences, reaches = _one(unit or "unit of time"), [], {}
    is_shown: dict[Any, bool] = {}
    for one, best in plans.items():
        who = "a working unit" + ("" if one is None else f" of group {one}")
        who += _where(at)
        rate, running = (
            in_figures(x, None, None)[0] for x in (best.cost_rate, best.run_to_failure_rate)
        )
        if best.saving:
            reaches[f"the age at which to replace {who}"] = best.age
            age = in_figures(best.age, None, None, unit)[0]
            costs = (
                f"{rate} per {per}, {100 * best.saving:.2g}% less than the {running} of running "
                "to failure."
            )
            is_shown[one] = _shows_wear_out(model, best.age, one, at, band)
            sentences.append(
                f"Replace {who} at an age of about {age}. That costs {costs}"
                if is_shown[one]
                else f"The data do not show wear-out with {100 * band['level']:g}% confidence, so "
                f"it may not pay to replace {who}, though the fitted model's best age is about "
                f"{age}. If that model is right, it costs {costs}"
            )
        else:
            why = "the fitted failure rate does not rise, or not enough for these costs"
            if failure_cost <= planned_cost:
                why = "a failure costs no more than a planned replacement"
            sentences.append(
                f"It does not pay to replace {who}: {why}. Run to failure, at {running} per {per}."
            )
    caption = (
        f"The long-run cost, if a planned replacement costs {planned_cost:,.12g} and a failure "
        f"{failure_cost:,.12g}. It takes the fitted model as exact."
    )
    names = ("age", "cost_rate", "run_to_failure_rate", "saving")
    found = [
        {"group": g}
        | {name: getattr(x, name) for name in names}
        | {"shows_wear_out": is_shown.get(g)}
        for g, x in plans.items()
    ]
    draw = partial(draw_costs, model, plans, per)
    return Section("When to replace", sentences, None, "", draw, caption, reaches, found)


def _shows_wear_out(
    model: LifeTestModel, age: float, group: Any, at: Any, band: Mapping[str, Any]
) -> bool:
    """Whether the limits of the hazard at `age` over that at a much earlier age lie above 1."""
    fitted = model._state()
    structure = fitted.structure
    life = structure.distribution(
        fitted.values, structure.conditions(Condition(group, at=at)).each[0]
    )
    # Early failures may raise the hazard at the very start, so take the calmest of several ages.
    ages = age * np.array([0.1, 0.25, 0.5])
    rates = evaluate_all(resolve(Hazard(ages, group=group, at=at), structure), fitted.values)
    if (rates > 0).any():
        early = ages[np.where(rates > 0, rates, np.inf).argmin()]
    else:
        # Nothing fails before a threshold.
        early = life.inverse_cumulative_hazard(life.cumulative_hazard(np.array([age])) / 10)[0]
    ratio = Hazard(age, group=group, at=at) / Hazard(early, group=group, at=at)
    # With a held shape the rise is given, and has no limits.
    moved = {k: x * (1 - 1e-3 / (1 + n)) for n, (k, x) in enumerate(fitted.values.items())}
    moved |= {k: fitted.values[k] for k in structure.space.fixed}
    here, there = (evaluate_all(resolve(ratio, structure), x)[0] for x in (fitted.values, moved))
    if math.isclose(here, there, rel_tol=1e-10):
        return bool(here > 1)
    # The reader never sees this ratio, so a limit that is not found only brings the caveat.
    with warnings.catch_warnings(), noting_warnings(alone=True):
        warnings.simplefilter("ignore", SkcensorWarning)
        return bool(model.conf_int(ratio, **band)["lower"].item() > 1)


def _totals(model: JointModel) -> Section:
    table, unit = model.table_, model.table_.attrs.get("unit")
    rows = {"exposure": table["time"] * table["count"], "failures": table["count"] * table["event"]}
    sums = pd.DataFrame(rows).groupby(table["group"], observed=True).sum().loc[model.groups_]
    cells = sums.map("{:,.12g}".format).rename(columns=str.capitalize).rename_axis(None)
    caption = f"Each group's total exposure{f' in {unit}' if unit else ''}, and its failures."
    return Section("The totals", (), cells, caption, found=sums.reset_index().to_dict("records"))


def _levels(model: Any, **band: Any) -> Section:
    heading = "The levels of the test"
    try:
        frame = model.level_summary(**band)
    except ValueError as error:
        return Section(heading, ["There is no table of the levels. " + message_of(error)])
    labels = [
        ", ".join(f"{x:,.6g}" if isinstance(x, float) else str(x) for x in keys)
        for keys in frame.index.to_frame().itertuples(index=False)
    ]
    cells = pd.DataFrame(index=labels, columns=pd.Index([], name=", ".join(frame.index.names)))
    for name in ["units"] * has_ages(model.table_) + ["failures"]:
        cells[name.capitalize()] = [f"{x:,}" for x in frame[name]]
    for name in frame.columns.drop(["units", "failures", "acceleration", "lower", "upper", "note"]):
        cells[f"Own {name}"] = [
            "" if pd.isna(x) else in_figures(x, None, None)[0] for x in frame[name]
        ]
    cells["Acceleration (limits)"] = [
        "" if pd.isna(x) else f"{x:.3g}" if low == high else _with_limits(*in_figures(x, low, high))
        for x, low, high in frame[["acceleration", "lower", "upper"]].to_numpy()
    ]
    noted = pd.Series(labels).groupby(frame["note"].to_numpy(), sort=False)
    notes = [f"Row{'s' * (len(own) > 1)} {'; '.join(own)}: {note}." for note, own in noted if note]
    caption = " ".join([frame.attrs["caption"], *notes])
    found = [
        {"at": at, **row}
        for at, row in zip(
            frame.index.to_frame().to_dict("records"), frame.to_dict("records"), strict=True
        )
    ]
    return Section(heading, (), cells, caption, found=found)


def _where(at: Any) -> str:
    return (
        ""
        if at is None
        else f" at {describe_settings(at.items()) if isinstance(at, Mapping) else at}"
    )


def _one(unit: str) -> str:
    """Return the singular of a unit of time, but leave one such as "ms" alone."""
    return unit.removesuffix("s") if len(unit) > 3 else unit


def comparison_of(
    model: LifeTestModel, asked: Sequence[Any], **options: Any
) -> tuple[pd.DataFrame | None, list[Section]]:
    """Compare a joint model's groups by the first quantity asked for that suits, or else by B10."""
    if not isinstance(model, JointModel):
        return None, []
    heading = "The groups compared"
    # Seven groups would take 21 sentences.
    if len(model.groups_) > 6:
        text = "There are too many groups to compare each pair here. In Python, use compare_groups."
        return None, [Section(heading, [text])]
    # A ratio has no chi-square limits.
    options |= {"method": "auto"} if options.get("method") == "chi-square" else {}
    for quantity in [*asked, "B10" if has_ages(model.table_) else "mean life"]:
        try:
            frame = model.compare_groups(quantity, **options)
        except ValueError as error:
            why = message_of(error)
            continue
        rows = [
            [*in_figures(ratio, low, high, mark=1), "< 0.001" if p < 0.001 else f"{p:.2g}"]
            for ratio, low, high, p in frame.to_numpy()
        ]
        cells = pd.DataFrame(rows, frame.index, ["Ratio", "Lower limit", "Upper limit", "p-value"])
        caption = f"The ratio of the {frame.attrs['quantity']}. At 1 the groups would not differ."
        return frame, [Section(heading, frame.sentences, cells, caption)]
    return None, [Section(heading, ["The groups were not compared. " + why])]


def forecast_section(model: LifeTestModel, forecast: pd.DataFrame, level: float) -> Section:
    """Return the section for what `predict_failures` gave."""
    table, unit = model.table_, model.table_.attrs.get("unit", "")
    cells = pd.DataFrame(
        [
            [in_figures(expected, low, high)[0], f"{low:,.0f}", f"{high:,.0f}"]
            for expected, low, high in forecast[["expected", "lower", "upper"]].to_numpy()
        ],
        [f"Within a further {horizon:,.12g} {unit}".strip() for horizon in forecast.index],
        ["Expected failures", "Lower limit", "Upper limit"],
    )
    sentences = [
        f"{when}, expect {expected} more failures: with {100 * level:g}% confidence, between "
        f"{low} and {high}."
        for when, expected, low, high in cells.tail(1).itertuples()
    ]
    oldest = table["time"][~table["event"]].max()
    reaches = {
        f"the failures {when.lower()}": oldest + horizon
        for when, horizon in zip(cells.index, forecast.index, strict=True)
    }
    caption = f"Among the units that have not failed, with {100 * level:g}% limits."
    return Section("Failures to come", sentences, cells, caption, reaches=reaches)
