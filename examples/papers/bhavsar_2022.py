"""Bhavsar and Patel (2022): a mixture of two log-logistics under progressive Type-II censoring."""

import warnings

import pandas as pd
from _papers import beside_published, cells, run, show, show_cells

from skcensor import LogLogisticMixture
from skcensor.bayes import GammaPrior, UniformPrior
from skcensor.datasets import load_cable_insulation
from skcensor.exceptions import SkcensorWarning
from skcensor.schemes import ProgressiveTypeII, TypeII
from skcensor.study import monte_carlo

NAMES = ["shape[I]", "shape[II]", "weight[I]"]
TRUTHS = {1: (0.9, 2.0, 0.7), 2: (1.9, 3.5, 0.35)}
REMOVALS = {
    15: "0, 5, 2, 8, 0, 2, 5, 3, 0, 6, 4, 9, 1, 0, 0",
    25: "0, 2, 5, 3, 2, 3, 0, 0, 0, 1, 4, 1, 1, 1, 2, 0, 0, 5, 2, 0, 1, 0, 0, 2, 0",
    # The paper prints only the first 21 of these. We spread the other 14 withdrawals evenly.
    35: "0, 0, 2, 0, 1, 0, 0, 2, 0, 1, 0, 0, 2, 0, 0, 1, 0, 0, 0, 2, 0, 1*14",
}
LOSSES = ["squared", "k", "precautionary"]


def designs():
    """Yield the model, the truth and the schemes of each study."""
    for number, values in TRUTHS.items():
        truth = dict(zip(NAMES, values, strict=True))
        for m, removals in REMOVALS.items():
            plans = {"progressive": ProgressiveTypeII(removals), "Type-II": TypeII(m, n_units=60)}
            for kind, scheme in plans.items():
                yield LogLogisticMixture(), truth, {(number, m, kind): scheme}


def matched_prior(study):
    """Return gamma priors with the mean and variance of a study's estimates, and a flat weight."""
    moments = study.estimates.set_index("quantity")
    means, variances = moments["mean"], moments["mse"] - moments["bias"] ** 2
    prior = {name: GammaPrior.from_moments(means[name], variances[name]) for name in NAMES[:2]}
    return prior | {"weight[I]": UniformPrior(0, 1)}


def real_data():
    cables = load_cable_insulation()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SkcensorWarning)
        model = LogLogisticMixture().fit(cables.times, cables.scheme)
    for warning in caught:
        print(f"Warning: {warning.message}")
    show("Table A.7, maximum likelihood (published: 0.27960, 0.26342, 0.51278)", model.params_, 5)

    # The values in the caption of Table A.7: each kind's failures, fitted as a complete sample.
    guess = dict(zip(NAMES, (0.4054896, 0.3840652, 0.5), strict=True))
    prior = matched_prior(monte_carlo(model, guess, cables.scheme, random_state=0))
    print("", *(f"{name} ~ {density}" for name, density in prior.items()), sep="\n")
    posterior = model.sample_posterior(50_000, prior=prior, sampler="importance", random_state=0)
    bayes = pd.concat({loss: posterior.estimate(loss) for loss in LOSSES})
    show("Table A.7, Bayes (published posterior means: 0.41468, 0.39288, 0.52065)", bayes, 5)

    free = LogLogisticMixture(scale=None).fit(cables.times, cables.scheme)
    both = f"{free.log_likelihood_:.1f} against {model.log_likelihood_:.1f}"
    show(f"With the scales estimated: log-likelihood {both}", free.params_)


def simulation(full, **options):
    options |= {"intervals": (), "n_replicates": 5000 if full else 100, "random_state": 2022}
    studies = []
    for model, truth, schemes in designs():
        if full or (2, 25, "progressive") in schemes:
            mle = monte_carlo(model, truth, schemes, **options)
            bayes = LogLogisticMixture(prior=matched_prior(mle), sampler="importance", n_draws=500)
            studies += [mle, monte_carlo(bayes, truth, schemes, losses=LOSSES, **options)]
    table = beside_published(cells(studies, ["truth", "failures", "censoring"]), "bhavsar_2022")
    for name in ["mle", *LOSSES]:
        show_cells(f"Tables A.1 to A.6, {name}", table, [f"{name} mean", f"{name} mse"])
    risks = pd.concat(study.estimates for study in studies).query("estimator != 'mle'")
    risks = risks.pivot(index=["scheme", "quantity"], columns="estimator", values="posterior_risk")
    show("Mean posterior risks", risks, 3)


if __name__ == "__main__":
    run(__doc__, real_data, simulation)
