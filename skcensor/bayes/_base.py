"""What every prior on one parameter offers, SciPy's frozen distributions included."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from skcensor._typing import Array
from skcensor._validation import is_number


@dataclass(frozen=True)
class Prior:
    """A density on one parameter. Priors are immutable, so that models can share them."""

    _positive: ClassVar[tuple[str, ...]] = ()
    _proper: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, value in self.get_params().items():
            check_number(value, f"{type(self).__name__}'s {name}", name in self._positive)

    def __sklearn_clone__(self) -> Prior:
        return self

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the hyperparameters by name."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def logpdf(self, x: ArrayLike) -> Array:
        """Return the log density, up to a constant if the prior is improper."""
        x = np.asarray(x, dtype=float)
        low, high = self._support()
        with np.errstate(all="ignore"):
            return np.where((x < low) | (x > high), -np.inf, self._log_density(x))

    def _log_density(self, x: Array) -> Array:
        """Return the log density inside the support; SciPy's own is too slow for a sampler."""
        raise NotImplementedError

    def _support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _scipy(self, method: str, x: ArrayLike) -> Array:
        """Call `method`, such as "cdf", of the same distribution in SciPy. Proper priors only."""
        raise NotImplementedError


@dataclass(frozen=True)
class ScipyPrior(Prior):
    """A frozen SciPy distribution, behind the interface of our own priors."""

    frozen: Any

    def __post_init__(self) -> None:
        if np.ndim(self.frozen.support()[0]) or np.isnan(self.frozen.support()).any():
            raise ValueError(
                f"The prior scipy.stats.{self.frozen.dist.name} needs one valid number for each "
                f"of its parameters; got {self.get_params()}."
            )

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        shapes = (self.frozen.dist.shapes or "").replace(",", " ").split()
        given = dict(zip([*shapes, "loc", "scale"], self.frozen.args, strict=False))
        return {"loc": 0.0, "scale": 1.0, **given, **self.frozen.kwds}

    def _log_density(self, x: Array) -> Array:
        return self.frozen.logpdf(x)

    def _support(self) -> tuple[float, float]:
        low, high = self.frozen.support()
        return float(low), float(high)

    def _scipy(self, method: str, x: ArrayLike) -> Array:
        return getattr(self.frozen, method)(x)


def check_number(value: Any, name: str, positive: bool) -> float:
    if not is_number(value) or not math.isfinite(value) or (positive and value <= 0):
        raise ValueError(f"{name} must be a {'positive ' * positive}finite number; got {value!r}.")
    return float(value)
