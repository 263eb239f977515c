"""Many small symmetric matrices at once.

LAPACK's cost per call would rule at these sizes, so the loops run over the entries and each step
works on the whole batch.
"""

import numpy as np
from scipy.linalg import lapack

from skcensor._typing import Array

_SMALL = 32


def invert_definite(matrices: Array) -> tuple[Array, Array]:
    """Return the inverses of (B, p, p) matrices, and which of them are positive definite."""
    p = matrices.shape[1]
    if p > _SMALL:
        return _by_lapack(matrices)
    # Goodnight's (1979) sweep operator. With the batch last, every slice below is contiguous.
    swept = matrices.transpose(1, 2, 0).copy()
    pivots = np.empty((p, len(matrices)))
    for k in range(p):
        pivots[k] = swept[k, k]
        row = swept[k] / pivots[k]
        swept -= swept[k][:, None] * row
        swept[k] = swept[:, k] = row
        swept[k, k] = -1 / pivots[k]
    return -swept.transpose(2, 0, 1), pivots.min(axis=0) > 0


def _by_lapack(matrices: Array) -> tuple[Array, Array]:
    """Invert one large matrix after another. One that is not definite gives NaN."""
    inverses, definite = np.full(matrices.shape, np.nan), np.zeros(len(matrices), bool)
    for b in np.flatnonzero(np.isfinite(matrices).all(axis=(1, 2))):
        factor, fault = lapack.dpotrf(matrices[b])
        if not fault:
            upper = lapack.dpotri(factor)[0]
            inverses[b], definite[b] = upper + np.triu(upper, 1).T, True
    return inverses, definite


def invert_magnitudes(matrices: Array) -> Array:
    """Invert finite matrices after making every eigenvalue positive."""
    # Scaled to a unit diagonal, M = V Λ Vᵀ, and the result is V |Λ|⁻¹ Vᵀ, scaled back. A Newton
    # step with it goes uphill even where M is indefinite (Nocedal and Wright, 2006, section 3.4).
    size = np.sqrt(np.maximum(np.abs(np.einsum("bii->bi", matrices)), 1e-8))
    outer = size[:, :, None] * size[:, None, :]
    eigenvalues, vectors = np.linalg.eigh(matrices / outer)
    magnitudes = np.maximum(np.abs(eigenvalues), 1e-8)
    return np.einsum("bik,bjk->bij", vectors / magnitudes[:, None, :], vectors) / outer


def cholesky(covariance: Array) -> tuple[Array, Array]:
    """Return the lower factors of (B, p, p) matrices, and which exist; NumPy fails on any one."""
    factor = np.zeros_like(covariance)
    for j in range(covariance.shape[1]):
        # L_ij = (C_ij - Σ L_ik L_jk) / L_jj, with the sum over k < j.
        column = covariance[:, j:, j] - np.vecdot(factor[:, j:, :j], factor[:, j : j + 1, :j])
        factor[:, j:, j] = column / np.sqrt(column[:, :1])
    return factor, np.isfinite(factor.sum(axis=(1, 2)))
