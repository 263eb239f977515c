"""The covariates of a model, as the rows of numbers that its nodes and its samples hold."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.likelihoods._condition import Condition, Conditions
from skcensor.likelihoods._profiles import Piece
from skcensor.likelihoods._relations import Covariate, Profile, read_profiles
from skcensor.table._internal import label_array

_MOST_KEPT = 1000


class Covariates:
    """The covariates of a model, with the values that they had on test.

    A coded row has what each coefficient multiplies, and then Eyring's term if there is one. The
    log life exceeds that in normal use by their weighted sum. A standard row is a coded one less
    the `centre` of those on test, over their `spread`. A life table's rows hold standard ones.

    Where a stress follows a profile, its columns hold 0, and one more column numbers the path.

    Attributes
    ----------
    each
        One `Covariate` for each of the user's columns.
    terms
        The same for each relation of a column: those of the life, then any others of `effects`.
    labels
        What the life's own coefficients belong to. Their columns come first.
    places
        For each parameter with effects, the column of each of its coefficients, by its label.
    """

    def __init__(
        self,
        relations: Mapping[str, str | None],
        tested: Mapping[str, Array],
        use: Any = None,
        where: str = "The record",
        *,
        effects: Mapping[str, Mapping[str, str | None]] | None = None,
        profiles: Any = None,
        times: Array | None = None,
    ) -> None:
        """`times` are those of the rows, and say roughly which stresses a profile reached."""
        # A relation that the user left open is None here.
        self.relations, effects, profiles = dict(relations), effects or {}, read_profiles(profiles)
        self.names = list(dict.fromkeys(n for own in (relations, *effects.values()) for n in own))
        in_use = {} if use is None else _settings(use, self.names, "use")

        def terms_of(own: Mapping[str, str | None]) -> list[Covariate]:
            return [
                Covariate.of(n, x or relations.get(n), tested[n], in_use.get(n), profiles)
                for n, x in own.items()
            ]

        main, others = terms_of(relations), {name: terms_of(own) for name, own in effects.items()}
        self.terms = list(dict.fromkeys(c for own in (main, *others.values()) for c in own))
        self.each = [next(c for c in self.terms if c.name == name) for name in self.names]
        self._owners = [c for c in self.terms for _ in c.labels]
        self.labels = [label for c in main for label in c.labels]
        self.places = {
            name: {x: self._owners.index(c) + k for c in own for k, x in enumerate(c.labels)}
            for name, own in others.items()
        }
        self._eyring = [c for c in main if c.is_eyring]
        self.has_offset, self.n_columns = bool(self._eyring), len(self._owners)
        if len(set(self.labels)) < len(self.labels):
            raise DataError(
                f"Two of the coefficients, of {self.labels}, are spelled alike. Convert each "
                "column to one type."
            )
        self.tested = {
            c.name: tested[c.name] if c.levels else c.read(tested[c.name], where) for c in self.each
        }
        # The covariates that follow a profile on test, and the stresses that their units met.
        self.profiled = [
            c.name for c in self.each if not c.levels and self.tested[c.name].dtype == object
        ]
        self.reached = self.tested | {
            c.name: _reached(c, self.tested[c.name], times)
            for c in self.each
            if c.name in self.profiled
        }
        coded = self._coded(self.reached, where)
        self.low, self.high = coded.min(axis=0), coded.max(axis=0)
        self.centre = np.where(self.low == self.high, self.low, coded.mean(axis=0))
        self.centre[self.n_columns :] = 0
        self.spread = self.spread_about(self.centre)
        self._paths: dict[tuple[Profile | None, ...], int] = {(None,) * len(self.each): 0}
        self._rows_at: dict[Hashable, Array] = {}
        # The rows on test, and that of normal use.
        self.standard = (
            self._standard(self.tested) if self.profiled else (coded - self.centre) / self.spread
        )
        self.in_use = -self.centre / self.spread

    def spread_about(self, centre: Array | float) -> Array:
        """Return how far each coded column reaches from a centre, on test. It is never 0."""
        reach = np.maximum(self.high - centre, centre - self.low)
        spread = np.where(reach > 0, reach, np.where(self.low == 0, 1.0, np.abs(self.low)))
        spread[self.n_columns :] = 1
        return spread

    @property
    def use(self) -> dict[str, Any]:
        return {c.name: c.use for c in self.each if c.use is not None}

    @property
    def reference(self) -> dict[str, Any]:
        """What says where the family's parameters hold: each value in use, or else its zero."""
        return {c.name: (c.relation, c.levels[:1]) if c.use is None else c.use for c in self.each}

    def owner(self, place: int) -> Covariate:
        """Return the covariate behind a column of the standard rows."""
        return self._owners[place]

    def typical(self) -> tuple[tuple[str, Any], ...]:
        """Return the values in use, or else the median on test or a category's first level."""
        middle = {
            c.name: c.levels[0] if c.levels else float(np.median(self.reached[c.name]))
            for c in self.each
        }
        return tuple({**middle, **self.use}.items())

    def standardize(self, columns: Mapping[str, Array]) -> Array:
        """Return the standard rows, (n, q), of the user's columns."""
        if all(np.array_equal(columns[name], x) for name, x in self.tested.items()):
            return self.standard
        return self._standard(columns)

    def _standard(self, columns: Mapping[str, Array], where: str = "The record") -> Array:
        cells = {
            c.name: columns[c.name] if c.levels else c.read(columns[c.name], where)
            for c in self.each
        }
        numbers = {
            c.name: cells[c.name] if c.levels else c.constants(cells[c.name]) for c in self.each
        }
        standard = np.nan_to_num((self._coded(numbers, where) - self.centre) / self.spread)
        if not self.profiled and all(c.levels or cells[c.name].dtype != object for c in self.each):
            return standard
        paths = zip(*(map(c.profile_of, cells[c.name]) for c in self.each), strict=True)
        return np.column_stack([standard, [self._number_of(path) for path in paths]])

    def _number_of(self, path: tuple[Profile | None, ...]) -> int:
        varying = [c.name for c, profile in zip(self.each, path, strict=True) if profile]
        for parameter, places in self.places.items() if path not in self._paths else ():
            if both := [c.name for c in map(self.owner, places.values()) if c.name in varying]:
                raise DataError(
                    f"The {parameter} depends on {both[0]}, so that cannot follow a profile: "
                    "exposure adds up only if the stress leaves the shape of the life alone."
                )
        return self._paths.setdefault(path, len(self._paths))

    def pieces(self, standard: Array) -> list[Piece] | None:
        """Return the paths of standard rows, or None if all their stresses are constant."""
        if standard.shape[-1] == len(self.centre) or not standard[..., -1].any():
            return None
        if len(self._table) < len(self._paths):
            del self._table
        table, q = self._table[standard[..., -1].astype(int)], len(self.each)
        pieces = []
        for one in np.moveaxis(table, -2, 0):
            if (one[..., 0] < np.inf).any():
                since, until, logged, is_closed = np.moveaxis(one[..., :4], -1, 0)
                pieces.append(
                    Piece(
                        since, until, one[..., 4 : 4 + q], one[..., 4 + q :], logged, is_closed > 0
                    )
                )
        return pieces

    @cached_property
    def _table(self) -> Array:
        """The fields of each piece of each path. Pieces that never begin pad a short path."""
        paths = [_pieces_of(self.each, path) for path in self._paths]
        most = max(map(len, paths))
        never = [np.inf, np.inf, -1, True, *[np.nan] * len(self.each), *[0.0] * len(self.each)]
        return np.array([own + [never] * (most - len(own)) for own in paths])

    def along(self, standard: Array, stresses: Array) -> Array:
        """Return standard rows with the stresses, (..., covariates), that are not NaN put in."""
        shape = np.broadcast_shapes(standard.shape[:-1], stresses.shape[:-1])
        rows = np.array(np.broadcast_to(standard, (*shape, standard.shape[-1])))
        for k, c in enumerate(self.each):
            if not (is_held := np.isnan(x := stresses[..., k])).all():
                j = self._owners.index(c)
                rows[..., j] += np.where(
                    is_held, 0, (c.from_use(x) - self.centre[j]) / self.spread[j]
                )
                if c in self._eyring:
                    rows[..., self.n_columns] += np.where(is_held, 0, c.eyring_term(x))
        return rows

    def standard_at(self, at: tuple[tuple[str, Any], ...] | None) -> Array:
        """Return the standard row of a condition's `at`. None is normal use."""
        if at is None:
            return self.in_use
        if at not in self._rows_at:
            if len(self._rows_at) > _MOST_KEPT:
                self._rows_at.clear()
            self._rows_at[at] = self._standard(
                {name: label_array([x]) for name, x in at}, argument("at")
            )[0]
        return self._rows_at[at]

    def settings_of(self, standard: Array) -> dict[str, Array]:
        """Return the user's columns for standard rows, (n, q), that were on test."""
        keys, first = self._distinct
        rows = first[np.searchsorted(keys, _as_keys(standard)).clip(max=len(keys) - 1)]
        return {name: column[rows] for name, column in self.tested.items()}

    @property
    def n_levels(self) -> int:
        return len(self._distinct[1])

    @cached_property
    def levels(self) -> list[tuple[tuple[tuple[str, Any], ...], Array]]:
        """Each combination of covariates that was on test, in order, with its standard row."""
        first = self._distinct[1]
        columns = [c.read(self.tested[c.name][first], "") for c in self.each]
        ranks = [
            c.places(x, "") if c.levels else c.constants(x)
            for c, x in zip(self.each, columns, strict=True)
        ]
        settings = list(zip(*(column.tolist() for column in columns), strict=True))
        return [
            (tuple(zip(self.names, settings[k], strict=True)), self.standard[first[k]])
            for k in np.lexsort(ranks[::-1])
        ]

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        return np.unique(_as_keys(self.standard), return_index=True)

    def _coded(self, columns: Mapping[str, Array], where: str) -> Array:
        """Code levels and numbers. A NaN is a profile, which adds nothing to Eyring's term."""
        for c in self.terms[len(self.relations) :]:
            if not c.levels:
                c.read(columns[c.name][~pd.isna(columns[c.name])], where)
        coded = [x for c in self.terms for x in c.columns(columns[c.name], where)]
        if self.has_offset:
            coded.append(np.nansum([c.eyring_term(columns[c.name]) for c in self._eyring], axis=0))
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
                c.doubt_scale(
                    self.reached[c.name],
                    columns[c.name] if c.levels else c.constants(columns[c.name]),
                )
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


def columns_of(table: pd.DataFrame, names: Iterable[str]) -> dict[str, Array]:
    """Return the covariates of a life table: floats, or objects for labels."""
    if missing := [name for name in names if name not in table]:
        raise DataError(f"The record has no column {missing[0]}, which the model needs.")
    columns = {name: table[name].to_numpy() for name in names}
    return {
        k: x.astype(float, copy=False) if x.dtype.kind in "fiu" else x.astype(object)
        for k, x in columns.items()
    }


def describe_settings(at: Iterable[tuple[str, Any]]) -> str:
    """Return words such as "temperature_c = 150, supplier = B"."""
    return ", ".join(f"{k} = {v:g}" if isinstance(v, float) else f"{k} = {v}" for k, v in at)


def _reached(covariate: Covariate, cells: Array, times: Array | None) -> Array:
    """Return each row's stress at its time."""
    stresses, times = covariate.constants(cells), np.ones(len(cells)) if times is None else times
    for cell in set(cells[np.isnan(stresses)]):
        own = np.array([x == cell for x in cells])
        stresses[own] = covariate.profile_of(cell)(times[own])  # type: ignore[misc]
    return stresses


def _pieces_of(each: Sequence[Covariate], path: Sequence[Profile | None]) -> list[list[float]]:
    """Cut a path wherever one of its stresses changes course. Return the fields of each `Piece`."""
    own = [[(0.0, np.nan, 0.0)] if profile is None else profile._pieces for profile in path]
    times, pieces = sorted({piece[0] for one in own for piece in one}), []
    for since, until in zip(times, [*times[1:], np.inf], strict=True):
        began, first, rate = np.array([max(x for x in one if x[0] <= since) for one in own]).T
        curved = [k for k in np.flatnonzero(rate).tolist() if each[k].relation != "linear"]
        is_logged = np.count_nonzero(rate) == 1 and [each[k].relation for k in curved] == ["log"]
        logged, is_closed = curved[0] if is_logged else -1, is_logged or not curved
        pieces.append([since, until, logged, is_closed, *(first + rate * (since - began)), *rate])
    return pieces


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


def _as_keys(rows: Array) -> Array:
    """Return each row as one item that can be sorted. Adding 0 turns -0 into 0."""
    padded = np.ascontiguousarray(np.column_stack([rows + 0.0, np.zeros(len(rows))]))
    return padded.view(f"V{8 * padded.shape[1]}")[:, 0]
