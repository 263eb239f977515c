"""Claims, replacement, levels and totals of exposure, on the terminal and in the report."""

import base64
import html
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from skcensor import LifetimeModel, write_report
from skcensor.reporting import _checks

RETURNS = "--returns 3 --warranty 3 --shipments 50*2 --cost 85"
QUICK = "--interval wald-log --resamples 39"
TOTALS = "totals.csv --exposure Hours --count Failures"


@pytest.fixture(autouse=True)
def files(shell, monkeypatch, few_reruns):
    monkeypatch.setattr(_checks, "_RIVALS", ())
    Path("fleet.csv").write_text("Months,Failed,Count\n0.5,1,4\n1,0,196\n")
    Path("chart.csv").write_text("Month,Shipped,Jul,Aug\nJun,1000,30,32\nJul,1400,,41\n")
    Path("totals.csv").write_text("Hours,Failures\n120000,4\n80000,7\n")


def report(shell, line):
    """Return the opening of a report, its pictures and the whole page."""
    pytest.importorskip("matplotlib")
    assert shell(f"fit {line} --report out.html")[0] == 0
    return read("out.html")


def read(path):
    page = Path(path).read_text("utf-8")
    opening = re.search("<h2>The answer</h2><p>(.*?)</section>", page, re.DOTALL)[1]
    pictures = [base64.b64decode(x).decode() for x in re.findall('base64,(.*?)"', page)]
    return html.unescape(opening), pictures, page


@pytest.mark.parametrize(
    ("file", "cohorts"), [("fleet.csv", {1: 196}), ("chart.csv", {2.5: 938, 1.5: 1359})]
)
def test_claims_stop_at_the_warranty_in_a_chart_or_any_other_file(shell, file, cohorts):
    found = shell.json(f"fit {file} --family exponential {RETURNS}")
    life = stats.expon(scale=found["params"]["scale"])
    totals = [
        sum(n * life.cdf(min(k, 3 - age)) for age, n in cohorts.items())
        + 50 * life.cdf([k - 0.5, k - 1.5]).sum()
        for k in (1, 2, 3)
    ]
    rows = found["returns"].values()
    assert [row["total_expected"] for row in rows] == pytest.approx(totals)
    assert [row["total_cost_expected"] / 85 for row in rows] == pytest.approx(totals)


def test_the_claims_and_their_cost_open_the_report(shell):
    line = f"chart.csv --family exponential {RETURNS}"
    last = shell.json(f"fit {line}")["returns"]["3"]
    opening, pictures, _ = report(shell, f"{line} {QUICK}")
    pattern = r"In the 3 months after Aug, expect about (\S+) claims, which cost about (\S+)\. "
    claims, cost = (float(x.replace(",", "")) for x in re.match(pattern, opening).groups())
    assert claims == round(last["total_expected"])
    assert cost == round(last["total_cost_expected"], -2)
    assert "Cover lasts 3 months, and 100 more units are shipped." in opening
    assert re.search("No unit was seen beyond 2.5 months[^<]*the claims in the 3 months", opening)
    assert any("Months after Aug" in picture for picture in pictures)
    assert opening.partition("</p>")[0] in " ".join(shell.text(f"fit {line}").split())


def test_each_group_gets_the_age_that_costs_least(shell):
    line = "lines.csv --family weibull --model joint --unit hours --interval wald-log"
    line += " --planned-cost 100 --failure-cost 900"
    found = shell.json(f"fit {line}")
    opening, pictures, _ = report(shell, f"{line} --resamples 39")
    assert [row["group"] for row in found["replacement"]] == ["10mm", "20mm"]
    for row in found["replacement"]:
        shape, scale = (found["params"][f"{x}[{row['group']}]"] for x in ("shape", "scale"))
        life = stats.weibull_min(shape, scale=scale)
        best = optimize.minimize_scalar(
            lambda t, life=life: (100 + 800 * life.cdf(t)) / integrate.quad(life.sf, 0, t)[0],
            bounds=(0.5, 4),
        )
        assert (row["age"], row["cost_rate"]) == pytest.approx((best.x, best.fun), rel=1e-4)
        assert f"{row['group']} at an age of about {best.x:.2f} hours" in opening
    assert opening.startswith("Replace a working unit")
    assert any("Cost per hour" in picture for picture in pictures)


def test_with_a_constant_rate_no_replacement_pays(shell):
    pytest.importorskip("matplotlib")
    line = "fit times.csv --family exponential --planned-cost 1 --failure-cost 5"
    text = " ".join(shell.text(f"{line} --plot cost.svg --plot-kind replacement").split())
    assert "It does not pay to replace a working unit" in text
    assert f"Run to failure, at {5 * 8 / 24.72:.2f} per unit of time." in text
    assert "Run to failure" in Path("cost.svg").read_text("utf-8")
    assert shell.json(line)["replacement"][0]["age"] is None


def test_write_report_takes_both_decisions():
    pytest.importorskip("matplotlib")
    model = LifetimeModel("exponential").fit([10, 25, 40])
    asked = {
        "returns": {"periods": 1, "ages": {0: 1000}},
        "replacement": {"planned_cost": 5, "failure_cost": 5},
    }
    write_report(model, "out.html", method="wald-log", n_resamples=39, **asked)
    opening, _, page = read("out.html")
    assert f"expect about {1000 * -np.expm1(-1 / 25):.0f} claims." in opening
    assert "a failure costs no more than a planned replacement" in opening
    assert f"replacement={asked['replacement']}" in html.unescape(page)
    with pytest.raises(TypeError, match="returns must be a dict"):
        write_report(model, "out.html", returns=12)


def test_the_levels_of_two_stresses(shell):
    line = "glass_capacitors.csv --family weibull --use temperature_c=120,voltage_v=100"
    line += " --covariates temperature_c=arrhenius-celsius,voltage_v=log --interval wald-log"
    found = shell.json(f"fit {line}")
    energy, power = (found["params"][f"coef[{x}]"] for x in ("temperature_c", "voltage_v"))
    assert len(found["levels"]) == 8
    for row in found["levels"]:
        heat, volts = row["at"].values()
        factor = np.exp(energy / 8.617333e-5 * (1 / 393.15 - 1 / (heat + 273.15)))
        assert row["acceleration"] == pytest.approx(factor * (volts / 100) ** -power)
        assert (row["units"], row["failures"]) == (8, 4)
    shown = f"{row['acceleration']:.0f} \\("
    assert re.search(f"^180, 350 +8 +4 .* {shown}", shell.text(f"fit {line}"), re.MULTILINE)
    _, pictures, page = report(shell, f"{line} --resamples 39")
    assert re.search(f">180, 350</th>(<td>[^<]*</td>){{4}}<td>{shown}", page)
    assert f"Activation energy for temperature_c</th><td>{energy:.2f} eV" in page
    assert any("temperature_c (Arrhenius" in x and "voltage_v (log" in x for x in pictures)


def test_totals_give_an_mtbf_and_a_rate_with_chi_square_bounds(shell):
    low, high = 2 * 200_000 / stats.chi2.ppf([0.975, 0.025], [24, 22])
    rows = shell.json(f"fit {TOTALS}")["intervals"]
    assert (rows["mean"]["lower"], rows["mean"]["upper"]) == pytest.approx((low, high))
    assert rows["hazard(1)"]["upper"] == pytest.approx(1 / low)
    opening, pictures, page = report(shell, TOTALS)
    for text in (opening, shell.text(f"fit {TOTALS}")):
        assert "The MTBF is about 18,200 hours." in text
        assert "The failure rate is about 0.000055 per hour." in text
    assert not pictures
    assert not re.search("B10|withdrawn|No unit", page)
    assert "failure rate is" not in shell.text(f"fit {TOTALS} --side lower")


def test_failures_with_a_cutoff_get_the_plots_that_need_no_points(shell):
    ages = stats.weibull_min(3, scale=50).ppf(np.arange(0.5, 30) / 31)
    Path("cut.csv").write_text("Hours,Until\n" + "".join(f"{x},80\n" for x in ages))
    line = "cut.csv --cutoff Until --family weibull --interval wald-log"
    opening, pictures, page = report(shell, line)
    assert ["Survival probability" in x for x in pictures] == [True, False]
    assert "Kaplan" not in pictures[0]
    assert "There is no probability plot" not in page
    assert "Only the failures up to a cutoff are known, so these rest on the model" in opening
    assert "has no points" in shell.error(f"fit {line} --plot a.png --plot-kind probability")
    rows = (f"{x / volts},80,{volts}\n" for x in ages for volts in (1, 2))
    Path("cut.csv").write_text("Hours,Until,volts\n" + "".join(rows))
    opening, pictures, _ = report(shell, f"{line} --covariates volts=log --use 1")
    assert "no table of the levels" in opening
    assert "volts (log" in pictures[0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("chart.csv --cost 85", "--cost is for a forecast of claims"),
        ("chart.csv --shipments 5", "--shipments is for a forecast of claims"),
        ("chart.csv --returns 2 --shipments 5*3", "lists 3 periods"),
        ("chart.csv --returns 2 --shipments 5*x", "not a whole number"),
        ("chart.csv --family exponential --returns 1001", "--returns can be at most"),
        ("lines.csv --model joint --returns 2 --shipments 5", "units of one kind"),
        ("--no-failures --units 5 --stop-time 9 --warranty 3", "--warranty is for a forecast"),
        ("times.csv --planned-cost 1", "needs both"),
        ("times.csv --plot a.png --plot-kind returns", "needs --returns"),
        (f"{TOTALS} --planned-cost 1 --failure-cost 5", "hold no ages"),
        (f"{TOTALS} --family weibull", "--family exponential"),
    ],
)
def test_a_flag_that_cannot_be_used_is_refused(shell, flags, words):
    assert words in shell.error(f"fit {flags}")


@pytest.mark.parametrize("family", ["weibull", "gamma", "loglogistic"])
@pytest.mark.parametrize(("n", "is_shown"), [(4, False), (80, True)])
def test_replacement_says_if_wear_out_is_not_shown(shell, family, n, is_shown):
    times = stats.weibull_min(1.4, scale=900).ppf((np.arange(n) + 0.5) / n)
    Path("wear.csv").write_text("\n".join(["time", *map(str, times)]))
    line = f"fit wear.csv --family {family} --planned-cost 1 --failure-cost 40 --interval profile"
    assert shell.json(line)["replacement"][0]["shows_wear_out"] is is_shown
    text = " ".join(shell.text(line).split())
    assert ("Replace a working unit" in text) is is_shown
    assert ("do not show wear-out with 95% confidence, so it may not pay" in text) is not is_shown


def test_a_held_shape_is_wear_out_enough(shell):
    line = "fit times.csv --family weibull --fixed shape=2 --planned-cost 1 --failure-cost 9"
    assert "Replace a working unit" in shell.text(line)


def test_totals_list_each_group_and_give_the_mtbfs_first(shell):
    Path("models.csv").write_text("Model,Hours,Failures\nA,9000,30\nB,5000,0\nB,70000,25\n")
    line = "models.csv --exposure Hours --count Failures --group Model --model joint"
    line += " --interval chi-square"
    opening, _, page = report(shell, line)
    for text in (opening, shell.text(f"fit {line}")):
        assert text.index("MTBF of group B") < text.index("Group B has a longer")
    assert "B</th><td>75,000</td><td>25</td>" in page
    assert shell.json(f"fit {line}")["totals"][1] == {
        "group": "B",
        "exposure": 75000,
        "failures": 25,
    }
