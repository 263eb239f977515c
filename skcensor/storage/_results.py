"""What a fit found: the estimates, their covariance and the posterior draws."""

from typing import Any

import numpy as np

from skcensor._typing import Array, Values
from skcensor._validation import check_choice
from skcensor.bayes import JointPrior, Posterior
from skcensor.bayes._internal import Tails
from skcensor.estimators._internal import ESTIMATORS, Core, Fitted, Method
from skcensor.inference._internal import Fit, natural_covariance, natural_jacobian
from skcensor.likelihoods._internal import Likelihood
from skcensor.schemes._internal import Design
from skcensor.storage._fields import column, member, read_floats, write_floats

# Far above the rounding that differs between machines, and far below a change of model.
_SAME = 1e-7


class DisagreementError(ValueError):
    """The saved results do not belong to the saved model and table."""


def write_results(model: Core) -> dict[str, Any]:
    """Return the results in the parameters that users see."""
    fitted = model._state()
    names = fitted.structure.space.names
    node = {
        "method": fitted.method.name,
        "names": list(names),
        "values": write_floats([fitted.values[name] for name in names]),
        "covariance": write_floats(model.covariance_),
        "log_likelihood": write_floats(model.log_likelihood_),
        "n_iter": model.n_iter_,
    }
    if isinstance(fitted.method.prior, JointPrior):
        node["log_prior"] = write_floats(
            _log_prior(fitted.method.prior, fitted.likelihood, fitted.values)
        )
    if fitted.posterior is not None:
        state = fitted.posterior._state()
        described = {key: state[key] for key in ("sampler", "n_chains", "log_evidence", "weights")}
        described |= {} if state["nodes"] is None else {"nodes": state["nodes"]}
        return {**node, "posterior": {**described, "draws": state["values"]}}
    fit = fitted.estimate or fitted.maximum_likelihood()
    working = {
        "point": write_floats(fit.u[0]),
        "covariance": write_floats(fit.covariance[0]),
    }
    return {**node, "posterior": None, "working": working}


def read_results(
    node: dict[str, Any], model: Core, likelihood: Likelihood, design: Design | None
) -> Fitted:
    """Return the state of the fitted model. Nothing is maximised or sampled."""
    space = likelihood.structure.space
    names = column(node, "names", str)
    if names != list(space.names):
        raise DisagreementError(
            f"the estimates are of {', '.join(names)}, and the model has {', '.join(space.names)}"
        )
    values = read_floats(node, "values", (len(names),))
    saved = float(read_floats(node, "log_likelihood", ()))
    u = space.unconstrained(values)
    if "working" in node and (np.abs(np.log10(np.abs(values))) > 300).any():
        # A scale at covariates far from the data is out of range, and says nothing of the fit.
        point = read_floats(member(node, "working", dict), "point", (len(names),))
        u = point if np.allclose(space.natural(point), values, rtol=1e-9, atol=0) else u
    found = float(likelihood.value(u[None, None])[0, 0])
    if not np.isclose(found, saved, rtol=_SAME, atol=_SAME):
        raise DisagreementError(
            f"the estimates give a log-likelihood of {found:.10g}, and the fit's was {saved:.10g}"
        )
    if "log_prior" in node:
        now = _log_prior(model.prior, likelihood, space.values(u))
        if not np.allclose(now, read_floats(node, "log_prior", now.shape), _SAME, _SAME, True):
            raise DisagreementError("the JointPrior has other values than it had in the fit")
    posterior = member(node, "posterior", dict, None)
    name = member(node, "method", str) if "method" in node else "mle"
    name = "bayes" if posterior is not None and name != "e-bayes" else name
    kind = ESTIMATORS[check_choice(name, "method", ESTIMATORS)]
    method = kind(model.prior, model.loss, model.criterion == "spacings").for_test(
        likelihood, design
    )
    if posterior is not None:
        draws = _read_posterior(posterior, likelihood, method)
        return Core._bayesian_fit(likelihood, design, method, draws, values)
    if name == "mle":
        fit = _read_maximum(node, likelihood, values, saved)
    else:
        fit = _read_estimate(node, method.criterion(likelihood), values)
    exact = {**space.values(fit.u[0]), **dict(zip(names, values, strict=True))}
    return Fitted(likelihood, design, exact, method, fit)


def _log_prior(prior: JointPrior, likelihood: Likelihood, values: Values) -> Array:
    """Return a function's values at and around the estimate, which tell it from a namesake."""
    space = likelihood.structure.space
    factors = 1 + 0.5 * np.sin(np.outer(np.arange(1, len(space.declared) + 1), np.arange(8)))
    return prior._on(space)[1](
        {k: values[k] * x for k, x in zip(space.declared, factors, strict=True)}
    )


def _read_estimate(node: dict[str, Any], criterion: Likelihood, values: Array) -> Fit:
    """Return a fit by another method, whose covariance need not follow from the likelihood."""
    u, p = criterion.structure.space.unconstrained(values)[None], len(values)
    inverse = np.linalg.inv(natural_jacobian(criterion.structure, u))
    covariance = inverse.mT @ read_floats(node, "covariance", (p, p)) @ inverse
    n_iter = np.array([member(node, "n_iter", int)])
    return Fit(criterion, u, criterion.value(u[None])[0], covariance, np.array([True]), n_iter)


def _read_posterior(node: dict[str, Any], likelihood: Likelihood, method: Method) -> Posterior:
    draws = member(node, "draws", dict)
    state = {
        "values": {name: column(draws, name, float) for name in draws},
        "weights": member(node, "weights", list, None) and column(node, "weights", float),
        "n_chains": member(node, "n_chains", int),
        "sampler": member(node, "sampler", str),
        "log_evidence": member(node, "log_evidence", float, None),
        "nodes": node.get("nodes"),
    }
    tails = Tails(method.basis(likelihood), method.prior)
    posterior = Posterior._from_state(likelihood.structure, state, tails)
    posterior._likelihood = likelihood
    return posterior


def _read_maximum(node: dict[str, Any], likelihood: Likelihood, values: Array, top: float) -> Fit:
    space, p = likelihood.structure.space, len(values)
    covariance = read_floats(node, "covariance", (p, p))
    n_iter = np.array([member(node, "n_iter", int)])

    def fit_at(u: Array, spread: Array) -> Fit:
        return Fit(likelihood, u[None], np.array([top]), spread[None], np.array([True]), n_iter)

    def gives_covariance(fit: Fit, tolerance: float) -> bool:
        sd = np.sqrt(covariance.diagonal())
        gap = np.abs(natural_covariance(fit)[0] - covariance)
        return bool(((gap <= tolerance * np.outer(sd, sd)) | ~np.isfinite(covariance)).all())

    # The optimiser's own numbers make later intervals agree to the last bit. They are only a
    # hint, so a release with other coordinates is free to pass over them.
    if "working" in node:
        working = member(node, "working", dict)
        fit = fit_at(
            read_floats(working, "point", (p,)), read_floats(working, "covariance", (p, p))
        )
        same_point = np.allclose(space.natural(fit.u[0]), values, rtol=1e-12, atol=0)
        if same_point and gives_covariance(fit, _SAME):
            return fit
    u = space.unconstrained(values)
    fit = fit_at(u, np.linalg.inv(-likelihood.derivatives(u[None])[2][0]))
    if not gives_covariance(fit, 0.01):
        raise DisagreementError("the covariance is not the inverse of the observed information")
    return fit
