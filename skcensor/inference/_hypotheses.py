"""The result of a significance test, and likelihood-ratio tests between nested structures."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import chdtrc

from skcensor._typing import Array
from skcensor.inference._fit import Fit, fit_batch
from skcensor.inference._resampling import Resampler, report_failures
from skcensor.likelihoods._internal import Likelihood, Structure
from skcensor.schemes._internal import AnyDesign

# The design, the number of tests, the generator and the workers of a simulated p-value.
Reruns = tuple[AnyDesign, int, np.random.Generator, int | None]


@dataclass(frozen=True)
class SignificanceResult:
    """The outcome of a significance test. A small `pvalue` speaks against the simpler model.

    Attributes
    ----------
    name : str
        Which statistic this is.
    statistic, pvalue : float
    df : int or None
        The degrees of freedom of a likelihood-ratio test.
    n_resamples, n_failed : int
        How many tests were simulated for the p-value, and how many of them gave no estimate.
    test : str or None
        Which life test was simulated, and whether that was assumed from the table.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> model = LifetimeModel("weibull").fit([1.2, 1.9, 2.3, 3.1, 4.4])
    >>> model.goodness_of_fit(random_state=0).pvalue > 0.05
    True
    """

    name: str
    statistic: float
    pvalue: float
    df: int | None = None
    n_resamples: int = 0
    n_failed: int = 0
    test: str | None = None


def simulated_result(
    name: str, statistic: float, replicates: Array, test: str, df: int | None = None
) -> SignificanceResult:
    """Rank the observed statistic among its replicates, of which the failed ones are NaN."""
    n_failed = int(np.isnan(replicates).sum())
    report_failures(n_failed, len(replicates))
    # Counted data give exact ties, which rounding must not break.
    as_large = np.sum(replicates >= statistic * (1 - 1e-6))
    pvalue = (1 + as_large) / (1 + len(replicates) - n_failed)
    return SignificanceResult(name, statistic, float(pvalue), df, len(replicates), n_failed, test)


def likelihood_ratio(
    null: Fit, wider: Structure, reruns: Reruns | None = None
) -> SignificanceResult:
    """Test one fit against a structure that contains it.

    Twice the gain in log-likelihood is about chi-squared (Wilks, 1938). An end of the range
    that is estimated by the first failure has two degrees of freedom (Hogg, 1956). With `reruns`,
    the p-value comes from tests simulated at the fit instead.
    """
    statistic = float(_ratio(null, wider)[0])
    name, df = "likelihood ratio", len(wider.space) - len(null.structure.space)
    df += max(_n_ends(Likelihood(wider, null.likelihood.sample)) - _n_ends(null.likelihood), 0)
    if reruns is None:
        return SignificanceResult(name, statistic, float(chdtrc(df, statistic)), df)
    design, n_resamples, rng, n_jobs = reruns
    resampler = Resampler(null.structure, null.u[0], design)
    chunks = resampler.run(partial(_ratio, wider=wider), n_resamples, rng, n_jobs, "auto")
    return simulated_result(name, statistic, np.concatenate(list(chunks)), design.describe(), df)


def _n_ends(likelihood: Likelihood) -> int:
    """Count the free thresholds at which the density jumps from 0, among exact failures."""
    if likelihood.bounded is None or any(rows.lower is not None for rows in likelihood.sample):
        return 0
    return sum(likelihood.bounded.starts_level)


def _ratio(null: Fit, wider: Structure) -> Array:
    # A search toward a limit has no estimate, but the height that it reaches is all that counts.
    top = fit_batch(Likelihood(wider, null.likelihood.sample)).value
    with np.errstate(invalid="ignore"):
        return np.where(null.ok & np.isfinite(top), np.maximum(2 * (top - null.value), 0), np.nan)
