"""Nevada charts: returns counted by period of shipment and period of return."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import is_number
from skcensor.exceptions import DataError
from skcensor.table._account import Account, Note
from skcensor.table._chart_review import cover_shown, doubt_running_totals, periods_past
from skcensor.table._checks import read_counts
from skcensor.table._columns import Columns
from skcensor.table._convert import label_array
from skcensor.table._headings import is_time
from skcensor.table._layout import HEAD_ROWS, Grid
from skcensor.table._numbers import Notation, is_gap, looks_numeric
from skcensor.table._periods import name_period, number_periods, period_of
from skcensor.table._roles import chosen_column
from skcensor.table._rounding import Rounding
from skcensor.table._source import Column, Unreadable, brief_errors, columns_of, doubt, names_of

_SHIPPED = re.compile(r"ship|sold|sales|produc|built|deliver|install|volume|qty|quantity|units")
_TOTAL = re.compile(r"total|\bsum|^all$|cumul|return|claim|fail|surviv|remain|rate|%|average")
_LABELS = "Label each period in English, as in Jan 2025, 2025-01, 2025 Q1, a date or a number."
# A chart's header stands among this many rows, and is known by this many cells.
_HEAD, _WIDEST = 30, 200


@brief_errors()
def warranty_table(
    shipped: Any,
    returns: Any,
    *,
    warranty: float | None = None,
    rounded: bool | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    cumulative: bool | None = None,
) -> pd.DataFrame:
    """Build the life table of a Nevada chart, or layer cake, of warranty returns.

    Ages are in periods. A shipment enters service in the middle of its period, so a return k
    periods later lies in (k - 0.5, k + 0.5]. If the chart does not count a shipment's own period,
    the first interval is (0, 1.5].

    Parameters
    ----------
    shipped : Series, array-like, int or str
        The units in each shipment, one number for all, or their column's name in `returns`.
    returns : DataFrame, or dict from cause to DataFrame
        A row for each shipment and a column for each calendar period, both labelled by period.
        Cells before the shipment are blank or 0. Rows and columns of totals are left out,
        and so are blank columns for coming periods.
    warranty : float, optional
        The age at which cover ends, if later returns are not counted.
    rounded : False, optional
        Take the k-th period after shipment as the exact age k, as other tools do.
    unit : str, optional
        The name of the periods, if their labels do not show it.
    dayfirst : bool, optional
        Whether the label 03/04/2025 is in April, where no other label shows it.
    cumulative : bool, optional
        Whether the cells are running totals along each row. By default they are not, with a
        warning if they look so.

    Returns
    -------
    DataFrame
        The life table. It remembers the chart, for `predict_returns` and `plot_returns`.

    Examples
    --------
    >>> import pandas as pd
    >>> from skcensor.table import warranty_table
    >>> returns = pd.DataFrame({"Jul": [3, None], "Aug": [3, 2]}, index=["Jun", "Jul"])
    >>> warranty_table([100, 140], returns)
       time  event  count  lower
    0   1.5   True      5    0.0
    1   1.5  False    138    NaN
    2   2.5   True      3    1.5
    3   2.5  False     94    NaN
    """
    frames = returns if isinstance(returns, Mapping) else {None: returns}
    if not frames or not all(isinstance(frame, pd.DataFrame) for frame in frames.values()):
        raise DataError("returns must be a pandas DataFrame, or a dict from cause to DataFrame.")
    first = next(iter(frames.values()))
    if not all(
        a.equals(b) for x in frames.values() for a, b in zip(x.axes, first.axes, strict=True)
    ):
        raise DataError("The causes' charts differ in their rows or columns. Label them alike.")
    index, shipped = first.index, pd.Series(shipped) if isinstance(shipped, Mapping) else shipped
    if isinstance(shipped, pd.Series) and not shipped.index.equals(pd.RangeIndex(len(index))):
        if not (index.is_unique and shipped.index.is_unique and {*index} & {*shipped.index}):
            raise DataError(
                "shipped and returns need the same index, with each period once. To pair them by "
                "position, pass shipped.to_numpy()."
            )
        # A pivot table has no row for a shipment with no returns.
        index = shipped.index.union(index, sort=False)
        shipped, frames = shipped.reindex(index), {k: x.reindex(index) for k, x in frames.items()}
    shipped = [shipped] * len(index) if is_number(shipped) else shipped
    labels = Column("index", index.to_numpy(object), lambda i: f"row {index[i]}", had_role=True)
    layers = {cause: [labels, *columns_of(frame)] for cause, frame in frames.items()}
    keywords = {"count": shipped, "rounded": rounded, "unit": unit, "dayfirst": dayfirst}
    return read_chart(
        layers, Notation(), warranty=warranty, cumulative=cumulative, **keywords
    ).to_table()


def find_chart(grid: Grid, header: Any, skip_footer: int, is_sure: bool) -> list[Column] | None:
    """Return the columns of a file's chart: periods across a row, with counts under them."""
    head, is_below = grid.cells[:HEAD_ROWS], isinstance(header, int)
    tops = [i for i in np.flatnonzero((head != "").any(axis=1)).tolist() if header is not None]
    tops = [i for i in tops if grid.line_of(i) > header][:1] if is_below else tops[:_HEAD]
    width = 0
    for top in tops:
        # Only a row that is wider than all above it can be a header.
        above, width = width, max(width, int((head[top] != "").sum()))
        times = [j for j, cell in enumerate(head[top, :_HEAD]) if is_time(cell)]
        if not is_sure and any(map(looks_numeric, head[top : top + 6, times].flat)):
            break
        if (is_sure or width > above) and _heads_chart(head[top : top + 6, :_WIDEST], is_sure):
            rows = np.flatnonzero((grid.cells != "").any(axis=1))
            rows = rows[(rows > top) & (np.arange(len(rows)) < len(rows) - skip_footer)]
            for area in grid.totals:
                grid.cells[area] = ""
            places = [grid.place(row) for row in rows.tolist()]
            pairs = zip(head[top], grid.cells[rows].T, strict=True)
            return [Column(heading, cells, places.__getitem__) for heading, cells in pairs]
    if is_sure:
        raise DataError(f"Found no row of periods to head a warranty chart. {_LABELS}")
    return None


def refuse_staircase(grid: Grid) -> None:
    """Name the layout for a file that could not be read, if its blanks are those of a chart."""
    filled = grid.cells[:_HEAD] != ""
    inside = (~filled & (filled[:, ::-1].cumsum(axis=1)[:, ::-1] > 0))[:, 2:].sum(axis=1)
    if any(inside[k : k + 3].tolist() == [0, 1, 2] for k in range(len(inside))):
        way = advise("layout", "warranty") + f". {_LABELS} If it is no chart, pass "
        raise DataError(
            "This looks like a Nevada chart. Pass " + way + advise("layout", "columns") + "."
        )


def _heads_chart(cells: Array, is_sure: bool) -> bool:
    """Return whether the first row has periods, with counts under them and periods beside those."""
    across = np.array([period_of(cell) is not None for cell in cells[0]])
    under = [cell for cell in cells[1:, across].flat if not is_gap(cell)]
    if across.sum() < 2 or 2 * sum(map(looks_numeric, under)) <= len(under):
        return False
    # Numbers may as well be data, unless a heading speaks of shipments.
    is_plain = not any(map(looks_numeric, cells[0, across]))
    is_named = any(_SHIPPED.search(str(cell).lower()) for cell in cells[0])
    return is_sure or ((is_plain or is_named) and any(map(period_of, cells[1:, ~across].flat)))


def read_chart(
    layers: Mapping[Hashable, list[Column]],
    notation: Notation,
    *,
    warranty: float | None,
    count: Any = None,
    rounded: Any = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    ignore: Any = None,
    cumulative: bool | None = None,
    **others: Any,
) -> Columns:
    """Read a chart for each cause, or one under the key None. `count` gives the shipments."""
    _check_keywords(warranty, rounded, cumulative, others)
    columns = next(iter(layers.values()))
    label, shipped, across, left = _find_roles(columns, count, ignore)
    rows = _shipment_rows(label, shipped, [columns[j] for j in across])
    label, shipped = _taken(label, rows), _taken(shipped, rows)
    charts = [[_taken(layer[j], rows) for j in across] for layer in layers.values()]
    decimal = _decimal_mark(notation, [shipped, *(column for chart in charts for column in chart)])
    # By cause, shipment and period of return.
    counts = np.array([[_counts(c, decimal) for c in chart] for chart in charts]).transpose(0, 2, 1)
    filled = np.any([[[not is_gap(x) for x in c.cells] for c in chart] for chart in charts], 0).T
    units, headings = _counts(shipped, decimal), [columns[j].heading for j in across]
    ages, periods, named = _ages(label, headings, filled, dayfirst, rounded is False)
    # From here on, the columns are in the calendar's order.
    turn = np.argsort(periods)
    counts, filled, ages = counts[:, :, turn], filled[:, turn], ages[:, turn]
    charts = [[chart[j] for j in turn] for chart in charts]
    names = [name_period(headings[j], int(periods[j]), named) for j in turn]

    def refuse(bad: Array, problem: str) -> None:
        for i, j in np.argwhere(bad)[:1]:
            column = charts[counts[:, i, j].argmax()][j]
            column.refuse(np.arange(len(bad)) == i, problem.replace("{n}", f"{units[i]:,}"))

    if cumulative:
        totals = np.maximum.accumulate(counts, axis=2)
        falls = "a running total cannot fall"
        # A 0 after a total adds nothing, like a blank.
        refuse(((counts < totals) & (counts > 0)).sum(axis=0) > 0, falls)
        counts = np.diff(totals, axis=2, prepend=0)
    returns = counts.sum(axis=0)
    width, n_live = periods_past(ages, returns, filled, units, warranty, names)
    counts, returns, filled, ages = (a[..., :width] for a in (counts, returns, filled, ages))

    is_missing = np.array([*map(is_gap, shipped.cells)]) & (filled & (ages >= 0)).any(axis=1)
    shipped.refuse(is_missing, "the number shipped is missing. Write 0 for none")
    order = "Columns must be the calendar periods of return, and not ages"
    refuse((returns > 0) & (ages < 0), f"those returns come before their shipment. {order}")
    too_many = "that makes more returns than the {n} units shipped. Count each unit once"
    refuse(
        returns.cumsum(axis=1) > units[:, None],
        too_many
        + ("" if cumulative else ", or pass " + advise("cumulative", True) + " for running totals"),
    )
    gap = "the chart has no column for its first returns. Add the columns, with 0 for none"
    label.refuse((ages.min(axis=1) > 1) & (units > 0), gap + ", or leave out the shipment")

    # With exact ages, period k ends at the age k. From mid-period, it ends at k + 1/2.
    ends, is_own = ages + (0.0 if rounded is False else 0.5), ages == 0
    has_own = returns[is_own].any() or (filled[is_own].any() and not filled[ages < 0].any())
    has_own = bool(has_own and rounded is not False)
    starts = np.where((ages > 1) | (has_own & (ages > ages.min(axis=1)[:, None])), ends - 1, 0)
    starts = starts.clip(0)
    way = "Leave out " + advise("rounded", False) + ", or count them in the next period"
    refuse((returns > 0) & (ends == 0), "those returns would have the exact age 0. " + way)
    live = np.s_[:, :n_live]
    if cumulative is None:
        doubt_running_totals(ages[live], returns[live])
    cover = warranty or cover_shown(ages[live], ends[live], returns[live], filled[live], units)
    late = "those returns come after the warranty's end. Clear the cell, or give a longer one"
    refuse((returns > 0) & (starts >= cover), late)

    now, running = ends.max(axis=1), units - returns.sum(axis=1)
    if (is_later := ages.max(axis=1) < 0).any() and units[is_later].any():
        doubt(
            f"The shipments from {label.place(int(is_later.argmax()))} on are after the last "
            "period of returns, and are left out. Give them to the forecast as future shipments."
        )
    k, i, j = np.nonzero(counts)
    arrays = {
        "time": np.minimum(np.append(ends[i, j], now[now > 0]), cover),
        "event": np.arange(len(k) + (now > 0).sum()) < len(k),
        "count": np.append(counts[k, i, j], running[now > 0]),
    }
    none = np.full((now > 0).sum(), np.nan)
    if rounded is not False:
        arrays["lower"] = np.append(starts[i, j], none)
    if None not in layers:
        arrays["cause"] = np.append(label_array(layers)[k], [None] * len(none))
    if not arrays["count"].any():
        raise DataError("The chart has no units in service. Check its column of shipments.")

    # By calendar period, up to the last.
    back, since = ages[0].max() - ages[0], ages.max(axis=1)[~is_later]
    size = max(back.max(), since.max()) + 1
    chart = Note(
        shipped=np.bincount(since, units[~is_later], size)[::-1].astype(np.int64).tolist(),
        returns=np.bincount(back, returns.sum(axis=0), size)[::-1].astype(np.int64).tolist(),
        units=int(arrays["count"].sum()),
        new=int(running[now == 0].sum()),
        last=names[width - 1],
        own_period=has_own,
        warranty=float(cover) if cover < np.inf else None,
    )
    unit = unit or named
    how = "ages are exact" if rounded is False else "shipments enter service in mid-period"
    notes = [f"It is a warranty chart of {width} periods, up to {chart['last']}; {how}."]
    if width < len(names):
        notes += [f"The blank columns from {names[width]} on are yet to come, and are left out."]
    notes += ["Its cells are running totals."] * bool(cumulative)
    notes += ["Rows of totals and notes are left out."] * (len(rows) < len(columns[0].cells))
    notes += [f"Times are in {unit or 'periods'}."]
    used = {label: "period of shipment", shipped: "units shipped"}
    account = Account.of(used, left, arrays, chart["new"], notes)
    rounding = Rounding(False if rounded is False else None)
    return Columns(arrays, {}, unit, account, rounding, {"chart": chart})


def _check_keywords(
    warranty: Any, rounded: Any, cumulative: Any, others: Mapping[str, Any]
) -> None:
    if cumulative not in (None, True, False):
        raise ValueError(
            argument("cumulative") + f" must be True or False; got {cumulative!r:.60}."
        )
    if warranty is not None and not (is_number(warranty) and warranty > 0):
        raise ValueError(
            argument("warranty") + f" must be a positive number; got {warranty!r:.60}."
        )
    for name, value in {"rounded": rounded or None, **others}.items():
        if value is not None and value is not False:
            way = ". Leave it out, or pass " + advise("layout", "columns") + " if this is no chart."
            raise DataError("A warranty chart takes no " + advise(name) + way)


def _find_roles(
    columns: list[Column], count: Any, ignore: Any
) -> tuple[Column, Column, list[int], dict[Column, str]]:
    """Return the labels, the shipments, the places of the periods, and the fate of the rest."""
    given = None if count is None else chosen_column(columns, "count", count)
    if given is not None and len(given.cells) != len(columns[0].cells):
        sizes = f"{len(given.cells)} numbers shipped for {len(columns[0].cells)} rows of returns"
        raise DataError(f"There are {sizes}. Give one for each row.")
    periods = {j: period_of(c.heading) for j, c in enumerate(columns) if c is not given}
    kinds = {p.kind for p in periods.values() if p}
    kind = min(kinds, default=None)
    across = [j for j, p in periods.items() if p and p.kind == kind]
    rest = [c for j, c in enumerate(columns) if j in periods and j not in across]
    if not across or not rest:
        raise DataError(f"A chart needs periods across the top and down the side. {_LABELS}")
    headings = {periods[j] for j in across}

    def likeness(column: Column) -> tuple[int, int, int]:
        found = [p for p in map(period_of, column.cells) if p and p.kind == kind]
        shared = sum(p in headings for p in found)
        return shared, len(found) * (kind != "number"), columns.index(column) * (shared > 0)

    rest.remove(label := max(rest, key=likeness))
    rest = [c for c in rest if not c.had_role and any(map(looks_numeric, c.cells))]
    named = [c for c in rest if _SHIPPED.search(re.sub("units|qty|quantity", "", _lower(c)))]
    plain = [c for c in rest if not _TOTAL.search(_lower(c)) and c.heading != ""]
    found = [c for c in named if c in plain] or named
    found = found or [c for c in plain if _SHIPPED.search(_lower(c))] or plain
    if given is None and len(found) != 1:
        problem = f"The columns {names_of(found)} could each be" if found else "No column holds"
        way = "Give each row its number, and name that column with " + advise("count") + "."
        raise DataError(f"{problem} the units shipped in this warranty chart. " + way)
    shipped = given or found[0]
    names = [ignore] if isinstance(ignore, str | int) else ignore or ()
    ignored = (
        rest
        if ignore is True
        else [chosen_column(columns, "ignore", n) for n in names if n is not False]
    )
    if unknown := [c for c in plain if c is not shipped and c not in ignored]:
        way = " If it does not matter, leave it out or pass " + advise(
            "ignore", [unknown[0].heading]
        )
        doubt(f"The chart's {unknown[0]} is no period, and is not used. {_LABELS}" + way + ".")
    left = {c: "doubtful" if c in unknown else "ignored" for c in rest if c is not shipped}
    return label, shipped, [j for j in across if columns[j] not in ignored], left


def _shipment_rows(label: Column, shipped: Column, periods: list[Column]) -> Array:
    """Return the rows that are neither totals nor notes."""
    cells = np.array([column.cells.astype(object) for column in (shipped, *periods)]).T
    has_numbers = np.array([any(map(looks_numeric, row)) for row in cells], dtype=bool)
    is_total = [period_of(x) is None and _TOTAL.search(str(x).lower()) for x in label.cells]
    if not len(rows := np.flatnonzero(has_numbers & ~np.array(is_total, dtype=bool))):
        raise DataError("The chart has no rows of shipments.")
    return rows


def _ages(
    label: Column, headings: list[Any], filled: Array, dayfirst: bool | None, is_exact: bool
) -> tuple[Array, Array, str | None]:
    """Return each cell's periods since its shipment, each column's period, and their unit."""
    across = [p for p in map(period_of, headings) if p]
    down = [p if (p := period_of(x)) and p.kind == across[0].kind else None for x in label.cells]
    is_bad = np.array([p is None for p in down])
    first = filled.argmax(axis=1)
    # With no labels to go by, a full staircase of blanks still shows the shipments.
    by_blanks = is_bad.all() and (filled.sum(axis=1) + first == len(across)).all()
    if not (by_blanks and (np.diff(first) > 0).all()):
        label.refuse(
            is_bad,
            f"that is no period like the heading {_text(headings[0])!r}. Label rows and columns "
            "alike, by calendar period and not by age. Label a row of totals Total",
        )
    returned, sent, unit = number_periods(across, [p for p in down if p], dayfirst)
    if len(breaks := np.flatnonzero(np.diff(np.sort(returned)) != 1)):
        a, b = (_text(headings[j]) for j in np.argsort(returned)[breaks[0] :][:2])
        raise DataError(
            f"The chart's period {b!r} does not follow straight after {a!r}. Give each period one "
            "column, with 0 where nothing came back."
        )
    if is_bad.all():
        sent = returned[first] - 1
        if not is_exact:
            doubt(
                "The rows are not labelled by period, so each shipment is put one period before "
                "its first count. Label the rows as the columns are, to settle that."
            )
    again = "that period has a row already. Add the two up, or read each product by itself"
    label.refuse(pd.Index(sent).duplicated(), again)
    return returned - sent[:, None], returned, unit


def _taken(column: Column, rows: Array) -> Column:
    cells = column.cells[rows].astype(object)
    return Column(_text(column.heading), cells, lambda i: column.place(int(rows[i])))


def _decimal_mark(notation: Notation, columns: list[Column]) -> str:
    """Beside counts with no mark, 1,200 and 1.200 are thousands."""
    texts = [cell for column in columns for cell in column.cells if isinstance(cell, str)]
    marks = {text[-4] for text in texts if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text)}
    is_open = notation.decimal is None and notation.thousands is None
    if is_open and len(marks) == 1 and any(text.isdecimal() and text != "0" for text in texts):
        notation = Notation(thousands=marks.pop())
    return notation.decimal_mark(columns)


def _counts(column: Column, decimal: str) -> Array:
    """Return whole numbers, with 0 for a blank."""
    if (is_bad := np.array([isinstance(cell, Unreadable) for cell in column.cells])).any():
        column.refuse(is_bad, column.cells[is_bad.argmax()].problem)
    cells = np.array([0 if is_gap(cell) else cell for cell in column.cells], dtype=object)
    return read_counts(replace(column, cells=cells), decimal)


def _text(heading: Any) -> str:
    return str(heading)[:10] if isinstance(heading, dt.date) else str(heading)


def _lower(column: Column) -> str:
    return str(column.heading).lower()
