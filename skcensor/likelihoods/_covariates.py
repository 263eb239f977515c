"""Stresses and other covariates: from what the user measured to the scale of each relation."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import check_choice, is_number, warn
from skcensor.exceptions import DataError, FitWarning, SkcensorWarning
from skcensor.likelihoods._condition import Condition, Conditions
from skcensor.table._internal import label_array, sorted_groups

_KELVIN_PER_ELECTRONVOLT = 11604.518
_FREEZING = 273.15
# Few tests are colder than this many kelvin. Ovens start below this many kelvin.
_COLD, _HOT = 200.0, 500.0
# A scaler leaves values around 0, and smaller than the first. The second counts their ranges.
_SCALED, _FAR = 10.0, 3.0


class Relation(NamedTuple):
    """Log life is linear in `scale(x)`. A temperature is `to_kelvin` short of kelvin."""

    scale: Callable[[Array], Array]
    to_kelvin: float | None = None
    is_eyring: bool = False


def _same(x: Array) -> Array:
    return x


def _inverse_energy(kelvin: Array) -> Array:
    return _KELVIN_PER_ELECTRONVOLT / kelvin


RELATIONS = {
    "linear": Relation(_same),
    "log": Relation(np.log),
    "reciprocal": Relation(np.reciprocal),
    "arrhenius-celsius": Relation(_inverse_energy, _FREEZING),
    "arrhenius-kelvin": Relation(_inverse_energy, 0.0),
    "eyring-celsius": Relation(_inverse_energy, _FREEZING, True),
    "eyring-kelvin": Relation(_inverse_energy, 0.0, True),
}
CATEGORICAL = "categorical"


@dataclass(frozen=True)
class Covariate:
    """A column, its relation, its value in normal use if known, and a category's levels."""

    name: str
    relation: str
    use: Any = None
    levels: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, name: str, relation: str | None, tested: Array, use: Any = None) -> Covariate:
        """Check a relation and a value in use against the column. None picks by its type."""
        if relation is None:
            relation = CATEGORICAL if tested.dtype == object else "linear"
        check_choice(relation, f"relation for {name}:", [*RELATIONS, CATEGORICAL])
        levels = []
        if relation == CATEGORICAL:
            levels = sorted_groups(pd.DataFrame({"group": pd.Series(tested, dtype=object)}))
        covariate = cls(name, relation, None, tuple(map(_plain, levels)))
        if use is None:
            return covariate
        return replace(covariate, use=covariate.read(label_array([use]), argument("use")).item())

    @property
    def contrasts(self) -> list[Hashable]:
        """The levels that have a coefficient: all but the one in use, or the first."""
        reference = self.levels[0] if self.use is None else self.use
        return [level for level in self.levels if level != reference]

    @property
    def coefficients(self) -> list[str]:
        if self.relation != CATEGORICAL:
            return [f"coef[{self.name}]"]
        return [f"coef[{self.name}={level}]" for level in self.contrasts]

    @property
    def is_thermal(self) -> bool:
        return self.relation != CATEGORICAL and RELATIONS[self.relation].to_kelvin is not None

    @property
    def is_eyring(self) -> bool:
        return self.relation != CATEGORICAL and RELATIONS[self.relation].is_eyring

    @property
    def zero(self) -> float:
        """The value at which a log or a reciprocal has its pole: 0, or absolute zero."""
        return -(RELATIONS[self.relation].to_kelvin or 0.0)

    def read(self, values: Array, where: str) -> Array:
        """Return valid floats, or labels from among the levels. `where` names their source."""
        if self.relation == CATEGORICAL:
            return label_array(self.levels)[self.places(values, where)]
        if values.dtype.kind not in "fiub":
            for value in values:
                if not (is_number(value) or isinstance(value, bool | np.bool_) or _blank(value)):
                    raise self._refusal(where, value, f"the {self.relation} relation needs numbers")
            values = np.array([np.nan if _blank(value) else value for value in values], float)
        x = values.astype(float, copy=False)
        for bad, rule in self._rules(x):
            if bad.any():
                raise self._refusal(where, float(x[bad][0]), rule)
        return x

    def on_scale(self, x: Array) -> Array:
        """Return numbers on the relation's scale."""
        relation = RELATIONS[self.relation]
        return relation.scale(x + relation.to_kelvin if relation.to_kelvin else x)

    def columns(self, values: Array, where: str) -> list[Array]:
        """Return what each coefficient multiplies. That is 0 in normal use."""
        if self.relation == CATEGORICAL:
            places = self.places(values, where)
            return [places == self.levels.index(level) for level in self.contrasts]
        scaled = self.on_scale(self.read(values, where))
        return [scaled if self.use is None else scaled - self.on_scale(np.array([self.use]))]

    def eyring_term(self, values: Array) -> Array:
        """Return the part of the log life that has no coefficient."""
        to_kelvin = RELATIONS[self.relation].to_kelvin
        return -np.log((values + to_kelvin) / (1 if self.use is None else self.use + to_kelvin))

    def doubt_scale(self, tested: Array, asked: Array | None = None) -> None:
        """Warn if the values on test, or those `asked`, seem to be on another scale."""
        if self.relation == "linear" and asked is not None:
            self._doubt_transformer(float(tested.min()), float(tested.max()), asked)
        if not self.is_thermal:
            return
        law, scale = self.relation.split("-")
        lowest = float(tested.min())
        is_odd = lowest < _COLD if scale == "kelvin" else _FREEZING <= lowest < _HOT
        if asked is not None and not is_odd:
            too_hot = asked >= max(_FREEZING, tested.max() + 50)
            odd = asked[asked < _COLD if scale == "kelvin" else too_hot]
            lowest = float(odd[0]) if len(odd) else np.nan
        elif asked is not None or not is_odd:
            return
        if not np.isnan(lowest):
            other = "Celsius" if scale == "kelvin" else "kelvin"
            warn(
                f"{self.name} = {lowest:g} looks like {other}, but the relation is "
                f"{self.relation}. Give all temperatures on one scale, and for {other} choose "
                f"{law}-{other.lower()}.",
                FitWarning,
            )

    def _doubt_transformer(self, low: float, high: float, asked: Array) -> None:
        if not -_SCALED < low <= 0 < high < _SCALED:
            return
        far = asked[np.abs(asked - np.clip(asked, low, high)) > _FAR * (high - low)]
        if len(far):
            warn(
                f"{self.name} = {far[0]:g} lies far outside the values on test, {low:.3g} to "
                f"{high:.3g}. If a transformer scaled those, this must be scaled in the same way.",
                FitWarning,
            )

    def _rules(self, x: Array) -> Iterable[tuple[Array, str]]:
        yield ~np.isfinite(x), "a covariate must be a finite number"
        if (to_kelvin := RELATIONS[self.relation].to_kelvin) is not None:
            yield x <= -to_kelvin, f"under {self.relation} that is at or below absolute zero"
        elif self.relation == "log":
            yield x <= 0, "the log relation needs values above 0"
        elif self.relation == "reciprocal":
            yield x == 0, "0 has no reciprocal"

    def places(self, values: Array, where: str) -> Array:
        """Find labels among the levels, by value or else by spelling."""
        codes, labels = pd.factorize(values, use_na_sentinel=False)
        known = {str(level): k for k, level in enumerate(self.levels)}
        places: dict[Hashable, int] = {level: k for k, level in enumerate(self.levels)}
        found = [places.get(label, known.get(str(_plain(label)))) for label in labels]
        if None in found:
            label = _plain(labels[found.index(None)])
            raise self._refusal(where, label, f"its levels in the fit are: {', '.join(known):.300}")
        return np.array(found, int)[codes]

    def _refusal(self, where: str, value: Any, rule: str) -> DataError:
        shown = f"{value:g}" if isinstance(value, float) else repr(value)
        return DataError(where + f" has {self.name} = {shown}, but {rule}.")


class Covariates:
    """The covariates of a model, with the values that they had on test.

    A coded row has what each coefficient multiplies, and then Eyring's term if there is one. The
    log life exceeds that in normal use by their weighted sum.
    """

    def __init__(
        self, relations: Mapping[str, str | None], tested: Mapping[str, Array], use: Any = None
    ) -> None:
        names = list(relations)
        in_use = {} if use is None else _settings(use, names, "use")
        self.each = [Covariate.of(n, relations[n], tested[n], in_use.get(n)) for n in names]
        self.names, self.tested = names, {name: tested[name] for name in names}
        self.coefficients = [name for c in self.each for name in c.coefficients]
        self.has_offset = any(c.is_eyring for c in self.each)
        if len(set(self.coefficients)) < len(self.coefficients):
            raise DataError(
                f"Two of the coefficients {self.coefficients} are spelled alike. Convert each "
                "column to one type."
            )

    @property
    def use(self) -> dict[str, Any]:
        return {c.name: c.use for c in self.each if c.use is not None}

    @property
    def reference(self) -> dict[str, Any]:
        """What says where the family's parameters hold: each value in use, or else its zero."""
        return {c.name: (c.relation, c.levels[:1]) if c.use is None else c.use for c in self.each}

    def owner(self, coefficient: str) -> Covariate:
        return next(c for c in self.each if coefficient in c.coefficients)

    def typical(self) -> tuple[tuple[str, Any], ...]:
        """Return the values in use, or else the median on test or a category's first level."""
        middle = {
            c.name: c.levels[0] if c.levels else float(np.median(self.tested[c.name]))
            for c in self.each
        }
        return tuple({**middle, **self.use}.items())

    def code(self, columns: Mapping[str, Array], where: str = "The record") -> Array:
        """Return the coded rows, (n, q)."""
        coded = [x for c in self.each for x in c.columns(columns[c.name], where)]
        if self.has_offset:
            terms = (
                c.eyring_term(c.read(columns[c.name], where)) for c in self.each if c.is_eyring
            )
            coded.append(np.sum(list(terms), axis=0))
        return np.array(coded, float).reshape(len(coded), len(columns[self.names[0]])).T

    def read(self, at: Any, keyword: str = "at") -> tuple[dict[str, Array], pd.Index | None]:
        """Return the columns of `at`, completed from normal use, and its index if it has rows."""
        if isinstance(at, np.ndarray) and at.ndim == 2 and at.shape[1] == len(self.names):
            at = pd.DataFrame(at, columns=self.names)
        given: dict[str, Any]
        if isinstance(at, pd.DataFrame):
            given = {str(name): at[name] for name in at.columns if str(name) in self.names}
            index: pd.Index | None = at.index
            if not given:
                _settings(dict.fromkeys(at.columns), self.names, keyword)
            missing = [name for name in self.names if name not in given]
            if missing and keyword == "X":
                raise DataError(f"X has no column {missing[0]}, which the model needs.")
            unused = [name for name in at.columns if str(name) not in given]
            if missing and unused and missing[0] in self.use:
                warn(
                    argument(keyword) + f" has no column {missing[0]}, so that is taken to be in "
                    f"normal use, and its column {unused[0]!r} is not used. Rename that column, or "
                    "leave it out.",
                    SkcensorWarning,
                )
        else:
            given = {} if at is None else _settings(at, self.names, "at")
            index = _index_of(given)
        self._check_complete(given)
        if index is not None and not len(index):
            raise DataError(argument(keyword) + " has no rows.")
        size, columns = 1 if index is None else len(index), {}
        for c in self.each:
            value = given.get(c.name, c.use)
            is_array = isinstance(value, np.ndarray | pd.Series) and value.ndim == 1
            values = (
                np.asarray(value) if is_array else label_array(np.ravel(np.array(value, object)))
            )
            columns[c.name] = np.broadcast_to(c.read(values, argument(keyword)), size)
            if c.name in given:
                c.doubt_scale(self.tested[c.name], columns[c.name])
        return columns, index

    def conditions(self, asked: Condition) -> Conditions:
        """Return a condition for each row of `at`. Normal use needs no `at`."""
        columns, index = self.read(asked.at)
        if asked.at is None:
            return Conditions([asked])
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        settings = (tuple(zip(self.names, row, strict=True)) for row in rows)
        return Conditions([replace(asked, at=at) for at in settings], index)

    def _check_complete(self, given: Mapping[str, Any]) -> None:
        if missing := [c.name for c in self.each if c.use is None and c.name not in given]:
            example, shown = dict.fromkeys(missing, ...), ", ".join(f"{n!r}: ..." for n in missing)
            raise DataError(
                f"The life depends on {' and '.join(missing):.200}. Say where with "
                + advise("at", example, python=f"at={{{shown:.200}}}")
                + ", or give the model its normal "
                + advise("use")
                + "."
            )


def describe_settings(at: Iterable[tuple[str, Any]]) -> str:
    """Return words such as "temperature_c = 150, supplier = B"."""
    return ", ".join(f"{k} = {v:g}" if isinstance(v, float) else f"{k} = {v}" for k, v in at)


def _settings(given: Any, names: Sequence[str], keyword: str) -> dict[str, Any]:
    """Return `use` or `at` by column. With one column, its value will do."""
    is_pairs = isinstance(given, tuple) and all(isinstance(pair, tuple) for pair in given)
    if isinstance(given, pd.Series) and not given.index.isin(names).any() and len(names) == 1:
        return {names[0]: given}
    if isinstance(given, pd.Series):
        given = given[given.index.isin(names)] if given.index.isin(names).any() else given
    elif not (is_pairs or isinstance(given, Mapping)):
        if len(names) == 1:
            return {names[0]: given}
        raise DataError(
            argument(keyword) + f" must give values by column, as in {{{names[0]!r}: ...}}; "
            f"got {given!r:.60}."
        )
    settings = {str(name): value for name, value in dict(given).items()}
    if unknown := [name for name in settings if name not in names]:
        raise DataError(
            argument(keyword) + f" names {unknown[0]!r}, but the model's covariates are: "
            f"{', '.join(names):.300}."
        )
    return settings


def _index_of(given: Mapping[str, Any]) -> pd.Index | None:
    """Return labels for the rows, where some settings are lists: their values, if only one is."""
    lists = {name: value for name, value in given.items() if np.ndim(value)}
    if not lists:
        return None
    if len({np.shape(value) for value in lists.values()}) > 1 or any(
        np.ndim(value) > 1 for value in lists.values()
    ):
        raise DataError(argument("at") + " needs one value, or equally many, for each column.")
    name, first = next(iter(lists.items()))
    if isinstance(first, pd.Series):
        return first.index
    return pd.Index(first, name=name) if len(lists) == 1 else pd.RangeIndex(len(first))


def _blank(value: Any) -> bool:
    return value is None or value is pd.NA


def _plain(label: Any) -> Any:
    """Return a label in Python's own types, and a whole number without its point."""
    label = label.item() if isinstance(label, np.generic) else label
    return int(label) if isinstance(label, float) and label.is_integer() else label
