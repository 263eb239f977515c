"""Fit a model to the life test in a file."""

import io
import textwrap
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from skcensor.cli._file_flags import read_file
from skcensor.cli._model_flags import (
    check_groups_are_used,
    kinds_of,
    model_of,
)
from skcensor.cli._output import as_facts, as_table, check_targets, print_json, print_text
from skcensor.cli._parser import UsageError, as_dict, refuse
from skcensor.cli._scheme_flags import scheme_of
from skcensor.estimators._internal import LifeTestModel
from skcensor.inference._internal import (
    BAYESIAN,
    BOOTSTRAPS,
    SignificanceResult,
)
from skcensor.plotting import plot_survival
from skcensor.plotting._internal import require_matplotlib
from skcensor.quantities import Hazard, Mean, Quantile, Survival
from skcensor.storage._internal import save
from skcensor.table._internal import write_atomically

_PICTURES = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff", "webp")


def run(flags: Namespace) -> None:
    """Fit, and report. Nothing is written until everything has been computed."""
    _check_flags(flags)
    draws = {} if flags.draws is None else {"n_draws": flags.draws}
    resamples = {} if flags.resamples is None else {"n_resamples": flags.resamples}
    prior = as_dict(flags.prior, "--prior")
    model = model_of(flags, flags.family, prior=prior, random_state=flags.seed, **draws)
    record = read_file(flags, [flags.family])
    check_groups_are_used(flags, record)
    model.fit(record, scheme_of(flags, record))

    intervals = model.conf_int(
        [*model.params_.index, *_quantities(flags)],
        method=flags.interval,
        level=flags.level,
        side=flags.side,
        **draws,
        **resamples,
    )
    test = flags.goodness_of_fit and model.goodness_of_fit(flags.goodness_of_fit, **resamples)
    picture = flags.plot and _draw(model, flags)
    if flags.save is not None:
        save(model, flags.save)
    if picture:
        write_atomically(flags.plot, picture)
    report = _report(model, flags, intervals, test)
    if flags.json:
        print_json(report)
    else:
        print_text(_heading(report), _estimates(report), _verdict(test))


def _check_flags(flags: Namespace) -> None:
    resampled = flags.interval in BOOTSTRAPS or flags.goodness_of_fit is not None
    sampled = flags.interval in BAYESIAN or flags.prior is not None
    if not resampled:
        refuse(flags, ["resamples"], "is for a bootstrap --interval or --goodness-of-fit")
    if not sampled:
        refuse(flags, ["draws"], "is for --prior, --interval credible or --interval hpd")
    check_targets(flags.file, plot=flags.plot, save=flags.save)
    if flags.plot is not None:
        if _format_of(flags.plot) not in _PICTURES:
            raise UsageError(f"--plot needs a name that ends in .{', .'.join(_PICTURES)}.")
        require_matplotlib()


def _quantities(flags: Namespace) -> list[Any]:
    asked = [(Survival, flags.survival_at), (Hazard, flags.hazard_at), (Quantile, flags.quantile)]
    quantities = [
        kind(list(dict.fromkeys(point for word in words for point in word)))
        for kind, words in asked
        if words
    ]
    return [*quantities, Mean()] if flags.mean else quantities


def _format_of(path: str) -> str:
    return Path(path).suffix[1:].lower()


def _draw(model: LifeTestModel, flags: Namespace) -> bytes:
    # A bare Figure needs no display, and leaves pyplot's state alone.
    from matplotlib.figure import Figure

    figure, picture = Figure(figsize=(6, 4), layout="constrained"), io.BytesIO()
    plot_survival(model, level=flags.level, method=flags.interval, ax=figure.subplots())
    figure.savefig(picture, format=_format_of(flags.plot), dpi=200)
    return picture.getvalue()


def _report(
    model: LifeTestModel, flags: Namespace, intervals: pd.DataFrame, test: SignificanceResult | None
) -> dict[str, Any]:
    table = model.table_
    report = {
        "family": flags.family,
        "model": kinds_of(flags)[0].name,
        "change_time": flags.change_time,
        "method": "mle" if flags.prior is None else "bayes",
        "scheme": None if model.scheme_ is None else repr(model.scheme_),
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


def _heading(report: dict[str, Any]) -> str:
    n_units, n_failures = report["n_units"], report["n_failures"]
    how = "maximum likelihood" if report["method"] == "mle" else "posterior means"
    facts = {
        "Model": f"{report['family']}, {report['model']}, by {how}",
        "Change time": report["change_time"]
        and f"{report['change_time']:g} (results are for normal use)",
        "Fixed": ", ".join(f"{name} = {value:g}" for name, value in report["fixed"].items()),
        "Scheme": report["scheme"] and textwrap.shorten(report["scheme"], 300, placeholder=" ..."),
        "Units": f"{n_units}: {n_failures} failed, {n_units - n_failures} withdrawn",
        "Log-likelihood": f"{report['log_likelihood']:.4f}",
        "AIC, AICc, BIC": ", ".join(f"{report[name]:.2f}" for name in ("aic", "aicc", "bic")),
    }
    return as_facts({name: value for name, value in facts.items() if value})


def _estimates(report: dict[str, Any]) -> str:
    intervals = report["intervals"]
    if not len(intervals):
        return ""
    shown = intervals.drop(columns="method")
    errors = pd.Series(
        [report["std_errors"].get(name) for name in shown.index], shown.index, object
    )
    shown.insert(1, "std error" if report["method"] == "mle" else "sd", errors)
    what = "intervals" if report["side"] == "two-sided" else f"{report['side']} bounds"
    return f"{as_table(shown)}\n{100 * report['level']:g}% {intervals['method'].iloc[0]} {what}"


def _verdict(test: SignificanceResult | None) -> str:
    if test is None:
        return ""
    return (
        f"Goodness of fit ({test.name}): statistic {test.statistic:.4g}, p = {test.pvalue:.3g} "
        f"from {test.n_resamples - test.n_failed} simulated tests"
    )
