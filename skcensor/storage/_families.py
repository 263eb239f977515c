"""Families by name. A user's own family is code, which a file never holds."""

from collections.abc import Sequence
from typing import Any

from scipy import stats

from skcensor.families import Family
from skcensor.families._internal import FAMILIES, get_family
from skcensor.storage._fields import column, member


class MissingFamilyError(Exception):
    """The file is sound, but `families` lacks what it needs."""


def write_family(family: Family) -> dict[str, Any]:
    """Return the family's name, and for a user's own also what tells it from a namesake."""
    if _is_built_in(family):
        return {"type": "family", "name": family.name}
    return {
        "type": "own-family",
        "name": family.name,
        "parameters": [parameter.name for parameter in family.parameters],
        "repr": repr(family),
    }


def read_family(node: dict[str, Any], families: Sequence[Family]) -> Family:
    """Invert `write_family`, taking a user's own from `families`."""
    name = member(node, "name", str)
    if node["type"] == "family":
        return get_family(name)
    parameters, shown = column(node, "parameters", str), member(node, "repr", str)
    matches = [
        family
        for family in families
        if family.name == name and [p.name for p in family.parameters] == parameters
    ]
    if not matches:
        raise MissingFamilyError(
            f"it was fitted with your own family {name!r}, with the parameters "
            f"{', '.join(parameters)}, and a file holds no code. Define that family, and pass it: "
            f"load(path, families=[{shown}])."
        )
    return next((family for family in matches if repr(family) == shown), matches[0])


def scipy_distribution(name: str) -> Any:
    """Return SciPy's continuous distribution of this name, or None."""
    dist = vars(stats).get(name)
    return dist if isinstance(dist, stats.rv_continuous) else None


def _is_built_in(family: Family) -> bool:
    from_scipy = family.name.startswith("scipy:") and scipy_distribution(family.name[6:])
    return bool(family.name in FAMILIES or from_scipy) and get_family(family.name) == family
