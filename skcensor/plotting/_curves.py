"""The curves of a fitted model: which there are, their values, and their bands."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skcensor._typing import Array, Seed
from skcensor._validation import check_choice
from skcensor.estimators._internal import LifeTestModel, _posterior_limits
from skcensor.inference._internal import BAYESIAN, METHODS, tail_probabilities, takes_conditional
from skcensor.likelihoods._internal import Mixture, StepStress, Structure
from skcensor.plotting._empirical import Steps, empirical_steps
from skcensor.plotting._style import family_name
from skcensor.quantities._internal import Target, resolve

# On a table with more rows, conditional limits and the methods that simulate take minutes.
LONG_TABLE = 2000
# With this many failures a profile band can hardly be told from the much quicker Wald one.
_MANY_FAILURES = 200


def fitted_model(model: Any) -> LifeTestModel:
    """Return the fitted estimator, which may be the best of a search or the end of a pipeline."""
    model = getattr(model, "best_estimator_", model)
    model = model.steps[-1][1] if hasattr(model, "steps") else model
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


def change_time_of(model: LifeTestModel) -> float | None:
    structure = model._state().structure
    return structure.change_time if isinstance(structure, StepStress) else None


@dataclass(frozen=True, eq=False)
class Curve:
    """One lifetime of a model. One that `is_aside` is there for comparison, and has no band."""

    model: LifeTestModel
    name: str
    group: Hashable | None = None
    under: str = "use"
    is_aside: bool = False

    def survival(self, times: Any) -> Array:
        return self.model.predict_survival(times, group=self.group, under=self.under)

    def hazard(self, times: Any) -> Array:
        return self.model.predict_hazard(times, group=self.group, under=self.under)

    def table(self) -> pd.DataFrame | None:
        """Return the rows that are a fair sample of this lifetime, if there are any."""
        table = self.model.table_
        if self.group is None:
            return table
        # Survivors of unknown component are missing from every component's own risk set.
        if "group" not in table or table["group"].isna().any():
            return None
        own = table[(table["group"] == self.group).to_numpy(bool)]
        return own if len(own) else None

    def steps(self) -> Steps | None:
        """Return what the data say about this curve with no model."""
        table = self.table()
        if table is None or self.is_aside:
            return None
        steps, change_time = empirical_steps(table), change_time_of(self.model)
        if steps.start > 0:
            # The data cannot say how many failed before the first entry, so the fit has to.
            steps = steps.scaled(float(self.survival(steps.start)))
        if change_time is not None and self.under == "use":
            return steps.until(change_time).thinned() if steps.start < change_time else None
        return steps.thinned()

    def band(
        self, kind: Any, times: Array, level: float, method: str, random_state: Seed
    ) -> tuple[Array, str]:
        """Return pointwise limits of a kind of quantity, (T, 2), and the method that gave them."""
        fitted, quantity = self.model._state(), kind(times, self.group, under=self.under)
        method = check_choice(method, "interval method", METHODS)
        method = self._best_method() if method == "auto" else method
        if method in BAYESIAN:
            # Not by conf_int, which would work out, and warn about, estimates that are not drawn.
            posterior = self.model._posterior(self.model.n_draws, random_state)
            targets = resolve(quantity, fitted.structure)
            tails = tail_probabilities(level, "two-sided")
            return _posterior_limits(posterior, targets, method, level, tails), method
        frame = self.model.conf_int(quantity, method=method, level=level, random_state=random_state)
        return frame[["lower", "upper"]].to_numpy(), method

    def _best_method(self) -> str:
        fitted, table = self.model._state(), self.model.table_
        if fitted.posterior is not None:
            return "credible"
        if len(table) <= LONG_TABLE:
            return "conditional" if takes_conditional(fitted.likelihood)[0] else "profile"
        failures = table[table["event"]]
        if self.group is not None and "group" in table:
            failures = failures[failures["group"] == self.group]
        return "wald-log" if failures["count"].sum() >= _MANY_FAILURES else "profile"


def curves_of(model: LifeTestModel, group: Any, under: str) -> list[Curve]:
    """Return the curves to draw: those of the groups asked for, or else all that the model has."""
    structure = model._state().structure
    check_choice(under, "value of under", ["use", "test"])
    if group is not None:
        asked = list(group) if isinstance(group, list | np.ndarray | pd.Index) else [group]
        if not asked:
            raise ValueError("group is empty. Name a group, or leave it out to draw them all.")
        labels = [structure.groups[k] for k in map(structure.group_index, asked)]
        return [Curve(model, str(label), label) for label in labels]
    if isinstance(structure, StepStress):
        if under == "use":
            return [Curve(model, "Normal use")]
        return [Curve(model, "On test", under="test"), Curve(model, "Normal use", is_aside=True)]
    if isinstance(structure, Mixture) and len(structure.groups) > 1:
        parts = [Curve(model, f"Component {g}", g, is_aside=True) for g in structure.groups]
        return [Curve(model, "Population"), *parts]
    return [Curve(model, str(label), label) for label in structure.groups] or [
        Curve(model, f"Fitted {family_name(structure.family)}")
    ]
