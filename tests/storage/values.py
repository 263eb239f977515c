"""A value of each type that a model file can hold. fixtures/v1/values.jsonl has them as written."""

import datetime as dt
import math
from decimal import Decimal
from fractions import Fraction
from uuid import UUID

import numpy as np
import pandas as pd

from skcensor import bayes, families, schemes, stress

LABELS = {
    "text": 'Linie "Ä" 線\n\\ud800 \ud800',
    "integer": 2**70,
    "whole float": 20.0,
    "infinity": math.inf,
    "boolean": True,
    "tuple": ("A", (1, 2.5)),
    "frozenset": frozenset({1}),
    "decimal": Decimal("1.10"),
    "fraction": Fraction(1, 3),
    "bytes": b"\x00A",
    "uuid": UUID(int=7),
    "date": dt.date(2024, 2, 29),
    "time": dt.time(6, 30),
    "datetime": dt.datetime(2024, 2, 29, 6, 30, tzinfo=dt.UTC),
    "timedelta": dt.timedelta(days=-2, microseconds=5),
    "timestamp": pd.Timestamp("2024-02-29 06:30:00.000000001+01:00"),
    "duration": pd.Timedelta(hours=36, nanoseconds=1),
    "period": pd.Period("2024-02", "M"),
    "interval": pd.Interval(0, 1.5, closed="left"),
    "float32": np.float32(0.1),
    "datetime64": np.datetime64("2024-02-29"),
    "timedelta64": np.timedelta64(3, "h"),
}
_TYPE_II = schemes.TypeII(3, n_units=10)
SCHEMES = [
    schemes.Complete(10),
    schemes.TypeI(math.inf, n_units=10),
    _TYPE_II,
    schemes.ProgressiveTypeII("2, 0*2, 4"),
    schemes.AdaptiveProgressiveTypeII(np.array([2, 0, 0, 4]), math.inf),
    schemes.ProgressiveHybrid((2, 0, 0, 4), 6.5),
    schemes.ProgressiveTypeI(range(3, 10, 3), [1, 1], 10),
    schemes.ProgressiveInterval(pd.Series([2.5, 5, 7.5]), "1*2", 10),
    schemes.BinomialRemovals(4, 0.3, 10),
    schemes.FirstFailure(schemes.TypeII(3, n_units=5), 2),
    _TYPE_II | schemes.TypeI(50),
    _TYPE_II & schemes.TypeI(5.5),
    schemes.Joint(schemes.TypeII(8), {"B": 5, 1: 5}),
]
_OTHERS = [
    schemes.BalancedJoint("2, 0*2, 1", groups=["A", 1]),
    schemes.Separate({150: schemes.TypeI(80, 5), 170: schemes.Complete(5)}, by="celsius"),
    bayes.BetaPrior(2, 3),
    bayes.FlatPrior(),
    bayes.GammaPrior(2, 0.5),
    bayes.LogisticPrior(0, 1.5),
    bayes.LogNormalPrior(0, 2),
    bayes.NormalPrior(-1, 2),
    bayes.ReciprocalPrior(),
    bayes.UniformPrior(1, 9),
    bayes.AbsoluteError(),
    bayes.Balanced(bayes.Linex(2), 0.3),
    stress.Ramp(0.5, start=20, end=120),
    stress.Steps([250, 350], [2, 3, 4]),
    bayes.DeGroot(),
    bayes.GeneralEntropy(-2),
    bayes.KLoss(),
    bayes.Linex(2),
    bayes.MinimumExpected(),
    bayes.Precautionary(),
    bayes.SquaredError(),
    bayes.Metropolis(100, thin=2),
    families.LogLogistic(parameterization="mu-sigma"),
]
VALUES = {
    **LABELS,
    **{type(value).__name__: value for value in [*SCHEMES, *_OTHERS]},
    "set": {"shape"},
    "dict": {2: None, "1": [-math.inf]},
    "text array": np.array(["shape", "scale"]),
    "object array": np.array([1, "A"], dtype=object),
    "series": pd.Series({"A": 5, "B": 6}, name="sizes"),
}
