"""The description of one parameter of a family."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass

from skcensor._numerics import Link

# The last ones belong to structures and wrappers, which describe theirs the same way.
_ROLES = ("shape", "scale", "location", "power", "weight", "acceleration", "fraction", "threshold")


@dataclass(frozen=True)
class Parameter:
    """The name, range and role of a parameter.

    Parameters
    ----------
    name : str
    lower, upper : float, default 0 and inf
        The open interval that the parameter lies in.
    role : {"shape", "scale", "location", "power"}, default "shape"
        Decides the first guess and the default prior.
    start : float, optional
        A first guess, in place of the one made from the role and the data.

    Examples
    --------
    >>> from skcensor.families import Parameter
    >>> Parameter("skew", lower=-1, upper=1)
    Parameter(name='skew', lower=-1, upper=1, role='shape', start=None)
    """

    name: str
    lower: float = 0.0
    upper: float = math.inf
    role: str = "shape"
    start: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise ValueError(f"A parameter's name must be text; got {self.name!r}.")
        if self.role not in _ROLES:
            raise ValueError(
                f"Unknown role {self.role!r} for {self.name!r}. "
                "Choose from: shape, scale, location, power."
            )
        if not self.lower < self.upper:
            raise ValueError(
                f"The lower bound of {self.name!r} must be below the upper; "
                f"got {self.lower} and {self.upper}."
            )
        if self.start is not None and not self.lower < self.start < self.upper:
            raise ValueError(
                f"The start of {self.name!r} must lie strictly between {self.lower} and "
                f"{self.upper}; got {self.start}."
            )

    def _admits(self, value: object) -> bool:
        """Tell whether this is a number in the parameter's range."""
        if not isinstance(value, numbers.Real):
            return False
        return self.lower < float(value) < self.upper or value == self._closed_end

    @property
    def _link(self) -> Link:
        """The link of its coordinate in a fit. A closed end of the range lies at 0 there."""
        closed = {"fraction": Link(0.0), "threshold": Link()}
        return closed.get(self.role) or Link(self.lower, self.upper)

    @property
    def _closed_end(self) -> float | None:
        """The end of the range that the parameter can take, if any."""
        return {"fraction": self.upper, "threshold": self.lower}.get(self.role)


@dataclass(frozen=True)
class Edge(Parameter):
    """The lower (-1) or the upper (1) end of a family's range. A model fits it as a threshold."""

    side: int = -1


def as_parameters(entries: Iterable[Parameter | str] | str) -> tuple[Parameter, ...]:
    """Turn the plain names among a family's parameters into `Parameter` objects."""
    # ("rate") without its comma is too easy a slip to punish.
    listed = [entries] if isinstance(entries, str | Parameter) else entries
    parameters = tuple(p if isinstance(p, Parameter) else _from_name(p) for p in listed)
    names = [p.name for p in parameters]
    if len(set(names)) < len(names):
        raise ValueError(f"A family's parameters need different names; got {names}.")
    return parameters


def _from_name(name: str) -> Parameter:
    if name in ("loc", "mu"):
        return Parameter(name, lower=-math.inf, role="location")
    return Parameter(name, role="scale" if name in ("scale", "rate") else "shape")
