"""The goodness-of-fit test: the rank of a fit's distance among those of simulated tests."""

from functools import partial

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.inference._distances import Comparison, comparison_for, distances
from skcensor.inference._fit import Fit
from skcensor.inference._hypotheses import SignificanceResult, simulated_result
from skcensor.inference._resampling import Resampler
from skcensor.inference._ties import Rounding, tie_size
from skcensor.schemes._internal import AnyDesign

STATISTICS = {"ks": "Kolmogorov-Smirnov", "ad": "Anderson-Darling", "cvm": "Cramér-von Mises"}
# Ties matter once they are larger than the replicates' by this much of the root of the failures.
_SPARE = 0.1


def goodness_of_fit(
    fit: Fit,
    design: AnyDesign,
    statistic: str,
    n_resamples: int,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> SignificanceResult:
    """Rank the distance of one fit among those of tests simulated at it and refitted."""
    sample = fit.likelihood.sample
    if sample.is_truncated:
        raise EstimationError(
            "Failures with a cutoff give no Kaplan-Meier curve to compare the fit with. Rank "
            "families with compare."
        )
    rounding, ties = Rounding.of(sample, fit.structure.family.positive), tie_size(sample)[0]
    compare = comparison_for(sample, design.inspections)
    measure = partial(_measure, statistic=statistic, compare=compare, ties=ties > 1)
    resampler = Resampler(fit.structure, fit.u[0], design, rounding)
    chunks = resampler.run(measure, n_resamples, rng, n_jobs, "auto")
    replicates, their_ties = np.hstack(list(chunks))
    spare = _SPARE * np.sqrt(sample.n_failures()[0])
    if ties > their_ties.mean() + 3 * their_ties.std() + spare:
        warn(
            f"The data have {ties:.1f} failures at each time, and the simulated tests "
            f"{their_ties.mean():.1f}. If the times were rounded, the p-value is too small. Give "
            "each failure as the interval that it stands for, with " + advise("lower") + ".",
            FitWarning,
        )
    test = design.describe()
    if rounding is not None:
        test += f", with times rounded to steps of {rounding.step:.6g}"
    return simulated_result(STATISTICS[statistic], float(measure(fit)[0, 0]), replicates, test)


def _measure(fit: Fit, statistic: str, compare: Comparison, ties: bool) -> Array:
    """Return each test's distance, and below it, if asked for, the size of its ties."""
    distance = distances(fit, statistic, compare)
    return np.array([distance, tie_size(fit.likelihood.sample) if ties else np.ones(len(fit))])
