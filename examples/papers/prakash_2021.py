"""Prakash (2021): Burr XII in a step-stress test, under Type-I progressive hybrid censoring."""

import numpy as np
import pandas as pd
from _papers import beside_published, cells, run, show, show_cells

from skcensor import BurrXIIStepStress, LifetimeModel
from skcensor.datasets import load_poison_survival
from skcensor.exceptions import EstimationError
from skcensor.schemes import ProgressiveHybrid, ProgressiveTypeII, TypeI
from skcensor.study import monte_carlo, optimal_change_time, simulate

NAMES = ["power", "shape", "acceleration"]
TRUTHS = {1: (0.5, 0.5, 0.5), 2: (1.4, 0.9, 1.6), 3: (2.5, 2.5, 2.5)}
# As printed, 15(I) lacks an entry and 20 has six too many. We end the one with a 1, and cut the
# other, so that each has 30 units.
REMOVALS = {
    "10": "2, 1, 3, 2, 3, 2, 2, 0, 2, 3",
    "15(I)": "0, 1, 1, 0, 2, 1, 0, 3, 0, 2, 1, 2, 1, 0, 1",
    "15(II)": "1, 0, 1, 0, 1, 1, 2, 3, 0, 2, 0, 1, 0, 1, 2",
    "20": "0, 1, 0, 1, 0, 1, 0, 0, 2, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0",
}
HYBRID = {(plan, t): ProgressiveHybrid(r, t) for plan, r in REMOVALS.items() for t in (5, 9)}
OTHERS = {(plan, np.inf): ProgressiveTypeII(r) for plan, r in REMOVALS.items()}
OTHERS |= {("Type-I", t): TypeI(t, n_units=30) for t in (1, 5, 9, 13)}


def design(number, key):
    """Return a design at its D-optimal change time, which the paper uses but does not print."""
    truth, scheme = dict(zip(NAMES, TRUTHS[number], strict=True)), (HYBRID | OTHERS)[key]
    best = optimal_change_time(BurrXIIStepStress(change_time=1), truth, scheme)
    return BurrXIIStepStress(best.change_time), truth, {(number, *key): scheme}


def designs():
    """Yield the model, the truth and the schemes of each study.

    The paper gives the special cases, progressive Type-II and Type-I, for one truth only.
    """
    yield from (design(number, key) for number in TRUTHS for key in HYBRID)
    yield from (design(2, key) for key in OTHERS)


def real_data():
    poison = load_poison_survival().times
    single = LifetimeModel("burr12", fixed={"scale": 1}).fit(poison)
    show("Burr XII of scale 1, on the 48 survival times", single.params_)
    test = single.goodness_of_fit(random_state=0)
    print(f"Kolmogorov-Smirnov {test.statistic:.4f}, p = {test.pvalue:.3f} (0.1440, p = 0.272)")

    # The paper censors 30 of the animals, and does not say which. Their stress never changed, so
    # the interval of the acceleration ought to hold 1.
    rng = np.random.default_rng(2021)
    scheme = HYBRID["20", 5]
    table = scheme.apply(rng.choice(poison, 30, replace=False), random_state=rng)
    change_time = optimal_change_time(
        BurrXIIStepStress(change_time=1), {**single.params_, "acceleration": 1}, scheme
    ).change_time
    model = BurrXIIStepStress(change_time, random_state=0).fit(table, scheme)
    intervals = pd.concat({m: model.conf_int(method=m) for m in ["wald", "profile"]})
    show(f"30 animals, 20 deaths, change time {change_time:.2f}", intervals.drop(columns="method"))
    show("The first death among those withdrawn at each time", model.predict_withdrawn(orders=1))


def prediction_length(model, truth, scheme, n_tests, rng):
    """Return the median length of the bounds on the next failure among withdrawn units."""
    lengths = []
    for _ in range(n_tests):
        try:
            model.fit(simulate(model, truth, scheme, random_state=rng), scheme)
        except EstimationError:
            continue
        bounds = model.predict_withdrawn(orders=1, random_state=rng)
        lengths += list(bounds["upper"] - bounds["lower"])
    return pd.Series(lengths, dtype=float).median()


def simulation(full, **options):
    # A bootstrap or a prediction costs hundreds of fits, so these get fewer replicates.
    n_wald, n_slow = (10_000, 40) if full else (500, 5)
    wald = {"intervals": "wald", "n_replicates": n_wald}
    bootstrap = {"intervals": "bootstrap-percentile", "n_replicates": n_slow, "n_resamples": 399}
    rng, studies, predictions = np.random.default_rng(2021), [], {}
    for model, truth, schemes in designs() if full else [design(2, ("20", 5))]:
        studies += [
            monte_carlo(model, truth, schemes, random_state=2021, **settings, **options)
            for settings in (wald, bootstrap)
        ]
        [(key, scheme)] = schemes.items()
        length = prediction_length(model.set_params(n_draws=1000), truth, scheme, n_slow, rng)
        predictions[key] = {"change time": model.change_time, "median length": length}
    keys = ["truth", "plan", "stop"]
    table = beside_published(cells(studies, keys), "prakash_2021")
    show_cells("Tables 1, 4 and 5, Wald", table, ["wald length", "wald coverage"])
    show_cells("Tables 2, 4 and 5, bootstrap", table, ["bootstrap-percentile length"])
    show("Tables 3 to 5, prediction bounds", pd.DataFrame(predictions).T.rename_axis(keys), 3)


if __name__ == "__main__":
    run(__doc__, real_data, simulation)
