"""A constant-stress test, or any data in which covariates scale the life."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from skcensor._advice import advise, python_only
from skcensor._numerics import Derivatives
from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.families import Family
from skcensor.likelihoods._accelerated import Delayed, Stretched
from skcensor.likelihoods._centred import Effects, coefficients_named
from skcensor.likelihoods._clocks import ClockDerivatives, Reading
from skcensor.likelihoods._condition import IN_USE, Condition, Conditions, CurveSpec
from skcensor.likelihoods._covariates import CATEGORICAL, Covariates, describe_settings
from skcensor.likelihoods._distributions import Distribution
from skcensor.likelihoods._obstacles import Obstacle, common_obstacles
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._separation import endless_directions, null_directions
from skcensor.likelihoods._starts import guesses_from_lines, plot_line
from skcensor.likelihoods._structure import Structure
from skcensor.schemes._internal import AnyDesign, RowDesign, SeparateDesign
from skcensor.table._internal import Rows, build_table, rows_of, select_rows

# A plot shows no more levels than this.
_MOST_CURVES = 12
# A start looks at about this many rows.
_START_ROWS = 4000


class Regression(Structure):
    """One family, whose log life is linear in the coded covariates of each row."""

    covariates: Covariates

    def __init__(
        self, family: Family, covariates: Covariates, fixed: Mapping[str, float] | None = None
    ) -> None:
        if covariates.has_offset and not family.positive:
            raise DataError(
                "Eyring's relation divides the life by the temperature, so it needs a family of "
                f"positive lives, which the {family.name} is not. Use Arrhenius's relation."
            )
        super().__init__(family, fixed=fixed, extra=coefficients_named(covariates.coefficients))
        self.covariates, coded = covariates, covariates.code(covariates.tested)
        self.effects = Effects(family, covariates, self.space, coded)
        self.space, self.tested = self.effects.space, self.effects.standardize(coded)
        self._analytic = ClockDerivatives.of(family, self.space, self.effects.direction)

    def law(self, values: Values, part: int, covariates: Array | None = None) -> Distribution:
        if covariates is None:
            return self.distribution(values)
        use, shift = self.effects.life(values, covariates)
        return (Stretched if self.family.positive else Delayed)(use, shift)

    def distribution(self, values: Values, condition: Condition = IN_USE) -> Distribution:
        if condition.at is None and not self.effects.space.is_far:
            return self.member(values, 0)
        return self.law(values, 0, self.effects.standard_at(condition.at))

    def conditions(self, asked: Condition) -> Conditions:
        super().conditions(replace(asked, at=None))
        # Each unit had a stress of its own, so there is no one life on test.
        return self.covariates.conditions(replace(asked, under="use"))

    def derivatives(self, u: Array, sample: Sample) -> Derivatives | None:
        if self.space.is_narrowed or self._analytic is None:
            return None
        return self._analytic.derivatives(u, sample.terms[0], self._clock)

    def _clock(self, coefficients: Array, time: Array, x: Array | None) -> Reading:
        assert x is not None
        is_free, positive = self.effects.is_free, self.family.positive
        y = log_time = np.log(time) if positive else time
        if not is_free.all():
            y, x = y - x @ self.effects.held, x[..., is_free]
        y = y - _weighted_sum(x, coefficients)

        def complete(pull: Array, failed: Array) -> tuple[Array, float, float]:
            return -np.einsum("br,br->b", log_time, failed) * positive, 0.0, 0.0

        return Reading(y, x.transpose(2, 0, 1), complete)

    def guesses(self, sample: Sample) -> list[dict[str, Array]]:
        """Take the coefficients from least squares, and the rest from a plot of the residuals."""
        rows, is_free = sample.groups[0], self.effects.is_free
        if (stride := rows.time.shape[1] // _START_ROWS) > 1:
            thinned = rows.map(lambda column: column[:, ::stride])
            rows = thinned if (thinned.failed > 0).sum(axis=1).min() > 100 else rows
        assert rows.covariates is not None
        seen = rows.time if rows.lower is None else np.fmin(rows.time, (rows.lower + rows.time) / 2)
        y = (np.log(seen) if self.family.positive else seen) - rows.covariates @ self.effects.held
        x = _with_intercept(rows.covariates[..., is_free])
        # Survivors say little, but they settle a slope that the failures leave open.
        weighted = x.swapaxes(1, 2) * (rows.failed + 0.02 * np.minimum(rows.withdrawn, 5))[:, None]
        gram = weighted @ x
        gram += (1e-9 * gram[:, :1, :1] + 1e-300) * np.eye(x.shape[2])
        slopes = np.tile(self.effects.held, (len(rows), 1))
        slopes[:, is_free] = np.linalg.solve(gram, weighted @ y[..., None])[:, 1:, 0]
        rows = self._residuals(rows, slopes)
        guesses = guesses_from_lines(self, [plot_line(rows, self.family.positive)])
        return [self.effects.guess(guess, slopes) for guess in guesses]

    def _residuals(self, rows: Rows, slopes: Array) -> Rows:
        """Return the rows as they would have been at the centre of the covariates."""
        assert rows.covariates is not None
        shift = _weighted_sum(rows.covariates, slopes)

        def moved(t: Array) -> Array:
            return t * np.exp(-shift) if self.family.positive else t - shift

        lower = None if rows.lower is None else moved(rows.lower)
        plain = Rows(moved(rows.time), rows.failed, rows.withdrawn, lower)
        tests, order = np.arange(len(rows))[:, None], np.argsort(plain.time, axis=1)
        return plain.map(lambda column: column[tests, order])

    def has_rough_starts(self, sample: Sample) -> bool:
        held = self.space.fixed.keys() & set(self.group_names[0])
        return bool(self.family.rough_start or held or self._analytic is None)

    def step_sizes(self, u: Array) -> Array:
        sizes = super().step_sizes(u)
        n = len(self._coefficient_steps)
        if n and not (self.family.positive and self._has_plain_steps):
            # On the whole line a coefficient moves the location, so it is measured as that is.
            unit = 1.0 if self.family.positive else self._spread_of_life(u)[..., None]
            is_open = [p.lower == -p.upper == -np.inf for p in self.space.parameters[-n:]]
            sizes[..., -n:] = np.where(is_open, unit * self._coefficient_steps, 1.0)
        return sizes

    def _spread_of_life(self, u: Array) -> Array:
        life = self.member(self.space.values(u), 0)
        spread = life.quantile(np.asarray(0.5)) - life.quantile(np.asarray(0.25))
        return np.where(spread > 0, spread, 1.0) + np.zeros(u.shape[:-1])

    @cached_property
    def _gram(self) -> Array:
        """The mean products of the columns whose coefficients are free."""
        x = self.tested if self.effects.is_free.all() else self.tested[:, self.effects.is_free]
        return x.T @ x / len(x)

    @cached_property
    def _coefficient_steps(self) -> Array:
        """Columns that nearly cancel need long steps before the life changes much."""
        sizes, vectors = np.linalg.eigh(self._gram)
        inflation = vectors**2 @ np.where(sizes > 1e-14, 1 / np.maximum(sizes, 1e-14), 0)
        return np.maximum(1, np.sqrt(inflation) / 10)

    @cached_property
    def _has_plain_steps(self) -> bool:
        return bool((self._coefficient_steps == 1).all())

    def check_columns(self, with_priors: Collection[str] = ()) -> None:
        """Refuse columns that cannot be told apart, unless priors speak for their coefficients."""
        for covariate in self.covariates.each:
            if len(covariate.levels) == 1:
                raise DataError(
                    f"The column {covariate.name} is constant: every unit has "
                    f"{covariate.name} = {covariate.levels[0]}. Leave the column out."
                )
        free = [name for name in self.covariates.coefficients if name not in self.space.fixed]
        keep = [k for k, name in enumerate(free) if name not in with_priors]
        if not keep:
            return
        gram = self._gram[np.ix_(keep, keep)]
        if self.effects.has_intercept and not self.effects.centre.any():
            mean = self.tested[:, self.effects.is_free][:, keep].mean(axis=0)
            gram = gram - np.outer(mean, mean)
        if (flat := np.flatnonzero(gram.diagonal() <= 1e-15)).size:
            name = free[keep[flat[0]]]
            column = self.covariates.owner(name).name
            value = describe_settings([(column, self.covariates.tested[column][:1].tolist()[0])])
            raise DataError(
                f"The column {column} is constant: every unit has {value}, so {name} cannot be "
                "estimated. Leave the column out, or hold a known coefficient with "
                + advise("fixed", {name: ...}, python=f"fixed={{{name!r}: ...}}")
                + "."
            )
        scale = np.sqrt(gram.diagonal())
        if (null := null_directions(gram / np.outer(scale, scale))).size:
            involved = [free[keep[k]] for k in np.flatnonzero(np.abs(null).max(axis=1) > 1e-4)]
            columns = dict.fromkeys(self.covariates.owner(name).name for name in involved)
            raise DataError(
                f"The columns {', '.join(columns):.300} are collinear: one follows from the "
                "others, so their effects cannot be told apart. Leave one out, or hold its "
                "coefficient with "
                + advise("fixed")
                + "."
                + python_only(
                    " A OneHotEncoder needs drop='first', and a SplineTransformer "
                    "include_bias=False.",
                )
            )

    def obstacles(self, sample: Sample) -> list[Obstacle]:
        obstacles, rows = common_obstacles(self, sample), sample.groups[0]
        if not self.effects.is_free.any():
            return obstacles
        assert rows.covariates is not None
        x = (
            rows.covariates
            if self.effects.is_free.all()
            else rows.covariates[..., self.effects.is_free]
        )
        found = endless_directions(rows, _with_intercept(x) if self.effects.has_intercept else x)
        moves = np.abs(found[:, -x.shape[2] :]) > 1e-6
        reason = self._why_endless(rows, moves[0]) if len(rows) == 1 and moves.any() else ""
        return [*obstacles, (moves.sum(axis=1) > 0, reason)]

    def _why_endless(self, rows: Rows, moves: Array) -> str:
        assert rows.covariates is not None
        free = [name for name in self.covariates.coefficients if name not in self.space.fixed]
        names = [name for name, is_moved in zip(free, moves, strict=True) if is_moved]
        failures, why = self.settings_of(rows.covariates[0, rows.failed[0] > 0]), ""
        for covariate in dict.fromkeys(map(self.covariates.owner, names)):
            seen = set(failures[covariate.name].tolist())
            if len(seen) == 1:
                level = describe_settings([(covariate.name, seen.pop())])
                why = why or f"all the failures are at {level}"
            elif unseen := [label for label in covariate.levels if label not in seen]:
                why = why or f"there is no failure at {covariate.name} = {unseen[0]}"
        return (
            f"The likelihood has no finite maximum in {' and '.join(names):.300}: "
            f"{why or 'the failures are at too few levels to bound it'}. Run the test for longer, "
            "hold a known coefficient with "
            + advise("fixed", {names[0]: ...}, python=f"fixed={{{names[0]!r}: ...}}")
            + ", or give it a proper prior with "
            + advise("prior")
            + "."
        )

    def level_parameters(self) -> list[str]:
        """Return the family's parameters that change with the covariates, if all are free."""
        moves = zip(self.group_names[0], self.effects.direction or (), strict=False)
        names = [name for name, move in moves if move]
        if not names or self.space.fixed.keys() & names:
            raise ValueError(
                "The levels can only be fitted on their own if the family has a free scale or "
                "location, and no threshold. Rank other models with compare."
            )
        return names

    def check_formulas(self, values: Values, both_signs: bool = False) -> None:
        member, _ = self.effects.life(values, self.tested[0])
        super().check_formulas(
            dict(zip(self.group_names[0], member.parameters, strict=True)), both_signs
        )

    def common_extras(self, other: Structure) -> list[str]:
        is_alike = isinstance(other, Regression) and other.covariates.each == self.covariates.each
        is_alike = is_alike and other.family.positive == self.family.positive
        return super().common_extras(other) if is_alike else []

    def sample_of(self, table: pd.DataFrame) -> Sample:
        columns = columns_of(table, self.covariates.names)
        if all(np.array_equal(columns[k], x) for k, x in self.covariates.tested.items()):
            standard = self.tested
        else:
            standard = self.effects.standardize(self.covariates.code(columns))
        return Sample((replace(rows_of(table), covariates=standard[None]),))

    def table_of(self, sample: Sample, replicate: int = 0) -> pd.DataFrame:
        rows = sample.groups[0].map(lambda column: np.concatenate([column[replicate]] * 2))
        assert rows.covariates is not None
        is_failure = np.arange(len(rows.time)) < len(rows.time) // 2
        count = np.rint(np.where(is_failure, rows.failed, rows.withdrawn))
        others = {"lower": rows.lower, "entry": rows.entry, **self.settings_of(rows.covariates)}
        return build_table(rows.time, is_failure, count, others)

    def rerun_design(self, design: AnyDesign | None, sample: Sample) -> AnyDesign:
        """Name the levels of an assumed test by their covariates."""
        found = super().rerun_design(design, sample)
        if design is not None or not isinstance(found, RowDesign):
            return found
        apart = found.design
        if not isinstance(apart, SeparateDesign) or len(apart.parts) != len(found.levels):
            return found
        settings = self.settings_of(found.levels)
        rows = zip(*(column.tolist() for column in settings.values()), strict=True)
        names = [describe_settings(zip(settings, row, strict=True)) for row in rows]
        parts: dict[Hashable, AnyDesign] = dict(zip(names, apart.parts.values(), strict=True))
        return (
            replace(found, design=replace(apart, parts=parts))
            if len(parts) == len(names)
            else found
        )

    def settings_of(self, standard: Array) -> dict[str, Array]:
        """Return the user's columns for standard rows, (n, q), that were on test."""
        keys, first = self._distinct
        rows = first[np.searchsorted(keys, _as_keys(standard)).clip(max=len(keys) - 1)]
        return {name: column[rows] for name, column in self.covariates.tested.items()}

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        return np.unique(_as_keys(self.tested), return_index=True)

    @cached_property
    def levels(self) -> list[tuple[Condition, Array]]:
        """Each combination of covariates that was on test, in order, with its standard row."""
        first, covariates = self._distinct[1], self.covariates
        columns = [c.read(covariates.tested[c.name][first], "") for c in covariates.each]
        ranks = [
            np.array([c.levels.index(x) for x in column]) if c.relation == CATEGORICAL else column
            for c, column in zip(covariates.each, columns, strict=True)
        ]
        settings = list(zip(*(column.tolist() for column in columns), strict=True))
        return [
            (
                Condition(at=tuple(zip(covariates.names, settings[k], strict=True))),
                self.tested[first[k]],
            )
            for k in np.lexsort(ranks[::-1])
        ]

    def strata(self, sample: Sample) -> list[tuple[Condition, Rows]]:
        rows, parts = sample.groups[0], []
        assert rows.covariates is not None
        for condition, standard in self.levels:
            own = np.equal(rows.covariates, standard).all(axis=2)
            part = Rows(rows.time, rows.failed * own, rows.withdrawn * own, rows.lower, rows.entry)
            if own.any():
                parts.append((condition, select_rows(part, own.sum(axis=0) > 0)))
        return parts

    def survivors(self, sample: Sample) -> list[tuple[Condition, Rows]]:
        return self.strata(sample)

    def curves(self, sample: Sample, under: str) -> list[CurveSpec]:
        levels = [c for c, _ in self.levels] if len(self._distinct[1]) <= _MOST_CURVES else []
        curves = [CurveSpec(describe_settings(level.at), level) for level in levels]
        if len(use := self.covariates.use) == len(self.covariates.names):
            name = f"Normal use, {describe_settings(use.items())}"
            others = [c._replace(has_band=False) for c in curves if dict(c.condition.at) != use]
            return [CurveSpec(name), *others]
        if curves:
            return curves
        at = self.covariates.typical()
        return [CurveSpec(describe_settings(at), Condition(at=at))]

    def table_under(self, table: pd.DataFrame, condition: Condition) -> pd.DataFrame | None:
        x = self.sample_of(table).groups[0].covariates
        assert x is not None
        own = (np.abs(x[0] - self.effects.standard_at(condition.at)) < 1e-12).all(axis=1)
        return table[own] if own.any() else None


def columns_of(table: pd.DataFrame, names: Collection[str]) -> dict[str, Array]:
    """Return the covariates of a life table: floats, or objects for labels."""
    if missing := [name for name in names if name not in table]:
        raise DataError(f"The record has no column {missing[0]}, which the model needs.")
    columns = {name: table[name].to_numpy() for name in names}
    return {
        k: x.astype(float, copy=False) if x.dtype.kind in "fiu" else x.astype(object)
        for k, x in columns.items()
    }


def _weighted_sum(x: Array, weights: Array) -> Array:
    """Return x, (B, R, q), times `weights`, (B, q)."""
    if x.shape[2] == 1:
        return x[..., 0] * weights
    return weights @ x[0].T if len(x) == 1 else (x @ weights[..., None])[..., 0]


def _with_intercept(x: Array) -> Array:
    result = np.ones((x.shape[2] + 1, *x.shape[:2]))
    result[1:] = x.transpose(2, 0, 1)
    return result.transpose(1, 2, 0)


def _as_keys(rows: Array) -> Array:
    """Return each row as one item that can be sorted. Adding 0 turns -0 into 0."""
    padded = np.ascontiguousarray(np.column_stack([rows + 0.0, np.zeros(len(rows))]))
    return padded.view(f"V{8 * padded.shape[1]}")[:, 0]
