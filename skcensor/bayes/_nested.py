"""The settings within a prior or a loss, as scikit-learn's nested parameters."""

from collections.abc import Mapping
from typing import Any

from skcensor._advice import advise
from skcensor.bayes._base import ScipyPrior, as_prior, is_frozen

__all__ = ["as_prior", "changed", "nested_params", "with_nested"]


def nested_params(holder: Any) -> dict[str, Any]:
    """Return ``{"shape": entry, "shape__rate": 0.5, ...}``, to any depth.

    Nothing is refused here, as scikit-learn leaves validation to `fit`.
    """
    params: dict[str, Any] = {}
    try:
        settings = _settings(holder)
    except ValueError:
        return params
    for name, entry in settings.items():
        params[name] = entry
        params.update({f"{name}__{key}": value for key, value in nested_params(entry).items()})
    return params


def with_nested(prior: Any, changes: Mapping[str, Any]) -> Any:
    """Return a new prior with `changes`, such as ``{"shape__rate": 2}``, made to it."""
    return changed({} if prior is None else prior, changes, f"The prior {prior!r:.60}")


def changed(holder: Any, changes: Mapping[str, Any], what: str) -> Any:
    """Return a dict, a prior or a loss anew, with changes to any depth. `what` names it."""
    settings, is_dict = _settings(holder), isinstance(holder, Mapping)
    inner: dict[str, dict[str, Any]] = {}
    for key, value in changes.items():
        # A name, or a group's label in it, may itself hold two underscores.
        owners = [name for name in (*settings, *changes) if key.startswith(f"{name}__")]
        name = min(owners, key=len, default=key if key.endswith("]") else key.partition("__")[0])
        name = key if key in settings else name
        if not is_dict and name not in settings:
            raise ValueError(
                f"{what} has no hyperparameter {name!r}. It has: {', '.join(settings) or 'none'}."
            )
        if name == key:
            settings[key] = value
        else:
            inner.setdefault(name, {})[key.removeprefix(f"{name}__")] = value
    for name, values in inner.items():
        if name not in settings:
            raise ValueError(
                f"Cannot set prior__{name}__{next(iter(values))}: the model has no prior on "
                f"{name!r}. Give it one first, as in "
                + advise("prior", python=f"prior={{{name!r}: GammaPrior(2, 1)}}")
                + "."
            )
        entry = {} if settings[name] is None and not is_dict else settings[name]
        if is_dict:
            as_prior(entry, name)
        whose = f"The prior on {name!r}" if is_dict else f"{what}: its {name}, {entry!r:.60},"
        settings[name] = changed(entry, values, whose)
    return settings if is_dict else (holder.dist if is_frozen(holder) else type(holder))(**settings)


def _settings(holder: Any) -> dict[str, Any]:
    if isinstance(holder, Mapping):
        return dict(holder)
    holder = ScipyPrior(holder) if is_frozen(holder) else holder
    has_settings = hasattr(holder, "get_params") and not isinstance(holder, type)
    return holder.get_params() if has_settings else {}
