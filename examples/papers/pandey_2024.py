"""Pandey, Srivastava and Shukla (2024): the length-biased log-logistic, adaptively censored."""

import numpy as np
import pandas as pd
from _papers import beside_published, cells, run, show, show_cells

from skcensor import LengthBiasedLogLogisticAPT2
from skcensor.bayes import GammaPrior, GeneralEntropy, Linex, SquaredError
from skcensor.datasets import load_fly_ash_bricks
from skcensor.model_selection import compare
from skcensor.schemes import AdaptiveProgressiveTypeII
from skcensor.study import monte_carlo

TRUTH = {"shape": 3.2, "scale": 1.5}
REMOVALS = [
    *("2*10", "0*3, 5*4, 0*3", "0*5, 1*10, 0*5", "0*8, 2*5, 0*7"),
    *("1*25", "0*10, 5*5, 0*10", "0*20, 1*15", "1*15, 0*20"),
]
SCHEMES = {
    (threshold, number): AdaptiveProgressiveTypeII(removals, threshold)
    for threshold in (4.5, 5.0, 5.5)
    for number, removals in enumerate(REMOVALS, 1)
}
# The paper sets "b = 2, c = 4" for a gamma prior whose rate is c. Its 1/scale is our default.
PRIOR = {"shape": GammaPrior(shape=2, rate=4)}
LOSSES = [SquaredError(), GeneralEntropy(2), GeneralEntropy(-2), Linex(2), Linex(-2)]


def designs():
    """Yield the model, the truth and the schemes of each study."""
    yield LengthBiasedLogLogisticAPT2(), TRUTH, SCHEMES


def real_data():
    bricks = np.sort(load_fly_ash_bricks().times)
    families = ["logistic", "loglogistic", "length-biased-loglogistic"]
    ranking = compare(families, bricks)[["log_likelihood", "aic", "aicc", "bic"]]
    show("Table 7 (published log-likelihoods: -89.493, -89.547, -91.350)", ranking, 3)

    # The sample for T = 3.99 is printed with one 4.74 too few. It is the 30 weakest bricks.
    times, scheme = bricks[:30], AdaptiveProgressiveTypeII("0*10, 2*10, 0*10", threshold=3.99)
    model = LengthBiasedLogLogisticAPT2().fit(times, scheme)
    posterior = model.sample_posterior(prior=PRIOR, random_state=0)
    estimates = {
        "mle, without the 20 withdrawn": LengthBiasedLogLogisticAPT2().fit(times).params_,
        "mle": model.params_,
        **{repr(loss): posterior.estimate(loss)["estimate"] for loss in LOSSES},
    }
    show("Table 8, T = 3.99 (published mle: 10.4737, 4.2667)", pd.DataFrame(estimates).T)
    methods = ["wald", "profile", "bootstrap-percentile", "bootstrap-t"]
    intervals = {method: model.conf_int(method=method, random_state=0) for method in methods}
    intervals["credible"] = posterior.interval()
    intervals |= {f"hpd {p:.0%}": posterior.interval(kind="hpd", level=p) for p in (0.89, 0.95)}
    show("Table 9, T = 3.99", pd.concat(intervals)[["lower", "upper"]].unstack(sort=False), 3)


def simulation(full, **options):
    models = {
        "MLE": LengthBiasedLogLogisticAPT2(),
        "Bayes": LengthBiasedLogLogisticAPT2(prior=PRIOR, n_draws=1000),
    }
    study = monte_carlo(
        models,
        TRUTH,
        SCHEMES if full else {key: SCHEMES[key] for key in [(4.5, 1), (4.5, 8)]},
        intervals={"MLE": "wald", "Bayes": ["credible", "hpd"]},
        losses=LOSSES,
        # The paper does not say how many replicates it ran.
        n_replicates=500 if full else 30,
        random_state=2024,
        **options,
    )
    table = beside_published(cells([study], ["threshold", "scheme"]), "pandey_2024")
    show_cells("Tables 2 to 4, maximum likelihood", table, ["mle mean", "mle mse"])
    show_cells("Tables 2 to 4, posterior mean", table, ["squared mean", "squared mse"])
    show_cells("Tables 2 to 4, other losses", table, [f"{loss.name} mse" for loss in LOSSES[1:]])
    show_cells("Tables 5 and 6", table, ["wald length", "credible length", "hpd length"])


if __name__ == "__main__":
    run(__doc__, real_data, simulation)
