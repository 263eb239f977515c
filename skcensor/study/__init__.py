"""Simulation studies, and the planning of tests."""

from skcensor.study._monte_carlo import monte_carlo
from skcensor.study._simulate import simulate
from skcensor.study._study import Study

__all__ = ["Study", "monte_carlo", "simulate"]
