"""The two ways to lay out a frame of a study: as it is, or as journals print it."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from skcensor._latex import Column, Table, escape, number, width_of
from skcensor._validation import is_number

_HEADINGS = {"n_failed": "Failed", "n_infinite": "Infinite", "std_error": "Standard error"}
_HEADINGS |= {name: name.upper() for name in ("mse", "rmse", "mae")}
# The columns of `Study.designs`.
DESIGN_HEADINGS = {
    "n_units": "$n$",
    "n_failures": "$m$",
    "set_size": "$k$",
    "threshold": "$T$",
    "stop_time": "Stop time",
    "removals": "Removals",
}
# A scheme or a model with a wider name, in points, heads its rows and takes no column.
_WIDEST_NAME = 190


def keys_of(frame: pd.DataFrame) -> list[str]:
    """Return the columns that say what a row is. The last two are the method and the quantity."""
    return list(frame.columns[: frame.columns.get_loc("quantity") + 1])


@dataclass(frozen=True)
class Layout:
    """The choices that both layouts share. `labels` holds the user's own LaTeX, by name."""

    digits: int
    errors: bool
    labels: Mapping[Hashable, str]
    truths: Mapping[Hashable, Mapping[str, float]]

    def long(self, frame: pd.DataFrame, figures: Sequence[str], is_narrow: bool) -> Table:
        """Return a row for each row of the frame. A name is printed only where it changes.

        In the narrow form each scheme's name heads its rows.
        """
        rows, keys = frame.to_dict("records"), keys_of(frame)
        heads = ["truth_name", *["scheme"] * is_narrow]
        titled = [key for key in keys[:-2] if key in heads or self._is_wide(frame[key])]
        shown = [key for key in keys if key not in titled]
        breaks: dict[int, str] = {}
        cells: list[list[str]] = []
        for k, row in enumerate(rows):
            changed = [key for key in keys if not k or row[key] != rows[k - 1][key]]
            if set(changed) & set(titled):
                breaks[k], changed = "; ".join(self._title(key, row[key]) for key in titled), keys
            elif "scheme" in changed:
                breaks[k] = ""
            first = next((j for j, key in enumerate(shown) if key in changed), len(shown) - 1)
            cells.append([self._name(row[key]) * (j >= first) for j, key in enumerate(shown)])
        names = [
            Column([self._heading(key)], [[line[j]] for line in cells], "l")
            for j, key in enumerate(shown)
        ]
        columns = [
            Column([self._heading(name)], [[self._figure(row, name, " (%s)")] for row in rows])
            for name in figures
        ]
        return Table(names, columns, breaks)

    def journal(
        self, frame: pd.DataFrame, figures: Sequence[str], designs: pd.DataFrame, facts: str
    ) -> Table:
        """Return a row for each design, and a column for each quantity and method."""
        method = keys_of(frame)[-2]
        cells: dict[tuple[Any, Any, Any], dict[tuple[Any, Any], list[str]]] = {}
        lines: dict[tuple[Any, Any], None] = {}
        most_lost = 0
        for row in frame.to_dict("records"):
            lines[line := (row.get("truth_name"), row["scheme"])] = None
            first, *rest = (self._figure(row, name, r"${}\pm{}$%s") for name in figures)
            if lost := row.get("n_failed", 0) + row.get("n_infinite", 0):
                first, most_lost = r"$^\dagger$" + first, max(most_lost, lost)
            # The bracket hangs out, so that the digits stand under those of the first line.
            cell = [first + r"\phantom{)}" * bool(rest), *(f"({text})" for text in rest)]
            cells.setdefault((row["quantity"], row["model"], row[method]), {})[line] = cell
        quantities = list(dict.fromkeys(frame["quantity"]))
        pairs = list(dict.fromkeys(key[1:] for key in cells))
        columns = [
            Column(
                self._series(*key[1:], pairs),
                [cells[key].get(line, []) for line in lines],
                group=self._name(key[0]),
            )
            for key in sorted(cells, key=lambda key: quantities.index(key[0]))
        ]
        truths = [truth for truth, _ in lines]
        breaks = {
            truths.index(x): self._title("truth_name", x) for x in truths if "truth_name" in frame
        }
        words = [self._heading(name) for name in figures]
        note = f"Each cell holds: {words[0]}" + "".join(f" ({word})" for word in words[1:]) + ". "
        note += escape(facts) + r" $\pm$ is the Monte Carlo error." * self.errors
        if most_lost:
            note += rf" $^\dagger$Up to {most_lost:,} of them gave no finite answer."
        return Table(self._designs([scheme for _, scheme in lines], designs), columns, breaks, note)

    def _designs(self, schemes: list[Any], designs: pd.DataFrame) -> list[Column]:
        """Return the columns that describe each row's test, and its name if they fall short."""
        known = dict(zip(designs.index, designs.to_dict("records"), strict=True))
        rows = [known.get(scheme, {}) for scheme in schemes]
        columns = []
        for key, heading in DESIGN_HEADINGS.items():
            cells = [[] if pd.isna(row.get(key)) else [_setting(row[key])] for row in rows]
            if any(cells):
                columns.append(
                    Column([self.labels.get(key, heading)], cells, "lr"[key != "removals"])
                )
        are_told_apart = len({repr(row) for row in rows}) == len(set(schemes))
        if not (are_told_apart and all(row.get("is_complete") for row in rows)) or any(
            scheme in self.labels for scheme in schemes
        ):
            columns.insert(
                0, Column([self._heading("scheme")], [[self._name(x)] for x in schemes], "l")
            )
        return columns

    def _series(self, model: Any, method: str, pairs: list[tuple[Any, Any]]) -> list[str]:
        """Return a column's heading. It names a model that shares any method with another."""
        if (model, method) in self.labels:
            return [self.labels[model, method]]
        own = {other for name, other in pairs if name == model}
        if not any(name != model and other in own for name, other in pairs):
            is_alone = len(own) == 1 and len(pairs) > 1
            if not (is_alone and model in self.labels and method not in self.labels):
                return [self._name(method)]
            return [self._name(model)]
        return [self._name(model), self._name(method)]

    def _title(self, key: str, name: Any) -> str:
        if key == "truth_name" and name not in self.labels and name in self.truths:
            truth = self.truths[name]
            values = ", ".join(f"{self._name(k)} = {_setting(v)}" for k, v in truth.items())
            return values if name == truth_name(truth) else f"{escape(name)}: {values}"
        return self._name(name)

    def _is_wide(self, names: pd.Series) -> bool:
        return any(width_of(self._name(name)) > _WIDEST_NAME for name in set(names))

    def _name(self, name: Any) -> str:
        return "{}" + self.labels[name] if name in self.labels else escape(name)

    def _heading(self, name: str) -> str:
        stem = name.removesuffix("_se")
        heading = _HEADINGS.get(stem, stem.removeprefix("n_").replace("_", " ").capitalize())
        return self.labels.get(name, escape(heading + (" SE" if stem != name else "")))

    def _figure(self, row: dict[str, Any], name: str, with_error: str) -> str:
        if name == "limits":
            return f"$[${self._figure(row, 'lower', '')},~{self._figure(row, 'upper', '')}$]$"
        value, error = row[name], row.get(f"{name}_se", math.nan)
        if abs(value) < 0.5 * 10.0**-self.digits <= error:
            # It is smaller than its own error, so a power of ten would show only noise.
            value = 0.0
        text = number(value, self.digits)
        if self.errors and math.isfinite(error):
            return text + with_error % number(error, self.digits)
        return text


def truth_name(truth: Mapping[str, float]) -> str:
    """Return the name of a truth that was given none."""
    return ", ".join(f"{name}={format(x, '.12g' * is_number(x))}" for name, x in truth.items())


def _setting(value: Any) -> str:
    if isinstance(value, str):
        return escape(f"({value})")
    return (
        r"$\infty$"
        if value == math.inf
        else f"${value:.6g}$"
        if 1e-4 <= abs(value) < 1e6
        else f"{value:.6g}"
    )
