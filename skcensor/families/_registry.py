"""The families that can be asked for by name."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from scipy import stats

from skcensor._advice import argument
from skcensor._validation import check_choice
from skcensor.families._base import Family
from skcensor.families._scipy import from_scipy, scipy_distribution

FAMILIES: dict[str, Callable[[], Family]] = {}
# By the prefix that each puts before the name of the family that it wraps.
WRAPPERS: dict[str, Callable[[Any], Family]] = {}


def register(exports: Iterable[Any]) -> None:
    """Enter each family that the package exports under its name, in each of its forms."""
    for export in exports:
        if isinstance(export, type) and issubclass(export, Family) and export.parameters:
            for form in export._forms:
                FAMILIES[export(*form).name] = partial(export, *form)
        elif hasattr(export, "_prefix"):
            WRAPPERS[export._prefix] = export


def get_family(family: Any) -> Family:
    """Return the family meant by a name, a Family, a subclass of it or a SciPy distribution.

    Every built-in family's `name` leads back to it, "shifted-weibull" and "scipy:fisk" included.
    """
    if isinstance(family, str):
        for prefix, wrap in WRAPPERS.items():
            if family.startswith(prefix):
                return wrap(family.removeprefix(prefix))
        if not family.startswith("scipy:"):
            known = {_letters(name): name for name in FAMILIES}
            try:
                name = check_choice(known.get(_letters(family), family), "family", FAMILIES)
            except ValueError as error:
                raise ValueError(
                    f"{error} Put shifted- before a name for a threshold (the three-parameter "
                    "form), or limited- if only some units can fail."
                ) from None
            return FAMILIES[name]()
        dist = scipy_distribution(family.removeprefix("scipy:"))
        if dist is None:
            raise ValueError(f"{family!r} names no continuous distribution in scipy.stats.")
        return from_scipy(dist)
    if isinstance(family, type) and issubclass(family, Family):
        family = family()
    if isinstance(family, Family):
        if not family.parameters:
            raise TypeError(
                f"{type(family).__name__} declares no parameters. Give the class a line such as "
                'parameters = ("shape", "scale").'
            )
        return family
    if isinstance(getattr(family, "dist", family), stats.rv_continuous | stats.rv_discrete):
        return from_scipy(family)
    raise TypeError(
        argument("family") + " must be a name, a Family or a continuous SciPy distribution; "
        f"got {family!r}. The names are: {', '.join(FAMILIES)}."
    )


def has_name(family: Family) -> bool:
    """Tell whether the family's name alone leads back to it."""
    try:
        return get_family(family.name) == family
    except (TypeError, ValueError):
        return False


def _letters(name: str) -> str:
    """People write "Weibull", "Log-Normal" and "log_logistic"."""
    return "".join(filter(str.isalnum, name.lower()))
