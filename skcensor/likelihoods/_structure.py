"""A model with every job that the methods above it ask for. Each job has a file of its own."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cached_property

from skcensor._typing import Values
from skcensor.families._internal import location_scale_axes
from skcensor.likelihoods import (
    _curves,
    _identifiability,
    _lives,
    _mixture,
    _no_estimate,
    _simulation,
    _starts,
    _tables,
)
from skcensor.likelihoods._location_scale import LocationScale
from skcensor.likelihoods._model import Model
from skcensor.likelihoods._nodes import Leaf, Node, Setting, Steps
from skcensor.likelihoods._space import ParameterSpace
from skcensor.likelihoods._step_sizes import StepSizes


class Structure(Model):
    """The one class of every model. Models differ only in their trees."""

    conditions = _lives.conditions
    distribution = _lives.distribution
    subdistribution = _lives.subdistribution
    life_on_test = _lives.life_on_test
    log_incidence = _lives.log_incidence
    failure_distributions = _lives.failure_distributions
    label_shares = _lives.label_shares

    sample_of = _tables.sample_of
    table_of = _tables.table_of

    check_columns = _identifiability.check_columns
    reasons_for_no_estimate = _no_estimate.reasons_for_no_estimate

    starts = _starts.starts
    has_rough_starts = _starts.has_rough_starts
    has_several_peaks = _starts.has_several_peaks

    default_priors = _mixture.default_priors
    collapsed = _mixture.collapsed
    relabel = _mixture.relabel
    swaps = _mixture.swaps

    rerun_design = _simulation.rerun_design
    simulate = _simulation.simulate
    rows_per_test = _simulation.rows_per_test

    curves = _curves.curves
    strata = _curves.strata
    survivors = _curves.survivors
    table_under = _curves.table_under

    @cached_property
    def step_sizes(self) -> StepSizes:
        """A function from points to a large step in each of their coordinates."""
        return StepSizes(self)

    @property
    def location_scale(self) -> LocationScale | None:
        """The model's coordinates as a location and a log scale, if it is no more than that."""
        return self.fused(self.root)

    def fused(self, node: Node) -> LocationScale | None:
        """Return the fused path of a plain location-scale leaf."""
        return self._fused.get(node)

    @cached_property
    def _fused(self) -> dict[Node, LocationScale]:
        nodes = () if self.space.is_restricted else (branch.node for branch in self.branches)
        return {
            node: LocationScale(node, self.space)
            for node in nodes
            if isinstance(node, Leaf) and location_scale_axes(node.family) is not None
        }

    def check_formulas(self, values: Values, both_signs: bool = False) -> None:
        """Refuse a user's family whose formulas contradict each other at these values."""
        for branch in self.branches:
            life = branch.node.leaf.life(values, Setting())
            branch.family._check(*map(float, life.parameters), both_signs=both_signs)

    def common_extras(self, other: Structure) -> list[str]:
        """Return the parameters beyond the families' that mean the same in another structure."""
        mine, theirs = (
            (s.sets_groups, s.groups, s.causes, s.change_times, s.covariates and s.covariates.terms)
            for s in (self, other)
        )
        if mine != theirs:
            return []
        names = set(self.space.declared)
        for own, twin in zip(self.branches, other.branches, strict=True):
            names -= set(own.names)
            # A coefficient scales a positive life, and shifts one on the whole line.
            if self.has_own_covariates and own.family.positive != twin.family.positive:
                names -= set(own.node.names)
        return [name for name in other.space.declared if name in names]

    def with_space(self, space: ParameterSpace) -> Structure:
        """Return this structure with other coordinates for the same parameters."""
        if space is self.space:
            return self
        other = copy.copy(self)
        other.space = space
        for name in ("step_sizes", "_fused"):
            vars(other).pop(name, None)
        return other

    def with_change_times(self, *change_times: float) -> Structure:
        """Return this structure with the stress changed at other times."""

        def moved(node: Node) -> Node:
            return replace(node, change_times=change_times) if isinstance(node, Steps) else node

        return Structure(self.root.rebuilt(moved))
