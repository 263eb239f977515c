"""A tree of nodes with its parameter map, and the facts that follow from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.families import Family
from skcensor.families._internal import time_direction
from skcensor.likelihoods._covariates import Covariates
from skcensor.likelihoods._keys import UNLABELLED, Label
from skcensor.likelihoods._nodes import (
    Exposure,
    Groups,
    Labelled,
    Leaf,
    Mixture,
    Node,
    Regression,
    Series,
    Steps,
    Varying,
)
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._space import ParameterSpace

# A Hessian in this many parameters takes 128 MB.
MAX_PARAMETERS = 4000


@dataclass(frozen=True, eq=False)
class Branch:
    """The life of one group, component and cause: a leaf under any stresses.

    `titles` pair each kind of label with the user's own, from the outside in.
    """

    node: Node
    label: Label = UNLABELLED
    titles: tuple[tuple[str, Hashable], ...] = ()

    @property
    def family(self) -> Family:
        return self.node.leaf.family

    @property
    def names(self) -> list[str]:
        """The family's parameters, under their names in the model."""
        return self.node.leaf.names

    @property
    def where(self) -> str:
        """Words such as " from the cause 'wear' in group 'A'"."""
        leads = {"cause": "from the cause", "group": "in group", "component": "in group"}
        return "".join(f" {leads[kind]} {label!r}" for kind, label in reversed(self.titles))

    @property
    def lead(self) -> str:
        """The same as the start of a sentence."""
        words = self.where.replace(" from the", " for the", 1).lstrip()
        return words and f"{words[0].upper()}{words[1:]}: "


class Model:
    """A model before it has seen any data.

    From the root down it has groups or components, then causes, then stresses, and any of these
    may be absent. All its branches were on one test, so they have the same stresses.

    Attributes
    ----------
    outer
        The node of the groups or the components. Users name both with `group`.
    series, exposure
        The first node of each of these kinds.
    """

    def __init__(self, root: Node) -> None:
        self.root, self.branches = root, list(_branches(Branch(root)))
        if len(root.parameters) > MAX_PARAMETERS:
            raise DataError(
                f"This model has {len(root.parameters):,} parameters, and the limit is "
                f"{MAX_PARAMETERS:,}. Share some with " + advise("shared") + ", or merge rare "
                "groups, causes or levels."
            )
        self.outer = root if isinstance(root, Groups | Mixture) else None
        self.series = next((node for node in root.walk() if isinstance(node, Series)), None)
        self.groups = () if self.outer is None else self.outer.labels
        self.causes = () if self.series is None else self.series.labels
        first = self.branches[0].node
        self.exposure = first if isinstance(first, Exposure) else None
        self.covariates: Covariates | None = getattr(first, "covariates", None)
        self.change_times: tuple[float, ...] = getattr(first, "change_times", ())
        self.families = [branch.family for branch in self.branches]
        # If any branch needs positive times, the model does.
        self.family = max(self.families, key=attrgetter("positive"))
        fixed = {keyed.name: keyed.held for keyed in root.parameters if keyed.held is not None}
        declared = [keyed.parameter for keyed in root.parameters]
        self.space = ParameterSpace(declared, fixed, *_centring(self.branches))

    @property
    def sets_groups(self) -> bool:
        """Whether the design says how many units of each group go on test."""
        return isinstance(self.outer, Groups)

    @property
    def mixture(self) -> Mixture | None:
        return self.outer if isinstance(self.outer, Mixture) else None

    @property
    def outcomes(self) -> list[Labelled]:
        """The nodes whose labels are outcomes of the test, from the outside in."""
        return [node for node in (self.mixture, self.series) if node is not None]

    @property
    def has_own_covariates(self) -> bool:
        """Whether each unit has covariates of its own, which its row then holds."""
        return isinstance(self.exposure, Regression)

    @property
    def labelled(self) -> float:
        """The chance that a failure's component, or else its cause, is recorded."""
        return self.outcomes[0].recorded[0] if self.outcomes else 1.0

    @property
    def plain_until(self) -> float:
        """The time up to which each branch's units follow its family, with time not rescaled."""
        if isinstance(self.branches[0].node, Leaf):
            return np.inf
        return self.change_times[0] if self.change_times and self.covariates is None else -np.inf

    @cached_property
    def shared(self) -> set[str]:
        """The parameters that several branches have."""
        counts = Counter(k.name for branch in self.branches for k in branch.node.parameters)
        return {name for name, count in counts.items() if count > 1}

    def own_parameters(self, branch: Branch) -> list[str]:
        """Return the free parameters that only this branch informs."""
        names = (keyed.name for keyed in branch.node.parameters)
        return [name for name in names if name in self.space.axes and name not in self.shared]

    def is_centred(self, node: Node) -> bool:
        """Whether a branch's coordinates are those at the centre of the covariates."""
        return any(name in self.space.centring for name in node.leaf.names)

    @property
    def has_open_limits(self) -> bool:
        """Whether some family can near a limiting family, with no held parameter to stop it."""
        return any(b.family._has_limit_starts and not b.node.leaf.has_held for b in self.branches)

    def unassigned(self, sample: Sample) -> Array | None:
        """Return the failures whose branch is not known; None if every unit's is."""
        known = {branch.label for branch in self.branches}
        counts = [terms.n_failures for label, terms in sample.terms.items() if label not in known]
        return np.sum(counts, axis=0) if counts else None

    def family_in_words(self, name: Callable[[Family], str] = attrgetter("name")) -> str:
        """Name the family, or each branch's if they differ."""
        if all(family == self.family for family in self.families):
            return name(self.family)
        return ", ".join(
            f"{name(b.family)} for {' in '.join(str(x) for _, x in reversed(b.titles))}"
            for b in self.branches
        )

    @property
    def group_labels(self) -> pd.Index:
        return _as_index(self.groups, "group")

    @property
    def cause_labels(self) -> pd.Index:
        return _as_index(self.causes, "cause")

    def group_index(self, group: Hashable) -> int:
        """Find a group or a component by its label, or by the spelling of its label."""
        if not self.groups and self.causes:
            raise DataError(
                "This model has causes and no groups, so write " + advise("cause", group) + "."
            )
        if not self.groups:
            raise DataError(
                "This model has no groups, so leave out " + advise("group", group) + "."
            )
        return _index(self.groups, group, "group")

    def cause_index(self, cause: Hashable) -> int:
        """Find a cause in the same way."""
        return _index(self.causes, cause, "cause")

    def label_of(self, group: Hashable | None) -> Label:
        """Return the label of a group or a component, or of the whole population."""
        if group is None or self.outer is None:
            return UNLABELLED
        return UNLABELLED.at(self.outer.kind, self.group_index(group))

    def branches_of(
        self, group: Hashable | None, causes: Sequence[Hashable] | None
    ) -> list[Branch]:
        """Return the branches behind the life of a group under some causes. None is all."""
        labels = [self.label_of(group).at("cause", self.cause_index(x)) for x in causes or ()]
        labels = labels or [self.label_of(group)]
        return [branch for branch in self.branches if any(x.fits(branch.label) for x in labels)]

    def group_of(self, label: Label) -> Hashable | None:
        """Invert `label_of`."""
        number = None if self.outer is None else getattr(label, self.outer.kind)
        return None if number is None else self.groups[number]


def moved_by(node: Node) -> dict[str, float]:
    """Return the direction in which the family's parameters follow the log life, or the life."""
    leaf = node.leaf
    if any(k.declared.role == "threshold" and k.held is not None for k in leaf.own):
        return {}
    return {n: d for n, d in zip(leaf.names, time_direction(leaf.family) or (), strict=False) if d}


def _can_centre(node: Exposure) -> bool:
    """Whether the family's free parameters can take up a change of the covariates' origin."""
    moved = moved_by(node)
    is_held = any(keyed.held is not None for keyed in node.leaf.own if keyed.name in moved)
    # Steps scale time, which moves no one parameter of a family on the whole line.
    is_scaled_line = isinstance(node, Steps) and not node.leaf.family.positive
    return bool(moved) and not is_held and not is_scaled_line


def _centring(branches: list[Branch]) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """Return the `spreads` and the `centring` of a `ParameterSpace`."""
    spreads: dict[str, float] = {}
    centring: dict[str, dict[str, float]] = {}
    is_agreed = True
    for branch in branches:
        own: dict[str, dict[str, float]] = {name: {} for name in branch.names}
        for node in branch.node.walk():
            if isinstance(node, Exposure) and node.covariates is not None:
                moves = moved_by(node) if _can_centre(node) else {}
            elif isinstance(node, Varying):
                moves = {node.varied: 1.0} if node.leaf.own[node.place].held is None else {}
            else:
                continue
            assert node.covariates is not None
            reach = node.covariates.spread_about(node.covariates.centre if moves else 0.0)
            for name, column in zip(node.names, node.columns, strict=True):
                spreads[name] = float(reach[column[0]]) if len(column) == 1 else 1.0
            pairs = list(zip(node.names, node.centres, strict=True))
            own |= {name: {k: d * c for k, c in pairs if c} for name, d in moves.items()}
        # A scale that is shared in normal use is not shared at the centre, unless the slopes are.
        is_agreed &= all(centring.setdefault(name, x) == x for name, x in own.items())
    return spreads, {name: x for name, x in centring.items() if x and is_agreed}


def _branches(above: Branch) -> Iterator[Branch]:
    node = above.node
    if not isinstance(node, Labelled):
        yield above
        return
    for k, (title, child) in enumerate(zip(node.labels, node.children, strict=True)):
        titles = (*above.titles, (node.kind, title))
        yield from _branches(Branch(child, above.label.at(node.kind, k), titles))


def _as_index(labels: tuple[Hashable, ...], name: str) -> pd.Index:
    try:
        return pd.Index(labels, name=name, tupleize_cols=False)
    except UnicodeEncodeError:  # pandas keeps text in Arrow, which takes only valid Unicode.
        return pd.Index(labels, object, name=name, tupleize_cols=False)


def _index(labels: tuple[Hashable, ...], label: Hashable, what: str) -> int:
    if label in labels:
        return labels.index(label)
    spellings = list(map(str, labels))
    if str(label) in spellings:
        return spellings.index(str(label))
    raise DataError(f"Unknown {what} {label!r}. The {what}s are: {', '.join(spellings):.400}.")
