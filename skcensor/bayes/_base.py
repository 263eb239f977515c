"""What every prior on one parameter offers, SciPy's frozen distributions included."""

from __future__ import annotations

import copy
import dataclasses
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from skcensor._advice import argument
from skcensor._typing import Array
from skcensor._validation import is_number
from skcensor.bayes._marginal import Table


@dataclass(frozen=True)
class Prior:
    """A density on one parameter. Priors are immutable, so that models can share them.

    A setting may itself be a prior, which is then called a hyperprior.
    """

    _positive: ClassVar[tuple[str, ...]] = ()
    _proper: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, value in self.get_params().items():
            check = _check_hyperprior if is_prior(value) else check_number
            check(value, f"{type(self).__name__}'s {name}", name in self._positive)

    def __sklearn_clone__(self) -> Prior:
        return self

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the hyperparameters by name."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def logpdf(self, x: ArrayLike) -> Array:
        """Return the log density, up to a constant if the prior is improper."""
        if self._hyperpriors():
            return marginal(self).logpdf(x)
        x = np.asarray(x, dtype=float)
        low, high = self._support()
        with np.errstate(all="ignore"):
            return np.where((x < low) | (x > high), -np.inf, self._log_density(x))

    def _hyperpriors(self) -> dict[str, Prior]:
        return {name: as_prior(x, name) for name, x in vars(self).items() if is_prior(x)}

    def _given(self, **settings: Any) -> Prior:
        """Return this prior with other settings, unchecked. They may be arrays."""
        other = copy.copy(self)
        vars(other).update(settings)
        return other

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

    def _hyperpriors(self) -> dict[str, Prior]:
        return {}

    def _log_density(self, x: Array) -> Array:
        return self.frozen.logpdf(x)

    def _support(self) -> tuple[float, float]:
        low, high = self.frozen.support()
        return float(low), float(high)

    def _scipy(self, method: str, x: ArrayLike) -> Array:
        return getattr(self.frozen, method)(x)


@dataclass(frozen=True, eq=False)
class Marginal(Prior):
    """A prior averaged over its hyperpriors."""

    table: Table

    def __post_init__(self) -> None:
        pass

    def _log_density(self, x: Array) -> Array:
        return self.table.logpdf(x)

    def _support(self) -> tuple[float, float]:
        return self.table.link.lower, self.table.link.upper

    def _scipy(self, method: str, x: ArrayLike) -> Array:
        return getattr(self.table, method)(np.asarray(x, dtype=float))


_table_of = lru_cache(maxsize=64)(Table)


def marginal(prior: Prior) -> Prior:
    """Return a prior with its hyperpriors, if it has any, integrated out."""
    return Marginal(_table_of(prior)) if prior._hyperpriors() else prior


def is_frozen(entry: Any) -> bool:
    return isinstance(getattr(entry, "dist", None), stats.rv_continuous)


def is_prior(entry: Any) -> bool:
    return isinstance(entry, Prior) or is_frozen(entry)


def as_prior(entry: Any, name: str) -> Prior:
    """Return the user's entry for the parameter `name` as a `Prior`."""
    if is_prior(entry):
        return entry if isinstance(entry, Prior) else ScipyPrior(entry)
    raise ValueError(
        f"The prior on {name!r} must be a prior from skcensor.bayes, such as GammaPrior(2, 0.5), "
        f"or a frozen continuous SciPy distribution, such as scipy.stats.gamma(2); got {entry!r}. "
        "To hold a parameter at one value, use " + argument("fixed") + "."
    )


def _check_hyperprior(entry: Any, name: str, positive: bool) -> None:
    prior = as_prior(entry, name)
    if not prior._proper or prior._hyperpriors():
        raise ValueError(
            f"A prior on {name} must be proper, and its own settings must be numbers, as in "
            f"UniformPrior(0, 2); got {entry!r}."
        )
    if positive and prior._support()[0] < 0:
        raise ValueError(
            f"{name} must be positive, and its prior {entry!r} allows negative values. Use one "
            "that does not, such as a UniformPrior from 0 or a GammaPrior."
        )


def check_number(value: Any, name: str, positive: bool) -> float:
    if not is_number(value) or not math.isfinite(value) or (positive and value <= 0):
        raise ValueError(f"{name} must be a {'positive ' * positive}finite number; got {value!r}.")
    return float(value)
