"""A model, the true values of its parameters and a scheme: all that it takes to run a test."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from skcensor._advice import advise, argument
from skcensor._typing import Values
from skcensor.estimators._internal import Core, Layout, LifetimeModel
from skcensor.exceptions import DataError
from skcensor.families._internal import get_family
from skcensor.likelihoods._internal import NEEDS_JOINT_MODEL, ParameterSpace, Structure
from skcensor.schemes._internal import Design, compile_scheme


def at_truth(
    model: Any, truth: Mapping[str, float], scheme: Any, *, labelled: float = 1.0
) -> tuple[Structure, Values, Design]:
    """Return the model's structure, every one of its parameters as a 0-d array, and the design.

    `labelled` is the chance that a failure's component is recorded, in a mixture.
    """
    model, design = as_model(model), compile_scheme(scheme)
    structure, values = described(model, truth, design, labelled)
    structure.check_formulas(values)
    return structure, values, design


def described(
    model: Core, truth: Mapping[str, float], design: Design, labelled: float
) -> tuple[Structure, Values]:
    """Return the structure and its values, or say why the truth does not describe this model."""
    structure = structure_under(model, truth, design, labelled)
    values = true_values(structure, truth)
    if labelled != 1 and not structure.outcomes:
        raise ValueError(
            advise("labelled")
            + " is for "
            + advise("model", "mixture", python="a MixtureModel")
            + " or "
            + advise("model", "competing-risks", python="a CompetingRisksModel")
            + ". Leave it out for any other model."
        )
    if design.sizes is not None and not structure.groups:
        raise DataError(NEEDS_JOINT_MODEL)
    return structure, values


def as_model(model: Any) -> Core:
    """Return an estimator as it is, and for a family the model of one population."""
    if isinstance(model, Core):
        return model
    if isinstance(model, type) and issubclass(model, Core):
        raise ValueError(f"model is the class {model.__name__}; call it: {model.__name__}(...).")
    if isinstance(model, BaseEstimator):
        raise ValueError(
            "model must be one of skcensor's models, such as LifetimeModel('weibull'), or a "
            f"family; got {type(model).__name__}. Of a pipeline give the last step, pipeline[-1]."
        )
    return LifetimeModel(get_family(model))


def structure_under(
    model: Core, truth: Mapping[str, float], design: Design, labelled: float = 1.0
) -> Structure:
    """Return the structure with the groups that the design, or for a mixture the truth, names."""
    if not hasattr(truth, "items") or not all(isinstance(key, str) for key, _ in truth.items()):
        raise ValueError(
            argument("truth")
            + " must be a dict from names to values, such as {'shape': 2, 'scale': 1}; "
            f"got {truth!r}."
        )
    if not isinstance(labelled, numbers.Real) or not 0 <= float(labelled) <= 1:
        raise ValueError(f"labelled must be a chance from 0 to 1; got {labelled!r}.")
    names = tuple(name for name, _ in truth.items())
    return model._structure_for(Layout(design, names=names, labelled=float(labelled)))


def true_values(structure: Structure, truth: Mapping[str, float]) -> dict[str, Any]:
    """Return every parameter by name. The fixed ones and one weight may be left out of `truth`."""
    space = structure.space
    values = space.check_values(truth, "truth")
    for name, held in space.fixed.items():
        if not math.isclose(values.setdefault(name, held), held, rel_tol=1e-12):
            raise ValueError(
                argument("truth")
                + f" gives {name} = {values[name]:g}, but the model holds it at {held:g}. Leave "
                "it out of " + argument("truth") + ", or free it in the model."
            )
    _complete_weights(space, values)
    if missing := [name for name in space.declared if name not in values]:
        raise ValueError(
            argument("truth")
            + f" gives no value for {', '.join(missing)}. The model's free parameters are: "
            f"{', '.join(space.names)}."
        )
    return {name: np.array(values[name]) for name in space.declared}


def _complete_weights(space: ParameterSpace, values: dict[str, float]) -> None:
    weights = [name for name, p in space.declared.items() if p.role == "weight"]
    missing = [name for name in weights if name not in values]
    total = sum(values.get(name, 0.0) for name in weights)
    if weights and (total >= 1 if missing else abs(total - 1) > 1e-9):
        raise ValueError(
            "The weights in "
            + argument("truth")
            + f" add up to {total:g}, but all the weights together must make 1. Leave one "
            "out, and it takes the rest."
        )
    if len(missing) == 1:
        values[missing[0]] = 1 - total
