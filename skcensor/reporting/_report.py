"""What a report holds, in the order in which an engineer wants it."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from skcensor._advice import message_of
from skcensor._parallel import run_chunks
from skcensor._typing import Seed
from skcensor._validation import noting_warnings
from skcensor._version import __version__
from skcensor.estimators._internal import LifeTestModel, Summary
from skcensor.exceptions import DataError
from skcensor.inference._internal import SignificanceResult
from skcensor.likelihoods._internal import IN_USE, Condition
from skcensor.plotting._internal import family_name, fitted_model, require_matplotlib
from skcensor.quantities import Mean, Quantile
from skcensor.quantities._internal import as_list, resolve
from skcensor.reporting import _page as page
from skcensor.reporting._checks import (
    FAILED,
    check_of_family,
    check_of_fit,
    check_of_range,
    checks_of_stress,
)
from skcensor.reporting._pictures import PLOTS, picture_of
from skcensor.table._internal import check_writable, write_atomically

_ROWS_SHOWN = 10


def write_report(
    model: Any,
    path: str | os.PathLike[str],
    quantities: Any = None,
    *,
    method: str = "auto",
    level: float = 0.95,
    side: str = "two-sided",
    title: str = "Life test report",
    n_resamples: int | None = None,
    random_state: Seed = None,
) -> None:
    """Write a fitted model as one HTML page, which needs no other file and no network.

    The page gives B10, the median and the mean life with their limits, the fit, plots, checks, the
    warnings, how the data were read and the call that repeats it. It needs the ``plot`` extra.

    Parameters
    ----------
    model : fitted estimator
    path : str or path-like
    quantities : str, Quantity or list of them, optional
        More rows for the results, such as ``["B1", Survival(500)]``.
    method, level, side
        As for `conf_int`. The bands in the plots have two sides.
    title : str, default "Life test report"
    n_resamples : int, optional
        The simulated tests for each interval, band and check. By default 2000, and 999 for a check.
    random_state : int, Generator or RandomState, optional
        By default the estimator's own, or else 0, so that one fit gives one page.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skcensor import LifetimeModel, write_report
    >>> model = LifetimeModel("exponential").fit([10, 25, 40])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(model, pathlib.Path(folder, "report.html"), side="lower")
    ...     "B10" in pathlib.Path(folder, "report.html").read_text("utf-8")
    True
    """
    require_matplotlib()
    model, name, asked = fitted_model(model), os.path.basename(path), as_list(quantities)
    check_writable(path)
    seed = next(seed for seed in (random_state, model.random_state, 0) if seed is not None)
    options: dict[str, Any] = {"method": method, "level": level, "side": side, "random_state": seed}
    if n_resamples is not None:
        options["n_resamples"] = n_resamples
    keywords = "".join(f", {key}={value!r}" for key, value in {**options, "title": title}.items())
    scheme = "" if model.scheme_ is None else f", {model.scheme_!r}"
    call = (
        f"model = {model.__repr__(N_CHAR_MAX=10**6)}.fit(data{scheme})\n"
        f"write_report(model, {name!r}{f', {asked!r}' if asked else ''}{keywords})"
    )
    with noting_warnings() as heard:
        summary = model.summary([*usual_lives(model), *asked], **options)
        content = Report(
            model, summary, title, call, heard, method, level, seed, n_resamples
        ).content()
    write_atomically(path, content)


def usual_lives(model: LifeTestModel) -> list[Any]:
    """Return B10, the median and the mean life in use, and the B10 of each component or cause.

    A model with no normal use gives the three for each of its curves.
    """
    structure, sample = model._state().structure, model._state().likelihood.sample
    curves = [curve.condition for curve in structure.curves(sample, "use")]

    def where(condition: Condition) -> dict[str, Any]:
        return {**vars(condition), "at": dict(condition.at or ()) or None}

    try:
        in_use = structure.conditions(IN_USE).each
    except DataError:
        return [q for c in curves for q in (Quantile([0.1, 0.5], **where(c)), Mean(**where(c)))]
    parts = [c for c in curves if c not in in_use and (c.cause or c.group is not None)]
    return ["B10", "median life", "mean life", *(Quantile(0.1, **where(c)) for c in parts)]


def account_of(model: LifeTestModel) -> str:
    """Return how the model's file was read, or "" if there was none."""
    if (account := model.table_.attrs.get("reading")) is None:
        return ""
    added = model.table_["count"].sum() - account["failed"] - account["survived"]
    return str(account) + (f"\nThe scheme adds {added:,} that were withdrawn." if added > 0 else "")


def forecast_cells(forecast: pd.DataFrame, level: float) -> tuple[pd.DataFrame, str]:
    """Return what `predict_failures` gave as text, and its caption."""
    cells = forecast.map("{:.5g}".format).rename(index="within {:g}".format).rename_axis(None)
    return cells, f"Failures to come among the survivors, with {100 * level:g}% limits"


@dataclass
class Report:
    """A page in the making. `heard` gathers the warnings while it is made.

    `spell` writes the advice in a message, and `test` is a test of fit that was run already.
    """

    model: LifeTestModel
    summary: Summary
    title: str
    call: str
    heard: list[str]
    method: str
    level: float
    seed: Seed
    n_resamples: int | None = None
    test: SignificanceResult | None = None
    forecast: pd.DataFrame | None = None
    spell: Callable[[str], str] = str

    def content(self) -> bytes:
        model, summary, p = self.model, self.summary, len(self.model.params_)
        lives = [target.label for target in resolve(usual_lives(model), model._state().structure)]
        checks = [
            check_of_fit(model, self.test, self.seed, self.n_resamples),
            *checks_of_stress(model, self.seed, self.n_resamples),
            check_of_family(model),
            check_of_range(model, summary.to_frame()["estimate"][lives].rename(_b_name)),
        ]
        kinds = [(kind,) for kind, plot in PLOTS.items() if plot.suits(model)]
        bar: dict[str, Any] = {"progress": "auto", "description": "report", "unit": "plots"}
        figures = list(run_chunks(self._figure, kinds, [1] * len(kinds), n_jobs=1, **bar))
        failed = [check for check in checks if check.startswith(FAILED)]
        warned = [self.spell(x) for x in dict.fromkeys([*model._warnings, *self.heard, *failed])]
        facts, cells = model._all_facts(), summary._cells.replace({"inf": "∞", "-inf": "-∞"})
        family = model._state().structure.family_in_words(family_name)
        results = cells.iloc[p:].drop(columns=cells.columns[1]).rename(_b_name)
        notes = ["B10 is the time by which 10% of the units fail."]
        notes += [f"Times are in {facts['Unit of time']}."] if "Unit of time" in facts else []
        # With no normal use, each row names its own level.
        if "B10" in results.index and "Results" in facts:
            notes.append(f"The results are {facts['Results']}.")
        notes += [f"Note: {facts['Note']}."] if "Note" in facts else []
        notes += ["A cause's row is for that cause acting alone."] * hasattr(model, "causes_")
        caption = f"{summary._caption}." if summary._caption else ""
        return page.document(
            self.title,
            page.tag(
                "p",
                f"{family[0].upper()}{family[1:]}, by {model._how()}. "
                + facts["Units"].replace(":", " units:", 1)
                + ".",
            ),
            *[page.section("Warnings", page.bullets(warned), class_="warnings")] * bool(warned),
            page.section(
                "Results",
                page.table(results[~results.index.duplicated()], " ".join([caption, *notes])),
                *(
                    []
                    if self.forecast is None
                    else [page.table(*forecast_cells(self.forecast, self.level))]
                ),
                figures[0],
                class_="results",
            ),
            page.section(
                "The fit",
                page.facts({"Model": type(model).__name__, **facts}),
                *[page.table(cells.iloc[:p], caption)] * bool(p),
            ),
            page.section(
                "Checks",
                page.bullets([*map(self.spell, checks), "" if warned else "There was no warning."]),
            ),
            page.section("Plots", page.tag("div", *figures[1:], class_="plots")),
            page.section("How the data were read", *_reading(model)),
            page.section(
                "To repeat this",
                page.tag("p", f"With skcensor {__version__}:"),
                page.tag("pre", self.call),
            ),
        )

    def _figure(self, kind: str) -> page.Html:
        band = {"level": self.level, "method": self.method, "random_state": self.seed}
        if self.n_resamples is not None:
            band["n_resamples"] = self.n_resamples
        size = (6.0, 4.3) if kind == "probability" else (5.0, 3.6)
        try:
            return page.figure(
                picture_of(self.model, kind, "svg", size, **band),
                PLOTS[kind].caption,
                PLOTS[kind].has_panels,
            )
        except ValueError as error:
            return page.tag("p", f"There is no {kind} plot. {self.spell(message_of(error))}")


def _b_name(label: str) -> str:
    """Return a row's label with a leading quantile under the name that engineers give it."""
    return re.sub(
        r"^quantile\(([\d.e-]+)\)(?!.*quantile\()",
        lambda match: "median life" if match[1] == "0.5" else f"B{100 * float(match[1]):.10g}",
        label,
    )


def _reading(model: LifeTestModel) -> list[page.Html]:
    """Return the account of the file, if there was one, and the start of the life table."""
    table, account = model.table_, account_of(model).replace("\n  ", " ").splitlines()
    shown = table.head(_ROWS_SHOWN).astype(object)
    shown["event"] = ["failed" if event else "withdrawn" for event in shown["event"]]
    cells = shown.map(
        lambda x: "" if pd.isna(x) else f"{x:.8g}" if isinstance(x, float) else str(x)
    )
    cells.index = range(1, len(cells) + 1)
    part = (
        f"The first {len(cells)} of the {len(table):,} rows of the"
        if len(cells) < len(table)
        else "The"
    )
    caption = f"{part} life table that was fitted."
    return [*(page.tag("p", line) for line in account), page.table(cells, caption)]
