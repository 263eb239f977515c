"""What the models with stresses say alike about a fit."""

import numpy as np

from skcensor._advice import advise
from skcensor._validation import warn
from skcensor.estimators._state import Fitted
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.likelihoods._internal import Covariates, Likelihood, Structure, describe_settings


def stress_facts(covariates: Covariates) -> dict[str, str]:
    """Return the lines of a summary that say how stress acts, and where the results hold."""
    relations = ", ".join(f"{c.name} ({c.relation})" for c in covariates.each)
    use = describe_settings(covariates.use.items())
    if len(covariates.use) == len(covariates.names):
        return {"Covariates": relations, "Results": f"for normal use, {use}"}
    firsts = [(c.name, c.levels[0]) for c in covariates.each if c.levels and c.use is None]
    places = [use, describe_settings(firsts)]
    if any(c.use is None and not c.levels for c in covariates.each):
        places.append(f"zero on each {'other ' * any(places)}relation's scale")
    where = ", ".join(filter(None, places))
    return {"Covariates": relations, "Results": f"at {where}, since no normal use is given"}


def doubt_scales(structure: Structure) -> None:
    """Warn about temperatures that look like Celsius under a kelvin relation, or the reverse."""
    if (covariates := structure.covariates) is None:
        return
    for covariate in covariates.each:
        covariate.doubt_scale(tested := covariates.tested[covariate.name])
        if covariate.use is not None:
            covariate.doubt_scale(tested, np.array([covariate.use]))


def check_sampling_range(likelihood: Likelihood) -> None:
    """Refuse to sample a scale that belongs to covariates so far off that it is out of range."""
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


def check_reference(fitted: Fitted) -> None:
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
