"""What holds for every plot: axes, labels, legends and matplotlib's state."""

import io
import itertools
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.exceptions import NotFittedError

from skcensor import JointModel, LifetimeModel, plotting
from skcensor.schemes import TypeII
from skcensor.study import monte_carlo
from tests.plotting.drawn import axes, model

LABELS = ["$5 to $6", "_hidden", r"a\b$\c"]
OF_MODELS = ["survival", "hazard", "probability", "test", "intervals", "profile", "posterior"]
QUICK = {"intervals": {"methods": ["wald", "wald-log"]}}
QUICK |= {name: {"method": "wald-log"} for name in OF_MODELS[:3]}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def draw(name, fitted, **options):
    if name == "posterior":
        fitted = fitted.sample_posterior(2000, random_state=0)
    return getattr(plotting, f"plot_{name}")(fitted, **QUICK.get(name, {}), **options)


def labelled_study():
    schemes = {label: TypeII(10 + k, n_units=20) for k, label in enumerate(LABELS)}
    models = dict.fromkeys(LABELS, "exponential")
    return monte_carlo(models, {"scale": 2}, schemes, n_replicates=20, random_state=0)


def shown_text(figure):
    """Return the strings in the saved picture. Mathematics would be split into its symbols."""
    svg = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    return [
        node.text or "" for node in ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")
    ]


def text_boxes(ax):
    texts = [ax.xaxis.label, ax.yaxis.label, *ax.texts]
    for k, axis in enumerate([ax.xaxis, ax.yaxis]):
        low, high = sorted(axis.get_view_interval())
        texts += [t for t in axis.get_ticklabels() if low <= t.get_position()[k] <= high]
    return [text.get_window_extent() for text in texts if text.get_text()]


def assert_legible(panels):
    """Assert that no texts overlap or leave the figure, and that no ink lies under a legend."""
    figure = panels[0].figure
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in panels))]
    figure.canvas.draw()
    keys = [legend.get_window_extent() for legend in legends]
    boxes = [*keys, *(box for ax in panels for box in text_boxes(ax))]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.padded(1).count_contains(box.corners()) == 4 for box in boxes)
    figure.set_layout_engine("none")
    for ax in panels:
        ax.grid(False)
    for legend in legends:
        legend.set_visible(False)
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    for left, bottom, right, top in (key.extents.astype(int) for key in keys):
        assert pixels[bottom + 1 : top, left + 1 : right].min() == 255


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *itertools.product(OF_MODELS[:4], ["single", "joint", "mixture", "step-stress"]),
        ("intervals", "mixture"),
        ("profile", "step-stress"),
        ("posterior", "single"),
        ("study", None),
    ],
)
def test_a_new_figure_is_legible_and_changes_no_settings(name, kind, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("show was called"))
    plt.get_backend()
    before = dict(mpl.rcParams)
    panels = np.ravel(draw(name, model(kind) if kind else labelled_study()))
    assert dict(mpl.rcParams) == before and len(plt.get_fignums()) == 1
    assert all(ax.get_xlabel() for ax in panels) and panels[0].get_ylabel()
    assert_legible(panels)


@pytest.mark.parametrize("name", OF_MODELS)
def test_group_labels_stay_text(name):
    time = np.random.default_rng(0).exponential(size=30)
    fitted = JointModel("exponential").fit(pd.DataFrame({"time": time, "group": LABELS * 10}))
    figure = Figure()
    draw(name, fitted, ax=figure.subplots())
    expected = LABELS if name in OF_MODELS[:4] else [f"scale[{label}]" for label in LABELS]
    assert set(expected) <= set(shown_text(figure))
    assert not plt.get_fignums()


@pytest.mark.parametrize("parse_math", [True, False])
def test_scheme_and_model_names_stay_text(parse_math):
    with mpl.rc_context({"text.parse_math": parse_math}):
        shown = shown_text(plotting.plot_study(labelled_study(), ax=axes())[0, 0].figure)
    assert {*LABELS, *(f"{label}: wald" for label in LABELS)} <= set(shown)


def test_given_axes_are_the_ones_returned():
    ax, pair = axes(), axes(2, 1)
    assert plotting.plot_survival(model("single"), level=None, ax=ax) is ax
    assert list(plotting.plot_profile(model("single"), ax=list(pair))) == list(pair)


def test_a_single_axes_is_divided_within_its_own_place():
    left, right = axes(1, 2)
    place = right.get_position().padded(1e-9)
    first, second = plotting.plot_profile(model("single"), ax=right)
    assert first is right and not left.has_data()
    assert first.get_position().x1 < second.get_position().x0
    assert all(place.count_contains(ax.get_position().corners()) == 4 for ax in (first, second))


def test_wrong_axes():
    with pytest.raises(ValueError, match="2 panels, and ax holds 3"):
        plotting.plot_profile(model("single"), ax=axes(3))
    with pytest.raises(TypeError, match="got Figure"):
        plotting.plot_test(model("single"), ax=Figure())


@pytest.mark.parametrize("name", OF_MODELS)
def test_an_unfitted_model_is_refused_before_a_figure_opens(name):
    with pytest.raises(NotFittedError, match="Call fit"):
        getattr(plotting, f"plot_{name}")(LifetimeModel())
    assert not plt.get_fignums()


def test_times_are_not_a_model():
    with pytest.raises(TypeError, match="must be a fitted model"):
        plotting.plot_survival([1, 2, 3])


@pytest.mark.parametrize("name", plotting.__all__)
def test_without_matplotlib_the_error_names_the_extra(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(ImportError, match=r"skcensor\[plot\]"):
        getattr(plotting, name)(None)


def test_importing_the_package_does_not_import_matplotlib():
    code = "import sys, skcensor.plotting; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
