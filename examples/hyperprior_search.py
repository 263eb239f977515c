"""Choose a hyperprior from a pandas frame, by cross-validation and by the evidence."""

import pandas as pd

from skcensor import LifetimeModel
from skcensor.bayes import GammaPrior, LogNormalPrior
from skcensor.datasets import load_carbon_fibers_adaptive
from skcensor.model_selection import PriorSearchCV
from skcensor.quantities import Quantile

# The frame as a test rig might log it: each failure, and the fibres withdrawn at it.
frame = pd.DataFrame({"time": load_carbon_fibers_adaptive(threshold=1.60).times, "removed": 0})
frame.loc[[0, 59], "removed"] = [30, 10]

model = LifetimeModel(
    "loglogistic",
    prior={"shape": GammaPrior(8, 1), "scale": LogNormalPrior.from_interval(1, 10)},
    n_draws=4000,
    random_state=0,
)
grid = {"prior__shape__rate": [0.5, 1, 2, 4, 8]}
searches = {
    name: PriorSearchCV(model, grid, criterion=name).fit(frame) for name in ("cv", "evidence")
}

scores = {name: search.cv_results_["mean_test_score"] for name, search in searches.items()}
print(pd.DataFrame(scores, index=pd.Index(grid["prior__shape__rate"], name="rate")).round(3))

best = searches["evidence"]
print(f"\nBest prior on the shape: {best.best_estimator_.prior['shape']}")
print(best.conf_int(["shape", "scale", Quantile(0.1)]).round(3))
