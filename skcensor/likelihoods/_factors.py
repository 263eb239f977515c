"""A likelihood as a product of factors, each in its own few parameters.

Groups are factors of their own. So are causes, for exact failures of known cause:

    h_j(t) S(t) = f_j(t) times the other causes' S_k(t),

which to each other cause is a withdrawal (Lawless, 2003, section 9.1). And a unit of known
component gives that component's own term, times its weight. Only the other rows need every child.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np

from skcensor._numerics import Addend, Totals
from skcensor._typing import Array, Values
from skcensor.families._internal import has_jets_in
from skcensor.likelihoods._distributions import Subdistribution
from skcensor.likelihoods._keys import UNLABELLED, Label
from skcensor.likelihoods._location_scale import LocationScale
from skcensor.likelihoods._nodes import Groups, Labelled, Leaf, Mixture, Node, Series, Setting
from skcensor.likelihoods._sample import Sample, each_against_rest
from skcensor.likelihoods._terms import Term, Terms
from skcensor.table._internal import Rows

# The nodes of the rule that integrates over an interval.
_N_NODES = 57


@dataclass(frozen=True, eq=False)
class Factor:
    """Rows with one label, and the smallest subtree that they depend on."""

    node: Node
    terms: Terms
    label: Label = UNLABELLED

    def value(self, values: Values) -> Array | float:
        """Return the log-likelihood, (B, K), at values of shape (B, K, 1)."""
        return sum(term.total(self._life(values, term.covariates)) for term in self.terms.kinds)

    def differentiate(
        self, totals: Totals, u: Array, jets: Values, fused: LocationScale | None
    ) -> None:
        """Add the derivatives at `u` to the totals. `fused` is the leaf's fused path, if any."""
        terms = self.terms
        if isinstance(self.node, Labelled) or terms.rows.cutoff is not None:
            for term in terms.kinds:
                totals.add([self._addend(term, jets)])
            return
        # Under one life, failures and withdrawals take one pass together.
        if terms.intervals is not None:
            totals.add([self._addend(replace(terms.intervals, entry=None), jets)])
        is_plain = terms.rows.lower is None and terms.rows.entry is None
        for sign, part in ((1.0, terms if is_plain else terms.exact), (-1.0, terms.entries)):
            if part is None or not part.rows.time.size:
                continue
            if fused is not None:
                totals.add_derivatives(fused.axes, fused.derivatives(u, part), sign)
                continue
            rows = part.rows.map(itemgetter((slice(None), None)))
            life = self.node.life(jets, Setting(covariates=rows.covariates))
            addends = life.addends(rows.time, rows.failed, rows.withdrawn)
            totals.add(addends if sign > 0 else ((-count, x) for count, x in addends))

    @property
    def has_jets(self) -> bool:
        """Whether jets can give the derivatives. Otherwise differences must."""
        return _has_jets(self.node, False)

    @property
    def width(self) -> int:
        """How many jets of one life a row needs at once."""
        return self.n_lives * (_N_NODES if self.is_integrated else 1)

    @property
    def n_lives(self) -> int:
        return sum(isinstance(node, Leaf) for node in self.node.walk())

    def take(self, index: Array | slice) -> Factor:
        """Return the factor of the tests at `index`. A batch of one stands for all."""
        rows = self.terms.rows
        return self if len(rows) == 1 else replace(self, terms=Terms(rows.take(index)))

    def in_blocks(self, size: int) -> Iterator[Factor]:
        """Yield the factor some rows at a time."""
        rows = self.terms.rows
        if rows.time.shape[1] <= size:
            yield self
            return
        for first in range(0, rows.time.shape[1], size):
            block = rows.map(itemgetter((slice(None), slice(first, first + size))))
            yield replace(self, terms=Terms(block))

    @property
    def is_integrated(self) -> bool:
        return self.label.cause is not None and self.terms.intervals is not None

    def _life(self, values: Values, covariates: Array | None) -> Subdistribution:
        return self.node.subdistribution(values, Setting(self.label, covariates))

    def _addend(self, term: Term, jets: Values) -> Addend:
        return term.count, term.log_chance(self._life(jets, term.covariates))


class Weights(Factor):
    """The chance that so many units belong to one component of a mixture."""

    has_jets, width = True, 1

    def value(self, values: Values) -> Array:
        count, log_weight = self._count_and_log(values)
        return np.where(count > 0, count * log_weight, 0.0)[..., 0]

    def differentiate(
        self, totals: Totals, u: Array, jets: Values, fused: LocationScale | None
    ) -> None:
        totals.add([self._count_and_log(jets)])

    def _count_and_log(self, values: Values) -> Addend:
        assert self.label.component is not None
        count = self.terms.n_failures + np.einsum("br->b", self.terms.rows.withdrawn)
        return count[:, None, None], np.log(values[self.node.names[self.label.component]])


def factors_of(node: Node, sample: Sample) -> Iterator[Factor]:
    """Yield the factors of a subtree's likelihood."""
    if sample.is_truncated and not isinstance(node, Groups):
        # The chance of being in the table at all belongs to every cause and component together.
        yield from (Factor(node, terms, label) for label, terms in sample.terms.items())
    elif isinstance(node, Series):
        yield from _of_causes(node, sample)
    elif isinstance(node, Groups | Mixture):
        for k, own in sample.split(node.kind).items():
            # Late entrants were picked from the survivors of the whole mixture.
            is_entered = isinstance(node, Mixture) and any(rows.entry is not None for rows in own)
            is_apart = k is not None and not is_entered
            if k is not None and is_apart:
                yield from factors_of(node.children[k], own)
            if isinstance(node, Mixture):
                kind = Weights if is_apart else Factor
                yield from (kind(node, x, label.at(node.kind, k)) for label, x in own.terms.items())
    else:
        yield Factor(node, sample.terms[UNLABELLED])


def _of_causes(node: Series, sample: Sample) -> Iterator[Factor]:
    size, apart = len(node.children), {}
    for label, rows in sample.parts.items():
        # The failures that stay with the whole series: those of unknown cause or time.
        is_open: Any = rows.failed > 0
        if label.cause is not None:
            is_open = np.False_ if rows.lower is None else is_open & ~np.isnan(rows.lower)
        if is_open.any():
            blended = replace(rows, failed=rows.failed * is_open, withdrawn=0 * rows.withdrawn)
            yield Factor(node, Terms(blended), label)
            rows = _used(replace(rows, failed=rows.failed - blended.failed))
        apart[size if label.cause is None else label.cause] = replace(rows, lower=None)
    views, first = each_against_rest([apart[k] for k in sorted(apart)], size), None
    for child, view in zip(node.children, views, strict=True):
        terms = Terms(view)
        if (first := first or terms) is not terms and child.leaf.family.positive:
            terms.log_time = first.log_time
        yield Factor(child, terms)


def _used(rows: Rows) -> Rows:
    used: Any = (rows.failed + rows.withdrawn).any(axis=0)
    used[-1] = True
    return rows.map(lambda column: column[:, used])


def _has_jets(node: Node, in_time: bool) -> bool:
    if isinstance(node, Leaf):
        return has_jets_in(node.family, in_time)
    return all(_has_jets(c, in_time or not isinstance(node, Labelled)) for c in node.children)
