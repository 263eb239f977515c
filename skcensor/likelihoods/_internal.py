"""What other packages use from this one. Users must not rely on it."""

from skcensor.likelihoods._aged import Aged
from skcensor.likelihoods._condition import IN_USE, ON_TEST, Condition, Conditions
from skcensor.likelihoods._covariates import (
    Covariates,
    columns_of,
    describe_settings,
)
from skcensor.likelihoods._distributions import Distribution, Mixed, Plain, Subdistribution
from skcensor.likelihoods._earliest import Earliest, FromCause
from skcensor.likelihoods._identifiability import null_directions
from skcensor.likelihoods._keys import UNLABELLED, Key, Keyed, Label, at_centre
from skcensor.likelihoods._likelihood import Likelihood
from skcensor.likelihoods._location_scale import LocationScale
from skcensor.likelihoods._model import Branch, moved_by
from skcensor.likelihoods._no_estimate import NEVER_ENDS, WAYS_OUT, Reason, never_ended
from skcensor.likelihoods._nodes import (
    MAX_LABELS,
    Exposure,
    Groups,
    Labelled,
    Leaf,
    Mixture,
    Node,
    Regression,
    Series,
    Setting,
    Steps,
    Varying,
)
from skcensor.likelihoods._range import check_range
from skcensor.likelihoods._relations import RELATIONS, Covariate
from skcensor.likelihoods._sample import Sample, stack_samples
from skcensor.likelihoods._simulation import NEEDS_JOINT_MODEL, NEEDS_SIZES
from skcensor.likelihoods._space import ParameterSpace
from skcensor.likelihoods._structure import Structure
from skcensor.likelihoods._thresholds import onset_power, threshold_ranges
