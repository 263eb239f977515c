"""The entries of a prior dict, as scikit-learn's nested parameters."""

from collections.abc import Mapping
from typing import Any

from scipy import stats

from skcensor._advice import advise, argument
from skcensor.bayes._base import Prior, ScipyPrior


def as_prior(entry: Any, name: str) -> Prior:
    """Return the user's entry for the parameter `name` as a `Prior`."""
    if isinstance(entry, Prior):
        return entry
    if _is_frozen(entry):
        return ScipyPrior(entry)
    raise ValueError(
        f"The prior on {name!r} must be a prior from skcensor.bayes, such as GammaPrior(2, 0.5), "
        f"or a frozen continuous SciPy distribution, such as scipy.stats.gamma(2); got {entry!r}. "
        "To hold a parameter at one value, use " + argument("fixed") + "."
    )


def nested_params(prior: Any) -> dict[str, Any]:
    """Return ``{"shape": entry, "shape__rate": 0.5, ...}``.

    Nothing is refused here, as scikit-learn leaves validation to `fit`.
    """
    params: dict[str, Any] = {}
    for name, entry in prior.items() if isinstance(prior, Mapping) else ():
        params[name] = entry
        try:
            inner = as_prior(entry, name).get_params()
        except ValueError:
            continue
        params.update({f"{name}__{key}": value for key, value in inner.items()})
    return params


def with_nested(prior: Mapping[str, Any] | None, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a new prior dict with `changes`, such as ``{"shape__rate": 2}``, made to it."""
    result = dict(prior or {})
    inner: dict[str, dict[str, Any]] = {}
    for key, value in changes.items():
        # A group's label may itself hold two underscores.
        if "__" not in key or key.endswith("]"):
            result[key] = value
        else:
            name, _, hyperparameter = key.rpartition("__")
            inner.setdefault(name, {})[hyperparameter] = value
    for name, values in inner.items():
        if name not in result:
            raise ValueError(
                f"Cannot set prior__{name}__{next(iter(values))}: the model has no prior on "
                f"{name!r}. Give it one first, as in "
                + advise("prior", python=f"prior={{{name!r}: GammaPrior(2, 1)}}")
                + "."
            )
        result[name] = _changed(result[name], name, values)
    return result


def _changed(entry: Any, name: str, values: Mapping[str, Any]) -> Any:
    params = as_prior(entry, name).get_params()
    for key in values:
        if key not in params:
            raise ValueError(
                f"The prior on {name!r} has no hyperparameter {key!r}. "
                f"It has: {', '.join(params) or 'none'}."
            )
    build = entry.dist if _is_frozen(entry) else type(entry)
    return build(**{**params, **values})


def _is_frozen(entry: Any) -> bool:
    return isinstance(getattr(entry, "dist", None), stats.rv_continuous)
