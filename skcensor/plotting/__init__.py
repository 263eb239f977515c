"""Plots of fits, tests, posteriors and studies. They need matplotlib: the `plot` extra."""

from skcensor.plotting._survival import plot_survival

__all__ = ["plot_survival"]
