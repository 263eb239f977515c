"""Fitted models to draw, and readers of what was drawn."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure

from skcensor import JointModel, LifetimeModel, LogLogisticAPT2, MixtureModel, StepStressModel
from skcensor import datasets as data
from skcensor.bayes import GammaPrior
from skcensor.schemes import TypeI, TypeII

# Five failures among eight units, 45 units of time on test in all.
TIMES, TOTAL_TIME = [1.0, 2.0, 4.0, 6.0, 8.0], 45.0


def _fit(model, bunch):
    return model.fit(bunch.times, bunch.scheme)


@cache
def model(kind):
    match kind:
        case "exponential":
            return LifetimeModel("exponential").fit(TIMES, TypeII(5, n_units=8))
        case "single":
            return _fit(LogLogisticAPT2(), data.load_carbon_fibers_adaptive())
        case "joint":
            return _fit(JointModel("weibull", shared="shape"), data.load_fiber_strength())
        case "mixture":
            return _fit(MixtureModel("loglogistic"), data.load_cable_insulation())
        case "step-stress":
            return _fit(StepStressModel("weibull", 5), data.load_solar_lighting())
        case "no failures":
            prior = {"shape": GammaPrior(40, 20), "scale": GammaPrior(20, 0.01)}
            bayes = LifetimeModel("weibull", prior=prior, n_draws=2000, random_state=0)
            return bayes.fit([], TypeI(500, n_units=20))
    raise KeyError(kind)


def axes(*shape):
    return Figure().subplots(*shape)


def lines(ax, gid):
    """Return the x and y of each line with this id."""
    return [line.get_xydata().T for line in ax.lines if line.get_gid() == gid]


def line(ax, gid):
    (only,) = lines(ax, gid)
    return only


def collections(ax, gid):
    return [shape for shape in ax.collections if shape.get_gid() == gid]


def band(ax, number=0):
    """Return a band's times, and its lower and upper edges."""
    (shape,) = collections(ax, f"band-{number}")
    (path,) = shape.get_paths()
    x, y = path.vertices.T
    times = np.unique(x)
    return times, *np.array([(y[x == t].min(), y[x == t].max()) for t in times]).T


def corners(ax):
    """Return the time and the level at the foot of each step."""
    times, levels = line(ax, "steps")
    return times[2:-1:2], levels[2:-1:2]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]
