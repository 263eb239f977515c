"""What other packages use from this one. Users must not rely on it."""

from skcensor.inference._bias import correct_bias
from skcensor.inference._bootstrap import BOOTSTRAPS, run_bootstrap
from skcensor.inference._calibrated import warn_if_unresolved
from skcensor.inference._chi_square import check_known_shape, chi_square_limits, fit_weibayes
from skcensor.inference._conditional import conditional_refusal
from skcensor.inference._cut_offs import Reruns
from skcensor.inference._expansion import Expansion, moved_to
from skcensor.inference._fit import Fit, fit_batch, fit_one, search_coarsely
from skcensor.inference._forecast import confidence_quantiles, count_limits, normal_scores
from skcensor.inference._goodness import STATISTICS, goodness_of_fit
from skcensor.inference._hypotheses import (
    SignificanceResult,
    likelihood_ratio,
)
from skcensor.inference._intervals import (
    BAYESIAN,
    BY_LIKELIHOOD,
    METHODS,
    RERUNNING,
    default_methods,
    likelihood_limits,
    limits_and_doubts,
    tail_probabilities,
    warn_if_scarce,
)
from skcensor.inference._levels import check_stress_model
from skcensor.inference._log_scales import spans
from skcensor.inference._newton import Maximum, maximize
from skcensor.inference._own_fits import fit_level, fit_steps
from skcensor.inference._profile import trace_profile
from skcensor.inference._rank_regression import check_ranks, fit_ranks, median_ranks
from skcensor.inference._resampling import chunk_size, leaves_too_few, report_failures
from skcensor.inference._spacings import (
    check_spacings,
    fit_spacings,
    fit_spacings_once,
    spacings_of,
)
from skcensor.inference._ties import warn_if_rounded
from skcensor.inference._trust import warn_if_irregular
from skcensor.inference._wald import (
    linearize,
    natural_covariance,
    natural_jacobian,
    standard_errors,
    wald_limits,
)
