"""The batched engines against a unit-by-unit run, and against closed forms.

Means are compared within 4.5 standard errors. About 1,500 are compared in all, so a correct
package would fail for about one seed in a hundred.
"""

import numpy as np
import pytest
from scipy import stats

from skcensor import schemes as s
from skcensor.exceptions import DataError
from skcensor.schemes import _simulate
from skcensor.schemes._design import compile_scheme
from skcensor.schemes._units import run_units
from tests.schemes.cases import N_UNITS, SCHEMES, SIZES, simulate
from tests.schemes.oracle import run_exits

N_SLOW, N_FAST = 600, 4000
LABELS = np.repeat([0, 1], list(SIZES.values()))
SCALES = np.array([0.6, 1.3])[LABELS]


def features(time, failed, withdrawn):
    """Return, for each test, how many failed and left by some times, and when."""
    by_then = [
        (count * (time <= limit)).sum(axis=1)
        for count in (failed, withdrawn)
        for limit in (0.45, 0.85, np.inf)
    ]
    totals = [(count * time).sum(axis=1) for count in (failed, withdrawn)]
    end = (time * (failed + withdrawn > 0)).max(axis=1)
    return np.column_stack([*by_then, *totals, end, by_then[2] ** 2, end * by_then[2]])


def slow_features(scheme, lifetimes, rng, groups=None):
    runs = np.array([run_exits(scheme, sample, rng, groups) for sample in lifetimes], dtype=object)
    time, failed = runs[..., 0].astype(float), runs[..., 1].astype(bool)
    members = [runs[..., 3] == label for label in dict.fromkeys(groups or [None])]
    return [features(time, failed & member, ~failed & member) for member in members]


def assert_same_means(rows, slow):
    fast = features(rows.time, rows.failed, rows.withdrawn)
    error = np.vstack([fast, slow]).std(axis=0) * np.sqrt(1 / len(fast) + 1 / len(slow))
    np.testing.assert_array_less(abs(fast.mean(axis=0) - slow.mean(axis=0)), 4.5 * error + 1e-9)


def assert_well_formed(rows, n_units, design):
    assert np.isfinite(rows.time).all() and (rows.time > 0).all()
    assert (np.diff(rows.time) >= 0).all()
    assert (rows.failed >= 0).all() and (rows.withdrawn >= 0).all()
    assert ((rows.failed + rows.withdrawn).sum(axis=1) == n_units).all()
    assert rows.time.shape[1] <= design.max_rows


@pytest.mark.parametrize("name", SCHEMES)
def test_both_engines_agree_with_the_oracle(name):
    scheme, rng = SCHEMES[name], np.random.default_rng(list(name.encode()))
    design = compile_scheme(scheme)
    (slow,) = slow_features(scheme, rng.weibull(2, (N_SLOW, N_UNITS)), rng)
    # Sorted lifetimes show up any choice of units that is not random.
    lifetimes = np.sort(rng.weibull(2, (N_FAST, N_UNITS)))
    (by_units,) = run_units(design, lifetimes, np.zeros(N_UNITS, dtype=int), 1, rng)
    for rows in (simulate(scheme, N_FAST, rng), by_units):
        assert_well_formed(rows, N_UNITS, design)
        assert_same_means(rows, slow)


@pytest.mark.parametrize("name", [name for name in SCHEMES if name != "sets-of-fixed"])
def test_joint_tests_with_ties_agree_with_the_oracle(name):
    scheme, rng = s.Joint(SCHEMES[name], SIZES), np.random.default_rng([1, *name.encode()])
    design = compile_scheme(scheme)
    lifetimes = np.ceil(10 * SCALES * rng.weibull(2, (N_SLOW + N_FAST, N_UNITS))) / 10
    slow = slow_features(scheme, lifetimes[:N_SLOW], rng, ["AB"[label] for label in LABELS])
    fast = run_units(design, lifetimes[N_SLOW:], LABELS, 2, rng)
    for rows, expected, size in zip(fast, slow, SIZES.values(), strict=True):
        assert_well_formed(rows, size, design)
        assert_same_means(rows, expected)


def test_progressive_spacings_are_standard_exponential():
    rows = simulate(s.ProgressiveTypeII([5, 0, 2, 9]), 5000, np.random.default_rng(0))
    spacings = np.diff(rows.time**2, prepend=0) * [20, 14, 13, 10]
    assert stats.kstest(spacings.ravel(), "expon").pvalue > 1e-4


def test_a_first_block_that_is_too_short_grows(monkeypatch):
    monkeypatch.setattr(_simulate, "_likely_failures", lambda design, levels: 1)
    scheme, rng = SCHEMES["type-2-progressive-hybrid"], np.random.default_rng(0)
    (slow,) = slow_features(scheme, rng.weibull(2, (N_SLOW, N_UNITS)), rng)
    assert_same_means(simulate(scheme, N_FAST, rng), slow)


@pytest.mark.parametrize(
    "scheme",
    [
        s.TypeII(30, 10**12),
        s.TypeI(np.sqrt(30e-12), 10**12),
        s.TypeI(np.sqrt(30e-12), 10**12) & s.TypeII(2),
        s.ProgressiveTypeI([np.sqrt(20e-12), np.sqrt(40e-12)], [5 * 10**11], 10**12),
        s.ProgressiveTypeI([1, 2], [5], 10**12) | s.TypeII(30),
    ],
    ids=repr,
)
def test_rows_do_not_grow_with_units(scheme):
    rows = simulate(scheme, 1000, np.random.default_rng(0))
    assert rows.time.shape[1] < 80
    assert rows.failed.sum(axis=1).mean() == pytest.approx(30, abs=4.5 * np.sqrt(30 / 1000))
    assert ((rows.failed + rows.withdrawn).sum(axis=1) == 10**12).all()


def test_too_many_rows_are_refused():
    with pytest.raises(DataError, match="10,000,000 rows"):
        simulate(s.Complete(10**12), 1, np.random.default_rng(0))


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("rate", [1e-300, 1e300])
def test_lifetimes_far_from_the_scheme_times(name, rate):
    design = compile_scheme(SCHEMES[name])
    rows = _simulate.simulate_rows(
        design, lambda h: h / rate, lambda t: t * rate, 5, np.random.default_rng(0)
    )
    assert_well_formed(rows, N_UNITS, design)


def test_times_may_be_negative():
    law, design = stats.logistic(), compile_scheme(s.AdaptiveProgressiveTypeII([8, 0], 0))
    rows = _simulate.simulate_rows(
        design, lambda h: law.isf(np.exp(-h)) + 2, lambda t: -law.logsf(t - 2), 4000,
        np.random.default_rng(0),
    )  # fmt: skip
    np.testing.assert_array_equal(rows.withdrawn[:, 0], 8 * (rows.time[:, 0] <= 0))
    chance = 1 - law.sf(-2) ** 10
    assert (rows.time[:, 0] < 0).mean() == pytest.approx(chance, abs=4.5 * 0.5 / np.sqrt(4000))
