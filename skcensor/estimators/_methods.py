"""The methods of estimation: the one table that estimators and studies both consult."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from skcensor._advice import advise, argument, message_of
from skcensor._typing import Array, Values
from skcensor._validation import check_choice, warn
from skcensor.bayes import Posterior
from skcensor.bayes._internal import (
    Approximation,
    Lindley,
    Loss,
    TierneyKadane,
    check_approximable,
    for_test,
    get_loss,
    resolve_prior,
    review_approximation,
    sample_averaged,
    sample_posterior,
)
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.inference._internal import (
    Fit,
    check_known_shape,
    check_ranks,
    check_spacings,
    correct_bias,
    fit_batch,
    fit_one,
    fit_ranks,
    fit_spacings,
    fit_spacings_once,
    fit_weibayes,
    moved_to,
    spacings_of,
)
from skcensor.likelihoods._internal import Likelihood, Sample, Structure
from skcensor.quantities._internal import Target, evaluate_all, resolve
from skcensor.schemes._internal import AnyDesign

Generator = np.random.Generator
# A correction of more standard errors than this is no longer a small one.
_LARGEST_CORRECTION = 1.5


@dataclass(frozen=True, eq=False)
class Method:
    """Maximum likelihood. Every other method says how it differs."""

    name: ClassVar[str] = "mle"
    words: ClassVar[str] = "maximum likelihood"
    # What the interval method "auto" means after such a fit.
    interval: ClassVar[str] = "auto"
    uses_prior: ClassVar[bool] = False
    # Whether the fit is a sample of the posterior.
    samples: ClassVar[bool] = False
    # Whether its estimates are averaged over the hyperpriors.
    averages: ClassVar[bool] = False
    # Whether the fit needs the test's design, and random numbers.
    reruns: ClassVar[bool] = False
    # Whether Wald and bootstrap intervals are built around this estimate, and not the maximum.
    has_own_intervals: ClassVar[bool] = False

    prior: Any = None
    loss: Any = "squared"
    # Whether a posterior has the spacings in place of the likelihood.
    on_spacings: bool = False

    def for_test(self, likelihood: Likelihood, design: AnyDesign | None) -> Self:
        """Return the method for one test, on which a prior may depend."""
        return replace(self, prior=for_test(self.prior, likelihood, design))

    def basis(self, likelihood: Likelihood) -> Likelihood:
        """Return what a posterior multiplies the prior by."""
        return spacings_of(likelihood) if self.on_spacings else likelihood

    def sample(self, likelihood: Likelihood, prior: Any, **options: Any) -> Posterior:
        """Draw from one test's posterior."""
        sample: Any = sample_averaged if self.averages else sample_posterior
        posterior = sample(self.basis(likelihood), prior, **options)
        posterior._likelihood = likelihood
        # The spacings are no density of the data, so their integral is no evidence.
        posterior.log_evidence = None if self.on_spacings else posterior.log_evidence
        return posterior

    def note(self, sample: Sample) -> str:
        """Return what a summary must add about this estimate, if anything."""
        design = getattr(self.prior, "design", None)
        is_guess = self.uses_prior and design is not None and design.assumed
        return f"Jeffreys's prior is that of {design.describe()}" if design and is_guess else ""

    def describe(self) -> str:
        """Say in words which estimate this is."""
        if not self.uses_prior:
            return self.words
        return (
            f"{self.words}{' on the spacings' * self.on_spacings}, {get_loss(self.loss).name} loss"
        )

    def label(self, loss: Loss | None = None) -> str:
        """Return the estimator's name in a table."""
        return self.name

    def check(self, structure: Structure, sample: Sample) -> None:
        """Refuse a model or a kind of table for which the method is not defined."""
        if self.on_spacings:
            check_spacings(structure, sample)

    def criterion(self, likelihood: Likelihood) -> Likelihood:
        """Return what this method's fits hold as their likelihood."""
        return likelihood

    def has_own_profile(self, structure: Structure) -> bool:
        """Whether a profile is of this method's criterion, as the likelihood has no bound."""
        return False

    def meaning_of(self, interval: str, structure: Structure) -> str:
        """Return an interval method, with "auto" settled as far as this estimator settles it."""
        if interval != "auto":
            return interval
        return "profile" if self.has_own_profile(structure) else self.interval

    def fit_one(self, likelihood: Likelihood, *rerun: Any) -> Fit:
        """Fit one test, or say why not. A method that `reruns` gets a design and a generator."""
        return fit_one(likelihood)

    def fit_batch(
        self, likelihood: Likelihood, design: AnyDesign, rng: Generator, start: Array | None = None
    ) -> Fit:
        """Fit every test, in silence."""
        return fit_batch(likelihood, start)

    def estimates(self, likelihood: Likelihood, values: Values, targets: list[Target]) -> Array:
        """Return one test's estimates of any quantities, given those of the parameters."""
        return evaluate_all(targets, values)


class Bayes(Method):
    name, words, interval, uses_prior, samples = "bayes", "Bayes", "credible", True, True

    def label(self, loss: Loss | None = None) -> str:
        return get_loss(loss or self.loss).name


class EBayes(Bayes):
    name, words, averages = "e-bayes", "E-Bayes", True

    def label(self, loss: Loss | None = None) -> str:
        return f"{self.name} {super().label(loss)}"

    def check(self, structure: Structure, sample: Sample) -> None:
        super().check(structure, sample)
        resolve_prior(self.prior, structure, sample).check_averages()


class Weibayes(Method):
    name, words, interval = "weibayes", "Weibayes", "chi-square"

    def note(self, sample: Sample) -> str:
        if sample.n_failures()[0]:
            return ""
        return "with no failures, each estimate of life is a 63% lower bound"

    def check(self, structure: Structure, sample: Sample) -> None:
        check_known_shape("Weibayes", structure, sample)

    def fit_one(self, likelihood: Likelihood, *rerun: Any) -> Fit:
        if not (fit := fit_weibayes(likelihood)).ok[0]:
            raise EstimationError("No unit spent any time on test, so the scale has no bound.")
        return fit

    def fit_batch(
        self, likelihood: Likelihood, design: AnyDesign, rng: Generator, start: Array | None = None
    ) -> Fit:
        return fit_weibayes(likelihood)


class Spacings(Method):
    name, words = "spacings", "maximum product of spacings"
    has_own_intervals = True

    def check(self, structure: Structure, sample: Sample) -> None:
        check_spacings(structure, sample)

    def criterion(self, likelihood: Likelihood) -> Likelihood:
        return spacings_of(likelihood)

    def has_own_profile(self, structure: Structure) -> bool:
        return _has_threshold(structure)

    def fit_one(self, likelihood: Likelihood, *rerun: Any) -> Fit:
        return fit_spacings_once(likelihood)

    def fit_batch(
        self, likelihood: Likelihood, design: AnyDesign, rng: Generator, start: Array | None = None
    ) -> Fit:
        return fit_spacings(likelihood, start)


class BiasCorrected(Method):
    name, words = "bias-corrected", "bias-corrected maximum likelihood"
    reruns = has_own_intervals = True

    def check(self, structure: Structure, sample: Sample) -> None:
        _check_regular("The bias correction", structure, "spacings")

    def fit_one(self, likelihood: Likelihood, *rerun: Any) -> Fit:
        plain = fit_one(likelihood)
        fit, refitted = correct_bias(plain, *rerun, precise=True)
        if not fit.ok[0]:
            raise EstimationError(
                "The bias has no expansion here: the estimate is at an end of its range, or the "
                "likelihood is not smooth around it. Use " + advise("method", "mle") + "."
            )
        sizes = np.abs(fit.u - plain.u)[0] / np.sqrt(plain.covariance[0].diagonal())
        if refitted[0]:
            warn(
                "With the bias correction in every parameter the model would no longer fit the "
                "data, as when a scale lies far beyond them. So only the shapes are corrected, and "
                "the other parameters are fitted to those. For no correction, use "
                + advise("method", "mle")
                + ".",
                FitWarning,
            )
        elif (sizes > _LARGEST_CORRECTION).any():
            warn(
                f"The correction moves {fit.structure.space.names[sizes.argmax()]} by "
                f"{sizes.max():.1f} standard errors. It is meant for a bias that is small beside "
                "one, so these data are too few for it.",
                FitWarning,
            )
        return fit

    def fit_batch(
        self, likelihood: Likelihood, design: AnyDesign, rng: Generator, start: Array | None = None
    ) -> Fit:
        return correct_bias(fit_batch(likelihood, start), design, rng)[0]


class RankRegression(Method):
    name, words = "rank-regression", "rank regression of X on Y"
    has_own_intervals = True

    def note(self, sample: Sample) -> str:
        return (
            "least squares along the time axis, on Benard's median ranks with Johnson's "
            "adjustment for suspensions; default limits are those of the likelihood"
        )

    def check(self, structure: Structure, sample: Sample) -> None:
        check_ranks(structure, sample)

    def fit_one(self, likelihood: Likelihood, *rerun: Any) -> Fit:
        if not (fit := fit_ranks(likelihood)).ok[0]:
            raise EstimationError(
                "Rank regression needs failures at two different times for each line, or one "
                "failure if the shape is held with " + advise("fixed") + "."
            )
        return fit

    def fit_batch(
        self, likelihood: Likelihood, design: AnyDesign, rng: Generator, start: Array | None = None
    ) -> Fit:
        return fit_ranks(likelihood)


class Approximate(Method):
    """An approximation to the Bayes estimates under `prior` and `loss`."""

    interval, uses_prior, has_own_intervals = "credible", True, True

    def approximate(self, likelihood: Likelihood, start: Array | None = None) -> Approximation:
        """Expand the posterior of every test."""
        approximation = self._expand(self.basis(likelihood), start)
        approximation.data = likelihood
        return approximation

    def _expand(self, criterion: Likelihood, start: Array | None) -> Approximation:
        raise NotImplementedError

    def criterion(self, likelihood: Likelihood) -> Likelihood:
        return self.basis(likelihood)

    def label(self, loss: Loss | None = None) -> str:
        return f"{self.name} {get_loss(loss or self.loss).name}"

    def check(self, structure: Structure, sample: Sample) -> None:
        super().check(structure, sample)
        check_approximable(get_loss(self.loss))
        _check_regular(self.words, structure, "bayes")

    def fit_one(self, likelihood: Likelihood, *rerun: Any) -> Fit:
        approximation, targets = (
            self._approximate_one(likelihood),
            resolve(None, likelihood.structure),
        )
        theta = review_approximation(approximation, get_loss(self.loss), targets, self.words, True)
        if not (fit := self._at(approximation, theta[None])).ok[0]:
            raise EstimationError(
                f"{self.words} gives values that are out of range together, such as weights that "
                "add up to more than 1. Use " + advise("method", "bayes") + "."
            )
        return fit

    def fit_batch(
        self, likelihood: Likelihood, design: AnyDesign, rng: Generator, start: Array | None = None
    ) -> Fit:
        return self.fit_from(self.approximate(likelihood, start))

    def fit_from(self, approximation: Approximation) -> Fit:
        """Return the estimates of the parameters as a fit."""
        loss, structure = get_loss(self.loss), approximation.centre.structure
        theta = [approximation.estimate(loss, target)[0] for target in resolve(None, structure)]
        return self._at(approximation, np.column_stack(theta))

    def estimates(self, likelihood: Likelihood, values: Values, targets: list[Target]) -> Array:
        approximation = self._approximate_one(likelihood)
        return review_approximation(approximation, get_loss(self.loss), targets, self.words, False)

    def _approximate_one(self, likelihood: Likelihood) -> Approximation:
        return self.approximate(likelihood)

    @staticmethod
    def _at(approximation: Approximation, theta: Array) -> Fit:
        centre = approximation.centre
        return moved_to(centre, centre.structure.space.unconstrained(theta), centre.ok)


class ByLindley(Approximate):
    name, words = "lindley", "Lindley's approximation"

    def _expand(self, criterion: Likelihood, start: Array | None) -> Approximation:
        return Lindley(fit_batch(criterion, start), self.prior)

    def _approximate_one(self, likelihood: Likelihood) -> Approximation:
        try:
            approximation = Lindley(fit_one(self.basis(likelihood)), self.prior)
        except EstimationError as error:
            raise EstimationError(
                f"{self.words} expands about the maximum of the likelihood, and there is none. "
                + message_of(error).partition(". ")[0].rstrip(".")
                + ". With proper priors, use "
                + advise("method", "bayes")
                + "."
            ) from None
        approximation.data = likelihood
        return approximation


class ByTierneyKadane(Approximate):
    name, words = "tierney-kadane", "Tierney and Kadane's approximation"

    def _expand(self, criterion: Likelihood, start: Array | None) -> Approximation:
        return TierneyKadane(criterion, self.prior)


ESTIMATORS = {
    kind.name: kind
    for kind in (
        Method,
        Bayes,
        EBayes,
        Weibayes,
        Spacings,
        BiasCorrected,
        RankRegression,
        ByLindley,
        ByTierneyKadane,
    )
}
ESTIMATION_METHODS = ("auto", *ESTIMATORS)


def get_method(
    name: Any, prior: Any = None, loss: Any = "squared", criterion: Any = "likelihood"
) -> Method:
    """Return the method that an estimator's arguments ask for."""
    if check_choice(name, "method", ESTIMATION_METHODS) == "auto":
        name = "mle" if prior is None else "bayes"
    kind = ESTIMATORS[name]
    if prior is not None and not kind.uses_prior and name != "mle":
        raise ValueError(
            advise("method", name)
            + " takes no prior. Leave out "
            + argument("prior")
            + ", or use "
            + advise("method", "bayes")
            + "."
        )
    on_spacings = check_choice(criterion, "criterion", ("likelihood", "spacings")) == "spacings"
    if on_spacings and not kind.uses_prior and name != "spacings":
        raise ValueError(
            advise("criterion", "spacings")
            + " is for a posterior. Give a prior or "
            + advise("method", "bayes")
            + " with it. For the maximum product of spacings, use "
            + advise("method", "spacings")
            + "."
        )
    return kind(prior, loss, on_spacings)


def _has_threshold(structure: Structure) -> bool:
    return bool(structure.space.has_role("threshold").any())


def _check_regular(what: str, structure: Structure, way_out: str) -> None:
    if _has_threshold(structure):
        raise EstimationError(
            f"{what} needs a likelihood that is smooth in every parameter, and a threshold moves "
            "the start of the distribution. Use " + advise("method", way_out) + ", or hold the "
            "threshold with " + advise("fixed") + "."
        )
