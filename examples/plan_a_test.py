"""Plan a test of 50 bearings that stops at the 30th failure, and check the plan by simulation."""

import numpy as np
import pandas as pd

from skcensor import LifetimeModel, StepStressModel
from skcensor.quantities import Quantile
from skcensor.schemes import ProgressiveTypeII, TypeI
from skcensor.study import (
    expected_duration,
    expected_information,
    monte_carlo,
    optimal_change_time,
    optimal_removals,
)


def main() -> None:
    model = LifetimeModel("weibull")
    truth = {"shape": 2.0, "scale": 1000.0}  # a guess from an earlier test, in hours
    late_life = Quantile(0.9)

    best = optimal_removals(model, truth, 50, 30, criterion=late_life)
    capped = optimal_removals(model, truth, 50, 30, criterion=late_life, max_duration=1400)
    schemes = {
        "shortest": ProgressiveTypeII("0*29, 20"),
        "best within 1400 h": capped.scheme,
        "best": best.scheme,
    }
    rows = {}
    for name, scheme in schemes.items():
        errors = np.sqrt(np.diag(np.linalg.inv(expected_information(model, truth, scheme))))
        rows[name] = [expected_duration(model, truth, scheme), *errors]
        print(f"{name}: {scheme}")
    columns = ["hours", "sd of shape", "sd of scale"]
    print(pd.DataFrame.from_dict(rows, orient="index", columns=columns).round(2), end="\n\n")

    # The criterion is a large-sample variance, so see how near 30 failures come to it.
    study = monte_carlo(model, truth, schemes, quantities=[late_life], random_state=0)
    print(f"Variance of the 90% life: {capped.value:.0f} within the cap, {best.value:.0f} at best")
    print(study.estimates[["scheme", "mse", "mse_se"]].round(0).to_string(index=False), end="\n\n")

    # With only 600 hours to spare, raise the stress part of the way through.
    stepped = StepStressModel("weibull", change_time=300)
    change = optimal_change_time(stepped, {**truth, "acceleration": 4.0}, TypeI(600, n_units=50))
    print(f"In a 600-hour step-stress test, raise the stress at {change.change_time:.0f} hours.")


if __name__ == "__main__":
    main()
