"""A family fitted at each level of a test with no relation: its parameters, or why it has none."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skcensor.inference._fit import fit_batch
from skcensor.likelihoods._internal import Leaf, Likelihood, Node, Steps, Structure, moved_by

_NO_FAILURES, _TOO_FEW = "no failures", "the failures give no fit of their own"


def fit_level(node: Node, table: pd.DataFrame | None) -> dict[str, float] | str:
    """Fit the family under a node to the units at one constant stress."""
    if table is None or not table["event"].any():
        return _NO_FAILURES
    return _fit(_family_of(node), table) or _TOO_FEW


def fit_steps(node: Node, changes: tuple[float, ...], table: Any) -> list[dict[str, float] | str]:
    """Fit a scale for each step, with one shape, under cumulative exposure (Nelson, 1990, ch. 10).

    In a step with no failures the likelihood is highest if units do not age at all. So such steps
    are cut out of the clock, and the others get an acceleration each.
    """
    leaf = _family_of(node)
    if not (leaf.family.positive and moved_by(leaf)):
        return ["the family has no scale of time to fit in each step"] * (len(changes) + 1)
    since, until = np.array([0, *changes]), np.array([*changes, np.inf])
    failures = table[table["event"]]
    end = failures["time"].to_numpy()[:, None]
    start = failures.get("lower", failures["time"]).to_numpy()[:, None]
    is_used = ((end > since) & np.where(start < end, start < until, end <= until)).any(axis=0)
    fits: list[dict[str, float] | str] = [_TOO_FEW if x else _NO_FAILURES for x in is_used]
    if not is_used.any():
        return fits

    def clock(times: Any) -> Any:
        return (np.clip(np.array(times)[:, None], since, until) - since)[:, is_used].sum(axis=1)

    cut = table.assign(**{k: clock(table[k]) for k in ("time", "lower", "entry") if k in table})
    cut = cut[cut["time"] > cut.get("entry", 0)].sort_values("time", kind="stable")
    times = clock(until[is_used][:-1]).tolist()
    root = Steps.of(leaf, times) if times else leaf
    if values := _fit(root, cut):
        speeds = [1.0, *(values.pop(name) for name in root.names if times)]
        for k, speed in zip(np.flatnonzero(is_used), speeds, strict=True):
            fits[k] = own = dict(values)
            for name, power in moved_by(leaf).items():
                is_log = leaf.own[leaf.names.index(name)].declared.lower < 0
                own[name] = (
                    own[name] - power * np.log(speed) if is_log else own[name] / speed**power
                )
    return fits


def _family_of(node: Node) -> Leaf:
    """Return the family alone. A held value stays held, unless it is only that of normal use."""
    leaf, varied = node.leaf, {getattr(x, "varied", None) for x in node.walk()}
    plain = Leaf.of(leaf.family)
    moved = moved_by(plain)
    own = (
        new if new.name in moved or old.name in varied else replace(new, held=old.held)
        for new, old in zip(plain.own, leaf.own, strict=True)
    )
    return replace(plain, own=tuple(own))


def _fit(root: Node, table: pd.DataFrame) -> dict[str, float]:
    structure = Structure(root)
    fit = fit_batch(Likelihood(structure, structure.sample_of(table)))
    values = structure.space.values(fit.u[0])
    return {name: float(values[name]) for name in structure.space.declared if fit.ok[0]}
