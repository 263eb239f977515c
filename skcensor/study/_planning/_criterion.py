"""From an information matrix to the one number by which plans are compared."""

from typing import Any

import numpy as np

from skcensor._advice import advise, argument, message_of
from skcensor._typing import Array, Values
from skcensor.exceptions import EstimationError
from skcensor.inference._internal import linearize
from skcensor.likelihoods._internal import Structure
from skcensor.quantities._internal import Target, resolve

# Below this eigenvalue of the information, scaled to a unit diagonal, rounding rules the inverse.
_SINGULAR = 1e-11

_CHOICES = argument("criterion") + " must be 'D', 'A' or a quantity"
WHY_SINGULAR = (
    "the test cannot tell all the free parameters apart. It may end before the change time or "
    "before anything can fail, have too few inspections, or mix components that are alike. "
    "Change the plan, or hold a parameter with " + advise("fixed") + "."
)


class Criterion:
    """The determinant or the trace of the covariance, or the variance of a quantity."""

    def __init__(self, criterion: Any, structure: Structure, values: Values) -> None:
        check_free(structure)
        self.units = structure.step_sizes(structure.space.coordinates(values))
        name = criterion if isinstance(criterion, str) else None
        self.is_determinant = name == "D"
        try:
            targets = resolve(None if name in ("D", "A") else criterion, structure)
        except ValueError as error:
            raise type(error)(_CHOICES + ". " + message_of(error)) from None
        if criterion is None or not targets:
            raise ValueError(_CHOICES + f"; got {criterion!r}.")
        self.gradient = gradients(structure, values, targets)
        for target, row in zip(targets, self.gradient, strict=True):
            if not (np.isfinite(row).all() and row.any()):
                raise ValueError(
                    f"{target.label} has no variance to minimise: at these parameter values it is "
                    "infinite, or does not depend on the free parameters. Choose another criterion."
                )

    def log_value(self, information: Array) -> Array:
        """Evaluate (plans, p * p) informations. A singular one gives infinity."""
        parts = size, eigenvalues, _, singular = decompose(information, self.units)
        if self.is_determinant:
            value = 2 * np.linalg.slogdet(self.gradient)[1] - np.log(eigenvalues * size**2).sum(1)
        else:
            largest = np.abs(self.gradient).max()
            value = np.log(variances(self.gradient / largest, parts).sum(1)) + 2 * np.log(largest)
        return np.where(singular, np.inf, value)


def variances(gradient: Array, decomposed: tuple[Array, ...]) -> Array:
    """Return g' I^-1 g, (plans, targets), for each row g and each information from `decompose`."""
    size, eigenvalues, vectors, _ = decomposed
    return (((gradient / size[:, None, :]) @ vectors) ** 2 / eigenvalues[:, None, :]).sum(2)


def decompose(information: Array, units: Array) -> tuple[Array, Array, Array, Array]:
    """Return the roots of the diagonals, the eigensystems of the rest, and which are singular."""
    p = len(units)
    matrices = information.reshape(-1, p, p)
    diagonal = np.einsum("bii->bi", matrices) * units**2
    # A parameter that plays no part is left with the rounding error of its differences.
    idle = (diagonal <= 1e-18 * diagonal.max(axis=1, keepdims=True)) | (diagonal < 1e-280)
    size = np.sqrt(np.where(idle, 1.0, diagonal)) / units
    eigenvalues, vectors = np.linalg.eigh(matrices / size[:, :, None] / size[:, None, :])
    singular = idle.any(axis=1) | (eigenvalues[:, 0] < _SINGULAR)
    return size, np.maximum(eigenvalues, _SINGULAR), vectors, singular


def gradients(structure: Structure, values: Values, targets: list[Target]) -> Array:
    """Return the derivatives of the targets in the unconstrained coordinates, (targets, p)."""
    centre, gradient = linearize(structure, structure.space.coordinates(values)[None], targets)
    with np.errstate(all="ignore"):
        slopes = [np.exp(t.link.log_slope(x)) for t, x in zip(targets, centre[0], strict=True)]
        return gradient[0] * np.array(slopes)[:, None]


def check_free(structure: Structure) -> None:
    """Refuse a model with nothing to estimate."""
    if not len(structure.space):
        raise EstimationError(
            "The model holds every parameter fixed, so a test has nothing to tell. Free one."
        )
