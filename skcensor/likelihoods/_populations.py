"""One population, or several tested jointly: every unit's group is known."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from skcensor._numerics import Derivatives
from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.families import Family, LocationScaleFamily
from skcensor.likelihoods._distributions import Distribution
from skcensor.likelihoods._location_scale import LocationScale
from skcensor.likelihoods._obstacles import common_obstacles
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._starts import guesses_from_lines, plot_line
from skcensor.likelihoods._structure import Obstacle, Structure
from skcensor.schemes._internal import Design, run_units


class Populations(Structure):
    """Each row uses its own group's distribution. With no groups, this is the single model."""

    def __init__(
        self,
        family: Family,
        groups: Sequence[Hashable] = (),
        shared: Iterable[str] | str = (),
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(family, groups, shared, fixed)
        self.location_scales: list[LocationScale] = []
        if isinstance(family, LocationScaleFamily):
            p = len(self.space)
            probes = self.space.values(np.eye(p + 1, p, -1))
            self.location_scales = [
                LocationScale(family, [probes[name] for name in names])
                for names in self.group_names
            ]

    def distribution(
        self, values: Values, group: Hashable | None = None, under: str = "use"
    ) -> Distribution:
        if group is None and len(self.groups) > 1:
            raise DataError(
                f"Each group has its own lifetime. Pick one with group={self.groups[0]!r}."
            )
        return self.member(values, 0 if group is None else self.group_index(group))

    def log_likelihood(self, u: Array, sample: Sample) -> Array:
        if self.location_scales and sample.is_plain and not self.space.is_narrowed:
            pairs = zip(self.location_scales, sample.terms, strict=True)
            return reduce(np.add, [group.value(u, terms) for group, terms in pairs])
        values, total = self._columns(u), np.zeros(u.shape[:2])
        for k, terms in enumerate(sample.terms):
            life = self.member(values, k)
            total += terms.observed(life) - terms.entered(life)
        return total

    def derivatives(self, u: Array, sample: Sample) -> Derivatives | None:
        if self.space.is_narrowed or not sample.is_plain:
            return None
        parts = []
        for k, terms in enumerate(sample.terms):
            if self.location_scales:
                parts.append(self.location_scales[k].derivatives(u, terms))
            elif part := self._family_derivatives(u, sample, k):
                parts.append(part)
            else:
                return None
        return reduce(lambda a, b: (a[0] + b[0], a[1] + b[1], a[2] + b[2]), parts)

    def _family_derivatives(self, u: Array, sample: Sample, index: int) -> Derivatives | None:
        rows, names = sample.groups[index], self.group_names[index]
        values = self.space.values(u[:, None, :])
        data = (rows.time, rows.failed, rows.withdrawn)
        time, failed, withdrawn = (np.broadcast_to(x, (len(u), x.shape[1])) for x in data)
        result = self.family.derivatives(time, failed, withdrawn, *(values[n] for n in names))
        if result is None:
            return None
        own = np.array([k for k, name in enumerate(names) if name in self.space.names], int)
        place = np.array([self.space.names.index(names[k]) for k in own], int)
        gradient, hessian = np.zeros_like(u), np.zeros((*u.shape, u.shape[1]))
        gradient[:, place] = result[1][:, own]
        hessian[:, place[:, None], place] = result[2][:, own[:, None], own]
        return result[0], gradient, hessian

    def guesses(self, sample: Sample) -> list[dict[str, Array]]:
        lines = [plot_line(rows, self.family.positive) for rows in sample.groups]
        return guesses_from_lines(self, lines)

    def has_rough_starts(self, sample: Sample) -> bool:
        return bool(self.shared) or super().has_rough_starts(sample)

    def obstacles(self, sample: Sample) -> list[Obstacle]:
        return common_obstacles(self, sample)

    def sample_of(self, table: pd.DataFrame) -> Sample:
        sample = super().sample_of(table)
        if sample.unknown is not None:
            rows = sample.unknown
            raise DataError(
                f"A joint model needs the group of every unit, but it is missing for "
                f"{(rows.failed + rows.withdrawn).sum():.0f}, the first at time "
                f"{rows.time[0, 0]:g}. Fill in the group column, or give the scheme as "
                "Joint(scheme, sizes), with removed_<group> columns if units left along the way."
            )
        return sample

    def rerun_design(self, design: Design, sample: Sample) -> Design:
        if not self.groups:
            return super().rerun_design(design, sample)
        sizes = [int(rows.at_risk()[0, 0]) for rows in sample.groups]
        return replace(design, sizes=dict(zip(self.groups, sizes, strict=True)))

    def simulate(
        self, values: Values, design: Design, size: int, rng: np.random.Generator
    ) -> Sample:
        if not self.groups:
            return super().simulate(values, design, size, rng)
        if design.sizes is None:
            raise DataError("A joint model needs its scheme as Joint(scheme, sizes).")
        sizes = {self.group_index(label): n for label, n in design.sizes.items()}
        counts = [sizes.get(k, 0) for k in range(len(self.groups))]
        with np.errstate(all="ignore"):
            lifetimes = [
                self.member(values, k).inverse_cumulative_hazard(
                    rng.standard_exponential((size, n))
                )
                for k, n in enumerate(counts)
            ]
        labels = np.repeat(np.arange(len(counts)), counts)
        return Sample(run_units(design, np.hstack(lifetimes), labels, len(counts), rng))
