"""Prediction: bounds for failures that were not seen, and the density of new data."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from skcensor._numerics import find_root
from skcensor._typing import Array, Values
from skcensor._validation import check_count, check_level
from skcensor.bayes._summaries import resample
from skcensor.likelihoods._internal import Condition, Conditions, Distribution

if TYPE_CHECKING:
    from skcensor.bayes._posterior import Posterior

# Each row costs a few passes over all the draws.
_MAX_DEFAULT_ROWS = 500
_GUESS_DRAWS = 256
_COLUMNS = ["median", "lower", "upper"]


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
