import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from skcensor import JointModel, LifetimeModel, MixtureModel, StepStressModel, life_table
from skcensor._numerics import differences
from skcensor.families import Parameter
from skcensor.families._registry import FAMILIES, get_family
from skcensor.likelihoods._distributions import Mixed, Plain
from skcensor.likelihoods._exposure import Stepped
from skcensor.likelihoods._likelihood import Likelihood
from skcensor.likelihoods._space import ParameterSpace
from tests.families.catalogue import typical_values
from tests.likelihoods import by_hand
from tests.likelihoods.by_hand import weibull
from tests.likelihoods.trees import populations, steps


def every_kind_of_row(seed, labels=None):
    """Exact, withdrawn, interval and left-censored rows, some of them with late entry."""
    rng = np.random.default_rng(seed)
    time, kind = 2 * rng.weibull(1.5, 40) + 0.05, np.arange(40) % 4
    frame = pd.DataFrame(
        {
            "time": time,
            "event": kind != 1,
            "count": rng.integers(1, 4, 40),
            "lower": np.select([kind == 2, kind == 3], [0.6 * time, 0.0], np.nan),
            "entry": np.where((kind < 3) & (rng.random(40) < 0.4), 0.3 * time, 0.0),
        }
    )
    if labels:
        frame["group"] = rng.choice(np.array(labels, object), 40)
    return life_table(frame)


def value_at(model, table, values):
    _, likelihood, _ = model._read(table, None)
    return likelihood.value(likelihood.structure.space.coordinates(values)[None, None])[0, 0]


@pytest.mark.parametrize("seed", range(3))
def test_each_structure_adds_the_terms_written_by_hand(seed):
    a, b, c, d = np.random.default_rng(seed).uniform(0.7, 3, 4)
    one = {"shape": a, "scale": b}
    two = {"shape[x]": a, "scale[x]": b, "shape[y]": c, "scale[y]": d}
    lives = {"x": weibull(a, b), "y": weibull(c, d)}
    plain, grouped = every_kind_of_row(seed), every_kind_of_row(seed, ["x", "y"])
    partly = every_kind_of_row(seed, ["x", "y", None])
    cases = [
        (LifetimeModel("weibull"), plain, one, by_hand.single(plain, lives["x"])),
        (JointModel("weibull"), grouped, two, by_hand.joint(grouped, lives)),
        (
            MixtureModel("weibull"),
            partly,
            {**two, "weight[x]": 0.3},
            by_hand.mixture(partly, lives, {"x": 0.3, "y": 0.7}),
        ),
        (
            StepStressModel("weibull", 1.5),
            plain,
            {**one, "acceleration": 1.3},
            by_hand.single(plain, by_hand.OnTest(lives["x"], 1.5, 1.3)),
        ),
    ]
    for model, table, values, expected in cases:
        assert value_at(model, table, values) == pytest.approx(expected, rel=1e-9)


def test_the_fit_to_every_kind_of_row_is_that_of_nelder_mead():
    table = every_kind_of_row(0)
    expected = optimize.minimize(
        lambda x: -by_hand.single(table, weibull(*x)), [1.5, 2], method="Nelder-Mead", tol=1e-7
    )
    model = LifetimeModel("weibull").fit(table)
    np.testing.assert_allclose(model.params_, expected.x, rtol=1e-5)
    assert model.log_likelihood_ == pytest.approx(-expected.fun, abs=1e-8)


# Where a parameter ends the range, differences are all that there is.
SMOOTH = [name for name in FAMILIES if not get_family(name)._edges]


@pytest.mark.parametrize("name", SMOOTH)
@pytest.mark.parametrize("hold", [False, True])
def test_the_derivatives_of_shared_and_fixed_parameters_match_differences(name, hold):
    family, typical = get_family(name), typical_values(name)
    first, last = next(iter(typical)), list(typical)[-1]
    fixed = {f"{last}[y]": typical[last]} if hold and first != last else None
    structure = populations(family, ["x", "y"], [first], fixed)
    rng = np.random.default_rng(0)
    time = family.ppf(rng.random(30), *typical.values())
    table = life_table(time=time, event=rng.random(30) < 0.7, group=["x", "y"] * 15)
    likelihood = Likelihood(structure, structure.sample_of(table))
    values = {key: typical[key.partition("[")[0]] for key in structure.space.names}
    u = structure.space.coordinates(values) + 0.02 * rng.normal(size=(3, len(values)))
    numerical = differences(likelihood.value, u, likelihood.step_sizes(u))
    for found, expected in zip(likelihood.derivatives(u), numerical, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize("name", SMOOTH)
def test_step_stress_derivatives_match_differences(name):
    family, typical, rng = get_family(name), typical_values(name), np.random.default_rng(0)
    time = family.ppf(rng.random(30), *typical.values())
    structure = steps(family, np.median(time))
    sample = structure.sample_of(life_table(time=time, event=rng.random(30) < 0.7))
    likelihood = Likelihood(structure, sample)
    u = structure.space.coordinates({**typical, "acceleration": 1.2})
    u = u + 0.02 * rng.normal(size=(3, len(u)))
    numerical = differences(likelihood.value, u, likelihood.step_sizes(u))
    for found, expected in zip(likelihood.derivatives(u), numerical, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-3)


def test_an_interval_far_in_either_tail_keeps_its_digits():
    life = Plain(get_family("lognormal"), [np.array(0.0), np.array(0.1)])
    lower, upper = np.exp([-6.0, 5.0]), np.exp([-5.0, 6.0])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(life.log_between(lower, upper), stats.norm.logsf(50), rtol=1e-12)


def test_mixed_and_accelerated_lives_invert_and_average():
    parts = [Plain(get_family("weibull"), np.array(p)) for p in ([0.8, 1.0], [6.0, 30.0])]
    hazard = np.array([1e-14, 1e-3, 0.36, 2.0, 200.0])
    for life in (
        Mixed(parts, [np.array(0.3), np.array(0.7)]),
        Stepped(parts[0], [0.7], [1.0, np.array(4.0)]),
        Stepped(parts[0], [0.3, 0.7], [0.5, 4.0, 2.0]),
    ):
        with np.errstate(all="ignore"):
            back = life.cumulative_hazard(life.inverse_cumulative_hazard(hazard))
            area = integrate.quad(
                lambda t, life=life: np.exp(life.logsf(np.array(t))), 0, 100, points=[0.7, 30]
            )
        np.testing.assert_allclose(back, hazard, rtol=1e-9)
        assert life.mean() == pytest.approx(area[0], rel=1e-8)


@pytest.mark.parametrize("bounds", [{}, {"w0": (0.1, 0.4), "scale": (1, 2)}])
def test_weights_add_up_and_the_jacobian_is_the_determinant(bounds):
    weights = [Parameter(f"w{k}", 0, 1, role="weight") for k in range(4)]
    space = ParameterSpace([Parameter("scale"), *weights], {"w1": 0.2}).restricted(bounds)
    u = np.array([0.3, -0.5, 1.2])
    assert sum(space.values(u)[w.name] for w in weights) == pytest.approx(1)
    np.testing.assert_allclose(space.unconstrained(space.natural(u)), u)
    jacobian = (space.natural(u + 1e-6 * np.eye(3)) - space.natural(u - 1e-6 * np.eye(3))) / 2e-6
    assert space.log_jacobian(u) == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-7)


@pytest.mark.parametrize("second", [[2.0, 3.0], [40.0, 30.0], [3.0, 1e6]])
def test_a_mixture_inverted_at_many_points_returns_to_their_hazards(second):
    parts = [Plain(get_family("weibull"), np.array(p)) for p in ([1.5, 1.0], second)]
    life = Mixed(parts, [np.array(0.3), np.array(0.7)])
    hazard = np.random.default_rng(0).standard_exponential((100, 100))
    with np.errstate(all="ignore"):
        times = life.inverse_cumulative_hazard(hazard)
    early, late = (stats.weibull_min(c, scale=scale) for c, scale in ([1.5, 1.0], second))
    np.testing.assert_allclose(0.3 * early.cdf(times) + 0.7 * late.cdf(times), -np.expm1(-hazard))
