"""From what a user asks for, or what a row records, to the life that is meant."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._numerics import logsumexp
from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.likelihoods._condition import IN_USE, Condition, Conditions
from skcensor.likelihoods._distributions import Distribution, Subdistribution
from skcensor.likelihoods._keys import Label
from skcensor.likelihoods._model import Model
from skcensor.likelihoods._nodes import Labelled, Setting
from skcensor.table._internal import Rows


def conditions(model: Model, asked: Condition) -> Conditions:
    """Check what a user asked for, and return the lifetimes that it stands for."""
    group = None if asked.group is None else model.groups[model.group_index(asked.group)]
    each, columns = _under_stress(model, replace(asked, group=group, cause=_causes(model, asked)))
    if group is not None or not model.sets_groups:
        return Conditions(each, columns)
    return Conditions(each, columns).for_each("group", model.groups, model.group_labels)


def distribution(model: Model, values: Values, condition: Condition = IN_USE) -> Distribution:
    """Return the lifetime under one of the conditions that `conditions` gives."""
    return model.root.life(values, _setting(model, condition))


def subdistribution(
    model: Model, values: Values, label: Label, covariates: Array | None = None
) -> Subdistribution:
    """Return the chances of the rows with a label. Their `covariates` are standard rows."""
    return model.root.subdistribution(values, Setting(label, covariates))


def life_on_test(
    model: Model, values: Values, group: Hashable | None = None, covariates: Array | None = None
) -> Distribution:
    """Return the lifetime to simulate. `covariates` are one standard row, or one for each unit."""
    return model.root.life(values, Setting(model.label_of(group), covariates))


def log_incidence(
    model: Model, values: Values, condition: Condition, t: Array, given: Array | None = None
) -> Array:
    """Return the log chance of failing by `t` from the condition's causes, while all act."""
    asked = _setting(model, condition)
    node, setting = model.root, asked._replace(causes=None)
    if model.mixture is not None and asked.label.component is not None:
        # The chance is among that component's units, so it takes no weight.
        node = node.children[asked.label.component]
    lower, reached = np.zeros(()), np.zeros(())
    if given is not None:
        # A lower bound of 0 would mean "at any time before".
        lower = given if model.family.positive else np.where(given == 0, 1e-300, given)
        t, reached = np.maximum(t, given), node.life(values, setting).logsf(given)
    settings = (setting._replace(label=asked.label.at("cause", k)) for k in asked.causes or ())
    logs = [node.subdistribution(values, own).log_between(lower, t) for own in settings]
    return np.minimum(logsumexp(logs) - reached, 0)


def failure_distributions(
    model: Model, values: Values, condition: Condition
) -> list[tuple[float, Subdistribution]]:
    """Return each way in which a failure may be recorded, with the chance that it is."""
    setting = _setting(model, condition)
    ways = [(1.0, setting.label)]
    for node in model.outcomes:
        known = node.recorded[0]
        options = [*((known, k) for k in range(len(node.labels))), (1 - known, None)]
        ways = [(a * b, label.at(node.kind, k)) for (a, label), (b, k) in product(ways, options)]
    return [
        (chance, model.root.subdistribution(values, setting._replace(label=label)))
        for chance, label in ways
        if chance > 0
    ]


def label_shares(
    model: Model, values: Values, node: Labelled, label: Label, rows: Rows, failed: bool
) -> Array:
    """Return the chance of each of a node's labels, on a new last axis, given the rest of a row.

    By Bayes's rule it is in proportion to the row's likelihood with that label.
    """
    logs = []
    for k in range(len(node.labels)):
        life = subdistribution(model, values, label.at(node.kind, k), rows.covariates)
        # The causes' densities have the factor S(t) in common.
        density = life.log_hazard if node.kind == "cause" else life.logpdf
        log = density(rows.time) if failed else life.logsf(rows.time)
        if failed and rows.lower is not None:
            lower = rows.lower if rows.entry is None else np.maximum(rows.lower, rows.entry)
            is_exact = np.isnan(lower)
            between = life.log_between(np.where(is_exact, rows.time, lower), rows.time)
            log = np.where(is_exact, log, between)
        logs.append(log)
    return np.exp(np.stack(np.broadcast_arrays(*logs), axis=-1) - logsumexp(logs)[..., None])


def _setting(model: Model, condition: Condition) -> Setting:
    covariates, at = model.covariates, condition.at
    return Setting(
        model.label_of(condition.group),
        None if at is None or covariates is None else covariates.standard_at(at),
        condition.under == "test",
        None if condition.cause is None else tuple(map(model.cause_index, condition.cause)),
    )


def _causes(model: Model, asked: Condition) -> tuple[Hashable, ...] | None:
    if asked.cause is None:
        return None
    if not model.causes:
        raise DataError("This model has no causes, so leave out " + advise("cause") + ".")
    is_one = isinstance(asked.cause, str) or not isinstance(asked.cause, Iterable)
    if not (named := [asked.cause] if is_one else list(asked.cause)):
        raise DataError(argument("cause") + " is empty. Leave it out to let all causes act.")
    return tuple(model.causes[k] for k in sorted(set(map(model.cause_index, named))))


def _under_stress(model: Model, asked: Condition) -> tuple[list[Condition], pd.Index | None]:
    # Where each unit had a stress of its own, there is no one life on test.
    if model.covariates is not None and (model.has_own_covariates or asked.under == "use"):
        return model.covariates.conditions(replace(asked, under="use"))
    if asked.at is None:
        return [asked], None
    if model.covariates is not None:
        raise DataError(
            advise("at")
            + " means one constant stress and "
            + advise("under", "test")
            + " the steps of the test, so give only one of them."
        )
    if not model.change_times:
        raise DataError("This model has no covariates, so leave out " + advise("at") + ".")
    raise DataError(
        "This model has no covariates. For the life at another stress, give it the "
        + advise("stresses")
        + " of the steps and their "
        + advise("relation")
        + "."
    )
