"""Increasing maps between a range and the whole line."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit

from skcensor._numerics.jets import expit
from skcensor._typing import Array


@dataclass(frozen=True)
class Link:
    """The identity, log or logit, whichever takes (lower, upper) onto the whole line."""

    lower: float = -math.inf
    upper: float = math.inf

    def to_line(self, x: Array) -> Array:
        if self.upper == math.inf:
            return x if self.lower == -math.inf else np.log(x - self.lower)
        if self.lower == -math.inf:
            return -np.log(self.upper - x)
        return np.log(x - self.lower) - np.log(self.upper - x)

    def from_line(self, u: Array) -> Array:
        if self.upper == math.inf:
            if self.lower == -math.inf:
                return u
            return self.lower + np.exp(u) if self.lower else np.exp(u)
        if self.lower == -math.inf:
            return self.upper - np.exp(-u)
        return self.lower + (self.upper - self.lower) * expit(u)

    def log_slope(self, u: Array) -> Array:
        """Return the log of the derivative of `from_line`."""
        if self.upper == math.inf:
            return np.zeros_like(u) if self.lower == -math.inf else u
        if self.lower == -math.inf:
            return -u
        return math.log(self.upper - self.lower) + log_expit(u) + log_expit(-u)
