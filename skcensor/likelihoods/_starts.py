"""Start values from the data alone, so that the user never has to give any.

Each node reduces its rows to plain samples of its children's lives. A guess holds the family's
parameters at the centre of any covariates, as the coordinates do.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from skcensor._numerics import Link
from skcensor._typing import Array
from skcensor.families._internal import has_jets_in
from skcensor.likelihoods._exposure import Exposed, time_in_steps
from skcensor.likelihoods._family_starts import family_starts
from skcensor.likelihoods._identifiability import with_intercept
from skcensor.likelihoods._keys import UNLABELLED, at_centre
from skcensor.likelihoods._model import Model
from skcensor.likelihoods._nodes import (
    Exposure,
    Groups,
    Labelled,
    Leaf,
    Mixture,
    Node,
    Regression,
    Series,
    Setting,
    Steps,
)
from skcensor.likelihoods._sample import Sample, each_against_rest
from skcensor.likelihoods._thresholds import first_failure
from skcensor.table._internal import Rows, join_rows, merge_rows

# A value for each test, by parameter.
Guess = dict[str, Array]

# A regression's start looks at about this many rows.
_START_ROWS = 4000
# Up to this many, every pairing of the causes' guesses is tried.
_MOST_STARTS = 27
# With more than this share of the causes unknown, the causes might trade their roles.
_FEW_UNKNOWN = 0.25
# Of more components than this, only the rotations are tried.
_MOST_PERMUTED = 4
# Up to this many starts, none is checked for being a repeat.
_FEW_STARTS = 4


def starts(model: Model, sample: Sample) -> Array:
    """Return the guesses in coordinates, (B, S, p), the likeliest first. They are finite."""
    if not len(model.space):
        return np.zeros((len(sample), 1, 0))
    with np.errstate(all="ignore"):
        guesses = _guesses(model, model.root, sample)
        u = np.stack([model.space.centred_coordinates(guess) for guess in guesses], axis=1)
    u = np.where(np.isfinite(u), u, 0.0)
    if len(u) == 1 and len(guesses) > _FEW_STARTS:
        # The pairings of the children's guesses may repeat.
        u = u[:, np.sort(np.unique(u[0], axis=0, return_index=True)[1])]
    return u


def has_rough_starts(model: Model, sample: Sample) -> bool:
    """Whether the guesses ignore something, so that a coarse search should come first."""
    held = model.space.fixed.keys()
    if model.has_own_covariates:
        held -= {name for branch in model.branches for name in branch.node.names}  # type: ignore[assignment]
        if not all(has_jets_in(family, True) for family in model.families):
            return True
    first = model.branches[0].node
    if not isinstance(first, Leaf | Exposure) and type(first).start is Node.start:
        return True
    return bool(held or model.shared or any(family.rough_start for family in model.families))


def has_several_peaks(model: Model, sample: Sample) -> bool:
    """Whether the likelihood often has rival maxima, each reached from its own guess."""
    # The survivors may be units that cannot fail, or units that fail later.
    if model.space.has_role("fraction").any() or model.has_open_limits:
        return True
    # Each way to share out the units of unknown label can make a peak of its own.
    if model.mixture is not None and len(model.groups) > 1 and None in sample.split("component"):
        return True
    return len(model.causes) > 1 and _has_many_unknown_causes(sample)


def speeds_of(node: Exposure, rows: Rows) -> list[Guess]:
    """Return guesses of a node's own parameters."""
    is_free = np.array([keyed.held is None for keyed in node.own], bool)
    held = np.array([keyed.held or 0.0 for keyed in node.own])
    if isinstance(node, Regression):
        # A stress on a profile has no one value to regress on. Its coefficient starts from 0.
        is_free &= np.array([node.is_constant(k) for k in range(len(held))], bool)
    if node.covariates is None:
        # The log speed of each step, less that of the first.
        design, held = np.eye(len(held) + 1)[:, 1:], np.log(np.where(is_free, 1, held))
        known = design @ held
    else:
        standard = (
            node.covariates.standard
            if rows.covariates is None or isinstance(node, Steps)
            else rows.covariates
        )
        design, held = -node.design(standard), held * node.spreads
        known = design @ held - (
            standard[..., node.covariates.n_columns] if node.covariates.has_offset else 0
        )
    if isinstance(node, Steps):
        log_rate, weight = _rates_by_step(node, rows)
        design = np.broadcast_to(design, (len(rows), *design.shape))
    else:
        seen = rows.time if rows.lower is None else np.fmin(rows.time, (rows.lower + rows.time) / 2)
        log_rate = -np.log(seen) if node.leaf.family.positive else -seen
        # Survivors say little, but they settle a slope that the failures leave open.
        weight = rows.failed + 0.02 * np.minimum(rows.withdrawn, 5)
    # Weighted least squares: (X^T W X) b = X^T W y, with a trace of ridge for a singular design.
    x = with_intercept(design if is_free.all() else design[..., is_free])
    weighted = x.swapaxes(1, 2) * weight[:, None]
    gram = weighted @ x
    gram += (1e-9 * gram[:, :1, :1] + 1e-300) * np.eye(x.shape[2])
    fitted = np.linalg.solve(gram, weighted @ (log_rate - known)[..., None])[:, 1:, 0]
    guesses = []
    # The steps' rates rise too fast when units wear out, so half their effect is tried as well.
    for share in (1.0, 0.5) if isinstance(node, Steps) and is_free.any() else (1.0,):
        slopes = np.tile(held, (len(rows), 1))
        slopes[:, is_free] = share * fitted
        values = np.exp(slopes) if node.covariates is None else slopes / node.spreads
        guesses.append(dict(zip(node.names, values.T, strict=True)))
    return guesses


def exposures(node: Exposure, rows: Rows, speeds: Guess, from_centre: bool) -> Rows:
    """Return the rows as they would have been in normal use, or at the centre of the covariates."""
    values = {keyed.name: np.ones(()) for keyed in node.parameters}
    values |= {name: x[:, None] for name, x in speeds.items()}
    values |= {at_centre(name): values[name] for name in node.leaf.names if from_centre}
    life = node.life(values, Setting(covariates=rows.covariates))
    assert isinstance(life, Exposed)
    lower = None if rows.lower is None else life.exposure(rows.lower)
    return Rows(life.exposure(rows.time), rows.failed, rows.withdrawn, lower)


def kinds_of(node: Mixture, sample: Sample, model: Model) -> list[Hashable]:
    """Return what tells each component apart: its labelled units, or else its family and values."""
    space, held = model.space, dict(model.space.fixed)
    if space.implied and not space.has_role("weight").any():
        held[space.implied] = round(space.free_weight, 12)
    known = sample.split("component")
    return [
        k
        if any(rows.failed.any() or rows.withdrawn.any() for rows in known[k])
        else (
            *(repr(leaf.family) for leaf in child.walk() if isinstance(leaf, Leaf)),
            *map(held.get, node.names_of(k)),
        )
        for k, child in enumerate(node.children)
    ]


def _guesses(model: Model, node: Node, sample: Sample) -> list[Guess]:
    if isinstance(node, Groups):
        parts = sample.split("group")
        return _side_by_side(model, node, [parts[k] for k in range(len(node.children))])
    if isinstance(node, Mixture):
        return _of_mixture(model, node, sample)
    if isinstance(node, Series):
        return _of_series(model, node, sample)
    rows = sample.parts[UNLABELLED]
    if isinstance(node, Leaf):
        found, zero = (
            family_starts(node.family, rows, [k.held for k in node.own]),
            np.zeros(len(rows)),
        )
        return [{name: x + zero for name, x in zip(node.names, one, strict=True)} for one in found]
    if not isinstance(node, Exposure):
        return [node.start(guess) for guess in _guesses(model, node.children[0], sample)]
    if isinstance(node, Regression) and (stride := rows.time.shape[1] // _START_ROWS) > 1:
        thinned = rows.map(lambda column: column[:, ::stride])
        rows = thinned if (thinned.failed > 0).sum(axis=1).min() > 100 else rows
    guesses: list[Guess] = []
    for speeds in speeds_of(node, rows):
        aged = exposures(node, rows, speeds, model.is_centred(node))
        aged = aged if isinstance(node, Steps) else _ordered(aged, np.argsort(aged.time, axis=1))
        below = _guesses(model, node.children[0], Sample.of(aged))
        guesses += [guess | speeds for guess in (below[:1] if guesses else below)]
    return guesses


def _rates_by_step(node: Steps, rows: Rows) -> tuple[Array, Array]:
    """Return each step's log failure rate, as though life were exponential, and its weight."""
    units, spent = rows.failed + rows.withdrawn, time_in_steps(rows.time, node.change_times)
    if any(keyed.declared.role == "threshold" for keyed in node.leaf.own):
        # Until about the first failure, no unit is at risk.
        safe = time_in_steps(
            0.9 * np.fmin(first_failure(rows)[0][:, None], rows.time), node.change_times
        )
        spent = [x - y for x, y in zip(spent, safe, strict=True)]
    exposure = np.stack([np.einsum("br,br->b", units, x) for x in spent], axis=1)
    # A change time belongs to the step that it ends.
    later = [
        np.einsum("br,br->b", rows.failed, rows.time > t) for t in (-np.inf, *node.change_times)
    ]
    weight = (0.5 - np.diff(np.stack(later, axis=1), append=0)) * (exposure > 0)
    return np.where(exposure > 0, np.log(weight / exposure), 0.0), weight


def _side_by_side(model: Model, node: Labelled, samples: Iterable[Sample]) -> list[Guess]:
    """Return the children's first guesses as one, then their second, and so on."""
    each = [_guesses(model, *pair) for pair in zip(node.children, samples, strict=True)]
    return [_merged(model, [x[k % len(x)] for x in each]) for k in range(max(map(len, each)))]


def _merged(model: Model, guesses: Iterable[Guess]) -> Guess:
    """Return the guesses of several children as one, with an average for what they share."""
    found: dict[str, list[Array]] = {}
    for name, value in (item for guess in guesses for item in guess.items()):
        found.setdefault(name, []).append(value)
    merged = {name: values[0] for name, values in found.items()}
    for name, values in ((name, values) for name, values in found.items() if len(values) > 1):
        parameter = model.space.declared[name]
        if parameter._closed_end is not None:
            # A threshold must come before the failures of every child.
            first = np.max if getattr(parameter, "side", -1) > 0 else np.min
            merged[name] = (first if parameter.role == "threshold" else np.mean)(values, axis=0)
        else:
            link = Link(parameter.lower, parameter.upper)
            merged[name] = link.from_line(np.mean([link.to_line(x) for x in values], axis=0))
    return merged


def _of_series(model: Model, node: Series, sample: Sample) -> list[Guess]:
    size, guesses = len(node.children), []
    for earliest in [None, *range(size * (size > 1 and _has_many_unknown_causes(sample)))]:
        pairs = zip(node.children, _by_cause(sample, size, earliest), strict=True)
        each = [_guesses(model, child, Sample.of(rows)) for child, rows in pairs]
        pairings: Iterable[Sequence[Guess]] = itertools.product(*each)
        if math.prod(map(len, each)) > _MOST_STARTS:
            pairings = ([x[k % len(x)] for x in each] for k in range(max(map(len, each))))
        guesses += [_merged(model, pairing) for pairing in pairings]
    return guesses


def _has_many_unknown_causes(sample: Sample) -> bool:
    unknown = sum(x.n_failures for label, x in sample.terms.items() if label.cause is None)
    return bool(np.any(unknown > _FEW_UNKNOWN * sample.n_failures()))


def _by_cause(sample: Sample, size: int, earliest: int | None) -> Iterator[Rows]:
    """Yield each cause's rows in order of time, with the others' failures as withdrawals.

    Failures of unknown cause are shared out: evenly, or so that the cause `earliest` gets its share
    from the first of them.
    """
    parts = [sample.parts[UNLABELLED.at("cause", k)] for k in range(size)]
    counts = np.array([np.einsum("br->b", rows.failed) + 0.5 for rows in parts])
    shares, unknown = (counts / counts.sum(axis=0))[..., None], sample.parts.get(UNLABELLED)
    if earliest is not None and unknown is not None:
        before = np.cumsum(unknown.failed, axis=1) - unknown.failed / 2
        is_early = before < shares[earliest] * unknown.failed.sum(axis=1, keepdims=True)
        shares = ~is_early * shares / (1 - shares[earliest])
        shares[earliest] = is_early
    views = each_against_rest(parts if unknown is None else [*parts, unknown], size)
    for rows, share in zip(views, shares, strict=True):
        if unknown is not None and unknown.failed.any():
            moved = np.zeros_like(rows.failed)
            moved[:, -unknown.time.shape[1] :] = share * unknown.failed
            rows = replace(rows, failed=rows.failed + moved, withdrawn=rows.withdrawn - moved)
        yield _ordered(rows, np.lexsort((rows.failed == 0, rows.time)))


def _of_mixture(model: Model, node: Mixture, sample: Sample) -> list[Guess]:
    """Deal the units of unknown component out in several ways, and plot each component."""
    parts = sample.split("component")
    known = [parts[k] for k in range(len(node.children))]

    def guesses_from(pools: list[Sample]) -> list[Guess]:
        sizes = [sum((r.failed + r.withdrawn).sum(axis=1) for r in pool) + 0.5 for pool in pools]
        weights = dict(zip(node.names, sizes / np.sum(sizes, axis=0), strict=True))
        return [guess | weights for guess in _side_by_side(model, node, pools)]

    if (unknown := parts.get(None)) is None:
        return guesses_from(known)
    guesses: list[Guess] = []
    for deal in _deals(model, node, sample, join_rows(list(unknown))):
        pools = [
            _with_shares(own, unknown, *shares) for own, *shares in zip(known, *deal, strict=True)
        ]
        first, *others = guesses_from(pools)
        # The labels place the components, so the family's limits are within reach.
        guesses += [first, *others] if not guesses and not unknown.n_failures().any() else [first]
    return guesses


def _with_shares(own: Sample, unknown: Sample, failed: Array, withdrawn: Array) -> Sample:
    """Return a component's rows with its shares of those of unknown component."""
    parts, first = dict(own.parts), 0
    shape = len(unknown), unknown.n_rows
    for label, rows in unknown.parts.items():
        place = slice(first, first := first + rows.time.shape[1])
        f, w = (np.broadcast_to(share, shape)[:, place] for share in (failed, withdrawn))
        dealt = replace(rows, failed=rows.failed * f, withdrawn=rows.withdrawn * w)
        parts[label] = merge_rows([parts[label], dealt]) if label in parts else dealt
    return Sample(parts)


def _deals(model: Model, node: Mixture, sample: Sample, rows: Rows) -> list[tuple[Array, Array]]:
    """Return each component's share of the unknown failures and withdrawals, (k, B, rows)."""
    k, known = len(node.children), sample.split("component")
    counts = np.array([known[j].n_failures() + 0.5 for j in range(k)])[..., None]
    evenly, deals = counts / counts.sum(axis=0), []
    if (counts > 0.5).any():
        owners = np.eye(k)[:, :, None, None]
        deals = [(evenly, evenly), *((evenly, 0.98 * own + 0.02 / k) for own in owners)]
    if not rows.failed.any():
        return deals or [(evenly, evenly)]
    time = rows.time
    if stressed := next((x for x in node.walk() if isinstance(x, Regression)), None):
        # A life is long or short beside the others at its own stress.
        time = exposures(stressed, rows, speeds_of(stressed, rows)[0], True).time
    order = np.argsort(time, axis=1, kind="stable")
    failed, rank = np.take_along_axis(rows.failed, order, axis=1), np.empty(order.shape)
    np.put_along_axis(rank, order, np.cumsum(failed, axis=1) - failed / 2, axis=1)
    rank /= np.maximum(failed.sum(axis=1, keepdims=True), 1)
    orders = _orders(kinds_of(node, sample, model))
    # Bands of time with several sets of cuts, then a narrow component inside a wide one.
    for position in (rank, rank**2, rank**0.5, rank**5, rank**0.25, np.abs(2 * rank - 1)):
        band = np.minimum((position * k).astype(int), k - 1)
        share = (band == np.arange(k)[:, None, None]) + 0.0
        deals += [(share[one], share[one]) for one in orders]
    return deals


def _orders(kinds: list[Hashable]) -> list[list[int]]:
    """Return the orders of the components that make a difference."""
    k = len(kinds)
    orders = [np.roll(range(k), shift).tolist() for shift in range(k)]
    if k <= _MOST_PERMUTED:
        orders = [list(order) for order in itertools.permutations(range(k))]
    distinct: dict[Hashable, list[int]] = {}
    for order in orders:
        distinct.setdefault(tuple(kinds[j] for j in np.argsort(order)), order)
    return list(distinct.values())


def _ordered(rows: Rows, order: Array) -> Rows:
    tests = np.arange(len(order))[:, None]
    return rows.map(lambda column: column[tests, order])
