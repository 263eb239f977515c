"""The parts of a report that only some analyses have. Each function here makes a `Section`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from skcensor._advice import message_of
from skcensor.estimators._internal import JointModel, LifeTestModel, in_figures


@dataclass(frozen=True)
class Section:
    """A further part of a report. All but its heading may be left out.

    Attributes
    ----------
    sentences
        Its answer in words, which joins those that open the report.
    table, caption
        Cells of text, as from `in_figures`, and the note below them.
    draw, plot_caption
        Called as ``draw(ax=ax)``, with the keywords of the report's bands that it takes.
    reaches
        The age that each of its results rests on, for the list of what lies beyond the data.
    """

    heading: str
    sentences: Sequence[str] = ()
    table: pd.DataFrame | None = None
    caption: str = ""
    draw: Callable[..., Any] | None = None
    plot_caption: str = ""
    reaches: Mapping[str, float] = field(default_factory=dict)


def comparison_of(
    model: LifeTestModel, asked: Sequence[Any], **options: Any
) -> tuple[pd.DataFrame | None, list[Section]]:
    """Compare a joint model's groups by the first quantity asked for that suits, or else by B10."""
    if not isinstance(model, JointModel):
        return None, []
    heading = "The groups compared"
    # Seven groups would take 21 sentences.
    if len(model.groups_) > 6:
        text = "There are too many groups to compare each pair here. In Python, use compare_groups."
        return None, [Section(heading, [text])]
    for quantity in [*asked, "B10"]:
        try:
            frame = model.compare_groups(quantity, **options)
        except ValueError as error:
            why = message_of(error)
            continue
        rows = [
            [*in_figures(ratio, low, high, mark=1), "< 0.001" if p < 0.001 else f"{p:.2g}"]
            for ratio, low, high, p in frame.to_numpy()
        ]
        cells = pd.DataFrame(rows, frame.index, ["Ratio", "Lower limit", "Upper limit", "p-value"])
        caption = f"The ratio of the {frame.attrs['quantity']}. At 1 the groups would not differ."
        return frame, [Section(heading, frame.sentences, cells, caption)]
    return None, [Section(heading, ["The groups were not compared. " + why])]


def forecast_section(model: LifeTestModel, forecast: pd.DataFrame, level: float) -> Section:
    """Return the section for what `predict_failures` gave."""
    table, unit = model.table_, model.table_.attrs.get("unit", "")
    cells = pd.DataFrame(
        [
            [in_figures(expected, low, high)[0], f"{low:,.0f}", f"{high:,.0f}"]
            for expected, low, high in forecast[["expected", "lower", "upper"]].to_numpy()
        ],
        [f"Within a further {horizon:,.12g} {unit}".strip() for horizon in forecast.index],
        ["Expected failures", "Lower limit", "Upper limit"],
    )
    sentences = [
        f"{when}, expect {expected} more failures: with {100 * level:g}% confidence, between "
        f"{low} and {high}."
        for when, expected, low, high in cells.tail(1).itertuples()
    ]
    oldest = table["time"][~table["event"]].max()
    reaches = {
        f"the failures {when.lower()}": oldest + horizon
        for when, horizon in zip(cells.index, forecast.index, strict=True)
    }
    caption = f"Among the units that have not failed, with {100 * level:g}% limits."
    return Section("Failures to come", sentences, cells, caption, reaches=reaches)
