"""One population, or several tested jointly: every unit's group is known."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._numerics import Derivatives
from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.families import Family
from skcensor.likelihoods._condition import IN_USE, Condition, Conditions, CurveSpec
from skcensor.likelihoods._distributions import Distribution
from skcensor.likelihoods._jets import add_up
from skcensor.likelihoods._location_scale import LocationScale
from skcensor.likelihoods._members import member_derivatives
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._starts import guesses_from_lines, plot_line
from skcensor.likelihoods._structure import Structure
from skcensor.table._internal import Rows


class Populations(Structure):
    """Each row uses its own group's distribution. With no groups, this is the single model."""

    has_plain_groups = True

    def __init__(
        self,
        family: Family,
        groups: Sequence[Hashable] = (),
        shared: Iterable[str] | str = (),
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(family, groups, shared, fixed)
        self.location_scales = [m for m in self.members if isinstance(m, LocationScale)]
        if self.location_scales:
            self.location_scale = None if self.groups else self.location_scales[0]

    def distribution(self, values: Values, condition: Condition = IN_USE) -> Distribution:
        return self.member(values, self.group_index(condition.group) if self.groups else 0)

    def conditions(self, asked: Condition) -> Conditions:
        checked = super().conditions(asked)
        if asked.group is not None or not self.groups:
            return checked
        return Conditions([replace(asked, group=g) for g in self.groups], self.group_labels)

    def curves(self, sample: Sample, under: str) -> list[CurveSpec]:
        return [CurveSpec(str(g), Condition(g)) for g in self.groups] or [CurveSpec(None)]

    def strata(self, sample: Sample) -> list[tuple[Condition, Rows]]:
        return [(self.condition_of(k), rows) for k, rows in enumerate(sample.groups)]

    def log_likelihood(self, u: Array, sample: Sample) -> Array:
        if self.location_scales and sample.is_plain and not self.space.is_narrowed:
            pairs = zip(self.location_scales, sample.terms, strict=True)
            return reduce(np.add, [group.value(u, terms) for group, terms in pairs])
        return super().log_likelihood(u, sample)

    def derivatives(self, u: Array, sample: Sample) -> Derivatives | None:
        if self.space.is_narrowed or not self.members:
            return None
        pairs = zip(self.members, sample.terms, strict=True)
        return add_up([member_derivatives(member, u, terms) for member, terms in pairs])

    def guesses(self, sample: Sample) -> list[dict[str, Array]]:
        lines = [plot_line(rows, self.family.positive) for rows in sample.groups]
        return guesses_from_lines(self, lines)

    def has_rough_starts(self, sample: Sample) -> bool:
        return bool(self.shared) or super().has_rough_starts(sample)

    def sample_of(self, table: pd.DataFrame) -> Sample:
        sample = super().sample_of(table)
        if sample.unknown is not None:
            rows = sample.unknown
            raise DataError(
                "A joint model needs the group of every unit, but it is missing for "
                f"{(rows.failed + rows.withdrawn).sum():.0f}, the first at time "
                f"{rows.time[0, 0]:g}. Fill in the group column, or give "
                + advise("sizes", python="the scheme as Joint(scheme, sizes)")
                + ", with removed_<group> columns if units left along the way."
            )
        return sample
