"""What tells the parameters of a model apart, and the rows of its data."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from skcensor.families import Parameter


class Label(NamedTuple):
    """The numbers of a unit's group, component and cause. None is unknown, or not in the model."""

    group: int | None = None
    component: int | None = None
    cause: int | None = None

    def at(self, kind: str, number: int | None) -> Label:
        """Return this label with another group, component or cause."""
        return self._replace(**{kind: number})

    def fits(self, other: Label) -> bool:
        """Tell whether a unit with this label may be one with the other."""
        return all(mine in (None, theirs) for mine, theirs in zip(self, other, strict=True))


UNLABELLED = Label()


class Key(NamedTuple):
    """A parameter's name, and the user's labels of what it belongs to. None is all of them."""

    name: str
    covariate: Hashable = None
    cause: Hashable = None
    component: Hashable = None
    group: Hashable = None

    def __str__(self) -> str:
        return self.name + "".join(f"[{label}]" for label in self[1:] if label is not None)


@dataclass(frozen=True)
class Keyed:
    """A parameter in its place in a model, with the value at which it is held, if it is."""

    key: Key
    declared: Parameter
    held: float | None = None

    @classmethod
    def of(cls, parameter: Parameter, **labels: Hashable) -> Keyed:
        return cls(Key(parameter.name, **labels), parameter)

    @cached_property
    def name(self) -> str:
        """The name that the user sees, and under which its values are kept."""
        return str(self.key)

    @property
    def parameter(self) -> Parameter:
        """The parameter under that name."""
        is_plain = self.name == self.declared.name
        return self.declared if is_plain else replace(self.declared, name=self.name)

    def under(self, **labels: Any) -> Keyed:
        """Return the same parameter with other labels."""
        return Keyed(self.key._replace(**labels), self.declared, self.held)


def at_centre(name: str) -> str:
    """Return the key of a parameter's value at the centre of the covariates."""
    return f"_{name} at the centre"
