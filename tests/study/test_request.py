"""Which rows a study has, against which truth, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

from skcensor import JointModel, LifetimeModel, LogLogisticAPT2, MixtureModel, StepStressModel
from skcensor.bayes import GammaPrior
from skcensor.exceptions import FitWarning, SkcensorWarning
from skcensor.families import Family
from skcensor.quantities import Function, Mean, Quantile, Survival
from skcensor.schemes import Joint, TypeII
from skcensor.study import monte_carlo
from tests.study.cases import SCHEME, TRUTH

BAYES = LifetimeModel(prior={"shape": GammaPrior(2, 1)}, loss="absolute", n_draws=400)
MU_SIGMA = LogLogisticAPT2(parameterization="mu-sigma", n_draws=400)
JOINT = Joint(TypeII(40), {"A": 25, "B": 25})


def run(models="loglogistic", truth=TRUTH, schemes=SCHEME, **options):
    return monte_carlo(models, truth, schemes, **({"n_replicates": 8, "random_state": 0} | options))


def truths(study, model):
    rows = study.estimates[study.estimates["model"] == model]
    return dict(zip(rows["quantity"], rows["truth"], strict=True))


def pairs(frame):
    return list(dict.fromkeys(zip(frame["model"], frame.iloc[:, 2], strict=True)))


def test_rows_come_in_the_order_asked_under_the_names_given():
    schemes = {(25, 15): SCHEME, 7: TypeII(7, n_units=9)}
    study = run("weibull", schemes=schemes, intervals=["profile", "wald", "wald"])
    assert study.intervals.iloc[:, :4].to_numpy().tolist() == [
        [scheme, "weibull", method, quantity]
        for scheme in schemes
        for method in ("profile", "wald")
        for quantity in ("shape", "scale")
    ]
    assert run(intervals=None).intervals.empty


def test_losses_and_credible_intervals_go_to_the_bayesian_models():
    models = {"a": "loglogistic", "b": BAYES}
    study = run(models, intervals=["wald", "auto", "credible"])
    assert pairs(study.estimates) == [("a", "mle"), ("b", "absolute")]
    assert pairs(study.intervals) == [
        *[("a", "wald"), ("a", "auto")],
        *[("b", "wald"), ("b", "auto"), ("b", "credible")],
    ]
    length = study.intervals.set_index(["model", "method", "quantity"])["length"].sort_index()
    assert length["b", "auto"].equals(length["b", "credible"])
    assert length["a", "wald"].equals(length["b", "wald"])
    assert pairs(run(models, losses="k").estimates) == [("a", "mle"), ("b", "k")]


def test_with_no_bayesian_model_the_default_prior_serves():
    implicit = run({"m": LifetimeModel(n_draws=400)}, losses="k", intervals="hpd")
    explicit = run({"m": LifetimeModel(method="bayes", loss="k", n_draws=400)}, intervals="hpd")
    assert pairs(implicit.estimates) == [("m", "mle"), ("m", "k")]
    assert implicit.estimates["mse"].tolist()[2:] == explicit.estimates["mse"].tolist()
    pd.testing.assert_frame_equal(implicit.intervals, explicit.intervals, check_exact=True)


def test_intervals_by_model():
    study = run({"a": "loglogistic", "b": BAYES, "c": BAYES}, intervals={"a": "wald", "b": ["hpd"]})
    assert pairs(study.intervals) == [("a", "wald"), ("b", "hpd")]


def test_a_loss_for_positive_quantities_skips_mu():
    with pytest.warns(SkcensorWarning, match="k loss needs a positive quantity.* for mu"):
        study = run(MU_SIGMA, {"mu": 5, "sigma": 1}, losses=["k", "squared"])
    rows = study.estimates.groupby("estimator")["quantity"].agg(list).to_dict()
    assert rows == {"mle": ["mu", "sigma"], "k": ["sigma"], "squared": ["mu", "sigma"]}


def test_a_namesake_in_another_family_gets_no_truth():
    ratio = Function(lambda shape, scale: shape / scale, "ratio")
    quantities = ["shape", ratio, Survival(2), Quantile(0.5) / Quantile(0.1), Mean() - "scale"]
    with pytest.warns(SkcensorWarning, match="'weibull' lacks.* shape, ratio, mean - scale"):
        study = run(["loglogistic", "weibull"], {"shape": 4, "scale": 2}, quantities=quantities)
    shared = {"survival(2)": 0.5, "quantile(0.5) / quantile(0.1)": 3**0.5}
    assert truths(study, "weibull") == pytest.approx(shared)
    own = {"shape": 4, "ratio": 2, "mean - scale": np.pi / 2**0.5 - 2}
    assert truths(study, "loglogistic") == pytest.approx(shared | own)
    with pytest.raises(ValueError, match=r"'weibull' cannot be judged.*Survival"):
        run(["loglogistic", "weibull"])


def test_samples_come_from_the_first_model_that_the_truth_describes():
    models = {
        "held": LifetimeModel("exponential", fixed={}),
        "form": MU_SIGMA,
        "true": "loglogistic",
    }
    study = run(models, {"shape": 2, "scale": 3}, {"s": SCHEME}, quantities=Survival(6))
    assert study.simulated_from == {"s": "true"}
    assert study.estimates["truth"].tolist() == pytest.approx([0.2] * 3)


def test_the_same_distribution_in_other_parameters_has_its_truth():
    study = run({"a": "loglogistic", "b": MU_SIGMA}, {"shape": 2, "scale": 3})
    assert truths(study, "b") == pytest.approx({"mu": np.log(3), "sigma": np.pi / 12**0.5})
    study = run(["weibull", "exponential"], {"scale": 3})
    assert truths(study, "weibull") == pytest.approx({"shape": 1, "scale": 3})
    with pytest.raises(ValueError, match="'exponential' cannot be judged"):
        run(["weibull", "exponential"])


def test_a_parameter_that_stands_for_two_true_values_has_none():
    models = {"pooled": "weibull", "apart": JointModel("weibull"), "one": JointModel("weibull")}
    models["one"].set_params(shared="scale")
    with pytest.warns(SkcensorWarning, match="no finite true value of scale"):
        study = run(models, {"shape": 2, "scale[A]": 1, "scale[B]": 3}, JOINT)
    assert truths(study, "pooled") == {"shape": 2}
    assert truths(study, "one") == {"shape[A]": 2, "shape[B]": 2}


def test_the_acceleration_and_the_weights_carry_over_to_another_family():
    models = {name: StepStressModel(name, 0.7) for name in ("weibull", "loglogistic")}
    study = run(models, TRUTH | {"acceleration": 3}, TypeII(50, 50), quantities="acceleration")
    assert truths(study, "loglogistic") == {"acceleration": 3}
    models = {name: MixtureModel(name) for name in ("weibull", "loglogistic")}
    study = run(models, TRUTH | {"weight[2]": 0.6}, TypeII(50, 50), quantities="weight")
    assert truths(study, "loglogistic") == pytest.approx({"weight[1]": 0.4, "weight[2]": 0.6})


def test_a_mixture_of_one_component_is_the_single_model():
    models = ["weibull", MixtureModel("weibull", n_components=1)]
    single, mixture = run(models, quantities=Survival(1)).estimates["mse"]
    assert mixture == pytest.approx(single, rel=1e-4)


def test_unlabelled_components_must_be_given_in_order():
    truth = {"shape": 6, "scale[1]": 1, "scale[2]": 5, "weight[1]": 0.4}
    options = {"schemes": TypeII(80, 80), "labelled": 0, "quantities": "scale"}
    study = run(MixtureModel("weibull"), truth, **options)
    assert (study.estimates["bias"].abs() < 4 * study.estimates["bias_se"]).all()
    with pytest.raises(ValueError, match="by their medians"):
        run(MixtureModel("weibull"), truth | {"scale[1]": 9}, **options)


class Contradictory(Family):
    parameters = ("shape", "scale")

    def pdf(self, t, shape, scale):
        return 2 * shape / scale * (t / scale) ** (shape - 1) * np.exp(-((t / scale) ** shape))

    def sf(self, t, shape, scale):
        return np.exp(-((t / scale) ** shape))


@pytest.mark.parametrize("models", [[Contradictory, "weibull"], ["weibull", Contradictory]])
def test_a_family_that_contradicts_itself_is_refused(models):
    with pytest.raises(ValueError, match="Contradictory"):
        run(models, quantities=Survival(1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": {}}, "models is empty"),
        ({"models": ["weibull", "weibull"]}, "print alike"),
        ({"models": ["weibull", "burr12"], "truth": {"shape": 1}}, "(?s)'weibull': .*'burr12': "),
        ({"models": ["logistic", "weibull"], "truth": {"loc": 0, "scale": 1}}, "positive times"),
        ({"models": LifetimeModel(fixed=TRUTH)}, "every parameter fixed"),
        ({"models": LifetimeModel(prior={"rate": GammaPrior(1, 1)})}, "unknown parameter 'rate'"),
        ({"models": LifetimeModel(method="bayes", sampler="gibbs")}, "Unknown sampler"),
        ({"models": "gamma", "intervals": "conditional"}, "no conditional interval"),
        ({"schemes": {"mine": TypeII(5)}}, "Scheme mine: .*how many units"),
        ({"quantities": "shap"}, "no parameter 'shap'"),
        ({"quantities": []}, "cannot be judged"),
        ({"quantities": Mean(), "truth": {"shape": 0.5, "scale": 1}}, "no finite true value"),
        ({"quantities": ["shape", Function(lambda scale: scale, "shape")]}, "Two quantities"),
        ({"intervals": "walt"}, "Did you mean 'wald'"),
        ({"intervals": {"other": "wald"}}, "unknown model 'other'"),
        ({"losses": "linex"}, r"Linex\(a\)"),
        ({"level": 95}, "between 0 and 1"),
        ({"n_replicates": 0}, "n_replicates"),
        ({"n_resamples": 1.5}, "n_resamples"),
        ({"progress": "yes"}, "progress must be"),
        ({"memory": True}, "memory must be"),
        ({"random_state": "a"}, "random_state"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)


def test_too_few_resamples_for_the_level_are_warned_of():
    with pytest.warns(FitWarning, match="Raise n_resamples"):
        run(intervals="bootstrap-t", n_resamples=20)
