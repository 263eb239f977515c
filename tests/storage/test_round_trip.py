import copy
import json
import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone

import skcensor
from skcensor import JointModel, LifetimeModel, MixtureModel, StepStressModel, datasets, load, save
from skcensor.bayes import GammaPrior, Linex, Metropolis, UniformPrior
from skcensor.estimators import _methods, _state
from skcensor.exceptions import DataError, FitWarning
from skcensor.families import Family, Weibull, from_scipy
from skcensor.families._registry import FAMILIES
from skcensor.schemes import Joint, Separate, TypeI, TypeII
from skcensor.storage._models import MODELS
from skcensor.storage._values import read_value, write_value
from tests.storage.values import LABELS, SCHEMES

TIMES = [1.2, 2.1, 2.9, 3.3, 4.4, 5.2, 6.1, 7.3, 8.8, 11.5]
_CLASS_B = datasets.load_class_b_insulation()
CASES = [
    (LifetimeModel("weibull"), datasets.load_carbon_fibers_adaptive()),
    (JointModel("weibull", shared="shape"), datasets.load_fiber_strength(40)),
    (MixtureModel("weibull"), datasets.load_cable_insulation()),
    (StepStressModel("weibull", 5), datasets.load_solar_lighting()),
    (
        skcensor.RegressionModel(
            "lognormal", {"temperature_c": "arrhenius-celsius"}, use=_CLASS_B.use
        ),
        SimpleNamespace(times=_CLASS_B.table, scheme=_CLASS_B.scheme),
    ),
    (
        skcensor.CompetingRisksModel(StepStressModel("exponential", 4)),
        SimpleNamespace(times=skcensor.life_table(time=TIMES, cause=list("ab") * 5), scheme=None),
    ),
    (skcensor.LogLogisticAPT2(parameterization="mu-sigma"), datasets.load_carbon_fibers_adaptive()),
    (skcensor.LengthBiasedLogLogisticAPT2(), datasets.load_fly_ash_bricks()),
    (skcensor.LogLogisticMixture(scale=None), datasets.load_cable_insulation()),
    (skcensor.BurrXIIStepStress(5), datasets.load_solar_lighting()),
    (skcensor.BurrIIIJoint(), datasets.load_fiber_strength(20)),
]
# Few draws keep the tests quick, and the samplers rightly say that they are few.
few_draws = pytest.mark.filterwarnings("ignore::skcensor.exceptions.PosteriorWarning")


class Lomax(Family):
    parameters = ("scale",)

    def __init__(self, power=3):
        self.power = power

    def logsf(self, t, scale):
        return -self.power * np.log1p(t / scale)

    def logpdf(self, t, scale):
        return np.log(self.power / scale) - (self.power + 1) * np.log1p(t / scale)


@pytest.fixture
def reload(tmp_path):
    def reload(model, **keywords):
        save(model, tmp_path / "model.json")
        loaded = load(tmp_path / "model.json", **keywords)
        assert_identical(loaded, model)
        return loaded

    return reload


def assert_identical(loaded, model):
    assert type(loaded) is type(model)
    assert vars(loaded).keys() == vars(model).keys()
    for name, value in vars(model).items():
        if isinstance(value, pd.DataFrame | pd.Series):
            assert getattr(loaded, name).equals(value), name
        elif name.endswith("_") and name != "posterior_":
            assert getattr(loaded, name) == value, name
    np.testing.assert_array_equal(loaded.predict_survival(TIMES), model.predict_survival(TIMES))


def assert_same_intervals(loaded, model, method, **keywords):
    a, b = (m.conf_int(method=method, n_resamples=40, **keywords) for m in (loaded, model))
    pd.testing.assert_frame_equal(a, b, check_exact=True)


def test_the_cases_and_the_allow_list_hold_every_public_model():
    public = {name for name in skcensor.__all__ if hasattr(getattr(skcensor, name), "conf_int")}
    assert public == set(MODELS) == {type(model).__name__ for model, _ in CASES}


@pytest.mark.filterwarnings("ignore::skcensor.exceptions.FailedReplicatesWarning")
@pytest.mark.parametrize(("model", "data"), CASES, ids=lambda x: type(x).__name__)
def test_maximum_likelihood(model, data, reload):
    model = clone(model).fit(data.times, data.scheme)
    loaded = reload(model)
    assert repr(loaded.get_params()) == repr(model.get_params())
    assert_same_intervals(loaded, model, "wald-log")
    assert_same_intervals(loaded, model, "bootstrap-t", random_state=1)


@few_draws
@pytest.mark.parametrize("sampler", ["auto", "importance"])
@pytest.mark.parametrize(("model", "data"), CASES, ids=lambda x: type(x).__name__)
def test_bayes(model, data, sampler, reload):
    model = clone(model).set_params(method="bayes", sampler=sampler, n_draws=400, random_state=0)
    model.fit(data.times, data.scheme)
    loaded = reload(model)
    assert loaded.posterior_.draws.equals(model.posterior_.draws)
    assert loaded.posterior_.summary().equals(model.posterior_.summary())
    np.testing.assert_array_equal(loaded.posterior_.weights, model.posterior_.weights)
    assert_same_intervals(loaded, model, "hpd")


@few_draws
def test_priors_loss_and_sampler(reload):
    prior = {"shape": UniformPrior(1, 4), "scale": stats.gamma(np.float64(3), scale=2)}
    options = {"loss": Linex(0.5), "sampler": Metropolis(20, thin=2), "n_draws": 200}
    model = LifetimeModel("weibull", prior=prior, random_state=3, **options).fit(TIMES)
    loaded = reload(model)
    assert loaded.posterior_.log_evidence == model.posterior_.log_evidence is not None
    assert loaded.get_params()["prior__scale__a"] == 3
    assert clone(loaded).fit(TIMES).params_.equals(model.params_)


@pytest.mark.filterwarnings("ignore::skcensor.exceptions.FailedReplicatesWarning")
@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: type(scheme).__name__)
def test_every_scheme(scheme, reload):
    is_joint = isinstance(scheme, Joint)
    lifetimes = pd.DataFrame({"time": TIMES, "group": ["B", 1] * 5}) if is_joint else TIMES
    model = (JointModel if is_joint else LifetimeModel)("exponential")
    model.fit(scheme.apply(lifetimes, random_state=0), scheme)
    assert_same_intervals(reload(model), model, "bootstrap-percentile", random_state=0)


def test_separate_tests(reload):
    scheme = Separate({"B": TypeII(4, n_units=6), 1: TypeII(3, n_units=5)})
    model = JointModel("exponential").fit({"B": TIMES[:4], 1: TIMES[4:7]}, scheme)
    assert_same_intervals(reload(model), model, "bootstrap-percentile", random_state=0)


@pytest.mark.parametrize("label", LABELS.values(), ids=LABELS)
def test_labels_keep_their_type(label, reload):
    labels = pd.Series([label, "other"] * 5, dtype=object)
    scheme = Joint(TypeII(10), {labels[0]: 5, "other": 5})
    record = pd.DataFrame({"time": TIMES, "group": labels})
    model = JointModel("exponential").fit(record, None if isinstance(label, np.generic) else scheme)
    assert list(map(type, reload(model).groups_)) == list(map(type, model.groups_))


@pytest.mark.parametrize(
    "family",
    [*FAMILIES, Weibull(), Weibull, "scipy:rayleigh", stats.rayleigh, from_scipy(stats.rayleigh)],
    ids=lambda family: family if isinstance(family, str) else type(family).__name__,
)
def test_every_way_to_give_a_family(family, reload):
    fixed = {"power": 2} if family in ("burr12", "burr3") else None
    model = LifetimeModel(family, fixed=fixed).fit(TIMES)
    assert reload(model)._get_family() == model._get_family()


def test_intervals_truncation_negative_times_and_no_free_parameter(reload):
    record = {"time": TIMES, "lower": [0, 1.5] + [math.nan] * 8, "entry": [0] * 8 + [2, 3]}
    reload(LifetimeModel("weibull").fit(pd.DataFrame(record)))
    reload(LifetimeModel("logistic").fit([-3.0, -1, 0, 2, 7]))
    reload(LifetimeModel("exponential", fixed={"scale": 4}).fit([1, 2]))


@few_draws
def test_no_failures_and_unlabelled_components(reload):
    prior = {"scale": GammaPrior(9, 0.01)}
    model = LifetimeModel("exponential", prior=prior, n_draws=400, random_state=0)
    reload(model.fit([], TypeI(500, n_units=3)))
    assert reload(MixtureModel("lognormal").fit([*TIMES, *np.add(TIMES, 90)])).groups_ == [1, 2]


@pytest.mark.parametrize(
    "seed",
    [
        7,
        np.random.RandomState(1),
        np.random.RandomState(np.random.PCG64(1)),
        np.random.default_rng([1, 2]).spawn(2)[1],
        *(
            np.random.Generator(getattr(np.random, name)(1))
            for name in ("MT19937", "PCG64DXSM", "Philox", "SFC64")
        ),
    ],
    ids=lambda seed: type(seed).__name__,
)
def test_a_seed_goes_on_where_it_was(seed, reload):
    model = LifetimeModel("exponential", random_state=seed).fit(TIMES)
    model.conf_int(method="bootstrap-t", n_resamples=40)
    untouched = copy.deepcopy(model)
    loaded, again = reload(model), reload(model)
    assert_same_intervals(loaded, model, "bootstrap-t")
    assert_same_intervals(again, untouched, "bootstrap-t")


def test_loading_neither_fits_nor_warns(tmp_path, monkeypatch):
    data = datasets.load_cable_insulation()
    with pytest.warns(FitWarning, match="reject a scale"):
        model = skcensor.LogLogisticMixture().fit(data.times, data.scheme)
    for module in (_methods, _state):
        monkeypatch.setattr(module, "fit_one", None)
    save(model, tmp_path / "m.json")
    assert_identical(load(tmp_path / "m.json"), model)


def test_a_family_of_ones_own(reload, tmp_path):
    model = LifetimeModel(Lomax(5)).fit(TIMES)
    assert reload(model, families=[Lomax, Lomax(5)]).family == Lomax(5)
    reload(model, families=Lomax(5))
    with pytest.raises(DataError, match=r"families=\[Lomax\(power=5\)\]"):
        load(tmp_path / "model.json")
    with pytest.raises(DataError, match="not the one that was fitted"):
        load(tmp_path / "model.json", families=[Lomax])


def test_an_own_family_is_not_taken_for_its_built_in_namesake(reload, tmp_path):
    class Mine(Lomax):
        name = "exponential"

    reload(LifetimeModel(Mine).fit(TIMES), families=[Mine])
    with pytest.raises(DataError, match="your own family 'exponential'"):
        load(tmp_path / "model.json")


def test_the_file_is_strict_json_and_the_same_each_time(tmp_path):
    model = LifetimeModel("weibull").fit(TIMES, TypeI(math.inf, n_units=10))
    save(model, tmp_path / "a.json")
    save(load(tmp_path / "a.json"), tmp_path / "b.json")
    text = (tmp_path / "a.json").read_text("ascii")
    assert text == (tmp_path / "b.json").read_text()
    document = json.loads(text, parse_constant=pytest.fail)
    assert (document["format"], document["version"]) == ("skcensor-model", 1)


def test_a_model_can_be_an_argument():
    held = skcensor.StepStressModel("weibull", 5, fixed={"shape": 2})
    copy = read_value(json.loads(json.dumps(write_value(held))))
    assert (type(copy), copy.get_params()) == (type(held), held.get_params())
