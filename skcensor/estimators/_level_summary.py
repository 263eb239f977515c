"""The table of an accelerated test: a row for each level, with its acceleration factor."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._validation import is_number
from skcensor.estimators._uncertainty import Uncertainty
from skcensor.exceptions import DataError
from skcensor.inference._internal import fit_level, fit_steps, linearize
from skcensor.likelihoods._internal import (
    Branch,
    Condition,
    Structure,
    describe_settings,
)
from skcensor.quantities import Quantile
from skcensor.quantities._internal import evaluate_all, resolve

_MOST_LEVELS = 100
# A share that fails even where few units ever do.
_EARLY = 1e-9


class _Level(NamedTuple):
    """The level's entries in the index, its stresses, and the span of the test that it took."""

    keys: dict[str, Any]
    at: Any
    since: float = -np.inf
    until: float = np.inf


class LevelSummary(Uncertainty):
    """The method that sets the levels of a test side by side."""

    def level_summary(
        self, quantile: float = 0.5, *, method: str = "auto", level: float = 0.95, **options: Any
    ) -> pd.DataFrame:
        """Return a row for each level or step of stress, and for each group or cause there.

        Parameters
        ----------
        quantile : float, default 0.5
            The factor is this quantile of life in normal use, over the same at the level. Where
            stress only rescales time, every quantile gives the same factor.
        method, level, **options
            As for `conf_int`.

        Returns
        -------
        DataFrame
            `units` and `failures`; the family's parameters, by maximum likelihood from that level
            alone; the model's `acceleration`, with its `lower` and `upper` limits; and a `note`
            on any blank. Steps each have their own scale, but one shape. With no normal use, the
            factors are against the first level. ``attrs["caption"]`` says what the table holds.

        See Also
        --------
        likelihood_ratio_test : Tests whether the levels share a shape, and follow the relation.
        skcensor.plotting.plot_life_stress : Draws the relation.

        Examples
        --------
        >>> from skcensor import RegressionModel
        >>> from skcensor.datasets import load_class_b_insulation
        >>> model = RegressionModel("lognormal", {"temperature_c": "arrhenius-celsius"}, use=130)
        >>> levels = model.fit(load_class_b_insulation().table).level_summary(method="profile")
        >>> levels["acceleration"].round(1).to_dict()
        {150.0: 3.2, 170.0: 9.2, 190.0: 24.3, 220.0: 89.4}
        """
        structure = self._state().structure
        if not (is_number(quantile) and 0 < quantile < 1):
            raise ValueError(f"quantile must lie between 0 and 1, as 0.1 does; got {quantile!r}.")
        if self._state().likelihood.sample.is_truncated:
            raise ValueError(
                "Failures with a cutoff do not say how many units were at each level. For the "
                "acceleration factors, use conf_int on a ratio of quantiles."
            )
        levels, covariates = _levels(structure), structure.covariates
        has_use = covariates is None or len(covariates.use) == len(covariates.names)
        base = None if has_use else levels[0].at
        keys, rows, factors = [], [], []
        for labels, life, branch in _lives(structure):
            fits = _own_fits(structure, self.table_, life, branch, levels)
            for k, (one, own) in enumerate(zip(levels, fits, strict=True)):
                keys.append(labels | one.keys)
                rows.append(_counts(structure, self.table_, life, one) | own)
                factors.append(_factor(structure, life, branch, k, one.at, base, quantile))
                if not has_use and k == 0:
                    rows[-1]["note"] = f"the reference, with no use given; {own['note']}".strip(
                        "; "
                    )
        frame = pd.DataFrame(rows)
        limits, how = self._factor_limits(factors, method=method, level=level, **options)
        frame = pd.concat([frame.drop(columns="note"), limits, frame["note"]], axis=1)
        index = pd.MultiIndex.from_frame(pd.DataFrame(keys))
        frame.index = index if index.nlevels > 1 else index.get_level_values(0)
        against = "normal use" if base is None else describe_settings(base)
        ratio = "" if _only_rescales(structure) else f", as a ratio of B{100 * quantile:g} lives"
        bounds = f", with {100 * level:g}% {how} limits" if how else ""
        each = "step's own scale, with one shape" if structure.change_times else "level's own fit"
        frame.attrs["caption"] = (
            f"Each {each}, and the model's acceleration factor against {against}{ratio}{bounds}."
        )
        return frame

    def _factor_limits(self, factors: list[Any], **options: Any) -> tuple[pd.DataFrame, str]:
        """Return the factors with their limits, and the method. One that is known is its limits."""
        fitted = self._state()
        structure = fitted.structure
        found = np.array([[x if is_number(x) else np.nan] * 3 for x in factors])
        asked = [k for k, x in enumerate(factors) if not is_number(x)]
        targets = resolve([factors[k] for k in asked], structure)
        found[asked] = evaluate_all(targets, fitted.values)[:, None]
        if not (np.isfinite(found[asked]) & (found[asked] > 0)).all():
            raise DataError(
                "That quantile of life is infinite or negative at some level, so it gives no "
                "acceleration factor. Choose another, as in level_summary(0.01)."
            )
        # A factor that no parameter moves, as at normal use itself, has no interval to search for.
        slopes = linearize(structure, structure.space.coordinates(fitted.values)[None], targets)[1]
        asked = [k for k, x in zip(asked, slopes[0], strict=True) if not (np.abs(x) < 1e-8).all()]
        limits = self.conf_int([factors[k] for k in asked], **options)
        found[asked] = limits[["estimate", "lower", "upper"]].to_numpy(float)
        how = " and ".join(limits["method"].unique())
        return pd.DataFrame(found, columns=["acceleration", "lower", "upper"]), how


def _levels(structure: Structure) -> list[_Level]:
    covariates, times = structure.covariates, (-np.inf, *structure.change_times, np.inf)
    if structure.change_times:
        steps = range(len(times) - 1)
        stresses = [] if covariates is None else covariates.tested["stress"].tolist()
        ats: list[Any] = [(("stress", x),) for x in stresses] or [()] * len(steps)
        return [_Level({"step": k + 1, **dict(ats[k])}, ats[k], *times[k : k + 2]) for k in steps]
    if covariates is None:
        raise ValueError(
            "This model has no levels of stress. Fit one with "
            + advise("covariates")
            + " or "
            + advise("change_time")
            + "."
        )
    if covariates.n_levels > _MOST_LEVELS:
        raise ValueError(
            f"The test has {covariates.n_levels:,} levels, and a table takes {_MOST_LEVELS}. For "
            "the factor at one stress, give conf_int Quantile(0.5) / Quantile(0.5, at=...)."
        )
    return [_Level(dict(at), at) for at, _ in covariates.levels]


def _lives(structure: Structure) -> Iterator[tuple[dict[str, Any], Condition, Branch | None]]:
    """Yield each life with its labels. Before causes or components comes the life of them all."""
    seen = set()
    for branch in structure.branches:
        labels, group = dict(branch.titles), structure.group_of(branch.label)
        whole = group if structure.sets_groups else None
        if structure.outcomes and whole not in seen:
            seen.add(whole)
            yield labels | {x.kind: "all" for x in structure.outcomes}, Condition(whole), None
        cause = (labels["cause"],) if structure.causes else None
        yield labels, Condition(group, cause=cause), branch


def _counts(
    structure: Structure, table: pd.DataFrame, life: Condition, level: _Level
) -> dict[str, Any]:
    """Count the units that met a level, and the failures there that are known to be of a life."""
    rows = structure.table_under(table, Condition(None, "test", level.at))
    assert rows is not None
    met = (rows["time"] > level.since) & (rows.get("entry", -np.inf) < level.until)
    failed = rows["event"] & (rows["time"] <= level.until)
    if life.group is not None:
        met &= "group" in rows and rows["group"].astype(str) == str(life.group)
    if life.cause is not None:
        failed &= "cause" in rows and rows["cause"].astype(str) == str(life.cause[0])
    return {"units": rows["count"][met].sum(), "failures": rows["count"][met & failed].sum()}


def _own_fits(
    structure: Structure,
    table: pd.DataFrame,
    life: Condition,
    branch: Branch | None,
    levels: list[_Level],
) -> list[dict[str, Any]]:
    """Return the parameters of a life at each level, or a note on why there are none."""
    if branch is None:
        return [{"note": "see the rows of each"}] * len(levels)
    # Only the rows that are a fair sample of this life will do.
    tables = [structure.table_under(table, replace(life, under="test", at=x.at)) for x in levels]
    if all(rows is None for rows in tables):
        return [{"note": "its units cannot be told from the others"}] * len(levels)
    if structure.change_times:
        fits = fit_steps(branch.node, structure.change_times, tables[0])
    else:
        assert structure.covariates is not None
        profiled = structure.covariates.profiled
        fits = [
            "follows a profile"
            if any(not is_number(dict(level.at)[name]) for name in profiled)
            else fit_level(branch.node, rows)
            for level, rows in zip(levels, tables, strict=True)
        ]
    return [{"note": fit} if isinstance(fit, str) else {**fit, "note": ""} for fit in fits]


def _factor(
    structure: Structure,
    life: Condition,
    branch: Branch | None,
    number: int,
    at: Any,
    base: Any,
    share: float,
) -> Any:
    """Return the quantity that is a level's factor, or a number if there is nothing to estimate."""
    if structure.covariates is None:
        return 1.0 if not number else np.nan if branch is None else branch.node.names[number - 1]
    if branch is not None and _is_rescaled(structure, branch):
        is_limited = any(keyed.declared.role == "fraction" for keyed in branch.node.leaf.own)
        share = _EARLY if is_limited else share
    slow, fast = (Quantile(share, life.group, at=x, cause=life.cause) for x in (base, at))
    return slow / fast


def _is_rescaled(structure: Structure, branch: Branch) -> bool:
    """Whether stress only rescales this life, so that all its quantiles have one factor."""
    covariates = structure.covariates
    if covariates is None or structure.change_times:
        return True
    return branch.family.positive and not (covariates.places or covariates.profiled)


def _only_rescales(structure: Structure) -> bool:
    is_ratio = bool(structure.outcomes) and structure.covariates is not None
    return not is_ratio and all(_is_rescaled(structure, b) for b in structure.branches)
