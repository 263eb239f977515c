"""Prediction: bounds for failures that were not seen, and the density of new data."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from skcensor._numerics import find_root
from skcensor._typing import Array, Values
from skcensor._validation import check_count, check_level, warn
from skcensor.bayes._summaries import resample
from skcensor.exceptions import DataError, EstimationError, PosteriorWarning
from skcensor.likelihoods._internal import (
    NEEDS_JOINT_MODEL,
    Condition,
    Conditions,
    Distribution,
    Structure,
)
from skcensor.quantities._internal import conditions_of
from skcensor.schemes._internal import Design, PoolDesign, SeparateDesign, failure_times

if TYPE_CHECKING:
    from skcensor.bayes._posterior import Posterior

# Each row costs a few passes over all the draws.
_MAX_DEFAULT_ROWS = 500
_GUESS_DRAWS = 256
_COLUMNS = ["median", "lower", "upper"]
# Future tests are simulated until they hold this many lifetimes, but within these numbers of tests.
_LIFETIMES, _FEWEST_TESTS, _MOST_TESTS = 4_000_000, 10_000, 100_000
_MOST_UNITS, _AT_ONCE = 5000, 2**19


def predict_withdrawn(
    posterior: Posterior, table: pd.DataFrame, orders: Any = None, level: float = 0.95
) -> pd.DataFrame:
    """Predict the k-th failure among the units withdrawn at each time, had they stayed on test."""
    structure, level = posterior._structure, check_level(level)
    batches: list[tuple[float, Condition, int]] = []
    for condition, rows in structure.survivors(structure.sample_of(table)):
        left = rows.withdrawn[0] > 0
        times, position = np.unique(rows.time[0, left], return_inverse=True)
        sizes = np.bincount(position, rows.withdrawn[0, left])
        batches += [(float(t), condition, int(size)) for t, size in zip(times, sizes, strict=True)]
    batches.sort(key=lambda batch: batch[0])
    wanted = _orders(orders, [size for *_, size in batches], "were withdrawn at one time")
    keys, bounds = [], [np.empty((0, 3))]
    for (time, condition, size), ks in zip(batches, wanted, strict=True):
        keys += [(time, condition.group, *dict(condition.at or ()).values(), k) for k in ks]
        bounds += [_bounds(posterior, condition, time, size, k, level)[None] for k in ks]
    covariates = dict(batches[0][1].at or ()) if batches else {}
    index = pd.DataFrame(keys, columns=["time", "group", *covariates, "order"], dtype=object)
    index = index.astype({"time": float, "order": int})
    if index["group"].isna().all():
        index = index.drop(columns="group")
    return pd.DataFrame(np.concatenate(bounds), pd.MultiIndex.from_frame(index), _COLUMNS)


def predict_future(
    posterior: Posterior, n_units: int, orders: Any, level: float, asked: Conditions
) -> pd.DataFrame:
    """Predict the k-th failure among new units, under each of the conditions."""
    n_units, level = check_count(n_units, "n_units"), check_level(level)
    (ks,) = _orders(orders, [n_units], "are in the sample")
    index = pd.Index(ks, name="order")
    bounds = [_bounds(posterior, c, None, n_units, k, level) for c in asked.each for k in ks]
    if asked.columns is not None:
        index = pd.MultiIndex.from_product([asked.columns, index])
    return pd.DataFrame(bounds, index, _COLUMNS)


def predict_test(
    posterior: Posterior,
    design: Design,
    orders: Any,
    level: float,
    asked: Condition,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Predict the k-th failure that a future test sees. A failure that it misses is at infinity."""
    level = check_level(level)
    tests, names = _tests_of(posterior._structure, design, asked)
    wanted = _orders(orders, [pool.max_failures for pool, _ in tests.values()], "can fail on test")
    frames = {
        key: pd.DataFrame(
            _simulated_bounds(posterior, *test, ks, level, rng),
            pd.Index(ks, name="order"),
            [*_COLUMNS, "chance_seen"],
        )
        for (key, test), ks in zip(tests.items(), wanted, strict=True)
        if ks
    }
    return pd.concat(frames, names=names) if names else frames[None]


def _tests_of(
    structure: Structure, design: Design, asked: Condition
) -> tuple[dict[Hashable, tuple[PoolDesign, list[Condition]]], list[Any]]:
    """Return each test with the lifetime of each of its groups, and the names of their keys."""
    if isinstance(design, PoolDesign) and design.sizes is None:
        each, columns = conditions_of(structure, asked)
        keys, names = ([None], []) if columns is None else (list(columns), list(columns.names))
        return {key: (design, [one]) for key, one in zip(keys, each, strict=True)}, names

    def condition(group: Hashable, at: dict[str, Any]) -> Condition:
        given = {} if asked.at is None else asked.at
        if group is not None and not structure.groups:
            raise DataError(NEEDS_JOINT_MODEL)
        is_clear = isinstance(given, Mapping) and not given.keys() & at.keys()
        if is_clear and (group is None or asked.group is None):
            own = replace(asked, group=asked.group if group is None else group)
            each, _ = conditions_of(structure, replace(own, at={**given, **at} or None))
            if len(each) == 1:
                return each[0]
        raise DataError(
            "This scheme gives its units their group or covariates. With group, and with at as a "
            "dict, give one value for each that it leaves open, and no others."
        )

    parts, by = (
        (design.pools, design.by) if isinstance(design, SeparateDesign) else ({None: design}, ())
    )
    tests = {}
    for key, pool in parts.items():
        values: Any = key if len(by) > 1 else [key] * len(by)
        at = dict(zip(by, values, strict=True))
        groups = pool.sizes or [at.pop("group", None)]
        tests[key] = pool, [condition(group, at) for group in groups]
    return tests, list(by)


def _simulated_bounds(
    posterior: Posterior,
    design: PoolDesign,
    conditions: list[Condition],
    ks: list[int],
    level: float,
    rng: np.random.Generator,
) -> Array:
    """Return the median, the limits and the chance of being seen, of each k-th failure.

    P(T_k <= y | data) = E[P(T_k <= y | parameters)] over the posterior, the posterior
    predictive distribution. So each simulated test takes its lifetimes from one posterior draw.
    """
    if design.n_units > _MOST_UNITS:
        raise DataError(
            f"A future test is run unit by unit, with up to {_MOST_UNITS:,}; this one has "
            f"{design.n_units:,}. Until its first withdrawal, its failures are those of "
            f"predict_future({design.n_units}, orders=[1, 2, ...]), which has no such limit."
        )
    sizes = list(design.sizes.values()) if design.sizes else [design.n_units]
    n_tests = int(np.clip(_LIFETIMES // design.n_units, _FEWEST_TESTS, _MOST_TESTS))
    if n_tests * (1 - level) < 50:
        warn(
            f"{n_tests:,} simulated tests leave fewer than 50 outside bounds of level {level:g}, "
            "so those are rough. Ask for a lower level.",
            PosteriorWarning,
        )
    weights = np.ones(posterior._size) if posterior.weights is None else posterior.weights
    labels, seen = np.repeat(np.arange(len(sizes)), sizes), []
    for draws in np.array_split(resample(weights, n_tests), -(-n_tests * len(labels) // _AT_ONCE)):
        values = {name: x[draws, None] for name, x in posterior._values.items()}
        lives = [posterior._structure.distribution(values, one) for one in conditions]
        with np.errstate(all="ignore"):
            lifetimes = np.hstack(
                [
                    life.inverse_cumulative_hazard(rng.standard_exponential((len(draws), size)))
                    for life, size in zip(lives, sizes, strict=True)
                ]
            )
        if np.isnan(lifetimes).any():
            raise EstimationError(
                "The family gives no lifetime at some posterior draws, so the test cannot be "
                "simulated. Give priors that keep the parameters from extreme values."
            )
        seen.append(failure_times(design, lifetimes, labels, rng)[:, np.subtract(ks, 1)])
    times, probabilities = np.vstack(seen), [0.5, (1 - level) / 2, (1 + level) / 2]
    bounds = np.quantile(times, probabilities, axis=0, method="inverted_cdf")
    return np.column_stack([*bounds, (times < np.inf).mean(axis=0)])


def _orders(orders: Any, sizes: list[int], where: str) -> list[list[int]]:
    """Return the orders to predict in each set of units."""
    if orders is None:
        if sum(sizes) > _MAX_DEFAULT_ROWS:
            raise ValueError(
                f"There are {sum(sizes):,} failures to predict, and at most {_MAX_DEFAULT_ROWS} "
                "are given by default. Choose some, as in orders=[1, 2, 10]."
            )
        return [list(range(1, size + 1)) for size in sizes]
    ks = [check_count(k, "Each of orders") for k in (orders if np.ndim(orders) else [orders])]
    if not ks:
        raise ValueError("orders is empty. Leave it out to predict every failure.")
    if sizes and max(ks) > max(sizes):
        raise ValueError(f"orders has {max(ks)}, but no more than {max(sizes)} units {where}.")
    return [[k for k in ks if k <= size] for size in sizes]


def _bounds(
    posterior: Posterior, condition: Condition, age: float | None, size: int, k: int, level: float
) -> Array:
    """Return the median and limits of the k-th failure among `size` units alive at `age`."""

    # Each unit fails by y with chance p = 1 - S(y) / S(age), so P(T_k <= y) = I_p(k, size - k + 1),
    # the incomplete beta function. The bounds are quantiles of its posterior mean.
    def life(values: Values) -> Distribution:
        return posterior._structure.distribution(values, condition)

    def chance_by(time: Array) -> Callable[[Values], Array]:
        def chance(values: Values) -> Array:
            log_surviving = life(values).logsf(time) + spent(values)
            return special.betainc(k, size - k + 1, -np.expm1(np.minimum(log_surviving, 0)))

        return chance

    def spent(values: Values) -> Array | float:
        return 0.0 if age is None else life(values).cumulative_hazard(np.asarray(age))

    # Solve on the log of the remaining life, where the probit of the chance is nearly straight.
    on_line = age is None and not posterior._structure.family.positive
    origin = age or 0.0

    def time_at(x: Array) -> Array:
        return x if on_line else origin + np.exp(x)

    probabilities = np.array([0.5, (1 - level) / 2, (1 + level) / 2])
    with np.errstate(all="ignore"):
        # A small simulation, with evenly spread ranks, puts the search close to the answer.
        weights = np.ones(posterior._size) if posterior.weights is None else posterior.weights
        few = {name: x[resample(weights, _GUESS_DRAWS)] for name, x in posterior._values.items()}
        ranks = (np.arange(1, _GUESS_DRAWS + 1) * (np.sqrt(5) - 1) / 2) % 1
        hazard = spent(few) - np.log(special.betaincinv(size - k + 1, k, ranks))
        times = life(few).inverse_cumulative_hazard(hazard)
        x = times if on_line else np.log(times - origin)
        x = x[np.isfinite(x)] if np.isfinite(x).any() else np.zeros(1)
        guess, step = np.quantile(x, probabilities), np.ptp(np.quantile(x, [0.16, 0.84])) / 2

        def excess(x: Array) -> Array:
            reached = np.clip(posterior._mean(chance_by(time_at(x))), 0, 1)
            return special.ndtri(reached) - special.ndtri(probabilities)

        return time_at(find_root(excess, guess, step or 1.0, reach=1e9, tolerance=1e-3))
