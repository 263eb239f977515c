"""The quick version of benchmarks/coverage.py."""

import numpy as np
import pytest
from scipy import stats

from skcensor import LogLogisticAPT2
from skcensor.quantities import Quantile, Survival
from skcensor.schemes import AdaptiveProgressiveTypeII
from skcensor.study import monte_carlo

LIFE = stats.fisk(np.pi / np.sqrt(3))
DESIGNS = {
    "30 of 50": AdaptiveProgressiveTypeII("0*10, 2*10, 0*10", LIFE.ppf(0.5)),
    "8 of 20": AdaptiveProgressiveTypeII("0,0,3,0,3,0,0,6", LIFE.ppf(0.27)),
    "5 of 30": AdaptiveProgressiveTypeII("0*4, 25", np.inf),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_conditional_intervals_cover(name):
    study = monte_carlo(
        LogLogisticAPT2(parameterization="mu-sigma"),
        {"mu": 0, "sigma": 1},
        DESIGNS[name],
        quantities=["mu", "sigma", Survival(1), Quantile(0.1)],
        intervals=["conditional", "wald"],
        n_replicates=3000,
        random_state=0,
    )
    coverage = study.intervals.set_index(["method", "quantity"])["coverage"]
    # The Monte Carlo error is 0.004. Wald's interval shows that the check can fail.
    np.testing.assert_allclose(coverage["conditional"], 0.95, atol=4 * 0.004)
    assert coverage["wald", "sigma"] < 0.95 - 4 * 0.004
