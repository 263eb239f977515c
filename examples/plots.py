"""Draw every picture of the manual: python examples/plots.py [DIRECTORY]

With no directory, the pictures go to a temporary one that is then removed.
"""

import io
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

from skcensor import (
    CompetingRisksModel,
    LifetimeModel,
    LogLogisticAPT2,
    MixtureModel,
    RegressionModel,
    StepStressModel,
    datasets,
    life_table,
    plotting,
    read_table,
)
from skcensor.quantities import Quantile
from skcensor.schemes import ProgressiveTypeII, TypeI
from skcensor.study import monte_carlo, simulate

CHART = """Month,Shipped,Feb 2025,Mar 2025,Apr 2025,May 2025,Jun 2025
Jan 2025,1200,3,5,6,9,8
Feb 2025,1400,,2,4,8,9
Mar 2025,1500,,,4,6,7
Apr 2025,1350,,,,3,5
May 2025,1450,,,,,4
"""


def fit(model, data):
    return model.fit(data.times, data.scheme)


def pictures():
    """Yield each picture's name and axes."""
    fibers = fit(LogLogisticAPT2(), datasets.load_carbon_fibers_adaptive(threshold=1.60))
    hours = [410, 760, "800+", 905, 1130, "1200+", 1380, 1720, "2000+", "2000+", "2000+"]
    bearings = LifetimeModel("weibull").fit(life_table(hours, unit="hours"))
    cables = fit(MixtureModel("loglogistic"), datasets.load_cable_insulation())
    solar = fit(StepStressModel("weibull", change_time=5), datasets.load_solar_lighting())

    # The fibres were pulled until they broke, so their "time" is a stress.
    for name, ax in [
        ("survival", plotting.plot_survival(fibers)),
        ("test", plotting.plot_test(fibers)),
    ]:
        ax.set_xlabel("Breaking stress (GPa)")
        yield name, ax
    yield "probability", plotting.plot_probability(bearings)
    yield "step-stress", plotting.plot_survival(solar)
    yield "hazard", plotting.plot_hazard(cables)
    yield "intervals", plotting.plot_intervals(fibers, ["shape", Quantile(0.1)], random_state=0)
    yield "profile", plotting.plot_profile(solar, ["scale", "acceleration"])
    yield "posterior", plotting.plot_posterior(fibers.sample_posterior(random_state=0))

    motors = RegressionModel("lognormal", {"Oven": "arrhenius-celsius"}, use=130)
    sheet = datasets.load_class_b_insulation().table.rename(columns={"temperature_c": "Oven"})
    motors.fit(life_table(sheet, covariates=["Oven"], unit="hours"))
    yield "life-stress", plotting.plot_life_stress(motors, method="profile")

    truth = {"shape[surge]": 0.7, "scale[surge]": 900, "shape[wear]": 4, "scale[wear]": 340}
    returns = simulate(CompetingRisksModel(), truth, TypeI(300, n_units=80), random_state=0)
    yield "incidence", plotting.plot_incidence(CompetingRisksModel().fit(returns))

    plans = {"early": "20, 0*9", "even": "2*10", "late": "0*9, 20"}
    study = monte_carlo(
        "weibull",
        {"shape": 2, "scale": 1},
        {name: ProgressiveTypeII(removals) for name, removals in plans.items()},
        intervals=["wald", "wald-log", "profile"],
        random_state=0,
    )
    yield "study", plotting.plot_study(study)

    chart = read_table(io.StringIO(CHART))
    terms = {"warranty": 24, "shipments": [1400] * 6, "level": 0.9}
    yield "returns", plotting.plot_returns(LifetimeModel("weibull").fit(chart), 12, **terms)


def draw_all(directory):
    directory.mkdir(parents=True, exist_ok=True)
    for name, axes in pictures():
        figure, full = np.ravel(axes)[0].figure, io.BytesIO()
        figure.savefig(full, format="png", dpi=130)
        plt.close(figure)
        # A palette keeps the file small.
        path = directory / f"{name}.png"
        Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path)
        print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        draw_all(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
