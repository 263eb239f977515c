"""Families and structures under every scheme. A new one joins by being registered."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone

from skcensor import JointModel, MixtureModel, StepStressModel, life_table, to_units
from skcensor.exceptions import FitWarning
from skcensor.families._registry import FAMILIES
from skcensor.schemes._design import compile_scheme
from skcensor.schemes._plans import BinomialPlan
from skcensor.study import simulate
from skcensor.study._truth import at_truth
from tests.families.catalogue import typical_values
from tests.matrix.cases import FAMILY_CASES, SCHEMES, STRUCTURES, single
from tests.schemes.oracle import run_exits

CASES = {**FAMILY_CASES, **STRUCTURES}
pytestmark = pytest.mark.filterwarnings("ignore::skcensor.exceptions.FailedReplicatesWarning")


def assert_recovers(model, truth):
    """Each of about a thousand estimates is held to 4.5 standard errors, on the log scale."""
    expected = pd.Series(truth)[model.params_.index]
    score = np.log(model.params_ / expected) * model.params_ / model.std_errors_
    assert score.abs().max() < 4.5


@pytest.mark.parametrize("scheme_name", SCHEMES)
@pytest.mark.parametrize("name", CASES)
def test_simulate_transform_fit_and_bootstrap(name, scheme_name):
    case = CASES[name]
    scheme = case.scheme(scheme_name, 1200)
    design = compile_scheme(scheme)
    table = simulate(case.model, case.truth, scheme, random_state=0)
    assert table["count"].sum() == design.n_units

    failures = to_units(table[table["event"]]).drop(columns=["event", "count"], errors="ignore")
    if not (design.inspected or design.sizes or isinstance(design.plan, BinomialPlan)):
        pd.testing.assert_frame_equal(scheme.transform(failures), table)

    model = clone(case.model).fit(table, scheme)
    assert_recovers(model, case.truth)
    if model._get_family()._edges:
        # Every replicate's first failure comes after the estimate of the range's end.
        with pytest.warns(FitWarning, match="cannot be trusted"):
            model.conf_int(method="bootstrap-percentile", level=0.9, n_resamples=24)
        return
    found = model.conf_int(method="bootstrap-percentile", level=0.9, n_resamples=24, random_state=0)
    # The extremes of 24 replicates miss their centre once in eight million times.
    assert (found["lower"] < found["estimate"]).all() and (found["estimate"] < found["upper"]).all()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", ["joint", "mixture", "step-stress"])
def test_each_structure_takes_each_family(kind, family):
    typical, rng = typical_values(family), np.random.default_rng(0)
    lives = single(family).lifetimes(3000, rng)[0]
    groups = np.where(rng.random(3000) < 0.4, "a", "b")
    truth = {f"{name}[{group}]": value for name, value in typical.items() for group in "ab"}
    model, truth = {
        "joint": (JointModel(family), truth),
        "mixture": (MixtureModel(family), {**truth, "weight[a]": 0.4}),
        "step-stress": (StepStressModel(family, np.median(lives)), {**typical, "acceleration": 3}),
    }[kind]
    if kind == "step-stress":
        lives, groups = np.minimum(lives, model.change_time + (lives - model.change_time) / 3), None
    stop = np.quantile(lives, 0.97)
    if kind == "mixture":
        groups = np.where(lives <= stop, groups, None)
    model.fit(life_table(time=np.minimum(lives, stop), event=lives <= stop, group=groups))
    assert_recovers(model, truth)


@pytest.mark.parametrize("scheme_name", SCHEMES)
@pytest.mark.parametrize("name", STRUCTURES)
def test_each_structures_simulator_agrees_with_a_unit_by_unit_run(name, scheme_name):
    case, rng = STRUCTURES[name], np.random.default_rng(0)
    scheme = case.scheme(scheme_name, 12)
    structure, values, design = at_truth(case.model, case.truth, scheme)
    sample = structure.simulate(values, design, 4000, rng)
    first, pooled = next(iter(sample)), sample.pooled()
    exposure = ((pooled.failed + pooled.withdrawn) * pooled.time).sum(axis=1)
    fast = np.array([first.failed.sum(axis=1), (first.failed * first.time).sum(axis=1), exposure])

    slow = []
    for _ in range(300):
        lifetimes, groups = case.lifetimes(design.n_units, rng)
        exits = run_exits(scheme, lifetimes, rng, groups)
        seen = [time for time, event, _, group in exits if event and group in ("a", None)]
        slow.append([len(seen), sum(seen), sum(time for time, *_ in exits)])
    for a, b in zip(fast.round(9), np.round(slow, 9).T, strict=True):
        # Over all 150 or so comparisons, a false alarm has a chance of under 2%.
        assert stats.ks_2samp(a, b, method="asymp").pvalue > 1e-4
