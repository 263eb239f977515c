"""Hassan, Elsherpieny and Aghel (2023): two Burr III samples in one progressive test."""

import pandas as pd
from _papers import beside_published, cells, run, show, show_cells

from skcensor import BurrIIIJoint, LifetimeModel
from skcensor.bayes import (
    DeGroot,
    GammaPrior,
    Linex,
    MinimumExpected,
    ReciprocalPrior,
    SquaredError,
)
from skcensor.datasets import load_fiber_strength
from skcensor.schemes import Joint, ProgressiveTypeII
from skcensor.study import monte_carlo

TRUTH = {"shape": 0.5, "power[1]": 1.5, "power[2]": 1.75}
PRIOR = {
    "shape": GammaPrior(91.08, 179.09),
    "power[1]": GammaPrior(50.84, 33.44),
    "power[2]": GammaPrior(59.06, 33.16),
}
LOSSES = [SquaredError(), Linex(0.5), DeGroot(), MinimumExpected()]


def plans(size, k):
    """Return the removals of Table 1, for two groups of `size` units and `k` failures."""
    spare = 2 * size - k
    half, side = spare // 2, k // 2 - 1
    return {
        "s1": f"{spare}, 0*{k - 1}",
        "s2": f"{half}, 0*{k - 2}, {half}",
        "s3": f"0*{side}, {half}*2, 0*{side}",
        "s4": f"0*{k - 1}, {spare}",
        "s5": f"{spare // k}*{k}",
    }


SCHEMES = {
    (size, k, name): Joint(ProgressiveTypeII(removals), sizes={1: size, 2: size})
    for size, k in [(40, 20), (40, 40), (80, 40), (80, 80), (120, 80), (120, 120)]
    for name, removals in plans(size, k).items()
}


def designs():
    """Yield the model, the truth and the schemes of each study."""
    yield BurrIIIJoint(), TRUTH, SCHEMES


def real_data():
    fits = {}
    for gauge, fibers in load_fiber_strength().times.groupby("group"):
        alone = LifetimeModel("burr3", fixed={"scale": 1}).fit(fibers["time"])
        test = alone.goodness_of_fit(n_resamples=999, random_state=0)
        fits[gauge] = {**alone.params_, "ks": test.statistic, "p": test.pvalue}
    published = "10mm 5.6704, 19.0345, 0.1384; 20mm 4.2441, 26.4297, 0.1219"
    show(f"Each sample alone (published: {published})", pd.DataFrame(fits).T)

    # The paper's other two plans withdraw fibres at random, and it does not say which.
    prior = {"shape": ReciprocalPrior(), "power": ReciprocalPrior()}
    for k in (20, 40, 60):
        data = load_fiber_strength(n_failures=k)
        model = BurrIIIJoint().fit(data.times, data.scheme)
        posterior = model.sample_posterior(prior=prior, random_state=0)
        columns = {
            "mle": model.params_,
            "se": model.std_errors_,
            **model.conf_int(method="wald-log")[["lower", "upper"]].add_prefix("wald-log "),
            **{loss.name: posterior.estimate(loss)["estimate"] for loss in LOSSES},
            **posterior.interval(kind="hpd").add_prefix("hpd "),
        }
        show(f"Tables 6 and 7, plan s3, {k} failures", pd.DataFrame(columns), 2)


def simulation(full, **options):
    schemes = SCHEMES if full else {(40, 20, "s5"): SCHEMES[40, 20, "s5"]}
    study = monte_carlo(
        {"MLE": BurrIIIJoint(), "Bayes": BurrIIIJoint(prior=PRIOR, n_draws=500)},
        TRUTH,
        schemes,
        intervals={"MLE": "wald", "Bayes": "hpd"},
        losses=LOSSES,
        n_replicates=1000 if full else 100,
        random_state=2023,
        **options,
    )
    keys = ["size", "failures", "scheme"]
    table = beside_published(cells([study], keys), "hassan_2023")
    show_cells("Table 2, maximum likelihood", table, ["mle mean", "mle mse"])
    show_cells("Table 2, posterior mean", table, ["squared mean", "squared mse"])
    show_cells("Table 2, other losses", table, [f"{loss.name} mse" for loss in LOSSES[1:]])
    show_cells("Table 3", table, ["wald length", "wald coverage", "hpd length", "hpd coverage"])

    # A bootstrap costs hundreds of fits, so it gets fewer replicates.
    methods = ["bootstrap-percentile", "bootstrap-t"]
    options |= {"n_replicates": 40 if full else 5, "n_resamples": 399, "random_state": 2023}
    study = monte_carlo(BurrIIIJoint(), TRUTH, schemes, intervals=methods, **options)
    show_cells("Table 3, bootstrap", cells([study], keys), [f"{m} length" for m in methods])


if __name__ == "__main__":
    run(__doc__, real_data, simulation)
