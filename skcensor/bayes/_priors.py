"""A user's prior dict, completed with the defaults, as one density on a model's parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.signal import fftconvolve

from skcensor._numerics import Link
from skcensor._typing import Array, Values
from skcensor.bayes._base import Prior
from skcensor.bayes._densities import (
    FlatPrior,
    LogNormalPrior,
    NormalPrior,
    ReciprocalPrior,
    UniformPrior,
)
from skcensor.bayes._nested import as_prior, nested_params, with_nested
from skcensor.exceptions import EstimationError
from skcensor.families import Parameter
from skcensor.likelihoods._internal import ParameterSpace, Sample, Structure, threshold_ceilings

__all__ = ["JointPrior", "nested_params", "resolve_prior", "with_nested"]

_POWER_PRIOR = LogNormalPrior(0.0, 5.0)
_WEIGHT_CELLS = 4096


@dataclass(frozen=True, eq=False)
class JointPrior:
    """Independent priors on the free parameters.

    Attributes
    ----------
    space
        The model's space, narrowed to the priors' support, so that an edge is never reached.
    entries
        The priors that do not depend on the data.
    given
        The names that the user gave a prior.
    scaled
        For each other parameter: its link, and the mean and sd of a normal on that scale, (B, 1).
    swaps
        The parameters of each interchangeable mixture component.
    """

    space: ParameterSpace
    entries: dict[str, Prior]
    given: tuple[str, ...]
    scaled: dict[str, tuple[Link, Array, Array]]
    swaps: list[list[str]]

    @property
    def improper(self) -> list[str]:
        """The parameters whose priors have no finite mass."""
        # The first failure closes the range of a threshold.
        closed = [
            p.name for p in self.space.parameters if p.role == "threshold" and p.upper < math.inf
        ]
        return [
            name
            for name, prior in self.entries.items()
            if not (prior._proper or (name in closed and isinstance(prior, FlatPrior)))
        ]

    @property
    def unlabelled(self) -> bool:
        """Whether this is a mixture in which the data alone must tell the components apart."""
        return bool(self.swaps or self.scaled)

    def take(self, index: Array | slice) -> JointPrior:
        """Return the priors of the replicates at `index`."""
        scaled = {
            name: (link, mean, sd) if len(mean) == 1 else (link, mean[index], sd[index])
            for name, (link, mean, sd) in self.scaled.items()
        }
        return replace(self, scaled=scaled) if scaled else self

    def log_density(self, u: Array) -> Array:
        """Return the density of the coordinates (B, K, p), apart from `log_mass`."""
        return self.log_density_at(self.space.values(u)) + self.space.log_jacobian(u)

    def log_density_at(self, values: Values) -> Array:
        """Return the density of the parameters as named."""
        total = self._log_density(values)
        # Components are reported in order, so each point stands for all its relabellings.
        for swapped in self.relabellings(values):
            total = np.logaddexp(total, self._log_density(swapped))
        return total

    def relabellings(self, values: Values) -> Iterator[Values]:
        """Yield the values under every other order of the interchangeable components."""
        for order in itertools.islice(itertools.permutations(self.swaps), 1, None):
            pairs = zip(itertools.chain(*self.swaps), itertools.chain(*order), strict=True)
            yield {**values, **{name: values[other] for name, other in pairs}}

    def log_mass(self) -> float | None:
        """Return the log of the mass within the parameters' ranges, if the prior is a true one."""
        if self.scaled or not all(prior._proper for prior in self.entries.values()):
            return None
        weights = [p.name for p in self.space.parameters if p.role == "weight"]
        together = weights if len(weights) > 1 else []
        total = math.log(self._mass_of_weights(together)) if together else 0.0
        for parameter in self.space.parameters:
            if parameter.name not in together:
                top = self.space.free_weight if parameter.role == "weight" else parameter.upper
                # The first failure bounds a threshold's posterior, and not its prior.
                top = math.inf if parameter.role == "threshold" else top
                total += math.log(_mass(self.entries[parameter.name], parameter.lower, top))
        return total

    def _log_density(self, values: Values) -> Array:
        total = sum(prior.logpdf(values[name]) for name, prior in self.entries.items())
        for name, (link, mean, sd) in self.scaled.items():
            x = link.to_line(values[name])
            total = total - 0.5 * ((x - mean) / sd) ** 2 - link.log_slope(x)
        return np.asarray(total)

    def _mass_of_weights(self, names: list[str]) -> float:
        """Return the chance that independent weights leave something for the last one."""
        edges = np.linspace(0, self.space.free_weight, _WEIGHT_CELLS + 1)
        total = np.ones(1)
        for name in names:
            total = fftconvolve(total, np.diff(self.entries[name]._scipy("cdf", edges)))
        cell_tops = np.arange(len(total)) + (len(names) + 1) / 2
        return float(np.interp(_WEIGHT_CELLS, cell_tops, np.cumsum(total)))


def resolve_prior(prior: Any, structure: Structure, sample: Sample) -> JointPrior:
    """Check the user's prior, or None, against the model, and fill in the defaults."""
    space = structure.space
    given = _given({} if prior is None else prior, space)
    improper = [p.name for p in space.parameters if not _within_range(_default(p), p)._proper]
    stand_ins = structure.default_priors(sample).items()
    scaled = {name: normal for name, normal in stand_ins if name in improper and name not in given}
    entries = {
        p.name: _within_range(given.get(p.name) or _default(p), p)
        for p in space.parameters
        if p.name not in scaled
    }
    bounds = {name: entries[name]._support() for name in given}
    swaps = structure.swaps(sample)
    for names in zip(*swaps, strict=True):
        # Any component may take any label, so each needs room for all their priors.
        lows, highs = zip(*(bounds.get(name, (-math.inf, math.inf)) for name in names), strict=True)
        bounds.update({name: (min(lows), max(highs)) for name in names if name in bounds})
    for name, first in threshold_ceilings(structure, sample).items():
        low, high = bounds.get(name, (0.0, math.inf))
        if low >= first:
            raise EstimationError(
                f"The prior on {name} starts at {low:g}, but a unit had failed by {first:g}. A "
                "threshold lies before the first failure, so give it a prior that allows that."
            )
        bounds[name] = (low, min(high, first))
    return JointPrior(space.narrowed(bounds), entries, tuple(given), scaled, swaps)


def _given(prior: Any, space: ParameterSpace) -> dict[str, Prior]:
    if not isinstance(prior, Mapping):
        raise ValueError(
            "prior must be a dict from parameter to prior, such as "
            f"{{'shape': GammaPrior(2, 0.5)}}; got {prior!r}."
        )
    given = {}
    # A group's own entry comes last, so that it overrides a bare name.
    for key, entry in sorted(prior.items(), key=lambda item: item[0] in space.declared):
        names = space.expand(key, "prior")
        free = [name for name in names if name in space.names]
        if not free:
            why = "is implied by the other weights" if space.implied in names else "is fixed"
            raise ValueError(
                f"{key} {why}, so it takes no prior. "
                f"The free parameters are: {', '.join(space.names) or 'none'}."
            )
        given.update(dict.fromkeys(free, as_prior(entry, key)))
    return given


def _default(parameter: Parameter) -> Prior:
    if (
        parameter.upper < math.inf
        or parameter.lower < 0
        or parameter.role in ("location", "threshold")
    ):
        return FlatPrior()
    # Under 1/power the posterior of a Burr has a ridge of infinite mass toward each limit.
    return _POWER_PRIOR if parameter.role == "power" else ReciprocalPrior()


def _within_range(prior: Prior, parameter: Parameter) -> Prior:
    if isinstance(prior, FlatPrior) and math.isfinite(parameter.upper - parameter.lower):
        return UniformPrior(parameter.lower, parameter.upper)
    if isinstance(prior, ReciprocalPrior) and parameter.lower < 0:
        raise ValueError(
            f"ReciprocalPrior is for a positive parameter, and {parameter.name} can be negative. "
            "Use FlatPrior()."
        )
    low, high = prior._support()
    outside = high <= parameter.lower or low >= parameter.upper
    if isinstance(prior, NormalPrior):
        outside = _mass(prior, parameter.lower, parameter.upper) == 0
    if outside:
        raise ValueError(
            f"The prior on {parameter.name} has no mass where that parameter lies, between "
            f"{parameter.lower:g} and {parameter.upper:g}."
        )
    return prior


def _mass(prior: Prior, low: float, high: float) -> float:
    start, end = prior._support()
    if low <= start and end <= high:
        return 1.0
    below = prior._scipy("cdf", [low, high])
    if below[0] < 0.5:
        return float(below[1] - below[0])
    above = prior._scipy("sf", [low, high])
    return float(above[0] - above[1])
