import pandas as pd
import pytest
from matplotlib.figure import Figure

from skcensor.exceptions import FailedReplicatesWarning
from skcensor.plotting import plot_study
from skcensor.quantities import Quantile
from skcensor.schemes import TypeI, TypeII
from skcensor.study import monte_carlo

TRUTHS = {"flat": {"shape": 1, "scale": 1}, "steep": {"shape": 3, "scale": 2}}
SCHEMES = {"few": TypeII(5, n_units=10), "all": TypeII(10, n_units=10)}
OPTIONS = {"n_replicates": 30, "random_state": 0}


def test_each_truth_gives_the_rows_that_it_gives_alone(tmp_path):
    # One scheme, so that neighbouring pieces of work differ only in their truth.
    for schemes in (SCHEMES, SCHEMES["few"]):
        study = monte_carlo("weibull", TRUTHS, schemes, memory=tmp_path, **OPTIONS)
        alone = [monte_carlo("weibull", truth, schemes, **OPTIONS) for truth in TRUTHS.values()]
        for kind in ("estimates", "intervals"):
            frame = getattr(study, kind)
            expected = pd.concat([getattr(one, kind) for one in alone], ignore_index=True)
            pd.testing.assert_frame_equal(frame.drop(columns="truth_name"), expected)
            assert list(frame["truth_name"].unique()) == list(TRUTHS)
    assert study.truths == TRUTHS
    assert "steep" in repr(study)


def test_listed_truths_are_named_by_their_values_and_may_be_of_different_families():
    truths = [{"shape": 2.5, "scale": 1}, {"mu": 0, "sigma": 1}]
    study = monte_carlo(
        ["weibull", "lognormal"], truths, SCHEMES, quantities=Quantile(0.5), **OPTIONS
    )
    assert study.simulated_from["shape=2.5, scale=1", "few"] == "weibull"
    assert study.simulated_from["mu=0, sigma=1", "all"] == "lognormal"
    ax = plot_study(study, measures="mse", ax=Figure().subplots())[0, 0]
    assert len(ax.get_yticks()) == 4


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        ({**TRUTHS, "short": {"shape": 1}}, "Truth 'short': .*no value for scale"),
        ({**TRUTHS, "scale": 1}, "Truth 'scale': .*must be a dict"),
        ([TRUTHS["flat"]] * 2, "print alike"),
        ([{"shape": "two", "scale": 1}], "shape"),
        ([], "truths is empty"),
    ],
)
def test_a_bad_truth_is_named(truth, words):
    with pytest.raises(ValueError, match=words):
        monte_carlo("weibull", truth, SCHEMES)


def test_a_warning_names_the_truth():
    with pytest.warns(FailedReplicatesWarning, match="truth 'steep'"):
        monte_carlo("weibull", TRUTHS, TypeI(1, n_units=10), **OPTIONS)
