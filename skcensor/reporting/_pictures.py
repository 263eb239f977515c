"""The plots of a report, and of the command line's --plot, as the bytes of a picture."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from skcensor import plotting
from skcensor.estimators._internal import LifeTestModel

# XML has no way to hold these.
_CONTROL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
# A vector picture of more points than this is large, and slow to show.
_MANY_POINTS = 2000


class Plot(NamedTuple):
    draw: Callable[..., Any]
    caption: str
    has_band: bool = True


PLOTS = {
    "probability": Plot(
        plotting.plot_probability, "Probability plot. The failures should lie near the fitted line."
    ),
    "survival": Plot(plotting.plot_survival, "The share of units that survive to each time."),
    "hazard": Plot(
        plotting.plot_hazard, "The failure rate among the units that are still running."
    ),
    "test": Plot(plotting.plot_test, "The units on test, as they failed or were withdrawn.", False),
}


def picture_of(
    model: LifeTestModel, kind: str, format: str, size: tuple[float, float], **band: Any
) -> bytes:
    """Draw one of `PLOTS`. `band` holds the keywords of its confidence band."""
    # A bare Figure needs no display, and leaves pyplot's state alone.
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    plot, picture, is_svg = PLOTS[kind], io.BytesIO(), format == "svg"
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "skcensor", "text.usetex": False}
    with rc_context(settings), warnings.catch_warnings():
        if is_svg:
            # The viewer's own fonts draw the text, whatever its script.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure = Figure(figsize=size, layout="constrained")
        plot.draw(model, ax=figure.subplots(), **(band if plot.has_band else {}))
        for line in (line for ax in figure.axes for line in ax.lines):
            line.set_rasterized(len(line.get_path()) > _MANY_POINTS)
        metadata: dict[str, Any] = {"metadata": {"Date": None}} if is_svg else {}
        figure.savefig(picture, format=format, dpi=200, **metadata)
    return _CONTROL.sub(b"?", picture.getvalue()) if is_svg else picture.getvalue()
