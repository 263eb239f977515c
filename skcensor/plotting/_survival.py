"""The fitted survival over the steps that the data show."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from skcensor._typing import Seed
from skcensor._validation import last_step
from skcensor.estimators._internal import Effort
from skcensor.nonparametric import KaplanMeier
from skcensor.plotting._axes import one_axes, require_matplotlib
from skcensor.plotting._curves import curves_of, fitted_model
from skcensor.plotting._drawing import draw_traces, time_axis, trace, widened
from skcensor.plotting._model_free import draw_steps, finish_survival, plot_kaplan_meier
from skcensor.plotting._style import INK, Look
from skcensor.plotting._ticks import log_axis
from skcensor.quantities import Survival

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_survival(
    model: Any,
    *,
    group: Any = None,
    cause: Any = None,
    at: Any = None,
    under: str = "test",
    level: float | None = 0.95,
    method: str = "auto",
    time_range: tuple[float, float] | None = None,
    label: Any = None,
    n_resamples: int = 2000,
    random_state: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the fitted survival and its band over the Kaplan-Meier steps.

    Failures known only to an interval give Turnbull's estimate in place of the steps. If every
    unit entered late, the steps start on the fitted curve at the first entry.

    Parameters
    ----------
    model : fitted estimator
        After a Bayesian fit the curve is the posterior mean. A `KaplanMeier` gives the steps
        alone, with their own band.
    group : label or list of labels, optional
        By default all groups of a joint model, or a mixture's population and components.
    cause : label or list of labels, optional
        For competing risks: each of these causes alone, with the others' failures as withdrawals.
    at : dict or DataFrame, optional
        The covariates or the stress to draw, in place of the test's levels and normal use.
    under : {"test", "use"}, default "test"
        For a model with stresses: the test, with normal use beside it, or normal use alone.
    level : float or None, default 0.95
        Of the band, which holds at each time and not for the whole curve. None draws no band.
    method : str, default "auto"
        As for `conf_int`, but on a table of more than 2,000 rows "auto" is "profile", or from 200
        failures on "wald-log".
    time_range : (float, float), optional
        By default from 0 to just past the end of the test, or of the life in normal use. Beside
        the much shorter lives on test, that life gets a log scale.
    label : str, optional
        The model's name in the legend, for drawing several on the same axes.
    n_resamples : int, default 2000
        The number of simulated tests, for a calibrated or bootstrap band.
    random_state : int, Generator or RandomState, optional
        For a method that draws random numbers.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skcensor import LifetimeModel
    >>> from skcensor.plotting import plot_survival
    >>> model = LifetimeModel("weibull").fit([1.2, 1.9, 2.3, 3.1, 4.4])
    >>> plot_survival(model, ax=Figure().subplots()).get_ylabel()
    'Survival probability'
    """
    require_matplotlib()
    if isinstance(model := last_step(model), KaplanMeier):
        if cause is not None or at is not None or under != "test":
            raise ValueError(
                "A Kaplan-Meier curve shows the test as it was, so leave out cause, at and under, "
                "or plot a fitted model."
            )
        return plot_kaplan_meier(model, group, level, method, time_range, label, ax)
    model, effort = fitted_model(model), Effort(n_resamples, random_state=random_state)
    curves = curves_of(model, group, under, cause, at)
    span, log = time_axis(curves, time_range, ax)
    traces = [trace(curve, Survival, span, level, method, effort, log) for curve in curves]
    ax = one_axes(ax)
    span = widened(ax, span, time_range)
    if log:
        log_axis(ax, "x", *span)
    looks = draw_traces(ax, traces, label)
    alone = sum(not curve.is_aside for curve in curves) == 1
    for curve, style in zip(curves, looks, strict=True):
        if (steps := curve.steps()) is not None:
            draw_steps(ax, steps, curve.table(), Look(INK, "-", "") if alone else style, 0.9)
            ax.plot([], [], color=INK, lw=0.9, label=steps.name)
    return finish_survival(ax, span, model.table_)
