"""Fit an adaptive progressive Type-II test of 100 carbon fibres, and say how sure the fit is."""

import pandas as pd

from skcensor import LogLogisticAPT2
from skcensor.datasets import load_carbon_fibers_adaptive
from skcensor.quantities import Quantile, Survival
from skcensor.schemes import AdaptiveProgressiveTypeII


def show(title, result):
    print(f"\n{title}\n{result.to_string(float_format='{:.4f}'.format)}")


# The breaking stresses of 60 fibres, in GPa. 30 others left at the first break, and 10 at the last.
times = load_carbon_fibers_adaptive(threshold=1.60).times
scheme = AdaptiveProgressiveTypeII(removals="30, 0*58, 10", threshold=1.60)

model = LogLogisticAPT2().fit(times, scheme)
print(model.summary())

stresses = pd.Series([0.5, 1, 2, 3], index=["0.5 GPa", "1 GPa", "2 GPa", "3 GPa"])
show("Chance of surviving", model.predict_survival(stresses))

quantities = ["shape", "scale", Survival(2), Quantile(0.1)]
show("Default 95% intervals", model.conf_int(quantities))
show("Bootstrap 95% intervals", model.conf_int(quantities, method="bootstrap-t", random_state=0))

posterior = model.sample_posterior(random_state=0)
show("Posterior under the default prior", posterior.summary(quantities))
