"""From the flags that name a model to an estimator."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any

import pandas as pd

from skcensor import bayes
from skcensor._validation import warn
from skcensor.cli._parser import (
    UsageError,
    as_dict,
    chance,
    finite,
    listed,
    pairs,
    positive,
    refuse,
    whole,
)
from skcensor.estimators._internal import (
    JointModel,
    LifeTestModel,
    LifetimeModel,
    MixtureModel,
    StepStressModel,
)
from skcensor.exceptions import FitWarning
from skcensor.families._internal import FAMILIES, get_family
from skcensor.table._internal import sorted_groups

_PRIORS: dict[str, Any] = {
    name.removesuffix("Prior").lower(): getattr(bayes, name)
    for name in bayes.__all__
    if name.endswith("Prior")
}
_PRIOR = re.compile(r"\s*(.+?)\s*=\s*(\w+)\s*(?:\(([^()]*)\))?\s*", re.DOTALL)


def add_model_flags(
    parser: ArgumentParser,
    *,
    one_family: bool = True,
    may_search: bool = False,
) -> Callable[..., Any]:
    """Add the flags of the model, and return the function that adds more beside them."""
    add = parser.add_argument_group("the model").add_argument
    if one_family:
        add(
            "--family",
            metavar="NAME",
            type=family_name,
            default="loglogistic",
            help=f"{', '.join(FAMILIES)} or scipy:NAME (default: loglogistic)",
        )
    add(
        "--model",
        choices=("single", "joint", "mixture", "step-stress"),
        metavar="KIND",
        help="single, joint, mixture or step-stress (default: joint with --sizes, mixture with "
        "--components, step-stress with --change-time, and otherwise single)",
    )
    add(
        "--change-time",
        metavar="T",
        type=lambda text: text if may_search and text == "best" else positive(text),
        help="when the stress is raised" + "; best searches for it" * may_search,
    )
    add("--components", metavar="K", type=whole(1), help="the number of components in a mixture")
    add(
        "--shared",
        metavar="NAME,NAME",
        type=listed(str),
        action="extend",
        help="parameters that the groups have in common",
    )
    add_values(add, "--fixed", help="parameters to hold, such as scale=1")
    return add


def add_values(add: Callable[..., Any], *names: str, **options: Any) -> None:
    """Add a flag that gives values of parameters."""
    add(*names, metavar="NAME=X", type=pairs(finite), action="extend", **options)


def add_truth(add: Callable[..., Any]) -> None:
    """Add the flags of the commands that have true values and no data."""
    add_values(
        add, "--truth", "--params", required=True, help="the true values, such as shape=2,scale=100"
    )
    add(
        "--labelled",
        metavar="P",
        type=chance,
        help="in a mixture, the chance that a failure's component is recorded (default: 1)",
    )


def truth_of(flags: Namespace) -> tuple[dict[str, float], dict[str, Any]]:
    """Return the true values, and the keywords that go with them."""
    options = {} if flags.labelled is None else {"labelled": flags.labelled}
    return as_dict(flags.truth, "--truth") or {}, options


def family_name(text: str) -> str:
    """Read the name of a family."""
    try:
        return get_family(text.strip().lower()).name
    except (ValueError, TypeError) as error:
        raise ArgumentTypeError(str(error)) from None


def prior_entry(text: str) -> tuple[str, Any]:
    """Read a prior such as shape=gamma(2,0.5)."""
    match = _PRIOR.fullmatch(text)
    if match is None or match[2].lower() not in _PRIORS:
        raise ArgumentTypeError(
            f"{text!r} is not like 'shape=gamma(2,0.5)', one for each --prior. The priors are: "
            f"{', '.join(_PRIORS)}"
        )
    kind, numbers = _PRIORS[match[2].lower()], listed(finite)(match[3]) if match[3] else []
    if len(numbers) != len(kind.__match_args__):
        raise ArgumentTypeError(f"write {match[2]}({','.join(kind.__match_args__)})")
    try:
        return match[1], kind(*numbers)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def kind_of(flags: Namespace) -> str:
    """Return which model the flags mean, and refuse those that belong to another."""
    implied = {"step-stress": flags.change_time, "mixture": flags.components, "joint": flags.sizes}
    kind = flags.model or next((name for name, given in implied.items() if given), "single")
    if kind != "step-stress":
        refuse(flags, ["change-time"], f"is for a step-stress model, and not a {kind} one")
    elif flags.change_time is None:
        raise UsageError("--model step-stress needs --change-time.")
    if kind != "mixture":
        refuse(flags, ["components", "labelled"], f"is for --model mixture, and not {kind}")
    if kind not in ("joint", "mixture"):
        refuse(flags, ["shared"], "needs groups to share among: --model joint or --model mixture")
    return str(kind)


def model_of(flags: Namespace, family: str, **options: Any) -> LifeTestModel:
    """Return the unfitted model. `options` go to its constructor."""
    kind, shared = kind_of(flags), tuple(flags.shared or ())
    options["fixed"] = as_dict(flags.fixed, "--fixed")
    if kind == "joint":
        return JointModel(family, shared=shared, **options)
    if kind == "mixture":
        return MixtureModel(family, n_components=flags.components, shared=shared, **options)
    if kind == "step-stress":
        # A search for the change time passes over the model's own.
        change_time = 1.0 if flags.change_time == "best" else flags.change_time
        return StepStressModel(family, change_time, **options)
    return LifetimeModel(family, **options)


def check_groups_are_used(flags: Namespace, record: pd.DataFrame) -> None:
    """Pooling groups is seldom meant, so it is never done in silence."""
    kind = kind_of(flags)
    if kind in ("joint", "mixture") or flags.sizes:
        return
    if flags.group is not None and flags.group is not False:
        raise UsageError("--group is for --model joint or --model mixture.")
    if flags.model is None and len(groups := sorted_groups(record)) > 1:
        ways = "--model joint or --model mixture tells them apart, and " * (kind == "single")
        warn(
            f"The file has {len(groups)} groups, which are pooled here. {ways}--model {kind} "
            "confirms the pooling.",
            FitWarning,
        )
