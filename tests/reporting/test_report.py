import base64
import html
import json
import math
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from scipy import stats

import skcensor
from skcensor import datasets, life_table, write_report
from skcensor._validation import warn
from skcensor.cli import main
from skcensor.exceptions import FitWarning
from skcensor.reporting import _checks, _report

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
    cells = re.search(f'"row">{re.escape(label)}</th><td>(.*?)</td></tr>', page)[1]
    return [float(cell.replace("∞", "inf")) for cell in cells.split("</td><td>")]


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
    assert f"B10[{LABELS[0]}]" in phone["rows"]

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
    low = 2 * 75 / stats.chi2.ppf(0.9, 6)
    shares = {
        "B10": -math.log(0.9),
        "B1": -math.log(0.99),
        "median life": math.log(2),
        "mean life": 1,
    }
    for label, share in shares.items():
        assert row(page, label) == pytest.approx([25 * share, low * share, math.inf], rel=1e-4)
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
    assert row(page, "B10")[0] == pytest.approx(model.predict_quantile(0.1), rel=1e-4)
    assert page.count("<img") >= 4
    for group in getattr(model, "groups_", ()):
        expected = model.predict_quantile(0.1, group=group)
        assert row(page, f"B10[{group}]")[0] == pytest.approx(expected, rel=1e-4)


def test_the_checks_speak_against_a_wrong_family(tmp_path, monkeypatch):
    times = stats.weibull_min(6).ppf([k / 31 for k in range(1, 31)])
    model = skcensor.LifetimeModel("exponential").fit(times)
    monkeypatch.setattr(_report, "PLOTS", {"test": _report.PLOTS["test"]})
    assert "Warnings</h2><ul><li>The data speak against" in written(model, tmp_path)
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
    assert re.findall('"row">(.*?)<', page)[:4] == ["B10", "median life", "mean life", "B1"]
    assert row(page, "B1")[0] == pytest.approx(-250000 * math.log(0.99), rel=1e-4)
    assert "<td>250000</td>" in page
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
