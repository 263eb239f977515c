"""What the models with stresses say alike about a fit."""

import re
import textwrap
from collections.abc import Iterable

import numpy as np
from scipy.special import chdtrc

from skcensor._advice import advise
from skcensor._validation import warn
from skcensor.estimators._state import Fitted
from skcensor.exceptions import DataError, EstimationError, FitWarning
from skcensor.inference._internal import fit_batch, likelihood_limits
from skcensor.likelihoods._internal import (
    Condition,
    Covariates,
    Keyed,
    Likelihood,
    Structure,
    describe_settings,
)
from skcensor.quantities._internal import resolve
from skcensor.table._internal import names_stress, temperature_scale

# So strict that a right value, held in many small tests, seldom warns.
_REJECTED = 1e-4
_PERCENT = re.compile(r"%|humid|percent|(?<![a-z])rh(?![a-z])", re.IGNORECASE)
# A fraction is at least this many times below the percentages on test.
_FAR_BELOW = 20


def stress_facts(structure: Structure) -> dict[str, str]:
    """Return the lines of a summary that say how stress acts, and where the results hold."""
    times, covariates, facts = structure.change_times, structure.covariates, {}
    if times:
        facts[f"Change time{'s' * (len(times) > 1)}"] = ", ".join(f"{t:g}" for t in times)
    if covariates is None:
        return facts | ({"Results": "for normal use"} if times else {})
    if times:
        listed = ", ".join(f"{stress:g}" for stress in covariates.tested["stress"])
        facts["Stresses"] = f"{listed} ({covariates.each[0].relation})"
    else:
        facts["Covariates"] = ", ".join(
            f"{c.name} ({c.relation})" for c in covariates.terms[: len(covariates.relations)]
        )
    for name, columns in covariates.places.items():
        own = dict.fromkeys(map(covariates.owner, columns.values()))
        facts[f"Effects on {name}"] = ", ".join(f"{c.name} ({c.relation})" for c in own)
    if covariates.profiled:
        profiles = covariates.each[0].profiles.items()
        facts["Profiles"] = textwrap.shorten(", ".join(f"{k}: {x}" for k, x in profiles), 300)
    use = describe_settings(covariates.use.items())
    if len(covariates.use) == len(covariates.names):
        return facts | {"Results": f"for normal use, {use}"}
    firsts = [(c.name, c.levels[0]) for c in covariates.each if c.levels and c.use is None]
    places = [use, describe_settings(firsts)]
    if any(c.use is None and not c.levels for c in covariates.each):
        places.append(f"zero on each {'other ' * any(places)}relation's scale")
    where = ", ".join(filter(None, places))
    return facts | {"Results": f"at {where}, since no normal use is given"}


def energy_facts(fitted: Fitted) -> dict[str, str]:
    """Return the line of a summary that names the coefficients of temperature."""
    names = (keyed.name for keyed in _energies(fitted.structure))
    listed = ", ".join(f"{name} = {float(fitted.values[name]):.4g} eV" for name in names)
    return {"Activation energy": textwrap.shorten(listed, 300)} if listed else {}


def _energies(structure: Structure) -> list[Keyed]:
    """Return the coefficients of Arrhenius's and Eyring's relations."""
    thermal = [c.name for c in getattr(structure.covariates, "each", ()) if c.is_thermal]
    coefficients = (keyed for keyed in structure.root.parameters if keyed.key.name == "coef")
    return [keyed for keyed in coefficients if keyed.key.covariate in thermal]


def review_stresses(fitted: Fitted) -> None:
    """Warn about whatever in a finished fit suggests a slip in the stresses."""
    if (covariates := fitted.structure.covariates) is not None:
        doubt_scales(fitted.structure)
        _doubt_energies(fitted)
        _check_reference(fitted)
        if fitted.structure.has_own_covariates:
            _doubt_columns(covariates)
            _doubt_held(fitted)


def doubt_scales(structure: Structure) -> None:
    """Warn about temperatures whose heading or values belong to another scale than the relation."""
    if (covariates := structure.covariates) is None:
        return
    for covariate in covariates.each:
        stated = temperature_scale(covariate.name) if covariate.is_thermal else None
        if stated and not covariate.relation.endswith(stated):
            relation = covariate.relation.split("-")[0]
            warn(
                f"The heading {covariate.name!r} says {stated.title()}, "
                f"but the relation is {covariate.relation}. Choose {relation}-{stated}; "
                "or correct the heading.",
                FitWarning,
            )
            continue
        covariate.doubt_scale(tested := covariates.reached[covariate.name])
        if covariate.use is not None:
            covariate.doubt_scale(tested, np.array([covariate.use]))
            _doubt_fraction(covariates, covariate.name, covariate.use)


def doubt_fractions(structure: Structure, conditions: Iterable[Condition]) -> None:
    """Warn if a stress that was tested in percent seems to be asked for as a fraction."""
    if (covariates := structure.covariates) is not None:
        for name, value in dict.fromkeys(pair for c in conditions for pair in c.at or ()):
            _doubt_fraction(covariates, name, value)


def _doubt_fraction(covariates: Covariates, name: str, value: object) -> None:
    is_log = any(c.name == name and c.relation == "log" for c in covariates.each)
    if not (is_log and isinstance(value, int | float) and _PERCENT.search(str(name))):
        return
    low, high = covariates.reached[name].min(), covariates.reached[name].max()
    if value <= 1 < low and high <= 100 and _FAR_BELOW * value <= low:
        warn(
            f"{name} = {value:g} looks like a fraction, but the values on test, {low:g} to "
            f"{high:g}, look like percent. Give all on one scale: for {100 * value:g}%, write "
            f"{100 * value:g}.",
            FitWarning,
        )


def _doubt_energies(fitted: Fitted) -> None:
    """Warn if heat plainly lengthens life under a relation that is meant for the reverse."""
    for keyed in _energies(fitted.structure):
        if keyed.held is None and _is_plainly_negative(fitted, name := keyed.name):
            warn(
                f"{name} is {float(fitted.values[name]):.3g} eV: life grows with temperature, "
                "which is rare. Check that each temperature goes with the right units or step. "
                "If it was raised on the same units during the test, the model is a "
                "step-stress one, with " + advise("change_time") + ".",
                FitWarning,
            )


def _is_plainly_negative(fitted: Fitted, name: str) -> bool:
    if not fitted.values[name] < 0:
        return False
    if (posterior := fitted.posterior) is not None:
        return bool(np.average(posterior._values[name] < 0, weights=posterior.weights) > 0.975)
    assert fitted.estimate is not None
    targets = resolve([name], fitted.structure)
    return bool(likelihood_limits("wald", fitted.estimate, targets, np.array([0.975])).item() < 0)


def _doubt_held(fitted: Fitted) -> None:
    """Warn if the data of a regression plainly reject its held coefficients."""
    root = fitted.structure.root
    held = {k.name: k.held for k in root.parameters if k.key.name == "coef" and k.held is not None}
    if not held or fitted.maximum is None:
        return
    wider = Structure(root.freeing(held))
    try:
        wider.check_columns()
    except DataError:
        return
    free = fit_batch(Likelihood(wider, fitted.likelihood.sample))
    if free.ok[0] and chdtrc(len(held), 2 * (free.value - fitted.maximum.value)[0]) < _REJECTED:
        values = wider.space.values(free.u[0])
        warn(
            f"The data plainly reject the held {describe_settings(held.items())}. They give "
            f"{', '.join(f'{float(values[k]):.3g}' for k in held)}. Check the sign: under the "
            "log relation, the coefficient is minus the power.",
            FitWarning,
        )


def _doubt_columns(covariates: Covariates) -> None:
    """Warn of a stress that seems to be that of a step, or that is extrapolated by default."""
    for c in covariates.each:
        if c.levels or c.name in covariates.profiled or not names_stress(c.name):
            continue
        # The table is in order of time.
        rises = np.diff(covariates.tested[c.name])
        is_many = len(rises) + 1 >= max(12, 3 * (1 + int(np.count_nonzero(rises))))
        if is_many and rises.min() >= 0 < rises.max():
            warn(
                f"Every time at a higher {c.name} comes after all those at a lower one. If the "
                "stress was raised on the same units during the test, a regression is wrong: use "
                "a step-stress model, with " + advise("change_time") + ".",
                FitWarning,
            )
        elif covariates.relations[c.name] is None and c.use is not None:
            warn(
                f"No relation is named for {c.name}, so log life is carried to normal use along a "
                "straight line. Name one, such as arrhenius-celsius for a temperature or log for a "
                "voltage, or confirm this with " + advise("covariates", {c.name: "linear"}) + ".",
                FitWarning,
            )


def check_sampling_range(likelihood: Likelihood) -> None:
    """Refuse to sample a scale that belongs to covariates so far off that it is out of range."""
    if not likelihood.structure.has_own_covariates:
        return
    space = likelihood.structure.space
    values = space.values(likelihood.structure.starts(likelihood.sample)[0, 0])
    for parameter in space.parameters:
        if parameter.lower == 0 and not 1e-100 < values[parameter.name] < 1e100:
            raise EstimationError(
                f"A posterior cannot be drawn: {parameter.name} belongs to covariates so far from "
                "the data that floating point cannot describe it. Give the normal "
                + advise("use")
                + ", or any values near the data."
            )


def _check_reference(fitted: Fitted) -> None:
    """Warn if a parameter is out of range because the reference is so far from the data."""
    for parameter in fitted.structure.space.parameters:
        value = float(fitted.values[parameter.name])
        if not np.isfinite(value) or (parameter.role == "scale" and not 1e-150 < value < 1e150):
            warn(
                f"{parameter.name} is {value:.3g}: it belongs to covariates so far from the data "
                "that floating point cannot describe it. The coefficients and the predictions near "
                "the data are not affected. Give the normal "
                + advise("use")
                + " to report it there.",
                FitWarning,
            )
