import math

import numpy as np
import pytest
from scipy import stats

from skcensor import JointModel, LifetimeModel, StepStressModel, datasets
from skcensor.quantities import Function, Hazard, Mean, Quantile, Survival


@pytest.fixture(scope="module")
def model():
    return LifetimeModel("weibull").fit(datasets.load_carbon_fibers().times)


def test_rows_are_labelled_and_estimated_as_scipy_has_them(model):
    life = stats.weibull_min(model.params_["shape"], scale=model.params_["scale"])
    quantities = [Survival([0.5, 2]), Hazard(2), Quantile(0.1), Mean(), Mean() - "scale"]
    found = model.conf_int(quantities, method="wald")["estimate"]
    assert found.to_dict() == pytest.approx(
        {
            "survival(0.5)": life.sf(0.5),
            "survival(2)": life.sf(2),
            "hazard(2)": life.pdf(2) / life.sf(2),
            "quantile(0.1)": life.ppf(0.1),
            "mean": life.mean(),
            "mean - scale": life.mean() - model.params_["scale"],
        }
    )


def test_the_delta_method_by_hand(model):
    shape, scale = model.params_
    gradient = np.array([scale, shape])
    error = np.sqrt(gradient @ model.covariance_.to_numpy() @ gradient)
    found = model.conf_int(Function(lambda shape, scale: shape * scale, "product"), method="wald")
    assert found["upper"].iloc[0] == pytest.approx(shape * scale + stats.norm.ppf(0.975) * error)


@pytest.mark.parametrize(
    "function",
    [
        lambda p: p["scale"] * np.log(2) ** (1 / p["shape"]),
        lambda scale, shape: scale * math.pow(math.log(2), 1 / shape),
        lambda **p: np.prod([p["scale"], np.log(2) ** (1 / p["shape"])]),
    ],
    ids=["mapping", "scalars only", "wrong on arrays"],
)
def test_a_function_is_the_quantity_that_it_computes(model, function):
    for method in ("wald-log", "profile"):
        found = model.conf_int([Function(function, "median"), Quantile(0.5)], method=method)
        np.testing.assert_allclose(*found[["estimate", "lower", "upper"]].to_numpy(), rtol=1e-6)


def test_a_function_that_changes_sign_is_not_logged(model):
    gap = Function(lambda shape, scale: scale - shape, "gap")
    wald, wald_log = (model.conf_int(gap, method=m)["lower"].iloc[0] for m in ("wald", "wald-log"))
    assert wald == pytest.approx(wald_log) and wald < 0


def test_groups_and_stress_show_in_the_labels():
    joint = JointModel("weibull").fit(datasets.load_fiber_strength().times)
    found = joint.conf_int(["shape", Mean(), Survival(2, group="20mm")], method="wald")
    assert list(found.index) == [
        "shape[10mm]",
        "shape[20mm]",
        "mean[10mm]",
        "mean[20mm]",
        "survival(2)[20mm]",
    ]
    stressed = StepStressModel("weibull", 5).fit(datasets.load_solar_lighting().table)
    found = stressed.conf_int(Survival(5.5, under="test"))["estimate"]
    assert found.to_dict() == {
        "survival(5.5) on test": stressed.predict_survival(5.5, under="test")
    }


@pytest.mark.parametrize(
    ("quantity", "message"),
    [
        (Quantile(10), "for 10%, write 0.1"),
        (Survival(-1), "from 0 up"),
        (Survival(np.nan), "nan"),
        (Survival("soon"), "must be a number"),
        (Survival(1, group="A"), "no groups"),
        (Survival(1, under="stress"), "use, test"),
        (Mean, r"as in Mean\(\)"),
        (2.0, r"Survival\(t\)"),
        (Function(lambda p: p["mu"], "x"), "The parameters are: shape, scale"),
        (Function(lambda a, b: a, "x"), "takes a, b"),
        (Survival([1, 2]) / Survival([1, 2, 3]), "cannot pair 2 rows with 3"),
    ],
)
def test_bad_quantities_name_the_way_out(model, quantity, message):
    with pytest.raises(ValueError, match=message):
        model.conf_int(quantity)
