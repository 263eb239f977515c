"""How long a large step is in each coordinate, for searches and for differences."""

from __future__ import annotations

import numpy as np

from skcensor._typing import Array
from skcensor.likelihoods._distributions import Plain
from skcensor.likelihoods._model import Model
from skcensor.likelihoods._nodes import Regression
from skcensor.likelihoods._thresholds import thresholds, time_to_failure


class StepSizes:
    """A large step is 1, except for a location in time, a threshold and some coefficients."""

    def __init__(self, model: Model) -> None:
        self.space, self.thresholds = model.space, thresholds(model)
        self.on_the_line = [branch for branch in model.branches if not branch.family.positive]
        # A prior's bounds turn a coordinate into a log or a logit, which has no unit.
        self.unbounded = {
            p.name: k for k, p in enumerate(self.space.parameters) if p.lower == -p.upper == -np.inf
        }
        self.plain = np.ones(len(self.space))
        known: dict[tuple[object, ...], Array] = {}
        for node in (b.node for b in model.branches if isinstance(b.node, Regression)):
            free = [k for k, name in enumerate(node.names) if name in self.unbounded]
            if (key := (*free, model.is_centred(node))) not in known:
                known[key] = _coefficient_steps(model, node, free)
            self.plain[[self.unbounded[node.names[k]] for k in free]] = known[key]

    def __call__(self, u: Array) -> Array:
        sizes = self.plain + np.zeros_like(u)
        values = self.space.centred_values(u) if self.on_the_line or self.thresholds else {}
        for branch in self.on_the_line:
            life = Plain(branch.family, [values[name] for name in branch.names])
            roles = {keyed.name: keyed.declared.role for keyed in branch.node.leaf.own}
            scales = [values[name] for name, role in roles.items() if role == "scale"]
            for name in self.unbounded.keys() & roles if scales else ():
                if roles[name] == "location":
                    sizes[..., self.unbounded[name]] = np.mean(scales, axis=0)
            if isinstance(branch.node, Regression):
                # A coefficient moves the location, so it is measured as that is.
                spread = life.quantile(np.asarray(0.5)) - life.quantile(np.asarray(0.25))
                for k in map(self.unbounded.__getitem__, self.unbounded.keys() & branch.node.names):
                    sizes[..., k] = self.plain[k] * np.where(spread > 0, spread, 1.0)
        for threshold in self.thresholds:
            k = threshold.axis
            size = time_to_failure(values, threshold, np.log(2))
            size = size * np.exp(-self.space.links[k].log_slope(u[..., k]))
            sizes[..., k] = np.minimum(size, 1) if self.space.is_restricted else size
        return sizes


def _coefficient_steps(model: Model, node: Regression, free: list[int]) -> Array:
    """Columns that nearly cancel need long steps before the life changes much."""
    # With G the columns' mean products, 1 / G^-1[k, k] is the part of column k that the others
    # cannot take up (the variance inflation factor; Marquardt, 1970).
    assert node.covariates is not None
    x = node.design(node.covariates.standard) * node.spreads
    x = x if model.is_centred(node) else x + node.centres
    x = (x / [model.space.spreads[name] for name in node.names])[:, free]
    sizes, vectors = np.linalg.eigh(x.T @ x / len(x))
    inflation = vectors**2 @ np.where(sizes > 1e-14, 1 / np.maximum(sizes, 1e-14), 0)
    return np.maximum(1, np.sqrt(inflation) / 10)
