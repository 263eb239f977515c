"""Plots of fits, tests, posteriors and studies. They need matplotlib: the `plot` extra."""

from skcensor.plotting._hazard import plot_hazard
from skcensor.plotting._incidence import plot_incidence
from skcensor.plotting._intervals import plot_intervals
from skcensor.plotting._life_stress import plot_life_stress, plot_residuals
from skcensor.plotting._posterior import plot_posterior
from skcensor.plotting._probability import plot_probability
from skcensor.plotting._profile import plot_profile
from skcensor.plotting._returns import plot_returns
from skcensor.plotting._study import plot_study
from skcensor.plotting._survival import plot_survival
from skcensor.plotting._timeline import plot_test

__all__ = [
    "plot_hazard",
    "plot_incidence",
    "plot_intervals",
    "plot_life_stress",
    "plot_posterior",
    "plot_probability",
    "plot_profile",
    "plot_residuals",
    "plot_returns",
    "plot_study",
    "plot_survival",
    "plot_test",
]
