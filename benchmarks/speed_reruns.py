"""How the cost of rerunning a test grows with its rows and its units."""

from functools import partial

import numpy as np

from benchmarks.measure import Row, duration, race
from skcensor import LifetimeModel, life_table


def _randomly_censored(n_rows):
    rng = np.random.default_rng(0)
    life, age = rng.weibull(2, n_rows), rng.uniform(0.2, 2, n_rows)
    return LifetimeModel("weibull").fit(life_table(time=np.minimum(life, age), event=life <= age))


def _fleet(per_row):
    """Six failures, and survivors at twenty ages."""
    time = np.concatenate([[3.1, 6.4, 8.2, 9.9, 12.5, 15.3], np.arange(1.0, 21)])
    table = life_table(time=time, event=np.arange(26) < 6, count=[1] * 6 + [per_row] * 20)
    return LifetimeModel("weibull").fit(table)


def reruns():
    for work, small, large, beside, n_resamples, most in (
        (
            "10,000 randomly censored rows",
            _randomly_censored(1000),
            _randomly_censored(10_000),
            "1,000 rows",
            100,
            22,
        ),
        ("6 failures among 20 million units", _fleet(85), _fleet(10**6), "among 1,700", 2000, 2.5),
    ):
        tests = (partial(m.goodness_of_fit, n_resamples=n_resamples) for m in (small, large))
        few, many = race(*tests)
        work, beside = f"Fit test, {work}", f"{beside}, {duration(few)}"
        yield Row(work, duration(many), beside, many / few, most, at_most=True)
