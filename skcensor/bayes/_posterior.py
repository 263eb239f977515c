"""Posterior draws, and the estimates and intervals that follow from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from skcensor._advice import argument, message_of
from skcensor._typing import Array, Values
from skcensor._validation import check_choice, check_level, warn
from skcensor.bayes._diagnostics import Diagnostics, error_of_mean
from skcensor.bayes._existence import check_estimate, check_means, check_positive, suits
from skcensor.bayes._losses import Loss, SquaredError, bayes_estimate, get_loss
from skcensor.bayes._summaries import by_stratum, credible_limits, hpd_limits, resample
from skcensor.bayes._tails import Tails
from skcensor.exceptions import EstimationError, PosteriorWarning
from skcensor.inference._internal import fit_one
from skcensor.likelihoods._internal import Likelihood, Sample, Structure
from skcensor.quantities._internal import Target, resolve

# Draws times points that are evaluated at once.
_BLOCK, _SCORE_BLOCK = 2**17, 2**16
_ESTIMATE = ["estimate", "risk", "mcse"]


class Posterior:
    """Draws from a posterior, as a model's `sample_posterior` returns them.

    Every method takes `quantities`: names of parameters, or objects from `skcensor.quantities`.
    The default is the free parameters.

    Attributes
    ----------
    draws : DataFrame
        A row per draw, one chain after another, and a column per free parameter.
    weights : ndarray or None
        The weights of importance sampling, which add up to 1. None if the draws weigh the same.
    log_evidence : float or None
        The log marginal likelihood, without the plan's combinatorial constant. None unless every
        prior is proper.
    n_chains : int
        1 for weighted draws.
    sampler : str
        The sampler that made the draws.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> from skcensor.quantities import Survival
    >>> model = LifetimeModel("exponential").fit([3, 5, 8, 13, 21, 34])
    >>> posterior = model.sample_posterior(random_state=0)
    >>> posterior.estimate("squared", Survival(10))[["estimate"]].round(1)
                  estimate
    quantity
    survival(10)       0.5
    """

    # For E-Bayes, where each run of draws stands in the hyperpriors: (runs, settings), in (0, 1).
    _nodes: Array | None = None
    # The likelihood whose maximum a balanced loss aims at.
    _likelihood: Likelihood

    def __init__(
        self,
        structure: Structure,
        values: Values,
        diagnostics: Diagnostics,
        sampler: str,
        log_evidence: float | None,
        tails: Tails | None = None,
        nodes: Array | None = None,
    ) -> None:
        self._nodes = nodes
        self._structure, self._diagnostics, self._tails = structure, diagnostics, tails
        self._values = {name: np.array(x, dtype=float) for name, x in values.items()}
        self._size = len(next(iter(self._values.values())))
        self.sampler, self.log_evidence = sampler, log_evidence

    def __repr__(self) -> str:
        names = ", ".join(self._free())
        return f"<Posterior of {names}: {self._size:,} draws by the {self.sampler} sampler>"

    @property
    def draws(self) -> pd.DataFrame:
        return pd.DataFrame(self._free())

    @property
    def weights(self) -> Array | None:
        weights = self._diagnostics.weights
        return None if weights is None else weights.copy()

    @property
    def n_chains(self) -> int:
        return self._diagnostics.n_chains

    def estimate(
        self, loss: str | Loss | Sequence[str | Loss] = "squared", quantities: Any = None
    ) -> pd.DataFrame:
        """Return the Bayes ``estimate``, its posterior ``risk`` and its Monte Carlo error ``mcse``.

        With a list of losses, the table has a row for each quantity under each loss. It is blank
        where the loss needs a positive quantity and this one is not.

        Warns with a `PosteriorWarning` if an estimate or a risk does not exist, or if a few
        extreme draws rule it.
        """
        if isinstance(loss, Sequence) and not isinstance(loss, str):
            return self._under_each([get_loss(each) for each in loss], quantities)
        loss = get_loss(loss)
        return self._frame(quantities, _ESTIMATE, partial(self._row, loss))

    def interval(
        self, quantities: Any = None, *, kind: str = "equal-tail", level: float = 0.95
    ) -> pd.DataFrame:
        """Return ``lower`` and ``upper`` limits; with ``kind="hpd"`` the shortest interval's."""
        kind, level = check_choice(kind, "kind", ("equal-tail", "hpd")), check_level(level)
        weights = self._diagnostics.weights
        self._check_resolves(level)

        def row(target: Target, x: Array) -> Any:
            if kind == "hpd":
                return hpd_limits(x, weights, level)
            return credible_limits(x, weights, [(1 - level) / 2, (1 + level) / 2])

        return self._frame(quantities, ["lower", "upper"], row)

    def summary(self, quantities: Any = None) -> pd.DataFrame:
        """Return the ``mean`` and ``sd``, with the diagnostics ``ess``, ``r_hat`` and ``mcse``.

        Weighted draws have Kish's effective size and no R-hat. Warns as `estimate` does.
        """
        checks = self._diagnostics

        def row(target: Target, x: Array) -> tuple[float, ...]:
            mean, variance, mcse = self._row(SquaredError(), target, x)
            if self._nodes is not None and np.isfinite(variance):
                variance = float(bayes_estimate(SquaredError(), x, checks.weights)[1])
            return mean, np.sqrt(variance), checks.ess(x), checks.r_hat(x), mcse

        return self._frame(quantities, ["mean", "sd", "ess", "r_hat", "mcse"], row)

    def chains(self, quantities: Any = None) -> dict[str, Array]:
        """Return each quantity's draws as an array of shape (chains, draws), by its label."""
        targets = resolve(quantities, self._structure)
        return {t.label: self._diagnostics.by_chain(self._evaluate(t)).copy() for t in targets}

    def to_arviz(self) -> Any:
        """Return the draws as an ArviZ ``DataTree``; weighted draws are resampled first.

        This needs the package ``arviz-base``. A ``/`` in a name becomes the look-alike U+2215.
        """
        try:
            from arviz_base import from_dict
        except ImportError as error:
            raise ImportError("to_arviz needs ArviZ: pip install arviz-base") from error
        chains, weights = self.chains(), self._diagnostics.weights
        if weights is not None:
            chains = {name: x[:, resample(weights, self._size)] for name, x in chains.items()}
        # A DataTree takes a slash for a path.
        named = {name.replace("/", "\N{DIVISION SLASH}"): x for name, x in chains.items()}
        return from_dict({"posterior": named})

    def _check_resolves(self, level: float) -> None:
        if self._size * (1 - level) < 4.999:
            warn(
                f"{self._size:,} draws leave fewer than 5 outside an interval of level {level:g}, "
                "so its limits are unreliable. Raise " + argument("n_draws") + ".",
                PosteriorWarning,
            )

    def _free(self) -> dict[str, Array]:
        return {name: self._values[name] for name in self._structure.space.names}

    def _evaluate(self, target: Target) -> Array:
        with np.errstate(all="ignore"):
            x = np.broadcast_to(target.evaluate(self._values), self._size)
        if undefined := np.isnan(x).sum():
            warn(
                f"{target.label} is undefined at {undefined:,} of {self._size:,} draws.",
                PosteriorWarning,
            )
        return x

    def _frame(
        self, quantities: Any, columns: list[str], row: Callable[[Target, Array], Any]
    ) -> pd.DataFrame:
        targets = resolve(quantities, self._structure)
        index = pd.Index([target.label for target in targets], name="quantity")
        rows = [row(target, self._evaluate(target)) for target in targets]
        return pd.DataFrame(np.reshape(rows, (-1, len(columns))), index, columns)

    def _under_each(self, losses: list[Loss], quantities: Any) -> pd.DataFrame:
        if not losses:
            raise ValueError("The list of losses is empty. Name one, such as 'squared'.")
        by_name, keys, rows = {loss.name: loss for loss in losses}, [], []
        for target in resolve(quantities, self._structure):
            x = self._evaluate(target)
            for name, loss in by_name.items():
                keys.append((target.label, name))
                rows.append(self._row(loss, target, x) if suits(loss, target, x) else [np.nan] * 3)
        return pd.DataFrame(
            rows, pd.MultiIndex.from_tuples(keys, names=["quantity", "loss"]), _ESTIMATE
        )

    def _row(self, loss: Loss, target: Target, x: Array) -> Sequence[float]:
        """Return the estimate, its risk and its Monte Carlo error."""
        check_positive(loss, target, x)
        loss = loss._aimed(lambda: target.evaluate(self._maximum))
        checks, nodes = self._diagnostics, self._nodes
        runs = by_stratum(x, checks.weights, 1 if nodes is None else len(nodes))
        estimates, risks = bayes_estimate(loss, *runs)
        with np.errstate(all="ignore"):
            influence = loss._influence(estimates[:, None], *runs).ravel()
            estimate, risk = estimates.mean(), risks.mean()
        if check_estimate(loss, target, x, estimate, influence, checks, self._tails):
            return np.inf, np.nan, np.nan
        error = checks.mcse(influence) if nodes is None else error_of_mean(estimates, nodes)
        return float(estimate), float(risk), error

    @cached_property
    def _maximum(self) -> Values:
        try:
            return self._structure.space.values(fit_one(self._likelihood).u[0])
        except EstimationError as error:
            raise EstimationError(
                "A balanced loss aims at the maximum-likelihood estimate, and there is none. "
                + message_of(error).partition(". ")[0].rstrip(".")
                + ". Use its base loss alone."
            ) from None

    def _mean(self, function: Callable[[Values], Array], name: str | None = None) -> Array:
        """Return the posterior mean of a function that maps values (k, 1) to (k, T).

        With the `name` of an unbounded function, warn if any column has no sound mean.
        """
        weights = self._diagnostics.weights
        weights = np.full(self._size, 1 / self._size) if weights is None else weights
        total, size, largest = np.zeros(1), np.zeros(1), np.zeros(1)
        for block, terms in self._in_blocks(function):
            total = total + weights[block] @ terms
            if name is not None:
                sizes = weights[block, None] * np.abs(terms)
                size, largest = size + sizes.sum(axis=0), np.maximum(largest, sizes.max(axis=0))
        if name is None or not total.size:
            return total
        with np.errstate(all="ignore"):
            worst = np.nan_to_num(largest / size).argmax()
        x = np.concatenate([terms[:, worst].copy() for _, terms in self._in_blocks(function)])
        infinite = check_means(name, function, size, x, self._diagnostics, self._tails)
        return np.where(infinite, np.inf, total)

    def _in_blocks(self, function: Callable[[Values], Array]) -> Iterator[tuple[slice, Array]]:
        first, size = 0, 2
        while first < self._size:
            block = slice(first, min(first + size, self._size))
            with np.errstate(all="ignore"):
                terms = function({name: x[block, None] for name, x in self._values.items()})
            yield block, np.broadcast_to(terms, (block.stop - first, terms.shape[-1]))
            first, size = block.stop, max(1, _BLOCK // max(1, terms.shape[-1]))

    def _log_predictive(self, sample: Sample) -> float:
        """Return the sum over units of the log of each one's posterior-mean likelihood."""
        size, weights = self._size, self._diagnostics.weights
        weights = np.full(size, 1 / size) if weights is None else weights
        draws = {name: x[None, :, None] for name, x in self._values.items()}
        total, per_block = 0.0, max(1, _SCORE_BLOCK // size)
        for label, terms in sample.terms.items():
            for kind in terms.kinds:
                for first in range(0, kind.count.shape[-1], per_block):
                    term = kind.part(slice(first, first + per_block))
                    with np.errstate(all="ignore"):
                        life = self._structure.subdistribution(draws, label, term.covariates)
                        logs = term.log_chance(life)[0].T
                        logs = np.where(np.isnan(logs), -np.inf, logs)
                        means = logsumexp(logs, axis=1, b=weights)
                    total += float(term.count[0, 0] @ means)
        return total

    def _state(self) -> dict[str, Any]:
        """Return plain data from which `_from_state` rebuilds this posterior exactly."""
        fixed, weights = self._structure.space.fixed, self._diagnostics.weights
        return {
            "values": {name: x.tolist() for name, x in self._values.items() if name not in fixed},
            "weights": None if weights is None else weights.tolist(),
            "n_chains": self.n_chains,
            "sampler": self.sampler,
            "log_evidence": self.log_evidence,
            "nodes": None if self._nodes is None else self._nodes.tolist(),
        }

    @classmethod
    def _from_state(
        cls, structure: Structure, state: dict[str, Any], tails: Tails | None = None
    ) -> Posterior:
        """Invert `_state`. Damaged data raise a ValueError, a KeyError or a TypeError."""
        space, n_chains, evidence = structure.space, state["n_chains"], state["log_evidence"]
        names = [name for name in space.declared if name not in space.fixed]
        draws = np.array([state["values"][name] for name in names], dtype=float)
        weights = None if state["weights"] is None else np.array(state["weights"], dtype=float)
        valid = draws.ndim == 2 and type(n_chains) is int and 1 <= n_chains <= draws.shape[1]
        valid = valid and all(
            np.isfinite(x).all() and p.lower <= x.min() and x.max() <= p.upper
            for x, p in zip(draws, map(space.declared.__getitem__, names), strict=True)
        )
        if valid and weights is not None:
            valid = weights.shape == draws.shape[1:] and weights.min() >= 0
            valid = valid and abs(weights.sum() - 1) < 1e-9
        nodes = None if state.get("nodes") is None else np.array(state["nodes"], dtype=float)
        if not valid or (nodes is not None and (nodes.ndim != 2 or draws.shape[1] % len(nodes))):
            raise ValueError("The posterior's draws do not fit its model.")
        values = {name: np.full(draws.shape[1], value) for name, value in space.fixed.items()}
        values.update(zip(names, draws, strict=True))
        evidence = None if evidence is None else float(evidence)
        diagnostics = Diagnostics(n_chains, weights)
        return cls(structure, values, diagnostics, str(state["sampler"]), evidence, tails, nodes)
