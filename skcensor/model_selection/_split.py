"""Folds of a life table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from skcensor._typing import Array, Seed
from skcensor._validation import check_count, check_generator, warn
from skcensor.estimators._internal import is_outcome
from skcensor.exceptions import DataError, FitWarning
from skcensor.table._internal import read_data


class LifeTestKFold(BaseCrossValidator):
    """Folds that each hold failures and withdrawals of all ages, from every group.

    The rows are sorted by status, group and time, and dealt to the folds like cards. A row stays
    whole, so split ``to_units(table)`` where rows stand for many units.

    Parameters
    ----------
    n_splits : int, default=5
    shuffle : bool, default=False
        Deal each run of `n_splits` neighbouring rows in a random order.
    random_state : int, Generator or RandomState, optional
        Only with `shuffle`.

    Examples
    --------
    >>> from skcensor.table import life_table, to_units
    >>> units = to_units(life_table(time=[1, 2, 3, 4], removed=[0, 0, 0, 2]))
    >>> [test.tolist() for _, test in LifeTestKFold(2).split(units)]
    [[0, 2, 4], [1, 3, 5]]
    """

    def __init__(self, n_splits: int = 5, *, shuffle: bool = False, random_state: Seed = None):
        if random_state is not None and not shuffle:
            raise ValueError("random_state has no effect without shuffle=True.")
        self.n_splits = check_count(n_splits, "n_splits", minimum=2)
        self.shuffle = shuffle
        self.random_state = random_state

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds."""
        return self.n_splits

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        """Yield the positions of the training rows and of the test rows of the life table `X`.

        Where `X` holds only covariates, the rows are dealt by `y`. `groups` is not used: a table
        has its own ``group`` column.
        """
        if groups is not None:
            warn(
                "LifeTestKFold does not use groups. It spreads a table's `group` column over the "
                "folds. To keep each group in one fold, use scikit-learn's GroupKFold.",
                FitWarning,
            )
        is_table = isinstance(X, pd.DataFrame) and {"time", "event"} <= set(X)
        return self._splits(self._folds(y if is_outcome(y) and not is_table else X))

    def _folds(self, table: Any) -> Array:
        columns = read_data(table, {"ignore": True}, positive=False).arrays
        self._check_size(len(columns["time"]), "rows")
        counts = columns.get("count", np.ones(1))
        if counts.max() > max(1, counts.sum() / self.n_splits / 4):
            warn(
                f"One row stands for {counts.max():.0f} of the {counts.sum():.0f} units, and a row "
                "stays whole, so the folds are not alike. Split to_units(table).",
                FitWarning,
            )
        return self._deal(columns["time"], columns.get("event"), columns.get("group"))

    def _split_units(self, table: pd.DataFrame) -> tuple[pd.DataFrame, list[tuple[Array, Array]]]:
        """Split the units of a table as `split` does, without making a row for each unit."""
        self._check_size(int(table["count"].sum()), "units")
        each, left = np.divmod(table["count"].to_numpy(), self.n_splits)
        rows = np.arange(len(table))
        shared = table.take(np.repeat(rows[each > 0], self.n_splits))
        single = table.take(np.repeat(rows, left)).assign(count=1)
        group = single["group"].to_numpy() if "group" in single else None
        folds = self._deal(single["time"].to_numpy(), single["event"].to_numpy(), group)
        pieces = pd.concat([shared.assign(count=shared["count"] // self.n_splits), single])
        folds = np.concatenate([np.arange(len(shared)) % self.n_splits, folds])
        return pieces.reset_index(drop=True), list(self._splits(folds))

    def _deal(self, time: Array, event: Array | None, group: Array | None) -> Array:
        keys = [time]
        if group is not None:
            keys.append(np.unique(group.astype(str), return_inverse=True)[1])
        if event is not None:
            keys.append(~event)
        turns = np.tile(np.arange(self.n_splits), (len(time) // self.n_splits + 1, 1))
        if self.shuffle:
            turns = check_generator(self.random_state).permuted(turns, axis=1)
        folds = np.empty(len(time), dtype=int)
        folds[np.lexsort(keys)] = turns.ravel()[: len(time)]
        return folds

    def _splits(self, folds: Array) -> Iterator[tuple[Array, Array]]:
        for fold in range(self.n_splits):
            yield np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)

    def _check_size(self, size: int, what: str) -> None:
        if size < self.n_splits:
            hint = " to_units(table) gives each unit a row." if what == "rows" else ""
            raise DataError(f"Cannot make {self.n_splits} folds of {size} {what}.{hint}")
