"""Published life tests, each with its scheme."""

from skcensor.datasets._loaders import (
    load_cable_insulation,
    load_carbon_fibers,
    load_carbon_fibers_adaptive,
    load_class_b_insulation,
    load_fiber_strength,
    load_fly_ash_bricks,
    load_glass_capacitors,
    load_pike_rats,
    load_poison_survival,
    load_solar_lighting,
)

__all__ = [
    "load_cable_insulation",
    "load_carbon_fibers",
    "load_carbon_fibers_adaptive",
    "load_class_b_insulation",
    "load_fiber_strength",
    "load_fly_ash_bricks",
    "load_glass_capacitors",
    "load_pike_rats",
    "load_poison_survival",
    "load_solar_lighting",
]
