"""Families by name. A user's own family is code, which a file never holds."""

from collections.abc import Sequence
from typing import Any

from skcensor.families import Family
from skcensor.families._internal import WRAPPERS, get_family, has_name
from skcensor.storage._fields import column, member


class MissingFamilyError(Exception):
    """The file is sound, but `families` lacks what it needs."""


def write_family(family: Family) -> dict[str, Any]:
    """Return the family's name, and for a user's own also what tells it from a namesake."""
    if has_name(family):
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
        for family in (_wrapped_as(name, own) for own in families)
        if family.name == name and [p.name for p in family.parameters] == parameters
    ]
    if not matches:
        raise MissingFamilyError(
            f"it was fitted with your own family {name!r}, with the parameters "
            f"{', '.join(parameters)}, and a file holds no code. Define that family, and pass it: "
            f"load(path, families=[{shown}])."
        )
    return next((family for family in matches if repr(family) == shown), matches[0])


def _wrapped_as(name: str, family: Family) -> Family:
    """Put around a user's family the wrappers that `name` adds to its own."""
    for prefix, wrap in WRAPPERS.items():
        if name.startswith(prefix) and name.endswith(f"-{family.name}"):
            return wrap(_wrapped_as(name.removeprefix(prefix), family))
    return family
