"""Posteriors by quadrature on a grid, which share no code with the samplers."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import logsumexp


class Grid:
    """The midpoint rule over a box. `log_density` takes the parameters in the order of `box`.

    A range is (low, high), or (low, high, "log") for cells that grow in proportion.
    """

    def __init__(self, log_density, box, size):
        middles, widths = [], []
        for low, high, *log in box.values():
            edges = (np.geomspace if log else np.linspace)(low, high, 2 * size + 1)
            middles.append(edges[1::2])
            widths.append(edges[1::2] * np.log(high / low) / size if log else np.diff(edges[::2]))
        points = np.meshgrid(*middles, indexing="ij", sparse=True)
        cells = sum(map(np.log, np.meshgrid(*widths, indexing="ij", sparse=True)))
        with np.errstate(all="ignore"):
            log_mass = np.nan_to_num(log_density(*points) + cells, nan=-np.inf)
        self.values = dict(zip(box, points, strict=True))
        self.log_evidence = logsumexp(log_mass)
        self.mass = np.exp(log_mass - self.log_evidence)

    def mean(self, x):
        return (self.mass * x).sum()


def assert_mean(posterior, x, exact, slack=0.0):
    """The mean of `x`, a value per draw, is within four of its Monte Carlo errors of `exact`."""
    x = np.asarray(x, dtype=float)
    error = posterior._diagnostics.mcse(x)
    assert_allclose(np.average(x, weights=posterior.weights), exact, 0, 4 * error + slack)


def assert_matches(posterior, grid):
    """The first two moments of the log of every parameter agree with the grid's."""
    for name, x in grid.values.items():
        center, drawn = grid.mean(np.log(x)), np.log(posterior.draws[name])
        assert_mean(posterior, drawn, center)
        assert_mean(posterior, (drawn - center) ** 2, grid.mean((np.log(x) - center) ** 2))


def assert_evidence(posterior, exact, efficiency=0.3, slack=0.0):
    """The variance of a log mean of n weights is (1 / efficiency - 1) / n."""
    error = np.sqrt((1 / efficiency - 1) / len(posterior.draws))
    assert_allclose(posterior.log_evidence, exact, 0, 4 * error + slack)
