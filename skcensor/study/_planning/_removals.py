"""The best removals for a progressive test."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from skcensor._advice import advise, argument, python_only
from skcensor._typing import Array, Seed
from skcensor._validation import is_number
from skcensor.exceptions import DataError, EstimationError
from skcensor.schemes import AdaptiveProgressiveTypeII, Joint, ProgressiveTypeII, Scheme, TypeI
from skcensor.schemes._internal import FailurePlan, read_count, read_sizes
from skcensor.study._planning._apart import one_pool
from skcensor.study._planning._criterion import WHY_SINGULAR, Criterion
from skcensor.study._planning._exact import Expectation, RemovalsAtFailures, fewest_running
from skcensor.study._planning._grid import Grid
from skcensor.study._planning._search import count_plans, search, try_all
from skcensor.study._planning._simulated import Simulation
from skcensor.study._truth import at_truth

# All plans are tried if they number no more than this, when each is exact and when it is simulated.
_MOST_PLANS, _MOST_SIMULATED_PLANS = 100_000, 500
_MOST_UNITS, _MOST_FAILURES = 2000, 300


@dataclass(frozen=True)
class OptimalRemovals:
    """The result of `optimal_removals`.

    Attributes
    ----------
    scheme : Scheme
        The best test, ready for `simulate`, `monte_carlo` or `fit`.
    removals : tuple of int
        Its removals.
    value : float
        Its criterion: the smaller, the better.
    duration : float
        Its expected duration.
    exact : bool
        False if `value` and `duration` were simulated.
    exhaustive : bool
        Whether every plan was tried.

    Examples
    --------
    >>> from skcensor.study import optimal_removals
    >>> best = optimal_removals("exponential", {"scale": 10}, n_units=5, n_failures=2)
    >>> best.removals, round(best.value, 6), round(best.duration, 6), best.exhaustive
    ((0, 3), 50.0, 4.5, True)
    """

    scheme: Scheme
    removals: tuple[int, ...]
    value: float
    duration: float
    exact: bool
    exhaustive: bool


def optimal_removals(
    model: Any,
    truth: Mapping[str, float],
    n_units: int | Mapping[Any, int],
    n_failures: int,
    *,
    criterion: Any = "D",
    threshold: float | None = None,
    stop_time: float | None = None,
    max_duration: float | None = None,
    labelled: float = 1.0,
    n_replicates: int = 2000,
    random_state: Seed = 0,
) -> OptimalRemovals:
    """Find the removals of a progressive Type-II test that give the most precise estimates.

    Every plan is tried if there are up to 100,000, and otherwise a local search is made. Of equally
    good plans, the shortest wins.

    Parameters
    ----------
    model, truth
        As for `expected_duration`.
    n_units : int or dict
        The units on test. For a joint model, those of each group, by its label.
    n_failures : int
        The failure at which the test stops.
    criterion : "D", "A" or a quantity, default "D"
        What to minimise: the determinant or the trace of the inverse information, or the
        asymptotic variance of a quantity. For several quantities, the sum of their variances.
    threshold : float, optional
        Plan an adaptive test, from which nobody leaves between this time and the stop.
    stop_time : float, optional
        Plan a hybrid test, which ends at this time if its last failure has not come.
    max_duration : float, optional
        The longest expected duration to accept.
    labelled : float, default 1.0
        For a mixture, the chance that a failure's component is recorded.
    n_replicates : int, default 2000
        The tests to simulate of each plan. Only a joint test with a threshold needs them.
    random_state : int, Generator or RandomState, default 0

    Returns
    -------
    OptimalRemovals
        With `scheme`, `value` and `duration`.

    Raises
    ------
    DataError
        If no plan is as short as `max_duration`.
    EstimationError
        If no plan can estimate all the free parameters.

    Examples
    --------
    >>> from skcensor.quantities import Quantile
    >>> from skcensor.study import optimal_removals
    >>> truth = {"shape": 2, "scale": 100}
    >>> optimal_removals("weibull", truth, 15, 5, criterion=Quantile(0.9)).scheme
    ProgressiveTypeII(removals='10, 0*4')
    """
    simulation, cap = Simulation.of(n_replicates, random_state), _read_cap(max_duration)
    sizes = read_sizes(n_units) if hasattr(n_units, "items") else None
    n_failures = read_count(n_failures, "n_failures")
    total = sum(sizes.values()) if sizes else read_count(n_units, "n_units")
    _check_size(total, n_failures)
    spare, scheme_of = total - n_failures, partial(_scheme, threshold, stop_time, sizes)
    # With all removals last, most units are at risk throughout, so no test is shorter.
    shortest = np.append(np.zeros(n_failures - 1, np.int32), np.int32(spare))
    structure, values, whole = at_truth(model, truth, scheme_of(shortest), labelled=labelled)
    design = one_pool(whole)
    measure, grid = Criterion(criterion, structure, values), Grid(structure, values, design)
    exact = sizes is None or design.threshold == np.inf
    expect = RemovalsAtFailures(grid) if exact else partial(_simulate, grid, simulation)

    def score(plans: Array) -> tuple[Array, Array]:
        information, duration = expect(plans)
        return measure.log_value(information), duration

    # The slack lets a cap that was copied from an expected duration admit that plan.
    limit, least = cap + 1e-9 * abs(cap), expect(shortest[None]).duration[0]
    if least > limit:
        raise DataError(
            "No plan is expected to end by "
            + advise("max_duration", cap, python=f"max_duration={cap:g}")
            + ". The shortest expected duration "
            f"is {least:.6g}, with all removals at the last failure. Allow that long, put more "
            "units on test, or wait for fewer failures."
        )
    exhaustive = count_plans(spare, n_failures) <= (_MOST_PLANS if exact else _MOST_SIMULATED_PLANS)
    if exhaustive:
        best = try_all(score, spare, n_failures, limit)
    else:
        # A neighbourhood costs about this many steps of the recursion, so large tests try fewer.
        cost = total * n_failures * min(n_failures, spare)
        breadth = int(np.clip(2e7 / cost, 2, 48)) if exact else 1
        best = search(score, spare, n_failures, limit, breadth, n_pairs=2000 if exact else 50)
    log_value, duration = (float(x[0]) for x in score(best[None]))
    if log_value == np.inf:
        raise EstimationError("The information is singular under every plan: " + WHY_SINGULAR)
    removals, value = tuple(best.tolist()), float(np.exp(log_value))
    return OptimalRemovals(scheme_of(best), removals, value, duration, exact, exhaustive)


def _scheme(
    threshold: float | None,
    stop_time: float | None,
    sizes: Mapping[Any, int] | None,
    removals: Array,
) -> Scheme:
    plan = removals.tolist()
    scheme: Scheme = (
        ProgressiveTypeII(plan) if threshold is None else AdaptiveProgressiveTypeII(plan, threshold)
    )
    if stop_time is not None:
        scheme |= TypeI(stop_time)
    return scheme if sizes is None else Joint(scheme, sizes)


def _simulate(grid: Grid, simulation: Simulation, removals: Array) -> Expectation:
    plans = [FailurePlan(row[:-1].astype(float), grid.design.threshold) for row in removals]
    means = np.array([simulation.average(grid, replace(grid.design, plan=p))[0] for p in plans])
    has_mean = grid.tail_index(fewest_running(grid, removals)) > 1
    return Expectation(means[:, :-1], np.where(has_mean, means[:, -1], np.inf))


def _read_cap(value: Any) -> float:
    if value is None:
        return np.inf
    if not is_number(value) or not float(value) > 0:
        raise DataError(
            argument("max_duration") + f" must be a positive number or None; got {value!r}."
        )
    return float(value)


def _check_size(n_units: int, n_failures: int) -> None:
    if n_failures > n_units:
        raise DataError(
            argument("n_failures")
            + f" is {n_failures}, but only {n_units} units are on test."
            + python_only(
                " The number of units comes first: "
                "optimal_removals(model, truth, n_units, n_failures)."
            )
        )
    if n_units > _MOST_UNITS or n_failures > _MOST_FAILURES:
        raise DataError(
            f"optimal_removals takes up to {_MOST_UNITS:,} units and {_MOST_FAILURES} failures; "
            f"got {n_units:,} and {n_failures:,}. Plan a smaller test with that share of failures, "
            "scale it up, and check it with expected_information."
        )
