"""The model that a study's samples come from, and what it says is true of the other models."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcensor._advice import advise, argument
from skcensor._typing import Values
from skcensor.estimators._internal import Core, Layout
from skcensor.families import Family, LocationScaleFamily
from skcensor.inference._internal import chunk_size
from skcensor.likelihoods._internal import Condition, Label, Plain, Sample, Setting, Structure
from skcensor.quantities._internal import ContrastTarget, FunctionTarget, LifeTarget, Target
from skcensor.schemes._internal import Design, SeparateDesign
from skcensor.study._simulate import draw
from skcensor.study._truth import described
from skcensor.table._internal import Rows


@dataclass(frozen=True, eq=False)
class Source:
    """One scheme, and the model and the true values under which it is run."""

    structure: Structure
    values: Values
    design: Design

    @cached_property
    def n_rows(self) -> int:
        return self.structure.rows_per_test(self.values, self.design)

    @property
    def chunk_size(self) -> int:
        """The tests drawn from one stream. It depends on nothing that is done with them."""
        return chunk_size(self.n_rows)

    def draw(self, size: int, rng: np.random.Generator) -> Sample:
        return draw(self.structure, self.values, self.design, size, rng)

    def pilot(self) -> Sample:
        """Return a few tests, always the same, on which to try the settings."""
        return self.draw(min(4, self.chunk_size), np.random.default_rng(0))

    def structure_of(self, model: Core) -> Structure:
        """Return the structure with which `model` reads these samples."""
        layout = Layout(self.design, source=self.structure, labelled=0.0)
        structure = model._structure_for(layout)
        for cause in self.structure.causes if structure.causes else ():
            structure.cause_index(cause)
        return structure

    def regroup(self, sample: Sample, structure: Structure) -> Sample:
        """Return the samples as another structure would read their life tables."""
        own, sample = self.structure, self._recoded(sample, structure)
        if (own.groups, own.causes) == (structure.groups, structure.causes):
            return sample

        def as_read(label: Label) -> Label:
            group = own.group_of(label)
            read = structure.label_of(group if group in structure.groups else None)
            if label.cause is None or not structure.causes:
                return read
            return read.at("cause", structure.cause_index(own.causes[label.cause]))

        return sample.relabelled(as_read, (branch.label for branch in structure.branches))

    def _recoded(self, sample: Sample, structure: Structure) -> Sample:
        """Return the samples with each level's covariates as another structure codes them."""
        if not isinstance(self.design, SeparateDesign) or structure.covariates is None:
            return sample
        keys = self.design.table_of_keys()
        old, new = (s.sample_of(keys).pooled().covariates for s in (self.structure, structure))
        if new is None or (old is not None and np.array_equal(old, new)):
            return sample
        if old is None:
            raise ValueError(
                "truth must describe a model with covariates, for a regression to be fitted to its "
                "samples. Give the coefficients too, as 0 if they have no effect."
            )

        def recode(rows: Rows) -> Rows:
            assert rows.covariates is not None
            level = np.abs(rows.covariates[:, :, None] - old[0]).sum(axis=3).argmin(axis=2)
            return replace(rows, covariates=new[0][level])

        return sample.map(recode)

    def _shares_reference(self, structure: Structure) -> bool:
        """Whether normal use, where the family's parameters hold, is the same in both."""
        mine, theirs = (
            s.covariates and s.covariates.reference for s in (self.structure, structure)
        )
        return mine == theirs

    def _can_answer(self, condition: Condition, structure: Structure) -> bool:
        """Whether another structure's condition names the same stresses in the source."""
        own = self.structure.covariates
        if own is None:
            return condition.at is None and (condition.under == "test" or not structure.covariates)
        if condition.at is not None:
            return [name for name, _ in condition.at] == own.names
        on_test = condition.under == "test" and bool(self.structure.change_times)
        return on_test or self._shares_reference(structure)

    def truth_of(self, target: Target, structure: Structure) -> float:
        """Return the true value of another structure's target, or NaN if it has none."""
        if isinstance(target, ContrastTarget):
            left, right = (self.truth_of(side, structure) for side in (target.left, target.right))
            return float(np.divide(left, right) if target.is_ratio else left - right)
        if isinstance(target, LifeTarget):
            if target.condition.group is None and self.design.sizes is not None:
                return math.nan
            if target.condition.group is not None and structure.groups != self.structure.groups:
                return math.nan
            if not set(target.condition.cause or ()) <= set(self.structure.causes):
                return math.nan
            if not self._can_answer(target.condition, structure):
                return math.nan
            return float(target.of(self.structure).evaluate(self.values))
        values = self._parameters_of(structure)
        needed = [target.label]
        if isinstance(target, FunctionTarget):
            needed = target.declared if target.keywords is None else target.keywords
        return float(target.evaluate(values)) if values.keys() >= set(needed) else math.nan

    def _parameters_of(self, structure: Structure) -> Values:
        """Return the true values of those parameters that mean the same in both structures."""
        own, same_groups = self.structure, structure.groups == self.structure.groups
        if own.causes != structure.causes or not self._shares_reference(structure):
            return {}
        seen: dict[str, list[float]] = {}
        for branch in structure.branches:
            label = branch.label if same_groups else Label(cause=branch.label.cause)
            for twin in (twin for twin in own.branches if label.fits(twin.label)):
                life = twin.node.leaf.life(self.values, Setting())
                for name, value in zip(
                    branch.names, _as_member_of(branch.family, life), strict=True
                ):
                    seen.setdefault(name, []).append(value)
        # A parameter that stands for several true values has none.
        values = {name: np.array(x[0]) for name, x in seen.items() if np.ptp(x) == 0}
        return values | {name: self.values[name] for name in structure.common_extras(own)}


def find_source(
    models: Mapping[Hashable, Core], truth: Mapping[str, float], design: Design, labelled: float
) -> tuple[Hashable, Source]:
    """Return the first model that the truth fully describes, with its name."""
    errors = {}
    for name, model in models.items():
        try:
            source = Source(*described(model, truth, design, labelled), design)
        except ValueError as error:
            errors[name] = error
        else:
            source.structure.check_formulas(source.values)
            _check_order(source)
            return name, source
    if len({str(error) for error in errors.values()}) == 1:
        raise next(iter(errors.values()))
    reasons = "".join(f"\n  {name!r}: {error}" for name, error in errors.items())
    raise ValueError(
        argument("truth") + f" must fully describe one of the models, to draw the samples.{reasons}"
    )


def _check_order(source: Source) -> None:
    structure = source.structure
    if structure.labelled:
        return
    u = structure.space.coordinates(source.values)[None]
    if not np.array_equal(structure.relabel(u, source.pilot()), u):
        raise ValueError(
            "With "
            + advise("labelled")
            + "0 a fit orders the components by their medians, so "
            + argument("truth")
            + f" must too: give {structure.groups[0]} the shortest life."
        )


def _as_member_of(family: Family, life: Plain) -> list[float]:
    """Return the parameters at which `family` is this very distribution; NaN if none are known."""
    if family == life.family:
        return [float(value) for value in life.parameters]
    # Such as the two forms of the log-logistic, or the exponential within the Weibull.
    if isinstance(family, LocationScaleFamily) and isinstance(life.family, LocationScaleFamily):
        parameters = family.from_location_scale(*life.family.location_scale(*life.parameters))
        times = life.quantile(np.array([0.01, 0.3, 0.7, 0.99]))
        if np.allclose(family.logsf(times, *parameters), life.logsf(times), rtol=1e-9, atol=0):
            return [float(value) for value in parameters]
    return [math.nan] * len(family.parameters)
