"""A test in which the stress changes on all survivors at set times, and exposure adds up."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._numerics import Derivatives
from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.families import Family, Parameter
from skcensor.likelihoods._accelerated import Accelerated, Stretched, time_in_steps
from skcensor.likelihoods._centred import Effects, coefficients_named, time_direction
from skcensor.likelihoods._clocks import ClockDerivatives, Reading
from skcensor.likelihoods._condition import IN_USE, ON_TEST, Condition, Conditions, CurveSpec
from skcensor.likelihoods._covariates import Covariates
from skcensor.likelihoods._distributions import Distribution
from skcensor.likelihoods._obstacles import Obstacle, common_obstacles
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._starts import guesses_from_lines, plot_line
from skcensor.likelihoods._structure import Structure
from skcensor.table._internal import Rows


class StepStress(Structure):
    """One population whose clock changes speed at each of `change_times`.

    With `stresses`, one covariate with a value for each step, a relation sets the speeds. Without,
    the first step is normal use and each later one has an acceleration of its own.
    """

    def __init__(
        self,
        family: Family,
        change_times: float | Sequence[float],
        fixed: Mapping[str, float] | None = None,
        stresses: Covariates | None = None,
    ) -> None:
        self.change_times = tuple(np.ravel(change_times).tolist())
        self.covariates, self.effects, n_steps = stresses, None, len(self.change_times) + 1
        if stresses is None:
            labels = [f"[{k}]" for k in range(2, n_steps + 1)] if n_steps > 2 else [""]
            extra = [Parameter(f"acceleration{label}", role="acceleration") for label in labels]
        else:
            extra = coefficients_named(stresses.coefficients)
        super().__init__(family, fixed=fixed, extra=extra)
        self._extra = [parameter.name for parameter in extra]
        self._free = [name for name in self._extra if name not in self.space.fixed]
        # The log speeds of the steps are `_held` plus `_pattern` times the last coordinates.
        if stresses is None:
            is_free = np.isin(self._extra, self._free)
            self._held = np.log([1.0, *(self.space.fixed.get(name, 1.0) for name in self._extra)])
            self._pattern = np.eye(n_steps)[:, 1:][:, is_free]
        else:
            coded = stresses.code(stresses.tested, "The list of stresses")
            self.effects = Effects(family, stresses, self.space, coded, family.positive)
            self.space, self._steps = self.effects.space, self.effects.standardize(coded)
            self._held = -self._steps @ self.effects.held
            self._pattern = -self._steps[:, self.effects.is_free]
        self._moving = np.flatnonzero(self._pattern.any(axis=1)).tolist()
        self._retimed = [k for k in range(n_steps) if k in self._moving or self._held[k]]
        direction = time_direction(family) if self.effects is None else self.effects.direction
        self._analytic = ClockDerivatives.of(family, self.space, direction)

    @property
    def plain_until(self) -> float:
        return self.change_times[0] if self.effects is None else -np.inf

    def distribution(self, values: Values, condition: Condition = IN_USE) -> Distribution:
        use, effects = self.member(values, 0), self.effects
        if effects is None:
            speeds: list[Array | float] = [1.0, *(values[name] for name in self._extra)]
            return use if condition.under == "use" else Accelerated(use, self.change_times, speeds)
        if condition.under == "test":
            lives = [effects.life(values, step) for step in self._steps]
            return Accelerated(lives[0][0], self.change_times, [np.exp(-x) for _, x in lives])
        if condition.at is None and not effects.space.is_far:
            return use
        return Stretched(*effects.life(values, effects.standard_at(condition.at)))

    def conditions(self, asked: Condition) -> Conditions:
        if self.covariates is None and asked.at is not None:
            raise DataError(
                "This model has no covariates. For the life at another stress, give it the "
                + advise("stresses")
                + " of the steps and their "
                + advise("relation")
                + "."
            )
        checked = super().conditions(replace(asked, at=None))
        if self.covariates is not None and asked.under == "use":
            return self.covariates.conditions(asked)
        if asked.at is not None:
            raise DataError(
                advise("at")
                + " means one constant stress and "
                + advise("under", "test")
                + " the steps of the test, so give only one of them."
            )
        return checked

    def curves(self, sample: Sample, under: str) -> list[CurveSpec]:
        use = [CurveSpec("Normal use", is_aside=under == "test")]
        if under == "use":
            self.conditions(IN_USE)
            return use
        has_use = self.covariates is None or bool(self.covariates.use)
        return [CurveSpec("On test", ON_TEST), *(use if has_use else [])]

    def table_under(self, table: pd.DataFrame, condition: Condition) -> pd.DataFrame | None:
        """The first step is a sample of the life at its own stress, and at no other."""
        if self.effects is None or condition.under == "test":
            return table
        is_first = np.allclose(self.effects.standard_at(condition.at), self._steps[0], 0, 1e-12)
        return table if is_first else None

    def common_extras(self, other: Structure) -> list[str]:
        mine, theirs = (s.covariates and s.covariates.each for s in (self, other))
        return super().common_extras(other) if mine == theirs else []

    def derivatives(self, u: Array, sample: Sample) -> Derivatives | None:
        if self.space.is_narrowed or self._analytic is None:
            return None
        return self._analytic.derivatives(u, sample.terms[0], self._clock)

    def _clock(self, coefficients: Array, time: Array, _: Array | None) -> Reading:
        pattern, positive = self._pattern, self.family.positive
        log_speeds = self._held + coefficients @ pattern.T
        speeds, aged = np.exp(log_speeds), time_in_steps(time, self.change_times)
        for k in self._retimed:
            aged[k] = aged[k] * speeds[:, k, None]
        age = reduce(np.add, aged)
        if len(age) < len(speeds):
            age = np.broadcast_to(age, (len(speeds), age.shape[1]))
        y = np.log(age) if positive else age
        # The slope of y in the log speed of each step that has a free one.
        shares = np.empty((len(self._moving), *age.shape))
        for share, k in zip(shares, self._moving, strict=True):
            np.divide(aged[k], age if positive else 1.0, out=share)
        moves = -pattern[self._moving]

        def complete(pull: Array, failed: Array) -> tuple[Array, Array, Array]:
            counts = self._count_by_step(failed, time)
            value = np.einsum("bk,bk->b", counts, log_speeds)
            if positive:
                value -= np.einsum("br,br->b", failed, y)
            pairs = (moves[:, :, None] * -moves[:, None, :]).reshape(
                len(moves), moves.shape[1] ** 2
            )
            second = np.einsum("kbr,br->bk", shares, pull) @ pairs
            return value, counts @ pattern, second.reshape(len(y), *2 * moves.shape[1:])

        slopes = shares * moves if moves.size == 1 else np.tensordot(moves.T, shares, 1)
        return Reading(y, slopes, complete, positive)

    def guesses(self, sample: Sample) -> list[dict[str, Array]]:
        rows, pattern = sample.groups[0], self._pattern
        if not self._free:
            return self._guesses_at(rows, np.zeros((len(rows), 0)))
        # The failure rates of the steps are right for an exponential life. They rise too fast
        # when units wear out, so half their effect is tried as well.
        units, spent = rows.failed + rows.withdrawn, time_in_steps(rows.time, self.change_times)
        exposure = np.stack([np.einsum("br,br->b", units, x) for x in spent], axis=1)
        weight = (self._count_by_step(rows.failed, rows.time) + 0.5) * (exposure > 0)
        with np.errstate(all="ignore"):
            log_rate = np.where(exposure > 0, np.log(weight / exposure) - self._held, 0.0)
        x = np.column_stack([np.ones(len(pattern)), pattern])
        weighted = x.T * weight[:, None, :]
        gram = weighted @ x + 1e-12 * np.eye(x.shape[1])
        slopes = np.linalg.solve(gram, weighted @ log_rate[..., None])[:, 1:, 0]
        return self._guesses_at(rows, slopes) + self._guesses_at(rows, slopes / 2)[:1]

    def _guesses_at(self, rows: Rows, coordinates: Array) -> list[dict[str, Array]]:
        speeds = np.exp(self._held + coordinates @ self._pattern.T)

        def age(t: Array) -> Array:
            steps = enumerate(time_in_steps(t, self.change_times))
            return reduce(np.add, [speeds[:, k, None] * spent for k, spent in steps])

        aged = replace(
            rows, time=age(rows.time), lower=None if rows.lower is None else age(rows.lower)
        )
        guesses = guesses_from_lines(self, [plot_line(aged, self.family.positive)])
        if self.effects is None:
            return [
                {**guess, **dict(zip(self._extra, speeds.T[1:], strict=True))} for guess in guesses
            ]
        slopes = np.tile(self.effects.held, (len(rows), 1))
        slopes[:, self.effects.is_free] = coordinates
        return [self.effects.guess(guess, slopes) for guess in guesses]

    def obstacles(self, sample: Sample) -> list[Obstacle]:
        obstacles = common_obstacles(self, sample)
        if not self._free:
            return obstacles
        rows = sample.groups[0]
        may_fail = self._may_fail_in(rows)
        own = [self.space.declared[name] for name in self.own_parameters(0)]
        has_level = len(own) > 1 or any(p.role in ("scale", "location") for p in own)
        if self.covariates is not None:
            return [*obstacles, *([self._at_one_stress(rows, may_fail)] if has_level else [])]
        changes = [f"{time:g}" for time in self.change_times]
        for name, step in zip(self._free, self._pattern.argmax(axis=0), strict=True):
            when = f"after the change time {changes[step - 1]}"
            when += f" and up to {changes[step]}" if step < len(changes) else ""
            what = name if len(changes) > 1 else "the acceleration"
            reason = f"There is no failure {when}, so {what} cannot be estimated. "
            obstacles.append((~may_fail[:, step], reason + self._ways_out(name)))
        if has_level:
            reason = (
                f"There is no failure up to the change time {changes[0]}, so life in normal use "
                "cannot be told apart from the acceleration. "
            )
            known = may_fail @ ~self._pattern.any(axis=1)
            obstacles.append((~known, reason + self._ways_out(self._free[0])))
        return obstacles

    def _at_one_stress(self, rows: Rows, may_fail: Array) -> Obstacle:
        """Find the tests whose failures all came at the highest, or lowest, stress reached."""
        assert self.covariates is not None
        x, name = self._pattern[:, 0], self._free[0]
        last = np.where(rows.failed + rows.withdrawn > 0, rows.time, -np.inf).max(axis=1)
        reached = last[:, None] > np.array([-np.inf, *self.change_times])
        lowest = [np.where(steps, x, np.inf).min(axis=1) for steps in (may_fail, reached)]
        highest = [np.where(steps, x, -np.inf).max(axis=1) for steps in (may_fail, reached)]
        stress = next(iter(self.covariates.tested.values()))[may_fail[0].argmax()]
        return (
            (lowest[0] == highest[1]) | (highest[0] == lowest[1]),
            f"All the failures are at the stress {stress:g}, so {name} cannot be estimated. "
            + self._ways_out(name),
        )

    def _ways_out(self, name: str) -> str:
        relation = ", relate the steps with " + advise("stresses") if len(self._extra) > 1 else ""
        return (
            "Hold it with "
            + advise("fixed", {name: ...}, python=f"fixed={{{name!r}: ...}}")
            + relation
            + ", or give proper priors with "
            + advise("prior")
            + "."
        )

    def _count_by_step(self, count: Array, time: Array) -> Array:
        """Add up the rows in each step, (B, steps). A change time belongs to the step it ends."""
        totals = np.empty((len(self.change_times) + 1, len(count)))
        totals[0] = np.einsum("br->b", count)
        for k, change in enumerate(self.change_times):
            totals[k + 1] = np.einsum("br,br->b", count, time > change)
            totals[k] -= totals[k + 1]
        return totals.T

    def _may_fail_in(self, rows: Rows) -> Array:
        """Return which steps may hold a failure, (B, steps). An interval can straddle a change."""
        if rows.lower is None:
            return self._count_by_step(rows.failed, rows.time) > 0
        failed, ends = rows.failed > 0, (-np.inf, *self.change_times, np.inf)
        steps = [
            (failed & (rows.time > start) & ((rows.time <= end) | (rows.lower < end))).any(axis=1)
            for start, end in pairwise(ends)
        ]
        return np.stack(steps, axis=1)
