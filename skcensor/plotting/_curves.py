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
from skcensor.plotting._empirical import Steps, empirical_steps, has_steps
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
    # Whether it is at normal use or at a stress that was asked for, which the test may not reach.
    is_carried: bool = False

    def survival(self, times: Any) -> Array:
        return self.model._predict("survival", times, self.condition)

    def hazard(self, times: Any) -> Array:
        return self.model._predict("hazard", times, self.condition)

    def lives(self, shares: Any) -> Array:
        """Return the times by which these shares have failed, of the units that ever do."""
        fitted = self.model._state()
        life = fitted.structure.distribution(fitted.values, self.condition)
        with np.errstate(all="ignore"):
            ever = np.nan_to_num(-np.expm1(life.logsf(np.array([np.inf]))), nan=1.0)
            return life.quantile(ever * np.array(shares))

    def table(self) -> pd.DataFrame | None:
        """Return the rows that are a fair sample of this life, if there are any."""
        if not has_steps(self.model.table_):
            return None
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


def _specs(model: LifeTestModel, under: str, group: Any = None) -> list[Any]:
    """Return the default curves of a model or a group, less the test's if only use is asked for."""
    structure, sample = model._state().structure, model._state().likelihood.sample
    if group is None:
        specs = structure.curves(sample, under)
    else:
        number = structure.group_index(group)
        group, inner = structure.groups[number], Structure(structure.root.children[number])
        specs = [
            s._replace(name=_joined(group, s.name), condition=replace(s.condition, group=group))
            for s in inner.curves(sample, under)
        ]
    if under == "test":
        return specs
    structure.conditions(Condition())  # It refuses a model that has no normal use.
    return [spec for spec in specs if spec.condition.at is None]


def _joined(*names: Any) -> str:
    return ": ".join(str(name) for name in names if name is not None)


def main_curves(model: LifeTestModel, group: Any, under: str, at: Any) -> list[Curve]:
    """Return the curves of all the causes together, with names if there are several."""
    curves = [c for c in curves_of(model, group, under, None, at) if not c.is_aside]
    is_named = len(curves) > 1 or at is not None or group is not None
    return curves if is_named else [replace(curves[0], name="")]


def curves_of(
    model: LifeTestModel, group: Any, under: str, cause: Any = None, at: Any = None
) -> list[Curve]:
    """Return the curves to draw: those of the groups or causes asked for, or else all."""
    structure, under = model._state().structure, Condition(under=under).under
    if cause is not None:
        shown = main_curves(model, group, under, at)
        each = structure.conditions(replace(shown[0].condition, cause=cause)).each[0].cause
        return [
            replace(
                curve,
                name=f"{label} alone" + (f", {curve.name}" if curve.name else ""),
                condition=replace(curve.condition, cause=(label,)),
            )
            for label in each
            for curve in shown
        ]
    groups = list(group) if isinstance(group, list | np.ndarray | pd.Index) else [group]
    if not groups:
        raise ValueError("group is empty. Name a group, or leave it out to draw them all.")
    if at is not None:
        return [
            Curve(model, _joined(c.group, describe_settings(c.at)), c, is_carried=True)
            for one in groups
            for c in structure.conditions(Condition(one, "use", at)).each
        ]
    fitted_name = f"Fitted {structure.family_in_words(family_name)}"
    return [
        Curve(model, name or fitted_name, own, is_aside, has_band, _is_in_use(structure, own))
        for one in groups
        for name, own, is_aside, has_band in _specs(model, under, one)
    ]


def _is_in_use(structure: Structure, condition: Condition) -> bool:
    return structure.exposure is not None and condition.under == "use" and condition.at is None
