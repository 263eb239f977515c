"""Two kinds of cable insulation. A failure shows its kind, and the 15 survivors do not."""

from skcensor import LogLogisticMixture
from skcensor.datasets import load_cable_insulation
from skcensor.quantities import Quantile

cables = load_cable_insulation()
model = LogLogisticMixture(scale=None).fit(cables.times, cables.scheme)
print(model.summary(), end="\n\n")

medians = [Quantile(0.5), *(Quantile(0.5, group=kind) for kind in model.groups_)]
print(model.conf_int(medians).round(1), end="\n\n")

print("The kind of a cable that fails at t", model.predict_proba([40, 50, 60]).round(3), sep="\n")
print("\nThe kind of one still whole at t")
print(model.predict_proba([40, 50, 60], event=False).round(3))
