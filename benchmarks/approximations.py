"""Print the table of docs/methods.md: python -m benchmarks.approximations

It gives the distance of each approximation from the exact posterior, which is found on a grid.
"""

import numpy as np
from scipy import special, stats

from skcensor.bayes import GammaPrior, Linex, SquaredError
from skcensor.estimators._internal import get_method
from skcensor.families import Weibull
from skcensor.likelihoods._internal import Leaf, Likelihood, Sample, Structure
from skcensor.quantities._internal import resolve
from skcensor.table._internal import Rows

_TESTS = 200
_PRIOR = {"shape": GammaPrior(2, 1), "scale": GammaPrior(2, 2)}
_COLUMNS = (("shape", SquaredError()), ("scale", SquaredError()), ("shape", Linex(2)))


@np.errstate(over="ignore")
def exact(times):
    """Return each column's Bayes estimate and posterior deviation, when half the units fail."""
    r, y = len(times), np.log(times)
    reach = min(9 / np.sqrt(r), 3.5)
    shape, scale = (x * np.exp(np.linspace(-reach, reach, 301)) for x in (2.0, 1.0))
    k, b = shape[:, None], np.log(scale)
    exposure = special.logsumexp(k * np.r_[y, y[-1]], b=np.r_[np.ones(r), r], axis=1)[:, None]
    log = r * (np.log(k) - k * b) + k * y.sum() - np.exp(exposure - k * b)
    log += stats.gamma.logpdf(k, 2) + np.log(k) + stats.gamma.logpdf(scale, 2, scale=0.5) + b
    weights = special.softmax(log)
    margins = {"shape": (shape, weights.sum(axis=1)), "scale": (scale, weights.sum(axis=0))}
    found = []
    for name, loss in _COLUMNS:
        x, w = margins[name]
        estimate = w @ x if loss == SquaredError() else -np.log(w @ np.exp(-loss.a * x)) / loss.a
        found.append((estimate, np.sqrt(w @ (x - w @ x) ** 2)))
    return found


def main():
    structure, rng = Structure(Leaf.of(Weibull())), np.random.default_rng(0)
    print("| Failures | Method | Mean of `shape` | Mean of `scale` | LINEX of `shape` | No value |")
    print("|--:|---|--:|--:|--:|--:|")
    for r in (5, 10, 30, 100):
        times = np.sort(rng.weibull(2, (_TESTS, 2 * r)))[:, :r]
        rows = Rows(times, np.ones_like(times), np.zeros_like(times) + r * (np.arange(r) == r - 1))
        estimates, deviations = np.array([exact(row) for row in times]).T
        for name in ("lindley", "tierney-kadane"):
            expanded = get_method(name, _PRIOR).approximate(Likelihood(structure, Sample.of(rows)))
            found = [expanded.estimate(loss, *resolve(x, structure))[0] for x, loss in _COLUMNS]
            errors = np.abs(found - estimates) / deviations
            cells = [
                " / ".join(f"{x:.2g}" for x in np.nanquantile(each, [0.5, 0.95])) for each in errors
            ]
            blank = np.isnan(errors).any(axis=0).mean()
            print(f"| {r} | `{name}` | {' | '.join(cells)} | {blank:.0%} |")


if __name__ == "__main__":
    main()
