"""What a replicate costs by each method of estimation, beside maximum likelihood."""

from functools import partial

import numpy as np

from benchmarks.measure import Row, duration, race
from benchmarks.peers import SCHEME
from skcensor import LifetimeModel
from skcensor.families import Family
from skcensor.study import monte_carlo

_REPLICATES = 2000
# The correction simulates tests of its own.
_MOST = {"spacings": 5, "lindley": 5, "tierney-kadane": 5, "bias-corrected": 10}


class Kumaraswamy(Family):
    """A user's family, which has no derivatives of its own."""

    parameters = ("a", "b")
    support = (0, 1)

    def logpdf(self, t, a, b):
        return np.log(a * b) + (a - 1) * np.log(t) + (b - 1) * np.log1p(-(t**a))

    def logsf(self, t, a, b):
        return b * np.log1p(-(t**a))

    def ppf(self, p, a, b):
        return (1 - (1 - p) ** (1 / b)) ** (1 / a)


def estimators():
    for label, family, truth in (
        ("log-logistic", "loglogistic", {"shape": 3.7, "scale": 2.4}),
        ("a user's family", Kumaraswamy(), {"a": 2, "b": 3}),
    ):
        study = partial(monte_carlo, n_replicates=_REPLICATES, random_state=0, progress=False)
        plain, *others = race(
            *(
                partial(study, LifetimeModel(family, method=method), truth, SCHEME)
                for method in ("mle", *_MOST)
            )
        )
        beside = f"maximum likelihood, {duration(plain / _REPLICATES)}"
        for (method, most), ours in zip(_MOST.items(), others, strict=True):
            work, each = f"A replicate by `{method}`, {label}", duration(ours / _REPLICATES)
            yield Row(work, each, beside, ours / plain, most, at_most=True)
