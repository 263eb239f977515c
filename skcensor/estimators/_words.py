"""Quantities and their figures as a sentence would give them."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal

from skcensor.likelihoods._internal import Key, Structure, describe_settings
from skcensor.quantities._internal import ContrastTarget, LifeTarget, ParameterTarget, Target

_PARAMETERS = {
    "mu": "mean of log life",
    "sigma": "scatter of log life",
    "loc": "location",
    "weight": "share of the units",
    "fraction": "share of the units that can fail",
    "threshold": "failure-free time",
    "acceleration": "acceleration factor",
}


def in_words(
    target: Target, structure: Structure, unit: str = "", with_group: bool = True
) -> tuple[str, str]:
    """Return what a quantity is, as in "B10 life of group A", and its unit. A share has "%"."""
    if isinstance(target, ContrastTarget):
        left, own = in_words(target.left, structure, unit)
        right, _ = in_words(target.right, structure, unit)
        if target.is_ratio:
            return f"ratio of the {left} to the {right}", ""
        return f"{left} less the {right}", own
    of_group = f" of {'group' if structure.sets_groups else 'component'} {{}}" * with_group
    keys = {keyed.name: keyed.key for keyed in structure.root.parameters}
    if isinstance(target, ParameterTarget) and target.label in keys:
        key = keys[target.label]
        words, own = _parameter(key, structure, unit)
        group = key.component if key.group is None else key.group
        words += "" if key.cause is None else f" for the cause {key.cause}"
        return words + ("" if group is None else of_group.format(group)), own
    if not isinstance(target, LifeTarget):
        return target.label, ""
    where, point, kind = target.condition, float(target.point), kind_of(target)
    if stress := getattr(target, "stress", None):
        return f"chance that a unit of group {where.group} outlasts one of {stress.group}", "%"
    time = f"{point:,.12g} {unit}" if unit else f"time {point:,.12g}"
    causes = " or ".join(map(str, where.cause or ()))
    per = unit.removesuffix("s") if len(unit) > 3 else unit
    words, own = {
        "quantile": ("median life" if point == 0.5 else f"B{100 * point:.10g} life", unit),
        "mean": ("mean life" if target.given is None else "mean remaining life", unit),
        "survival": (f"reliability at {time}", "%"),
        "hazard": (f"failure rate at {time}", per and f"per {per}"),
        "incidence": (f"share failed from {causes} by {time}", "%"),
    }.get(kind, (target.label, ""))
    words += "" if where.group is None else of_group.format(where.group)
    words += f" from {causes} alone" if causes and kind != "incidence" else ""
    words += f" at {describe_settings(where.at)}" if where.at else ""
    words += " on test" if where.under == "test" else ""
    if target.given is not None:
        words += f" for units aged {float(target.given):,.12g} {unit}".rstrip()
    return words, own


def kind_of(target: Target) -> str:
    """Return a word such as "quantile", "mean" or "survival"."""
    return type(target).__name__.removesuffix("Target").lower()


def _parameter(key: Key, structure: Structure, unit: str) -> tuple[str, str]:
    name, covariate, covariates = key.name, key.covariate, structure.covariates
    if name == "coef" and covariates is not None:
        covariate = covariates.each[0].name if covariate is None else covariate
        relation = next((c.relation for c in covariates.each if c.name == covariate), "")
        if relation.startswith(("arrhenius", "eyring")):
            return f"activation energy for {covariate}", "eV"
        life = "log life" if structure.family.positive else "life"
        return f"effect of {'log ' * (relation == 'log')}{covariate} on {life}", ""
    if name.endswith("_coef"):
        return f"effect of {covariate} on {name.removesuffix('_coef')}", ""
    if name == "scale" and all(family.name == "weibull" for family in structure.families):
        return "characteristic life", unit
    if name in ("mu", "sigma") and not all("lognormal" in f.name for f in structure.families):
        return name, ""
    words = _PARAMETERS.get(name, name) + ("" if covariate is None else f" in step {covariate}")
    is_time, is_share = name in ("scale", "loc", "threshold"), name in ("weight", "fraction")
    return words, unit if is_time else "%" * is_share


def in_figures(
    estimate: float, lower: float | None, upper: float | None, unit: str = "", mark: float = 0.0
) -> list[str]:
    """Return an estimate and each limit that is not None, with the digits that the limits support.

    The last digit shown is the second of the distance between estimate and limit. Limits are
    rounded outward, with more digits if that would move them by 1%. No figure is rounded onto
    `mark`, or a share onto 100%.
    """
    factor, mark = (100, 1.0) if unit == "%" else (1, mark)

    def written(x: float, others: Iterable[float], way: Callable[[float], int]) -> str:
        if not math.isfinite(x):
            return "not found" if math.isnan(x) else "infinite" if way is round else "no limit"
        gaps = [abs(x - other) for other in others if 0 < abs(x - other) < math.inf]
        gap = min(min(gaps, default=abs(x) / 10), 10 * abs(x - mark) or math.inf)
        return _rounded(factor * x, factor * gap, way) + (unit if unit in "%" else f" {unit}")

    limits = [(x, way) for x, way in ((lower, math.floor), (upper, math.ceil)) if x is not None]
    first = written(estimate, [x for x, _ in limits], round)
    return [first, *(written(x, [estimate], way) for x, way in limits)]


def _rounded(x: float, gap: float, way: Callable[[float], int]) -> str:
    """Write a number down to the second digit of `gap`, with from two to eight of its own."""
    if x == 0:
        return "0"
    place = math.floor(math.log10(max(min(gap, abs(x)), abs(x) * 1e-6))) - 1
    # One more digit makes at least three, which lose less than 1%.
    units = round(float(Decimal(x).scaleb(-place)), 6)
    if way is not round and abs(way(units) - units) >= 0.01 * abs(units):
        place, units = place - 1, round(10 * units, 5)
    number = Decimal(way(units)).scaleb(place)
    return f"{number:,f}" if 1e-6 <= abs(x) < 1e12 else f"{number:e}"


def p_in_words(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.2g}"
