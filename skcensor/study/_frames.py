"""From the moments of a study to its two frames, and to the warnings that go with them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcensor._validation import warn
from skcensor.exceptions import FailedReplicatesWarning, FitWarning, PosteriorWarning
from skcensor.study._analyses import ESTIMATE, INTERVAL, BootstrapAnalysis, PosteriorAnalysis
from skcensor.study._moments import Moments
from skcensor.study._request import Job, suits

_ESTIMATES = (
    *("scheme", "model", "estimator", "quantity", "truth", "mean", "bias", "mse", "risk"),
    *("bias_se", "mse_se", "n_failed", "risk_se", "posterior_risk", "posterior_risk_se"),
    *("n_infinite", "rmse", "rmse_se", "relative_bias", "relative_bias_se", "mae", "mae_se"),
)
_INTERVALS = (
    *("scheme", "model", "method", "quantity", "length", "coverage", "coverage_se", "n_failed"),
    *("length_se", "lower", "upper", "too_low", "too_high", "n_infinite", "n_failed_resamples"),
)
# A study is warned of if a larger share of its posteriors than this was badly sampled.
_BADLY_SAMPLED = 0.01
_FEWEST_TO_JUDGE = 100


def frames_of(
    totals: Mapping[Job, Moments], n_replicates: int, keep: bool
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame | None]:
    """Return the estimates, the intervals and any replicates, in the order asked for."""
    rows: dict[tuple[str, ...], list[Any]] = {ESTIMATE: [], INTERVAL: []}
    blocks: dict[Any, int] = {}
    for job, moments in totals.items():
        block = blocks.setdefault((job.source, job.model), len(blocks))
        for kind, name, row in _rows(job, moments, n_replicates):
            rows[kind].append(((block, job.order.index(name)), row))
    first = ("truth_name",) if any(job.truth is not None for job in totals) else ()
    estimates, intervals = (
        pd.DataFrame([row for _, row in sorted(rows[kind], key=lambda x: x[0])], columns=columns)
        for kind, columns in (
            (ESTIMATE, first + _ESTIMATES + ("median", "errors") * keep),
            (INTERVAL, first + _INTERVALS),
        )
    )
    if not keep:
        return estimates, intervals, None
    errors, each = np.ravel(estimates.pop("errors").tolist()), estimates[[*first, *_ESTIMATES[:5]]]
    replicates = each.loc[each.index.repeat(n_replicates)].reset_index(drop=True)
    replicates.insert(len(each.columns) - 1, "replicate", np.arange(len(errors)) % n_replicates)
    return (
        estimates,
        intervals,
        replicates.assign(estimate=replicates["truth"] + errors, error=errors),
    )


def report(
    totals: Mapping[Job, Moments], estimates: pd.DataFrame, intervals: pd.DataFrame, n: int
) -> None:
    """Warn, once for each kind of trouble, and name the worst case."""
    if worst := _worst("n_failed", n, estimates, intervals):
        warn(
            f"Some replicates gave no estimate or no interval: {worst}. They are counted in "
            "n_failed and left out of the other figures, which thus hold for the tests that do "
            "give an answer.",
            FailedReplicatesWarning,
        )
    if worst := _worst("n_infinite", n, estimates, intervals):
        warn(
            f"Some estimates or interval lengths were infinite: {worst}. They are counted in "
            "n_infinite and in the coverage, but the means are of the finite ones.",
            FitWarning,
        )
    if ruled := _ruled_by_one(n, estimates, intervals):
        warn(
            f"One replicate makes nearly all of the {ruled}. Its exact value may be infinite, and "
            "more replicates will not settle it. Coverage is not affected.",
            FitWarning,
        )
    lost = tried = 0
    badly_sampled = []
    for job, moments in totals.items():
        if isinstance(job.analysis, BootstrapAnalysis):
            lost += _troubles(moments)
            tried += int(moments.n[-1]) * job.analysis.n_resamples
        if isinstance(job.analysis, PosteriorAnalysis) and _troubles(moments) > _BADLY_SAMPLED * n:
            badly_sampled.append(
                f"{_troubles(moments):,} of {n:,} posteriors of "
                f"{_case(job.model, job.scheme, job.truth)} had "
                f"fewer than {job.analysis.fewest_draws:.0f} effective draws."
            )
    if lost:
        warn(
            f"{lost:,} of {tried:,} bootstrap resamples had no estimate. They are counted in "
            "n_failed_resamples, and each interval rests on the others.",
            FailedReplicatesWarning,
        )
    if badly_sampled:
        warn(
            f"{' '.join(badly_sampled[:3])} That adds noise to the estimates and shortens the "
            "intervals. Raise the model's n_draws, or give more informative priors.",
            PosteriorWarning,
        )


def _rows(
    job: Job, moments: Moments, n_replicates: int
) -> Iterator[tuple[tuple[str, ...], str, dict[str, Any]]]:
    analysis = job.analysis
    losses = analysis.loss_of
    for kind, name, k, first in analysis.places():
        target, truth = analysis.targets[k], analysis.truths[k]
        figures = [moments.at(first + j) for j in range(len(kind))]
        n_infinite = int(figures[0].n_infinite)
        row = {
            "truth_name": job.truth,
            "scheme": job.scheme,
            "model": job.model,
            "quantity": target.label,
            "n_failed": n_replicates - int(figures[0].n) - n_infinite,
            "n_infinite": n_infinite,
        }
        if kind == INTERVAL:
            lost = _troubles(moments) if isinstance(analysis, BootstrapAnalysis) else 0
            yield (
                kind,
                name,
                row | _interval(*figures) | {"method": name, "n_failed_resamples": lost},
            )
        elif name not in losses or suits(losses[name], target, truth):
            yield kind, name, row | _estimate(truth, name in losses, *figures) | {"estimator": name}


def _estimate(
    truth: float, is_bayes: bool, error: Moments, squared: Moments, loss: Moments, risk: Moments
) -> dict[str, Any]:
    row = {"truth": truth, "mean": truth + error.average}
    row |= {"bias": error.average, "bias_se": error.error}
    costs = {"mse": squared, "risk": loss} | ({"posterior_risk": risk} if is_bayes else {})
    for name, cost in costs.items():
        # The cost of a finite estimate can overflow, and must not then drop out of the mean.
        row[name] = math.inf if cost.n < error.n else cost.average
        row[f"{name}_se"] = math.nan if cost.n < error.n else cost.error
    # By the delta method, se(rmse) = se(mse) / (2 rmse). And var|e| = E e^2 - (E|e|)^2.
    rmse, mae = math.sqrt(row["mse"]), float(error.size) if error.n else math.nan
    spread = max(row["mse"] - mae * mae, 0) / (error.n - 1) if error.n > 1 else math.nan
    row |= {"rmse": rmse, "rmse_se": row["mse_se"] / (2 * rmse or 1)}
    row |= {"mae": mae, "mae_se": math.sqrt(spread)}
    if truth:
        row |= {
            "relative_bias": error.average / truth,
            "relative_bias_se": error.error / abs(truth),
        }
    finite = error.values[np.isfinite(error.values)]
    median = truth + np.median(finite) if len(finite) else math.nan
    return row | {"median": median, "errors": error.values}


def _interval(
    length: Moments, lower: Moments, upper: Moments, too_low: Moments, too_high: Moments
) -> dict[str, Any]:
    # By way of whole counts, so that a coverage of 19 in 20 is exactly 0.95.
    n = float(too_low.n) or math.nan
    low, high = (round(float(side.mean * side.n)) for side in (too_low, too_high))
    coverage = (n - low - high) / n
    return {
        "length": math.inf if length.n_infinite and not length.n else length.average,
        "length_se": length.error,
        "coverage": coverage,
        "coverage_se": math.sqrt(coverage * (1 - coverage) / n),
        "lower": lower.average,
        "upper": upper.average,
        "too_low": low / n,
        "too_high": high / n,
    }


def _troubles(moments: Moments) -> int:
    return round(float(moments.mean[-1] * moments.n[-1]))


def _worst(column: str, n: int, *frames: pd.DataFrame) -> str | None:
    rows = [frame.loc[frame[column].idxmax()] for frame in frames if frame[column].any()]
    if not rows:
        return None
    row = max(rows, key=lambda row: row[column])
    return f"at worst {row[column]:,} of {n:,}, for {_describe(row)}"


def _ruled_by_one(n: int, estimates: pd.DataFrame, intervals: pd.DataFrame) -> str | None:
    """Name a mean of positive terms whose error is nearly as large as itself."""
    figures = [(estimates, name) for name in ("mse", "risk", "posterior_risk")]
    for frame, name in [*figures, (intervals, "length")]:
        enough = n - frame["n_failed"] - frame["n_infinite"] >= _FEWEST_TO_JUDGE
        ruled = enough & (frame[f"{name}_se"] > 0.9 * frame[name])
        if ruled.any():
            return f"{name} for {_describe(frame[ruled].iloc[0])}"
    return None


def _describe(row: pd.Series) -> str:
    name = row["estimator" if "estimator" in row else "method"]
    case = _case(row["model"], row["scheme"], row.get("truth_name"))
    return f"{row['quantity']} by {name}, with {case}"


def _case(model: Any, scheme: Any, truth: Any) -> str:
    return f"model {model!r} under scheme {scheme!r}" + f" and truth {truth!r}" * (
        truth is not None
    )
