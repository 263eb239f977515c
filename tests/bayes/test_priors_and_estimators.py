"""Joint, Jeffreys and hierarchical priors, E-Bayes, spacings and losses, against mathematics."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats
from sklearn.base import clone

from skcensor import (
    CompetingRisksModel,
    JointModel,
    LifetimeModel,
    MixtureModel,
    RegressionModel,
    StepStressModel,
    life_table,
    load,
    save,
)
from skcensor.bayes import (
    AbsoluteError,
    Balanced,
    FlatPrior,
    GammaPrior,
    JointPrior,
    Linex,
    LogNormalPrior,
    Loss,
    NormalPrior,
    UniformPrior,
)
from skcensor.bayes._jeffreys import JeffreysDensity
from skcensor.bayes._losses import bayes_estimate, get_loss
from skcensor.exceptions import DataError, EstimationError, PosteriorWarning
from skcensor.families import Family
from skcensor.model_selection import PriorSearchCV, compare
from skcensor.schemes import (
    AdaptiveProgressiveTypeII,
    BinomialRemovals,
    FirstFailure,
    Joint,
    ProgressiveTypeII,
    Separate,
    TypeI,
    TypeII,
)
from skcensor.study import expected_information, monte_carlo, simulate
from skcensor.study._truth import at_truth

TIMES = np.array([0.031, 0.072, 0.118, 0.166, 0.231, 0.305, 0.394, 0.502, 0.649, 0.873])
SCHEME = TypeII(10, n_units=12)
R, W = len(TIMES), TIMES.sum() + 2 * TIMES[-1]
MANY = stats.weibull_min.ppf((np.arange(60) + 0.5) / 60, 2)
ADAPTIVE = AdaptiveProgressiveTypeII("5, 0, 0, 3, 0*5, 7", 0.5)
HYPER = {"rate": GammaPrior(UniformPrior(0, 1), UniformPrior(0, 2))}
REFERENCE = JointPrior(lambda shape, scale: -np.log(shape * scale))
ORDERED = JointPrior(
    lambda scale: np.where(scale["A"] < scale["B"], -np.log(scale["A"] * scale["B"]), -np.inf)
)


class Rate(Family):
    """The exponential, whose rate has a gamma posterior under a gamma prior."""

    parameters = ("rate",)

    def logsf(self, t, rate):
        return -rate * t

    def logpdf(self, t, rate):
        return np.log(rate) - rate * t


class Relative(Loss):
    def loss(self, estimate, truth):
        return (estimate / truth - 1) ** 2


class Gap(Loss):
    def loss(self, estimate, truth):
        return np.abs(estimate - truth) ** 1.5


class Formula(Loss):
    """A built-in loss, with its closed form hidden."""

    def __init__(self, inner):
        self.inner = inner

    def loss(self, estimate, truth):
        return self.inner(estimate, truth)


def fit(family=None, times=TIMES, scheme=SCHEME, **options):
    return LifetimeModel(family or Rate(), random_state=0, **options).fit(times, scheme)


def assert_estimates(model, expected, loss="squared"):
    found = model.posterior_.estimate(loss)
    assert (found["mcse"] < 0.01 * np.abs(expected)).all()
    assert (np.abs(found["estimate"] - expected) < 4 * found["mcse"]).all()


def mean_of(density, low=0, high=np.inf):
    top, bottom = (integrate.quad(lambda x, k=k: x**k * density(x), low, high)[0] for k in (1, 0))
    return top / bottom


def test_a_marginal_prior_has_its_closed_form_far_into_the_tails():
    x = np.logspace(-60, 60, 25)
    exact = np.log(special.gammainc(3, 2 * x)) - 2 * np.log(x)
    assert_allclose(GammaPrior(2, UniformPrior(0, 2)).logpdf(x), exact, atol=1e-3)
    exact = stats.betaprime(2, 0.001, scale=0.001).logpdf(x)
    assert_allclose(GammaPrior(2, GammaPrior(0.001, 0.001)).logpdf(x), exact, atol=1e-3)
    x = np.linspace(-400, 400, 9)
    narrow = NormalPrior(stats.norm(0, 100), 0.1)
    assert_allclose(narrow.logpdf(x), stats.norm(0, np.hypot(100, 0.1)).logpdf(x), atol=1e-3)


def test_hierarchical_bayes_and_its_evidence():
    def moment(k):
        def term(b, a):
            logs = special.gammaln(R + a + k) - special.gammaln(a) - (R + a + k) * np.log(W + b)
            return b**a * np.exp(logs) / 2

        return integrate.dblquad(term, 0, 1, 0, 2)[0]

    model = fit(prior=HYPER)
    assert_estimates(model, moment(1) / moment(0))
    assert model.posterior_.log_evidence == pytest.approx(np.log(moment(0)), abs=0.02)


# At c = 20 most of the hyperprior is all but ruled out by the data.
@pytest.mark.parametrize("c", [2, 20])
def test_e_bayes_and_its_risk(c):
    prior = {"rate": GammaPrior(UniformPrior(0, 1), UniformPrior(0, c))}
    model = fit(prior=prior, method="e-bayes", n_draws=40_000)
    factor = (R + 0.5) / c
    assert_estimates(model, factor * np.log1p(c / W))
    risk = model.posterior_.estimate()["risk"].item()
    assert risk == pytest.approx(factor * (1 / W - 1 / (W + c)), rel=0.03)
    linex = factor / 2 * integrate.quad(lambda b: np.log1p(2 / (W + b)), 0, c)[0]
    assert_estimates(model, linex, Linex(2))


def test_an_e_bayes_study_follows_the_closed_form():
    models = {
        "e": LifetimeModel(Rate(), prior=HYPER, method="e-bayes", n_draws=2000),
        "balanced": LifetimeModel(
            Rate(), method="bayes", loss=Balanced("absolute", 1), n_draws=200
        ),
        "mle": LifetimeModel(Rate()),
    }
    study = monte_carlo(models, {"rate": 2}, SCHEME, n_replicates=300, random_state=0)
    rows = study.estimates.reset_index().set_index("model")
    assert rows["estimator"].tolist() == ["e-bayes squared", "balanced(absolute, 1)", "mle"]
    total = stats.gamma(R, scale=1 / 2)
    mean = total.expect(lambda w: (R + 0.5) * np.log1p(2 / w) / 2)
    risk = total.expect(lambda w: (R + 0.5) / (w * (w + 2)))
    assert abs(rows["mean"]["e"] - mean) < 4 * rows["bias_se"]["e"]
    assert abs(rows["posterior_risk"]["e"] - risk) < 4 * rows["posterior_risk_se"]["e"]
    assert rows["mean"]["balanced"] == pytest.approx(rows["mean"]["mle"])


def test_a_proper_joint_prior_has_an_evidence():
    model = fit(prior=JointPrior(lambda rate: stats.gamma.logpdf(rate, 3, scale=0.5), proper=True))
    assert_estimates(model, (R + 3) / (W + 2))
    exact = special.gammaln(R + 3) - special.gammaln(3) + 3 * np.log(2) - (R + 3) * np.log(W + 2)
    assert model.posterior_.log_evidence == pytest.approx(exact, abs=0.02)
    assert fit(prior=JointPrior(lambda rate: 0 * rate)).posterior_.log_evidence is None


@pytest.mark.parametrize("ratio", [2, 0.2])
def test_an_order_holds_even_against_the_data(ratio):
    table = pd.DataFrame({"time": [*TIMES, *TIMES * ratio], "group": ["A"] * R + ["B"] * R})
    model = JointModel("exponential", prior=ORDERED, random_state=0).fit(table)
    a, b = (stats.invgamma(R, scale=k * TIMES.sum()) for k in (1, ratio))
    expected = [mean_of(lambda x: a.pdf(x) * b.sf(x)), mean_of(lambda x: b.pdf(x) * a.cdf(x))]
    assert_estimates(model, expected)
    assert (model.posterior_.draws.diff(axis=1).iloc[:, 1] > 0).all()


def test_a_bound_across_a_bent_ridge():
    truth, scheme = {"shape": 2, "scale": 1, "threshold": 1}, TypeII(30, 40)
    table = simulate("shifted-weibull", truth, scheme, random_state=1)
    times = table["time"][table["event"]].to_numpy()
    prior = JointPrior(lambda shape: np.where(shape > 1.8, -np.log(shape), -np.inf))
    found = fit("shifted-weibull", times, scheme, prior=prior).posterior_.estimate().loc["shape"]
    # The scale integrates out in closed form, and the rest on a grid.
    shape = np.arange(1.805, 12, 0.01)[:, None]
    ages = times - (np.arange(200)[:, None] + 0.5) / 200 * times[0]
    logs = 28 * np.log(shape) + (shape - 1) * np.log(ages).sum(axis=1)
    logs -= 30 * np.log(ages ** shape[..., None] @ np.append(np.ones(29), 11))
    assert abs(found["estimate"] - (special.softmax(logs) * shape).sum()) < 4 * found["mcse"]


TWO = [{"shape": 2, "scale": 1}, {"shape": 0.5, "scale": 3}, {"shape": 5, "scale": 0.4}]
GROUPS = [{"shape": 2, "scale[A]": 1, "scale[B]": b} for b in (0.7, 3)]
TESTS = {
    "adaptive": (LifetimeModel("loglogistic"), [*TWO, {"shape": 1, "scale": 1e12}], ADAPTIVE),
    "sets": (LifetimeModel("gamma"), TWO, FirstFailure(TypeI(1.0, 10), 3)),
    "later": (LifetimeModel("weibull"), TWO, ProgressiveTypeII("5, 0, 0, 3, 7") & TypeI(1.2)),
    "steps": (
        StepStressModel("weibull", 0.5),
        [{**x, "acceleration": 2} for x in TWO],
        TypeII(8, 20),
    ),
    "groups": (JointModel("weibull", shared="shape"), GROUPS, Joint(TypeI(1.0), {"A": 9, "B": 5})),
    "causes": (CompetingRisksModel("weibull", shared="shape"), GROUPS, ADAPTIVE),
    "stresses": (
        RegressionModel("weibull", {"volts": "log"}, use=1),
        [{**x, "coef[volts]": -1} for x in TWO],
        Separate({2: ADAPTIVE, 3: TypeI(1.0, 30)}, by="volts"),
    ),
}


@pytest.mark.parametrize("name", TESTS)
def test_jeffreys_is_the_root_of_the_expected_information(name):
    model, truths, scheme = TESTS[name]
    for truth in truths:
        structure, values, design = at_truth(model, truth, scheme)
        found = JeffreysDensity(structure, design)({k: np.full(1, x) for k, x in values.items()})
        exact = np.linalg.slogdet(expected_information(model, truth, scheme))[1] / 2
        assert found.item() == pytest.approx(exact, abs=0.01)


def test_jeffreys_between_draws_is_as_at_them():
    structure, _, design = at_truth("gamma", TWO[0], ADAPTIVE)
    u = 0.3 * np.random.default_rng(0).standard_t(4, (2, 1000, 2))
    density, space = JeffreysDensity(structure, design), structure.space
    errors = density(space.values(u)).ravel() - density(space.values(u.reshape(-1, 2)))
    assert 0 < np.sqrt(np.mean(errors**2)) < 0.005


def test_a_posterior_under_jeffreys():
    # The information of an exponential rate is n (1 - exp(-rate T)) / rate².
    total = TIMES.sum() + 30 * 0.9
    exact = mean_of(lambda x: stats.gamma.pdf(x, R, scale=1 / total) * np.sqrt(-np.expm1(-0.9 * x)))
    assert_estimates(fit(prior="jeffreys", scheme=TypeI(0.9, 40)), exact)
    # Under Type-II censoring it is 1 / rate, for a model and for sample_posterior alike.
    draws = fit().sample_posterior(prior="jeffreys").summary().iloc[0]
    assert abs(draws["mean"] - R / W) < 4 * draws["mcse"]
    assert pickle.loads(pickle.dumps(fit(prior="jeffreys"))).conf_int().notna().all(axis=None)


def test_jeffreys_says_which_test_it_assumed():
    assert "assumed from the table" in fit(prior="jeffreys", scheme=None).summary()
    assert "assumed" not in fit(prior="jeffreys").summary()


def test_a_posterior_on_the_spacings():
    def density(rate):
        survival = np.exp(-rate * np.append(0, TIMES))
        return 1e12 * np.prod(-np.diff(survival)) * survival[-1] ** 3 * stats.gamma.pdf(rate, 2)

    prior = {"rate": GammaPrior(2, 1)}
    model = fit(prior=prior, criterion="spacings")
    assert_estimates(model, mean_of(density, 0, 20))
    rate = model.params_["rate"]
    assert model.log_likelihood_ == pytest.approx(R * np.log(rate) - W * rate)
    assert model.posterior_.log_evidence is None
    quick = fit(prior=prior, criterion="spacings", method="tierney-kadane")
    assert quick.params_["rate"] == pytest.approx(mean_of(density, 0, 20), rel=0.002)
    assert len(compare([model, "weibull"], TIMES, SCHEME)) == 2


@pytest.mark.parametrize("name", ["squared", "absolute", "k", "degroot", Linex(2), Linex(-1)])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_formula_alone_gives_the_closed_form(name, is_weighted):
    rng, loss = np.random.default_rng(0), get_loss(name)
    x = rng.gamma([[3], [30], [3000]], [[0.3], [0.05], [1e-9]], (3, 4001))
    weights = rng.dirichlet(np.full(4001, 5), 3) if is_weighted else None
    found, exact = (bayes_estimate(each, x, weights) for each in (Formula(loss), loss))
    assert (np.abs(found[0] - exact[0]) < 0.01 * x.std(axis=1)).all()
    assert_allclose(found[1], exact[1], rtol=1e-3)


def test_a_users_loss_has_an_error_and_overrides_its_parent():
    class Changed(Linex):
        def loss(self, estimate, truth):
            return (estimate / truth - 1) ** 2

    model = fit(method="bayes", loss=Relative())
    assert_estimates(model, (R - 2) / W, Relative())
    table = model.posterior_.estimate([Relative(), "min-expected", Changed(1)])
    assert_allclose(table, table.iloc[[1, 1, 1]], rtol=0.02)
    assert list(table.index.levels[1]) == ["changed(1)", "min-expected", "relative"]


def test_a_balanced_loss():
    posterior, mle = stats.gamma(R + 2, scale=1 / (W + 3)), R / W
    prior, loss = {"rate": GammaPrior(2, 3)}, Balanced(Linex(2), weight=0.3)
    best = optimize.minimize_scalar(
        lambda d: 0.3 * Linex(2)(d, mle) + 0.7 * posterior.expect(lambda x: Linex(2)(d, x)), (1, 2)
    )
    model = fit(prior=prior, loss=loss)
    assert_estimates(model, best.x, loss)
    assert model.posterior_.estimate(loss)["risk"].item() == pytest.approx(best.fun, rel=0.05)
    assert_estimates(model, best.x, Balanced(Formula(Linex(2)), 0.3))
    assert_estimates(model, posterior.ppf(0.5 / 0.7), Balanced("absolute", 0.3))
    quick = fit(prior=prior, loss=loss, method="tierney-kadane")
    assert quick.params_["rate"] == pytest.approx(best.x, rel=0.002)


def above_one(power):
    return JointPrior(lambda shape, scale: np.where(shape > 1, power * np.log(scale), -np.inf))


@pytest.mark.parametrize(
    ("options", "n_failures"),
    [
        ({"prior": REFERENCE}, 0),
        ({"prior": REFERENCE}, 1),
        ({"prior": "jeffreys"}, 0),
        ({"prior": above_one(2)}, 3),
        ({"prior": {"shape": HYPER["rate"]}, "method": "e-bayes"}, 0),
        ({"method": "bayes", "criterion": "spacings"}, 2),
    ],
)
def test_an_improper_posterior_is_refused(options, n_failures):
    with pytest.raises(EstimationError, match="improper"):
        fit("weibull", TIMES[:n_failures], TypeI(0.2, 10), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"prior": {"scale": GammaPrior(2, UniformPrior(0, 2))}, "loss": Linex(-1)},
        {
            "prior": {"scale": GammaPrior(2, UniformPrior(0, 2))},
            "loss": Linex(-1),
            "method": "e-bayes",
        },
        {"method": "bayes", "loss": Formula(Linex(-1))},
        {"method": "bayes", "loss": Balanced(Linex(-1), 0.3)},
        {"method": "bayes", "loss": Linex(-1), "criterion": "spacings"},
        {"prior": "jeffreys", "loss": Linex(-1)},
        {"prior": JointPrior(lambda scale: 8.5 * np.log(scale))},
    ],
)
def test_an_estimate_that_does_not_exist_is_flagged(options):
    with pytest.warns(PosteriorWarning, match="does not exist"):
        fit("exponential", **options)


class Gain(Loss):
    def loss(self, estimate, truth):
        return -((estimate - truth) ** 2)


LATE = life_table(time=TIMES, entry=TIMES / 2)
POOLED = pd.DataFrame({"time": TIMES, "group": list("AB") * 5})


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: GammaPrior(2, FlatPrior()), "must be proper"),
        (lambda: GammaPrior(2, HYPER["rate"]), "must be numbers"),
        (lambda: GammaPrior(2, NormalPrior(1, 1)), "allows negative values"),
        (lambda: UniformPrior(0, GammaPrior(2, 1)), "bounds of a UniformPrior"),
        (lambda: fit(method="e-bayes"), "prior has none"),
        (
            lambda: fit(method="e-bayes", prior={"rate": GammaPrior(stats.halfcauchy(), 1)}),
            "no mean",
        ),
        (lambda: fit(prior="jefreys"), "JointPrior or 'jeffreys'"),
        (lambda: fit(prior="jeffreys", times=LATE, scheme=None), "watched from new"),
        (
            lambda: fit(
                prior="jeffreys",
                times=simulate(Rate(), {"rate": 1}, BinomialRemovals(5, 0.3, 20), random_state=0),
                scheme=BinomialRemovals(5, 0.3, 20),
            ),
            "set numbers",
        ),
        (lambda: fit("shifted-weibull", prior="jeffreys"), "regular information"),
        (lambda: MixtureModel("weibull", prior="jeffreys").fit(TIMES), "regular information"),
        (
            lambda: StepStressModel("weibull", 0.3, prior="jeffreys").fit(TIMES, TypeI(1, 12)),
            "name 2",
        ),
        (lambda: JointPrior(3), "needs a function"),
        (lambda: fit(prior=REFERENCE), "unknown parameter 'shape'"),
        (lambda: fit(prior=JointPrior(lambda rate: 0 if rate > 1 else -np.inf)), "np.where"),
        (lambda: fit(prior=JointPrior(lambda rate: -np.log(rate).sum())), "for each element"),
        (lambda: fit(prior=JointPrior(lambda rate: rate > 1)), "gave bool"),
        (lambda: fit(prior=JointPrior(lambda rate: -rate, HYPER)), "two priors"),
        (lambda: fit(prior=JointPrior(lambda rate: -np.inf * rate)), "rules out all values"),
        (lambda: JointModel("weibull", prior=REFERENCE).fit(POOLED), "scale is a dict"),
        (lambda: fit(criterion="spacings"), "is for a posterior"),
        (lambda: fit(method="bayes", criterion="spacing"), "Did you mean 'spacings'"),
        (
            lambda: fit(method="bayes", criterion="spacings", times=LATE, scheme=None),
            "entered late",
        ),
        (lambda: fit(method="bayes", loss=Gain()), "least where"),
        (lambda: fit(method="bayes", loss=Relative), "pass an instance"),
        (lambda: fit(method="lindley", loss=Relative()), "needs the whole posterior"),
        (lambda: fit(method="lindley", loss=Balanced(AbsoluteError(), 0.5)), "needs the median"),
        (lambda: Balanced("squared", 1.5), "from 0 to 1"),
        (lambda: Balanced("squared", 0.5)(1, 2), "depends on the data"),
        (
            lambda: fit(
                None,
                [],
                TypeI(1, 5),
                prior={"rate": GammaPrior(2, 1)},
                loss=Balanced("squared", 0.5),
            ),
            "there is none",
        ),
    ],
)
def test_refusals_name_the_cause(action, words):
    with pytest.raises((ValueError, EstimationError), match=words):
        action()


def test_settings_nest_to_any_depth():
    model = LifetimeModel(Rate(), prior=HYPER, loss=Balanced(Linex(2), 0.3))
    params = model.get_params()
    assert (params["prior__rate__rate__high"], params["loss__base__a"]) == (2, 2)
    other = clone(model).set_params(prior__rate__rate__high=5, loss__base__a=1, loss__weight=0.5)
    assert other.prior == {"rate": GammaPrior(UniformPrior(0, 1), UniformPrior(0, 5))}
    assert (other.loss, model.prior) == (Balanced(Linex(1), 0.5), HYPER)
    joint = LifetimeModel(prior=JointPrior(lambda shape: -shape, {"scale": LogNormalPrior(0, 1)}))
    assert joint.set_params(prior__others__scale__mu=2).prior.others["scale"].mu == 2
    with pytest.raises(ValueError, match=r"no hyperparameter 'top'\. It has: low, high"):
        model.set_params(prior__rate__rate__top=1)


def test_searches():
    model = LifetimeModel(Rate(), prior=HYPER, method="e-bayes", n_draws=1000, random_state=0)
    grid = {"prior__rate__rate__high": [0.001, 1, 1000]}
    search = PriorSearchCV(model, grid, criterion="evidence").fit(TIMES, SCHEME)
    assert search.best_params_ == {"prior__rate__rate__high": 1}
    # A fold alone shows no scheme that has a Jeffreys prior.
    grid = {"prior": ["jeffreys", {"rate": GammaPrior(1000, 10)}]}
    search = PriorSearchCV(model.set_params(method="bayes"), grid, cv=2).fit(TIMES, ADAPTIVE)
    assert type(search.best_estimator_.prior) is str


@pytest.mark.parametrize(
    "options",
    [
        {"prior": {"shape": HYPER["rate"]}, "method": "e-bayes", "loss": Balanced(Gap(), 0.2)},
        {"prior": "jeffreys", "criterion": "spacings", "loss": "absolute"},
        {"prior": JointPrior(lambda shape: -shape, {"scale": GammaPrior(2, 1)})},
    ],
)
def test_saved_models_answer_alike(options, tmp_path):
    model = fit("weibull", MANY, None, n_draws=2000, **options)
    save(model, tmp_path / "model.json")
    loaded = load(tmp_path / "model.json", priors=[model.prior], losses=[Gap()])
    assert loaded.summary() == model.summary()
    pd.testing.assert_frame_equal(*(m.posterior_.estimate(m.loss) for m in (loaded, model)))


def test_a_file_asks_for_the_code_that_it_lacks(tmp_path):
    path = tmp_path / "model.json"
    save(fit("weibull", MANY, None, prior=REFERENCE, loss=Gap(), n_draws=2000), path)
    with pytest.raises(DataError, match=r"priors=\["):
        load(path, losses=Gap())
    with pytest.raises(DataError, match=r"losses=\["):
        load(path, priors=REFERENCE)
    with pytest.raises(DataError, match="prior given to load is not the one"):
        load(path, priors=JointPrior(lambda shape, scale: -np.log(scale)), losses=Gap())
