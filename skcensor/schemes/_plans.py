"""Withdrawal plans: who leaves before the stop.

No plan holds the last removal of the literature, R_m. That is the stop, at which all leave.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from skcensor._typing import Array


@dataclass(frozen=True, eq=False)
class FailurePlan:
    """`removals[i]` survivors leave at failure i + 1, if it comes by `threshold`."""

    removals: Array
    threshold: float = np.inf


@dataclass(frozen=True)
class BinomialPlan:
    """At each failure before number `n_failures`, each spare unit leaves with `probability`.

    Nobody leaves at a failure that comes after `threshold`.
    """

    n_failures: int
    probability: float
    threshold: float = np.inf

    def draw(self, n_units: int, size: int, rng: np.random.Generator) -> Array:
        """Return removals of shape (size, n_failures - 1)."""
        # Each spare unit leaves at a geometric step, so the binomials in turn are one multinomial.
        chances = self.probability * (1 - self.probability) ** np.arange(self.n_failures)
        return rng.multinomial(n_units - self.n_failures, chances, size)[:, :-1].astype(float)


@dataclass(frozen=True, eq=False)
class TimePlan:
    """`removals[j]` survivors leave at `times[j]`, or as many as remain. The last removal is 0.

    If `inspected`, failures are only counted, at those same times.
    """

    times: Array
    removals: Array
    inspected: bool = False


Plan: TypeAlias = FailurePlan | BinomialPlan | TimePlan
