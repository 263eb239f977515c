"""The plots of a report, and of the command line's --plot, as the bytes of a picture."""

import io
import math
import re
import warnings
from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any, NamedTuple

from skcensor import plotting
from skcensor.estimators._internal import LifeTestModel
from skcensor.plotting._internal import (
    OWN_FIGURE,
    has_residuals,
    has_steps,
    has_stress,
    stresses_of,
)
from skcensor.table._internal import has_ages

# XML has no way to hold these.
_CONTROL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
# A vector picture of more points than this is large, and slow to show.
_MANY_POINTS = 2000


class Plot(NamedTuple):
    """A plot, and the models whose reports show it. One with several panels has a `wide` size."""

    draw: Callable[..., Any]
    caption: str
    suits: Callable[[LifeTestModel], bool] = lambda model: has_ages(model.table_)
    wide: Callable[[LifeTestModel], tuple[float, float] | None] = lambda model: None


def _has_points(model: LifeTestModel) -> bool:
    return has_steps(model.table_)


def _size_for_stresses(model: LifeTestModel) -> tuple[float, float] | None:
    count = len(stresses_of(model))
    return (9, 3.8 * math.ceil(count / 3)) if count > 1 else None


PLOTS = {
    "probability": Plot(
        plotting.plot_probability,
        "Probability plot. The failures should lie near the fitted line.",
        _has_points,
    ),
    "life-stress": Plot(
        partial(plotting.plot_life_stress, covariate="all"),
        "Life against stress, from the test to normal use.",
        has_stress,
        _size_for_stresses,
    ),
    "residuals": Plot(
        plotting.plot_residuals,
        "The residuals should follow the line on the left, and show no trend on the right.",
        lambda model: has_residuals(model) and _has_points(model),
    ),
    "survival": Plot(plotting.plot_survival, "The share of units that survive to each time."),
    "incidence": Plot(
        plotting.plot_incidence,
        "The share of units that each cause has taken.",
        lambda model: hasattr(model, "causes_") and has_ages(model.table_),
    ),
    "hazard": Plot(plotting.plot_hazard, "The failure rate among the units still running."),
    "test": Plot(
        plotting.plot_test, "The units on test, as they failed or were withdrawn.", _has_points
    ),
    "posterior": Plot(
        plotting.plot_posterior,
        "The posterior draws. Each trace should look like level noise.",
        lambda model: hasattr(model, "posterior_"),
        lambda model: (9, 2.2 * max(len(model.params_), 1)),
    ),
}


def picture_of(
    model: LifeTestModel, kind: str, format: str, size: tuple[float, float], **band: Any
) -> bytes:
    """Draw one of `PLOTS`. `band` holds the keywords of a confidence band, if it has one."""
    plot = PLOTS[kind]
    size = plot.wide(model) or size
    # The box of figures may stand beside the axes, where the layout would cut its edge.
    return picture(partial(plot.draw, model), format, size, band, kind == "probability")


def picture(
    draw: Callable[..., Any],
    format: str,
    size: tuple[float, float],
    band: dict[str, Any],
    is_tight: bool = False,
) -> bytes:
    """Call `draw` with new axes, and with those keywords of `band` that it takes."""
    # A bare Figure needs no display, and leaves pyplot's state alone.
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    content, is_svg = io.BytesIO(), format == "svg"
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "skcensor", "text.usetex": False}
    with rc_context(settings), warnings.catch_warnings():
        if is_svg:
            # The viewer's own fonts draw the text, whatever its script.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure, takes = Figure(figsize=size, layout="constrained"), signature(draw).parameters
        figure.set_label(OWN_FIGURE)
        draw(ax=figure.subplots(), **{key: band[key] for key in band if key in takes})
        for line in (line for ax in figure.axes for line in ax.lines):
            line.set_rasterized(len(line.get_path()) > _MANY_POINTS)
        metadata: dict[str, Any] = {"metadata": {"Date": None}} if is_svg else {}
        edges = "tight" if is_tight else None
        figure.savefig(content, format=format, dpi=200, bbox_inches=edges, **metadata)
    return _CONTROL.sub(b"?", content.getvalue()) if is_svg else content.getvalue()
