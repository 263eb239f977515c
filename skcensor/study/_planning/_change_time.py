"""The best time at which to raise the stress."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from skcensor._advice import advise, argument
from skcensor._typing import Array, Seed, Values
from skcensor._validation import warn
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.likelihoods._internal import Condition, Structure
from skcensor.schemes._internal import PoolDesign
from skcensor.study._planning._apart import grids_of, parts_of, summed
from skcensor.study._planning._criterion import WHY_SINGULAR, Criterion
from skcensor.study._planning._exact import is_exact
from skcensor.study._planning._grid import horizon, named_times
from skcensor.study._planning._simulated import Simulation
from skcensor.study._truth import at_truth

# Relative differences of the criterion below this do not tell an optimum from a plateau.
_FLAT = 1e-7
# How many of the scan's dips are refined. Inspections and withdrawals can make several.
_DIPS = 3


@dataclass(frozen=True)
class OptimalChangeTime:
    """The result of `optimal_change_time`.

    Attributes
    ----------
    change_time : float
        The best time at which to raise the stress.
    value : float
        Its criterion: the smaller, the better.
    exact : bool
        False if `value` was simulated.

    Examples
    --------
    >>> from skcensor import StepStressModel
    >>> from skcensor.schemes import Complete
    >>> from skcensor.study import optimal_change_time
    >>> model, truth = StepStressModel("exponential", 1), {"scale": 1, "acceleration": 2}
    >>> best = optimal_change_time(model, truth, Complete(10))
    >>> round(best.value, 6), best.exact
    (0.16, True)
    """

    change_time: float
    value: float
    exact: bool


def optimal_change_time(
    model: Any,
    truth: Mapping[str, float],
    scheme: Any,
    *,
    criterion: Any = "D",
    n_replicates: int = 2000,
    random_state: Seed = 0,
) -> OptimalChangeTime:
    """Find the change time of a step-stress test that gives the most precise estimates.

    Parameters
    ----------
    model : StepStressModel or BurrXIIStepStress
        Its own `change_time` plays no part. It may have `stresses`, or stand inside another model.
    truth, scheme, n_replicates, random_state
        As for `expected_duration`. The tests of a `Separate` scheme share one change time.
    criterion : "D", "A" or a quantity, default "D"
        As for `optimal_removals`.

    Returns
    -------
    OptimalChangeTime
        With `change_time` and `value`.

    Raises
    ------
    EstimationError
        If no change time lets the test estimate all the free parameters.

    Warns
    -----
    FitWarning
        If the test does as well by raising the stress at once, or never.

    Examples
    --------
    >>> from skcensor import StepStressModel
    >>> from skcensor.schemes import Complete
    >>> from skcensor.study import optimal_change_time
    >>> model, truth = StepStressModel("exponential", 1), {"scale": 100, "acceleration": 3}
    >>> round(optimal_change_time(model, truth, Complete(20)).change_time, 2)
    69.31
    """
    simulation = Simulation.of(n_replicates, random_state)
    structure, values, design = at_truth(model, truth, scheme)
    if not structure.change_times:
        raise ValueError(
            "Only a step-stress test has a change time. Pass StepStressModel(family, "
            + argument("change_time")
            + f"), with any change time; got {model!r}."
        )
    if len(structure.change_times) > 1:
        raise ValueError(
            "The search is for a test with one change of stress. Compare plans with several by "
            + advise("text", "running plan on each", python="their expected_information")
            + "."
        )
    parts = parts_of(structure, design)
    exact = all(is_exact(pool) for pool, _, _ in parts)

    def log_value(time: float) -> float:
        changed = structure.with_change_times(time)
        information = summed(grids_of(changed, values, design), simulation)
        return float(Criterion(criterion, changed, values).log_value(information)[0])

    lives = [(pool, c) for pool, asked, _ in parts for c in structure.conditions(asked).each]
    times = np.unique(np.concatenate([_candidates(structure, values, *life) for life in lives]))
    times = times[times < max(horizon(pool) for pool, _, _ in parts)]
    scan = np.array([log_value(time) for time in times])
    usable = np.flatnonzero(scan < np.inf)
    if not len(usable):
        raise EstimationError("The information is singular at every change time: " + WHY_SINGULAR)
    found = [(scan[k], times[k]) for k in usable]
    padded = np.pad(scan, 1, constant_values=-np.inf)
    dips = np.flatnonzero((scan <= padded[:-2]) & (scan <= padded[2:]) & (scan < np.inf))
    for k in dips[np.argsort(scan[dips])][:_DIPS]:
        # Each side apart, because the criterion has a kink wherever the scheme acts.
        for low, high in (times[k - 1 : k + 1], times[k : k + 2]):
            result = minimize_scalar(
                lambda time: min(log_value(time), scan[usable].max()),
                bounds=(low, high),
                method="bounded",
                options={"xatol": (high - low) * (1e-5 if exact else 1e-2)},
            )
            found += [(result.fun, result.x)] if result.fun < scan[k] else []
    best, time = min(found)
    ends = {"at the very start": scan[usable[0]], "as late as possible": scan[usable[-1]]}
    if as_good := [when for when, value in ends.items() if value <= best + _FLAT]:
        warn(
            f"No change time does better than raising the stress {' or '.join(as_good)}, so "
            f"{time:g} is no true optimum. By this criterion the test needs only one stress.",
            FitWarning,
        )
    return OptimalChangeTime(float(time), float(np.exp(best)), exact)


def _candidates(
    structure: Structure, values: Values, design: PoolDesign, condition: Condition
) -> Array:
    """Return change times from before any failure is likely until the test must have ended."""
    # The life in the first step, as though the change never came.
    use = structure.with_change_times(1e150).distribution(values, condition)
    latest = horizon(design)
    with np.errstate(all="ignore"):
        last = min(max(float(use.cumulative_hazard(np.array(latest))), 1e-200), 20.0)
        first = 1e-3 * min(1 / design.n_units, last)
        # Even steps in the logit of the cumulative hazard close in on both ends.
        odds = np.exp(np.arange(np.log(first / last), 9.0, 0.4))
        times = np.append(use.inverse_cumulative_hazard(last * odds / (1 + odds)), latest / 2)
    times = np.unique(np.append(times, named_times(design)))
    return times[(times > 0) & (times <= latest)]
