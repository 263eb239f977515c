"""What every structure offers to the methods above it."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from skcensor._numerics import Derivatives
from skcensor._typing import Array, Values
from skcensor._validation import check_choice
from skcensor.exceptions import DataError
from skcensor.families import Family, Parameter
from skcensor.likelihoods._distributions import Distribution, Plain
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._space import ParameterSpace
from skcensor.schemes._internal import Design, likely_failures, simulate_rows
from skcensor.table._internal import Rows, rows_of, table_of

# Which tests of a batch have no maximum, and why.
Obstacle = tuple[Array, str]


class Structure(ABC):
    """A family, its groups and its parameters: a model before it has seen any data."""

    def __init__(
        self,
        family: Family,
        groups: Sequence[Hashable] = (),
        shared: Iterable[str] | str = (),
        fixed: Mapping[str, float] | None = None,
        extra: Sequence[Parameter] = (),
    ) -> None:
        self.family, self.groups = family, tuple(groups)
        own = [parameter.name for parameter in family.parameters]
        self.shared = tuple(
            check_choice(name, "shared parameter", own)
            for name in ([shared] if isinstance(shared, str) else shared or ())
        )
        if len({str(group) for group in self.groups}) < len(self.groups):
            raise DataError(
                f"Two of the group labels {list(self.groups)} are spelled alike but differ in "
                "type. Convert the group column to one type."
            )
        # For each group, what the family's parameters are called in this model.
        self.group_names = [
            [name if name in self.shared else f"{name}[{group}]" for name in own]
            for group in self.groups
        ] or [own]
        declared = {
            names[k]: replace(parameter, name=names[k])
            for k, parameter in enumerate(family.parameters)
            for names in self.group_names
        }
        self.space = ParameterSpace([*declared.values(), *extra], fixed)

    @abstractmethod
    def log_likelihood(self, u: Array, sample: Sample) -> Array:
        """Evaluate each test at K points: (B, K, p) -> (B, K)."""

    @abstractmethod
    def distribution(
        self, values: Values, group: Hashable | None = None, under: str = "use"
    ) -> Distribution:
        """Return the lifetime of a group or of the population, in normal use or on test."""

    @abstractmethod
    def guesses(self, sample: Sample) -> list[dict[str, Array]]:
        """Return rough values of every parameter, from the data alone; the likeliest first."""

    @abstractmethod
    def obstacles(self, sample: Sample) -> list[Obstacle]:
        """Return the plain reasons why a test can have no maximum."""

    def derivatives(self, u: Array, sample: Sample) -> Derivatives | None:
        """Return analytic derivatives, or None where differences must serve."""
        return None

    def starts(self, sample: Sample) -> Array:
        """Return the guesses in coordinates, (B, S, p). They are always finite."""
        with np.errstate(all="ignore"):
            u = np.stack([self.space.coordinates(guess) for guess in self.guesses(sample)], axis=1)
        return np.where(np.isfinite(u), u, 0.0)

    def has_rough_starts(self, sample: Sample) -> bool:
        """Whether the guesses ignore something, so that a coarse search should come first."""
        return bool(self.family.rough_start or self.space.fixed) or not sample.is_plain

    def has_several_peaks(self, sample: Sample) -> bool:
        """Whether the likelihood often has rival maxima, each reached from its own guess."""
        return False

    def collapsed(self, u: Array, sample: Sample) -> Array:
        """Return which points, (B, p), are spikes of the likelihood and not estimates."""
        return np.zeros(len(u), bool)

    def check_formulas(self, values: Values) -> None:
        """Refuse a user's family whose formulas contradict each other at these values."""
        for names in self.group_names:
            self.family._check(*(float(values[name]) for name in names))

    def relabel(self, u: Array, sample: Sample) -> Array:
        """Put exchangeable groups in their standard order."""
        return u

    def simulate(
        self, values: Values, design: Design, size: int, rng: np.random.Generator
    ) -> Sample:
        """Run `size` tests at one set of parameter values."""
        return Sample((self._simulate_population(values, design, size, rng),))

    def rerun_design(self, design: Design, sample: Sample) -> Design:
        """Return the design with the groups that this structure simulates: by default none."""
        return design if design.sizes is None else replace(design, sizes=None)

    def rows_per_test(self, values: Values, design: Design) -> int:
        """Return about how many rows a simulated test costs, by which to size a batch."""
        if design.sizes is not None:
            # A joint test draws every unit's lifetime.
            return max(design.max_rows, design.n_units // 2)
        if design.inspected:
            return design.max_rows
        with np.errstate(all="ignore"):
            hazard_at = self.distribution(values, under="test").cumulative_hazard
            return design.max_rows - design.max_failures + likely_failures(design, hazard_at)

    def sample_of(self, table: pd.DataFrame) -> Sample:
        """Return a life table as a batch of one."""
        rows = rows_of(table)
        if not self.groups:
            return Sample((rows,))
        labels = table["group"] if "group" in table else pd.Series([None] * len(table))
        codes = np.full(len(table), -1)
        for label in labels.dropna().unique():
            codes[(labels == label).to_numpy(bool, na_value=False)] = self.group_index(label)
        groups = tuple(_select(rows, codes == k) for k in range(len(self.groups)))
        return Sample(groups, _select(rows, codes < 0) if (codes < 0).any() else None)

    def table_of(self, sample: Sample, replicate: int = 0) -> pd.DataFrame:
        """Invert `sample_of`, for one test of a batch."""
        return table_of(dict(zip((*self.groups, None), sample, strict=False)), replicate)

    def group_index(self, group: Hashable) -> int:
        """Find a group by its label, or by the spelling of its label."""
        if group in self.groups:
            return self.groups.index(group)
        spellings = [str(label) for label in self.groups]
        if str(group) in spellings:
            return spellings.index(str(group))
        if not self.groups:
            raise DataError(f"This model has no groups, so leave out group={group!r}.")
        raise DataError(f"Unknown group {group!r}. The groups are: {', '.join(spellings)}.")

    def member(self, values: Values, index: int) -> Plain:
        """Return the member of the family that group number `index` follows."""
        return Plain(self.family, [values[name] for name in self.group_names[index]])

    def own_parameters(self, index: int) -> list[str]:
        """Return the free parameters that only group number `index` informs."""
        return [
            name
            for name in self.group_names[index]
            if name in self.space.names and (name not in self.shared or len(self.groups) < 2)
        ]

    def step_sizes(self, u: Array) -> Array:
        """Return a large step in each coordinate: 1, but the spread for a location in time."""
        sizes = np.ones_like(u)
        if not self.family.positive:
            values = self.space.values(u)
            scales = [values[name] for name, p in self.space.declared.items() if p.role == "scale"]
            for k, parameter in enumerate(self.space.parameters):
                if scales and parameter.lower == -np.inf and parameter.upper == np.inf:
                    sizes[..., k] = np.mean(scales, axis=0) if parameter.role == "location" else 1
        return sizes

    def with_space(self, space: ParameterSpace) -> Structure:
        """Return this structure with other coordinates for the same parameters."""
        other = copy.copy(self)
        other.space = space
        return other

    def _columns(self, u: Array) -> Values:
        """Return the values at (B, K, p) points, shaped to broadcast against rows."""
        return self.space.values(u[:, :, None, :])

    def _simulate_population(
        self, values: Values, design: Design, size: int, rng: np.random.Generator
    ) -> Rows:
        if design.sizes is not None:
            raise DataError("A Joint scheme runs several groups, so it needs a JointModel.")
        life = self.distribution(values, under="test")
        with np.errstate(all="ignore"):
            return simulate_rows(
                design, life.inverse_cumulative_hazard, life.cumulative_hazard, size, rng
            )


def _select(rows: Rows, mask: Array) -> Rows:
    if not mask.any():
        nobody = np.zeros((1, 1))
        return Rows(rows.time[:, -1:] if rows.time.size else nobody + 1, nobody, nobody)
    columns = (rows.time, rows.failed, rows.withdrawn)
    lower, entry = (None if c is None else c[:, mask] for c in (rows.lower, rows.entry))
    time, failed, withdrawn = (column[:, mask] for column in columns)
    return Rows(time, failed, withdrawn, lower, entry)
