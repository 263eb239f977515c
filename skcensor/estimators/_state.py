"""What a fitted estimator holds behind its public attributes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from skcensor._advice import advice_in, message_of
from skcensor._typing import Values
from skcensor.estimators._methods import Method
from skcensor.exceptions import EstimationError
from skcensor.inference._internal import Fit, fit_one
from skcensor.likelihoods._internal import Likelihood, Structure
from skcensor.schemes._internal import Design

if TYPE_CHECKING:
    from skcensor.bayes import Posterior


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fit that samples has `posterior`. Any other has `estimate`, which `method` gave."""

    likelihood: Likelihood
    design: Design | None
    values: Values
    method: Method
    estimate: Fit | None = None
    posterior: Posterior | None = None

    @property
    def structure(self) -> Structure:
        return self.likelihood.structure

    @property
    def maximum(self) -> Fit | None:
        """The maximum of the likelihood, if that is the estimate."""
        return self.estimate if self.method.name == "mle" else None

    def maximum_likelihood(self) -> Fit:
        """Return the maximum, which a fit by another method has to find first."""
        try:
            return fit_one(self.likelihood) if self.maximum is None else self.maximum
        except EstimationError as error:
            if ("method", self.method.name) not in advice_in(message_of(error)):
                raise
            # The usual advice is the method that is already in use.
            raise EstimationError(
                f"This needs a maximum-likelihood fit. {str(error).partition('. ')[0]}. "
                "The predictions and the default interval need none."
            ) from None

    def fit_for(self, interval: str) -> Fit:
        """Return the fit from which an interval method works."""
        is_own = self.method.has_own_intervals and interval.startswith(("wald", "bootstrap"))
        is_own |= self.method.has_own_profile(self.structure) and interval == "profile"
        return self.estimate if is_own and self.estimate else self.maximum_likelihood()
