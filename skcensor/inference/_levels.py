"""Likelihood-ratio tests of a regression against fits that treat each level on its own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from skcensor._typing import Array
from skcensor.exceptions import EstimationError
from skcensor.inference._fit import Fit, fit_batch
from skcensor.inference._hypotheses import SignificanceResult, simulated_result
from skcensor.inference._resampling import Resampler
from skcensor.likelihoods._internal import Likelihood, Populations, Sample, Structure
from skcensor.schemes._internal import AnyDesign
from skcensor.table._internal import Rows

_MOST_LEVELS = 60
_NAMES = {"relation": "likelihood ratio of the relation", "shape": "likelihood ratio of one shape"}
_TOO_FEW = {
    "relation": "The relation cannot be tested: it needs failures at more levels than it has "
    "coefficients and a scale to fit them with.",
    "shape": "One shape cannot be tested: that needs a family with a free shape, and at least two "
    "levels whose failures determine it.",
}


def compare_levels(
    fit: Fit,
    scales: Sequence[str],
    assumption: str,
    reruns: tuple[AnyDesign, int, np.random.Generator, int | None] | None = None,
) -> SignificanceResult:
    """Test the "relation" or one "shape". `scales` are the parameters that stress moves.

    `reruns` are the design, the number of tests, the generator and the workers of a bootstrap.
    """
    failed = np.array([r.failed.sum() for _, r in fit.structure.strata(fit.likelihood.sample)])
    # A level's own scale fits a lone failure exactly, so the spread of the lives would vanish.
    if failed.sum() < 2 * np.count_nonzero(failed):
        raise EstimationError(
            f"The {failed.sum():.0f} failures stand at {np.count_nonzero(failed)} different levels "
            "of the covariates, and a test needs two a level on average. Rank other relations "
            "with compare, and look at plot_residuals."
        )
    if (n_levels := len(failed)) > _MOST_LEVELS:
        raise EstimationError(
            f"The covariates take {n_levels} different values, too many to fit each as a level of "
            "a test. Rank other relations with compare, and look at plot_residuals."
        )
    ratios = partial(_ratios, scales=scales, assumption=assumption)
    statistic, df = ratios(fit)[:, 0]
    if df < 1:
        raise EstimationError(_TOO_FEW[assumption])
    if np.isnan(statistic):
        raise EstimationError("The levels cannot be fitted on their own, so there is no test.")
    name, pvalue = _NAMES[assumption], float(chdtrc(df, statistic))
    if reruns is None:
        return SignificanceResult(name, float(statistic), pvalue, int(df))
    design, n_resamples, rng, n_jobs = reruns
    chunks = Resampler(fit.structure, fit.u[0], design).run(
        ratios, n_resamples, rng, n_jobs, "auto"
    )
    statistics, dfs = np.concatenate(list(chunks), axis=1)
    # Replicates differ in their levels with failures, so they are ranked by their own p-values.
    surprises = 1 / np.maximum(chdtrc(np.where(dfs < 1, np.nan, dfs), statistics), 1e-300)
    result = simulated_result(name, 1 / max(pvalue, 1e-300), surprises, design.describe())
    return replace(result, statistic=float(statistic), df=int(df))


def _ratios(fit: Fit, scales: Sequence[str], assumption: str) -> Array:
    """Return each test's statistic and its degrees of freedom, (2, B)."""
    structure = fit.structure
    levels = [rows for _, rows in structure.strata(fit.likelihood.sample)]
    own = [parameter.name for parameter in structure.family.parameters]
    shapes = [name for name in own if name not in scales]
    held = {name: value for name, value in structure.space.fixed.items() if name in own}
    alone = Populations(structure.family, fixed=held)
    if assumption == "shape":
        fits = [fit_batch(Likelihood(alone, Sample((rows,)))) for rows in levels]
        usable = np.stack([one.ok for one in fits], axis=1)
        apart = np.where(usable, np.stack([one.value for one in fits], axis=1), 0).sum(axis=1)
    else:
        # With a scale of its own, a level with no failures is fitted perfectly and adds 0.
        usable = np.stack([_bounds_its_scale(rows) for rows in levels], axis=1)
    result = np.stack([np.full(len(fit), np.nan), np.zeros(len(fit))])
    for pattern in np.unique(usable[usable.sum(axis=1) > 1], axis=0):
        tests, kept = np.flatnonzero((usable == pattern).all(axis=1)), np.flatnonzero(pattern)
        joint: Structure = Populations(structure.family, kept.tolist(), shapes, held)
        sample = Sample(tuple(levels[k].take(tests) for k in kept))
        common = fit_batch(Likelihood(joint, sample)).value
        if assumption == "shape":
            gain, df = apart[tests] - common, len(kept) * len(alone.space) - len(joint.space)
        else:
            gain, df = common - fit.value[tests], len(joint.space) - len(structure.space)
        is_sound = fit.ok[tests] & np.isfinite(gain)
        result[0, tests], result[1, tests] = np.where(is_sound, np.maximum(2 * gain, 0), np.nan), df
    return result


def _bounds_its_scale(rows: Rows) -> Array:
    """Return which tests have a failure, and a unit that is known to have lived for a time."""
    lived = rows.withdrawn + (
        rows.failed if rows.lower is None else rows.failed * (rows.lower != 0)
    )
    return rows.failed.sum(axis=1) * lived.sum(axis=1) > 0
