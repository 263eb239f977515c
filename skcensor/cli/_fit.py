"""Fit a model to the life test in a file."""

import shlex
import sys
import textwrap
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from skcensor._validation import noting_warnings, warn
from skcensor.cli._model_flags import (
    kinds_of,
    model_of,
    record_of,
)
from skcensor.cli._output import as_facts, check_targets, print_json, print_text
from skcensor.cli._parser import UsageError, as_dict, flag_value, refuse, was_given
from skcensor.cli._scheme_flags import with_scheme
from skcensor.cli._wording import in_flags
from skcensor.estimators._internal import LifeTestModel, Summary, get_method
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.inference._internal import (
    BAYESIAN,
    BOOTSTRAPS,
    RERUNNING,
    SignificanceResult,
)
from skcensor.plotting._internal import require_matplotlib
from skcensor.quantities import Hazard, Incidence, Mean, Quantile, StressStrength, Survival
from skcensor.reporting._internal import (
    PLOTS,
    Report,
    Section,
    account_of,
    check_of_fit,
    comparison_of,
    forecast_section,
    picture,
    picture_of,
    rows_of,
    sections_of,
    usual_lives,
    warn_of_rejections,
)
from skcensor.storage._internal import save
from skcensor.table import life_table
from skcensor.table._internal import has_ages, write_atomically

_PICTURES = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff", "webp")


def run(flags: Namespace) -> None:
    """Fit, and report. Nothing is written until everything has been computed."""
    _check_flags(flags)
    if flags.exposure is not None and not was_given(flags, "family"):
        flags.family = "exponential"
    # A report names the command that repeats it.
    seed = 0 if flags.seed is None and flags.report is not None else flags.seed
    draws = {} if flags.draws is None else {"n_draws": flags.draws}
    resamples = {} if flags.resamples is None else {"n_resamples": flags.resamples}
    bayes = {"prior": as_dict(flags.prior, "--prior"), "loss": flags.loss or "squared"}
    band: dict[str, Any] = {"method": flags.interval, "level": flags.level, **resamples}
    files = {}
    with noting_warnings() as heard:
        options = {"method": flags.method, "random_state": seed, **bayes, **draws}
        model = model_of(flags, flags.family, **options)
        record = _survivors(flags) if flags.no_failures else _record(flags)
        model.fit(*with_scheme(flags, record))
        is_totals = not has_ages(model.table_)
        asked, usual = (
            _quantities(flags),
            usual_lives(model, flags.side) if flags.report or is_totals else [],
        )
        summary = model.summary([*usual, *asked], side=flags.side, **band, **draws)
        # Only now is it known what the interval "auto" stands for.
        used = set(summary.to_frame()["method"])
        if not (flags.goodness_of_fit or flags.report or used & {*RERUNNING, *BOOTSTRAPS}):
            refuse(
                flags,
                ["resamples"],
                "is for a calibrated or bootstrap interval, --goodness-of-fit or --report",
            )
        test = flags.goodness_of_fit and model.goodness_of_fit(flags.goodness_of_fit, **resamples)
        forecast = flags.forecast and model.predict_failures(flags.forecast, level=flags.level)
        comparison, sections = comparison_of(model, asked, **band)
        returns, replacement = _decisions(flags)
        parts = sections_of(model, returns, replacement, **band, **draws)
        sections = [*parts.values(), *sections]
        said = [in_flags(sentence) for section in sections for sentence in section.sentences]
        if is_totals:
            rows = rows_of(model, summary, usual, flags.side)
            said[:0] = [
                row.sentence(flags.level, flags.side, not model.table_["event"].any())
                for row in rows
            ]
        checks = [check_of_fit(model, test, seed, None)] if test else []
        if flags.plot is not None:
            kind, format = flags.plot_kind or "survival", _format_of(flags.plot)
            size = (6, 4) if kind == "survival" else (6.4, 4.8)
            if kind in PLOTS:
                files[flags.plot] = picture_of(model, kind, format, size, **band)
            elif draw := parts[kind].draw:
                files[flags.plot] = picture(draw, format, size, band)
        if flags.report is not None:
            name = None if flags.file in (None, "-") else Path(flags.file).name
            title = flags.title or name or "Life test report"
            call = shlex.join(["skcensor", *flags.words])
            if forecast is not None:
                sections.append(forecast_section(model, forecast, flags.level))
            band["random_state"] = seed
            page = Report(
                model,
                summary,
                title,
                call,
                heard,
                band,
                flags.side,
                asked,
                sections,
                test,
                in_flags,
            )
            files[flags.report] = page.content()
            checks = page.checks
    if flags.save is not None:
        save(model, flags.save)
    for path, content in files.items():
        write_atomically(path, content)
    if flags.json:
        intervals = summary.to_frame()[["estimate", "lower", "upper", "method"]]
        extra = {} if forecast is None else {"forecast": forecast}
        extra |= {} if comparison is None else {"comparison": comparison}
        extra |= {name: part.found for name, part in parts.items()}
        print_json(_report(model, flags, intervals, test) | extra)
    else:
        print_text(
            account_of(model),
            _heading(model, flags),
            _estimates(summary),
            *map(_table, parts.values()),
            _forecast(forecast, flags.level),
            "\n".join(textwrap.fill(sentence, 96) for sentence in said),
            _verdict(test),
        )
    # Last, so that it is the line that stays on the screen.
    sys.stdout.flush()
    warn_of_rejections(checks)


def _record(flags: Namespace) -> pd.DataFrame:
    """Return the file's columns. Unless it is a chart, --warranty is for the forecast alone."""
    try:
        return record_of(flags, [flags.family])
    except DataError:
        if flags.warranty is None or flags.returns is None or flags.file == "-":
            raise
        record = record_of(Namespace(**vars(flags) | {"warranty": None}), [flags.family])
        if "chart" in record.attrs:
            raise
        return record


def _decisions(flags: Namespace) -> tuple[dict[str, Any] | None, dict[str, Any] | None]:
    """Return the keywords of `predict_returns` and of `optimal_replacement`, if they are wanted."""
    returns = {name: getattr(flags, name) for name in ("warranty", "shipments", "cost")}
    costs = {name: getattr(flags, name) for name in ("planned_cost", "failure_cost", "at")}
    return flags.returns and {"periods": flags.returns, **returns}, flags.planned_cost and costs


def _survivors(flags: Namespace) -> pd.DataFrame:
    """Return the life table of a test in which nothing failed."""
    if flags.units is None or flags.stop_time is None:
        raise UsageError("--no-failures needs --units and --stop-time.")
    return life_table(time=[flags.stop_time], event=[False], count=[flags.units], unit=flags.unit)


def _check_flags(flags: Namespace) -> None:
    if flags.file is None and not flags.no_failures:
        raise UsageError("an argument is required: FILE, or --no-failures for a test with none.")
    if flags.file is not None and flags.no_failures:
        raise UsageError("--no-failures stands in place of FILE. A file can list its survivors.")
    if not (flags.survival_at or flags.incidence_at or flags.quantile or flags.mean):
        refuse(flags, ["given"], "is for --survival-at, --quantile or --mean")
        if not (flags.hazard_at or flags.planned_cost):
            refuse(flags, ["at"], "is for --survival-at, --quantile or the like")
    if flags.forecast and flags.at is not None:
        warn("--at is not used by --forecast, whose survivors stay as on test.", SkcensorWarning)
    if flags.returns is None:
        idle = ["shipments", "cost", *["warranty"] * flags.no_failures]
        refuse(flags, idle, "is for a forecast of claims, such as --returns 12")
    elif flags.at is not None:
        warn("--at is not used by --returns.", SkcensorWarning)
    if flags.shipments and kinds_of(flags)[0].name == "joint":
        raise UsageError("--shipments are units of one kind, so fit their group by itself.")
    if len(flags.shipments or ()) > (flags.returns or 0):
        raise UsageError(
            f"--shipments lists {len(flags.shipments)} periods, and --returns only {flags.returns}."
        )
    if (flags.planned_cost is None) != (flags.failure_cost is None):
        raise UsageError("The best age to replace needs both --planned-cost and --failure-cost.")
    for kind, flag in {"returns": "returns", "replacement": "planned-cost"}.items():
        if flags.plot_kind == kind and flag_value(flags, flag) is None:
            raise UsageError(f"--plot-kind {kind} needs --{flag}.")
    if flags.method == "mle":
        refuse(flags, ["prior"] * (flags.interval not in BAYESIAN), "is not used by --method mle")
    sampled = (
        flags.interval in BAYESIAN or flags.prior is not None or get_method(flags.method).uses_prior
    )
    if flags.prior is None and not get_method(flags.method).uses_prior:
        refuse(flags, ["loss"], "is for a Bayesian fit: --prior, or --method bayes")
    if not sampled:
        refuse(flags, ["draws"], "is for --prior, --interval credible or --interval hpd")
    check_targets(flags.file, plot=flags.plot, save=flags.save, report=flags.report)
    if flags.report is None:
        refuse(flags, ["title"], "is for --report")
    elif _format_of(flags.report) not in ("html", "htm"):
        raise UsageError("--report needs a name that ends in .html. A browser prints it to PDF.")
    if flags.plot is None:
        refuse(flags, ["plot-kind"], "is for --plot")
    elif _format_of(flags.plot) not in _PICTURES:
        raise UsageError(f"--plot needs a name that ends in .{', .'.join(_PICTURES)}.")
    if flags.plot or flags.report:
        require_matplotlib()


def _quantities(flags: Namespace) -> list[Any]:
    at, aged = {"at": flags.at}, {"at": flags.at, "given": flags.given}
    asked: list[tuple[Any, Any, dict[str, Any]]] = [
        (Survival, flags.survival_at, aged),
        (Hazard, flags.hazard_at, at),
        (Incidence, flags.incidence_at, aged),
        (Quantile, flags.quantile, aged),
    ]
    quantities = [
        kind(list(dict.fromkeys(point for word in words for point in word)), **where)
        for kind, words, where in asked
        if words
    ]
    quantities += [Mean(**aged)] * flags.mean
    return quantities + ([StressStrength(*flags.stress_strength)] if flags.stress_strength else [])


def _format_of(path: str) -> str:
    return Path(path).suffix[1:].lower()


def _report(
    model: LifeTestModel, flags: Namespace, intervals: pd.DataFrame, test: SignificanceResult | None
) -> dict[str, Any]:
    table = model.table_
    report = {
        "family": flags.cause_families or flags.family,
        "model": kinds_of(flags)[0].name,
        "change_time": flags.change_time,
        "method": model._state().method.name,
        "scheme": None if model.scheme_ is None else repr(model.scheme_),
        "reading": table.attrs.get("reading"),
        "unit": table.attrs.get("unit"),
        "n_units": table["count"].sum(),
        "n_failures": table["count"][table["event"]].sum(),
        "params": model.params_,
        "std_errors": model.std_errors_,
        "fixed": model._state().structure.space.fixed,
        **{name: getattr(model, f"{name}_") for name in ("log_likelihood", "aic", "aicc", "bic")},
        "level": flags.level,
        "side": flags.side,
        "intervals": intervals,
    }
    return report if test is None else {**report, "goodness_of_fit": asdict(test)}


def _heading(model: LifeTestModel, flags: Namespace) -> str:
    facts = model._all_facts()
    title = f"{facts.pop('Family')}, {kinds_of(flags)[0].name}, by {model._how()}"
    return as_facts({"Model": title, **facts})


def _estimates(summary: Summary) -> str:
    # A usual life of the report may have been asked for as well, under another name.
    cells = summary._cells
    is_again = summary.to_frame().duplicated() & cells.index.str.match(r"quantile\(|mean")
    return f"{cells[~is_again.to_numpy()].to_string()}\n{summary._caption}" if len(cells) else ""


def _table(section: Section) -> str:
    if section.table is None:
        return ""
    return f"{section.table.to_string()}\n{textwrap.fill(section.caption, 96)}"


def _forecast(forecast: pd.DataFrame | None, level: float) -> str:
    if forecast is None:
        return ""
    cells = forecast.map("{:.5g}".format).rename(index="within {:g}".format).rename_axis(None)
    caption = f"Failures to come among the survivors, with {100 * level:g}% limits"
    return f"{cells.to_string()}\n{caption}"


def _verdict(test: SignificanceResult | None) -> str:
    if test is None:
        return ""
    return (
        f"Goodness of fit ({test.name}): statistic {test.statistic:.4g}, p = {test.pvalue:.3g} "
        f"from {test.n_resamples - test.n_failed} simulated tests"
    )
