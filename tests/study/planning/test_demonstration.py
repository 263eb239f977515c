import math

import pytest
from scipy import stats

from skcensor import JointModel, LifetimeModel, StepStressModel
from skcensor.exceptions import DataError
from skcensor.study import demonstration_plan

WEIBULL = LifetimeModel("weibull", fixed={"shape": 2})


def test_the_textbook_plans():
    assert demonstration_plan("weibull", 0.9, 1000).n_units == 22
    assert demonstration_plan(WEIBULL, 0.9, 1000, test_time=2000).n_units == 6
    assert demonstration_plan("gamma", 0.95, 1, confidence=0.95).n_units == 59
    assert demonstration_plan("gamma", 0.5, 1, confidence=0.75).n_units == 2
    expected = 1000 * math.sqrt(math.log(0.1) / math.log(0.9) / 6)
    assert demonstration_plan(WEIBULL, 0.9, 1000, n_units=6).test_time == pytest.approx(expected)


@pytest.mark.parametrize("allowed", [0, 1, 4])
@pytest.mark.parametrize(
    ("family", "fixed", "life"),
    [
        ("weibull", {"shape": 1.5}, lambda p: stats.weibull_min(1.5, scale=p["scale"])),
        ("exponential", None, lambda p: stats.expon(scale=p["scale"])),
        ("lognormal", {"sigma": 0.5}, lambda p: stats.lognorm(0.5, scale=math.exp(p["mu"]))),
        ("gamma", {"shape": 3}, lambda p: stats.gamma(3, scale=p["scale"])),
        ("logistic", {"scale": 90}, lambda p: stats.logistic(p["loc"], 90)),
        ("burr12", {"shape": 2, "scale": 1e3}, lambda p: stats.burr12(2, p["power"], scale=1e3)),
    ],
)
def test_a_borderline_product_passes_rarely_enough_and_no_unit_is_spare(
    family, fixed, life, allowed
):
    goal = {"model": LifetimeModel(family, fixed=fixed), "reliability": 0.97, "at": 500}
    goal |= {"confidence": 0.8, "n_failures": allowed}
    plan = demonstration_plan(**goal, test_time=700)
    borderline = life(plan.params)
    assert borderline.sf(500) == pytest.approx(0.97, abs=1e-12)
    passes = stats.binom.cdf(allowed, [plan.n_units, plan.n_units - 1], borderline.cdf(700))
    assert passes[0] <= 0.2 < passes[1]
    assert plan.confidence == pytest.approx(1 - passes[0])
    time = demonstration_plan(**goal, n_units=9).test_time
    assert stats.binom.cdf(allowed, 9, borderline.cdf(time)) == pytest.approx(0.2)
    assert demonstration_plan(**goal, test_time=time).n_units == 9


def test_a_fitted_model_lends_its_shape():
    fitted = LifetimeModel("weibull").fit([3, 5, 6, 9, 11])
    held = LifetimeModel("weibull", fixed={"shape": fitted.params_["shape"]})
    assert demonstration_plan(fitted, 0.9, 9, n_units=4) == demonstration_plan(
        held, 0.9, 9, n_units=4
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"reliability": 90}, "reliability must.*write 0.9"),
        ({"reliability": 1}, "no number of units"),
        ({"confidence": 1.0}, "confidence must"),
        ({"at": -5}, "at must be one positive time"),
        ({"test_time": math.inf}, "test_time must"),
        ({"test_time": 1e-6}, "No number of units"),
        ({"n_failures": -1}, "n_failures must"),
        ({"n_units": 2.5}, "n_units must"),
        ({"n_units": 2, "n_failures": 2}, "cannot be failed"),
        ({"n_units": 5, "test_time": 5}, "not both"),
        ({"model": "weibull", "n_units": 5}, "shape of the weibull.*fixed="),
        ({"model": JointModel("weibull")}, "one population under"),
        (
            {
                "model": LifetimeModel("limited-weibull", fixed={"shape": 2, "fraction": 0.2}),
                "n_units": 5,
            },
            "No test time",
        ),
        ({"model": StepStressModel("weibull", 5)}, "one population"),
        (
            {"model": LifetimeModel("weibull", fixed={"scale": 9}), "n_units": 5},
            "No value of shape",
        ),
        ({"model": LifetimeModel("weibull", fixed={"scale": 2e3}), "test_time": 3e3}, "do worse"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(ValueError, match=words) as caught:
        demonstration_plan(**{"model": WEIBULL, "reliability": 0.9, "at": 1000} | change)
    assert caught.type is DataError or "n_failures" in change
