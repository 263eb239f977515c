"""From the flags that name a model to an estimator."""

from argparse import Namespace
from collections.abc import Iterable
from inspect import signature
from typing import Any

import pandas as pd

from skcensor._registry import NAMED_MODELS, Model
from skcensor._validation import warn
from skcensor.cli._file_flags import read_file
from skcensor.cli._parser import (
    UsageError,
    as_dict,
    flag_value,
    refuse,
    was_given,
)
from skcensor.cli._wording import in_flags
from skcensor.estimators._internal import (
    LifeTestModel,
)
from skcensor.exceptions import FitWarning


def truth_of(flags: Namespace) -> tuple[dict[str, float], dict[str, Any]]:
    """Return the true values, and the keywords that go with them."""
    options = {} if flags.labelled is None else {"labelled": flags.labelled}
    return as_dict(flags.truth, "--truth") or {}, options


def kinds_of(flags: Namespace) -> list[Model]:
    """Return the model that the flags mean, then those within it. Refuse the others' flags."""

    def implied(names: Iterable[str]) -> list[Model]:
        kinds = [NAMED_MODELS[name] for name in names]
        return [k for k in kinds if any(flag_value(flags, name) for name in k.implied_by)][-1:]

    def taken(kind: Model) -> set[str]:
        return {*(flag.name for flag in kind.flags), *kind.also_takes}

    (chosen,) = (not flags.model and implied(NAMED_MODELS)) or [
        NAMED_MODELS[flags.model or "single"]
    ]
    kinds = [chosen]
    while inner := implied(kinds[-1].holds):
        kinds += inner
    everyones = set().union(*map(taken, NAMED_MODELS.values()))
    for name in sorted(everyones.difference(*map(taken, kinds))):
        owners = " or ".join(f"--model {k.name}" for k in NAMED_MODELS.values() if name in taken(k))
        refuse(flags, [name], f"is for {owners}, and this model is {chosen.name}")
    for kind in kinds:
        for flag in kind.flags:
            if flag.is_needed and flag_value(flags, flag.name) is None:
                raise UsageError(f"--model {kind.name} needs --{flag.name}.")
    return kinds


def model_of(flags: Namespace, family: str, **options: Any) -> LifeTestModel:
    """Return the unfitted model. `options` go to its constructor."""

    def build(kind: Model, first: Any, **more: Any) -> LifeTestModel:
        given = {flag.keyword: flag_value(flags, flag.name) for flag in kind.flags}
        given = {keyword: value for keyword, value in given.items() if value is not None}
        # A flag may give the first argument itself, as a family for each cause does.
        keyword = next(iter(signature(kind.load()).parameters))
        if keyword in given and (flags.command == "compare" or was_given(flags, "family")):
            name = next(flag.name for flag in kind.flags if flag.keyword == keyword)
            raise UsageError(f"--{name} gives the families, so no other can be chosen with it.")
        return kind.load()(**{keyword: first, **given, **more})

    outer, *held = kinds_of(flags)
    if flags.stresses is not None and flags.relation is None:
        warn(
            "No relation is named for --stresses, so log life is taken to be linear in the stress. "
            "Name one, such as --relation arrhenius-celsius for a temperature or --relation log "
            "for a voltage, or confirm this with --relation linear.",
            FitWarning,
        )
    first: Any = family
    for kind in reversed(held):
        # A flag that two of the models have, as --shared, is the outer one's.
        first = build(kind._replace(flags=tuple(set(kind.flags) - set(outer.flags))), first)
    return build(outer, first, fixed=as_dict(flags.fixed, "--fixed"), **options)


def record_of(flags: Namespace, families: Iterable[str]) -> pd.DataFrame:
    """Return the file's columns, with the advice in its account spelled as flags."""
    named = (flags.covariates or (), *(flags.effects or {}).values())
    columns = list(dict.fromkeys(name for own in named for name in own))
    kinds_of(flags)  # It refuses a flag that does not belong, before its column is missed.
    record = read_file(Namespace(**vars(flags) | {"covariates": columns}), families)
    account = record.attrs["reading"]
    account["notes"] = [in_flags(note) for note in account["notes"]]
    _check_groups_are_used(flags, record)
    return record


def _check_groups_are_used(flags: Namespace, record: pd.DataFrame) -> None:
    """Refuse --group where it does nothing. Naming a model without groups confirms the pooling."""
    if kinds_of(flags)[0].has_groups or flags.sizes:
        return
    if flags.group is not None and flags.group is not False:
        others = " or ".join(f"--model {k.name}" for k in NAMED_MODELS.values() if k.has_groups)
        raise UsageError(f"--group is for {others}.")
    if flags.model is not None and "group" in record:
        del record["group"]
