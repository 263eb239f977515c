"""The scheme of tests that run apart."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from skcensor._schema import FIELDS
from skcensor.exceptions import DataError
from skcensor.schemes._arguments import plain
from skcensor.schemes._base import Scheme
from skcensor.schemes._design import PartialDesigns, inner_design


class Separate(Scheme):
    """Run each group, or each stress level, as a test of its own.

    The record is a frame of the failures, with `time` and the columns `by`; a life table with
    those columns; or a dict from each key to the record that its scheme takes.

    Parameters
    ----------
    schemes : dict
        The scheme of each test, by the value that its units have in the column `by`.
    by : str or list of str, default "group"
        The column that tells the tests apart. With a list of columns, the keys are tuples.

    See Also
    --------
    Joint : Run the groups as one pool.

    Examples
    --------
    >>> from skcensor.schemes import Separate, TypeI, TypeII
    >>> scheme = Separate({"A": TypeII(1, n_units=4), "B": TypeI(50, n_units=6)})
    >>> scheme.transform({"time": [12, 31], "group": ["A", "B"]})
       time  event  count group
    0  12.0   True      1     A
    1  12.0  False      3     A
    2  31.0   True      1     B
    3  50.0  False      5     B
    """

    def __init__(self, schemes: Mapping[Any, Scheme], by: str | Sequence[str] = "group") -> None:
        self.schemes = schemes
        self.by = by
        self._partial_design()

    def _partial_design(self) -> PartialDesigns:
        by = _read_columns(self.by)
        if not isinstance(self.schemes, Mapping) or not self.schemes:
            raise DataError(
                "Separate needs a dict from each test's key to its scheme, such as "
                f"{{'A': TypeII(8, 50), 'B': Complete(50)}}; got {self.schemes!r:.80}."
            )
        parts = {}
        for given, scheme in self.schemes.items():
            if not isinstance(scheme, Scheme):
                raise DataError(f"The test {given!r} needs a scheme; got {scheme!r:.80}.")
            part = parts[_read_key(given, by, isinstance(self.by, str))] = inner_design(scheme)
            if part.sizes is not None and "group" in by:
                raise DataError(f"The test {given!r} is of one group, so it cannot be Joint.")
        if len({str(key) for key in parts}) < len(self.schemes):
            raise DataError(f"Two of the keys {list(self.schemes)} are spelled alike.")
        return PartialDesigns(parts, by)


def _read_columns(by: Any) -> tuple[str, ...]:
    names = tuple(by) if isinstance(by, list | tuple) else (by,)
    valid = all(isinstance(name, str) and (name == "group" or name not in FIELDS) for name in names)
    if not names or not valid or len(set(names)) < len(names):
        raise DataError(
            f"by must be 'group', a covariate's column, or a list of those; got {by!r}."
        )
    return names


def _read_key(key: Any, by: tuple[str, ...], is_single: bool) -> Hashable:
    """Return a tuple for several columns, and for one column its value."""
    if is_single or (len(by) == 1 and not isinstance(key, tuple)):
        key = (key,)
    if not isinstance(key, tuple) or len(key) != len(by):
        raise DataError(
            f"Each key must be a tuple with a value for each of {list(by)}; got {key!r}."
        )
    if any(pd.isna(value) is True for value in key):
        raise DataError(f"Each test needs a value of {' and '.join(by)}, but a key has none.")
    return tuple(map(plain, key)) if len(by) > 1 else plain(key[0])
