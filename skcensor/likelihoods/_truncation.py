"""Rerunning data in which a unit appears only if it failed by its cutoff.

Nothing is known of the other units, so each one is drawn again on the condition that it fails
between its entry e and its cutoff c. For a uniform U, its life T has

    F(T) = F(e) + U (F(c) - F(e)).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from skcensor._typing import Array, Values
from skcensor.likelihoods._keys import Label
from skcensor.likelihoods._lives import life_on_test
from skcensor.likelihoods._model import Model
from skcensor.likelihoods._sample import Sample
from skcensor.schemes._internal import AnyDesign, checked_width
from skcensor.table._internal import Rows


@dataclass(frozen=True, eq=False)
class TruncatedDesign(AnyDesign):
    """The observed failures of each group, a batch of one."""

    groups: dict[Label, Rows]

    @classmethod
    def of(cls, sample: Sample) -> TruncatedDesign:
        parts = sample.split("group").items()
        return cls({Label(group): part.pooled() for group, part in parts}, assumed=True)

    @property
    def n_units(self) -> int:
        return int(sum(rows.failed.sum() for rows in self.groups.values()))

    def words(self) -> str:
        return f"{self.n_units:,} units that each fail by their cutoff"

    def run(
        self, model: Model, values: Values, size: int, rng: np.random.Generator
    ) -> dict[Label, Rows]:
        """Return `size` tables of each group."""
        checked_width(self.n_units)
        found = {}
        for label, rows in self.groups.items():
            counts = rows.failed[0].astype(np.int64)
            units = rows.map(lambda column, counts=counts: column.repeat(counts, axis=1))  # type: ignore[misc]
            assert units.cutoff is not None
            life = life_on_test(model, values, model.group_of(label), units.covariates)
            with np.errstate(all="ignore"):
                met = np.zeros(())
                if units.entry is not None:
                    met = np.where(units.entry > 0, life.cumulative_hazard(units.entry), 0.0)
                share = rng.random((size, counts.sum())) * np.expm1(
                    met - life.cumulative_hazard(units.cutoff)
                )
                time = np.minimum(
                    life.inverse_cumulative_hazard(met - np.log1p(share)), units.cutoff
                )
            units = units.map(lambda column: column.repeat(size, axis=0))
            units = _as_recorded(replace(units, time=time, failed=np.ones_like(time)), rows)
            order = np.arange(size)[:, None], np.argsort(units.time, axis=1)
            found[label] = units.map(lambda column, order=order: column[order])  # type: ignore[misc]
        return found


def _as_recorded(units: Rows, seen: Rows) -> Rows:
    """A unit whose failure lay in an interval is again seen only between the table's times."""
    if seen.lower is None or units.lower is None or seen.cutoff is None:
        return units
    is_interval = ~np.isnan(seen.lower)
    marks: Array = np.unique([*seen.lower[is_interval], *seen.time[is_interval], *seen.cutoff[0]])
    marks = marks[marks != 0]
    place = np.searchsorted(marks, units.time)
    is_exact = np.isnan(units.lower)
    lower = np.where(is_exact, np.nan, np.where(place > 0, marks[place - 1], 0.0))
    return replace(units, time=np.where(is_exact, units.time, marks[place]), lower=lower)
