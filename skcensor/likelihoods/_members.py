"""Analytic derivatives of one group's log-likelihood, from what its family offers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from skcensor._numerics import Derivatives
from skcensor._typing import Array
from skcensor.families import Family, LocationScaleFamily
from skcensor.likelihoods._jets import Jet, add_up, in_blocks, observed_jet
from skcensor.likelihoods._location_scale import LocationScale
from skcensor.likelihoods._space import ParameterSpace
from skcensor.likelihoods._terms import Terms


class OwnDerivatives:
    """A family's own `derivatives`, taken to the model's coordinates."""

    def __init__(self, family: Family, space: ParameterSpace, names: Sequence[str]) -> None:
        self.family, self.space, self.names = family, space, names
        self.slope = np.equal.outer(np.array(space.names, object), np.array(names, object)) + 0.0

    def derivatives(self, u: Array, terms: Terms) -> Derivatives:
        """Differentiate the likelihood of exact failures and withdrawals."""
        rows, values = terms.rows, self.space.values(u[:, None, :])
        data = (rows.time, rows.failed, rows.withdrawn)
        time, failed, withdrawn = (np.broadcast_to(x, (len(u), x.shape[1])) for x in data)
        result = self.family.derivatives(time, failed, withdrawn, *(values[n] for n in self.names))
        assert result is not None
        own, place = np.nonzero(self.slope.T)
        gradient, hessian = np.zeros_like(u), np.zeros((*u.shape, u.shape[1]))
        gradient[:, place] = result[1][:, own]
        hessian[:, place[:, None], place] = result[2][:, own[:, None], own]
        return result[0], gradient, hessian

    def jet(self, u: Array, time: Array, is_failure: bool) -> Jet:
        """Return each row's own derivatives."""
        shape, values = (len(u), time.shape[1]), self.space.values(u[:, None, :])
        own = (values[n] for n in self.names)
        failed, withdrawn = float(is_failure), float(not is_failure)
        return Jet(*self.family._derivatives_apart(shape, time, failed, withdrawn, *own))


Member = LocationScale | OwnDerivatives


def members_of(
    family: Family, space: ParameterSpace, names: Sequence[Sequence[str]]
) -> list[Member]:
    """Return what differentiates each group; nothing, if the family leaves it to differences."""
    p = len(space)
    with np.errstate(all="ignore"):
        if isinstance(family, LocationScaleFamily):
            probes = space.values(np.eye(p + 1, p, -1))
            return [LocationScale(family, [probes[name] for name in own]) for own in names]
        one, values = np.ones((1, 1)), space.values(np.zeros((1, 1, p)))
        if family.derivatives(one, one, 0 * one, *(values[name] for name in names[0])) is None:
            return []
    return [OwnDerivatives(family, space, own) for own in names]


def observed_derivatives(member: Member, u: Array, terms: Terms) -> Derivatives:
    """Differentiate the log-likelihood of one group's rows, with no allowance for late entry."""
    if terms.rows.lower is None:
        return member.derivatives(u, terms)
    blocks = () if terms.intervals is None else in_blocks(terms.intervals)
    jet_at = partial(member.jet, u)
    parts = [observed_jet(block, jet_at).total(block.count, member.slope) for block in blocks]
    return add_up([member.derivatives(u, terms.exact), *parts])


def member_derivatives(member: Member, u: Array, terms: Terms) -> Derivatives:
    """Differentiate the log-likelihood of one group's rows, of whatever kind."""
    observed = observed_derivatives(member, u, terms)
    if terms.entries is None:
        return observed
    entered = member.derivatives(u, terms.entries)
    return observed[0] - entered[0], observed[1] - entered[1], observed[2] - entered[2]
