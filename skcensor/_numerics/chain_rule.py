"""The one chain rule: from sums of jets to a gradient and a Hessian in the model's coordinates.

Let the total be L, and let each jet v be a function of its inputs a, b, ... Write v' for the
gradient of v in the coordinates, and A(v) = dL/dv for its adjoint. Then

    A(a) = sum over v of A(v) dv/da                               from the total, backward
    v'   = sum over a of dv/da a'                                 from the coordinates, forward
    L'   = A(coordinates)
    L''  = sum over v, a and b of A(v) d2v/(da db) a' b'^T

(Griewank and Walther, 2008, chapter 5). A gradient v' holds only the coordinates that v depends on,
so a row costs in proportion to its own parameters. A `Predictor` counts as one coordinate, and
meets its design matrix only in the sum over the rows.
"""

from __future__ import annotations

import copy
import heapq
from collections.abc import Iterable
from typing import Any

import numpy as np

from skcensor._numerics.jets import Jet, Predictor, Variable, value_of
from skcensor._numerics.objective import Derivatives
from skcensor._typing import Array

# A number of units, and the log chance of each: an array or a jet.
Addend = tuple[Any, Any]
_Gradient = dict[Jet, Any]

# An outer product of more coordinates than this is quicker as one product of matrices.
_FEW = 6


class Totals:
    """The derivatives of a batch of `size` sums in `p` coordinates, up to the `order` 1 or 2.

    With `is_careful`, 0 times anything is 0: a row of no units adds nothing, even if its terms
    are infinite. That is slower, so it is for the tests that a first pass left undefined.
    """

    def __init__(self, size: int, p: int, order: int = 2, is_careful: bool = False) -> None:
        self.order, self.is_careful = order, is_careful
        # The batch goes last, where each entry's sums are contiguous. L'' is `half` plus its
        # transpose.
        self.value, self.gradient = np.zeros(size), np.zeros((p, size))
        self.half = np.zeros((p, p, size) if order == 2 else (0, 0, size))
        self._gradients: dict[Jet, _Gradient] = {}

    def result(self) -> Derivatives:
        """Return the value (B,), the gradient (B, p) and the Hessian (B, p, p)."""
        return (
            self.value,
            self.gradient.T,
            (self.half + self.half.swapaxes(0, 1)).transpose(2, 0, 1),
        )

    def of(self, tests: slice) -> Totals:
        """Return the totals of some of the tests. What is added to them is added here."""
        part = copy.copy(self)
        part.value, part.gradient = self.value[tests], self.gradient[:, tests]
        part.half = self.half[..., tests]
        return part

    def add_derivatives(self, axes: Array, derivatives: Derivatives, sign: float = 1.0) -> None:
        """Add a term that was differentiated elsewhere, in some of the coordinates."""
        value, gradient, hessian = derivatives
        self.value += sign * value
        self.gradient[axes] += sign * gradient.T
        if self.order == 2:
            self.half[axes[:, None], axes] += sign / 2 * hessian.transpose(1, 2, 0)

    def add(self, addends: Iterable[Addend]) -> None:
        """Add the sum over rows of each count times its jet."""
        adjoints: dict[Jet, Any] = {}
        queue: list[tuple[int, Jet]] = []

        def give(jet: Jet, a: Any, b: Any) -> None:
            if jet.shape[1:] == (1, 1):
                part = self._sum(a, b)[:, None, None] if _has_rows(a, b) else self._times(a, b)
            else:
                part = self._for_shape(jet, a, b)
            if jet in adjoints:
                adjoints[jet] = adjoints[jet] + part
            else:
                adjoints[jet] = part
                heapq.heappush(queue, (-jet.number, jet))

        for count, term in addends:
            self.value += self._sum(count, value_of(term))
            if isinstance(term, Jet):
                give(term, count, 1.0)
        while queue:
            jet = heapq.heappop(queue)[1]
            adjoint = adjoints.pop(jet)
            if isinstance(jet, Variable):
                self.gradient[jet.axis] += np.ravel(adjoint)
            elif isinstance(jet, Predictor):
                sums = adjoint @ jet.design
                for k, coefficient in enumerate(jet.inputs):
                    give(coefficient, sums[..., k, None], 1.0)
            else:
                for one, slope in zip(jet.inputs, jet.slopes, strict=True):
                    give(one, adjoint, slope)
                for curvature, a, b in jet.curvatures if self.order == 2 else ():
                    self._add_outer(adjoint, curvature, a or jet, b or jet)
        self._gradients.clear()

    def _gradient(self, jet: Jet) -> _Gradient:
        if isinstance(jet, Variable | Predictor):
            return {jet: 1.0}
        if jet not in self._gradients:
            found: _Gradient = {}
            for one, slope in zip(jet.inputs, jet.slopes, strict=True):
                for key, x in self._gradient(one).items():
                    part = self._for_shape(jet, slope, x)
                    found[key] = found[key] + part if key in found else part
            self._gradients[jet] = found
        return self._gradients[jet]

    def _add_outer(self, adjoint: Any, curvature: Any, a: Jet, b: Jet) -> None:
        """Add the product of the first two, times a' a'^T or else a' b'^T + b' a'^T."""
        if isinstance(a, Variable) and isinstance(b, Variable):
            total = self._sum(adjoint, curvature)
            self.half[a.axis, b.axis] += total / 2 if a is b else total
            return
        left, right = list(self._gradient(a).items()), list(self._gradient(b).items())
        sign, weight = self._split(adjoint, curvature)
        if a is b and len(left) > _FEW and all(isinstance(key, Variable) for key, _ in left):
            weight, *columns = np.broadcast_arrays(weight, a.value, *(x for _, x in left))
            x = np.stack(columns[1:], axis=1).reshape(len(weight), len(left), -1)
            x = np.where(weight.reshape(len(x), 1, -1) == 0, 0, x) if self.is_careful else x
            block = (x * weight.reshape(len(x), 1, -1)) @ x.swapaxes(1, 2)
            axes = np.array([key.axis for key, _ in left])  # type: ignore[attr-defined]
            self.half[axes[:, None], axes] += sign / 2 * block.transpose(1, 2, 0)
            return
        for k, (one, x) in enumerate(left):
            factor, weighted = self._split(weight, x)
            for other, y in right[k:] if a is b else right:
                share = sign * factor * (0.5 if a is b and one is other else 1.0)
                if isinstance(one, Variable) and isinstance(other, Variable):
                    self.half[one.axis, other.axis] += share * self._sum(weighted, y)
                else:
                    self._add_block(share * self._times(weighted, y), one, other)

    def _add_block(self, weight: Array, a: Jet, b: Jet) -> None:
        """Add X^T diag(weight) Y, for the design matrices of two predictors or coordinates."""
        weight = weight.sum(axis=1)[..., None]
        (x, rows, left), (y, columns, right) = self._design(a), self._design(b)
        if x is None:
            x, y = weight, y
        elif y is None:
            y = weight
        else:
            x = x * weight
        assert y is not None
        block = (x.swapaxes(1, 2) @ y).transpose(1, 2, 0)
        self.half[rows[:, None], columns] += block * left[:, None] * right

    def _design(self, key: Jet) -> tuple[Array | None, Array, Array]:
        """Return a design matrix, its columns' coordinates, and their coefficients' slopes."""
        coefficients = key.inputs if isinstance(key, Predictor) else [key]
        pairs = [pair for jet in coefficients for pair in self._gradient(jet).items()]
        slopes = np.array([np.broadcast_to(np.ravel(x), self.value.shape) for _, x in pairs])
        axes = np.array([variable.axis for variable, _ in pairs])  # type: ignore[attr-defined]
        return key.design if isinstance(key, Predictor) else None, axes, slopes

    def _split(self, a: Any, b: Any) -> tuple[float, Any]:
        """Return a product as a number and an array, which saves a pass if either is a number."""
        if isinstance(b, float):
            return b, a
        return (a, b) if isinstance(a, float) else (1.0, self._times(a, b))

    def _times(self, a: Any, b: Any) -> Any:
        if isinstance(b, float) and b == 1:
            return a
        if isinstance(a, float) and a == 1:
            return b
        return np.where((a == 0) | (b == 0), 0.0, a * b) if self.is_careful else a * b

    def _for_shape(self, jet: Jet, a: Any, b: Any) -> Any:
        """Return a product, summed over any nodes that the jet does not have."""
        product = self._times(a, b)
        has_nodes = getattr(product, "ndim", 0) and product.shape[1] > jet.shape[1]
        return product.sum(axis=1, keepdims=True) if has_nodes else product

    def _sum(self, a: Any, b: Any) -> Any:
        """Return the sum of a product over the nodes and the rows, (B,)."""
        if self.is_careful:
            a, b = 1.0, self._times(a, b)
        if not getattr(b, "ndim", 0):
            a, b = b, a
        if getattr(a, "ndim", 0):
            return np.einsum("bnr,bnr->b", a, b)
        return a * np.einsum("bnr->b", b) if getattr(b, "ndim", 0) else a * b


def _has_rows(*factors: Any) -> bool:
    return any(getattr(x, "ndim", 0) and x.shape[1:] != (1, 1) for x in factors)
