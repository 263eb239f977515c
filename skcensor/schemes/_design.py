"""The forms that schemes compile to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.schemes._arguments import read_count
from skcensor.schemes._plans import BinomialPlan, FailurePlan, Plan, TimePlan
from skcensor.schemes._stop import (
    NEVER,
    AtFailure,
    Either,
    Stop,
    describe,
    failures_allowed,
    leaves,
)
from skcensor.table._internal import Rows

# A description lists no more parts than this.
_MOST_PARTS = 6
# The schemes in one expression, counting those that combine or wrap others.
MAX_NESTED = 100


@dataclass(frozen=True, eq=False)
class AnyDesign(ABC):
    """A life test, ready to be run. It is `assumed` if it comes from a table and not a scheme."""

    assumed: bool = field(default=False, kw_only=True)

    @property
    def is_progressive(self) -> bool:
        """Whether each population is under progressive Type-II censoring, with no clock at all."""
        return False

    @property
    def stops_at_failure(self) -> bool:
        """Whether the test always ends at a failure, and never at a time."""
        return False

    def ended_at_failure(self, rows: Rows) -> Array:
        """Return which of these tests were stopped by a failure, and not by the clock."""
        return np.full(len(rows), self.stops_at_failure)

    @property
    def inspections(self) -> Array | None:
        """The times at which all units were inspected, if failures were only counted then."""
        return None

    def coarsened(self) -> AnyDesign:
        """Return a test that is nearly the same, and cheaper to simulate if this one is long."""
        return self

    def describe(self) -> str:
        """Say which test this is, and whether that was assumed."""
        return self.words() + (" (assumed from the table)" if self.assumed else "")

    @abstractmethod
    def words(self) -> str:
        """Return a noun phrase for the test."""


@dataclass(frozen=True, eq=False)
class SeparateDesign(AnyDesign):
    """Tests that ran apart, by the value that their units have in the columns `by`.

    `tables` holds the life table of each part, once the tests have run.
    """

    parts: dict[Hashable, AnyDesign]
    by: tuple[str, ...] = ("group",)
    tables: dict[Hashable, pd.DataFrame] | None = None
    # The tests have no stop rule or plan in common.
    stop: ClassVar[Stop] = NEVER
    threshold: ClassVar[float] = np.inf

    @property
    def pools(self) -> dict[Hashable, PoolDesign]:
        """The parts that have a plan and a stop rule. All of a scheme's parts do."""
        return {key: part for key, part in self.parts.items() if isinstance(part, PoolDesign)}

    @property
    def n_units(self) -> int:
        return sum(part.n_units for part in self.pools.values())

    @property
    def sizes(self) -> dict[Hashable, int] | None:
        """The units in each group, if it is the groups that ran apart."""
        if self.by != ("group",):
            return None
        return {key: part.n_units for key, part in self.pools.items()}

    def table_of_keys(self) -> pd.DataFrame:
        """Return a life table with one row for each part, in order, to carry its key."""
        keys: list[Any] = [key if len(self.by) > 1 else (key,) for key in self.parts]
        rows = {"time": np.arange(1.0, len(keys) + 1), "event": True, "count": 1}
        return pd.DataFrame(rows).join(pd.DataFrame(keys, columns=list(self.by)))

    @property
    def is_progressive(self) -> bool:
        return all(part.is_progressive for part in self.parts.values())

    @property
    def stops_at_failure(self) -> bool:
        return all(part.stops_at_failure for part in self.parts.values())

    @property
    def inspections(self) -> Array | None:
        known = [t for part in self.parts.values() if (t := part.inspections) is not None]
        longest = max(known, key=len) if len(known) == len(self.parts) else None
        if longest is None or not all(np.array_equal(t, longest[: len(t)]) for t in known):
            return None
        return longest

    def coarsened(self) -> AnyDesign:
        return replace(self, parts={key: part.coarsened() for key, part in self.parts.items()})

    def words(self) -> str:
        listed = [f"{key}: {part.words()}" for key, part in list(self.parts.items())[:_MOST_PARTS]]
        more = len(self.parts) - len(listed)
        return "separate tests; " + "; ".join(listed) + (f"; and {more} more" if more else "")


@dataclass(frozen=True, eq=False)
class RowDesign(AnyDesign):
    """A test of units with covariates. The labels in `design` number the rows of `levels`."""

    design: AnyDesign
    levels: Array

    @classmethod
    def of(cls, design: AnyDesign, levels: Array) -> RowDesign:
        return cls(design, levels, assumed=design.assumed)

    @classmethod
    def apart(cls, parts: dict[Hashable, RowDesign], by: tuple[str, ...]) -> RowDesign:
        """Return separate tests as one design, with one numbering of all their levels."""
        designs: dict[Hashable, AnyDesign] = {}
        levels: list[Array] = []
        for key, part in parts.items():
            pool = part.design
            if not isinstance(pool, PoolDesign) or not pool.sizes:
                raise DataError(
                    "The units of a first-failure set must all have the same covariates."
                )
            sizes: dict[Hashable, int] = {
                len(levels) + k: n for k, n in enumerate(pool.sizes.values())
            }
            designs[key] = replace(pool, sizes=sizes)
            levels.extend(part.levels[np.array(list(pool.sizes))])
        return cls(SeparateDesign(designs, by), np.array(levels))

    @property
    def is_progressive(self) -> bool:
        return self.design.is_progressive

    @property
    def stops_at_failure(self) -> bool:
        return self.design.stops_at_failure

    @property
    def inspections(self) -> Array | None:
        return self.design.inspections

    def coarsened(self) -> AnyDesign:
        return replace(self, design=self.design.coarsened())

    def words(self) -> str:
        return self.design.words()


@dataclass(frozen=True, eq=False)
class PoolDesign(AnyDesign):
    """A test of one pool of units, under a withdrawal plan and a stop rule.

    Attributes
    ----------
    n_units
        All units on test.
    stop
        When all survivors leave. The test also ends when no unit is left.
    plan
        Who leaves before the stop, or None if nobody does.
    set_size
        The units in a first-failure set. `plan` and `stop` count sets, the rest counts units.
    sizes
        The units in each group of a joint test, or None.
    balanced
        Whether each set holds as many units of every group, and not those of one group.
    """

    n_units: int
    stop: Stop
    plan: Plan | None = None
    set_size: int = 1
    sizes: dict[Hashable, int] | None = None
    balanced: bool = False

    @property
    def balances_groups(self) -> bool:
        """Whether the sets span groups that are told apart. If pooled, they are plain sets."""
        return self.balanced and len(self.sizes or ()) > 1

    @property
    def threshold(self) -> float:
        """The time after which nobody leaves at failures."""
        return self.plan.threshold if isinstance(self.plan, FailurePlan | BinomialPlan) else np.inf

    @property
    def n_sets(self) -> int:
        """The things that fail or leave as one: sets, or else units."""
        return self.n_units // self.set_size

    @property
    def inspected(self) -> bool:
        """Whether failures are only counted between inspections."""
        return isinstance(self.plan, TimePlan) and self.plan.inspected

    @property
    def timed(self) -> bool:
        """Whether the test can stop at a time when nothing fails."""
        return any(not isinstance(leaf, AtFailure) and leaf != NEVER for leaf in leaves(self.stop))

    @property
    def is_progressive(self) -> bool:
        plan = self.plan
        if self.timed or isinstance(plan, TimePlan) or len(self.sizes or ()) > 1:
            return False
        return not self._adapts

    @property
    def stops_at_failure(self) -> bool:
        return not self.timed

    def ended_at_failure(self, rows: Rows) -> Array:
        last = np.where(rows.failed + rows.withdrawn > 0, rows.time, -np.inf).max(axis=1)
        clock = [leaf.time for leaf in leaves(self.stop) if not isinstance(leaf, AtFailure)]
        return ~np.isin(last, clock) & ((rows.failed > 0) & (rows.time == last[:, None])).any(
            axis=1
        )

    @property
    def inspections(self) -> Array | None:
        return self.plan.times if isinstance(self.plan, TimePlan) and self.inspected else None

    @property
    def _adapts(self) -> bool:
        return 0 < self.threshold < np.inf and self._withdraws

    @property
    def _withdraws(self) -> bool:
        """Whether any unit is to leave before the stop."""
        if isinstance(self.plan, FailurePlan | TimePlan):
            return bool(self.plan.removals.any())
        return self.plan is not None

    def words(self) -> str:
        units = f"{self.n_units:,} units"
        if self.set_size > 1:
            units += f" in sets of {self.set_size}"
        if len(self.sizes or ()) > 1:
            units += ", balanced across the groups" if self.balanced else " in one pool"
        if self.stop in (NEVER, AtFailure(self.n_sets)) and not (self._withdraws or self.balanced):
            return f"a complete test of {units}"
        kind = "hybrid" if isinstance(self.stop, Either) else "Type-I" if self.timed else "Type-II"
        if self._withdraws:
            kind = f"{'adaptive ' * self._adapts}progressive {kind}"
        if isinstance(self.plan, TimePlan) and self.plan.inspected:
            units += f" with {len(self.plan.times)} inspections"
        article = "an" if self._adapts else "a"
        return f"{article} {kind} test of {units}, stopped at {describe(self.stop)}"

    @property
    def max_failures(self) -> int:
        """An upper bound on the number of failures."""
        available = self.n_sets
        if isinstance(self.plan, FailurePlan) and self.plan.threshold == np.inf:
            available -= int(self.plan.removals.sum())
        return int(min(available, failures_allowed(self.stop, -np.inf)))

    @property
    def max_rows(self) -> int:
        """An upper bound on the rows of a simulated table."""
        fixed = len(self.plan.times) if isinstance(self.plan, TimePlan) else 0
        return fixed if self.inspected else self.max_failures + fixed + self.timed

    def draw_removals(self, size: int, rng: np.random.Generator) -> Array | None:
        """Return the removals at failures where chance decides them, and otherwise None."""
        if isinstance(self.plan, BinomialPlan):
            return self.plan.draw(self.n_sets, size, rng)
        return None


@dataclass(frozen=True, eq=False)
class PartialDesign:
    """What a scheme says about a test: a `PoolDesign` whose number of units may still be open."""

    stop: Stop
    n_units: int | None = None
    plan: Plan | None = None
    set_size: int = 1
    sizes: dict[Hashable, int] | None = None
    n_schemes: int = 1
    balanced: bool = False

    def __post_init__(self) -> None:
        if self.n_schemes > MAX_NESTED:
            raise DataError(
                f"An expression may hold at most {MAX_NESTED} schemes, counting each | and &. "
                "Of several stop times or failure counts, keep the one that decides."
            )
        if self.n_units is None:
            return
        n_sets, spare = divmod(read_count(self.n_units, "The number of units"), self.set_size)
        uneven = any(size % self.set_size for size in (self.sizes or {}).values())
        if spare or (uneven and not self.balanced):
            raise DataError(
                f"{self.sizes or self.n_units} units do not divide into sets of {self.set_size}."
            )
        for leaf in leaves(self.stop):
            if isinstance(leaf, AtFailure) and leaf.number > n_sets:
                raise DataError(
                    f"The scheme waits for failure {leaf.number}, but only {n_sets} "
                    f"{'units' if self.set_size == 1 else 'sets'} are on test."
                )

    def joined(self, other: PartialDesign, last: bool) -> PartialDesign:
        """Return the test that stops when the first, or the last, of the two would."""
        if self.plan is not None and other.plan is not None:
            raise DataError(
                "A test can follow only one withdrawal plan, and this expression has two. Keep "
                "one, and write the other's stop as TypeII(n_failures) or TypeI(stop_time)."
            )
        plan = self.plan or other.plan
        if isinstance(plan, TimePlan) and plan.inspected:
            raise DataError(
                "ProgressiveInterval sees the units only at its inspections, so it takes no other "
                "stop rule. To stop at another time, change its times."
            )
        set_size = max(self.set_size, other.set_size)
        if self.balanced != other.balanced and min(self.set_size, other.set_size) > 1:
            raise DataError("With BalancedJoint, put one FirstFailure around the whole expression.")
        for part in (self, other):
            if part.set_size != set_size and (part.set_size > 1 or part.plan is not None):
                raise DataError(
                    f"One part of the expression counts sets of {set_size} and another "
                    f"{'single units' if part.set_size == 1 else f'sets of {part.set_size}'}. "
                    "Put one FirstFailure around the whole expression."
                )
        return PartialDesign(
            Either(self.stop, other.stop, last),
            agreed(self.n_units, other.n_units, "the number of units"),
            plan,
            set_size,
            agreed(self.sizes, other.sizes, "the sizes of the groups"),
            self.n_schemes + other.n_schemes + 1,
            self.balanced or other.balanced,
        )

    def design(self, n_units: int | None = None) -> PoolDesign:
        """Return the design, with `n_units` where the scheme leaves that open."""
        if self.n_units is None:
            if n_units is None:
                raise DataError(
                    "The scheme does not say how many units were on test. Give "
                    + advise(
                        "n_units",
                        python="it n_units, as in TypeII(10, n_units=25) or TypeI(500, n_units=25)",
                    )
                    + "."
                )
            return replace(self, n_units=n_units).design()
        plan = self.plan
        if isinstance(plan, BinomialPlan):
            plan = _without_chance(plan, self.n_units // self.set_size)
        return PoolDesign(
            int(self.n_units), self.stop, plan, self.set_size, self.sizes, self.balanced
        )


@dataclass(frozen=True, eq=False)
class PartialDesigns:
    """What a scheme says about tests that run apart, by their values in the columns `by`."""

    parts: dict[Hashable, PartialDesign]
    by: tuple[str, ...]

    def values_of(self, key: Any) -> dict[str, Any]:
        """Return a test's value in each column."""
        return dict(zip(self.by, key if len(self.by) > 1 else (key,), strict=True))

    def design(self) -> SeparateDesign:
        return SeparateDesign({key: part.design() for key, part in self.parts.items()}, self.by)


# What a scheme compiles to.
Design: TypeAlias = PoolDesign | SeparateDesign


def compile_scheme(scheme: Any) -> Design:
    """Return the validated design of a scheme that says how many units it has."""
    return partial_design(scheme).design()


def inner_design(scheme: Any) -> PartialDesign:
    """Return what a scheme inside another says about the test."""
    partial = partial_design(scheme)
    if isinstance(partial, PartialDesigns):
        raise DataError(
            "Separate cannot go inside another scheme. Give each of its tests the whole of its "
            "own, as in Separate({'A': TypeII(8, 50) | TypeI(100), ...}). To tell them apart by "
            "several columns, give `by` a list."
        )
    return partial


def partial_design(scheme: Any) -> PartialDesign | PartialDesigns:
    """Return what `scheme` says about the test, or explain why it is no scheme."""
    if isinstance(scheme, type) and hasattr(scheme, "_partial_design"):
        raise DataError(f"scheme is the class {scheme.__name__}; call it: {scheme.__name__}(...).")
    if not hasattr(scheme, "_partial_design"):
        raise DataError(
            f"scheme must be an object from skcensor.schemes; got {type(scheme).__name__}. "
            "To say which units failed, pass a table: fit(life_table(time=times, event=events)). "
            "To give the units withdrawn at each failure: fit(times, ProgressiveTypeII(removals))."
        )
    return scheme._partial_design()


def agreed(a: Any, b: Any, what: str) -> Any:
    """Return the one value that two parts of a scheme give, where None is no opinion."""
    if a is not None and b is not None and a != b:
        raise DataError(
            f"The parts of the scheme disagree on {what}: {a} and {b}. It is enough to say it "
            "once; a list of removals says it as their number plus their sum."
        )
    return b if a is None else a


def _without_chance(plan: BinomialPlan, n_sets: int) -> Plan:
    """Return a fixed plan if there is one, since failure times alone then give the table."""
    spare = n_sets - plan.n_failures
    if 0 < plan.probability < 1 and spare > 0 and plan.n_failures > 1:
        return plan
    removals = np.zeros(plan.n_failures - 1)
    removals[:1] = spare * plan.probability
    return FailurePlan(removals, plan.threshold)
