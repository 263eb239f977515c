"""A model that the package has never heard of, written as docs/contributing.md says."""

import numpy as np

from skcensor.estimators._base import LifeTestModel
from skcensor.families import Parameter
from skcensor.likelihoods._distributions import Mixed
from skcensor.likelihoods._exposure import Scaled
from skcensor.likelihoods._internal import Keyed, Leaf, Node

WEAK_SHARE = 0.3


class WeakUnits(Node):
    """A known share of the units lives only `ratio` times as long as the others."""

    def life(self, values, setting):
        sound = self.children[0].life(values, setting)
        weak = Scaled(sound, -np.log(values[self.names[0]]))
        return Mixed([weak, sound], np.array([WEAK_SHARE, 1 - WEAK_SHARE]))

    def start(self, guess):
        # Each kind of unit scatters less than the two together.
        shape, ratio = self.leaf.names[0], self.names[0]
        return guess | {shape: 2 * guess[shape], ratio: np.full_like(guess[shape], 0.3)}


class WeakUnitsModel(LifeTestModel):
    family = "weibull"

    def __init__(
        self,
        *,
        fixed=None,
        method="auto",
        prior=None,
        loss="squared",
        sampler="auto",
        n_draws=10_000,
        random_state=None,
    ):
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state)

    def _node(self, layout):
        return WeakUnits((Keyed.of(Parameter("ratio", 0, 1)),), (Leaf.of(self._get_family()),))


def draw(n_units, rng):
    return rng.weibull(4, n_units) * np.where(rng.random(n_units) < WEAK_SHARE, 0.3, 1), None
