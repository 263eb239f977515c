"""The cost of a study's replicate under each prior, criterion and loss, beside plain Bayes."""

import time
import warnings

import numpy as np

from skcensor import LifetimeModel
from skcensor.bayes import Balanced, GammaPrior, JointPrior, Linex, Loss, UniformPrior
from skcensor.schemes import AdaptiveProgressiveTypeII
from skcensor.study import monte_carlo


class Relative(Loss):
    def loss(self, estimate, truth):
        return (estimate / truth - 1) ** 2


SCHEME = AdaptiveProgressiveTypeII("5, 0*18, 5", 1.0)
FAMILIES = {"weibull": 1.0, "loglogistic": 1.0, "gamma": 0.6}
PLAIN = dict.fromkeys(["shape", "scale"], GammaPrior(2, 1))
HYPER = dict.fromkeys(["shape", "scale"], GammaPrior(UniformPrior(0, 1), UniformPrior(0, 2)))
CASES = {
    "plain Bayes": {"prior": PLAIN},
    "joint": {"prior": JointPrior(lambda shape, scale: -np.log(shape * scale))},
    "joint, with a bound": {
        "prior": JointPrior(lambda shape: np.where(shape > 2, -np.log(shape), -np.inf))
    },
    "Jeffreys": {"prior": "jeffreys"},
    "hierarchical": {"prior": HYPER},
    "E-Bayes": {"prior": HYPER, "method": "e-bayes"},
    "spacings": {"prior": PLAIN, "criterion": "spacings"},
    "own loss": {"prior": PLAIN, "loss": Relative()},
    "balanced": {"prior": PLAIN, "loss": Balanced(Linex(2), 0.3)},
}


def seconds(family, options, n_replicates=100):
    """Return the processor time of a replicate, at best in three runs."""
    model, truth = LifetimeModel(family, **options), {"shape": 2, "scale": FAMILIES[family]}
    runs = []
    for _ in range(3):
        start = time.process_time()
        monte_carlo(model, truth, SCHEME, n_replicates=n_replicates, random_state=0)
        runs.append(time.process_time() - start)
    return min(runs) / n_replicates


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    plain = {family: seconds(family, CASES["plain Bayes"]) for family in FAMILIES}
    print("plain Bayes", *(f"{family} {1e3 * x:.1f} ms" for family, x in plain.items()), sep=" | ")
    for name, options in list(CASES.items())[1:]:
        ratios = (f"{seconds(family, options) / plain[family]:.1f}" for family in FAMILIES)
        print(name, *ratios, sep=" | ", flush=True)
