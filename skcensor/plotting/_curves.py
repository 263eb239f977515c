"""The curves of a fitted model: which there are, their values, and their bands."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skcensor._typing import Array
from skcensor._validation import last_step
from skcensor.estimators._internal import Effort, LifeTestModel
from skcensor.likelihoods._internal import Condition, Structure, describe_settings
from skcensor.plotting._empirical import Steps, empirical_steps
from skcensor.plotting._style import family_name
from skcensor.quantities._internal import Target, resolve

# On a table with more rows, conditional limits and the methods that simulate take minutes.
LONG_TABLE = 2000
# A band by r* or by calibration finds its own cut-offs at this many of its points.
_KNOTS = 4


def fitted_model(model: Any) -> LifeTestModel:
    """Return the fitted estimator, which may be the best of a search or the end of a pipeline."""
    model = last_step(model)
    if not isinstance(model, LifeTestModel):
        raise TypeError(
            "The first argument must be a fitted model, such as LifetimeModel().fit(times, "
            f"scheme); got {type(model).__name__}."
        )
    model._state()
    return model


def targets_of(quantities: Any, structure: Structure) -> list[Target]:
    """Return the quantities that get a panel each."""
    targets = resolve(quantities, structure)
    if not targets:
        raise ValueError("There is nothing to draw. Name a parameter, or a quantity like Mean().")
    return targets


def change_times_of(model: LifeTestModel) -> tuple[float, ...]:
    return model._state().structure.change_times


@dataclass(frozen=True, eq=False)
class Curve:
    """One lifetime of a model. One that `is_aside` is there for comparison, and has no band."""

    model: LifeTestModel
    name: str
    condition: Condition
    is_aside: bool = False
    has_band: bool = True

    def survival(self, times: Any) -> Array:
        return self.model._predict("survival", times, self.condition)

    def hazard(self, times: Any) -> Array:
        return self.model._predict("hazard", times, self.condition)

    def table(self) -> pd.DataFrame | None:
        return self.model._state().structure.table_under(self.model.table_, self.condition)

    def steps(self) -> Steps | None:
        """Return what the data say about this curve with no model."""
        table = self.table()
        if table is None or self.is_aside:
            return None
        steps, changes = empirical_steps(table), change_times_of(self.model)
        if steps.start > 0:
            # The data cannot say how many failed before the first entry, so the fit has to.
            steps = steps.scaled(float(self.survival(steps.start)))
        if changes and self.condition.under == "use":
            return steps.until(changes[0]).thinned() if steps.start < changes[0] else None
        return steps.thinned()

    def band(
        self, kind: Any, times: Array, level: float, method: str, effort: Effort
    ) -> tuple[Array, str]:
        """Return pointwise limits of a kind of quantity, (T, 2), and the method that gave them."""
        model = self.model
        targets = resolve(kind(times, **vars(self.condition)), model._state().structure)
        for target in targets:
            # A warning names the band once, and not each point of a grid that the user never saw.
            target.label = f"part of the plotted {target.label.partition('(')[0]} band"
        if method == "auto" and len(model.table_) > LONG_TABLE:
            # With so many failures a profile band looks just like the much quicker Wald one.
            method = "wald-log" if model._default_interval() == "profile" else method
        effort = replace(effort, n_draws=model.n_draws, n_knots=_KNOTS)
        method, limits, _ = model._limits(targets, method, level, "two-sided", effort)
        return limits, method


def _specs(model: LifeTestModel, under: str) -> list[Any]:
    """Return the model's default curves, less the levels of the test if only use is asked for."""
    structure = model._state().structure
    specs = structure.curves(model._state().likelihood.sample, under)
    if under == "test":
        return specs
    structure.conditions(Condition())  # It refuses a model that has no normal use.
    return [spec for spec in specs if spec.condition.at is None]


def main_curves(model: LifeTestModel, under: str) -> list[tuple[str, Condition]]:
    """Return the conditions that a plot shows by default, with names if there are several."""
    specs = [s for s in _specs(model, under) if not s.is_aside]
    return [(str(s.name) if len(specs) > 1 else "", s.condition) for s in specs]


def curves_of(
    model: LifeTestModel, group: Any, under: str, cause: Any = None, at: Any = None
) -> list[Curve]:
    """Return the curves to draw: those of the groups or causes asked for, or else all."""
    structure, under = model._state().structure, Condition(under=under).under
    if at is not None:
        asked_at = structure.conditions(Condition(group, "use", at)).each
        shown = [(describe_settings(condition.at), condition) for condition in asked_at]
        if cause is None:
            return [Curve(model, *curve) for curve in shown]
    if cause is not None:
        shown = main_curves(model, under) if at is None else shown
        each = structure.conditions(replace(shown[0][1], group=group, cause=cause)).each[0].cause
        return [
            Curve(
                model, f"{label} alone" + (f", {name}" if name else ""), replace(c, cause=(label,))
            )
            for label in each
            for name, c in shown
        ]
    if group is None:
        fitted_name = f"Fitted {structure.family_in_words(family_name)}"
        return [Curve(model, s.name or fitted_name, *s[1:]) for s in _specs(model, under)]
    asked = list(group) if isinstance(group, list | np.ndarray | pd.Index) else [group]
    if not asked:
        raise ValueError("group is empty. Name a group, or leave it out to draw them all.")
    conditions = [structure.conditions(Condition(label)).each[0] for label in asked]
    return [Curve(model, str(condition.group), condition) for condition in conditions]
