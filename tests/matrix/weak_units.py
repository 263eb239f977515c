"""A model that the package has never heard of, written as docs/contributing.md says."""

import numpy as np

from skcensor.estimators._base import LifeTestModel
from skcensor.families import Parameter
from skcensor.likelihoods._condition import IN_USE
from skcensor.likelihoods._distributions import Mixed, Plain
from skcensor.likelihoods._starts import guesses_from_lines, plot_line
from skcensor.likelihoods._structure import Structure

WEAK_SHARE = 0.3


class WeakUnits(Structure):
    """A known share of the units lives only `ratio` times as long as the others."""

    def __init__(self, family, fixed=None):
        super().__init__(family, fixed=fixed, extra=[Parameter("ratio", 0, 1)])

    def distribution(self, values, condition=IN_USE):
        weak = Plain(self.family, [values["shape"], values["scale"] * values["ratio"]])
        return Mixed([weak, self.member(values, 0)], np.array([WEAK_SHARE, 1 - WEAK_SHARE]))

    def guesses(self, sample):
        (guess,) = guesses_from_lines(self, [plot_line(sample.groups[0], positive=True)])
        return [{**guess, "shape": 2 * guess["shape"], "ratio": np.full(len(sample), 0.3)}]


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

    def _structure_with(self, groups):
        return WeakUnits(self._get_family(), self._get_fixed())


def draw(n_units, rng):
    return rng.weibull(4, n_units) * np.where(rng.random(n_units) < WEAK_SHARE, 0.3, 1), None
