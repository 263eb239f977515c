"""Independent causes of failure, each with a structure of its own."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._numerics import Derivatives, Link
from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.families import Family
from skcensor.likelihoods._cause import Cause, names_of_causes, seen_by, space_of_causes
from skcensor.likelihoods._competing_derivatives import blend_derivatives, entry_derivatives
from skcensor.likelihoods._condition import IN_USE, ON_TEST, Condition, Conditions, CurveSpec
from skcensor.likelihoods._distributions import Distribution, RowLaw, log_sum
from skcensor.likelihoods._earliest import Earliest, FromCause
from skcensor.likelihoods._edges import thresholds
from skcensor.likelihoods._jets import add_up, in_blocks
from skcensor.likelihoods._obstacles import WAYS_OUT, Obstacle, common_obstacles
from skcensor.likelihoods._regression import columns_of
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._simulation import label_units, packed
from skcensor.likelihoods._structure import Structure, select
from skcensor.table._internal import Rows, build_table, label_array

# Up to this many, every pairing of the causes' guesses is tried.
_MOST_STARTS = 27
# With more than this share of the causes unknown, the likelihood can have several peaks.
_FEW_UNKNOWN = 0.25
# An interval has derivatives at each node of a quadrature, so a batch of them goes in blocks.
_ROWS_AT_ONCE = 2**11


class CompetingRisks(Structure):
    """A unit fails from whichever cause strikes first.

    The causes are the groups of a sample. Its rows of unknown group are the withdrawals and the
    failures of unknown cause. `build(cause, fixed)` returns the structure of one cause alone.
    """

    draws_groups = True
    label_column = "cause"

    def __init__(
        self,
        causes: Iterable[Hashable],
        build: Callable[[Hashable, Mapping[str, float]], Structure],
        shared: Iterable[str] | str = (),
        fixed: Mapping[str, float] | None = None,
        labelled: float = 1.0,
    ) -> None:
        self.groups, self.labelled = tuple(causes), labelled
        plain = {cause: build(cause, {}) for cause in self.groups}
        self.shared, names, held = names_of_causes(plain, shared, fixed)
        alone = [
            build(cause, own)
            if (own := {k: held[n] for k, n in called.items() if n in held})
            else s
            for (cause, s), called in zip(plain.items(), names, strict=True)
        ]
        self.space = self._own_space = space_of_causes(alone, names, held)
        self.parts = [Cause(s, n, self.space) for s, n in zip(alone, names, strict=True)]
        # Another cause's failures can supply what is shared, so that is no obstacle to this one.
        self._unshared = [
            build(cause, part.with_held(self.shared)) if self.shared else part.structure
            for cause, part in zip(self.groups, self.parts, strict=True)
        ]
        self.group_names = [
            [part.names[name] for name in part.structure.group_names[0]] for part in self.parts
        ]
        # If any cause needs positive times, the model does.
        self.family = max(self.families, key=lambda family: family.positive)
        self._first, self.change_times = alone[0], alone[0].change_times
        self.has_plain_groups, self.covariates = alone[0].has_plain_groups, alone[0].covariates

    @property
    def families(self) -> list[Family]:
        return [part.structure.family for part in self.parts]

    def conditions(self, asked: Condition) -> Conditions:
        if asked.group is not None:
            raise DataError(
                "This model has causes and no groups, so write "
                + advise("cause", asked.group)
                + "."
            )
        each, columns = self._first.conditions(replace(asked, cause=None))
        if asked.cause is None:
            return Conditions(each, columns)
        is_one = isinstance(asked.cause, str) or not isinstance(asked.cause, Iterable)
        named = [asked.cause] if is_one else list(asked.cause)
        if not named:
            raise DataError(argument("cause") + " is empty. Leave it out to let all causes act.")
        cause = tuple(self.groups[k] for k in sorted(set(map(self.group_index, named))))
        return Conditions([replace(condition, cause=cause) for condition in each], columns)

    def distribution(self, values: Values, condition: Condition = IN_USE) -> Distribution:
        parts = self.parts
        if condition.cause is not None:
            parts = [parts[self.group_index(cause)] for cause in condition.cause]
        plain = replace(condition, cause=None)
        lives = [part.structure.distribution(part.values(values), plain) for part in parts]
        if condition.cause is not None and len(lives) == 1:
            return lives[0]
        return Earliest(lives, self.change_times if condition.under == "test" else ())

    def log_incidence(
        self, values: Values, condition: Condition, t: Array, given: Array | None = None
    ) -> Array:
        life = self.distribution(values, replace(condition, cause=None))
        assert isinstance(life, Earliest)
        causes = map(self.group_index, condition.cause)
        if given is None:
            return np.minimum(log_sum([FromCause(life, k).logcdf(t) for k in causes]), 0)
        logs = [life.log_incidence(k, given, np.maximum(t, given)) for k in causes]
        return np.minimum(log_sum(logs) - life.logsf(given), 0)

    def life_on_test(
        self, values: Values, group: Hashable | None = None, covariates: Array | None = None
    ) -> Earliest:
        lives = [part.life_on_test(values, covariates) for part in self.parts]
        return Earliest(lives, self.change_times)

    def law(self, values: Values, part: int, covariates: Array | None = None) -> RowLaw:
        life = self.life_on_test(values, None, covariates)
        return life if part == len(self.parts) else FromCause(life, part)

    def condition_of(self, part: int) -> Condition:
        return ON_TEST

    def failure_laws(self, values: Values, condition: Condition) -> list[tuple[float, RowLaw]]:
        life = self.distribution(values, condition)
        assert isinstance(life, Earliest)
        known = [(self.labelled, FromCause(life, k)) for k in range(len(self.parts))]
        ways: list[tuple[float, RowLaw]] = [*known, (1 - self.labelled, life)]
        return [way for way in ways if way[0] > 0]

    def log_likelihood(self, u: Array, sample: Sample) -> Array:
        if not self._factorises(sample):
            return super().log_likelihood(u, sample)
        pairs = self.each_alone(sample)
        return np.sum([p.structure.log_likelihood(p.coordinates(u), s) for p, s in pairs], axis=0)

    def derivatives(self, u: Array, sample: Sample) -> Derivatives | None:
        if self._factorises(sample):
            return add_up([part.derivatives(u, own) for part, own in self.each_alone(sample)])
        # A threshold moves the ends of the quadrature. With no intervals, differences are cheap.
        is_plain = all(part.is_plain for part in self.parts)
        has_intervals = any(rows.lower is not None for rows in sample)
        if self.space.is_narrowed or not (is_plain or has_intervals) or thresholds(self):
            return None
        if has_intervals and len(u) > (size := max(1, _ROWS_AT_ONCE // sample.n_rows)):
            blocks = (slice(k, k + size) for k in range(0, len(u), size))
            parts = [self._blended(u[tests], sample.take(tests)) for tests in blocks]
            value, gradient, hessian = map(np.concatenate, zip(*parts, strict=True))
            return value, gradient, hessian
        return self._blended(u, sample)

    def _blended(self, u: Array, sample: Sample) -> Derivatives:
        """Differentiate a likelihood in which some failure's cause or time is not known."""
        found = [
            part.derivatives(u, own) for part, own in self.each_alone(sample.labelled_and_exact)
        ]
        values, every = self.space.values(u[:, None]), range(len(self.parts))
        for k, terms in enumerate(sample.terms):
            vague = [
                t for t in terms.kinds if t.lower is not None or (k not in every and t.is_failure)
            ]
            for term in itertools.chain.from_iterable(map(in_blocks, vague)):
                coded = None if term.covariates is None else term.covariates[:, 0]
                life, causes = self.life_on_test(values, None, coded), [k] if k in every else every
                found.append(blend_derivatives(self.parts, life, causes, u, term))
                if term.entry is not None:
                    found += [entry_derivatives(part, u, term) for part in self.parts]
        return add_up(found)

    def each_alone(self, sample: Sample) -> list[tuple[Cause, Sample]]:
        """Pair each cause with the data in which every other failure is a withdrawal."""
        return self._with_own(sample.each_against_rest)

    def _with_own(self, views: list[Sample]) -> list[tuple[Cause, Sample]]:
        """Pair each cause with its view of the data, coded for its own structure."""
        pairs = zip(self.parts, views, strict=True)
        if views[0].groups[0].covariates is None:
            return list(pairs)
        return [(part, seen_by(part.structure, view.groups[0])) for part, view in pairs]

    def _factorises(self, sample: Sample) -> bool:
        """Whether the likelihood is the product of the causes' own, in their own coordinates."""
        return not self.space.is_narrowed and sample.has_only_labelled_exact_failures

    def guesses(self, sample: Sample) -> list[dict[str, Array]]:
        earliest = [None, *range(len(self.parts) * self._is_vague(sample))]
        return [x for first in earliest for x in self._guesses_from(self._in_turn(sample, first))]

    def _is_vague(self, sample: Sample) -> bool:
        """Whether so many causes are unknown that the causes might trade their roles."""
        unknown = 0 if sample.unknown is None else sample.terms[-1].n_failures
        return len(self.parts) > 1 and bool(np.any(unknown > _FEW_UNKNOWN * sample.n_failures()))

    def _guesses_from(self, views: list[Sample]) -> list[dict[str, Array]]:
        pairs = self._with_own(views)
        starts = [part.structure.starts(own).swapaxes(0, 1) for part, own in pairs]
        pairings: Iterable[tuple[Array, ...]] = itertools.product(*starts)
        if math.prod(map(len, starts)) > _MOST_STARTS:
            pairings = (tuple(s[k % len(s)] for s in starts) for k in range(max(map(len, starts))))
        # The point that comes nearest to all the causes' own averages what they share.
        inverse = np.linalg.pinv(np.hstack([part.slope for part in self.parts]))
        offset = np.concatenate([part.offset for part in self.parts])
        return [self._own_space.values((np.hstack(own) - offset) @ inverse) for own in pairings]

    def _in_turn(self, sample: Sample, earliest: int | None = None) -> list[Sample]:
        """Return each cause's view in order of time. Failures of unknown cause are shared out.

        That is done evenly, or so that the cause `earliest` gets its share from the first of them.
        """
        counts = np.array([terms.n_failures + 0.5 for terms in sample.terms[: len(self.parts)]])
        shares, views = (counts / counts.sum(axis=0))[..., None], []
        if earliest is not None and sample.unknown is not None:
            before = np.cumsum(sample.unknown.failed, axis=1) - sample.unknown.failed / 2
            is_early = before < shares[earliest] * sample.unknown.failed.sum(axis=1, keepdims=True)
            shares = ~is_early * shares / (1 - shares[earliest])
            shares[earliest] = is_early
        for own, share in zip(sample.each_against_rest, shares, strict=True):
            rows = own.groups[0]
            if sample.unknown is not None and sample.unknown.failed.any():
                moved = np.zeros_like(rows.failed)
                moved[:, -sample.unknown.time.shape[1] :] = share * sample.unknown.failed
                rows = replace(rows, failed=rows.failed + moved, withdrawn=rows.withdrawn - moved)
            order = np.arange(len(rows))[:, None], np.lexsort((rows.failed == 0, rows.time))
            views.append(Sample((rows.map(lambda column, order=order: column[order]),)))  # type: ignore[misc]
        return views

    def has_rough_starts(self, sample: Sample) -> bool:
        pairs = self.each_alone(sample)
        return bool(self.shared) or any(p.structure.has_rough_starts(own) for p, own in pairs)

    def has_several_peaks(self, sample: Sample) -> bool:
        pairs = self.each_alone(sample)
        return self._is_vague(sample) or any(p.structure.has_several_peaks(x) for p, x in pairs)

    def obstacles(self, sample: Sample) -> list[Obstacle]:
        obstacles = common_obstacles(self, sample, by_group=False)
        for k, cause in enumerate(self.groups):
            if own := self.own_parameters(k):
                reason = (
                    f"No failure is known to be from the cause {cause!r}, so {' and '.join(own)} "
                    "cannot be estimated. Leave that cause out, " + WAYS_OUT + "."
                )
                obstacles.append((sample.terms[k].n_failures == 0, reason))
        if sample.has_only_labelled_exact_failures:
            views = self._in_turn(sample)
            for cause, alone, view in zip(self.groups, self._unshared, views, strict=True):
                lead = f"For the cause {cause!r}: "
                found = alone.obstacles(seen_by(alone, view.groups[0]))
                obstacles += [(mask, lead + reason) for mask, reason in found]
        return obstacles

    def own_parameters(self, index: int) -> list[str]:
        names = self.parts[index].names.values()
        return [name for name in names if name in self.space.names and name not in self.shared]

    def default_priors(self, sample: Sample) -> dict[str, tuple[Link, Array, Array]]:
        return {
            part.names[name]: prior
            for part, own in self._with_own(self._in_turn(sample))
            for name, prior in part.structure.default_priors(own).items()
        }

    def check_formulas(self, values: Values, both_signs: bool = False) -> None:
        for part in self.parts:
            part.structure.check_formulas(part.values(values), both_signs)

    def common_extras(self, other: Structure) -> list[str]:
        if not isinstance(other, CompetingRisks) or other.groups != self.groups:
            return []
        pairs = zip(self.parts, other.parts, strict=True)
        alike = {a.names[name] for a, b in pairs for name in a.structure.common_extras(b.structure)}
        return [name for name in other.space.declared if name in alike]

    def step_sizes(self, u: Array) -> Array:
        sizes = np.ones_like(u)
        is_plain = all(family.positive for family in self.families) and self.covariates is None
        if is_plain and not thresholds(self):
            return sizes
        own_u = self._own_space.coordinates(self.space.values(u)) if self.space.is_narrowed else u
        for part in self.parts:
            sizes[..., part.places] = part.structure.step_sizes(part.coordinates(own_u))
        for k, (link, own) in enumerate(zip(self.space.links, self._own_space.links, strict=True)):
            if link != own:
                # A prior's bounds have turned this coordinate into a log or a logit.
                stretch = np.exp(own.log_slope(own_u[..., k]) - link.log_slope(u[..., k]))
                sizes[..., k] = np.fmin(sizes[..., k] * stretch, 1)
        return sizes

    def label(self, values: Values, rows: Rows, rng: np.random.Generator) -> Sample:
        def shares(failed: bool) -> Array:
            some = rows.failed > 0
            life = self.life_on_test(
                values, None, None if rows.covariates is None else rows.covariates[some]
            )
            result = np.zeros((*some.shape, len(self.parts)))
            result[some] = _shares(life, rows.map(lambda column: column[some]))
            return result

        sample = label_units(rows, len(self.parts), shares, rng, failures=self.labelled)
        return Sample(sample.groups, packed(rows if sample.unknown is None else sample.unknown))

    def strata(self, sample: Sample) -> list[tuple[Condition, Rows]]:
        return self._first.strata(seen_by(self._first, sample.pooled()))

    def survivors(self, sample: Sample) -> list[tuple[Condition, Rows]]:
        return self._first.survivors(seen_by(self._first, sample.pooled()))

    def curves(self, sample: Sample, under: str) -> list[CurveSpec]:
        specs = self._first.curves(seen_by(self._first, sample.pooled()), under)
        if len(specs) > 1 or len(self.groups) == 1:
            return specs
        condition = specs[0].condition
        alone = [
            CurveSpec(f"{cause} alone", replace(condition, cause=(cause,)), is_aside=True)
            for cause in self.groups
        ]
        return [CurveSpec(specs[0].name or "All causes", condition), *alone]

    def table_under(self, table: pd.DataFrame, condition: Condition) -> pd.DataFrame | None:
        if condition.cause is not None:
            codes, failed = self._codes(table), table["event"].to_numpy()
            # The others' failures are withdrawals only if their times and causes are known.
            if "lower" in table or (failed & (codes < 0)).any():
                return None
            own = np.isin(codes, [self.group_index(cause) for cause in condition.cause])
            table = table.assign(event=own).sort_values(["time", "event"], ascending=[True, False])
        return self._first.table_under(table, replace(condition, cause=None))

    def sample_of(self, table: pd.DataFrame) -> Sample:
        rows, codes = self._first.sample_of(table).groups[0], self._codes(table)
        if rows.covariates is not None and self.covariates is not None:
            coded = self.covariates.code(columns_of(table, self.covariates.names))
            rows = replace(rows, covariates=coded[None])
        groups = tuple(select(rows, codes == k) for k in range(len(self.groups)))
        return Sample(groups, select(rows, codes < 0))

    def _codes(self, table: pd.DataFrame) -> Array:
        """Return the number of each row's cause, or -1."""
        if "cause" not in table:
            return np.full(len(table), -1)
        codes, labels = pd.factorize(table["cause"].to_numpy(object))
        spellings = list(map(str, self.groups))
        for label in labels:
            if label not in self.groups and str(label) not in spellings:
                raise DataError(
                    f"The data have the cause {label!r}, which the model was not told of. Its "
                    f"causes are: {', '.join(spellings)}. Give that cause a family too, or mend "
                    "its spelling."
                )
        return np.array([*map(self.group_index, labels), -1])[codes]

    def table_of(self, sample: Sample, replicate: int = 0) -> pd.DataFrame:
        tables = [self._first.table_of(seen_by(self._first, rows), replicate) for rows in sample]
        causes = np.repeat(label_array([*self.groups, None])[: len(tables)], list(map(len, tables)))
        frame = pd.concat([table for table in tables if len(table)], ignore_index=True)
        columns = {name: frame[name].to_numpy() for name in frame}
        if "entry" in columns:
            columns["entry"] = np.nan_to_num(columns["entry"])
        time, event, count = (columns.pop(name) for name in ("time", "event", "count"))
        return build_table(time, event, count, {**columns, "cause": causes})

    def with_change_times(self, *change_times: float) -> Structure:
        other = super().with_change_times(*change_times)
        assert isinstance(other, CompetingRisks)
        alone = [part.structure.with_change_times(*change_times) for part in self.parts]
        pairs = zip(alone, self.parts, strict=True)
        other.parts = [Cause(s, part.names, self._own_space) for s, part in pairs]
        other._first = alone[0]
        other._unshared = [s.with_change_times(*change_times) for s in self._unshared]
        return other


def _shares(life: Earliest, rows: Rows) -> Array:
    """Return the chance of each cause, on a last axis, for a flat list of failures."""
    laws = [FromCause(life, k) for k in range(len(life.lives))]
    logs = np.array([law.log_hazard(rows.time) for law in laws])
    if rows.lower is not None:
        lower = rows.lower if rows.entry is None else np.maximum(rows.lower, rows.entry)
        ends = np.array([np.where(np.isnan(lower), rows.time, lower), rows.time])
        back: Array = np.arange(len(lower))
        if rows.covariates is None:
            # The tests of a batch have their inspections in common.
            ends, back = np.unique(ends, axis=1, return_inverse=True)
        between = np.array([law.log_between(*ends) for law in laws])[:, back]
        logs = np.where(np.isnan(lower), logs, between.reshape(logs.shape))
    return np.exp(logs - log_sum(list(logs))).T
