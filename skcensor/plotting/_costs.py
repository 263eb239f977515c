"""The long-run cost of replacing units at each age."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from skcensor.plotting._legend import add_legend
from skcensor.plotting._style import GREY, color_of, entry, literal, look, time_label
from skcensor.plotting._ticks import plain_numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_costs(model: Any, plans: Mapping[Any, Any], per: str, ax: Axes) -> None:
    """Draw what `optimal_replacement` found for each group, or under None for the only life."""
    for k, (group, best) in enumerate(plans.items()):
        style, costs = look(k, color_of(group, model, None)), best.cost_curve()
        name = "Replace at this age" if group is None else entry(group)
        ax.plot(costs.index, costs, color=style.color, ls=style.linestyle, lw=1.8, label=name)
        ax.axhline(best.run_to_failure_rate, color=style.color, lw=1, ls=":")
        if best.saving:
            ax.plot(best.age, best.cost_rate, "D", color=style.color)
    ax.plot([], [], color=GREY, lw=1, ls=":", label="Run to failure")
    if any(best.saving for best in plans.values()):
        ax.plot([], [], "D", color=GREY, label="Best age")
    # The cost has no bound as the age nears 0.
    top = 2 * max(best.run_to_failure_rate for best in plans.values())
    ax.set(xlim=(0, None), ylim=(0, top), ylabel=literal(f"Cost per {per}"))
    ax.set_xlabel(time_label(model.table_).replace("Time", "Age at replacement", 1))
    plain_numbers(ax)
    add_legend(ax)
