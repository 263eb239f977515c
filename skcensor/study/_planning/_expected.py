"""How long a planned test will take, and how much it will tell."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Seed
from skcensor._validation import warn
from skcensor.exceptions import FitWarning
from skcensor.quantities._internal import resolve
from skcensor.study._planning._apart import grids_of
from skcensor.study._planning._criterion import WHY_SINGULAR, check_free, decompose, gradients
from skcensor.study._planning._exact import expect, fewest_running, is_exact
from skcensor.study._planning._simulated import Simulation
from skcensor.study._truth import at_truth


class ExpectedDuration(float):
    """The result of `expected_duration`: a float that says how it was found.

    Attributes
    ----------
    std_error : float
        The Monte Carlo error. It is 0 for an exact value, and infinite for a simulated duration
        that has no variance.
    exact : bool
        False if the value was simulated.

    Examples
    --------
    >>> from skcensor.schemes import Complete
    >>> from skcensor.study import expected_duration
    >>> duration = expected_duration("exponential", {"scale": 10}, Complete(2))
    >>> round(duration, 6), duration.std_error, duration.exact
    (15.0, 0.0, True)
    """

    std_error: float
    exact: bool

    def __new__(cls, value: float, std_error: float = 0.0, exact: bool = True) -> ExpectedDuration:
        duration = super().__new__(cls, value)
        duration.std_error, duration.exact = float(std_error), exact
        return duration


def expected_duration(
    model: Any,
    truth: Mapping[str, float],
    scheme: Any,
    *,
    n_replicates: int = 10_000,
    random_state: Seed = 0,
) -> ExpectedDuration:
    """Return the mean time at which a test ends: at its stop, or when no unit is left.

    The tests of a `Separate` scheme start together, and end with the last of them.

    Parameters
    ----------
    model : estimator, Family or str
        It need not be fitted. A family stands for the model of one population.
    truth : dict
        The values of the parameters to plan for.
    scheme : Scheme
        The test, with its number of units.
    n_replicates : int, default 10000
        The tests to simulate, where there is no exact answer.
    random_state : int, Generator or RandomState, default 0

    Returns
    -------
    ExpectedDuration
        A float with `std_error` and `exact`. It is infinite where the lifetimes have so heavy a
        tail that the mean does not exist.

    Examples
    --------
    >>> from skcensor.schemes import ProgressiveTypeII
    >>> from skcensor.study import expected_duration
    >>> round(expected_duration("exponential", {"scale": 100}, ProgressiveTypeII([5, 0, 2])), 2)
    68.33
    >>> expected_duration("loglogistic", {"shape": 1, "scale": 1}, ProgressiveTypeII([5, 0, 0]))
    inf
    """
    simulation = Simulation.of(n_replicates, random_state)
    test = at_truth(model, truth, scheme)
    grids = [grid for grid, _ in grids_of(*test, informed=False)]
    if len(grids) == 1 and is_exact(grids[0].design):
        return ExpectedDuration(expect(grids[0]).duration[0])
    index = min(grid.tail_index(fewest_running(grid))[0] for grid in grids)
    if index <= 1:
        return ExpectedDuration(np.inf)
    mean, error = simulation.duration(*test)
    if index <= 2:
        warn(
            "The duration has so heavy a tail that its variance is infinite, and the simulated "
            "mean is likely to be too low. Give the test a time limit: "
            + advise("stop_time", python="scheme | TypeI(stop_time)")
            + ".",
            FitWarning,
        )
    return ExpectedDuration(mean, error if index > 2 else np.inf, exact=False)


def expected_information(
    model: Any,
    truth: Mapping[str, float],
    scheme: Any,
    *,
    labelled: float = 1.0,
    n_replicates: int = 10_000,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """Return the Fisher information of a test. Its inverse is the asymptotic covariance.

    Parameters
    ----------
    model, truth, scheme, n_replicates, random_state
        As for `expected_duration`.
    labelled : float, default 1.0
        For a mixture, the chance that a failure's component is recorded.

    Returns
    -------
    DataFrame
        With a row and a column for each free parameter. ``attrs["exact"]`` is False if it was
        simulated, and ``attrs["std_error"][column][row]`` is the Monte Carlo error of an entry.

    Warns
    -----
    FitWarning
        If the information is singular, so that the test cannot estimate every parameter.

    Examples
    --------
    >>> from skcensor.schemes import TypeII
    >>> from skcensor.study import expected_information
    >>> expected_information("weibull", {"shape": 2, "scale": 1}, TypeII(10, n_units=20)).round(2)
           shape  scale
    shape   3.76    5.1
    scale   5.10   40.0
    """
    simulation = Simulation.of(n_replicates, random_state)
    structure, values, design = at_truth(model, truth, scheme, labelled=labelled)
    check_free(structure)
    grids, p = grids_of(structure, values, design), len(structure.space)
    jacobian = gradients(structure, values, resolve(None, structure))
    basis = np.linalg.inv(jacobian)
    exact = all(is_exact(grid.design) for grid, _ in grids)
    matrix, error = np.zeros((2, p, p))
    for grid, part in grids:
        if is_exact(grid.design):
            matrix += basis.T @ expect(grid).information.reshape(p, p) @ basis
        else:
            mean, spread = (x[:-1].reshape(p, p) for x in simulation.average(grid, part, basis))
            # The tests meet the same random numbers, so their errors may all go one way.
            matrix, error = matrix + mean, error + spread
    units = structure.step_sizes(structure.space.coordinates(values))
    if decompose(jacobian.T @ matrix @ jacobian, units)[-1][0]:
        warn("The information is singular, and has no inverse: " + WHY_SINGULAR, FitWarning)
    names = pd.Index(structure.space.names, dtype=object)
    frame = pd.DataFrame((matrix + matrix.T) / 2, names, names)
    # Plain dicts, because pandas compares attrs in concat, and writes them to Parquet as JSON.
    frame.attrs.update(exact=exact, std_error=pd.DataFrame(error, names, names).to_dict())
    return frame
