"""Are short fibres stronger? Two gauge lengths tested as one pool, up to the 60th break."""

from skcensor import JointModel
from skcensor.datasets import load_fiber_strength
from skcensor.quantities import Quantile

fibers = load_fiber_strength(n_failures=60)
model = JointModel("weibull", shared="shape").fit(fibers.times, fibers.scheme)
print(model.summary(), end="\n\n")

ratio = Quantile(0.5, group="10mm") / Quantile(0.5, group="20mm")
print(model.conf_int([Quantile(0.5), ratio]).round(3).to_string(), end="\n\n")

alike = model.likelihood_ratio_test()
print(f"Are the groups alike? Likelihood ratio {alike.statistic:.1f}, p = {alike.pvalue:.1g}")
