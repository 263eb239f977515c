"""What is known of a family is declared by it, and follows from neither its name nor its home."""

import numpy as np
import pytest
from scipy import stats

from skcensor import LifetimeModel, families
from skcensor.exceptions import EstimationError
from skcensor.families._registry import FAMILIES, get_family, register
from tests.families.catalogue import Gompertz

# The exponential, which is the Gompertz's limit, fits these well.
TIMES = stats.weibull_min.ppf(np.arange(0.5, 20) / 20, 1.3)


@pytest.fixture
def registered():
    class Shipped(Gompertz):
        __module__ = "skcensor.families._shipped"
        name = "shipped"

    register([Shipped])
    yield Shipped
    del FAMILIES["shipped"]


def test_an_improper_posterior_is_refused_for_a_registered_family_too(registered):
    assert get_family("shipped") == registered()
    for family in (Gompertz(), "shipped"):
        with pytest.raises(EstimationError, match=r"improper.*extreme values"):
            LifetimeModel(family, method="bayes").fit(TIMES)


def test_a_namesake_of_a_built_in_family_is_not_trusted():
    class Namesake(Gompertz):
        name = "gamma"

    with pytest.raises(EstimationError, match="improper"):
        LifetimeModel(Namesake(), method="bayes").fit(TIMES)


def test_a_subclass_inherits_no_trust_wherever_it_lives():
    class Doubled(families.Gamma):
        __module__ = "skcensor.families._doubled"

        def logpdf(self, t, *params):
            return super().logpdf(t, *params) + np.log(2)

    assert not Doubled._proper_posterior
    with pytest.raises(ValueError, match="density and distribution function disagree"):
        LifetimeModel(Doubled()).fit(TIMES)


def test_every_exported_family_has_a_name():
    exported = [getattr(families, name) for name in families.__all__]
    complete = {export for export in exported if getattr(export, "parameters", None)}
    assert {type(get_family(name)) for name in FAMILIES} == complete
