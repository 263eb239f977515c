"""Directions in which a regression's likelihood never falls."""

import numpy as np
from scipy.optimize import nnls

from skcensor._typing import Array
from skcensor.table._internal import Rows

# Columns whose squared sines to each other are below this are taken to be in line.
_IN_LINE = 1e-13


def null_directions(gram: Array) -> Array:
    """Return the directions, as columns, in which the rows behind a Gram matrix are all 0."""
    sizes, vectors = np.linalg.eigh(gram)
    return vectors[:, sizes <= _IN_LINE * max(sizes[-1], 1e-300)]


def endless_directions(rows: Rows, x: Array) -> Array:
    """Return for each test a direction in which no row's chance falls, or zeros: (B, m).

    `x`, (B, R, m), is what each coefficient multiplies. The direction must leave the life of every
    failure as it is, must not shorten a survivor's, and must not lengthen one that is only known
    to have ended by some time.
    """
    failed = rows.failed > 0
    early = np.zeros_like(failed) if rows.lower is None else failed & (rows.lower == 0)
    if rows.entry is not None:
        early &= rows.entry == 0
    gram = (x.swapaxes(1, 2) * (failed & ~early)[:, None]) @ x
    with np.errstate(all="ignore"):
        volume = np.linalg.det(gram / np.einsum("bii->b", gram)[:, None, None])
    found = np.zeros(gram.shape[:2])
    for b in np.flatnonzero(~(volume > _IN_LINE)):
        free = null_directions(gram[b])
        if free.size:
            limits = np.concatenate([x[b, rows.withdrawn[b] > 0], -x[b, early[b]]]) @ free
            found[b] = free @ _within_cone(limits)
    return found


def _within_cone(limits: Array) -> Array:
    """Return a unit vector c with limits @ c >= 0, or zeros if there is none."""
    limits = limits[np.abs(limits).max(axis=1) > 1e-7]
    if not len(limits):
        return np.eye(limits.shape[1])[0]
    if (level := null_directions(limits.T @ limits)).size:
        return level[:, 0]
    if limits.shape[1] == 1:
        return np.sign(limits[0]) * (np.ptp(np.sign(limits)) == 0)
    # There is none exactly if positive weights can make the limits cancel (Stiemke's lemma).
    total = limits.sum(axis=0)
    gap = limits.T @ nnls(limits.T, -total, maxiter=50 * len(limits))[0] + total
    length = np.linalg.norm(gap)
    return gap / length if length > 1e-7 else 0 * gap
