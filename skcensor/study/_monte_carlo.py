"""A whole simulation study in one call."""

import itertools
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from skcensor._advice import message_of
from skcensor._parallel import draw_entropy
from skcensor._typing import Seed
from skcensor._validation import MAX_ROWS, check_count, check_generator, check_level, warn
from skcensor.estimators._internal import Core, _check_resamples
from skcensor.exceptions import DataError, PosteriorWarning, SkcensorWarning
from skcensor.inference._internal import BOOTSTRAPS, tail_probabilities
from skcensor.schemes._internal import Design, compile_scheme
from skcensor.study._designs import describe_designs
from skcensor.study._frames import frames_of, report
from skcensor.study._layouts import truth_name
from skcensor.study._memory import Store
from skcensor.study._request import Request, as_list, losses_by_model, methods_by_model, named
from skcensor.study._source import find_source
from skcensor.study._study import Study
from skcensor.study._truth import as_model
from skcensor.study._work import run_jobs


def monte_carlo(
    models: Any,
    truth: Any,
    schemes: Any,
    *,
    quantities: Any = None,
    intervals: Any = ("wald",),
    losses: Any = None,
    level: float = 0.95,
    n_replicates: int = 2000,
    n_resamples: int = 1000,
    labelled: float = 1.0,
    keep_replicates: bool = False,
    n_jobs: int | None = None,
    random_state: Seed = None,
    memory: Any = None,
    progress: bool | str = "auto",
) -> Study:
    """Simulate many tests under each scheme, and measure the estimates and intervals they give.

    Parameters
    ----------
    models : estimator, str, Family, or a dict or list of them
        All see the same samples, which come from the first that `truth` fully describes. A model
        with a prior, or ``method="bayes"``, is Bayesian, and its `n_draws` and `sampler` apply.
    truth : dict, or a dict or list of them
        The true parameters, as for `simulate`. With several, each is run under every scheme, and
        gives the rows that it would give alone.
    schemes : Scheme, or a dict or list of them
    quantities : str, Quantity or list of them, optional
        By default each model's free parameters. A parameter of another family than the one
        simulated has no true value, and so no row.
    intervals : str, list of str, or dict from model name to those, default ("wald",)
        The methods of `conf_int`. "credible" and "hpd" are for the Bayesian models, or for all
        but spacings models under the default prior if none is Bayesian. "auto" is credible for a
        Bayesian model.
    losses : str, Loss or list of them, optional
        For the same models as "credible". By default a Bayesian model's own.
    level : float, default 0.95
    n_replicates : int, default 2000
        Tests under each scheme.
    n_resamples : int, default 1000
        The size of the bootstrap of each replicate.
    labelled : float, default 1.0
        For a mixture, the chance that a failure's component is recorded.
    keep_replicates : bool, default False
        Keep every estimate in `Study.replicates`, for box plots and paired comparisons.
    n_jobs : int, optional
        joblib's workers. The result depends on neither their number nor the back end.
    random_state : int, Generator or RandomState, optional
        The models' own seeds are not used.
    memory : path or joblib.Memory, optional
        Where to keep finished work, so that an interrupted study resumes. With no `random_state`,
        a seed is drawn once and kept there too.
    progress : bool or "auto", default "auto"
        "auto" shows a bar on long work, in a terminal or a notebook.

    Returns
    -------
    Study
        With the frames `estimates` and `intervals`, and `to_latex`.

    Warns
    -----
    FailedReplicatesWarning
        If some replicates gave no estimate. They are counted in `n_failed`.

    Examples
    --------
    >>> from skcensor.schemes import ProgressiveTypeII
    >>> from skcensor.study import monte_carlo
    >>> schemes = {"early": ProgressiveTypeII("20, 0*29"), "late": ProgressiveTypeII("0*29, 20")}
    >>> study = monte_carlo("weibull", {"shape": 2, "scale": 1}, schemes, random_state=0)
    >>> study.intervals[["scheme", "quantity", "length"]].round(1)
      scheme quantity  length
    0  early    shape     1.1
    1  early    scale     0.4
    2   late    shape     1.4
    3   late    scale     0.4
    """
    models = named_models(models)
    designs = {name: _design(name, x) for name, x in named(schemes, "schemes", repr).items()}
    n_replicates = check_count(n_replicates, "n_replicates")
    if not isinstance(progress, bool | np.bool_) and progress != "auto":
        raise ValueError(f"progress must be True, False or 'auto'; got {progress!r}.")
    request = Request(
        models,
        None if quantities is None else as_list(quantities),
        methods_by_model(intervals, models),
        losses_by_model(losses, models),
        check_level(level),
        check_count(n_resamples, "n_resamples"),
    )
    if any(method in BOOTSTRAPS for methods in request.methods.values() for method in methods):
        _check_resamples(n_resamples, tail_probabilities(level, "two-sided"))
    truths, jobs, simulated_from = _truths(truth), [], {}
    for case, (stream, name) in itertools.product(truths, enumerate(designs)):
        try:
            drawn_by, source = find_source(models, truths[case], designs[name], labelled)
            jobs += [replace(job, truth=case) for job in request.jobs(name, stream, source)]
        except ValueError as error:
            if case is not None:
                error.args = (f"Truth {case!r}: " + message_of(error),)
            raise
        simulated_from[name if case is None else (case, name)] = drawn_by
    keep = bool(keep_replicates)
    n_rows = sum(len(job.analysis.estimators) * len(job.analysis.targets) for job in jobs)
    if keep and n_rows * n_replicates > MAX_ROWS:
        raise ValueError(
            f"keep_replicates would keep {n_rows * n_replicates:,} rows, and the limit is "
            f"{MAX_ROWS:,}. Run fewer replicates, or one scheme at a time."
        )
    for omission in dict.fromkeys(request.omissions):
        warn(omission, SkcensorWarning)
    for name, missing in request.missing.items():
        if missing:
            warn(
                f"With model {name!r}, in a trial sample, {'; '.join(missing.values())}. The "
                "figures of such a row leave out the posterior's tail, and can depend on the "
                "seed. Use the absolute loss, or a prior with a lighter tail.",
                PosteriorWarning,
            )

    store = Store.open(memory)
    seed = store.seed() if random_state is None and store is not None else random_state
    entropy = draw_entropy(check_generator(seed))
    totals = run_jobs(jobs, n_replicates, entropy, store, n_jobs, progress, keep)
    estimates, limits, kept = frames_of(totals, n_replicates, keep)
    report(totals, estimates, limits, n_replicates)
    listed = {truth_name(x) if case is None else case: dict(x) for case, x in truths.items()}
    described = describe_designs(designs)
    return Study(
        estimates, limits, n_replicates, request.level, simulated_from, listed, described, kept
    )


def _truths(truth: Any) -> dict[Hashable, Any]:
    """Return the truths by name. One that is given alone has the name None."""
    if isinstance(truth, Mapping) and any(hasattr(value, "items") for value in truth.values()):
        if None in truth:
            raise ValueError("None cannot be the name of a truth. Give it another.")
        return dict(truth)
    if isinstance(truth, list | tuple) and all(hasattr(one, "items") for one in truth):
        return named(truth, "truths", truth_name)
    return {None: truth}


def named_models(models: Any) -> dict[Hashable, Core]:
    """Return one model or several as estimators, by name."""
    return {name: as_model(x) for name, x in named(models, "models", _model_name).items()}


def _model_name(model: Any) -> str:
    if isinstance(model, Core):
        return " ".join(repr(model).split())
    return as_model(model)._get_family().name


def _design(name: Any, scheme: Any) -> Design:
    try:
        return compile_scheme(scheme)
    except DataError as error:
        raise DataError(f"Scheme {name}: " + message_of(error)) from None
