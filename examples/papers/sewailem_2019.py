"""Sewailem (2019): the log-logistic under adaptive progressive Type-II censoring."""

import numpy as np
import pandas as pd
from _papers import beside_published, cells, run, show

from skcensor import LogLogisticAPT2
from skcensor.bayes import GammaPrior, LogisticPrior
from skcensor.datasets import load_carbon_fibers, load_carbon_fibers_adaptive
from skcensor.quantities import Survival
from skcensor.schemes import AdaptiveProgressiveTypeII
from skcensor.study import monte_carlo

MODEL = LogLogisticAPT2(parameterization="mu-sigma")
TRUTH = {"mu": 0, "sigma": 1}
QUANTITIES = ["mu", "sigma", Survival([0.5, 1, 2])]
# Table 1, a line for each n and m: withdrawals at the end, in the middle and at the start.
REMOVALS = [
    *("0*29, 20", "0*10, 2*10, 0*10", "20, 0*29"),
    *("0*39, 10", "0*15, 1*10, 0*15", "10, 0*39"),
    *("0*39, 30", "0*10, 2*15, 0*15", "30, 0*39"),
    *("0*49, 20", "0*20, 2*10, 0*20", "20, 0*49"),
    *("0*49, 40", "0*15, 2*20, 0*15", "40, 0*49"),
    *("0*59, 30", "0*20, 2*15, 0*25", "30, 0*59"),
]
SCHEMES = {
    (threshold, number): AdaptiveProgressiveTypeII(removals, threshold)
    for threshold in (1.0, 1.8)
    for number, removals in enumerate(REMOVALS, 1)
}
PUBLISHED_REPLICATES = 2000


def real_data():
    model = LogLogisticAPT2(parameterization="mu-sigma").fit(load_carbon_fibers().times)
    show("All 100 carbon fibres (published: 0.9156, 0.4404)", model.params_)
    test = model.goodness_of_fit(random_state=0)
    print(f"Kolmogorov-Smirnov {test.statistic:.4f}, p = {test.pvalue:.3f} (0.0900, p = 0.393)")
    quantities = ["mu", "sigma", Survival(0.5)]
    for threshold in (1.60, 3.66):
        data = load_carbon_fibers_adaptive(threshold)
        wald = model.fit(data.times, data.scheme).conf_int(quantities, method="wald")
        # The default prior is the thesis's MCMC0: flat on mu, and 1/sigma.
        posterior = model.sample_posterior(100_000, random_state=0)
        bayes = posterior.estimate("squared", quantities).join(posterior.interval(quantities))
        both = pd.concat({"MLE, Wald": wald, "MCMC0": bayes, "default": model.conf_int(quantities)})
        show(f"Tables 12 and 13, T = {threshold:.2f}", both[["estimate", "lower", "upper"]])


def simulation(full, **options):
    schemes = SCHEMES if full else {key: SCHEMES[key] for key in [(1.0, 2), (1.8, 14)]}
    n_replicates = PUBLISHED_REPLICATES if full else 100
    # 2,000 nearly independent draws stand for the thesis's 10,000 correlated ones.
    bayesian = {"parameterization": "mu-sigma", "method": "bayes", "n_draws": 2000}
    informative = {"mu": LogisticPrior(0, 1), "sigma": GammaPrior(1, 1)}
    models = {
        "MLE": MODEL,
        "MCMC0": LogLogisticAPT2(**bayesian),
        "MCMC1": LogLogisticAPT2(**bayesian, prior=informative),
    }
    study = monte_carlo(
        models,
        TRUTH,
        schemes,
        quantities=QUANTITIES,
        intervals={"MLE": "wald", "MCMC0": "credible", "MCMC1": "credible"},
        n_replicates=n_replicates,
        random_state=2019,
        **options,
    )
    table = beside_published(cells([study], ["threshold", "scheme"], by="model"), "sewailem_2019")
    # A difference holds the errors of both runs. The thesis also cuts its figures after four
    # decimals, which adds an error that is uniform from 0 to 0.0001.
    variance = table["se"] ** 2 * (1 + n_replicates / PUBLISHED_REPLICATES) + 0.0001**2 / 3
    table["z"] = (table["published"] - table["ours"]) / np.sqrt(variance)
    summary = table.groupby("column", sort=False).agg(
        cells=("z", "count"),
        ours=("ours", "mean"),
        published=("published", "mean"),
        mean_z=("z", "mean"),
        rms_z=("z", lambda z: np.sqrt(np.mean(z**2))),
        beyond_4=("z", lambda z: (z.abs() > 4).sum()),
        failed=("failed", "max"),
    )
    show("Tables 2 to 9. z is published less ours, in standard errors", summary)
    far = table[table["z"].abs() > 4].set_index(["column", "threshold", "scheme", "quantity"])
    show("Cells beyond four standard errors", far[["ours", "published", "z"]].sort_index())


if __name__ == "__main__":
    run(__doc__, real_data, simulation)
