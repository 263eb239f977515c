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


def test_the_checks_speak_against_a_wrong_family():
    times = stats.weibull_min(6).ppf([k / 31 for k in range(1, 31)])
    model = skcensor.LifetimeModel("exponential").fit(times)
    assert _checks.check_of_fit(model, None, 0).startswith("The data speak against")
    assert _checks.check_of_family(model).startswith("The weibull family fits better")
