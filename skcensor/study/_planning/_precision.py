"""How precisely a test will estimate a quantity, and how many units a wanted precision takes."""

import bisect
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from skcensor._advice import argument
from skcensor._typing import Array, Seed, Values
from skcensor._validation import is_number, warn
from skcensor.exceptions import DataError, EstimationError, FitWarning
from skcensor.inference._internal import linearize
from skcensor.likelihoods._internal import Structure
from skcensor.quantities._internal import resolve
from skcensor.schemes._internal import (
    AtFailure,
    BinomialPlan,
    Design,
    Either,
    FailurePlan,
    PoolDesign,
    SeparateDesign,
    TimePlan,
)
from skcensor.study._planning._apart import grids_of, summed
from skcensor.study._planning._criterion import WHY_SINGULAR, check_free, decompose, variances
from skcensor.study._planning._demonstration import MOST_UNITS, read_share
from skcensor.study._planning._exact import is_exact
from skcensor.study._planning._simulated import Simulation
from skcensor.study._truth import at_truth

# With fewer expected failures for each free parameter, real intervals are plainly wider.
_FEW_FAILURES = 10
# By this size the information per unit has settled, and the recursions are still quick.
_SETTLED = 400


def expected_precision(
    model: Any,
    truth: Mapping[str, float],
    scheme: Any,
    quantities: Any = "B10",
    *,
    level: float = 0.95,
    labelled: float = 1.0,
    n_replicates: int = 10_000,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """Return the large-sample standard error and confidence limits that a test should give.

    Parameters
    ----------
    model, truth, scheme, labelled, n_replicates, random_state
        As for `expected_information`.
    quantities : str, Quantity or list of them, default "B10"
        As for `conf_int`. They are at normal use unless they say otherwise.
    level : float, default 0.95

    Returns
    -------
    DataFrame
        A row for each quantity: its true `value`, its `std_error`, and the `lower` and `upper`
        limits of a test whose estimates equal the truth. ``attrs["expected_failures"]`` is the mean
        number of failures, and ``attrs["exact"]`` is False if the information was simulated.

    Raises
    ------
    EstimationError
        If the test cannot estimate all the free parameters.

    Warns
    -----
    FitWarning
        If so few failures are expected that the figures are too hopeful.

    Examples
    --------
    >>> from skcensor.schemes import TypeI
    >>> from skcensor.study import expected_precision
    >>> expected_precision("weibull", {"shape": 2, "scale": 1000}, TypeI(800, 60)).round()
         value  std_error  lower  upper
    B10  325.0       56.0  232.0  454.0
    """
    simulation = Simulation.of(n_replicates, random_state)
    test = at_truth(model, truth, scheme, labelled=labelled)
    precision = _Precision(*test, quantities, level, simulation)
    precision.doubt(precision.n_units)
    columns = [precision.value, precision.std_error, *precision.limits(precision.n_units)]
    labels = pd.Index([target.label for target in precision.targets], dtype=object)
    frame = pd.DataFrame(np.transpose(columns), labels, ["value", "std_error", "lower", "upper"])
    frame.attrs.update(expected_failures=precision.failures, exact=precision.exact)
    return frame


def required_units(
    model: Any,
    truth: Mapping[str, float],
    scheme: Any,
    quantity: Any = "B10",
    *,
    ratio: float = 2.0,
    level: float = 0.95,
    labelled: float = 1.0,
    n_replicates: int = 2000,
    random_state: Seed = 0,
) -> int:
    """Return the units in all that make an interval's upper limit about `ratio` times its lower.

    Parameters
    ----------
    model, truth, labelled, n_replicates, random_state
        As for `expected_information`.
    scheme : Scheme
        A test of any size. Its units, removals and failures to wait for are scaled in proportion,
        and its times stay as they are.
    quantity : str, Quantity or list of them, default "B10"
        Of several, the one that needs most units decides.
    ratio : float, default 2
    level : float, default 0.95
        Of the two-sided interval.

    Returns
    -------
    int
        A large-sample figure. About half of all such tests give a wider interval.

    Raises
    ------
    EstimationError
        If the test cannot estimate all the free parameters.

    Warns
    -----
    FitWarning
        If so few failures are expected that the figure is too hopeful.

    Examples
    --------
    >>> from skcensor.schemes import TypeI
    >>> from skcensor.study import required_units
    >>> required_units("weibull", {"shape": 2, "scale": 1000}, TypeI(800, 60), "B10", ratio=1.5)
    165
    """
    if not is_number(ratio) or not 1 < ratio < math.inf:
        raise DataError(
            argument("ratio") + " is the upper limit over the lower, so it must be a number above "
            f"1, such as 2; got {ratio!r}."
        )
    simulation = Simulation.of(n_replicates, random_state)
    structure, values, design = at_truth(model, truth, scheme, labelled=labelled)
    precision = _Precision(structure, values, design, quantity, level, simulation)
    # Where failures drive the scheme, the information is not quite in proportion to its size.
    if (times := min(precision.units_for(ratio), _SETTLED) // design.n_units) > 1:
        larger = _enlarged(design, times)
        precision = _Precision(structure, values, larger, quantity, level, simulation)
    precision.doubt(n_units := precision.units_for(ratio))
    return n_units


class _Precision:
    """The limits that a test gives, at its own size or any other.

    With g the gradient of a quantity on its link scale, mostly the log, and I the information of m
    units, n units give the limits link(value) -+ z sqrt(g' I^-1 g m / n) on that scale (Meeker and
    Escobar, 1998, chapter 10).
    """

    def __init__(
        self,
        structure: Structure,
        values: Values,
        design: Design,
        quantities: Any,
        level: float,
        simulation: Simulation,
    ) -> None:
        z = ndtri((1 + read_share(level, "level")) / 2)
        self.targets = resolve(quantities, structure)
        if not self.targets:
            raise ValueError("Name at least one quantity, such as 'B10'.")
        check_free(structure)
        u, grids = structure.space.coordinates(values), grids_of(structure, values, design)
        information = decompose(summed(grids, simulation), structure.step_sizes(u))
        if information[-1][0]:
            raise EstimationError("The information is singular: " + WHY_SINGULAR)
        (self.centre,), (gradient,) = linearize(structure, u[None], self.targets)
        for target, x, row in zip(self.targets, self.centre, gradient, strict=True):
            if not np.isfinite([x, *row]).all():
                raise DataError(
                    f"{target.label} has no standard error: at these parameter values it is "
                    "infinite, or at an end of its range. Choose another quantity."
                )
        spread = np.sqrt(variances(gradient, information)[0])
        slopes = [t.link.log_slope(x) for t, x in zip(self.targets, self.centre, strict=True)]
        self.value, self.std_error = self._natural(self.centre), spread * np.exp(slopes)
        self.reach, self.n_units, self.n_free = z * spread, design.n_units, len(u)
        self.exact = all(is_exact(grid.design) for grid, _ in grids)
        counting = [(grid.counting_failures(), alone) for grid, alone in grids]
        self.failures = float(summed(counting, simulation)[0])

    def limits(self, n_units: int) -> tuple[Array, Array]:
        reach = self.reach * math.sqrt(self.n_units / n_units)
        return self._natural(self.centre - reach), self._natural(self.centre + reach)

    def units_for(self, ratio: float) -> int:
        def falls_short(n_units: int) -> Array:
            # The limits of a negative quantity, such as a coefficient, count by their sizes.
            near, far = np.sort(np.sign(self.value) * self.limits(n_units), axis=0)
            return (near <= 0) | (far > ratio * near)

        if (short := falls_short(MOST_UNITS)).any():
            raise DataError(
                f"No number of units gives {self.targets[short.argmax()].label} limits in a ratio "
                f"of {ratio:.12g}: it is 0, or the test tells next to nothing about it. Test for "
                "longer, or choose another quantity."
            )
        return bisect.bisect_left(range(MOST_UNITS), True, 1, key=lambda n: not any(falls_short(n)))

    def doubt(self, n_units: int) -> None:
        """Warn if a test of this size is too small for the large-sample theory."""
        if (
            failures := self.failures * n_units / self.n_units
        ) < _FEW_FAILURES * self.n_free - 1e-6:
            warn(
                f"{n_units:,} units are expected to give only {failures:.3g} failures, so this "
                "large-sample figure is too hopeful: real intervals will mostly be wider. Check "
                f"it by simulation, or plan for at least {_FEW_FAILURES * self.n_free} failures.",
                FitWarning,
            )

    def _natural(self, linked: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.array(
                [t.link.from_line(x) for t, x in zip(self.targets, linked, strict=True)]
            )


def _enlarged(design: Any, times: int) -> Any:
    """Return a design, or a piece of one, with so many times the units, removals and failures."""
    match design:
        case AtFailure(number):
            return AtFailure(number * times)
        case Either(a, b, last):
            return Either(_enlarged(a, times), _enlarged(b, times), last)
        case TimePlan():
            return replace(design, removals=design.removals * times)
        case FailurePlan():
            return replace(design, removals=np.kron(design.removals, [0] * (times - 1) + [times]))
        case BinomialPlan(n_failures, chance, threshold):
            return BinomialPlan(n_failures * times, 1 - (1 - chance) ** (1 / times), threshold)
        case SeparateDesign():
            return replace(design, parts={k: _enlarged(x, times) for k, x in design.parts.items()})
        case PoolDesign(n_units=n_units, stop=stop, plan=plan, sizes=sizes):
            sizes = sizes and {group: n * times for group, n in sizes.items()}
            stop, plan = _enlarged(stop, times), _enlarged(plan, times)
            return replace(design, n_units=n_units * times, stop=stop, plan=plan, sizes=sizes)
    return design
