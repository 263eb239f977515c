"""Saving and loading a fitted model."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcensor.estimators._internal import (
    Layout,
    LifeTestModel,
)
from skcensor.exceptions import DataError
from skcensor.families import Family
from skcensor.families._internal import get_family
from skcensor.likelihoods._internal import Likelihood
from skcensor.nonparametric import KaplanMeier
from skcensor.schemes._internal import design_for
from skcensor.storage._envelope import damaged, seal, unseal
from skcensor.storage._families import MissingFamilyError
from skcensor.storage._fields import column, member, read_floats
from skcensor.storage._results import DisagreementError, read_results, write_results
from skcensor.storage._tables import read_columns, write_columns
from skcensor.storage._values import MODELS, read_arguments, read_value, write_value
from skcensor.table._internal import write_atomically

# What constructors raise when they are handed nonsense.
_NONSENSE = (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RecursionError)


def save(model: LifeTestModel | KaplanMeier, path: str | os.PathLike[str]) -> None:
    """Write a fitted model to a JSON file that every later release can load.

    The file holds the model's arguments, its scheme, its life table, the estimates and any
    posterior draws; for a `KaplanMeier`, the life table alone. Of your own family, `JointPrior`
    or loss it holds just the name, so pass those to `load`. If saving fails, a file already at
    `path` stays whole.

    Parameters
    ----------
    model : estimator
        Any of skcensor's fitted models, or a fitted `KaplanMeier`.
    path : str or path-like
        Where to write.

    Raises
    ------
    TypeError
        If the model holds code of your own other than a family, a `JointPrior` or a loss,
        such as a subclass of a scheme. Also for a search, whose `best_estimator_` can be saved,
        and for a pipeline.
    ValueError
        If the model is not fitted, or has been changed since it was.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skcensor import LifetimeModel, load, save
    >>> model = LifetimeModel("exponential").fit([10, 25, 40])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(model, pathlib.Path(folder, "model.json"))
    ...     load(pathlib.Path(folder, "model.json")).params_.round(3).to_dict()
    {'scale': 25.0}
    """
    content = _curve_file(model) if type(model) is KaplanMeier else _model_file(model)
    _check_path(path)
    write_atomically(path, content)


def _curve_file(curve: KaplanMeier) -> bytes:
    """Return a file with the table alone, from which the curve follows."""
    check_is_fitted(curve)
    table = _part("group labels", write_columns, curve.table_)
    if not KaplanMeier()._publish(read_columns(table, True)).steps_.equals(curve.steps_):
        raise ValueError(
            "Cannot save the curve, since it has been changed after the fit. Call fit again first."
        )
    return seal({"model": "KaplanMeier", "table": table})


def _model_file(model: Any) -> bytes:
    if MODELS.get(type(model).__name__) is not type(model):
        raise TypeError(
            f"save(model, path) takes one of skcensor's own models first; got a "
            f"{type(model).__name__}. Of a search save best_estimator_. Pickle a pipeline, or a "
            "subclass of your own. The last step, pipeline[-1], can be saved, but it then needs "
            "the transformed columns."
        )
    model._state()
    arguments = model.get_params(deep=False)
    content = seal(
        {
            "model": type(model).__name__,
            "arguments": {name: _part(name, write_value, arguments[name]) for name in arguments},
            "scheme": _part("scheme", write_value, model.scheme_),
            "table": _part("group labels", write_columns, model.table_),
            "results": write_results(model),
            **({"warnings": list(model._warnings)} if model._warnings else {}),
        }
    )
    _check_round_trip(model, content)
    return content


def load(
    path: str | os.PathLike[str],
    *,
    families: Iterable[Any] = (),
    priors: Any = (),
    losses: Any = (),
) -> Any:
    """Read a model that `save` wrote. It is not fitted again, and no code in the file can run.

    Parameters
    ----------
    path : str or path-like
        The file to read.
    families : list of Family, optional
        Needed only for a model of a family of your own, of which the file holds just the name.
    priors : list of JointPrior, optional
        The same for a joint prior.
    losses : list of Loss, optional
        The same for a loss of your own.

    Returns
    -------
    estimator
        The fitted model or `KaplanMeier` that was saved.

    Raises
    ------
    DataError
        If the file is not a saved model, is damaged, or is of a newer format. Also if it needs a
        family, prior or loss that was not passed, or if the family or prior that was passed gives
        other values than in the fit.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skcensor import LifetimeModel, load, save
    >>> from skcensor.schemes import TypeII
    >>> model = LifetimeModel("weibull").fit([10, 25, 40], TypeII(3, n_units=6))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(model, pathlib.Path(folder, "model.json"))
    ...     load(pathlib.Path(folder, "model.json")).scheme_
    TypeII(n_failures=3, n_units=6)
    """
    _check_path(path)
    is_list = isinstance(families, Iterable) and not isinstance(families, str)
    own = [get_family(family) for family in (families if is_list else [families])]
    own += [
        x for one in (priors, losses) for x in (one if isinstance(one, list | tuple) else [one])
    ]
    content = Path(path).expanduser().read_bytes()
    try:
        return _open(unseal(content), own)
    except (DataError, MissingFamilyError) as error:
        raise DataError(f"Cannot load {os.fspath(path)}: {error}") from None


def _open(document: dict[str, Any], families: Sequence[Any]) -> LifeTestModel | KaplanMeier:
    try:
        if document.get("model") == "KaplanMeier":
            return KaplanMeier()._publish(read_columns(member(document, "table", dict), True))
        return _rebuild(document, families)
    except _NONSENSE as error:
        if isinstance(error, DisagreementError) and families:
            own = "family" if isinstance(families[0], Family) else "prior"
            raise DataError(
                f"{error}. The {own} given to load is not the one that was fitted."
            ) from None
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        raise damaged(cause.rstrip(".")) from None


@np.errstate(all="ignore")
def _rebuild(document: dict[str, Any], families: Sequence[Any]) -> LifeTestModel:
    model = MODELS[member(document, "model", str)](**read_arguments(document, families))
    scheme = read_value(member(document, "scheme", dict, None))
    table = read_columns(member(document, "table", dict), model._get_family().positive)
    n_units = int(table["count"].sum())
    design = None if scheme is None else design_for(scheme, table)
    if design is not None and design.n_units != n_units:
        raise ValueError(f"the scheme has {design.n_units} units and the table {n_units}")
    structure = model._structure_for(Layout(design, table))
    results = member(document, "results", dict)
    fitted = read_results(results, model, Likelihood(structure, structure.sample_of(table)), design)
    model._publish(fitted, table, scheme)
    model._warnings = tuple(column(document, "warnings", str)) if "warnings" in document else ()
    # Another machine rounds differently, and a report should not change with it.
    model.covariance_.iloc[:] = read_floats(results, "covariance", model.covariance_.shape)
    model.std_errors_.iloc[:] = np.sqrt(np.diag(model.covariance_))
    return model


def _check_path(path: Any) -> None:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name, as text or a Path; got {path!r:.60}.")


def _part(name: str, write: Callable[[Any], Any], value: Any) -> Any:
    try:
        return write(value)
    except TypeError as error:
        raise TypeError(f"Cannot save the model's {name}: {error}") from None


def _families_in(value: Any) -> list[Family]:
    """Return the families of a model, which may hold another model, or one for each cause."""
    if isinstance(value, LifeTestModel):
        return _families_in(value.get_params(deep=False).get("family"))
    if isinstance(value, Mapping):
        return [family for item in value.values() for family in _families_in(item)]
    return [] if value is None else [get_family(value)]


def _check_round_trip(model: LifeTestModel, content: bytes) -> None:
    """Load the file before it is written, while the user still has the model to mend."""
    fitted = model._state().structure
    try:
        own = [model.prior, model.loss, getattr(model.loss, "base", None)]
        copy = _rebuild(unseal(content), [fitted.family, *_families_in(model), *own])
        structure = copy._state().structure
        if structure.family != fitted.family or structure.space.fixed != fitted.space.fixed:
            raise DisagreementError("its family or its fixed values are not those of the fit")
        if structure.change_times != fitted.change_times:
            raise DisagreementError("its change_time is not that of the fit")
        if not pd.Series.equals(copy.params_, model.params_):
            raise DisagreementError("params_ no longer holds the estimates")
    except (*_NONSENSE, MissingFamilyError) as error:
        cause = "its family is another" if isinstance(error, MissingFamilyError) else str(error)
        raise ValueError(
            f"Cannot save the model, since it has been changed after the fit: "
            f"{cause.rstrip('.')}. Call fit again first."
        ) from None
