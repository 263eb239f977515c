"""The survival curve with no model."""

import lifelines
import numpy as np
import pandas as pd

from benchmarks.measure import race, speedup
from skcensor.nonparametric import KaplanMeier


def kaplan_meier():
    rng = np.random.default_rng(0)
    life, end = rng.weibull(2, 1_000_000), rng.uniform(0, 2, 1_000_000)
    plain = pd.DataFrame({"time": np.minimum(life, end), "event": life <= end})
    late = plain.assign(entry=plain["time"] * rng.uniform(-1, 1, len(plain)).clip(0))
    times = np.linspace(0.1, 1.9, 19)
    for label, frame in (("", plain), (" with late entry", late)):

        def ours(frame=frame):
            return KaplanMeier().fit(frame).conf_int(times)["estimate"]

        def theirs(frame=frame):
            fitter = lifelines.KaplanMeierFitter()
            fitter.fit(frame["time"], frame["event"], entry=frame.get("entry"))
            return fitter.survival_function_at_times(times)

        np.testing.assert_allclose(ours(), theirs(), rtol=1e-6)
        mine, peer = race(ours, theirs)
        yield speedup(f"Kaplan-Meier, a million rows{label}", mine, "lifelines", peer, 1)
