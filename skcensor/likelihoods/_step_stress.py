"""A partially accelerated test: the tampered random variable model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from skcensor._advice import advise
from skcensor._numerics import Derivatives
from skcensor._typing import Array, Values
from skcensor.families import Family, Parameter
from skcensor.likelihoods._condition import IN_USE, ON_TEST, Condition, CurveSpec
from skcensor.likelihoods._distributions import Accelerated, Distribution
from skcensor.likelihoods._obstacles import Obstacle, common_obstacles
from skcensor.likelihoods._populations import Populations
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._starts import guesses_from_lines, plot_line
from skcensor.likelihoods._structure import Structure
from skcensor.table._internal import Rows

# In the log of the acceleration.
_STEP = 1e-4


class StepStress(Structure):
    """One population whose clock runs faster after `change_time`."""

    def __init__(
        self, family: Family, change_time: float, fixed: Mapping[str, float] | None = None
    ) -> None:
        super().__init__(
            family, fixed=fixed, extra=[Parameter("acceleration", role="acceleration")]
        )
        self.change_times = (change_time,)
        held = {name: value for name, value in self.space.fixed.items() if name != "acceleration"}
        self._in_use = Populations(family, fixed=held)

    @property
    def change_time(self) -> float:
        return self.change_times[0]

    def distribution(self, values: Values, condition: Condition = IN_USE) -> Distribution:
        use = self.member(values, 0)
        if condition.under == "use":
            return use
        return Accelerated(use, self.change_time, values["acceleration"])

    def curves(self, sample: Sample, under: str) -> list[CurveSpec]:
        use = CurveSpec("Normal use", is_aside=under == "test")
        return [use] if under == "use" else [CurveSpec("On test", ON_TEST), use]

    def derivatives(self, u: Array, sample: Sample) -> Derivatives | None:
        """Use the family's own derivatives on the aged times, and differences for the factor."""
        if self.space.is_narrowed or not sample.is_plain or "acceleration" in self.space.fixed:
            return None
        rows, q = sample.groups[0], u.shape[1] - 1
        after = np.maximum(rows.time - self.change_time, 0)
        parts = []
        for offset in (-_STEP, 0, _STEP):
            age = rows.time - after + np.exp(u[:, q:] + offset) * after
            counts = (np.broadcast_to(count, age.shape) for count in (rows.failed, rows.withdrawn))
            part = self._in_use.derivatives(u[:, :q], Sample((Rows(age, *counts),)))
            if part is None:
                return None
            parts.append(part)
        (below, slope_below, _), (value, slope, bend), (above, slope_above, _) = parts
        n_after = np.einsum("br,br->b", rows.failed, after > 0)
        gradient, hessian = np.empty_like(u), np.empty((len(u), q + 1, q + 1))
        gradient[:, :q], gradient[:, q] = slope, (above - below) / (2 * _STEP) + n_after
        hessian[:, :q, :q], hessian[:, q, q] = bend, (above - 2 * value + below) / _STEP**2
        hessian[:, q, :q] = hessian[:, :q, q] = (slope_above - slope_below) / (2 * _STEP)
        return value + n_after * u[:, q], gradient, hessian

    def guesses(self, sample: Sample) -> list[dict[str, Array]]:
        rows = sample.groups[0]
        if "acceleration" in self.space.fixed:
            return self._guesses_at(rows, np.full(len(rows), self.space.fixed["acceleration"]))
        # The ratio of the failure rates is right for an exponential life, and too large when
        # units wear out, so its square root is tried as well.
        units = rows.failed + rows.withdrawn
        before, after = self._failures_by_side(rows)
        exposed_before = (units * np.minimum(rows.time, self.change_time)).sum(axis=1)
        exposed_after = (units * np.maximum(rows.time - self.change_time, 0)).sum(axis=1)
        ratio = (after + 0.5) / exposed_after * exposed_before / (before + 0.5)
        ratio = np.where(np.isfinite(ratio) & (ratio > 0), ratio, 1.0)
        return self._guesses_at(rows, ratio) + self._guesses_at(rows, np.sqrt(ratio))[:1]

    def obstacles(self, sample: Sample) -> list[Obstacle]:
        obstacles = common_obstacles(self, sample)
        if "acceleration" in self.space.fixed:
            return obstacles
        before, after = self._failures_by_side(sample.groups[0])
        ways_out = (
            "Hold it with "
            + advise("fixed", {"acceleration": ...}, python="fixed={'acceleration': ...}")
            + ", or give proper priors with "
            + advise("prior")
            + "."
        )
        obstacles.append(
            (
                after == 0,
                f"There is no failure after the change time {self.change_time:g}, so the "
                "acceleration cannot be estimated. " + ways_out,
            )
        )
        free = [self.space.declared[name] for name in self.own_parameters(0)]
        if len(free) > 1 or any(p.role in ("scale", "location") for p in free):
            obstacles.append(
                (
                    before == 0,
                    f"There is no failure up to the change time {self.change_time:g}, so life in "
                    "normal use cannot be told apart from the acceleration. " + ways_out,
                )
            )
        return obstacles

    def _failures_by_side(self, rows: Rows) -> tuple[Array, Array]:
        """Count the failures that may lie on each side; an interval can straddle the change."""
        early = rows.time <= self.change_time
        maybe_early = early if rows.lower is None else early | (rows.lower < self.change_time)
        return (rows.failed * maybe_early).sum(axis=1), (rows.failed * ~early).sum(axis=1)

    def _guesses_at(self, rows: Rows, acceleration: Array) -> list[dict[str, Array]]:
        def age(t: Array) -> Array:
            return t + (acceleration[:, None] - 1) * np.maximum(t - self.change_time, 0)

        lower = None if rows.lower is None else age(rows.lower)
        line = plot_line(replace(rows, time=age(rows.time), lower=lower), self.family.positive)
        return [
            {**guess, "acceleration": acceleration} for guess in guesses_from_lines(self, [line])
        ]
