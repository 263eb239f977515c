"""What a mixture needs beyond its likelihood, where some units' components are not known."""

from __future__ import annotations

import numpy as np

from skcensor._numerics import Link
from skcensor._typing import Array, Values
from skcensor.likelihoods._distributions import Distribution
from skcensor.likelihoods._family_starts import plot_line
from skcensor.likelihoods._keys import UNLABELLED
from skcensor.likelihoods._lives import label_shares
from skcensor.likelihoods._model import Model, moved_by
from skcensor.likelihoods._nodes import Exposure, Setting
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._starts import exposures, kinds_of, speeds_of
from skcensor.table._internal import Rows

# A normal prior on a link scale: the link, and a mean and a deviation for each test.
NormalOnLink = tuple[Link, Array, Array]

# A component with no labelled failure has collapsed if it explains fewer failures than this...
_FEWEST_FAILURES = 2.5
# ...or if its quartiles are this close, beside those of the widest, and it has few distinct times.
_NARROWEST = 0.03
_FEW_TIMES = 6


@np.errstate(all="ignore")
def default_priors(model: Model, sample: Sample) -> dict[str, NormalOnLink]:
    """Return wide priors around the pooled data, if there are failures of unknown component.

    A component may then explain no failure at all, so an improper prior stays improper.
    """
    if _unknown_failures(model, sample) is None:
        return {}
    priors: dict[str, NormalOnLink] = {}
    for branch in model.branches:
        node, family, rows, guess = branch.node, branch.family, sample.pooled(), {}
        if isinstance(node, Exposure):
            guess = speeds_of(node, rows)[0]
            aged = exposures(node, rows, guess, False)
            order = np.arange(len(aged))[:, None], np.argsort(aged.time, axis=1)
            rows = aged.map(lambda column, order=order: column[order])  # type: ignore[misc]
        centre, spread = plot_line(rows, family.positive)
        guess |= dict(zip(branch.names, family.start(centre, spread)[0], strict=True))
        wide = np.maximum(5 * spread, 2.0) if family.positive else 10 * spread
        sds = {keyed.name: np.full_like(spread, 1.5) for keyed in node.parameters}
        for keyed in node.leaf.own:
            if keyed.declared.role in ("location", "scale")[: 1 + family.positive]:
                sds[keyed.name] = wide
        if isinstance(node, Exposure) and node.covariates is not None:
            sds |= {name: wide / x for name, x in zip(node.names, node.spreads, strict=True)}
            # Normal use is this many spreads from the data, and less is known of the life there.
            distance = np.hypot.reduce([1.0, *np.divide(node.centres, node.spreads)])
            sds |= {name: sds[name] * distance for name in moved_by(node)}
        for keyed in node.parameters:
            link = Link(keyed.declared.lower, keyed.declared.upper)
            mean = link.to_line(guess[keyed.name] + np.zeros_like(spread))
            priors[keyed.name] = link, mean[:, None], sds[keyed.name][:, None]
    return priors


def collapsed(model: Model, u: Array, sample: Sample) -> Array:
    """Return which points, (B, p), are spikes of the likelihood and not estimates."""
    result = np.zeros(len(u), bool)
    if model.mixture is None or (rows := _unknown_failures(model, sample)) is None:
        return result
    values, known = model.space.values(u[:, None, :]), sample.split("component")
    shares = np.nan_to_num(label_shares(model, values, model.mixture, UNLABELLED, rows, True))
    axis = np.log if model.family.positive else np.asarray
    quartiles = (life.quantile(np.array([0.25, 0.75])) for life in _typical_lives(model, values))
    widths = [np.diff(axis(pair))[:, 0] for pair in quartiles]
    # Should all components shrink at once, the range of the data still gives a yardstick.
    widest = np.maximum(np.max(widths, axis=0), 1e-3 * np.ptp(axis(rows.time), axis=1))
    can_shrink = {b.label.component for b in model.branches if len(model.own_parameters(b)) > 1}
    for k in (k for k in range(len(model.groups)) if k in can_shrink):
        failures = (shares[..., k] * rows.failed).sum(axis=1)
        times = (shares[..., k] * (rows.failed > 0)).sum(axis=1)
        narrow = ~(widths[k] > _NARROWEST * widest) & (times < _FEW_TIMES)
        result |= (known[k].n_failures() < 2) & (narrow | (failures < _FEWEST_FAILURES))
    return result


def relabel(model: Model, u: Array, sample: Sample) -> Array:
    """Order the components that nothing tells apart by their medians."""
    if not (loose := _exchangeable(model, sample)):
        return u
    with np.errstate(all="ignore"):
        values = model.space.centred_values(u)
        lives = _typical_lives(model, model.space.marked(values))
        # A trace of an upper quantile decides where the medians tie, as with a fixed scale.
        ranks = [
            lives[k].quantile(np.array(0.5)) + 1e-9 * lives[k].quantile(np.array(0.6))
            for k in loose
        ]
    order = np.argsort(ranks, axis=0, kind="stable")
    for names in zip(*loose.values(), strict=True):
        stacked = np.array([values[name] for name in names])
        values.update(zip(names, np.take_along_axis(stacked, order, axis=0), strict=True))
    in_order = np.asarray((np.diff(order, axis=0) > 0).all(axis=0))
    return np.where(in_order[..., None], u, model.space.centred_coordinates(values))


def swaps(model: Model, sample: Sample) -> list[list[str]]:
    """Return the parameters of each of those components, its weight last."""
    return list(_exchangeable(model, sample).values())


def _exchangeable(model: Model, sample: Sample) -> dict[int, list[str]]:
    if model.mixture is None:
        return {}
    kinds = kinds_of(model.mixture, sample, model)
    commonest = max(kinds, key=kinds.count)
    found = {k: model.mixture.names_of(k) for k, kind in enumerate(kinds) if kind == commonest}
    return found if len(found) > 1 else {}


def _typical_lives(model: Model, values: Values) -> list[Distribution]:
    """Return each component's life on test, at the centre of any covariates."""
    centre = None if model.covariates is None else np.zeros_like(model.covariates.centre)
    return [child.life(values, Setting(covariates=centre)) for child in model.root.children]


def _unknown_failures(model: Model, sample: Sample) -> Rows | None:
    """Return the rows of unknown component, if they have a failure and there is a choice."""
    if model.mixture is None or len(model.groups) < 2:
        return None
    unknown = sample.split("component").get(None)
    return unknown.pooled() if unknown is not None and unknown.n_failures().any() else None
