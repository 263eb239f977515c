"""Motor insulation tested at 150 to 220 °C: how long will it last at 130 °C?"""

from skcensor import RegressionModel
from skcensor.datasets import load_class_b_insulation
from skcensor.model_selection import compare
from skcensor.quantities import Quantile

motors = load_class_b_insulation()
relation = {"temperature_c": "arrhenius-celsius"}
models = {
    name: RegressionModel(name, relation, use=motors.use) for name in ("lognormal", "weibull")
}
print(compare(models, motors.times, motors.scheme).round(2).to_string(), end="\n\n")

model = models["lognormal"].fit(motors.times, motors.scheme)
factor = Quantile(0.5) / Quantile(0.5, at={"temperature_c": 190})
print(model.summary(factor, method="profile"), end="\n\n")

for assumption in ("shape", "relation"):
    result = model.likelihood_ratio_test(assumption)
    print(f"{result.name}: {result.statistic:.1f} on {result.df} df, p = {result.pvalue:.3f}")

print("\nThe hours that 90% survive in normal use, with a 95% lower bound")
print(model.conf_int("B10", side="lower").round(0))
