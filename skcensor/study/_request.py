"""Read the arguments of a study, and decide what is to be done with each model."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skcensor._advice import advise
from skcensor._validation import check_choice, check_count
from skcensor.bayes._internal import (
    Loss,
    Tails,
    check_sampler,
    get_loss,
    has_means,
    missing_estimate,
    outgrows_powers,
    resolve_prior,
    sample_batch,
)
from skcensor.estimators._internal import Approximate, Core, Method
from skcensor.inference._internal import (
    BAYESIAN,
    BOOTSTRAPS,
    METHODS,
    RERUNNING,
    check_known_shape,
    conditional_refusal,
    fit_batch,
)
from skcensor.likelihoods._internal import Likelihood, Structure
from skcensor.quantities._internal import ContrastTarget, FunctionTarget, Target, resolve
from skcensor.study._analyses import (
    WALD,
    Analysis,
    ApproximateAnalysis,
    BootstrapAnalysis,
    ChiSquareAnalysis,
    MaximumAnalysis,
    PosteriorAnalysis,
)
from skcensor.study._source import Source


@dataclass(frozen=True, eq=False)
class Job:
    """One analysis of one scheme's samples. `order` lists its model's estimators and methods.

    `truth` is None in a study that was given just one.
    """

    scheme: Hashable
    model: Hashable
    stream: int
    source: Source
    analysis: Analysis
    order: tuple[str, ...]
    truth: Hashable = None


@dataclass(eq=False)
class Request:
    """The settings that all schemes share.

    `omissions` gathers the rows that cannot be given, and `missing` each model's Bayes estimates
    that do not exist.
    """

    models: dict[Hashable, Core]
    quantities: list[Any] | None
    methods: dict[Hashable, tuple[str, ...]]
    losses: dict[Hashable, tuple[Loss, ...]]
    level: float
    n_resamples: int
    omissions: list[str] = field(default_factory=list)
    missing: dict[Hashable, dict[tuple[str, str], str]] = field(default_factory=dict)

    def jobs(self, scheme: Hashable, stream: int, source: Source) -> list[Job]:
        """Return the work on one scheme, having tried the settings on a few samples."""
        structures = {name: source.structure_of(model) for name, model in self.models.items()}
        pilot, jobs = source.pilot(), []
        for name, targets in self._resolve(structures).items():
            structure = structures[name]
            likelihood = Likelihood(structure, source.regroup(pilot, structure))
            estimator = self.models[name]._method().for_test(likelihood, source.design)
            self._try_out(name, estimator, likelihood, source)
            judged = self._judged(name, targets, structure, source)
            analyses = self._analyses(name, estimator, structure, *judged)
            self._find_missing(name, estimator, likelihood, *judged)
            order = (*(x for each in analyses for x in each.estimators), *self.methods[name])
            for analysis in analyses:
                jobs.append(Job(scheme, name, stream, source, analysis, order))
        return jobs

    def _resolve(self, structures: dict[Hashable, Structure]) -> dict[Hashable, list[Target]]:
        """Give each model the quantities that it has. Every quantity must suit some model."""
        if self.quantities is None:
            return {name: resolve(None, structure) for name, structure in structures.items()}
        targets: dict[Hashable, list[Target]] = {name: [] for name in structures}
        for quantity in self.quantities:
            errors = []
            for name, structure in structures.items():
                try:
                    targets[name] += resolve([quantity], structure)
                except ValueError as error:
                    errors.append(error)
                    self.omissions.append(f"Model {name!r} has no row for {quantity!r}. {error}")
            if len(errors) == len(structures):
                raise errors[0]
        return targets

    def _judged(
        self, name: Hashable, targets: list[Target], structure: Structure, source: Source
    ) -> tuple[list[Target], list[float]]:
        """Return the targets that have a true value, once each, and those values."""
        kept: dict[str, tuple[Target, float]] = {}
        lost = []
        for target in targets:
            with np.errstate(all="ignore"):
                truth = source.truth_of(target, structure)
            if not math.isfinite(truth):
                lost.append(target.label)
                continue
            first, _ = kept.setdefault(target.label, (target, truth))
            if vars(first).get("function") is not vars(target).get("function"):
                raise ValueError(f"Two quantities are named {target.label!r}. Rename one.")
        why = (
            f"the samples, from {source.structure.family.name}, give it no finite true value of "
            f"{', '.join(lost) or 'any quantity asked for'}. A parameter of another family or "
            "structure has none; such models are compared on quantities like Survival(t) or "
            "Quantile(p)."
        )
        if not kept:
            raise ValueError(f"Model {name!r} cannot be judged: {why}")
        if lost:
            self.omissions.append(f"Model {name!r} lacks some rows: {why}")
        return [target for target, _ in kept.values()], [truth for _, truth in kept.values()]

    def _try_out(
        self, name: Hashable, estimator: Method, likelihood: Likelihood, source: Source
    ) -> None:
        """Raise now what would otherwise be raised in a worker, perhaps hours from now."""
        structure, sample = likelihood.structure, likelihood.sample
        if not len(structure.space):
            raise ValueError(f"Model {name!r} has every parameter fixed, so nothing is estimated.")
        if structure.family.positive and not source.structure.family.positive:
            raise ValueError(
                f"Model {name!r} needs positive times, and {source.structure.family.name} can "
                "give negative ones. Draw the samples from a family of positive lifetimes."
            )
        if "conditional" in self.methods[name] and (why := conditional_refusal(structure, sample)):
            raise ValueError(
                f"Model {name!r} has no conditional interval: {why}. Use 'auto' or 'profile', or "
                "give intervals as a dict by model."
            )
        estimator.check(structure, sample)
        is_sampled = self.losses[name] or set(self.methods[name]) & set(BAYESIAN)
        if is_sampled and estimator.name == "spacings" and not estimator.on_spacings:
            raise ValueError(
                f"Model {name!r} is fitted by spacings, and a posterior rests on the likelihood, "
                "so it has no Bayes estimates or credible intervals. For those, add a Bayesian "
                "model, and give intervals as a dict by model; or give it "
                + advise("criterion", "spacings")
                + "."
            )
        if "chi-square" in self.methods[name]:
            check_known_shape("The chi-square interval", structure, sample)
        prior = resolve_prior(estimator.prior, structure, sample)
        if prior.covered:
            with np.errstate(all="ignore"):
                prior.log_density(structure.starts(sample))
        if structure.families != source.structure.families:
            fit = fit_batch(likelihood)
            for u in fit.u[fit.ok][:1]:
                structure.check_formulas(structure.space.values(u))

    def _find_missing(
        self,
        name: Hashable,
        estimator: Method,
        likelihood: Likelihood,
        targets: list[Target],
        truths: list[float],
    ) -> None:
        """Look in one sample for mean lives and estimates under steep losses that do not exist."""
        prior, missing = estimator.prior, self.missing.setdefault(name, {})
        doubtful = {
            (loss.name, target.label): (loss, target)
            for loss in self.losses[name]
            for target, truth in zip(targets, truths, strict=True)
            if outgrows_powers(loss, target)
            and suits(loss, target, truth)
            and (loss.name, target.label) not in missing
        }
        if not doubtful:
            return
        likelihood = estimator.basis(likelihood)
        with np.errstate(all="ignore"):
            draws = sample_batch(likelihood, prior, n_draws=500, rng=np.random.default_rng(0))
            for b in np.flatnonzero(draws.ok)[:1]:
                tails = Tails(likelihood.take(slice(b, b + 1)), prior)
                values = {key: x[b] for key, x in draws.values.items()}
                weights = None if draws.weights is None else draws.weights[b]
                for key, (loss, target) in doubtful.items():
                    x = np.broadcast_to(target.evaluate(values), 500)
                    if words := missing_estimate(loss, target, x, weights, tails):
                        missing[key] = words

    def _analyses(
        self,
        name: Hashable,
        estimator: Method,
        structure: Structure,
        targets: list[Target],
        truths: list[float],
    ) -> list[Analysis]:
        model, losses = self.models[name], self.losses[name]
        meant = {m: estimator.meaning_of(m, structure) for m in self.methods[name]}
        quick, resampled, sampled, exact = (
            tuple(method for method in meant if meant[method] in kind)
            for kind in (WALD, BOOTSTRAPS, BAYESIAN, ("chi-square",))
        )
        slow = tuple(m for m in meant if m not in quick + resampled + sampled + exact)
        centre = estimator if estimator.has_own_intervals else Method()
        common = (structure, targets, truths)
        analyses: list[Analysis] = []
        together = estimator.name == centre.name and not estimator.uses_prior
        if not estimator.uses_prior:
            analyses.append(MaximumAnalysis(*common, quick * together, self.level, True, estimator))
        if quick and not estimator.has_own_intervals and not together:
            analyses.append(MaximumAnalysis(*common, quick, self.level, False))
        if exact:
            analyses.append(ChiSquareAnalysis(*common, exact, self.level))
        if estimator.has_own_profile(structure):
            own = tuple(method for method in slow if meant[method] == "profile")
            slow = tuple(method for method in slow if method not in own)
            analyses += [MaximumAnalysis(*common, own, self.level, False, estimator)] * bool(own)
        if slow:
            n_resamples = self.n_resamples * bool(set(RERUNNING) & set(slow))
            analyses.append(
                MaximumAnalysis(*common, slow, self.level, False, Method(), n_resamples)
            )
        if resampled:
            analyses.append(
                BootstrapAnalysis(*common, resampled, self.level, self.n_resamples, centre)
            )
        if isinstance(estimator, Approximate):
            usable = tuple(filter(has_means, losses))
            lost = (loss.name for loss in losses if not has_means(loss))
            self.omissions += [f"Model {name!r} has no row for the {x} loss." for x in lost]
            analyses.append(ApproximateAnalysis(*common, quick, self.level, usable, estimator))
        drawn = () if isinstance(estimator, Approximate) else losses
        if sampled or drawn:
            options = (check_sampler(model.sampler), check_count(model.n_draws, "n_draws"))
            analyses.append(
                PosteriorAnalysis(
                    *common, sampled, self.level, drawn, estimator.prior, *options, estimator
                )
            )
        for loss in losses:
            pairs = zip(targets, truths, strict=True)
            if labels := [target.label for target, x in pairs if not suits(loss, target, x)]:
                self.omissions.append(
                    f"The {loss.name} loss needs a positive quantity, so it has no row for "
                    f"{', '.join(labels)}."
                )
        return analyses


def suits(loss: Loss, target: Target, truth: float) -> bool:
    """Whether the loss is defined for the target."""
    # The range of a user's function is only a guess, so its true value speaks for it.
    unknown_range = isinstance(target, FunctionTarget | ContrastTarget)
    return not loss.needs_positive or (truth > 0 and (unknown_range or target.lower >= 0))


def named(items: Any, argument: str, name_of: Callable[[Any], str]) -> dict[Hashable, Any]:
    """Return one object, a list of them or a dict of them as a dict by name."""
    if isinstance(items, Mapping):
        result = dict(items)
    else:
        listed = list(items) if isinstance(items, list | tuple) else [items]
        result = {name_of(item): item for item in listed}
        if len(result) < len(listed):
            raise ValueError(f"Two of the {argument} print alike. Give them names, in a dict.")
    if not result:
        raise ValueError(f"{argument} is empty. Give one, or a dict of named ones.")
    return result


def as_list(items: Any) -> list[Any]:
    """Return None as no items, and one item as a list of one."""
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def methods_by_model(
    intervals: Any, models: Mapping[Hashable, Core]
) -> dict[Hashable, tuple[str, ...]]:
    """Return each model's interval methods."""

    def checked(methods: Any) -> tuple[str, ...]:
        names = (check_choice(method, "interval method", METHODS) for method in as_list(methods))
        return tuple(dict.fromkeys(names))

    if isinstance(intervals, Mapping):
        if unknown := [name for name in intervals if name not in models]:
            raise ValueError(
                f"intervals names the unknown model {unknown[0]!r}. The models are: "
                f"{', '.join(map(repr, models))}."
            )
        return {name: checked(intervals.get(name)) for name in models}
    methods, sampled = checked(intervals), _sampled(models)
    return {
        name: tuple(method for method in methods if name in sampled or method not in BAYESIAN)
        for name in models
    }


def losses_by_model(
    losses: Any, models: Mapping[Hashable, Core]
) -> dict[Hashable, tuple[Loss, ...]]:
    """Return the losses under which each model's Bayes estimates are taken."""
    asked = tuple({loss.name: loss for loss in map(get_loss, as_list(losses))}.values())
    own = {name: (get_loss(m.loss),) for name, m in models.items() if m._method().uses_prior}
    chosen = dict.fromkeys(own or _by_likelihood(models), asked) if asked else own
    return {name: chosen.get(name, ()) for name in models}


def _sampled(models: Mapping[Hashable, Core]) -> list[Hashable]:
    """Return the Bayesian models, or if there are none, the others that have a posterior."""
    sampled = [name for name, model in models.items() if model._method().samples]
    return sampled or _by_likelihood(models)


def _by_likelihood(models: Mapping[Hashable, Core]) -> list[Hashable]:
    """Return the models that a posterior can be said to be of. If none, all, to be refused."""
    found = [k for k, x in models.items() if x.method != "spacings" or x.criterion == "spacings"]
    return found or list(models)
