"""Fits against values from SciPy's densities, Nelder-Mead and quadrature, at their tolerances."""

import numpy as np
import pytest

from skcensor import BurrIIIJoint, LogLogisticAPT2, LogLogisticMixture, datasets
from skcensor.exceptions import FitWarning
from tests.estimators.references import REFERENCE, assert_close, model_of_entry, table_of_entry


@pytest.mark.parametrize("entry", REFERENCE["fits"], ids=lambda e: f"{e['name']}, {e['family']}")
def test_fit(entry):
    model = model_of_entry(entry).fit(table_of_entry(entry))
    assert_close(model.params_, entry["params"], rtol=1e-5)
    assert_close(model.std_errors_, entry["std_errors"], rtol=2e-3)
    assert model.log_likelihood_ == pytest.approx(entry["log_likelihood"], abs=1e-5)
    for name, limits in entry.get("profile_95", {}).items():
        found = model.conf_int(name, method="profile").loc[name, ["lower", "upper"]]
        np.testing.assert_allclose(found.to_numpy(float), limits, rtol=1e-4)


def test_the_default_interval_is_the_conditional_one():
    data = datasets.load_carbon_fibers_adaptive(1.60)
    found = LogLogisticAPT2(parameterization="mu-sigma").fit(data.times, data.scheme).conf_int()
    assert set(found["method"]) == {"conditional"}
    for name in ("mu", "sigma"):
        expected = REFERENCE["posteriors"][0][name]["equal_tail_95"]
        assert [found.loc[name, "lower"], found.loc[name, "upper"]] == pytest.approx(expected, 1e-3)


def test_the_cables_reject_the_published_scale():
    data = datasets.load_cable_insulation()
    with pytest.warns(FitWarning, match=r"reject a scale of 1.*-210\.2.*-125\.7.*scale=None"):
        published = LogLogisticMixture().fit(data.times, data.scheme)
    assert published.log_likelihood_ == pytest.approx(-210.186398, abs=1e-5)
    freed = LogLogisticMixture(scale=None).fit(data.times, data.scheme)
    assert freed.log_likelihood_ == pytest.approx(-125.662885, abs=1e-5)


@pytest.mark.filterwarnings("ignore:The data reject a scale")
def test_the_joint_scheme_gives_the_withdrawals_of_each_group():
    data = datasets.load_fiber_strength(n_failures=40)
    model = BurrIIIJoint().fit(data.times, data.scheme)
    assert model.log_likelihood_ == pytest.approx(-67.812331, abs=1e-5)
