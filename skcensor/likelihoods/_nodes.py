"""A model as a tree. Each node names its parameters, and makes a life from those of its children.

    Leaf            a family, with any threshold or limited fraction
    Regression      S0(t exp(-eta)), under constant stresses, or S0(u(t)) under a profile
    Steps           S0(u(t)), under steps of stress
    Varying         another parameter as a linear predictor
    Series          the product of the causes' S
    Mixture         the weighted sum of the components' S
    Groups          each unit's own group's S

A node knows its children only as distributions. The values that it is given may be jets, so its
formula is also its derivative.
"""

from __future__ import annotations

import math
from collections import ChainMap, Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from skcensor._advice import argument
from skcensor._numerics import Link, has_jets, linear_predictor, value_of
from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.families import Family, Parameter
from skcensor.families._internal import Edge
from skcensor.likelihoods._covariates import Covariates
from skcensor.likelihoods._distributions import (
    Distribution,
    Mixed,
    OfComponents,
    Plain,
    Subdistribution,
)
from skcensor.likelihoods._earliest import Earliest, FromCause
from skcensor.likelihoods._exposure import Advanced, Scaled, Stepped
from skcensor.likelihoods._keys import UNLABELLED, Key, Keyed, Label, at_centre
from skcensor.likelihoods._profiles import Profiled
from skcensor.likelihoods._space import ParameterSpace

# The groups, components or causes of one node. Real data have some tens.
MAX_LABELS = 2000


class Setting(NamedTuple):
    """Whose life is meant.

    `covariates` are standard rows, and None is normal use. `causes` are the only ones that act.
    """

    label: Label = UNLABELLED
    covariates: Array | None = None
    on_test: bool = True
    causes: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False)
class Node:
    """The parameters that a node adds to those of its `children`."""

    own: tuple[Keyed, ...]
    children: tuple[Node, ...]

    def life(self, values: Values, setting: Setting) -> Distribution:
        """Return the distribution of a unit's life."""
        raise NotImplementedError

    def subdistribution(self, values: Values, setting: Setting) -> Subdistribution:
        """Return the chances of a unit's time and of its label, where that is an outcome."""
        return self.life(values, setting)

    def start(self, guess: dict[str, Array]) -> dict[str, Array]:
        """Return start values, given the child's from the same rows. Its own coordinates are 0."""
        zero = np.zeros_like(next(iter(guess.values())))
        return guess | {keyed.name: keyed.declared._link.from_line(zero) for keyed in self.own}

    @cached_property
    def parameters(self) -> list[Keyed]:
        """All the parameters from here down, each once, in the order of the results."""
        below = (keyed for child in self.children for keyed in child.parameters)
        return list({keyed.name: keyed for keyed in (*below, *self.own)}.values())

    @cached_property
    def names(self) -> list[str]:
        """The names of the node's own parameters."""
        return [keyed.name for keyed in self.own]

    @property
    def leaf(self) -> Leaf:
        """The first leaf from here down."""
        return self if isinstance(self, Leaf) else self.children[0].leaf

    def walk(self) -> Iterator[Node]:
        """Yield this node and all below it."""
        yield self
        for child in self.children:
            yield from child.walk()

    def rebuilt(self, change: Callable[[Any], Node]) -> Any:
        """Return the tree with every node changed, from the leaves up."""
        return change(replace(self, children=tuple(c.rebuilt(change) for c in self.children)))

    def rekeyed(self, change: Callable[[Keyed], Keyed]) -> Self:
        """Return the tree with every parameter changed."""
        children = tuple(child.rekeyed(change) for child in self.children)
        return replace(self, own=tuple(map(change, self.own)), children=children)

    def holding(self, fixed: Mapping[str, float] | None) -> Self:
        """Return the tree with the values of a user's `fixed` held."""
        if fixed is None:
            return self
        held = self.open_space().check_values(fixed, "fixed")
        return self.rekeyed(lambda keyed: replace(keyed, held=held.get(keyed.name, keyed.held)))

    def freeing(self, names: Collection[str]) -> Self:
        """Return the tree in which these parameters are no longer held."""
        return self.rekeyed(
            lambda keyed: replace(keyed, held=None) if keyed.name in names else keyed
        )

    def open_space(self) -> ParameterSpace:
        """Return the parameters with none held, in which to look up the names that a user gives."""
        return ParameterSpace([keyed.parameter for keyed in self.parameters])


@dataclass(frozen=True, eq=False)
class Leaf(Node):
    """One family."""

    family: Family

    @classmethod
    def of(cls, family: Family) -> Leaf:
        own, edges = list(family.parameters), family._edges
        for k, side in edges.items():
            own[k] = Edge(own[k].name, role="threshold", side=side)
        return cls(tuple(map(Keyed.of, own)), (), family)

    @property
    def has_held(self) -> bool:
        return any(keyed.held is not None for keyed in self.own)

    def life(self, values: Values, setting: Setting) -> Plain:
        return Plain(self.family, [values.get(at_centre(k), values[k]) for k in self.names])


@dataclass(frozen=True, eq=False)
class Linear(Node):
    """A node whose coefficients multiply `columns` of the standard rows of `covariates`.

    A column is given by its place in those rows, or as the product of two places.
    """

    covariates: Covariates | None
    columns: tuple[tuple[int, ...], ...]

    def design(self, standard: Array) -> Array:
        """Return the columns, each in units of its `spreads` from its `centres`."""
        if self.columns == tuple((k,) for k in range(len(self.columns))):
            return standard[..., : len(self.columns)]
        return np.stack([standard[..., places].prod(axis=-1) for places in self.columns], axis=-1)

    def is_constant(self, column: int) -> bool:
        """Whether every unit on test keeps one value of this column, and follows no profile."""
        assert self.covariates is not None
        return self.covariates.owner(self.columns[column][0]).name not in self.covariates.profiled

    @cached_property
    def centres(self) -> list[float]:
        assert self.covariates is not None
        return [self.covariates.centre[c[0]] if len(c) == 1 else 0.0 for c in self.columns]

    @cached_property
    def spreads(self) -> list[float]:
        assert self.covariates is not None
        return [self.covariates.spread[c[0]] if len(c) == 1 else 1.0 for c in self.columns]

    def predictor(self, values: Values, standard: Array, from_centre: bool, sign: float) -> Array:
        """Return `sign` times the predictor, counted from the data's centre or from normal use."""
        slopes = [values[name] for name in self.names]
        scaled = [x * float(sign * spread) for x, spread in zip(slopes, self.spreads, strict=True)]
        result = linear_predictor(scaled, self.design(standard))
        if from_centre:
            return result
        return result + sum(x * float(sign * c) for x, c in zip(slopes, self.centres, strict=True))


@dataclass(frozen=True, eq=False)
class Exposure(Linear):
    """A life that stress speeds up: eta = sum of coef (g(x) - g(use)), plus any Eyring term."""

    @classmethod
    def _parts(cls, child: Node, covariates: Covariates) -> tuple[Any, ...]:
        slope = Parameter("coef", lower=-math.inf, role="acceleration")
        own = tuple(Keyed.of(slope, covariate=label) for label in covariates.labels)
        return own, (child,), covariates, tuple((k,) for k in range(len(own)))

    def is_from_centre(self, values: Values) -> bool:
        """Whether the values hold the family's scale at the centre of the covariates."""
        return any(at_centre(name) in values for name in self._moved)

    def lead(self, values: Values, standard: Array) -> Array:
        """Return -eta at standard rows."""
        assert self.covariates is not None
        lead = self.predictor(values, standard, self.is_from_centre(values), -1.0)
        return (
            lead - standard[..., self.covariates.n_columns] if self.covariates.has_offset else lead
        )

    @cached_property
    def _moved(self) -> list[str]:
        varied = {node.varied for node in self.walk() if isinstance(node, Varying)}
        return [name for name in self.leaf.names if name not in varied]

    def _under_own_stress(self, values: Values, setting: Setting, kind: Any) -> Distribution:
        """Return the life under a unit's own stresses. `kind` is that under constant ones."""
        use, standard = self.children[0].life(values, setting), setting.covariates
        if self.covariates is None or (standard is None and not self.is_from_centre(values)):
            return use
        covariates, rows = self.covariates, self.covariates.in_use if standard is None else standard
        if (pieces := covariates.pieces(rows)) is None:
            return kind(use, self.lead(values, rows))
        if not use.positive:
            raise DataError(
                "Under a profile, exposure adds up from time 0, so the family must be one of "
                f"positive lives, which the {self.leaf.family.name} is not."
            )
        return Profiled(use, pieces, lambda x: self.lead(values, covariates.along(rows, x)))


@dataclass(frozen=True, eq=False)
class Regression(Exposure):
    """Each unit has its own stresses. They scale its life, or shift one on the line."""

    @classmethod
    def of(cls, child: Node, covariates: Covariates) -> Regression:
        if covariates.has_offset and not (family := child.leaf.family).positive:
            raise DataError(
                "Eyring's relation divides the life by the temperature, so it needs a family of "
                f"positive lives, which the {family.name} is not. Use Arrhenius's relation."
            )
        return cls(*cls._parts(child, covariates))

    def life(self, values: Values, setting: Setting) -> Distribution:
        return self._under_own_stress(
            values, setting, Scaled if self.leaf.family.positive else Advanced
        )


@dataclass(frozen=True, eq=False)
class Steps(Exposure):
    """The stress changes on all survivors at the `change_times`.

    With `covariates`, one stress with a value for each step, a relation sets the speeds. Without,
    the first step is normal use and each later one has an acceleration of its own.
    """

    change_times: tuple[float, ...]

    @classmethod
    def of(cls, child: Node, times: Sequence[float], stresses: Covariates | None = None) -> Steps:
        if stresses is not None:
            return cls(*cls._parts(child, stresses), tuple(times))  # type: ignore[call-arg]
        factor = Parameter("acceleration", role="acceleration")
        steps: Iterable[Any] = range(2, len(times) + 2) if len(times) > 1 else [None]
        own = tuple(Keyed.of(factor, covariate=step) for step in steps)
        return cls(own, (child,), None, (), tuple(times))

    def life(self, values: Values, setting: Setting) -> Distribution:
        if not setting.on_test:
            return self._under_own_stress(values, setting, Scaled)
        speeds: list[Array | float] = [1.0, *(values[name] for name in self.names)]
        if self.covariates is not None:
            speeds = [np.exp(self.lead(values, step)) for step in self.covariates.standard]
        return Stepped(self.children[0].life(values, setting), self.change_times, speeds)


@dataclass(frozen=True, eq=False)
class Varying(Linear):
    """The family's parameter number `place` gains a linear predictor, on its link scale."""

    place: int

    @classmethod
    def of(
        cls, child: Node, covariates: Covariates, name: str, places: Mapping[str, int]
    ) -> Varying:
        """Give the parameter `name` a coefficient for each of these columns, by its label."""
        place = child.leaf.names.index(name)
        stem, key = (
            Parameter(f"{child.leaf.own[place].key.name}_coef", -math.inf, role="acceleration"),
            child.leaf.own[place].key,
        )
        own = tuple(Keyed(key._replace(name=stem.name, covariate=label), stem) for label in places)

        def opened(keyed: Keyed) -> Keyed:
            """A logit cannot reach the end of a fraction's range."""
            is_closed = keyed.name == name and keyed.declared._closed_end is not None
            return (
                replace(keyed, declared=replace(keyed.declared, role="shape"))
                if is_closed
                else keyed
            )

        return cls(
            own, (child.rekeyed(opened),), covariates, tuple((k,) for k in places.values()), place
        )

    @property
    def varied(self) -> str:
        return self.leaf.names[self.place]

    def life(self, values: Values, setting: Setting) -> Distribution:
        assert self.covariates is not None
        name, declared = self.varied, self.leaf.own[self.place].declared
        standard = self.covariates.in_use if setting.covariates is None else setting.covariates
        link, is_centred = Link(declared.lower, declared.upper), at_centre(name) in values
        base = link.to_line(values[at_centre(name) if is_centred else name])
        varied = link.from_line(base + self.predictor(values, standard, is_centred, 1.0))
        return self.children[0].life(ChainMap({at_centre(name): varied}, values), setting)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Labelled(Node):
    """A child for each of the `labels`.

    Where the label is an outcome of the test, `recorded` holds the chances that it is recorded for
    a failure and for a survivor.
    """

    kind: ClassVar[str]
    labels: tuple[Hashable, ...]
    recorded: tuple[float, float] = (1.0, 0.0)

    @classmethod
    def of(
        cls,
        children: Mapping[Hashable, Node],
        shared: Iterable[str] | str = (),
        recorded: tuple[float, float] = (1.0, 0.0),
    ) -> Self:
        """Give each child's parameters its label, except for those that are `shared`."""
        if len(children) > MAX_LABELS:
            raise DataError(
                f"There are {len(children):,} {cls.kind}s, and a model takes at most "
                f"{MAX_LABELS:,}. Check that the column holds {cls.kind}s and not the units' own "
                f"names, or merge the rare {cls.kind}s."
            )
        if len(set(map(str, children))) < len(children):
            raise DataError(
                f"Two of the {cls.kind} labels {list(children)!s:.300} are spelled alike but "
                "differ in type. Convert them to one type."
            )
        labelled = tuple(
            child.rekeyed(lambda keyed, label=label: keyed.under(**{cls.kind: label}))  # type: ignore[misc]
            for label, child in children.items()
        )
        node = cls(cls._own_parameters(children), labelled, tuple(children), recorded)
        return node.sharing(shared)

    @classmethod
    def _own_parameters(cls, labels: Iterable[Hashable]) -> tuple[Keyed, ...]:
        return ()

    def sharing(self, shared: Iterable[str] | str | None) -> Self:
        """Return the node in which the children share the parameters that a user names."""
        if not (asked := [shared] if isinstance(shared, str) else list(shared or ())):
            return self
        each = [self._unlabelled(keyed) for child in self.children for keyed in child.parameters]
        known = ParameterSpace([keyed.parameter for keyed in each])
        common = {name for word in asked for name in known.expand(word, "shared")}
        for name in common:
            self._check_shared(name, [keyed for keyed in each if keyed.name == name])

        def share(keyed: Keyed) -> Keyed:
            return plain if (plain := self._unlabelled(keyed)).name in common else keyed

        return replace(self, children=tuple(child.rekeyed(share) for child in self.children))

    def shareable(self) -> list[str]:
        """Return the names, less this node's label, of the parameters that all children have."""
        each = (self._unlabelled(keyed) for child in self.children for keyed in child.parameters)
        counts = Counter(keyed.name for keyed in each)
        return [name for name, count in counts.items() if count == len(self.children)]

    @cached_property
    def parameters(self) -> list[Keyed]:
        below = [keyed for child in self.children for keyed in child.parameters]
        places: dict[Key, int] = {}
        ranks = {k.name: self._rank(k, places) for k in below}
        ordered = sorted(below, key=lambda keyed: ranks[keyed.name])
        return list({keyed.name: keyed for keyed in (*ordered, *self.own)}.values())

    def _rank(self, keyed: Keyed, places: dict[Key, int]) -> int:
        """Put each parameter beside its like in the other children."""
        return places.setdefault(self._unlabelled(keyed).key, len(places))

    def _unlabelled(self, keyed: Keyed) -> Keyed:
        return keyed.under(**{self.kind: None})

    def _check_shared(self, name: str, owners: Collection[Keyed]) -> None:
        reasons = {
            "only one of them has it": len(owners) < min(2, len(self.children)),
            "its range differs among them": len({k.declared._link for k in owners}) > 1,
            argument("fixed") + " treats them differently": len({k.held for k in owners}) > 1,
        }
        for reason, holds in reasons.items():
            if holds:
                raise DataError(
                    f"The {self.kind}s cannot share {name}, since "
                    + reason
                    + ". Leave it out of "
                    + argument("shared")
                    + "."
                )


@dataclass(frozen=True, eq=False)
class Groups(Labelled):
    """Populations whose sizes the design sets, so every unit's group is known."""

    kind = "group"

    def life(self, values: Values, setting: Setting) -> Distribution:
        assert setting.label.group is not None
        return self.children[setting.label.group].life(values, setting)

    def subdistribution(self, values: Values, setting: Setting) -> Subdistribution:
        assert setting.label.group is not None
        return self.children[setting.label.group].subdistribution(values, setting)


@dataclass(frozen=True, eq=False)
class Mixture(Labelled):
    """Each unit belongs to one of the components, by chance. A known one keeps its own term."""

    kind = "component"

    @classmethod
    def _own_parameters(cls, labels: Iterable[Hashable]) -> tuple[Keyed, ...]:
        weight = Parameter("weight", 0.0, 1.0, role="weight")
        return tuple(Keyed.of(weight, component=label) for label in labels)

    def names_of(self, number: int) -> list[str]:
        """Return the names of one component's parameters, its weight last."""
        return [*(keyed.name for keyed in self.children[number].parameters), self.names[number]]

    def life(self, values: Values, setting: Setting) -> Distribution:
        if setting.label.component is not None:
            return self.children[setting.label.component].life(values, setting)
        lives = [child.life(values, setting) for child in self.children]
        return Mixed(lives, [values[name] for name in self.names])

    def subdistribution(self, values: Values, setting: Setting) -> Subdistribution:
        known, cause = setting.label[1:]
        population = self.life(values, setting._replace(label=UNLABELLED))
        if known is None and cause is None:
            return population
        parts = [
            (child.subdistribution(values, setting), values[name])
            for k, (child, name) in enumerate(zip(self.children, self.names, strict=True))
            if known in (None, k)
        ]
        return OfComponents(parts, population)


@dataclass(frozen=True, eq=False)
class Series(Labelled):
    """A unit fails from whichever cause strikes first. A known cause j gives h_j(t) S(t)."""

    kind = "cause"

    def life(self, values: Values, setting: Setting) -> Distribution:
        if setting.causes is not None and len(setting.causes) == 1:
            return self.children[setting.causes[0]].life(values, setting)
        return self._earliest(values, setting)

    def subdistribution(self, values: Values, setting: Setting) -> Subdistribution:
        life, cause = self._earliest(values, setting), setting.label.cause
        return life if cause is None else FromCause(life, cause)

    def _earliest(self, values: Values, setting: Setting) -> Earliest:
        acting = self.children
        if setting.causes is not None:
            acting = tuple(acting[k] for k in setting.causes)

        def at_values() -> Earliest:
            return self._earliest({name: value_of(x) for name, x in values.items()}, setting)

        lives = [child.life(values, setting) for child in acting]
        return Earliest(lives, at_values if has_jets(values.values()) else None)

    def _rank(self, keyed: Keyed, places: dict[Key, int]) -> int:
        """Keep each cause's parameters together, and put the shared ones last."""
        return keyed.key.cause is None
