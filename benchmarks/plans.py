"""How well the large-sample promise of a plan holds: the table in docs/planning.md."""

import warnings

import numpy as np

from skcensor import LifetimeModel, RegressionModel
from skcensor.exceptions import EstimationError
from skcensor.schemes import TypeI
from skcensor.study import (
    expected_precision,
    monte_carlo,
    optimal_stress_plan,
    required_units,
    simulate,
)


def row(name, model, truth, scheme):
    """Print the promised and the simulated error of log B10, and ratio of its 95% limits."""
    promise = expected_precision(model, truth, scheme)
    value, error, lower, upper = promise.iloc[0]
    options = {"intervals": (), "keep_replicates": True, "random_state": 0, "progress": False}
    study = monte_carlo(model, truth, scheme, quantities="B10", n_replicates=4000, **options)
    logs, ratios = np.log(study.replicates["estimate"].dropna()), []
    for seed in range(300):
        try:
            model.fit(simulate(model, truth, scheme, random_state=seed))
            limits = model.conf_int("B10", method="r-star").iloc[0]
            ratios.append(limits["upper"] / limits["lower"])
        except EstimationError:
            ratios.append(np.inf)
    median, tenth = np.quantile(ratios, [0.5, 0.9], method="inverted_cdf")
    print(
        f"| {name} | {promise.attrs['expected_failures']:.0f} | {error / value:.3f} "
        f"| {logs.std():.3f} | {upper / lower:.3g} | {median:.3g} | {tenth:.3g} "
        f"| {1 - len(logs) / 4000:.1%} |",
        flush=True,
    )


def main():
    warnings.simplefilter("ignore")
    model, truth = LifetimeModel("weibull"), {"shape": 2, "scale": 1000}
    for ratio in (1.5, 2, 3, 5):
        n = required_units(model, truth, TypeI(800, 60), ratio=ratio)
        row(f"One stress, {n} units", model, truth, TypeI(800, n))
    model = RegressionModel("weibull", {"temp": "arrhenius-celsius"}, use=50)
    truth = {"shape": 1.667, "scale": 11_543, "coef[temp]": 0.7264}
    for n in (300, 100, 50, 25):
        row(f"Bond, {n} units", model, truth, optimal_stress_plan(model, truth, n, 183, 120).scheme)


if __name__ == "__main__":
    main()
