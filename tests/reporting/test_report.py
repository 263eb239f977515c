import base64
import html
import json
import math
import os
import re
import shutil
import subprocess
from functools import partial
from xml.etree import ElementTree

import pandas as pd
import pytest
from scipy import stats

import skcensor
from skcensor import datasets, life_table, plotting, write_report
from skcensor._validation import warn
from skcensor.cli import main
from skcensor.estimators._internal import in_figures
from skcensor.exceptions import FitWarning
from skcensor.nonparametric import KaplanMeier
from skcensor.quantities import Hazard, Mean, Quantile, Survival
from skcensor.reporting import _checks, _report
from skcensor.reporting._internal import Section

pytest.importorskip("matplotlib")

LABELS = ["<script>alert(1)</script>", "$\\x$ & \x01泵"]
TITLE = '</title><img src="x.png">' + "long" * 30
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# The report itself may run no script, so a page around it does the measuring.
FRAMES = """<iframe src="report.html" width="1200"></iframe><iframe src="report.html" width="360">
</iframe><script>onload = () => { document.body.textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentDocument: d, contentWindow: w}) => ({
    overflow: d.documentElement.scrollWidth - d.documentElement.clientWidth,
    drawn: [...d.images].map(image => image.naturalWidth > 0),
    requests: w.performance.getEntriesByType("resource").map(entry => entry.name),
    scripts: d.scripts.length,
    titles: [d.title, d.querySelector("h1").textContent],
    rows: [...d.querySelectorAll("tbody th")].map(cell => cell.textContent),
  })))}</script>"""


def written(model, folder, *quantities, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_checks, "_RESAMPLES", 39)
        write_report(model, folder / "report.html", quantities, **options)
    return (folder / "report.html").read_text("utf-8")


def row(page, label):
    return re.search(f'"row">{re.escape(label)}</th><td>(.*?)</td></tr>', page)[1].split(
        "</td><td>"
    )


def shows(cell, value):
    """Tell whether a cell is the value, rounded at the cell's last digit that counts."""
    digits = cell.split()[0].replace(",", "")
    whole, _, decimals = digits.partition(".")
    step = 10.0 ** (-len(decimals) or len(whole) - max(len(whole.rstrip("0")), 2))
    return abs(float(digits) - value) <= step / 2


def answer(page):
    return html.unescape(re.search("<h2>The answer</h2>(.*?)</section>", page, re.DOTALL)[1])


@pytest.fixture
def quick(monkeypatch):
    """Leave out the rival families and all plots but the quickest."""
    monkeypatch.setattr(_report, "PLOTS", {"test": _report.PLOTS["test"]})
    monkeypatch.setattr(_checks, "_RIVALS", ())


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """The folder of a report on a saved model, in which all of the user's words are awkward."""
    folder = tmp_path_factory.mktemp("report")
    table = life_table(time=[10, 20, 30, 45, 50, 90], event=[1, 1, 1, 1, 1, 0], group=LABELS * 3)
    model = skcensor.JointModel("exponential")
    with pytest.MonkeyPatch.context() as patch, pytest.warns(FitWarning):
        patch.setattr(type(model), "_review", lambda *_: warn("Take <care>.", FitWarning))
        skcensor.save(model.fit(table), folder / "model.json")
    written(skcensor.load(folder / "model.json"), folder, method="wald-log", title=TITLE)
    return folder


def test_the_users_words_stay_text_and_the_fits_warning_is_kept(hostile):
    page = (hostile / "report.html").read_text("utf-8")
    assert "<li>Take &lt;care&gt;.</li>" in page
    assert "<script" not in page
    assert all(link.startswith("data:") for link in re.findall('(?:src|href)="(.*?)"', page))
    pictures = re.findall('base64,(.*?)"', page)
    assert len(pictures) >= 4
    for picture in pictures:
        text = "".join(ElementTree.fromstring(base64.b64decode(picture)).itertext())
        assert LABELS[0] in text
        assert "$\\x$ & " in text
        assert "泵" in text


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_in_a_browser_at_desktop_and_phone_width_and_on_paper(hostile):
    def browse(name, *flags):
        quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
        command = [CHROMIUM, "--headless", "--no-first-run", *(f"--disable-{x}" for x in quiet)]
        command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command += [f"--user-data-dir={hostile / 'profile'}", *flags, (hostile / name).as_uri()]
        return subprocess.run(command, capture_output=True, check=True).stdout.decode()

    (hostile / "frames.html").write_text(FRAMES)
    dom = browse("frames.html", "--allow-file-access-from-files", "--dump-dom")
    desktop, phone = json.loads(html.unescape(re.search("<body>(.*)</body>", dom)[1]))
    assert desktop == phone
    assert (phone["overflow"], phone["requests"], phone["scripts"]) == (0, [], 0)
    assert len(phone["drawn"]) >= 4 and all(phone["drawn"])
    assert phone["titles"] == [TITLE, TITLE]
    assert f"B10 life of group {LABELS[0]}" in phone["rows"]

    browse("report.html", f"--print-to-pdf={hostile / 'report.pdf'}")
    pages = re.findall(rb"/MediaBox \[0 0 (\S+) (\S+)\]", (hostile / "report.pdf").read_bytes())
    assert 1 <= len(pages) <= 4
    assert [float(x) * 25.4 / 72 for x in pages[0]] == pytest.approx([210, 297], abs=1)


def test_the_figures_against_the_chi_squared_law_and_the_call_that_repeats_them(
    tmp_path, monkeypatch
):
    data = [10, 25, 40]
    monkeypatch.setattr(_report, "PLOTS", {"survival": _report.PLOTS["survival"]})
    page = written(
        skcensor.LifetimeModel("exponential").fit(data), tmp_path, "B1", level=0.9, side="lower"
    )
    # The mean is 25 and its bound 14.09. B10, B1 and the median are 0.1054, 0.01005, 0.6931 of it.
    assert 2 * 75 / stats.chi2.ppf(0.9, 6) == pytest.approx(14.09, abs=0.005)
    assert row(page, "Mean life") == ["25", "14"]
    assert row(page, "B10 life") == ["2.6", "1.48"]
    assert row(page, "B1 life") == ["0.25", "0.141"]
    assert row(page, "Median life") == ["17.3", "9.7"]
    assert "∞" not in page
    assert "The B10 life is about 2.6. With 90% confidence it is at least 1.48." in answer(page)
    assert f"exponential {2 + 6 * (math.log(25) + 1):.1f}" in page
    assert skcensor.__version__ in page

    (tmp_path / "again").mkdir()
    monkeypatch.chdir(tmp_path / "again")
    monkeypatch.setattr(_checks, "_RESAMPLES", 39)
    call = html.unescape(re.search("<pre>(.*)</pre>", page, re.DOTALL)[1])
    exec(
        call, {"LifetimeModel": skcensor.LifetimeModel, "write_report": write_report, "data": data}
    )
    assert (tmp_path / "again/report.html").read_text("utf-8") == page


@pytest.mark.filterwarnings("ignore:The data speak against")
@pytest.mark.parametrize(
    ("model", "data"),
    [
        (skcensor.MixtureModel("exponential"), datasets.load_cable_insulation()),
        (skcensor.StepStressModel("exponential", 5), datasets.load_solar_lighting()),
    ],
    ids=["mixture", "step-stress"],
)
def test_other_models(model, data, tmp_path, monkeypatch):
    monkeypatch.setattr(_checks, "_RIVALS", ("weibull",))
    page = written(model.fit(data.times, data.scheme), tmp_path, method="wald-log")
    assert shows(row(page, "B10 life")[0], model.predict_quantile(0.1))
    assert page.count("<img") >= 4
    for group in getattr(model, "groups_", ()):
        expected = model.predict_quantile(0.1, group=group)
        assert shows(row(page, f"B10 life of component {group}")[0], expected)


def test_the_checks_speak_against_a_wrong_family(tmp_path, monkeypatch):
    times = stats.weibull_min(6).ppf([k / 31 for k in range(1, 31)])
    model = skcensor.LifetimeModel("exponential").fit(times)
    monkeypatch.setattr(_report, "PLOTS", {"test": _report.PLOTS["test"]})
    with pytest.warns(FitWarning, match="The data speak against this model"):
        opening = answer(written(model, tmp_path))
    assert opening.startswith('<p class="rejected"><strong>This model fails its checks')
    assert "The weibull family fits better" in opening
    assert _checks.check_of_family(model).startswith("The weibull family fits better")


def test_the_checks_of_an_accelerated_test(monkeypatch):
    monkeypatch.setattr(_checks, "_RESAMPLES", 39)
    spread = stats.norm.ppf([k / 13 for k in range(1, 13)])

    def verdicts(mus, sigmas):
        times = [math.exp(m + s * z) for m, s in zip(mus, sigmas, strict=True) for z in spread]
        frame = {"time": times, "x": [x for x in (1, 2, 3) for _ in spread]}
        model = skcensor.RegressionModel("lognormal", ["x"]).fit(
            life_table(frame, covariates=["x"])
        )
        return [text.startswith("The data speak") for text in _checks.checks_of_stress(model, 0)]

    assert verdicts([9, 5, 7], [0.5, 0.5, 0.5]) == [True, False]
    assert verdicts([9, 8, 7], [0.1, 0.1, 1]) == [False, True]


def test_an_engineers_spreadsheet(tmp_path, monkeypatch):
    monkeypatch.setattr(_report, "PLOTS", {"probability": _report.PLOTS["probability"]})
    monkeypatch.setattr(_checks, "_RIVALS", ())
    monkeypatch.setattr(_checks, "_RESAMPLES", 39)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("Hours\n100000\n250000\n400000\n")
    assert (
        main(["fit", "a.csv", "--family=exponential", "--quantile=b10,B1", "--report=a.html"]) == 0
    )
    page = (tmp_path / "a.html").read_text("utf-8")
    labels = ["B10 life", "Median life", "Mean life", "B1 life", "Scale"]
    assert re.findall('"row">(.*?)<', page)[:5] == labels
    # -250,000 log(0.99) is 2,512.6.
    assert row(page, "B1 life")[0] == "2,500 hours"
    assert "<td>250,000</td>" in page
    assert b"Time (hours)" in base64.b64decode(re.search('base64,(.*?)"', page)[1])


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Cycles", "cycles"),
        ("Time (h)", "h"),
        ("Time (1000 h)", ""),
        ("Hours (x10)", ""),
        ("t", ""),
    ],
)
def test_a_heading_gives_its_unit_only_if_that_is_plain(heading, unit, tmp_path, capsys):
    (tmp_path / "a.csv").write_text(f"{heading}\n1.5\n2.5\n")
    assert main(["fit", str(tmp_path / "a.csv"), "--time=0", "--interval=wald", "--json"]) == 0
    assert (json.loads(capsys.readouterr().out)["unit"] or "") == unit


def test_a_box_beside_the_plot_leaves_the_plot_its_width():
    model = skcensor.RegressionModel("lognormal", {"temperature_c": "arrhenius-celsius"}, use=130)
    model.fit(datasets.load_class_b_insulation().table)
    svg = _report.picture_of(model, "probability", "svg", (6, 4), level=None)
    assert float(re.search(rb'width="(.*?)pt"', svg)[1]) > 7 * 72


@pytest.mark.parametrize("name", ["missing/report.html", ""])
def test_a_bad_path_is_refused_before_any_work(name, tmp_path, monkeypatch):
    model = skcensor.LifetimeModel("exponential").fit([10, 25, 40])
    monkeypatch.setattr(_report, "usual_lives", None)
    with pytest.raises(OSError, match=tmp_path.name):
        skcensor.write_report(model, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_warning_names_the_band_and_not_its_points(monkeypatch):
    monkeypatch.setattr("skcensor.inference._calibrated._MOST_LOST", -1)
    model = skcensor.LifetimeModel("exponential").fit([10, 25, 40])
    with pytest.warns(FitWarning, match="limits of part of the plotted hazard band may not"):
        _report.picture_of(model, "hazard", "svg", (5, 4), method="calibrated")


def test_with_no_failures_the_results_and_the_plot_call_the_estimates_bounds(tmp_path, monkeypatch):
    monkeypatch.setattr(_report, "PLOTS", {"probability": _report.PLOTS["probability"]})
    model = skcensor.LifetimeModel("exponential", method="weibayes").fit(["500+"] * 3)
    results = written(model, tmp_path).partition("<h2>The fit")[0]
    assert "63% lower bound" in results
    assert b"63%" in base64.b64decode(re.search('base64,(.*?)"', results)[1])


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((1917.1, 1469.0, None, "hours"), ["1,920 hours", "1,460 hours"]),
        ((1234567.8, 1234012.0, 1235101.0), ["1,234,570", "1,234,010", "1,235,110"]),
        ((0.99968, 0.9, 0.999991, "%"), ["99.968%", "90.0%", "99.9991%"]),
        ((-0.0011, -0.0231, 0.0252), ["-0.0011", "-0.0231", "0.0252"]),
        ((29345.0, 14949.0, None), ["29,000", "14,900"]),
        ((3e-9, None, 8.11e-9, "per h"), ["3.0e-9 per h", "8.11e-9 per h"]),
        ((math.inf, 5.0, math.inf), ["infinite", "5.00", "no limit"]),
        ((0.0, 0.0, math.nan), ["0", "0", "not found"]),
        ((1.6, 1.0004, 2.5, "", 1), ["1.60", "1.0004", "2.50"]),
    ],
)
def test_figures_keep_the_digits_that_their_limits_support(given, expected):
    assert in_figures(*given) == expected


@pytest.mark.usefixtures("quick")
def test_every_quantity_beyond_the_data_is_listed(tmp_path):
    hours = [410, 760, "800+", 905, 1130, "1200+", 1380, 1720, "2000+", "2000+", "2000+"]
    model = skcensor.LifetimeModel("weibull").fit(life_table(hours, unit="hours"))
    asked = ["B1", "B90", "MTTF", Survival([500, 3000]), Hazard(2500), Mean(given=1000)]
    page = written(model, tmp_path, *asked, Quantile(0.9) / Quantile(0.5), method="wald-log")
    late, early = re.findall("<li>(.*?)</li>", answer(page))
    assert early.endswith("410 hours, so this rests on the model and not on the data: the B1 life.")
    assert late.startswith("No unit was seen beyond 2,000 hours")
    assert late.partition("data: the ")[2].split("; the ") == [
        "mean life",
        "B90 life",
        "reliability at 3,000 hours",
        "failure rate at 2,500 hours",
        "mean remaining life for units aged 1,000 hours",
        "ratio of the B90 life to the median life.",
    ]
    assert page.count('"row">Mean life<') == 1


@pytest.mark.usefixtures("quick")
@pytest.mark.filterwarnings("ignore:The data speak against")
def test_a_regression_in_plain_words(tmp_path):
    relations, effects = {"temperature_c": "arrhenius-celsius"}, {"sigma": ["temperature_c"]}
    model = skcensor.RegressionModel("lognormal", relations, use=130, effects=effects)
    model.fit(datasets.load_class_b_insulation().table)
    page = written(model, tmp_path, Quantile(0.5, at=170), method="wald-log")
    (beyond,) = re.findall("<li>(.*?)</li>", answer(page))
    assert beyond.startswith("No unit was tested in normal use") and "170" not in beyond
    assert row(page, "Activation energy for temperature_c")[0].endswith(" eV")
    assert row(page, "Effect of temperature_c on sigma")[-1] == "sigma_coef[temperature_c]"
    assert "one shape" not in page


@pytest.mark.usefixtures("quick")
def test_a_further_section(tmp_path, monkeypatch):
    def draw(ax, level):
        ax.set_title(f"Cost at {level}")

    cells = pd.DataFrame({"Age": ["500 <h>"]}, ["Best"])
    more = Section("Replacement", ["Replace at 500."], cells, "", draw, "Cost", {"the age": 500})
    monkeypatch.setattr(_report, "comparison_of", lambda *_, **__: (None, [more]))
    page = written(skcensor.LifetimeModel("exponential").fit([10, 25, 40]), tmp_path)
    assert answer(page).startswith("<p>Replace at 500.</p>")
    assert "not on the data: the age." in answer(page)
    assert row(page, "Best") == ["500 &lt;h&gt;"]
    picture = re.search('<h2>Replacement</h2>.*?base64,(.*?)"', page)[1]
    assert b"Cost at 0.95" in base64.b64decode(picture)


@pytest.mark.usefixtures("quick")
def test_the_terminal_and_the_page_compare_groups_and_reject_a_model(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    times = stats.weibull_min(6).ppf([k / 16 for k in range(1, 16)])
    frame = pd.DataFrame({"time": [*times, *4 * times], "group": ["A"] * 15 + ["B"] * 15})
    frame.to_csv("a.csv", index=False)
    line = "fit a.csv --model joint --family exponential --interval profile --mean --resamples 39"
    for flags in (["--report=a.html"], ["--goodness-of-fit"]):
        assert main([*line.split(), *flags]) == 0
        out, err = capsys.readouterr()
        assert err.startswith("skcensor: warning: The data speak against this model")
        assert "Group B has a longer mean life than group A. It is estimated at 4.0 times" in out
    assert "<p>Group B has a longer mean life" in answer((tmp_path / "a.html").read_text("utf-8"))
    assert main([*line.split()[:-2], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["comparison"]["B / A"]["ratio"] == pytest.approx(4)


@pytest.mark.parametrize(
    "model", [skcensor.JointModel, skcensor.MixtureModel, skcensor.CompetingRisksModel]
)
def test_a_group_or_a_cause_has_one_colour_in_every_plot(model):
    from matplotlib.figure import Figure

    kind = "cause" if model is skcensor.CompetingRisksModel else "group"
    model = model("exponential").fit({"time": [1.5, 2.1, 3.2, 5.3, 8, 13], kind: list("XY") * 3})
    plots = [_report.PLOTS[name].draw for name in ("survival", "hazard", "probability")]
    plots += [partial(plots[0], **{kind: "Y"})] + [plotting.plot_incidence] * (kind == "cause")
    drawn = [plot(model, level=None, ax=Figure().subplots()) for plot in plots]
    drawn.append(plotting.plot_test(model, ax=Figure().subplots()))
    if kind == "group":
        curve = KaplanMeier().fit(model.table_)
        drawn.append(plotting.plot_survival(curve, group="Y", level=None, ax=Figure().subplots()))
    x, y = (
        {line.get_color() for ax in drawn for line in ax.lines if name in line.get_label()}
        for name in "XY"
    )
    assert len(x) == len(y) == 1 and x != y


def test_a_plot_with_its_legend_beside_it_gets_the_whole_width(tmp_path, monkeypatch):
    monkeypatch.setattr(_report, "PLOTS", {k: _report.PLOTS[k] for k in ("survival", "test")})
    monkeypatch.setattr(_checks, "_RIVALS", ())
    levels = [(t, h) for t in (80, 95, 110) for h in (60, 85) for _ in range(4)]
    data = pd.DataFrame(levels, columns=["Oven temperature", "Relative humidity"])
    data["time"] = [
        k * 1e12 / t**3 / h**2 for k, (t, h) in zip([2, 3, 4, 6] * 6, levels, strict=True)
    ]
    use = {"Oven temperature": 40, "Relative humidity": 50}
    model = skcensor.RegressionModel("weibull", dict.fromkeys(use, "log"), use=use).fit(data)
    page = written(model, tmp_path, method="wald-log")
    assert re.findall('<figure class="(.*?)"', page) == ["wide", ""]
