"""The base class of schemes, and the two ways to combine them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from inspect import signature
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags, TransformerTags
from sklearn.utils.metadata_routing import UNUSED

from skcensor._typing import Seed
from skcensor._validation import HOW_TO_SPLIT, check_choice, check_generator
from skcensor.exceptions import DataError
from skcensor.schemes._arguments import read_groups, read_removals, write_argument, write_removals
from skcensor.schemes._design import PartialDesign, PartialDesigns, inner_design
from skcensor.schemes._handover import hand_on
from skcensor.schemes._record import run_on_sample


class Scheme(TransformerMixin, BaseEstimator, ABC, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """The plan of a life test: who is withdrawn along the way, and when it stops.

    Every scheme is a stateless scikit-learn transformer. ``a | b`` stops when the first of two
    schemes would, and ``a & b`` when the last would. All survivors leave at the stop. Schemes are
    equal when their classes and parameters are.

    Examples
    --------
    >>> from skcensor.schemes import Scheme, TypeI, TypeII
    >>> hybrid = TypeII(3, n_units=10) | TypeI(50)
    >>> isinstance(hybrid, Scheme)
    True
    >>> hybrid.transform([12, 31])
       time  event  count
    0  12.0   True      1
    1  31.0   True      1
    2  50.0  False      8
    """

    # scikit-learn takes any argument not named X or y for metadata.
    __metadata_request__fit: ClassVar = {"times": UNUSED}
    __metadata_request__transform: ClassVar = {"times": UNUSED}

    @abstractmethod
    def _partial_design(self) -> PartialDesign | PartialDesigns:
        """Validate the parameters, and return what they say about the test."""

    def fit(self, times: Any = None, y: Any = None) -> Self:
        """Check the parameters and return the scheme. There is nothing to learn."""
        self._partial_design()
        return self

    def transform(self, times: Any) -> pd.DataFrame:
        """Turn the record of a test into its life table.

        Parameters
        ----------
        times : array-like or DataFrame
            The failure times in any order, or a frame of them with `time` and `group`. A life
            table must be a record of the scheme, or a part of one, such as a fold in
            cross-validation.

        Returns
        -------
        DataFrame
            The life table. That of a whole test hands the scheme on to a model's `fit`, for as
            long as the table is left unchanged.

        Raises
        ------
        DataError
            If the scheme could not have produced the record.
        """
        return hand_on(times, self)

    def fit_transform(self, times: Any, y: Any = None) -> pd.DataFrame:
        """The same as `transform`, with a warning if there is no whole test to hand on."""
        return hand_on(times, self, is_fitting=True)

    def apply(self, lifetimes: Any, random_state: Seed = None) -> pd.DataFrame:
        """Run the test on a complete sample.

        Parameters
        ----------
        lifetimes : array-like or DataFrame
            The lifetime of every unit, or a frame of `time` and `group`. Only under `Joint` and
            `Separate` do withdrawn units keep their group.
        random_state : int, Generator or RandomState, optional
            Decides which survivors are withdrawn.

        Returns
        -------
        DataFrame
            The life table that the test would have given.
        """
        return run_on_sample(lifetimes, self._partial_design(), check_generator(random_state))

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept a pipeline's request for pandas output. A life table is always a DataFrame."""
        if transform is not None:
            check_choice(transform, "output", ("default", "pandas"))
        return self

    def __or__(self, other: Scheme) -> FirstOf:
        return FirstOf(self, other) if isinstance(other, Scheme) else NotImplemented

    def __and__(self, other: Scheme) -> LastOf:
        return LastOf(self, other) if isinstance(other, Scheme) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scheme) or type(self) is not type(other):
            return NotImplemented
        theirs = other._arguments()
        return all(
            value == theirs[name]
            if isinstance(value, Scheme) or name == "groups"
            else np.array_equal(value, theirs[name])
            for name, value in self._arguments().items()
        )

    def __hash__(self) -> int:
        # set_params changes a scheme in place, so only its class can go into the hash.
        return hash(type(self))

    def __repr__(self) -> str:
        arguments = (
            f"{name}={write_argument(value)}"
            for name, value in self._arguments().items()
            if value is not None or signature(type(self)).parameters[name].default is not None
        )
        return f"{type(self).__name__}({', '.join(arguments)})"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.one_d_array = True
        tags.input_tags.two_d_array = False
        tags.input_tags.positive_only = True
        # A life table has its own types, whatever those of the times.
        tags.transformer_tags = TransformerTags(preserves_dtype=[])
        return tags

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # scikit-learn asks for iloc first, when it is about to split something into folds.
            if name == "iloc":
                raise TypeError("A scheme cannot be split into folds. " + HOW_TO_SPLIT)
            return object.__getattribute__(self, name)

    def _arguments(self) -> dict[str, Any]:
        """Return the parameters in the signature's order, each in one standard form."""
        arguments = {name: getattr(self, name) for name in signature(type(self)).parameters}
        if isinstance(arguments.get("sizes"), Mapping | pd.Series):
            arguments["sizes"] = dict(arguments["sizes"].items())
        if isinstance(arguments.get("schemes"), Mapping):
            arguments["schemes"] = dict(arguments["schemes"])
        # A scheme that set_params has spoilt must still print.
        with suppress(DataError):
            if "removals" in arguments:
                arguments["removals"] = write_removals(read_removals(arguments["removals"]))
            if "groups" in arguments:
                arguments["groups"] = read_groups(arguments["groups"])
        return arguments


class _Pair(Scheme):
    _last: ClassVar[bool]

    def __init__(self, a: Scheme, b: Scheme) -> None:
        self.a = a
        self.b = b
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        return inner_design(self.a).joined(inner_design(self.b), self._last)

    def __repr__(self) -> str:
        sides = (f"({s!r})" if isinstance(s, _Pair) else repr(s) for s in (self.a, self.b))
        return (" & " if self._last else " | ").join(sides)


class FirstOf(_Pair):
    """Stop when the first of two schemes would. Also written ``a | b``.

    Parameters
    ----------
    a, b : Scheme
        At most one of them withdraws units along the way, and one `n_units` serves both.

    Examples
    --------
    >>> from skcensor.schemes import FirstOf, TypeI, TypeII
    >>> FirstOf(TypeII(2, n_units=10), TypeI(50)).transform([12, 31])
       time  event  count
    0  12.0   True      1
    1  31.0   True      1
    2  31.0  False      8
    """

    _last = False


class LastOf(_Pair):
    """Stop when the last of two schemes would. Also written ``a & b``.

    Nobody leaves where the earlier of the two would have stopped.

    Parameters
    ----------
    a, b : Scheme
        At most one of them withdraws units along the way, and one `n_units` serves both.

    Examples
    --------
    >>> from skcensor.schemes import LastOf, TypeI, TypeII
    >>> LastOf(TypeII(2, n_units=10), TypeI(50)).transform([12, 31, 44])
       time  event  count
    0  12.0   True      1
    1  31.0   True      1
    2  44.0   True      1
    3  50.0  False      7
    """

    _last = True
