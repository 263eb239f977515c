"""Arguments, composition, and scikit-learn's habits."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.validation import check_is_fitted

from skcensor import schemes as s
from skcensor.exceptions import DataError
from skcensor.schemes._design import compile_scheme
from skcensor.table import to_units
from tests.schemes.cases import SCHEMES, SIZES, brief, quantile
from tests.schemes.catalogue import example_schemes

PUBLIC = {name: getattr(s, name) for name in s.__all__}
PLAN = s.ProgressiveTypeII([2, 1, 4])


class CountUnits(BaseEstimator):
    def fit(self, X, y=None):
        self.n_units_ = self.score(X)
        return self

    def score(self, X, y=None, sample_weight=None):
        return X["count"].sum()


@pytest.mark.parametrize("n_units", [12, 14, 50, 2000])
def test_the_catalogue_has_every_scheme(n_units):
    examples = example_schemes(n_units, quantile).values()
    several = {s.Scheme, s.Joint, s.BalancedJoint, s.Separate}
    assert {type(scheme) for scheme in examples} == set(PUBLIC.values()) - several
    assert {compile_scheme(scheme).n_units for scheme in examples} == {n_units}


@pytest.mark.parametrize(
    "scheme",
    [
        *SCHEMES.values(),
        s.Joint(s.TypeII(2) | s.TypeI(np.float64(0.1) * 3), {np.int64(1): 3, ("it's", 2): 4}),
        s.AdaptiveProgressiveTypeII(np.zeros(5000), np.inf),
        s.BalancedJoint([2, 0, 1], (np.int64(1), ("it's", 2))),
        s.Separate(
            {(np.int64(150), "A"): PLAN, (170.5, "A"): s.TypeI(3) & PLAN}, ["heat", "group"]
        ),
        s.ProgressiveTypeI(pd.Series([1.5]), [], None),
        s.TypeI(1) | (s.TypeI(2) | s.TypeI(3)),
    ],
)
def test_copies_are_equal(scheme):
    for copy in (
        eval(repr(scheme), dict(PUBLIC)),
        clone(scheme),
        pickle.loads(pickle.dumps(scheme)),
    ):
        assert copy == scheme and hash(copy) == hash(scheme)


def test_equality_follows_the_parameters():
    assert s.ProgressiveTypeII("(2, 0 * 2, 1)") == s.ProgressiveTypeII(np.array([2.0, 0, 0, 1]))
    schemes = [*SCHEMES.values(), s.Joint(s.TypeII(2), SIZES), s.Joint(s.TypeII(2), {1: 4, 2: 8})]
    assert all((a == b) == (a is b) for a in schemes for b in schemes)


def test_repr_is_the_expression():
    assert repr((s.ProgressiveTypeII([3, 0, 0]) | s.TypeI(5)) & s.TypeII(2)) == (
        "(ProgressiveTypeII(removals='3, 0*2') | TypeI(stop_time=5)) & TypeII(n_failures=2)"
    )


def test_nested_parameters_take_effect_and_are_checked_on_use():
    scheme = clone((PLAN | s.TypeI(5)) & s.TypeII(1))
    assert scheme.get_params()["a__b__stop_time"] == 5
    assert brief(scheme.set_params(a__b__stop_time=9).transform([1])) == "1:F1 1:W2 9:W7"
    assert "[-1]" in repr(scheme.set_params(a__a__removals=[-1]))
    with pytest.raises(DataError, match="-1"):
        scheme.fit([1])


@pytest.mark.parametrize("routing", [False, True])
def test_pipelines(routing):
    check_is_fitted(PLAN)
    with sklearn.config_context(enable_metadata_routing=routing, transform_output="pandas"):
        pipeline = make_pipeline(PLAN, CountUnits()).set_output(transform="pandas")
        assert pipeline.fit([1, 2, 3])[-1].n_units_ == 10
        units = to_units(PLAN.transform(times=[1, 2, 3]))
        assert cross_val_score(pipeline, units, cv=KFold(2)).tolist() == [5, 5]
        assert not hasattr(PLAN, "set_fit_request")
    assert "ProgressiveTypeII(removals=" in repr(pipeline)
    assert "ProgressiveTypeII" in pipeline._repr_html_()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("ProgressiveTypeII('0*9999999999')", "10,000,000 rows"),
        ("ProgressiveTypeII(range(10**10))", "10,000,000 rows"),
        ("ProgressiveTypeII([1, -2])", "-2 at position 1"),
        ("ProgressiveTypeII([0.5])", "0.5 at position 0"),
        ("ProgressiveTypeII([1, None])", "position 1"),
        ("ProgressiveTypeII([True, False])", "sequence of numbers"),
        ("ProgressiveTypeII([[1, 2]])", "flat"),
        ("ProgressiveTypeII(3)", "sequence"),
        ("ProgressiveTypeII('')", "empty"),
        ("ProgressiveTypeII('1 2')", "Cannot read '1 2'"),
        ("ProgressiveTypeII('1,,2')", "Cannot read"),
        ("ProgressiveTypeII('2*-1')", "Cannot read"),
        ("AdaptiveProgressiveTypeII([1], -1)", "threshold"),
        ("AdaptiveProgressiveTypeII([1], float('nan'))", "threshold"),
        ("TypeI(0)", "stop_time"),
        ("TypeI('5')", "stop_time"),
        ("TypeII(2.5)", "n_failures"),
        ("TypeII(11, 10)", "failure 11, but only 10"),
        ("Complete(True)", "n_units"),
        ("BinomialRemovals(2, 1.5, 10)", "probability"),
        ("BinomialRemovals(2, 0.5, 10, threshold=-1)", "threshold"),
        ("BalancedJoint([1], 'AB')", "groups must list"),
        ("BalancedJoint([1], ['A'])", "two or more"),
        ("BalancedJoint([1], ['A', 'B', 'A'])", "different labels"),
        ("BalancedJoint([1], ['A', None])", "different labels"),
        ("BalancedJoint([1], {'A': 2, 'B': 2})", "removals give the size"),
        ("BalancedJoint([1], 'A B'.split()) | FirstFailure(TypeI(1), 2)", "whole expression"),
        ("Joint(BalancedJoint([1], ['A', 'B']), {'A': 1, 'B': 3})", "sizes of the groups"),
        ("BinomialRemovals(10**9, 0.5, 10**10)", "10,000,000 rows"),
        ("ProgressiveTypeI([2, 1], [0, 0], 5)", "increasing"),
        ("ProgressiveTypeI([1, 2, 3], [0], 5)", "3 times and 1 removals"),
        ("ProgressiveTypeII([1]) | ProgressiveTypeI([1], [], 2)", "one withdrawal plan"),
        ("ProgressiveTypeII([1]) & TypeI(1, n_units=3)", "number of units: 2 and 3"),
        ("ProgressiveTypeII([1]) & TypeII(3)", "only 2 units"),
        ("ProgressiveInterval([1], [], 2) | TypeII(1)", "only at its inspections"),
        ("FirstFailure(ProgressiveInterval([1], [], 2), 2)", "only counts"),
        ("FirstFailure(TypeI(1), 2) | FirstFailure(TypeII(1), 3)", "sets of 3.*sets of 2"),
        ("FirstFailure(TypeI(1), 2) | ProgressiveTypeII([1])", "single units"),
        ("FirstFailure(TypeII, 2)", "call it"),
        ("Joint(TypeII(1, 5), {'A': 2, 'B': 2})", "5 and 4"),
        ("Joint(TypeII(1), [2, 2])", "sizes must map"),
        ("Joint(TypeII(1), {'A': 2, 'B': 0})", "group 'B'"),
        ("Joint(TypeII(1), {'A': 2, None: 1})", "label"),
        ("Joint(FirstFailure(TypeII(1), 2), {'A': 3, 'B': 3})", "sets of 2"),
        ("Joint(TypeII(1), {1: 1, 2: 2}) | Joint(TypeI(1), {1: 2, 2: 1})", "sizes of the groups"),
    ],
)
def test_bad_schemes_are_refused_at_once(source, message):
    with pytest.raises(DataError, match=message):
        eval(source, dict(PUBLIC))


def test_only_schemes_combine():
    with pytest.raises(TypeError):
        PLAN | 5
