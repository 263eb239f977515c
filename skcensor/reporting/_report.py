"""What a report holds, in the order in which an engineer wants it."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from skcensor._advice import message_of
from skcensor._parallel import run_chunks
from skcensor._typing import Seed
from skcensor._validation import noting_warnings, warn
from skcensor._version import __version__
from skcensor.estimators._internal import LifeTestModel, Summary
from skcensor.exceptions import DataError, FitWarning
from skcensor.inference._internal import SignificanceResult
from skcensor.likelihoods._internal import IN_USE, Condition
from skcensor.plotting._internal import family_name, fitted_model, require_matplotlib
from skcensor.quantities import Hazard, Mean, Quantile
from skcensor.quantities._internal import as_list
from skcensor.reporting import _page as page
from skcensor.reporting._checks import (
    FAILED,
    check_of_family,
    check_of_fit,
    checks_of_range,
    checks_of_stress,
)
from skcensor.reporting._pictures import PLOTS, picture, picture_of
from skcensor.reporting._results import Row, cells_of, rows_of
from skcensor.reporting._sections import Section, comparison_of, sections_of
from skcensor.table._internal import check_writable, has_ages, write_atomically

_ROWS_SHOWN = 10
# The opening gives so many of the results in words, and leaves the rest to the table.
_MOST_SENTENCES = 6
_CONSTANT = (
    "MTBF is the mean time between failures. It assumes a constant failure rate, and does not say "
    "how long a unit lasts before it wears out."
)


def write_report(
    model: Any,
    path: str | os.PathLike[str],
    quantities: Any = None,
    *,
    method: str = "auto",
    level: float = 0.95,
    side: str = "two-sided",
    title: str = "Life test report",
    returns: Mapping[str, Any] | None = None,
    replacement: Mapping[str, Any] | None = None,
    n_resamples: int | None = None,
    random_state: Seed = None,
) -> None:
    """Write a fitted model as one HTML page, which needs no other file and no network.

    The page opens with the answer in words. It gives B10, the median and the mean life with their
    limits, a joint model's comparison of groups, an accelerated test's levels, the fit, plots,
    checks, the warnings, how the data were read and the call that repeats it. Totals of exposure
    give the MTBF and the failure rate in place of those lives. It needs the ``plot`` extra.

    Parameters
    ----------
    model : fitted estimator
    path : str or path-like
    quantities : str, Quantity or list of them, optional
        More rows for the results, such as ``["B1", Survival(500)]``.
    method, level, side
        As for `conf_int`. The bands in the plots have two sides.
    title : str, default "Life test report"
    returns : dict, optional
        Keywords of `predict_returns`, such as ``{"periods": 12, "warranty": 24, "cost": 85}``. The
        page then opens with the claims to come.
    replacement : dict, optional
        `planned_cost` and `failure_cost`, and perhaps `group` and `at`, as for
        `skcensor.study.optimal_replacement`. The page then says at what age to replace a unit.
    n_resamples : int, optional
        The simulated tests for each interval, band and check. By default 2000, and 999 for a check.
    random_state : int, Generator or RandomState, optional
        By default the estimator's own, or else 0, so that one fit gives one page.

    Warns
    -----
    FitWarning
        If a test in the report rejects the model. The page is written all the same.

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
    given = {**options, "title": title, "returns": returns, "replacement": replacement}
    for key in ("returns", "replacement"):
        if not isinstance(given[key], Mapping | None):
            raise TypeError(f"{key} must be a dict of keywords; got {given[key]!r:.60}.")
    keywords = "".join(f", {key}={value!r}" for key, value in given.items() if value is not None)
    scheme = "" if model.scheme_ is None else f", {model.scheme_!r}"
    call = (
        f"model = {model.__repr__(N_CHAR_MAX=10**6)}.fit(data{scheme})\n"
        f"write_report(model, {name!r}{f', {asked!r}' if asked else ''}{keywords})"
    )
    with noting_warnings() as heard:
        summary = model.summary([*usual_lives(model, side), *asked], **options)
        band = {key: value for key, value in options.items() if key != "side"}
        sections = [*sections_of(model, returns, replacement, **band).values()]
        sections += comparison_of(model, asked, **band)[1]
        report = Report(model, summary, title, call, heard, band, side, asked, sections)
        content = report.content()
    write_atomically(path, content)
    warn_of_rejections(report.checks)


def warn_of_rejections(checks: Sequence[str]) -> None:
    """Warn of each of these checks that the model failed."""
    for check in checks:
        if check.startswith(FAILED):
            warn(f"{check} Do not rely on the results: try another model.", FitWarning)


def usual_lives(model: LifeTestModel, side: str) -> list[Any]:
    """Return B10, the median and the mean life in use, and the B10 of each component or cause.

    A model with no normal use gives the three for each of its curves. Totals of exposure give the
    MTBF and the failure rate instead, or with one `side` that which is worth bounding on it.
    """
    structure, sample = model._state().structure, model._state().likelihood.sample
    curves = [curve.condition for curve in structure.curves(sample, "use")]

    def where(condition: Condition) -> dict[str, Any]:
        return {**vars(condition), "at": dict(condition.at or ()) or None}

    def lives(**own: Any) -> list[Any]:
        if has_ages(model.table_):
            return [Quantile([0.1, 0.5], **own), Mean(**own)]
        return [Mean(**own)] * (side != "upper") + [Hazard(1, **own)] * (side != "lower")

    try:
        in_use = structure.conditions(IN_USE).each
    except DataError:
        return [q for c in curves for q in lives(**where(c))]
    if not has_ages(model.table_):
        return lives()
    parts = [
        c for c in curves if c not in in_use and c.at is None and (c.cause or c.group is not None)
    ]
    return ["B10", "median life", "mean life", *(Quantile(0.1, **where(c)) for c in parts)]


def account_of(model: LifeTestModel) -> str:
    """Return how the model's file was read, or "" if there was none."""
    if (account := model.table_.attrs.get("reading")) is None:
        return ""
    added = model.table_["count"].sum() - account["failed"] - account["survived"]
    return str(account) + (f"\nThe scheme adds {added:,} that were withdrawn." if added > 0 else "")


@dataclass
class Report:
    """A page in the making. `heard` gathers the warnings while it is made.

    `summary` holds the usual lives and those `asked` for, and `band` the keywords of `conf_int`
    but `side`. `test` is a test of fit that was run already, and `spell` writes the advice in a
    message. `content` fills `checks`.
    """

    model: LifeTestModel
    summary: Summary
    title: str
    call: str
    heard: list[str]
    band: dict[str, Any]
    side: str
    asked: Sequence[Any] = ()
    sections: Sequence[Section] = ()
    test: SignificanceResult | None = None
    spell: Callable[[str], str] = str
    checks: list[str] = field(default_factory=list)

    def content(self) -> bytes:
        model, facts = self.model, self.model._all_facts()
        seed, n_resamples = self.band["random_state"], self.band.get("n_resamples")
        self.checks = [
            check_of_fit(model, self.test, seed, n_resamples),
            *checks_of_stress(model, seed, n_resamples),
            check_of_family(model),
        ]
        kinds = [(kind,) for kind, plot in PLOTS.items() if plot.suits(model)]
        bar: dict[str, Any] = {"progress": "auto", "description": "report", "unit": "plots"}
        figures = list(run_chunks(self._plot, kinds, [1] * len(kinds), n_jobs=1, **bar))
        further = [self._section(x) for x in self.sections if x.table is not None or x.draw]
        warned = [self.spell(x) for x in dict.fromkeys([*model._warnings, *self.heard])]
        rows = self._rows([*usual_lives(model, self.side), *self.asked])
        rows = [row for row in rows if row.target.label not in model.params_]
        for name in {"Units", "Failures by cause"} & set(facts):
            facts[name] = re.sub(r"\d{4,}(?=:|,|$| failed| with)", _with_commas, facts[name])
        family = model._state().structure.family_in_words(family_name)
        seen = facts["Units"].replace(":", " units:", 1).removeprefix("uncounted units: ")
        caption = f"{self.summary._caption}."
        notes = [caption]
        notes += ["Reliability is the share that survives."] * any(
            "reliability" in row.words for row in rows
        )
        notes += [f"Note: {facts['Note']}."] if "Note" in facts else []
        notes += ["A cause alone is as if no other could act."] * hasattr(model, "causes_")
        spread = "Standard error" if model._state().posterior is None else "Posterior sd"
        parameters = cells_of(self._rows(model.params_.index), self.side, spread)
        return page.document(
            self.title,
            page.tag("p", f"{seen}. {family[0].upper()}{family[1:]} model, by {model._how()}."),
            page.section("The answer", *self._answer(rows, facts), class_="answer"),
            *[page.section("Warnings", page.bullets(warned), class_="warnings")] * bool(warned),
            page.section(
                "Results",
                page.table(cells_of(rows, self.side), " ".join(notes)),
                *figures[:1],
                class_="results",
            ),
            *further,
            page.section(
                "The fit",
                page.facts({"Model": type(model).__name__, **facts}),
                *[page.table(parameters, caption)] * bool(len(parameters)),
            ),
            page.section("Checks", page.bullets(map(self.spell, self.checks))),
            *[page.section("Plots", page.tag("div", *figures[1:], class_="plots"))]
            * (len(figures) > 1),
            page.section("How the data were read", *_reading(model)),
            page.section(
                "To repeat this",
                page.tag("p", f"With skcensor {__version__}:"),
                page.tag("pre", self.call),
            ),
        )

    def _rows(self, quantities: Any) -> list[Row]:
        return rows_of(self.model, self.summary, quantities, self.side)

    def _answer(self, rows: list[Row], facts: dict[str, str]) -> list[page.Html]:
        """Return any verdict against the model, the results in words, and what they rest on."""
        model, parts = self.model, []
        if failed := [check for check in self.checks if check.startswith(FAILED)]:
            failed += [x.partition(" By AIC")[0] for x in self.checks if " fits better " in x]
            verdict = page.tag("strong", "This model fails its checks, so do not rely on it. ")
            parts.append(page.tag("p", verdict, " ".join(failed), class_="rejected"))
        # With no normal use, each row names its own level.
        if (where := facts.get("Results", "")).startswith("for normal use"):
            parts.append(page.tag("p", f"The results are {where}, unless they name another case."))
        leads: tuple[str, ...] = ("B10 ",)
        note = "B10 is the age by which 10% of the units fail."
        if not has_ages(model.table_):
            leads, note = ("MTBF", "failure rate"), _CONSTANT
        usual = [row for row in rows if row.words.startswith(leads) and " alone" not in row.words]
        shares = [name for name in model.params_.index if name.partition("[")[0] == "fraction"]
        told = {row.words: row for row in [*self._rows([*self.asked, *shares]), *usual]}.values()
        is_bound = model._state().method.name == "weibayes" and not model.table_["event"].any()
        texts = [row.sentence(self.band["level"], self.side, is_bound) for row in told]
        texts[_MOST_SENTENCES:] = ["The table has the rest."] * (len(texts) > _MOST_SENTENCES)
        further = [self.spell(x) for one in self.sections for x in one.sentences]
        texts = [*further, *texts] if has_ages(model.table_) else [*texts, *further]
        parts += [page.tag("p", text) for text in texts]
        parts.append(page.tag("p", note, class_="note"))
        reaches = {words: age for one in self.sections for words, age in one.reaches.items()}
        if beyond := checks_of_range(model, rows, reaches):
            parts += [page.tag("h3", "Beyond the data"), page.bullets(beyond)]
        return parts

    def _section(self, one: Section) -> page.Html:
        parts = [] if one.table is None else [page.table(one.table, one.caption)]
        if one.draw is not None:
            svg = picture(one.draw, "svg", (6.0, 3.8), self.band)
            parts.append(page.figure(svg, one.plot_caption, False))
        return page.section(one.heading, *parts, class_="results")

    def _plot(self, kind: str) -> page.Html:
        size = (6.0, 4.3) if kind == "probability" else (5.0, 3.6)
        # The box repeats the tables, but with no failures it says that the line is a bound.
        box = not self.model.table_["event"].any()
        try:
            svg = picture_of(self.model, kind, "svg", size, box=box, **self.band)
        except ValueError as error:
            return page.tag("p", f"There is no {kind} plot. {self.spell(message_of(error))}")
        # Several panels, or a legend beside the axes, would be unreadable in half of the page.
        points = re.search(rb'<svg [^>]*?width="([\d.]+)pt"', svg)
        return page.figure(
            svg, PLOTS[kind].caption, bool(points and float(points[1]) > 72 * 1.25 * size[0])
        )


def _with_commas(digits: re.Match[str]) -> str:
    return f"{int(digits[0]):,}"


def _reading(model: LifeTestModel) -> list[page.Html]:
    """Return the account of the file, if there was one, and the start of the life table."""
    table, account = model.table_, account_of(model).replace("\n  ", " ").splitlines()
    lines = [page.tag("p", line) for line in account]
    if not has_ages(table):
        return lines or [page.tag("p", "As totals of exposure, each with its failures.")]
    shown = table.head(_ROWS_SHOWN).astype(object)
    shown["event"] = ["failed" if event else "withdrawn" for event in shown["event"]]
    shown["count"] = shown["count"].map("{:,}".format)
    cells = shown.map(
        lambda x: "" if pd.isna(x) else f"{x:,.8g}" if isinstance(x, float) else str(x)
    )
    if unit := table.attrs.get("unit"):
        cells = cells.rename(columns={key: f"{key} ({unit})" for key in ("time", "lower", "entry")})
    cells.index = range(1, len(cells) + 1)
    part = (
        f"The first {len(cells)} of the {len(table):,} rows of the"
        if len(cells) < len(table)
        else "The"
    )
    caption = f"{part} life table that was fitted."
    return [*lines, page.table(cells, caption)]
