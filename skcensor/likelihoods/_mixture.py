"""A population of several components, where a unit's component may be unknown."""

import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from skcensor._numerics import Derivatives, Link
from skcensor._typing import Array, Values
from skcensor.families import Family, Parameter
from skcensor.likelihoods._condition import IN_USE, Condition, CurveSpec
from skcensor.likelihoods._distributions import Distribution, Labelled, Mixed, RowLaw, log_sum
from skcensor.likelihoods._mixture_derivatives import mixture_derivatives
from skcensor.likelihoods._obstacles import Obstacle, common_obstacles
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._simulation import label_units
from skcensor.likelihoods._starts import guesses_from_lines, plot_line
from skcensor.likelihoods._structure import Structure
from skcensor.table._internal import Rows

# A component with no labelled failure has collapsed if it explains fewer failures than this...
_FEWEST_FAILURES = 2.5
# ...or if its quartiles are this close, beside those of the widest, and it has few distinct times.
_NARROWEST = 0.03
_FEW_TIMES = 6
# Of more components than this, only the rotations are tried.
_MOST_PERMUTED = 4


class Mixture(Structure):
    """A labelled row uses its component's weight and distribution; the others sum over them."""

    draws_groups = True
    has_plain_groups = True

    def __init__(
        self,
        family: Family,
        groups: Sequence[Hashable],
        shared: Iterable[str] | str = (),
        fixed: Mapping[str, float] | None = None,
        labelled: float = 1.0,
    ) -> None:
        self.weight_names = [f"weight[{group}]" for group in groups]
        weights = [Parameter(name, 0.0, 1.0, role="weight") for name in self.weight_names]
        super().__init__(family, groups, shared, fixed, weights)
        self.labelled = labelled

    def distribution(self, values: Values, condition: Condition = IN_USE) -> Distribution:
        if condition.group is not None:
            return self.member(values, self.group_index(condition.group))
        members = [self.member(values, k) for k in range(len(self.groups))]
        return Mixed(members, [values[name] for name in self.weight_names])

    def law(self, values: Values, part: int, covariates: Array | None = None) -> RowLaw:
        population = self.distribution(values)
        if part == len(self.groups):
            return population
        return Labelled(population.components[part], values[self.weight_names[part]], population)

    def derivatives(self, u: Array, sample: Sample) -> Derivatives | None:
        if self.space.is_narrowed or not self.members:
            return None
        return mixture_derivatives(self.members, self.space, self.weight_names, u, sample)

    def failure_laws(self, values: Values, condition: Condition) -> list[tuple[float, RowLaw]]:
        chances = [self.labelled] * len(self.groups) + [1 - self.labelled]
        return [(chance, self.law(values, k)) for k, chance in enumerate(chances) if chance > 0]

    def curves(self, sample: Sample, under: str) -> list[CurveSpec]:
        if len(self.groups) == 1:
            return [CurveSpec(str(self.groups[0]), Condition(self.groups[0]))]
        parts = [CurveSpec(f"Component {g}", Condition(g), is_aside=True) for g in self.groups]
        return [CurveSpec("Population"), *parts]

    def default_priors(self, sample: Sample) -> dict[str, tuple[Link, Array, Array]]:
        """Return wide priors around the pooled data, if there are unlabelled failures.

        A component may then explain no failure at all, so an improper prior stays improper.
        """
        if sample.unknown is None or not sample.unknown.failed.any() or len(self.groups) < 2:
            return {}
        family = self.family
        priors: dict[str, tuple[Link, Array, Array]] = {}
        with np.errstate(all="ignore"):
            center, spread = plot_line(sample.pooled(), family.positive)
            guess = family.start(center, spread)[0]
        for k, parameter in enumerate(family.parameters):
            sd = np.full_like(spread, 1.5)
            if family.positive and parameter.role in ("scale", "location"):
                sd = np.maximum(5 * spread, 2.0)
            elif parameter.role == "location":
                sd = 10 * spread
            link = Link(parameter.lower, parameter.upper)
            mean = link.to_line(guess[k] + np.zeros_like(spread))
            priors |= {names[k]: (link, mean[:, None], sd[:, None]) for names in self.group_names}
        return priors

    def swaps(self, sample: Sample) -> list[list[str]]:
        loose = self.exchangeable(sample)
        return [self.component_names(k) for k in loose] if len(loose) > 1 else []

    def shares(self, values: Values, t: Array, failed: bool, lower: Array | None = None) -> Array:
        """Return the chance of each component, on a new last axis, for a failure or a survivor."""
        logs = []
        for k, name in enumerate(self.weight_names):
            life = self.member(values, k)
            log = life.logpdf(t) if failed else life.logsf(t)
            if lower is not None:
                log = np.where(np.isnan(lower), log, life.log_between(lower, t))
            logs.append(np.log(values[name]) + log)
        return np.exp(np.stack(logs, axis=-1) - log_sum(logs)[..., None])

    def guesses(self, sample: Sample) -> list[dict[str, Array]]:
        """Deal the units of unknown component out in several ways, and plot each component."""
        unknown = sample.unknown
        if unknown is None:
            return self._guesses_from(sample.groups)
        guesses: list[dict[str, Array]] = []
        for failed, withdrawn in self._deals(sample, unknown):
            dealt = [
                replace(unknown, failed=unknown.failed * f, withdrawn=unknown.withdrawn * w)
                for f, w in zip(failed, withdrawn, strict=True)
            ]
            pools = [Sample(pair).pooled() for pair in zip(sample.groups, dealt, strict=True)]
            first, *others = self._guesses_from(pools)
            # The labels place the components, so the family's limits are within reach.
            guesses += [first, *others] if not guesses and not unknown.failed.any() else [first]
        return guesses

    def _deals(self, sample: Sample, unknown: Rows) -> list[tuple[Array, Array]]:
        """Return each component's share of the unknown failures and withdrawals, (k, B, rows)."""
        k = len(self.groups)
        counts = np.array([terms.n_failures + 0.5 for terms in sample.terms[:k]])[..., None]
        evenly = counts / counts.sum(axis=0)
        owners = np.eye(k)[:, :, None, None]
        deals = []
        if any(rows.failed.any() for rows in sample.groups):
            deals = [(evenly, evenly), *((evenly, 0.98 * own + 0.02 / k) for own in owners)]
        if not unknown.failed.any():
            return deals or [(evenly, evenly)]
        rank = np.cumsum(unknown.failed, axis=1) - unknown.failed / 2
        rank /= np.maximum(unknown.failed.sum(axis=1, keepdims=True), 1)
        orders = self._orders(sample)
        # Bands of time with several sets of cuts, then a narrow component inside a wide one.
        for position in (rank, rank**2, rank**0.5, rank**5, rank**0.25, np.abs(2 * rank - 1)):
            band = np.minimum((position * k).astype(int), k - 1)
            share = (band == np.arange(k)[:, None, None]) + 0.0
            deals += [(share[order], share[order]) for order in orders]
        return deals

    def _orders(self, sample: Sample) -> list[list[int]]:
        """Return the orders of the components that make a difference."""
        kinds, k = self._kinds(sample), len(self.groups)
        orders = [[int(j) for j in np.roll(range(k), shift)] for shift in range(k)]
        if k <= _MOST_PERMUTED:
            orders = [list(order) for order in itertools.permutations(range(k))]
        distinct: dict[Hashable, list[int]] = {}
        for order in orders:
            distinct.setdefault(tuple(kinds[j] for j in np.argsort(order)), order)
        return list(distinct.values())

    def _kinds(self, sample: Sample) -> list[Hashable]:
        """Return what tells each component apart: its labelled units, or else its fixed values."""
        held = dict(self.space.fixed)
        if self.space.implied and not set(self.weight_names) & set(self.space.names):
            held[self.space.implied] = round(self.space.free_weight, 12)
        return [
            k
            if rows.failed.any() or rows.withdrawn.any()
            else tuple(held.get(name) for name in self.component_names(k))
            for k, rows in enumerate(sample.groups)
        ]

    def _guesses_from(self, pools: Sequence[Rows]) -> list[dict[str, Array]]:
        sizes = np.array([(rows.failed + rows.withdrawn).sum(axis=1) + 0.5 for rows in pools])
        weights = dict(zip(self.weight_names, sizes / sizes.sum(axis=0), strict=True))
        lines = [plot_line(rows, self.family.positive) for rows in pools]
        return [{**guess, **weights} for guess in guesses_from_lines(self, lines)]

    def has_rough_starts(self, sample: Sample) -> bool:
        return bool(self.shared) or super().has_rough_starts(sample)

    def obstacles(self, sample: Sample) -> list[Obstacle]:
        all_labelled = sample.unknown is None or not sample.unknown.failed.any()
        return common_obstacles(self, sample, by_group=all_labelled)

    def has_several_peaks(self, sample: Sample) -> bool:
        # Each way to share out the units of unknown component can make a peak of its own.
        return (sample.unknown is not None and len(self.groups) > 1) or super().has_several_peaks(
            sample
        )

    def collapsed(self, u: Array, sample: Sample) -> Array:
        if sample.unknown is None or not sample.unknown.failed.any() or len(self.groups) == 1:
            return np.zeros(len(u), bool)
        rows, values = sample.unknown, self.space.values(u[:, None, :])
        shares = np.nan_to_num(self.shares(values, rows.time, True, rows.lower))
        widths = []
        for k in range(len(self.groups)):
            quartiles = self.member(values, k).quantile(np.array([0.25, 0.75]))
            widths.append(np.diff(np.log(quartiles) if self.family.positive else quartiles)[:, 0])
        y = np.log(rows.time) if self.family.positive else rows.time
        # Should all components shrink at once, the range of the data still gives a yardstick.
        widest = np.maximum(np.max(widths, axis=0), 1e-3 * (y[:, -1] - y[:, 0]))
        result = np.zeros(len(u), bool)
        for k, terms in enumerate(sample.terms[:-1]):
            failures = (shares[..., k] * rows.failed).sum(axis=1)
            times = (shares[..., k] * (rows.failed > 0)).sum(axis=1)
            narrow = ~(widths[k] > _NARROWEST * widest) & (times < _FEW_TIMES)
            if len(self.own_parameters(k)) > 1:
                result |= (terms.n_failures < 2) & (narrow | (failures < _FEWEST_FAILURES))
        return result

    def relabel(self, u: Array, sample: Sample) -> Array:
        """Order the components that have no labelled unit by their medians."""
        loose = self.exchangeable(sample)
        if len(loose) < 2:
            return u
        with np.errstate(all="ignore"):
            values = self.space.values(u)
            # A trace of an upper quantile decides where the medians tie, as with a fixed scale.
            ranks = [
                life.quantile(np.array(0.5)) + 1e-9 * life.quantile(np.array(0.6))
                for life in (self.member(values, k) for k in loose)
            ]
        order = np.argsort(ranks, axis=0, kind="stable")
        for names in zip(*(self.component_names(k) for k in loose), strict=True):
            stacked = np.array([values[name] for name in names])
            values.update(zip(names, np.take_along_axis(stacked, order, axis=0), strict=True))
        in_order = np.asarray((np.diff(order, axis=0) > 0).all(axis=0))
        return np.where(in_order[..., None], u, self.space.coordinates(values))

    def component_names(self, index: int) -> list[str]:
        """Return the names of one component's parameters, its weight last."""
        return [*self.group_names[index], self.weight_names[index]]

    def exchangeable(self, sample: Sample) -> list[int]:
        """Return the most components that neither a label nor a fixed value tells apart."""
        kinds = self._kinds(sample)
        commonest = max(kinds, key=kinds.count)
        return [k for k, kind in enumerate(kinds) if kind == commonest]

    def label(self, values: Values, rows: Rows, rng: np.random.Generator) -> Sample:
        return label_units(
            rows,
            len(self.groups),
            lambda failed: self.shares(values, rows.time, failed, rows.lower if failed else None),
            rng,
            failures=self.labelled,
            survivors=self.labelled_survivors,
        )
