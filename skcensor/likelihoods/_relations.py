"""One stress or other covariate: from what the user measured to the scale of its relation."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import check_choice, is_number, warn
from skcensor.exceptions import DataError, FitWarning
from skcensor.stress import Ramp, Steps
from skcensor.table._internal import label_array, sorted_groups

_KELVIN_PER_ELECTRONVOLT = 11604.518
_FREEZING, _RANKINE = 273.15, 459.67
# Few tests are colder than this many kelvin. Ovens start below this many kelvin.
_COLD, _HOT = 200.0, 500.0
# A scaler leaves values around 0, and smaller than the first. The second counts their ranges.
_SCALED, _FAR = 10.0, 3.0


class Relation(NamedTuple):
    """Log life is linear in `scale(x)`. A temperature is (x + `to_kelvin`) / `degrees` kelvin."""

    scale: Callable[[Array], Array]
    to_kelvin: float | None = None
    is_eyring: bool = False
    degrees: float = 1.0

    def absolute(self, x: Array) -> Array:
        return (x + self.to_kelvin) / self.degrees if self.to_kelvin else x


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
    "arrhenius-fahrenheit": Relation(_inverse_energy, _RANKINE, False, 1.8),
    "eyring-celsius": Relation(_inverse_energy, _FREEZING, True),
    "eyring-kelvin": Relation(_inverse_energy, 0.0, True),
    "eyring-fahrenheit": Relation(_inverse_energy, _RANKINE, True, 1.8),
}
CATEGORICAL = "categorical"
Profile = Ramp | Steps


@dataclass(frozen=True)
class Covariate:
    """A column, its relation, its value in normal use if known, and a category's levels.

    Where a column of numbers has one of the labels of the `profiles`, the stress follows that.
    """

    name: str
    relation: str
    use: Any = None
    levels: tuple[Hashable, ...] = ()
    profiles: Mapping[str, Profile] = field(default_factory=dict, hash=False)

    @classmethod
    def of(
        cls,
        name: str,
        relation: str | None,
        tested: Array,
        use: Any,
        profiles: Mapping[str, Profile],
    ) -> Covariate:
        """Check a relation and a value in use against the column. None picks by its type."""
        is_labelled = tested.dtype == object and any(str(x) in profiles for x in set(tested))
        if relation is None and is_labelled:
            raise DataError(
                f"The column {name} has profiles, so name its relation, as in "
                + advise("covariates", {name: "log"})
                + "."
            )
        if relation is None:
            is_float = [isinstance(x, float) for x in tested] if tested.dtype == object else [True]
            is_mixed = not all(is_float) and 2 * sum(is_float) > len(is_float)
            relation = CATEGORICAL if tested.dtype == object and not is_mixed else "linear"
        check_choice(relation, f"relation for {name}:", [*RELATIONS, CATEGORICAL])
        levels = []
        if relation == CATEGORICAL:
            levels = sorted_groups(pd.DataFrame({"group": pd.Series(tested, dtype=object)}))
        covariate = cls(name, relation, None, tuple(map(_plain, levels)), profiles)
        if use is None:
            return covariate
        if (
            isinstance(
                use := covariate.read(label_array([use]), argument("use")).item(), Profile | str
            )
            and not levels
        ):
            raise DataError(
                argument("use")
                + " is a constant stress. Give a mission's profile in "
                + advise("at")
                + "."
            )
        return replace(covariate, use=use)

    @property
    def contrasts(self) -> list[Hashable]:
        """The levels that have a coefficient: all but the one in use, or the first."""
        reference = self.levels[0] if self.use is None else self.use
        return [level for level in self.levels if level != reference]

    @property
    def labels(self) -> list[str]:
        """What each of its coefficients is the coefficient of."""
        if self.relation != CATEGORICAL:
            return [self.name]
        return [f"{self.name}={level}" for level in self.contrasts]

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
        """Return valid floats and profiles, or levels. `where` names the values' source."""
        if self.relation == CATEGORICAL:
            return label_array(self.levels)[self.places(values, where)]
        if values.dtype.kind not in "fiub":
            cells = [self._cell(value, where) for value in values]
            if not all(isinstance(cell, float) for cell in cells):
                self.read(np.array([cell for cell in cells if isinstance(cell, float)]), where)
                return label_array(cells)
            values = np.array(cells)
        x = values.astype(float, copy=False)
        for bad, rule in self._rules(x):
            if bad.any():
                raise self._refusal(where, float(x[bad][0]), rule)
        return x

    def profile_of(self, cell: Any) -> Profile | None:
        """Return the profile that a cell from `read` stands for, if it is no number or level."""
        if self.levels or isinstance(cell, float):
            return None
        return cell if isinstance(cell, Profile) else self.profiles[cell]

    def constants(self, cells: Array) -> Array:
        """Return cells from `read` as numbers, with NaN for a profile."""
        if cells.dtype != object:
            return cells
        return np.array([x if isinstance(x, float) else np.nan for x in cells], float)

    def _cell(self, value: Any, where: str) -> Any:
        if is_number(value) or isinstance(value, bool | np.bool_) or _blank(value):
            return np.nan if _blank(value) else float(value)
        if isinstance(value, Profile) or (isinstance(value, str) and value in self.profiles):
            self._check_range(self.profile_of(value), value, where)
            return value
        # Beside labels, a file's numbers are text too.
        if self.profiles and isinstance(value, str) and _is_numeral(value):
            return float(value)
        known = f", or the label of a profile: {', '.join(self.profiles):.200}" * bool(
            self.profiles
        )
        hint = (
            ". A label needs its Ramp or Steps in " + advise("profiles")
            if isinstance(value, str) and not known
            else ""
        )
        raise self._refusal(
            where, value, f"the {self.relation} relation needs numbers{known}" + hint
        )

    def _check_range(self, profile: Any, cell: Any, where: str) -> None:
        _, stresses, rates = np.array(profile._pieces).T
        # A ramp may rise from the relation's pole, where it spends no time.
        inside = np.where(rates > 0, stresses + 1e-9 * (1 + np.abs(stresses)), stresses)
        has_crossed = self.relation == "reciprocal" and (
            np.ptp(np.sign([*inside, rates[-1] or inside[-1]])) > 0 and rates.any()
        )
        for bad, rule in [*self._rules(inside), (np.array([has_crossed]), "0 has no reciprocal")]:
            if bad.any():
                reached = 0 if has_crossed else stresses[bad.argmax()]
                raise self._refusal(where, cell, f"that reaches {reached:g}, and {rule}")

    def on_scale(self, x: Array) -> Array:
        """Return numbers on the relation's scale."""
        relation = RELATIONS[self.relation]
        return relation.scale(relation.absolute(x))

    def columns(self, values: Array, where: str) -> list[Array]:
        """Return what each coefficient multiplies. That is 0 in normal use."""
        if self.relation == CATEGORICAL:
            places = self.places(values, where)
            return [places == self.levels.index(level) for level in self.contrasts]
        return [self.from_use(values)]

    def from_use(self, x: Array) -> Array:
        """Return valid numbers on the relation's scale, counted from normal use."""
        scaled = self.on_scale(x)
        return scaled if self.use is None else scaled - self.on_scale(np.array(self.use))

    def eyring_term(self, values: Array) -> Array:
        """Return the part of the log life that has no coefficient."""
        kelvin = RELATIONS[self.relation].absolute
        return -np.log(kelvin(values) / (1 if self.use is None else kelvin(self.use)))

    def doubt_scale(self, tested: Array, asked: Array | None = None) -> None:
        """Warn if the values on test, or those `asked`, seem to be on another scale."""
        if self.relation == "linear" and asked is not None:
            self._doubt_transformer(float(tested.min()), float(tested.max()), asked)
        # Any temperature on test could be in Fahrenheit.
        if not self.is_thermal or self.relation.endswith("fahrenheit"):
            return
        relation, scale = self.relation.split("-")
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
                f"{relation}-{other.lower()}.",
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
        return DataError(where + f" has {self.name} = {shown}, but " + rule + ".")


def read_profiles(profiles: Any) -> dict[str, Profile]:
    """Check a user's dict from labels to profiles."""
    if profiles is None:
        return {}
    is_valid = isinstance(profiles, Mapping) and all(
        isinstance(x, Profile) for x in profiles.values()
    )
    if not is_valid:
        raise DataError(
            argument("profiles") + " must be a dict from labels to Ramp or Steps, from "
            f"skcensor.stress, such as {{'slow': Ramp(0.1)}}; got {profiles!r:.80}."
        )
    for label in profiles:
        if not isinstance(label, str) or _is_numeral(label):
            raise DataError(
                f"The profile label {label!r} could pass for a constant stress. Use words, such "
                f"as 'profile {label}', here and in the data."
            )
    return dict(profiles)


def _is_numeral(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _blank(value: Any) -> bool:
    return value is None or value is pd.NA


def _plain(label: Any) -> Any:
    """Return a label in Python's own types, and a whole number without its point."""
    label = label.item() if isinstance(label, np.generic) else label
    return int(label) if isinstance(label, float) and label.is_integer() else label
