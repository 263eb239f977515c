"""Find the best removals or change time, assess a planned test, or size a demonstration."""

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
from skcensor.cli._parser import UsageError, refuse
from skcensor.cli._scheme_flags import required_scheme, sizes_of
from skcensor.exceptions import SkcensorWarning
from skcensor.schemes._internal import write_removals

# With one of these the flags give a whole test, and leave no removals to choose.
_WHOLE_TEST = (
    "removals",
    "stop_time",
    "withdraw_at",
    "inspect_at",
    "removal_chance",
    "set_size",
    "separate",
)
_DEMONSTRATION = ("reliability", "at", "confidence", "test_time")


def run(flags: Namespace) -> None:
    """Search where the flags leave a choice, and report the duration and the precision."""
    if any(getattr(flags, name) is not None for name in _DEMONSTRATION):
        return _demonstrate(flags)
    if flags.truth is None:
        raise UsageError(
            "--truth is required, or for a demonstration --reliability and --at. "
            "See skcensor plan --help."
        )
    if flags.failures == 0:
        raise UsageError("--failures 0 is for a demonstration. Any other test needs 1 or more.")
    truth, options = truth_of(flags)
    if is_searched := flags.change_time == "best":
        # The search passes over the model's own.
        flags.change_time = 1.0
    model = model_of(flags, flags.family)
    name, criterion = flags.criterion or ("D", "D")
    found: dict[str, Any] = {}
    if is_searched:
        refuse(flags, ["max-duration"], "limits the search for removals, not for a change time")
        if flags.labelled not in (None, 1):
            warn("The search for a change time does not use --labelled.", SkcensorWarning)
        scheme = required_scheme(flags)
        timed = study.optimal_change_time(model, truth, scheme, criterion=criterion)
        model.set_params(change_time=timed.change_time)
        found = {"change_time": timed.change_time, "criterion": name, "value": timed.value}
    elif flags.failures and all(getattr(flags, flag) is None for flag in _WHOLE_TEST):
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
    if flags.json:
        print_json(report)
    else:
        print_text(*_paragraphs(report))


def _demonstrate(flags: Namespace) -> None:
    if flags.reliability is None or flags.at is None:
        raise UsageError("A demonstration needs its goal, as in --reliability 0.9 --at 1000.")
    refuse(flags, ["truth"], "has no part in a demonstration. Give what is known with --fixed")
    refuse(flags, ["stop-time"], "has no part in a demonstration. Give --test-time")
    others = (
        *_WHOLE_TEST,
        "threshold",
        "stop_at",
        "sizes",
        "criterion",
        "max_duration",
        "labelled",
    )
    refuse(flags, [name.replace("_", "-") for name in others], "has no part in a demonstration")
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
    if "removals" in report:
        removals = write_removals(np.array(report["removals"])).replace(" ", "")
        search = "the best of all plans" if report["exhaustive"] else "the best of a local search"
        facts["Removals"] = f'--removals "{removals}" ({search})'
    if "change_time" in report:
        facts["Best change time"] = f"{report['change_time']:.5g}"
    if "criterion" in report:
        facts["Criterion"] = f"{report['criterion']}: {report['value']:.5g} (smaller is better)"
    facts["Expected duration"] = f"{report['expected_duration']:.5g}"
    caption = "From the expected information" + ("" if report["exact"] else ", by simulation")
    return [as_facts(facts), f"{as_table(report['std_errors'].to_frame('std error'))}\n{caption}"]
