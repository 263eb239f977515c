"""The readers of those flags whose values are the library's own names or objects."""

import re
from argparse import ArgumentTypeError
from typing import Any

from skcensor import bayes
from skcensor.bayes._internal import LOSSES
from skcensor.cli._parser import choose, finite, listed, share
from skcensor.estimators._internal import ESTIMATION_METHODS
from skcensor.families._internal import FAMILIES, get_family
from skcensor.inference._internal import METHODS, STATISTICS
from skcensor.quantities import Hazard, Mean, Quantile, Survival
from skcensor.reporting._internal import PLOTS

_QUANTITIES = {
    "quantile": (Quantile, share),
    "survival": (Survival, finite),
    "hazard": (Hazard, finite),
}
_PRIORS: dict[str, Any] = {
    name.removesuffix("Prior").lower(): getattr(bayes, name)
    for name in bayes.__all__
    if name.endswith("Prior") and name != "JointPrior"
}
_PRIOR = re.compile(r"\s*(.+?)\s*=\s*(\w+)\s*(?:\(([^()]*)\))?\s*", re.DOTALL)


def family(text: str) -> str:
    """Read the name of a family."""
    name = text.strip().lower()
    try:
        return choose(name, FAMILIES) if name == "list" else get_family(name).name
    except (ValueError, TypeError) as error:
        raise ArgumentTypeError(str(error)) from None


def method(text: str) -> str:
    """Read the name of a method of estimation."""
    return choose(text, ESTIMATION_METHODS)


def plot_kind(text: str) -> str:
    """Read the name of a plot."""
    return choose(text, [*PLOTS, "returns", "replacement"])


def interval(text: str) -> str:
    """Read the name of an interval method."""
    return choose(text, METHODS)


def statistic(text: str) -> str:
    """Read the name of a test of fit."""
    return choose(text, STATISTICS)


def prior(text: str) -> tuple[str, Any]:
    """Read a prior such as shape=gamma(2,0.5)."""
    match = _PRIOR.fullmatch(text)
    if match is None or match[2].lower() not in _PRIORS:
        raise ArgumentTypeError(
            f"{text!r} is not like 'shape=gamma(2,0.5)', one for each --prior. The priors are: "
            f"{', '.join(_PRIORS)}"
        )
    kind, numbers = _PRIORS[match[2].lower()], listed(finite)(match[3]) if match[3] else []
    if len(numbers) != len(kind.__match_args__):
        raise ArgumentTypeError(f"write {match[2]}({','.join(kind.__match_args__)})")
    try:
        return match[1], kind(*numbers)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def loss(text: str) -> Any:
    """Read a loss, such as absolute or linex(2)."""
    with_number = {"linex": bayes.Linex, "entropy": bayes.GeneralEntropy}
    match = re.fullmatch(rf"({'|'.join(with_number)})\((.*)\)", text.strip().lower())
    if match is None:
        return choose(text, [*LOSSES, *(f"{name}(X)" for name in with_number)])
    try:
        return with_number[match[1]](finite(match[2]))
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def criterion(text: str) -> tuple[str, Any]:
    """Read --criterion, as its own text and what the library takes."""
    kind, _, point = text.partition("=")
    if kind in _QUANTITIES:
        if not point:
            raise ArgumentTypeError(f"give the point too, as in {kind}=0.1")
        quantity, read = _QUANTITIES[kind]
        return text, quantity(read(point))
    return text, Mean() if text == "mean" else text
