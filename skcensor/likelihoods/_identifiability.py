"""Columns of a regression that cannot be told apart, and directions in which it never falls."""

from collections.abc import Collection

import numpy as np
from scipy.optimize import nnls

from skcensor._advice import advise, python_only
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.families import LocationScaleFamily
from skcensor.likelihoods._covariates import describe_settings
from skcensor.likelihoods._keys import Key
from skcensor.likelihoods._model import Model, moved_by
from skcensor.likelihoods._nodes import Linear, Varying
from skcensor.stress import Ramp
from skcensor.table._internal import Rows

# Columns whose squared sines to each other are below this are taken to be in line.
_IN_LINE = 1e-13


def check_columns(model: Model, with_priors: Collection[str] = ()) -> None:
    """Refuse columns that cannot be told apart, unless priors speak for their coefficients."""
    covariates, checked = model.covariates, set()
    if covariates is None or not model.has_own_covariates:
        return
    for covariate in covariates.each:
        if len(covariate.levels) == 1:
            raise DataError(
                f"The column {covariate.name} is constant: every unit has "
                f"{covariate.name} = {covariate.levels[0]}. Leave the column out."
            )
    free = model.space.axes
    for node in (
        x for branch in model.branches for x in branch.node.walk() if isinstance(x, Linear)
    ):
        keep = [k for k, name in enumerate(node.names) if name in free and name not in with_priors]
        if (key := (type(node), node.columns, *keep, has_intercept(node, free))) in checked:
            continue
        checked.add(key)
        for k in keep:
            _check_ramps(node, k, free)
        if keep := [k for k in keep if node.is_constant(k)]:
            _check_design(node, keep, design_of(node, covariates.standard, keep, free))


def _check_ramps(node: Linear, column: int, free: Collection[str]) -> None:
    """Refuse one ramp from 0 under the log relation: it only raises time to a power."""
    assert node.covariates is not None
    covariate, family = node.covariates.owner(node.columns[column][0]), node.leaf.family
    if node.is_constant(column) or covariate.relation != "log":
        return
    ramp, *others = set(map(covariate.profile_of, node.covariates.tested[covariate.name]))
    is_power = isinstance(ramp, Ramp) and ramp.start == 0 and ramp.end is None and not others
    has_power = isinstance(family, LocationScaleFamily) and len(family.parameters) == 2
    if is_power and has_power and all(name in free for name in node.leaf.names):
        name = str(Key(*node.own[column].key[:2]))
        raise DataError(
            f"Every unit is on one ramp from 0, so {name} cannot be told from the spread of the "
            "lives. Test at a second rate or at a constant stress too, or hold one of the two with "
            + advise("fixed", {name: ...}, python=f"fixed={{{name!r}: ...}}")
            + "."
        )


def has_intercept(node: Linear, free: Collection[str]) -> bool:
    """Whether these of the family's parameters can do what a linear model's intercept does."""
    if isinstance(node, Varying):
        return node.varied in free
    if moved := moved_by(node):
        return all(name in free for name in moved)
    return any(k.declared.role in ("scale", "location") and k.name in free for k in node.leaf.own)


def design_of(node: Linear, standard: Array, keep: list[int], free: Collection[str]) -> Array:
    """Return some columns of the design: centred if there is an intercept, or else from use."""
    x = node.design(standard)
    x = x if has_intercept(node, free) else x + np.divide(node.centres, node.spreads)
    return x if len(keep) == x.shape[-1] else x[..., keep]


def with_intercept(x: Array) -> Array:
    """Return (B, R, q) with a first column of ones. Each column is contiguous."""
    result = np.ones((x.shape[2] + 1, *x.shape[:2]))
    result[1:] = x.transpose(2, 0, 1)
    return result.transpose(1, 2, 0)


def _check_design(node: Linear, keep: list[int], x: Array) -> None:
    assert node.covariates is not None
    gram, columns = x.T @ x / len(x), [node.covariates.owner(node.columns[k][0]).name for k in keep]
    if (flat := np.flatnonzero(gram.diagonal() <= 1e-15)).size:
        name, column = str(Key(*node.own[keep[flat[0]]].key[:2])), columns[flat[0]]
        value = describe_settings([(column, node.covariates.tested[column][:1].tolist()[0])])
        raise DataError(
            f"The column {column} is constant: every unit has {value}, so {name} cannot be "
            "estimated. Leave the column out, or hold a known coefficient with "
            + advise("fixed", {name: ...}, python=f"fixed={{{name!r}: ...}}")
            + "."
        )
    scale = np.sqrt(gram.diagonal())
    if (null := null_directions(gram / np.outer(scale, scale))).size:
        involved = dict.fromkeys(
            columns[k] for k in np.flatnonzero(np.abs(null).max(axis=1) > 1e-4)
        )
        raise DataError(
            f"The columns {', '.join(involved):.300} are collinear: one follows from the others, "
            "so their effects cannot be told apart. Leave one out, or hold its coefficient with "
            + advise("fixed")
            + "."
            + python_only(
                " A OneHotEncoder needs drop='first', and a SplineTransformer include_bias=False."
            )
        )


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
