"""Plan a test: search for its best form, report its precision, or size one to pass or fail."""

import math
from argparse import Namespace
from dataclasses import asdict
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np
import pandas as pd

from skcensor import study
from skcensor._validation import warn
from skcensor.cli._model_flags import model_of, truth_of
from skcensor.cli._output import as_facts, as_table, print_json, print_text
from skcensor.cli._parser import UsageError, flag_value, refuse
from skcensor.cli._scheme_flags import required_scheme, sizes_of
from skcensor.exceptions import SkcensorWarning
from skcensor.quantities import Hazard, Mean, Quantile, Survival
from skcensor.schemes._internal import write_removals

# With one of these the flags give a whole test, and leave no removals to choose.
_OWN_SCHEME = ("removals", "withdraw-at", "inspect-at", "removal-chance", "set-size", "separate")
_SCHEME = (*_OWN_SCHEME, "threshold", "stop-at", "sizes")
_PRECISION = ("quantile", "survival-at", "hazard-at", "mean", "level", "ratio")
_SEARCH = ("criterion", "max-duration", "highest", "kind")
_DEMONSTRATION = ("reliability", "at", "confidence", "test-time")
_ACCEPTANCE = ("good", "bad", "producer-risk", "consumer-risk")


def run(flags: Namespace) -> None:
    """Search where the flags leave a choice, and report the duration and the precision."""
    if _given(flags, *_ACCEPTANCE):
        return _accept(flags)
    if _given(flags, *_DEMONSTRATION):
        return _demonstrate(flags)
    if flags.truth is None:
        raise UsageError(
            "--truth is required, or for a demonstration --reliability and --at. "
            "For an acceptance test, give --good, --bad and --at. See skcensor plan --help."
        )
    if flags.failures == 0:
        raise UsageError("--failures 0 is for a demonstration. Any other test needs 1 or more.")
    truth, options = truth_of(flags)
    if is_searched := flags.change_time == "best":
        # The search passes over the model's own.
        flags.change_time = 1.0
    model = model_of(flags, flags.family)
    name, criterion = flags.criterion or ("D" if flags.highest is None else "B10",) * 2
    found: dict[str, Any] = {}
    if _given(flags, "highest", "kind"):
        refuse(
            flags, [*_SCHEME, "failures", "max-duration"], "has no part in a search for stresses"
        )
        needed: Any = flags.units, flags.stop_time, flags.highest
        if None in needed:
            raise UsageError("A search for stresses needs --units, --stop-time and --highest.")
        chosen = study.optimal_stress_plan(
            model, truth, *needed, criterion=criterion, kind=flags.kind or "optimum", **options
        )
        scheme, levels = chosen.scheme, chosen.levels.to_dict("records")
        found = {"levels": levels, "criterion": name, "value": chosen.value}
    elif is_searched:
        refuse(flags, ["max-duration"], "limits the search for removals, not for a change time")
        if flags.labelled not in (None, 1):
            warn("The search for a change time does not use --labelled.", SkcensorWarning)
        scheme = required_scheme(flags)
        timed = study.optimal_change_time(model, truth, scheme, criterion=criterion)
        model.set_params(change_time=timed.change_time)
        found = {"change_time": timed.change_time, "criterion": name, "value": timed.value}
    elif flags.failures and not _given(flags, "stop-time", *_OWN_SCHEME):
        refuse(flags, ["stop-at"], "needs --stop-time")
        if not (n_units := sizes_of(flags) or flags.units):
            raise UsageError("--failures needs --units or --sizes.")
        limits = {"threshold": flags.threshold, "max_duration": flags.max_duration}
        best = study.optimal_removals(
            model, truth, n_units, flags.failures, criterion=criterion, **limits, **options
        )
        scheme = best.scheme
        found = {"removals": best.removals, "criterion": name, "value": best.value}
        found["exhaustive"] = best.exhaustive
    else:
        refuse(flags, ["criterion", "max-duration"], "is for a search, and this test is all given")
        scheme = required_scheme(flags)

    duration = study.expected_duration(model, truth, scheme)
    information = study.expected_information(model, truth, scheme, **options)
    report = {
        "family": flags.family,
        "scheme": repr(scheme),
        **found,
        "expected_duration": float(duration),
        "std_errors": _standard_errors(information),
        "information": information,
        "exact": duration.exact and information.attrs["exact"],
    }
    if quantities := _quantities(flags, criterion):
        test, options = (model, truth, scheme, quantities), options | _given(flags, "level")
        precision = study.expected_precision(*test, **options)
        report |= {"precision": precision, "level": flags.level or 0.95}
        report["expected_failures"] = precision.attrs["expected_failures"]
        if flags.ratio is not None:
            needs = study.required_units(*test, ratio=flags.ratio, **options)
            report |= {"ratio": flags.ratio, "required_units": needs}
    if flags.json:
        print_json(report)
    else:
        print_text(*_paragraphs(report))


def _given(flags: Namespace, *names: str) -> dict[str, Any]:
    """Return those of these flags that were given, as keywords."""
    values = {name.replace("-", "_"): flag_value(flags, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def _quantities(flags: Namespace, criterion: Any) -> list[Any]:
    """Return the quantities asked for; or if another flag needs one, the criterion or B10."""
    kinds = {Quantile: flags.quantile, Survival: flags.survival_at, Hazard: flags.hazard_at}
    asked = [kind(x) for kind, lists in kinds.items() for points in lists or () for x in points]
    if asked or flags.mean:
        return [*asked, *[Mean()] * bool(flags.mean)]
    if not _given(flags, "level", "ratio", "highest"):
        return []
    return ["B10" if criterion in ("D", "A") else criterion]


def _refuse_estimation(flags: Namespace, what: str, *others: str) -> None:
    """Refuse the flags of a test that estimates, in one that is passed or failed."""
    refuse(flags, ["truth"], f"has no part in {what}. Give what is known with --fixed")
    refuse(flags, ["stop-time"], f"has no part in {what}. Give --test-time")
    refuse(flags, [*_SCHEME, *_SEARCH, *_PRECISION, "labelled", *others], f"has no part in {what}")


def _accept(flags: Namespace) -> None:
    goal = _given(flags, "good", "bad", "at")
    if len(goal) < 3:
        raise UsageError("An acceptance test needs all of --good 0.99 --bad 0.94 --at 1000.")
    _refuse_estimation(
        flags, "an acceptance test", "reliability", "confidence", "units", "failures"
    )
    options = _given(flags, "producer-risk", "consumer-risk", "test-time")
    plan = study.acceptance_plan(model_of(flags, flags.family), **goal, **options)
    # The curve runs one step beyond each of the two lots.
    steps = flags.bad + (flags.good - flags.bad) * np.arange(-1, 7) / 5
    steps = steps[(steps > 0) & (steps < 1 - 1e-12)].round(12)
    curve = pd.DataFrame({"reliability": steps, "chance_to_pass": plan.chance_to_pass(steps)})
    family = None if plan.test_time == flags.at else flags.family
    if flags.json:
        found = {name: x for name, x in vars(plan).items() if not name.startswith("_")}
        return print_json({"family": family, **goal, **found, "curve": curve.to_dict("records")})
    facts = {
        "Units": str(plan.n_units),
        "Test time": f"{plan.test_time:g}",
        "Failures allowed": str(plan.n_failures),
        "Producer's risk": f"{plan.producer_risk:.2%} of rejecting a reliability of {flags.good}",
        "Consumer's risk": f"{plan.consumer_risk:.2%} of accepting a reliability of {flags.bad}",
        "Assumes": family or "no family",
    }
    print_text(as_facts(facts), _as_rows(curve))


def _as_rows(rows: Any) -> str:
    digits = {"share": 3, "expected_failures": 1, "chance_of_none": 3, "chance_to_pass": 3}
    frame = pd.DataFrame(rows).round(digits)
    return as_table(frame.set_axis([""] * len(frame)), "{:.8g}")


def _demonstrate(flags: Namespace) -> None:
    if flags.reliability is None or flags.at is None:
        raise UsageError("A demonstration needs its goal, as in --reliability 0.9 --at 1000.")
    _refuse_estimation(flags, "a demonstration")
    plan = study.demonstration_plan(
        model_of(flags, flags.family),
        flags.reliability,
        flags.at,
        confidence=flags.confidence or 0.9,
        n_failures=flags.failures or 0,
        n_units=flags.units,
        test_time=flags.test_time,
    )
    family = flags.family if plan.params else None
    if flags.json:
        goal = {"family": family, "reliability": flags.reliability, "at": flags.at}
        return print_json(goal | asdict(plan))
    values = ", ".join(f"{name} = {value:.5g}" for name, value in plan.params.items())
    # Rounded up, since a shorter test would fall short of the confidence.
    time = Context(6, ROUND_CEILING).create_decimal(repr(plan.test_time))
    facts = {
        "Goal": f"{100 * flags.reliability:.10g}% survive to {flags.at:g}",
        "Units": str(plan.n_units),
        "Test time": f"{float(time):g}",
        "Failures allowed": str(plan.n_failures),
        "Confidence": f"{100 * plan.confidence:.5g}%",
        "Assumes": f"{family}, which just meets the goal at {values}" if family else "no family",
    }
    print_text(as_facts(facts))


def _standard_errors(information: pd.DataFrame) -> pd.Series:
    """A singular information, of which the library has warned, gives infinite errors."""
    matrix, errors = information.to_numpy(), np.full(len(information), math.inf)
    if np.isfinite(matrix).all() and (matrix.diagonal() > 0).all():
        unit = np.sqrt(matrix.diagonal())
        scaled = matrix / np.outer(unit, unit)
        if np.linalg.eigvalsh(scaled)[0] > 1e-10:
            errors = np.sqrt(np.linalg.inv(scaled).diagonal()) / unit
    return pd.Series(errors, information.index)


def _paragraphs(report: dict[str, Any]) -> list[str]:
    facts = {"Family": report["family"], "Scheme": report["scheme"]}
    if "levels" in report:
        del facts["Scheme"]
    if "removals" in report:
        removals = write_removals(np.array(report["removals"])).replace(" ", "")
        search = "the best of all plans" if report["exhaustive"] else "the best of a local search"
        facts["Removals"] = f'--removals "{removals}" ({search})'
    if "change_time" in report:
        facts["Best change time"] = f"{report['change_time']:.5g}"
    if "criterion" in report:
        facts["Criterion"] = f"{report['criterion']}: {report['value']:.5g} (smaller is better)"
    facts["Expected duration"] = f"{report['expected_duration']:.5g}" + " (simulated)" * (
        not report["exact"]
    )
    if "precision" in report:
        facts["Expected failures"] = f"{report['expected_failures']:.4g}"
    if "ratio" in report:
        goal = f"for upper limits about {report['ratio']:g} times the lower"
        facts["Units needed"] = f"{report['required_units']} in these proportions, {goal}"
    blocks = [as_facts(facts), _as_rows(report["levels"]) if "levels" in report else ""]
    if "precision" in report:
        limits = f"Large-sample {100 * report['level']:g}% limits of this test"
        blocks += [f"{as_table(report['precision'])}\n{limits}"]
    is_exact = report["information"].attrs["exact"]
    caption = "From the expected information" + ("" if is_exact else ", by simulation")
    return [*blocks, f"{as_table(report['std_errors'].to_frame('std error'))}\n{caption}"]
