"""How the parameters of one cause lie among those of a competing-risks model."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from skcensor._advice import argument
from skcensor._numerics import Derivatives, Link
from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.families import Parameter
from skcensor.likelihoods._centred import CentredSpace, at_centre
from skcensor.likelihoods._distributions import Distribution
from skcensor.likelihoods._edges import thresholds
from skcensor.likelihoods._jets import Jet
from skcensor.likelihoods._likelihood import Likelihood
from skcensor.likelihoods._regression import Regression
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._space import ParameterSpace
from skcensor.likelihoods._structure import Structure
from skcensor.table._internal import Rows


class Cause:
    """A cause's own structure, whose coordinates are an affine function of those of `space`.

    `names` says what each of its parameters is called in the whole model.
    """

    def __init__(
        self, structure: Structure, names: Mapping[str, str], space: ParameterSpace
    ) -> None:
        self.structure, self.names = structure, names
        self.places = [space.names.index(names[name]) for name in structure.space.names]
        self.slope, self.offset = np.eye(len(space))[:, self.places], np.zeros(len(self.places))
        self._keys = dict(names)
        if isinstance(structure.space, CentredSpace):
            self._keys |= {at_centre(own): at_centre(names[own]) for own in structure.space.shears}
            with np.errstate(all="ignore"):
                probes = space.values(np.eye(len(space) + 1, len(space), -1))
                points = structure.space.coordinates(self.values(probes))
            self.slope, self.offset = (points[1:] - points[0]).round(12), points[0]
            # Only a threshold that the whole model centres in another way has no affine map.
            for name in (t.name for t in thresholds(structure) if t.name in structure.space.shears):
                own = {names[k]: weight for k, weight in structure.space.shears[name].items()}
                if not isinstance(space, CentredSpace) or space.shears.get(names[name]) != own:
                    raise DataError(
                        "Causes with a threshold can share that, or their scale, only if they "
                        "share the coefficients too. Add 'coef' to " + argument("shared") + "."
                    )
        self._pairs = np.einsum("ia,jb->abij", self.slope, self.slope).reshape(
            len(self.places) ** 2, len(space) ** 2
        )

    def values(self, values: Values) -> dict[str, Array]:
        """Return the whole model's values under the cause's own names."""
        return {own: values[name] for own, name in self._keys.items() if name in values}

    def life_on_test(self, values: Values, coded: Array | None) -> Distribution:
        own = None if coded is None else _standardize(self.structure, coded)
        return self.structure.life_on_test(self.values(values), None, own)

    def coordinates(self, u: Array) -> Array:
        return u @ self.slope + self.offset

    def derivatives(self, u: Array, sample: Sample) -> Derivatives:
        """Differentiate the cause's own likelihood in the whole model's coordinates."""
        value, gradient, hessian = self._own_derivatives(self.coordinates(u), sample)
        # One product for the whole batch is far quicker than one for each test.
        spread = hessian.reshape(len(u), len(self._pairs)) @ self._pairs
        return value, gradient @ self.slope.T, spread.reshape(*u.shape, u.shape[1])

    @property
    def is_plain(self) -> bool:
        """Whether its life is a member of a family that has derivatives."""
        return self.structure.has_plain_groups and bool(self.structure.members)

    @property
    def jet_slope(self) -> Array:
        """The slope of the coordinates of `jet` in those of the whole model."""
        return self.slope @ self.structure.members[0].slope if self.is_plain else self.slope

    def jet(self, u: Array, time: Array, coded: Array | None, is_failure: bool) -> Jet:
        """Return the derivatives of log f, or of log S, at each of the times, (B, R)."""
        point = self.coordinates(u)
        if self.is_plain:
            return self.structure.members[0].jet(point, time, is_failure)
        # Each time is passed as a test of one unit.
        shape = (len(u), time.shape[1])
        flat = np.broadcast_to(time, shape).reshape(-1, 1)
        if coded is not None:
            coded = np.broadcast_to(coded, (*shape, coded.shape[-1])).reshape(len(flat), 1, -1)
        failed = np.full(flat.shape, float(is_failure))
        units = seen_by(self.structure, Rows(flat, failed, 1 - failed, covariates=coded))
        value, gradient, hessian = self._own_derivatives(point.repeat(shape[1], axis=0), units)
        i, j = np.triu_indices(len(self.places))
        first, second = ([x.reshape(shape) for x in y.T] for y in (gradient, hessian[:, i, j]))
        return Jet(value.reshape(shape), first, second)

    def _own_derivatives(self, point: Array, sample: Sample) -> Derivatives:
        own = Likelihood(self.structure, sample)
        if not self.places:
            return own.value(point[:, None])[:, 0], point, np.zeros((len(point), 0, 0))
        return self.structure.derivatives(point, sample) or own.derivatives(point)

    def with_held(self, names: Collection[str]) -> dict[str, float]:
        """Return the cause's fixed values, with some value for each of these parameters too."""
        space = self.structure.space
        some = {
            p.name: 0.0 if p.role == "threshold" else Link(p.lower, p.upper).from_line(np.zeros(()))
            for p in space.parameters
        }
        return {name: float(x) for name, x in some.items() if name in names} | space.fixed


def seen_by(structure: Structure, rows: Rows) -> Sample:
    """Return rows as one cause's sample. Each cause centres the coded covariates in its own way."""
    if rows.covariates is not None:
        rows = replace(rows, covariates=_standardize(structure, rows.covariates))
    return Sample((rows,))


def _standardize(structure: Structure, coded: Array) -> Array:
    assert isinstance(structure, Regression)
    return structure.effects.standardize(coded)


def names_of_causes(
    structures: Mapping[Hashable, Structure],
    shared: Iterable[str] | str,
    fixed: Mapping[str, float] | None,
) -> tuple[tuple[str, ...], list[dict[str, str]], dict[str, float]]:
    """Return the shared parameters, what each cause's are called, and all the fixed values."""
    if len(set(map(str, structures))) < len(structures):
        raise DataError(
            f"Two of the causes {list(structures)} are spelled alike but differ in type. Convert "
            "them to one type."
        )
    spaces = [structure.space for structure in structures.values()]
    anyones = ParameterSpace([p for space in spaces for p in space.declared.values()])
    asked = [shared] if isinstance(shared, str) else shared or ()
    common = tuple(name for word in asked for name in anyones.expand(word, "shared"))
    for name in common:
        ranges = [(p.lower, p.upper) for space in spaces if (p := space.declared.get(name))]
        if len(set(ranges)) > 1 or len(ranges) < min(2, len(spaces)):
            why = "only one of them has it" if len(ranges) < 2 else "its range differs among them"
            raise DataError(
                f"The causes cannot share {name}, since {why}. Leave it out of "
                + argument("shared")
                + "."
            )
    names = [
        {name: name if name in common else f"{name}[{cause}]" for name in structure.space.declared}
        for cause, structure in structures.items()
    ]
    held = {own[k]: x for own, s in zip(names, spaces, strict=True) for k, x in s.fixed.items()}
    if fixed is not None:
        held |= ParameterSpace(_declared(spaces, names)).check_values(fixed, "fixed")
    return common, names, held


def space_of_causes(
    structures: Sequence[Structure], names: Sequence[Mapping[str, str]], fixed: Mapping[str, float]
) -> ParameterSpace:
    """Return the space of the whole model, centred as the causes' own spaces are."""
    declared = _declared([s.space for s in structures], names)
    spreads: dict[str, float] = {}
    shears = []
    for structure, own in zip(structures, names, strict=True):
        if isinstance(space := structure.space, CentredSpace):
            spreads |= {own[name]: spread for name, spread in space.spreads.items()}
            for name, weights in space.shears.items():
                shears.append((own[name], {own[k]: weight for k, weight in weights.items()}))
    if not spreads:
        return ParameterSpace(declared, fixed)
    # A scale that is shared in normal use is not shared at the centre, unless the slopes are too.
    agreed = dict(shears)
    return CentredSpace(
        declared, fixed, spreads, agreed if all(agreed[k] == x for k, x in shears) else {}
    )


def _declared(
    spaces: Sequence[ParameterSpace], names: Sequence[Mapping[str, str]]
) -> list[Parameter]:
    """Return the parameters cause by cause, and then those that the causes share."""
    declared = {
        own[name]: (replace(parameter, name=own[name]), own[name] == name)
        for space, own in zip(spaces, names, strict=True)
        for name, parameter in space.declared.items()
    }
    return [parameter for parameter, _ in sorted(declared.values(), key=lambda pair: pair[1])]
