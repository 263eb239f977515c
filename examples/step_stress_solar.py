"""Solar lights run at 293 K, heated to 353 K at time 5 and stopped at 6 (hundreds of hours)."""

from skcensor import BurrXIIStepStress, StepStressModel
from skcensor.datasets import load_solar_lighting
from skcensor.model_selection import compare
from skcensor.quantities import Quantile, Survival

solar = load_solar_lighting()
models = {
    "exponential": StepStressModel("exponential", solar.change_time),
    "Weibull": StepStressModel("weibull", solar.change_time),
    "Burr XII, scale 1": BurrXIIStepStress(solar.change_time),
}
print(compare(models, solar.times, solar.scheme).round(2).to_string(), end="\n\n")

model = models["Weibull"].fit(solar.times, solar.scheme)
print(model.summary(), end="\n\n")
print(model.conf_int([Quantile(0.1), Survival(6), Survival(6, under="test")]).round(3), end="\n\n")

print("When the four survivors would have failed, had the test gone on")
print(model.predict_withdrawn(random_state=0).round(2))
