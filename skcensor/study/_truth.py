"""A model, the true values of its parameters and a scheme: all that it takes to run a test."""

import math
import numbers
import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from skcensor._typing import Values
from skcensor.estimators._internal import Core, JointModel, LifetimeModel, MixtureModel
from skcensor.exceptions import DataError
from skcensor.families._internal import get_family
from skcensor.likelihoods._internal import Mixture, ParameterSpace, Structure
from skcensor.schemes._internal import Design, compile_scheme
from skcensor.table._internal import _encode, label_array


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
    if labelled != 1 and not isinstance(structure, Mixture):
        raise ValueError("labelled= is for a MixtureModel. Leave it out for any other model.")
    if design.sizes is not None and not isinstance(model, JointModel):
        raise DataError("A Joint scheme runs several groups, so it needs a JointModel.")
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
            f"family; got {type(model).__name__}."
        )
    return LifetimeModel(get_family(model))


def structure_under(
    model: Core, truth: Mapping[str, float], design: Design, labelled: float = 1.0
) -> Structure:
    """Return the structure with the groups that the design, or for a mixture the truth, names."""
    if not hasattr(truth, "items") or not all(isinstance(key, str) for key, _ in truth.items()):
        raise ValueError(
            f"truth must be a dict from names to values, such as {{'shape': 2, 'scale': 1}}; "
            f"got {truth!r}."
        )
    if not isinstance(labelled, numbers.Real) or not 0 <= float(labelled) <= 1:
        raise ValueError(f"labelled must be a chance from 0 to 1; got {labelled!r}.")
    if isinstance(model, MixtureModel):
        if design.sizes is not None:
            raise DataError(
                "Under a Joint scheme the groups' sizes are set by design, so there are no weights "
                "to estimate. Use JointModel, or the scheme without Joint."
            )
        names = [key for key, _ in truth.items()] + list(model._get_fixed() or ())
        mixture = model._structure_with(_sorted(_components(names)))
        mixture.labelled = float(labelled)
        return mixture
    if isinstance(model, JointModel) and design.sizes is None:
        raise DataError(
            "A JointModel needs the size of each group, so give the scheme as "
            "Joint(scheme, sizes={'A': 20, 'B': 20})."
        )
    return model._structure_with(_sorted(design.sizes or ()))


def true_values(structure: Structure, truth: Mapping[str, float]) -> dict[str, Any]:
    """Return every parameter by name. The fixed ones and one weight may be left out of `truth`."""
    space = structure.space
    values = space.check_values(truth, "truth")
    for name, held in space.fixed.items():
        if not math.isclose(values.setdefault(name, held), held, rel_tol=1e-12):
            raise ValueError(
                f"truth gives {name} = {values[name]:g}, but the model holds it at {held:g}. "
                f"Leave it out of truth, or free it in the model."
            )
    _complete_weights(space, values)
    if missing := [name for name in space.declared if name not in values]:
        raise ValueError(
            f"truth gives no value for {', '.join(missing)}. The model's free parameters are: "
            f"{', '.join(space.names)}."
        )
    return {name: np.array(values[name]) for name in space.declared}


def _complete_weights(space: ParameterSpace, values: dict[str, float]) -> None:
    weights = [name for name, p in space.declared.items() if p.role == "weight"]
    missing = [name for name in weights if name not in values]
    total = sum(values.get(name, 0.0) for name in weights)
    if weights and (total >= 1 if missing else abs(total - 1) > 1e-9):
        raise ValueError(
            f"The weights in truth add up to {total:g}, but all the weights together must make 1. "
            "Leave one out, and it takes the rest."
        )
    if len(missing) == 1:
        values[missing[0]] = 1 - total


def _components(names: Iterable[str]) -> set[Hashable]:
    """Return the labels in names such as `shape[A]`; 1, 2, ... are numbers, as in a fit."""
    labels = (found[1] for name in names if (found := re.fullmatch(r"[^\[]+\[(.*)\]", name, re.S)))
    return {int(label) if re.fullmatch("0|-?[1-9][0-9]*", label) else label for label in labels}


def _sorted(labels: Iterable[Hashable]) -> list[Hashable]:
    return _encode(label_array(labels))[0]
