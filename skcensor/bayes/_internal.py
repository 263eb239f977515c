"""What other packages use from this one. Users must not rely on it."""

from skcensor.bayes._approximations import (
    Approximation,
    Lindley,
    TierneyKadane,
    check_approximable,
    has_means,
    maximum_values,
    review_approximation,
)
from skcensor.bayes._existence import missing_estimate, outgrows_powers
from skcensor.bayes._jeffreys import for_test
from skcensor.bayes._losses import LOSSES, Loss, bayes_estimate, get_loss, with_settings
from skcensor.bayes._nested import nested_params, with_nested
from skcensor.bayes._prediction import predict_future, predict_test, predict_withdrawn
from skcensor.bayes._priors import resolve_prior
from skcensor.bayes._sampling import check_sampler, sample_averaged, sample_batch, sample_posterior
from skcensor.bayes._summaries import credible_limits, hpd_limits
from skcensor.bayes._tails import Tails
