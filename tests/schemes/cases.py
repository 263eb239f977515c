"""Schemes and shorthand that the tests of this package share."""

import numpy as np

from skcensor import schemes as s
from skcensor.schemes._design import compile_scheme
from skcensor.schemes._simulate import simulate_rows
from tests.schemes.catalogue import example_schemes

N_UNITS = 12
SIZES = {"A": 4, "B": 8}


def quantile(p):
    """Lifetimes here are Weibull, with cumulative hazard t**2."""
    return np.sqrt(-np.log1p(-p))


def simulate(scheme, size, rng):
    return simulate_rows(compile_scheme(scheme), np.sqrt, np.square, size, rng)


def brief(table):
    """Return a table as text: "1:F2" is two failures at time 1, and "3:W4A" four of A leaving."""
    return " ".join(
        f"{row['time']:g}:{'F' if row['event'] else 'W'}{row['count']}{row.get('group') or ''}"
        for row in table.to_dict("records")
    )


_fixed = s.ProgressiveTypeI([0.4, 0.8], [4], N_UNITS)
SCHEMES = example_schemes(N_UNITS, quantile) | {
    "often-no-failure": s.TypeI(0.2, N_UNITS),
    "never-met": s.ProgressiveTypeII([4, 3, 2]) & s.TypeII(9),
    "sometimes-met": s.AdaptiveProgressiveTypeII([4, 3, 2], 0.35) & s.TypeII(7),
    "used-up-at-a-time": s.ProgressiveTypeI([0.6, 0.9, 1.5], [7, 2], N_UNITS),
    "used-up-at-an-inspection": s.ProgressiveInterval([0.6, 0.9, 1.5], [7, 2], N_UNITS),
    "fixed-or-count": _fixed | s.TypeII(3),
    "fixed-and-count": _fixed & s.TypeII(7),
    "fixed-cut-short": _fixed | s.TypeI(0.3),
    "fixed-deep": (_fixed & s.TypeII(5) | s.TypeI(1.1)) & s.TypeI(0.5) | s.TypeII(6),
    "binomial-deep": s.BinomialRemovals(4, 0.3, N_UNITS) & s.TypeI(0.7) | s.TypeII(6),
    "binomial-adaptive": s.BinomialRemovals(5, 0.3, N_UNITS, threshold=0.4),
    "binomial-adaptive-late": s.BinomialRemovals(4, 0.4, N_UNITS, threshold=0.35) & s.TypeI(0.9),
    "binomial-never-met": s.BinomialRemovals(4, 0.3, N_UNITS) & s.Complete(),
    "sets-of-hybrid": s.FirstFailure(s.AdaptiveProgressiveTypeII([1, 1, 1], 0.3) | s.TypeI(0.7), 2),
    "sets-of-fixed": s.FirstFailure(s.ProgressiveTypeI([0.3, 0.6], [1], 4), 3) & s.TypeII(2),
}
