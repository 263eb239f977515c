"""What every structure offers to the methods above it."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import cast

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._numerics import Derivatives, Link
from skcensor._typing import Array, Values
from skcensor._validation import check_choice
from skcensor.exceptions import DataError
from skcensor.families import Family, Parameter
from skcensor.likelihoods import _simulation
from skcensor.likelihoods._condition import IN_USE, ON_TEST, Condition, Conditions, CurveSpec
from skcensor.likelihoods._covariates import Covariates
from skcensor.likelihoods._distributions import Distribution, Plain, RowLaw
from skcensor.likelihoods._edges import thresholds, time_to_failure
from skcensor.likelihoods._location_scale import LocationScale
from skcensor.likelihoods._members import Member, members_of
from skcensor.likelihoods._obstacles import Obstacle, common_obstacles
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._space import ParameterSpace
from skcensor.schemes._internal import AnyDesign
from skcensor.table._internal import Rows, rows_of, table_of


class Structure(ABC):
    """A family, its groups and its parameters: a model before it has seen any data.

    A subclass gives `distribution` and `guesses`. The other methods suit one population, and a
    subclass overrides those in which it differs.
    """

    # Whether a unit's group is an outcome of the test, and not set by its design.
    draws_groups = False
    # The column of a life table that holds the groups.
    label_column = "group"
    # The chance that a simulated failure's group is recorded, if it is an outcome.
    labelled = 1.0
    # The same for a withdrawn unit.
    labelled_survivors = 0.0
    # Whether each group's rows follow its member of the family, with time not rescaled.
    has_plain_groups = False
    # When the stress changes on test.
    change_times: tuple[float, ...] = ()
    # The stresses or other covariates that the life depends on.
    covariates: Covariates | None = None
    # The model's coordinates as a location and a log scale, if it is no more than that.
    location_scale: LocationScale | None = None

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
    def distribution(self, values: Values, condition: Condition = IN_USE) -> Distribution:
        """Return the lifetime under one of the conditions that `conditions` gives."""

    @abstractmethod
    def guesses(self, sample: Sample) -> list[dict[str, Array]]:
        """Return rough values of every parameter, from the data alone; the likeliest first."""

    def obstacles(self, sample: Sample) -> list[Obstacle]:
        """Return the plain reasons why a test can have no maximum."""
        return common_obstacles(self, sample)

    def conditions(self, asked: Condition) -> Conditions:
        """Check what a user asked for, and return the lifetimes that it stands for."""
        for keyword, what in (("at", "covariates"), ("cause", "causes")):
            if getattr(asked, keyword) is not None:
                raise DataError(f"This model has no {what}, so leave out " + advise(keyword) + ".")
        if asked.group is None:
            return Conditions([asked])
        return Conditions([replace(asked, group=self.groups[self.group_index(asked.group)])])

    def log_incidence(
        self, values: Values, condition: Condition, t: Array, given: Array | None = None
    ) -> Array:
        """Return the log chance of failing by `t` from the condition's causes, while all act."""
        raise NotImplementedError

    def curves(self, sample: Sample, under: str) -> list[CurveSpec]:
        """Return the curves that a plot shows by default."""
        return [CurveSpec(None, Condition(under=under))]

    def strata(self, sample: Sample) -> list[tuple[Condition, Rows]]:
        """Split the rows into fair samples of one lifetime on test each."""
        return [(ON_TEST, sample.pooled())]

    def survivors(self, sample: Sample) -> list[tuple[Condition, Rows]]:
        """Split the rows by the lifetime that their withdrawn units are known to have."""
        return [(self.condition_of(part), rows) for part, rows in enumerate(sample)]

    def table_under(self, table: pd.DataFrame, condition: Condition) -> pd.DataFrame | None:
        """Return the rows that are a fair sample of one lifetime, if there are any."""
        if condition.group is None:
            return table
        # Survivors of unknown group are missing from every group's own risk set.
        if "group" not in table or table["group"].isna().any():
            return None
        own = table[(table["group"] == condition.group).to_numpy(bool)]
        return own if len(own) else None

    def condition_of(self, part: int) -> Condition:
        """Return the condition of the units in part number `part` of a sample."""
        return Condition(self.groups[part], "test") if part < len(self.groups) else ON_TEST

    def law(self, values: Values, part: int, covariates: Array | None = None) -> RowLaw:
        """Return the law of the rows in part number `part` of a sample."""
        return self.distribution(values, self.condition_of(part))

    def failure_laws(self, values: Values, condition: Condition) -> list[tuple[float, RowLaw]]:
        """Return each way in which a failure may be recorded, with the chance that it is."""
        return [(1.0, self.distribution(values, condition))]

    def log_likelihood(self, u: Array, sample: Sample) -> Array:
        """Evaluate each test at K points: (B, K, p) -> (B, K)."""
        values, total = self.space.values(u[:, :, None, :]), np.zeros(u.shape[:2])
        for part, terms in enumerate(sample.terms):
            for term in terms.kinds:
                total += term.total(self.law(values, part, term.covariates))
        return total

    def default_priors(self, sample: Sample) -> dict[str, tuple[Link, Array, Array]]:
        """Return normal priors to stand in for improper defaults: a link, means and deviations."""
        return {}

    def swaps(self, sample: Sample) -> list[list[str]]:
        """Return the parameters of each of the groups that nothing tells apart."""
        return []

    def common_extras(self, other: Structure) -> list[str]:
        """Return the parameters beyond the family's that mean the same in another structure."""
        mine, theirs = ((type(s), s.groups, s.change_times) for s in (self, other))
        extras = set(self.space.declared).difference(*self.group_names)
        return [name for name in other.space.declared if mine == theirs and name in extras]

    def derivatives(self, u: Array, sample: Sample) -> Derivatives | None:
        """Return analytic derivatives, or None where differences must serve."""
        return None

    @cached_property
    def members(self) -> list[Member]:
        """What differentiates each group's likelihood, if the family has derivatives."""
        return members_of(self.family, self.space, self.group_names)

    def starts(self, sample: Sample) -> Array:
        """Return the guesses in coordinates, (B, S, p). They are always finite."""
        if not len(self.space):
            return np.zeros((len(sample), 1, 0))
        with np.errstate(all="ignore"):
            u = np.stack([self.space.coordinates(guess) for guess in self.guesses(sample)], axis=1)
        return np.where(np.isfinite(u), u, 0.0)

    def has_rough_starts(self, sample: Sample) -> bool:
        """Whether the guesses ignore something, so that a coarse search should come first."""
        return bool(self.family.rough_start or self.space.fixed)

    def has_several_peaks(self, sample: Sample) -> bool:
        """Whether the likelihood often has rival maxima, each reached from its own guess."""
        # The survivors may be units that cannot fail, or units that fail later.
        has_fraction = bool(self.space.has_role("fraction").any())
        return has_fraction or (self.family._has_corners and self.has_open_limits)

    @property
    def has_open_limits(self) -> bool:
        """Whether some group has no fixed parameter, which would close off the family's limits."""
        return not all(self.space.fixed.keys() & set(names) for names in self.group_names)

    def collapsed(self, u: Array, sample: Sample) -> Array:
        """Return which points, (B, p), are spikes of the likelihood and not estimates."""
        return np.zeros(len(u), bool)

    def check_formulas(self, values: Values, both_signs: bool = False) -> None:
        """Refuse a user's family whose formulas contradict each other at these values."""
        for family, names in zip(self.families, self.group_names, strict=True):
            family._check(*(float(values[name]) for name in names), both_signs=both_signs)

    def relabel(self, u: Array, sample: Sample) -> Array:
        """Put exchangeable groups in their standard order."""
        return u

    @property
    def sets_groups(self) -> bool:
        """Whether the design says how many units of each group go on test."""
        return bool(self.groups) and not self.draws_groups

    def life_on_test(
        self, values: Values, group: Hashable | None = None, covariates: Array | None = None
    ) -> Distribution:
        """Return the lifetime to simulate. Coded `covariates` are one row, or one for each unit."""
        if covariates is None:
            return self.distribution(values, Condition(group, "test"))
        return cast(Distribution, self.law(values, len(self.groups), covariates))

    def label(self, values: Values, rows: Rows, rng: np.random.Generator) -> Sample:
        """Return simulated tables as a sample, with the groups or causes that the test reveals."""
        return Sample((rows,))

    def rerun_design(self, design: AnyDesign | None, sample: Sample) -> AnyDesign:
        """Return the test to simulate: the scheme's, or else one that could have given the data."""
        return _simulation.rerun_design(self, design, sample)

    def simulate(
        self, values: Values, design: AnyDesign, size: int, rng: np.random.Generator
    ) -> Sample:
        """Run `size` tests at one set of parameter values."""
        return _simulation.simulate(self, values, design, size, rng)

    def rows_per_test(self, values: Values, design: AnyDesign) -> int:
        """Return about how many rows a simulated test costs, by which to size a batch."""
        return _simulation.rows_per_test(self, values, design)

    def sample_of(self, table: pd.DataFrame) -> Sample:
        """Return a life table as a batch of one."""
        rows = rows_of(table)
        if not self.groups:
            return Sample((rows,))
        labels = table["group"] if "group" in table else pd.Series([None] * len(table))
        codes = np.full(len(table), -1)
        for label in labels.dropna().unique():
            codes[(labels == label).to_numpy(bool, na_value=False)] = self.group_index(label)
        groups = tuple(select(rows, codes == k) for k in range(len(self.groups)))
        return Sample(groups, select(rows, codes < 0) if (codes < 0).any() else None)

    def table_of(self, sample: Sample, replicate: int = 0) -> pd.DataFrame:
        """Invert `sample_of`, for one test of a batch."""
        return table_of(dict(zip((*self.groups, None), sample, strict=False)), replicate)

    @property
    def causes(self) -> tuple[Hashable, ...]:
        return self.groups if self.label_column == "cause" else ()

    @property
    def families(self) -> list[Family]:
        """The family of each entry in `group_names`."""
        return [self.family] * len(self.group_names)

    def family_in_words(self, name: Callable[[Family], str] = attrgetter("name")) -> str:
        """Name the family, or each cause's if they differ."""
        if all(family == self.family for family in self.families):
            return name(self.family)
        pairs = zip(self.families, self.groups, strict=True)
        return ", ".join(f"{name(family)} for {label}" for family, label in pairs)

    @property
    def group_labels(self) -> pd.Index:
        try:
            return pd.Index(self.groups, name=self.label_column, tupleize_cols=False)
        except UnicodeEncodeError:  # pandas keeps text in Arrow, which takes only valid Unicode.
            return pd.Index(self.groups, object, name=self.label_column, tupleize_cols=False)

    def group_index(self, group: Hashable) -> int:
        """Find a group by its label, or by the spelling of its label."""
        if group in self.groups:
            return self.groups.index(group)
        spellings = [str(label) for label in self.groups]
        if str(group) in spellings:
            return spellings.index(str(group))
        if not self.groups:
            raise DataError(
                "This model has no groups, so leave out " + advise("group", group) + "."
            )
        what = self.label_column
        raise DataError(f"Unknown {what} {group!r}. The {what}s are: {', '.join(spellings)}.")

    def member(self, values: Values, index: int) -> Plain:
        """Return the member of the family that group number `index` follows."""
        return Plain(self.families[index], [values[name] for name in self.group_names[index]])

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
        for threshold in thresholds(self):
            median = time_to_failure(self, self.space.centred_values(u), threshold, np.log(2))
            size = median * np.exp(
                -self.space.links[threshold.axis].log_slope(u[..., threshold.axis])
            )
            sizes[..., threshold.axis] = np.minimum(size, 1) if self.space.is_narrowed else size
        return sizes

    @property
    def plain_until(self) -> float:
        """The time up to which each group's rows follow its member of the family."""
        return np.inf if self.has_plain_groups else -np.inf

    def with_space(self, space: ParameterSpace) -> Structure:
        """Return this structure with other coordinates for the same parameters."""
        other = copy.copy(self)
        other.space = space
        return other

    def with_change_times(self, *change_times: float) -> Structure:
        """Return this structure with the stress changed at other times."""
        other = copy.copy(self)
        other.change_times = change_times
        return other


def select(rows: Rows, mask: Array) -> Rows:
    if mask.any():
        return rows.map(lambda column: column[:, mask])
    nobody = np.zeros((1, 1))
    covariates = None if rows.covariates is None else rows.covariates[:, -1:]
    time = rows.time[:, -1:] if rows.time.size else nobody + 1
    return Rows(time, nobody, nobody, covariates=covariates)
