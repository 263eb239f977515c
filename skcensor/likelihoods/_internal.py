"""What other packages use from this one. Users must not rely on it."""

from skcensor.likelihoods._aged import Aged
from skcensor.likelihoods._centred import at_centre
from skcensor.likelihoods._competing import CompetingRisks
from skcensor.likelihoods._condition import IN_USE, ON_TEST, Condition, Conditions
from skcensor.likelihoods._covariates import RELATIONS, Covariate, Covariates, describe_settings
from skcensor.likelihoods._distributions import Distribution, Mixed, Plain, RowLaw
from skcensor.likelihoods._earliest import Earliest, FromCause
from skcensor.likelihoods._edges import onset_power, threshold_ceilings
from skcensor.likelihoods._likelihood import Likelihood
from skcensor.likelihoods._location_scale import LocationScale
from skcensor.likelihoods._mixture import Mixture
from skcensor.likelihoods._obstacles import NEVER_ENDS, WAYS_OUT, Obstacle, never_ended
from skcensor.likelihoods._populations import Populations
from skcensor.likelihoods._range import check_range
from skcensor.likelihoods._regression import Regression, columns_of
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._simulation import NEEDS_JOINT_MODEL, NEEDS_SIZES
from skcensor.likelihoods._space import ParameterSpace
from skcensor.likelihoods._stacking import stack_samples
from skcensor.likelihoods._step_stress import StepStress
from skcensor.likelihoods._structure import Structure
