import math
import pickle

import pandas as pd
import pytest
from scipy import stats

from skcensor import JointModel, LifetimeModel, life_table
from skcensor.quantities import Survival


def test_quantities_and_a_one_sided_bound_against_the_chi_squared_law():
    model = LifetimeModel("exponential").fit([10, 25, 40])
    summary = model.summary(["scale", "B10", Survival(5)], level=0.9, side="lower")
    frame, low = summary.to_frame(), 2 * 75 / stats.chi2.ppf(0.9, 6)
    assert list(frame.index) == ["scale", "B10", "survival(5)"]
    assert list(frame) == ["estimate", "std error", "lower", "upper", "method"]
    expected = [low, -low * math.log(0.9), math.exp(-5 / low)]
    assert frame["lower"].tolist() == pytest.approx(expected, rel=1e-4)
    assert frame["std error"].tolist() == pytest.approx(
        [25 / 3**0.5, math.nan, math.nan], nan_ok=True
    )
    assert summary.endswith("90% conditional lower bounds")
    assert "nan" not in summary
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(summary)).to_frame(), frame)


def test_a_notebook_gets_a_table_whose_labels_are_text():
    table = life_table(time=[1, 3, 5, 7], group=["<b>", "<b>", "B", "B"])
    html = JointModel("exponential").fit(table).summary("MTTF", method="wald")._repr_html_()
    assert "<th>MTTF[&lt;b&gt;]</th>" in html
    assert "<b>" not in html
