"""A user's prior dict, completed with the defaults, as one density on a model's parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.signal import fftconvolve

from skcensor._advice import advise
from skcensor._numerics import Link
from skcensor._typing import Array, Values
from skcensor.bayes._base import Prior, as_prior, marginal
from skcensor.bayes._densities import (
    FlatPrior,
    LogNormalPrior,
    NormalPrior,
    ReciprocalPrior,
    UniformPrior,
)
from skcensor.bayes._jeffreys import Jeffreys, JeffreysDensity
from skcensor.bayes._joint import JointPrior
from skcensor.exceptions import EstimationError
from skcensor.families import Parameter
from skcensor.families._internal import Edge
from skcensor.likelihoods._internal import ParameterSpace, Sample, Structure, threshold_ranges

_POWER_PRIOR = LogNormalPrior(0.0, 5.0)
_WEIGHT_CELLS = 4096


@dataclass(frozen=True, eq=False)
class ModelPrior:
    """The priors on the free parameters: independent ones, and perhaps one on several together.

    Attributes
    ----------
    space
        The model's space, restricted to the priors' support, so that an edge is never reached.
    entries
        The priors that do not depend on the data.
    given
        The names that the user gave a prior.
    scaled
        For each other parameter: its link, and the mean and sd of a normal on that scale, (B, 1).
    swaps
        The parameters of each interchangeable mixture component.
    hierarchical
        The entries that have hyperpriors, as given. In `entries` those are integrated out.
    covered, log_joint, is_joint_proper
        The parameters that have a prior together, its log density, and whether that has mass 1.
    """

    space: ParameterSpace
    entries: dict[str, Prior]
    given: tuple[str, ...]
    scaled: dict[str, tuple[Link, Array, Array]]
    swaps: list[list[str]]
    hierarchical: dict[str, Prior]
    covered: list[str]
    log_joint: Callable[[Values], Array] | None
    is_joint_proper: bool

    @property
    def improper(self) -> list[str]:
        """The parameters whose priors have no finite mass."""
        # The first failure closes the range of a threshold.
        closed = [p.name for p in self.space.parameters if _is_shift(p) and p.upper < math.inf]
        return [
            name
            for name, prior in self.entries.items()
            if not (prior._proper or (name in closed and isinstance(prior, FlatPrior)))
        ] + self.covered * (not self.is_joint_proper)

    @property
    def n_hyperpriors(self) -> int:
        return sum(len(prior._hyperpriors()) for prior in self.hierarchical.values())

    def check_averages(self) -> None:
        """Refuse priors over which an E-Bayes estimate has no meaning, or may not exist."""
        if not self.hierarchical:
            raise ValueError(
                "E-Bayes averages over a hyperprior, and the prior has none. Give one, as in "
                + advise("prior", python="prior={'shape': GammaPrior(2, rate=UniformPrior(0, 2))}")
                + ", or use "
                + advise("method", "bayes")
                + "."
            )
        for name, prior in self.hierarchical.items():
            for key, own in prior._hyperpriors().items():
                # The estimate follows these settings without bound. A tail with no mean has
                # quantiles that grow as 1 / p or faster.
                near, far = np.diff(own._scipy("ppf", [[1e-4, 1 - 1e-4], [1e-8, 1 - 1e-8]]))[:, 0]
                if key in ("shape", "loc", "mu") and far > 5e3 * near:
                    raise EstimationError(
                        f"The hyperprior on the {key} of the prior on {name} has no mean, so the "
                        "E-Bayes estimate need not exist. Give it lighter tails, or use "
                        + advise("method", "bayes")
                        + "."
                    )

    def at_nodes(self, nodes: Array) -> ModelPrior:
        """Return a prior for each row of `nodes`, with the settings at those quantiles."""
        entries, columns = dict(self.entries), iter(nodes.T[..., None])
        for name, prior in self.hierarchical.items():
            settings = {k: x._scipy("ppf", next(columns)) for k, x in prior._hyperpriors().items()}
            # The quantile of a vague hyperprior on a positive setting can underflow.
            entries[name] = prior._given(**{k: x + 1e-300 for k, x in settings.items()})
        return replace(self, entries=entries)

    @property
    def unlabelled(self) -> bool:
        """Whether this is a mixture in which the data alone must tell the components apart."""
        return bool(self.swaps or self.scaled)

    def take(self, index: Array | slice) -> ModelPrior:
        """Return the priors of the replicates at `index`."""
        scaled = {
            name: (link, mean, sd) if len(mean) == 1 else (link, mean[index], sd[index])
            for name, (link, mean, sd) in self.scaled.items()
        }
        entries = dict(self.entries)
        for name in self.hierarchical:
            rows = {k: x[index] for k, x in vars(entries[name]).items() if np.size(x) > 1}
            entries[name] = entries[name]._given(**rows)
        return (
            replace(self, scaled=scaled, entries=entries) if scaled or self.hierarchical else self
        )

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
        if self.covered and not self.is_joint_proper:
            return None
        own = [p for p in self.space.parameters if p.name not in self.covered]
        weights = [p.name for p in own if p.role == "weight"]
        together = weights if len(weights) > 1 else []
        total = math.log(self._mass_of_weights(together)) if together else 0.0
        for parameter in own:
            if parameter.name not in together:
                top = self.space.free_weight if parameter.role == "weight" else parameter.upper
                # The first failure bounds a threshold's posterior, and not its prior.
                ends = (0.0, math.inf) if parameter.role == "threshold" else (parameter.lower, top)
                total += math.log(_mass(self.entries[parameter.name], *ends))
        return total

    def _log_density(self, values: Values) -> Array:
        total = sum(prior.logpdf(values[name]) for name, prior in self.entries.items())
        for name, (link, mean, sd) in self.scaled.items():
            x = link.to_line(values[name])
            total = total - 0.5 * ((x - mean) / sd) ** 2 - link.log_slope(x)
        return np.asarray(total if self.log_joint is None else total + self.log_joint(values))

    def _mass_of_weights(self, names: list[str]) -> float:
        """Return the chance that independent weights leave something for the last one."""
        edges = np.linspace(0, self.space.free_weight, _WEIGHT_CELLS + 1)
        total = np.ones(1)
        for name in names:
            total = fftconvolve(total, np.diff(self.entries[name]._scipy("cdf", edges)))
        cell_tops = np.arange(len(total)) + (len(names) + 1) / 2
        return float(np.interp(_WEIGHT_CELLS, cell_tops, np.cumsum(total)))


def resolve_prior(prior: Any, structure: Structure, sample: Sample) -> ModelPrior:
    """Check the user's prior, or None, against the model, and fill in the defaults."""
    space = structure.space
    covered: list[str] = []
    log_joint: Callable[[Values], Array] | None = None
    is_proper = False
    if isinstance(prior, Jeffreys):
        covered, log_joint, prior = (
            list(space.names),
            JeffreysDensity(structure, prior.design),
            None,
        )
    elif isinstance(prior, JointPrior):
        (covered, log_joint), is_proper, prior = prior._on(space), prior.proper, prior.others
    given = _given({} if prior is None else prior, space)
    if twice := [name for name in given if name in covered]:
        raise ValueError(
            f"{twice[0]} has two priors: it is an argument of the JointPrior's function, and is "
            "in others too. Keep one."
        )
    own = [p for p in space.parameters if p.name not in covered]
    improper = [p.name for p in own if not _within_range(_default(p), p)._proper]
    stand_ins = structure.default_priors(sample).items()
    scaled = {name: normal for name, normal in stand_ins if name in improper and name not in given}
    entries = {
        p.name: _within_range(marginal(given[p.name]) if p.name in given else _default(p), p)
        for p in own
        if p.name not in scaled
    }
    bounds = {name: entries[name]._support() for name in given}
    swaps = structure.swaps(sample)
    for names in zip(*swaps, strict=True):
        # Any component may take any label, so each needs room for all their priors.
        lows, highs = zip(*(bounds.get(name, (-math.inf, math.inf)) for name in names), strict=True)
        bounds.update({name: (min(lows), max(highs)) for name in names if name in bounds})
    for name, (last, first) in threshold_ranges(structure, sample).items():
        low, high = bounds.get(name, (0.0, math.inf))
        if low >= first:
            raise EstimationError(
                f"The prior on {name} starts at {low:g}, but a unit had failed by {first:g}. A "
                "threshold lies before the first failure, so give it a prior that allows that."
            )
        if high <= last:
            raise EstimationError(
                f"The prior on {name} ends at {high:g}, but a unit lived to {last:g}. No life is "
                f"longer than {name}, so give it a prior that allows that."
            )
        bounds[name] = (max(low, last), min(high, first))
    hierarchical = {name: entry for name, entry in given.items() if entry._hyperpriors()}
    rest = hierarchical, covered, log_joint, is_proper
    return ModelPrior(space.restricted(bounds), entries, tuple(given), scaled, swaps, *rest)


def _given(prior: Any, space: ParameterSpace) -> dict[str, Prior]:
    if not isinstance(prior, Mapping):
        raise ValueError(
            "prior must be a dict from parameter to prior, such as "
            f"{{'shape': GammaPrior(2, 0.5)}}, a JointPrior or 'jeffreys'; got {prior!r}."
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


def _is_shift(parameter: Parameter) -> bool:
    """An end of a family's own range is fitted as a threshold, but has the priors of a scale."""
    return parameter.role == "threshold" and not isinstance(parameter, Edge)


def _default(parameter: Parameter) -> Prior:
    if (
        parameter.upper < math.inf
        or parameter.lower < 0
        or parameter.role == "location"
        or _is_shift(parameter)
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
