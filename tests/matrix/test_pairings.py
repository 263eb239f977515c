"""Every pairing of models, with every kind of row, against a likelihood written on SciPy."""

import warnings
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from skcensor import (
    CompetingRisksModel,
    JointModel,
    LifetimeModel,
    MixtureModel,
    RegressionModel,
    StepStressModel,
    load,
    plotting,
    save,
    write_report,
)
from skcensor.quantities import Quantile
from skcensor.schemes import Joint, Separate, TypeI
from skcensor.study import simulate
from tests.matrix.on_scipy import (
    CAUSES,
    GROUPS,
    STRESSES,
    USE,
    VOLTS,
    Life,
    Pairing,
    columns_of,
    derivatives,
)
from tests.plotting.drawn import axes

SHIFTED, LIMITED = "shifted-weibull", "limited-weibull"
# Four thresholds that move with the stresses take minutes to fit, and are checked at the truth.
SLOW_TO_FIT = [Pairing(outer, True, "stresses", SHIFTED) for outer in ("joint", "mixture")]
PAIRINGS = [
    Pairing(outer, has_causes, inner, family)
    for outer, has_causes, inner, family in product(
        ["single", "joint", "mixture"],
        [False, True],
        ["family", "dict", "regression", "step", "stresses"],
        ["weibull", SHIFTED, LIMITED],
    )
    if inner != "dict" or has_causes or outer != "single"
    if Pairing(outer, has_causes, inner, family) not in SLOW_TO_FIT
] + [
    Pairing("single", True, "regression", causes_share=("coef",)),
    Pairing("joint", False, "family", SHIFTED, groups_share=("threshold",)),
    Pairing("joint", False, "regression", groups_share=("shape", "coef")),
    Pairing("joint", True, "regression", groups_share=("coef",), causes_share=("shape",)),
    Pairing("mixture", False, "step", groups_share=("acceleration",)),
    Pairing("mixture", True, "family", groups_share=("shape",), causes_share=("shape",)),
]
# For the slower checks: each outer model, inner model and family is here at least once.
SELECTION = [
    Pairing("single", False, "regression", LIMITED),
    Pairing("single", True, "stresses"),
    Pairing("joint", False, "dict"),
    Pairing("joint", False, "step", SHIFTED),
    Pairing("joint", True, "regression"),
    Pairing("mixture", False, "regression"),
    Pairing("mixture", True, "family"),
]
every_pairing = pytest.mark.parametrize("pairing", PAIRINGS, ids=str)
selection = pytest.mark.parametrize("pairing", SELECTION, ids=str)


def model_of(pairing):
    family, changes = pairing.family, pairing.change_times
    match pairing.inner:
        case "family":
            model = family
        case "dict":
            labels = CAUSES if pairing.has_causes else GROUPS
            model = dict(zip(labels, [family, "lognormal"], strict=True))
        case "regression":
            model = RegressionModel(family, {"volts": "log"}, use={"volts": USE})
        case "step":
            model = StepStressModel(family, changes[0])
        case "stresses":
            model = StepStressModel(family, changes, stresses=STRESSES, relation="log", use=1)
    if pairing.has_causes:
        model = CompetingRisksModel(model, shared=pairing.causes_share)
    if pairing.outer != "single":
        outer = {"joint": JointModel, "mixture": MixtureModel}[pairing.outer]
        return outer(model, shared=pairing.groups_share)
    return LifetimeModel(model) if isinstance(model, str) else model


@cache
def fitted(pairing, every_row=True):
    """Return the fitted model, which no test may change, and its data."""
    data = pairing.data(every_row)
    with warnings.catch_warnings():
        # Failures of unknown component or cause can give a threshold a peak between each two.
        if pairing.family == SHIFTED:
            warnings.filterwarnings("ignore", "The likelihood has a second peak")
        return model_of(pairing).fit(data), data


def quickly_fitted(pairing):
    """With causes, fit plain rows, or each of many refits would have to integrate."""
    return fitted(pairing, False) if pairing.has_causes else fitted(pairing)


def questions(pairing):
    """Yield the keywords of predictions, each with those that ask the same of SciPy."""
    stresses = {
        "regression": [({}, {}), ({"at": {"volts": 130}}, {"x": 130})],
        "step": [({"under": "test"}, {}), ({}, {"constant": True})],
        "stresses": [
            ({"under": "test"}, {}),
            ({}, {"constant": True, "x": 1}),
            ({"at": 2.5}, {"constant": True, "x": 2.5}),
        ],
    }.get(pairing.inner, [({}, {})])
    groups = {"single": [None], "joint": GROUPS, "mixture": [None, *GROUPS]}[pairing.outer]
    causes = [None, *CAUSES] if pairing.has_causes else [None]
    for group, cause, (ours, theirs) in product(groups, causes, stresses):
        labels = {"group": group, "cause": cause}
        yield labels | ours, labels | theirs


def test_the_quadrature_of_the_oracle():
    pairing = Pairing("single", True, "stresses", SHIFTED)
    truth = pairing.truth()
    surge, wear = (Life(pairing, truth, None, cause) for cause in CAUSES)
    breaks = [truth["threshold[surge]"], truth["threshold[wear]"], *pairing.change_times]
    chance, _ = integrate.quad(lambda t: wear.pdf(t) * surge.sf(t), 0, 9, points=breaks)
    row = pd.DataFrame([{"time": 9, "event": True, "count": 1, "lower": 0, "cause": "wear"}])
    assert np.exp(pairing.log_likelihood(truth, row)[0]) == pytest.approx(chance, rel=1e-8)


@every_pairing
def test_the_likelihood_is_scipys(pairing):
    model, data = fitted(pairing)
    kinds = [data["event"] & data["lower"].isna(), ~data["event"], data["entry"] > 0]
    kinds += [data["lower"] == 0, data["lower"] > data["entry"]]
    kinds += [data["event"] & data["cause"].isna()] if pairing.has_causes else []
    kinds += [data["group"].isna()] if pairing.outer == "mixture" else []
    assert all(kind.any() for kind in kinds)

    assert sorted(model.params_.index) == sorted(pairing.truth())
    # The package integrates over a cause's interval until the result settles to 2e-7.
    values, rel = model.params_.to_dict(), 2e-7 if pairing.has_causes else 1e-11
    assert model.log_likelihood_ == pytest.approx(pairing.log_likelihood(values, data)[0], rel=rel)
    # A part of the data has other proportions, so errors that cancel in the whole would show.
    part = data.iloc[1::3]
    expected = pairing.log_likelihood(values, part)[0] / part["count"].sum()
    assert model.score(part) == pytest.approx(expected, rel=rel)


@pytest.mark.parametrize("pairing", SLOW_TO_FIT, ids=str)
def test_the_likelihood_at_the_truth_is_scipys(pairing):
    data, truth = pairing.data(True), pairing.truth()
    model = model_of(pairing).set_params(fixed=truth).fit(data)
    assert model.log_likelihood_ == pytest.approx(pairing.log_likelihood(truth, data)[0], rel=2e-7)


@every_pairing
def test_the_estimate_is_the_maximum_and_the_covariance_its_curvature(pairing):
    model, data = fitted(pairing)
    names = model.params_.index
    root = np.linalg.cholesky(model.covariance_.loc[names, names])

    def log_likelihood(z):
        return pairing.log_likelihood(
            columns_of(names, model.params_.to_numpy() + z @ root.T), data
        )

    # In z the covariance is the identity, so the Hessian must be minus that. The differences err by
    # about step² = 1e-6 times a higher derivative, and by 1e-12 / step² from rounding. A threshold
    # just below the first failure makes those derivatives large, for the package too.
    gradient, hessian = derivatives(log_likelihood, len(names), step=1e-3)
    assert_allclose(gradient, 0, atol=1e-3 if pairing.family == SHIFTED else 1e-4)
    assert_allclose(-hessian, np.eye(len(names)), atol=1e-2 if pairing.family == SHIFTED else 2e-4)

    # It is the peak near the truth, and not a lower one. Twice the gain is about chi-squared, and
    # over all the pairings a false alarm has a chance of about 0.1%.
    gain = model.log_likelihood_ - pairing.log_likelihood(pairing.truth(), data)[0]
    assert 0 < 2 * gain < stats.chi2.isf(1e-5, len(names))


@every_pairing
def test_predictions_are_scipys(pairing):
    model, _ = fitted(pairing)
    values, t = model.params_.to_dict(), pairing.start + np.array([2, 4.5, 7])
    for ours, theirs in questions(pairing):
        survival, before, after = (
            pairing.survival(values, t + shift, **theirs) for shift in (0, -1e-5, 1e-5)
        )
        assert_allclose(model.predict_survival(t, **ours), survival, rtol=1e-9, err_msg=str(ours))
        density = model.predict_density(t, **ours)
        assert_allclose(density, (before - after) / 2e-5, rtol=1e-6, atol=1e-10, err_msg=str(ours))
    b10 = model.predict_quantile(0.1, **ours)
    assert pairing.survival(values, b10, **theirs) == pytest.approx(0.9, rel=1e-8)


@every_pairing
def test_simulate_agrees_with_units_drawn_one_by_one(pairing):
    n, stop, rng = 1200, pairing.start + 7, np.random.RandomState(0)
    if pairing.inner == "regression" and pairing.outer == "joint":
        levels = dict.fromkeys(product(GROUPS, VOLTS), TypeI(stop, n // 6))
        scheme = Separate(levels, by=["group", "volts"])
    elif pairing.inner == "regression":
        scheme = Separate(dict.fromkeys(VOLTS, TypeI(stop, n // 3)), by="volts")
    elif pairing.outer == "joint":
        scheme = Joint(TypeI(stop, n), dict.fromkeys(GROUPS, n // 2))
    else:
        scheme = TypeI(stop, n)
    table = simulate(model_of(pairing), pairing.truth(), scheme, random_state=0)
    assert table["count"].sum() == n

    def cell(time, group, cause, volts):
        volts = volts if pairing.inner == "regression" else None
        return (time > pairing.start + 4, group, cause, volts) if time < stop else "survived"

    ours = Counter()
    for row in table.to_dict("records"):
        ours[cell(row["time"], *map(row.get, ["group", "cause", "volts"]))] += row["count"]
    units = pairing.units(n, rng)
    theirs = Counter(cell(*unit) for unit in units)
    counts = [[side[key] for key in ours | theirs] for side in (ours, theirs)]
    # Over these 190 or so comparisons, a false alarm has a chance of under 2%.
    assert stats.chi2_contingency(counts).pvalue > 1e-4
    times = np.repeat(table["time"], table["count"]), np.minimum([u[0] for u in units], stop)
    assert stats.ks_2samp(*times, method="asymp").pvalue > 1e-4


@every_pairing
def test_saving_and_loading(pairing, tmp_path):
    model, data = fitted(pairing)
    save(model, tmp_path / "model.json")
    loaded = load(tmp_path / "model.json")
    pd.testing.assert_series_equal(loaded.params_, model.params_, check_exact=True)
    pd.testing.assert_frame_equal(loaded.covariance_, model.covariance_, check_exact=True)
    pd.testing.assert_frame_equal(loaded.table_, model.table_)
    assert loaded.score(data) * data["count"].sum() == pytest.approx(model.log_likelihood_)


def b10_of(pairing):
    """Return a B10 that names a group, a cause and a stress where it can, and SciPy's keywords."""
    *_, (ours, theirs) = questions(pairing)
    return Quantile(0.1, **ours), theirs


@selection
def test_wald_limits_are_the_delta_method_on_scipy(pairing):
    (model, _), (quantity, theirs) = fitted(pairing), b10_of(pairing)

    def b10(values):
        return optimize.brentq(lambda t: pairing.survival(values, t, **theirs) - 0.9, 0.01, 50)

    estimate, steps = model.params_, 1e-4 * model.std_errors_
    slopes = [
        (b10({**estimate, k: estimate[k] + h}) - b10({**estimate, k: estimate[k] - h})) / (2 * h)
        for k, h in steps.items()
    ]
    error = np.sqrt(slopes @ model.covariance_.to_numpy() @ slopes)
    found = model.conf_int(quantity, method="wald", level=0.8)[["lower", "upper"]]
    assert_allclose(found.iloc[0], stats.norm.interval(0.8, b10(dict(estimate)), error), rtol=1e-5)


# How far an 80% limit may lie from Wald's, in standard errors. With 100 or more failures to each
# life, skewness and bias are allowed 0.4. The 10% quantile of m draws has a Monte Carlo error of
# 1.71 / √m, which is 0.14 for 150 reruns and 0.09 for a posterior worth 400 draws, and four such
# errors are allowed. BCa and HPD limits have about half as much again.
ALLOWED = {
    "wald-log": 0.4,
    "profile": 0.4,
    "calibrated": 0.96,
    "bootstrap-percentile": 0.96,
    "bootstrap-t": 0.96,
    "bootstrap-bca": 1.2,
    "credible": 0.76,
    "hpd": 0.94,
}
RERUNS = [method for method in ALLOWED if method.startswith(("bootstrap", "calibrated"))]
# The methods that refit take a second or so, and each pairing has two of the four.
INTERVALS = [
    (pairing, method)
    for k, pairing in enumerate(SELECTION)
    for method in ALLOWED
    if method not in RERUNS[k % 2 :: 2]
]


@pytest.mark.parametrize(("pairing", "method"), INTERVALS, ids=str)
def test_each_interval_is_near_walds(pairing, method):
    (model, _), (quantity, _) = quickly_fitted(pairing), b10_of(pairing)
    effort = {"n_resamples": 150, "n_draws": 1600, "random_state": 0}
    wald, found = (
        model.conf_int(quantity, method=name, level=0.8, **effort)[["lower", "upper"]].to_numpy()
        for name in ("wald", method)
    )
    error = np.diff(wald) / (2 * stats.norm.ppf(0.9))
    assert_allclose((found - wald) / error, 0, atol=ALLOWED[method])


def test_the_skewed_posterior_of_thresholds_has_a_mean_score_of_zero():
    # Under the prior 1 / shape, the slope of the log-likelihood in log shape has the mean 0.
    pairing = Pairing("joint", False, "step", SHIFTED)
    model, data = fitted(pairing)
    draws = model.sample_posterior(1600, random_state=0).draws[model.params_.index]
    for name in ("shape[A]", "scale[B]", "acceleration[A]"):
        up, down = (
            pairing.log_likelihood(
                columns_of(draws, draws.assign(**{name: draws[name] * c}).values), data
            )
            for c in (1 + 1e-6, 1 - 1e-6)
        )
        # The draws are worth at least 400 independent ones.
        assert abs(np.mean(up - down)) < 4 * np.std(up - down) / np.sqrt(400)


@pytest.mark.parametrize("pairing", [p for p in SELECTION if p.family != SHIFTED], ids=str)
def test_the_posterior_is_near_the_normal_approximation(pairing):
    model, _ = quickly_fitted(pairing)
    posterior = model.sample_posterior(1600, random_state=0)
    # The central 68% reach about one standard error to each side.
    limits = posterior.interval(level=0.6827).loc[model.params_.index]
    z = limits.sub(model.params_, axis=0).div(model.std_errors_, axis=0)
    assert_allclose(z, np.tile([-1, 1], (len(z), 1)), atol=ALLOWED["credible"])


def curves_on(ax):
    return [line.get_xydata().T for line in ax.lines if str(line.get_gid()).startswith("fit-")]


@selection
def test_plots_draw_the_fit(pairing):
    model, _ = fitted(pairing)
    # Unlike a prediction, a plot is of the test's own steps unless it is told otherwise.
    *_, (ours, theirs) = (asked for asked in questions(pairing) if "constant" not in asked[1])
    ax = plotting.plot_survival(model, method="wald-log", ax=axes(), **ours)
    values = model.params_.to_dict()
    errors = [np.abs(y - pairing.survival(values, t, **theirs)).max() for t, y in curves_on(ax)]
    assert min(errors) < 1e-8

    for plot in (plotting.plot_survival, plotting.plot_hazard, plotting.plot_probability):
        curves = curves_on(plot(model, level=None, ax=axes()))
        assert len(curves) >= (2 if pairing.outer == "joint" else 1)
        assert all(np.isfinite(y).sum() > 10 for _, y in curves)


# Under limited failure the mean life is infinite.
@pytest.mark.filterwarnings("ignore:The wald-log method found no limit for mean life")
@selection
@pytest.mark.filterwarnings("ignore:The data speak against")
def test_the_report_has_every_parameter_and_a_picture(pairing, tmp_path):
    model, _ = quickly_fitted(pairing)
    write_report(model, tmp_path / "report.html", method="wald-log", n_resamples=20)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert [name for name in model.params_.index if name not in page] == []
    assert "B10" in page
    assert "<svg" in page or "<img" in page


def assert_is_the_ratio(result, wider, null, df):
    # SciPy's maxima are found to a gradient of 1e-6 a unit, which leaves well under 1e-3.
    assert result.df == df
    assert result.statistic == pytest.approx(2 * (wider - null), abs=1e-3)
    assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, df))


def assert_tests_against(null, pairing, **keywords):
    model, data = quickly_fitted(pairing)
    df = len(pairing.truth()) - len(null.truth())
    result = model.likelihood_ratio_test(**keywords)
    assert_is_the_ratio(result, model.log_likelihood_, null.maximum(null.truth(), data), df)


EVERYTHING = ("shape", "scale", "fraction", "coef", "acceleration")


@pytest.mark.parametrize(
    "pairing",
    [
        Pairing("joint", False, "family"),
        Pairing("joint", False, "family", LIMITED),
        Pairing("joint", False, "regression"),
        Pairing("joint", False, "step"),
        Pairing("joint", True, "family"),
        Pairing("mixture", False, "family"),
        Pairing("single", True, "family"),
    ],
    ids=str,
)
def test_the_default_test_is_that_groups_or_else_causes_are_alike(pairing):
    sharers = "causes_share" if pairing.outer == "single" else "groups_share"
    assert_tests_against(replace(pairing, **{sharers: EVERYTHING}), pairing)


@pytest.mark.parametrize(
    ("pairing", "shared"),
    [
        (Pairing("joint", False, "regression"), ("coef",)),
        (Pairing("joint", True, "family"), ("shape",)),
        (Pairing("mixture", False, "step"), ("shape", "acceleration")),
        (Pairing("single", True, "regression"), ("coef",)),
    ],
    ids=lambda x: "+".join(x) if isinstance(x, tuple) else str(x),
)
def test_the_test_of_shared_parameters(pairing, shared):
    sharers = "causes_share" if pairing.outer == "single" else "groups_share"
    assert_tests_against(replace(pairing, **{sharers: shared}), pairing, shared=shared)


@pytest.mark.parametrize("pairing", [p for p in SELECTION if p.family != SHIFTED], ids=str)
def test_the_test_of_a_fixed_value(pairing):
    model, data = quickly_fitted(pairing)
    fixed = {pairing.name("shape", pairing.groups[0], pairing.causes[0]): 2.0}
    null = pairing.maximum(model.params_.drop(list(fixed)).to_dict(), data, fixed)
    assert_is_the_ratio(model.likelihood_ratio_test(fixed=fixed), model.log_likelihood_, null, 1)


@pytest.mark.parametrize(
    ("pairing", "assumption"),
    [
        (Pairing("single", False, "regression"), None),
        (Pairing("single", False, "regression"), "shape"),
        (Pairing("single", False, "stresses"), None),
        (Pairing("single", True, "regression"), None),
        (Pairing("single", True, "regression"), "shape"),
        (Pairing("single", True, "stresses"), None),
        (Pairing("joint", False, "regression"), "relation"),
        (Pairing("joint", False, "regression"), "shape"),
        (Pairing("joint", False, "stresses"), "relation"),
        (Pairing("mixture", False, "regression"), "relation"),
    ],
    ids=str,
)
def test_the_tests_of_the_relation_and_the_shape(pairing, assumption):
    model, data = quickly_fitted(pairing)
    lives = list(product(pairing.groups, pairing.causes))

    def widened(*terms):
        added = {pairing.name(term, *life): 0.0 for term in terms for life in lives}
        return pairing.maximum(model.params_.to_dict() | added, data)

    result = model.likelihood_ratio_test(**({"assumption": assumption} if assumption else {}))
    if assumption == "shape":
        wider = widened("bend", "tilt", "twist")
        assert_is_the_ratio(result, wider, widened("bend"), 2 * len(lives))
    else:
        assert_is_the_ratio(result, widened("bend"), model.log_likelihood_, len(lives))


@pytest.mark.parametrize(("outer", "inner"), list(product([JointModel, MixtureModel], repeat=2)))
def test_groups_do_not_nest_in_groups(outer, inner):
    data = Pairing("joint", False, "family").data()
    with pytest.raises((ValueError, TypeError), match=inner.__name__):
        outer(inner("weibull")).fit(data)
