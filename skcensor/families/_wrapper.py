"""Families that add one parameter to another family."""

from abc import ABC
from typing import Any, ClassVar

import numpy as np

from skcensor._numerics import Link, Totals, Variable
from skcensor._typing import Array
from skcensor.families._base import Family
from skcensor.families._jets import has_jets_in
from skcensor.families._parameter import Parameter
from skcensor.families._registry import get_family
from skcensor.families._support import fixed_range


class Wrapper(Family, ABC):
    """The parameters are those of `family`, and then the added one.

    Its `logpdf` and `logsf` take jets as well as arrays, so it has no derivative code.
    """

    family: Any
    _prefix: ClassVar[str]
    _added: ClassVar[Parameter]

    def __init__(self, family: Any) -> None:
        self.family = get_family(family)
        if self._added.name in [p.name for p in self.family.parameters]:
            raise ValueError(
                f"{self.family.name} already has a parameter {self._added.name!r}, so "
                f"{type(self).__name__} cannot add one."
            )
        self.name = f"{self._prefix}{self.family.name}"
        self.parameters = (*self.family.parameters, self._added)
        self.support = (fixed_range(self.family.support)[0], np.inf)
        self.rough_start = self.family.rough_start

    def limit(self, *params: float) -> str | None:
        return self.family.limit(*params[:-1])

    def derivatives(
        self, t: Array, failed: Array, withdrawn: Array, *params: Array
    ) -> tuple[Array, Array, Array] | None:
        if not has_jets_in(self, False):
            return None
        # A fraction has the log for its coordinate, and a threshold itself.
        links = [p._link for p in self.parameters]
        with np.errstate(all="ignore"):
            u = np.hstack(np.broadcast_arrays(*map(Link.to_line, links, params), t[:, :1])[:-1])
            jets = [link.from_line(Variable(u, k)) for k, link in enumerate(links)]  # type: ignore[arg-type]
            totals = Totals(len(u), u.shape[1], is_careful=True)
            totals.add(self._addends(t[:, None], failed[:, None], withdrawn[:, None], *jets))
        return totals.result()

    def _unwrapped(self, params: list[Any]) -> tuple[Family, list[Any]]:
        return self.family._unwrapped(params[:-1])

    @property
    def _wrapped(self) -> Family:
        return self.family

    @property
    def _guarded_range(self) -> None:
        return None

    def _arguments(self) -> dict[str, Any]:
        return {"family": self.family}
