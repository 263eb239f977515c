"""What a fitted estimator holds behind its public attributes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from skcensor._typing import Values
from skcensor.inference._internal import Fit, fit_one
from skcensor.likelihoods._internal import Likelihood, Structure
from skcensor.schemes._internal import Design

if TYPE_CHECKING:
    from skcensor.bayes import Posterior


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fit by maximum likelihood has `maximum`, and a Bayesian one has `posterior`."""

    likelihood: Likelihood
    design: Design | None
    values: Values
    maximum: Fit | None = None
    posterior: Posterior | None = None

    @property
    def structure(self) -> Structure:
        return self.likelihood.structure

    def maximum_likelihood(self) -> Fit:
        """Return the maximum, which a Bayesian fit has to find first."""
        return fit_one(self.likelihood) if self.maximum is None else self.maximum
