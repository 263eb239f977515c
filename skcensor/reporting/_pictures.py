"""The plots of a report, and of the command line's --plot, as the bytes of a picture."""

import io
import re
import warnings
from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any, NamedTuple

from skcensor import plotting
from skcensor.estimators._internal import LifeTestModel
from skcensor.plotting._internal import OWN_FIGURE, has_residuals, has_stress

# XML has no way to hold these.
_CONTROL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
# A vector picture of more points than this is large, and slow to show.
_MANY_POINTS = 2000


class Plot(NamedTuple):
    """A plot, and the models whose reports show it. Panels come in a row for each parameter."""

    draw: Callable[..., Any]
    caption: str
    suits: Callable[[LifeTestModel], bool] = lambda model: True
    has_panels: bool = False


PLOTS = {
    "probability": Plot(
        plotting.plot_probability, "Probability plot. The failures should lie near the fitted line."
    ),
    "life-stress": Plot(
        plotting.plot_life_stress, "Life against stress, from the test to normal use.", has_stress
    ),
    "residuals": Plot(
        plotting.plot_residuals,
        "The residuals should follow the line on the left, and show no trend on the right.",
        has_residuals,
    ),
    "survival": Plot(plotting.plot_survival, "The share of units that survive to each time."),
    "incidence": Plot(
        plotting.plot_incidence,
        "The share of units that each cause has taken.",
        lambda model: hasattr(model, "causes_"),
    ),
    "hazard": Plot(plotting.plot_hazard, "The failure rate among the units still running."),
    "test": Plot(plotting.plot_test, "The units on test, as they failed or were withdrawn."),
    "posterior": Plot(
        plotting.plot_posterior,
        "The posterior draws. Each trace should look like level noise.",
        lambda model: hasattr(model, "posterior_"),
        has_panels=True,
    ),
}


def picture_of(
    model: LifeTestModel, kind: str, format: str, size: tuple[float, float], **band: Any
) -> bytes:
    """Draw one of `PLOTS`. `band` holds the keywords of a confidence band, if it has one."""
    plot = PLOTS[kind]
    size = (9, 2.2 * max(len(model.params_), 1)) if plot.has_panels else size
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
