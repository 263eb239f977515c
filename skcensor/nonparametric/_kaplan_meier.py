"""The survival curve with no model, as an estimator."""

from collections.abc import Hashable
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import check_choice, check_level, is_number, warn
from skcensor.exceptions import DataError, FitWarning, SkcensorWarning
from skcensor.nonparametric._estimate import StepCurve
from skcensor.nonparametric._limits import survival_limits
from skcensor.nonparametric._quantiles import quantile_limits, quantiles, read_shares, shares_in
from skcensor.schemes._internal import table_for
from skcensor.table._internal import has_ages, has_cutoff, rows_of, sorted_groups

_METHODS = ("auto", "wald", "wald-log", "profile")


class KaplanMeier(BaseEstimator):
    """The survival curve that the data show with no model, and its pointwise limits.

    It allows for late entry. If any failure is known only to an interval, it is Turnbull's
    estimate. Groups and causes are pooled.

    Attributes
    ----------
    steps_ : DataFrame
        A row for each fall of the curve, with its `time` and the `survival` after it. Turnbull's
        estimate adds `lower`: it falls somewhere between that and `time`.
    start_ : float
        Where the curve is 1. If every unit entered late this is the first entry, and the curve is
        the survival of the units that reach that age.
    table_ : DataFrame
        The life table.

    See Also
    --------
    skcensor.LifetimeModel : A family's curve, which can look beyond the end of the test.
    skcensor.plotting.plot_survival : Draws these steps, alone or with a fitted model.

    References
    ----------
    Therneau, T., Crowson, C. and Atkinson, E. Multi-state models and competing risks. A vignette of
    the R package survival.

    Examples
    --------
    >>> from skcensor.nonparametric import KaplanMeier
    >>> curve = KaplanMeier().fit([120, 340, "400+", 560, "700+"])
    >>> curve.conf_int([350, 600]).round(3)
                   estimate  lower  upper    method
    quantity
    survival(350)       0.6  0.126  0.882  wald-log
    survival(600)       0.3  0.012  0.719  wald-log
    """

    __metadata_request__fit: ClassVar = {"times": UNUSED, "scheme": UNUSED}

    def fit(self, times: Any, scheme: Any = None) -> Self:
        """Find the curve of one life test. The arguments are those of `LifetimeModel.fit`.

        Returns
        -------
        self
        """
        table, _ = table_for(times, scheme)
        if table.empty:
            raise DataError("The record holds no units, so it has no survival curve.")
        if not has_ages(table):
            raise DataError("Totals of exposure hold no ages to draw. Fit the exponential family.")
        if has_cutoff(table):
            raise DataError(
                "Failures with a cutoff do not show what share of all units they are, so they have "
                "no survival curve of their own. Fit a family."
            )
        self._publish(table)
        _check_risk_sets(self._curve, self._curve.end)
        return self

    def _publish(self, table: pd.DataFrame) -> Self:
        curve = StepCurve.of(rows_of(table))
        steps = {"time": curve.right, "survival": curve.levels[1:]}
        self.steps_ = pd.DataFrame(
            steps if curve.variance is not None else {"lower": curve.left} | steps
        )
        self.table_, self.start_, self._curve = table, curve.start, curve
        return self

    def predict_survival(
        self, t: Any, *, group: Hashable | None = None, given: float | None = None
    ) -> Any:
        """Return the share of units that survive past `t`.

        Parameters
        ----------
        t : float or array-like
            Where Turnbull's estimate falls across an interval, it is taken as a straight line.
        group : label, optional
            Use only the units of this group.
        given : float, optional
            An age that the units have already outlived.

        Returns
        -------
        float, ndarray or Series
            Shaped as `t`; a Series keeps its index.

        Warns
        -----
        FitWarning
            If `t` lies beyond the last unit, where the curve keeps its last value.
        """
        times = _read_times(t)
        survival = self._curve_for(times, group, given).survival(times)
        return pd.Series(survival, t.index) if isinstance(t, pd.Series) else survival[()]

    def predict_quantile(
        self, p: Any, *, group: Hashable | None = None, given: float | None = None
    ) -> Any:
        """Return the first time by which the share `p` has failed: 0.1 gives the B10 life.

        The keywords and the shape of the result are as for `predict_survival`.

        Warns
        -----
        FitWarning
            If the curve never falls so far. The quantile is then NaN.
        """
        _, times = self._quantiles(read_shares(p), group, given)
        return pd.Series(times, p.index) if isinstance(p, pd.Series) else times[()]

    def conf_int(
        self,
        t: Any = None,
        *,
        method: str = "auto",
        level: float = 0.95,
        side: str = "two-sided",
        group: Hashable | None = None,
        given: float | None = None,
    ) -> pd.DataFrame:
        """Return confidence limits for the survival or for quantiles. Each row holds by itself.

        Parameters
        ----------
        t : float, array-like or Survival, or quantiles, optional
            By default, the time of each step. A quantile is "B10", "median" or ``Quantile(p)``.
            Its upper limit is infinite if the test ended too soon to give one.
        method : {"auto", "wald", "wald-log", "profile"}, default "auto"
            "wald" uses Greenwood's variance, and "wald-log" does so on the scale log(-log S).
            "profile" is the likelihood ratio, which alone suits failures in intervals. "auto" is
            "profile" for those, and otherwise "wald-log".
        level : float, default 0.95
        side : {"two-sided", "lower", "upper"}, default "two-sided"
        group, given
            As for `predict_survival`.

        Returns
        -------
        DataFrame
            `estimate`, `lower`, `upper` and `method`, with a row for each time or quantile.
        """
        method = check_choice(method, "interval method", _METHODS)
        is_two_sided = check_choice(side, "side", ["two-sided", "lower", "upper"]) == "two-sided"
        tail = (1 - check_level(level)) / (1 + is_two_sided)
        if tail >= 0.5:
            raise ValueError(f"A one-sided bound needs a level above 0.5; got {level!r}.")
        asked = list(t) if isinstance(t, list | tuple) else [t]
        if all(shares_in(one) is None for one in asked):
            asked = [t]
        parts = [self._limits(one, method, tail, side, group, given) for one in asked]
        return pd.concat(parts).rename_axis("quantity")

    def _limits(
        self, asked: Any, method: str, tail: float, side: str, group: Any, given: Any
    ) -> pd.DataFrame:
        t, group, given = _unpack(asked, group, given)
        if (p := shares_in(asked)) is None:
            points = np.empty(0) if t is None else _read_times(t).ravel()
            curve = self._curve_for(points, group, given)
            points = curve.right if t is None else points
            name, estimates, edges = "survival", curve.survival(points), (0.0, 1.0)
        else:
            points = read_shares(p).ravel()
            curve, estimates = self._quantiles(points, group, given)
            name, edges = "quantile", (curve.start, np.inf)
        if method == "auto":
            method = "profile" if curve.variance is None else "wald-log"
        find = survival_limits if p is None else quantile_limits
        lower, upper = find(curve, points, method, tail).T
        columns = {
            "estimate": estimates,
            "lower": edges[0] if side == "upper" else lower,
            "upper": edges[1] if side == "lower" else upper,
            "method": method,
        }
        is_named = p is not None and isinstance(asked, str)
        return pd.DataFrame(columns, [asked if is_named else f"{name}({x:.12g})" for x in points])

    def _quantiles(self, shares: Array, group: Any, given: Any) -> tuple[StepCurve, Array]:
        # A quantile rests on the whole curve before it, from time 0.
        curve = self._curve_for(np.zeros(1), group, given)
        times = quantiles(curve, shares)
        _check_risk_sets(curve, np.nan_to_num(times, nan=curve.end).max(initial=curve.start))
        if np.isnan(times).any():
            warn(
                f"Only {100 * (1 - curve.levels[-1]):.3g}% had failed by {curve.end:g}, when the "
                f"data end, so the time by which {100 * shares[np.isnan(times)].min():g}% fail is "
                "NaN. It still has a lower limit. To look further, fit a family with "
                "LifetimeModel.",
                FitWarning,
            )
        return curve, times

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = tags.input_tags.positive_only = True
        tags.input_tags.two_d_array = False
        return tags

    def _curve_for(self, times: Array, group: Hashable | None, given: Any) -> StepCurve:
        check_is_fitted(self)
        curve = self._curve if group is None else StepCurve.of(rows_of(self._rows_of(group)))
        if given is not None:
            if not is_number(given) or not curve.start <= given <= curve.end:
                raise DataError(
                    argument("given") + " must be one age at which units were watched, from "
                    f"{curve.start:g} to {curve.end:g}; got {given!r}."
                )
            curve = curve.given(float(given))
            # A curve that starts at 0 plainly counts from new.
            passed = times[(times < given) | (times <= given).all()]
            if passed.size and (times > 0).all():
                warn(
                    "Times count from new, and a unit with " + advise("given", float(given)) + " "
                    f"is sure to have reached {passed[0]:g}. For {passed[0]:g} more, ask for the "
                    f"time {given + passed[0]:g}.",
                    SkcensorWarning,
                )
        if group is not None or given is not None:
            _check_risk_sets(curve, times.max(initial=curve.start if times.size else curve.end))
        if given is None and (times < curve.start).any():
            warn(
                f"No unit was watched before {curve.start:g}, so the data do not say how many fail "
                "by then. The curve is that of the units that reach this age, and starts at 1.",
                FitWarning,
            )
        if (times > curve.end).any() and curve.levels[-1] > 0:
            warn(
                f"No unit was watched beyond {curve.end:g}, so the survival at {times.max():g} may "
                "be anything up to the last value of the curve, which is given here. To look "
                "further, fit a family with LifetimeModel.",
                FitWarning,
            )
        return curve

    def _rows_of(self, group: Hashable) -> pd.DataFrame:
        table, labels = self.table_, sorted_groups(self.table_)
        if group not in labels:
            known = ", ".join(map(repr, labels)) or "none"
            raise DataError(f"There is no group {group!r}. The table's groups are: {known}.")
        if table["group"].isna().any():
            raise DataError(
                "Some units are of unknown group, and without them a group's own curve would be "
                "biased. Fit a MixtureModel, or leave the group out to pool all units."
            )
        return table[[label == group for label in table["group"]]]


def _unpack(t: Any, group: Any, given: Any) -> tuple[Any, Any, Any]:
    """Take Survival(t) as the models do. Its class lies above this package in the import order."""
    if isinstance(t, list | tuple) and t and all(type(x).__name__ == "Survival" for x in t):
        parts = [_unpack(x, group, given) for x in t]
        if any(part[1:] != parts[0][1:] for part in parts):
            raise ValueError("Ask for one group and one given age at a time.")
        return np.hstack([part[0] for part in parts]), *parts[0][1:]
    if type(t).__name__ not in ("Survival", "Quantile"):
        return t, group, given
    if t.at is not None or t.cause is not None:
        raise ValueError(
            "A Kaplan-Meier curve pools all stresses and causes, so leave out at and cause, or "
            "fit a model."
        )
    group, given = group if t.group is None else t.group, given if t.given is None else t.given
    return getattr(t, "t", None), group, given


def _read_times(t: Any) -> Array:
    try:
        if np.asarray(t).dtype.kind in "mM":
            raise TypeError
        times = np.asarray(t, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"t must be a time or an array of times; got {t!r}.") from None
    if not (times >= 0).all():
        raise DataError(f"t holds {times[~(times >= 0)][0]:g}, but must be a time from 0 up.")
    return times


def _check_risk_sets(curve: StepCurve, until: float) -> None:
    """With late entry, the units under observation can run out before others arrive."""
    emptied = curve.right[np.isinf(curve.rise)][:1]
    if len(emptied) and curve.rows.entry is not None and emptied[0] <= until:
        later = curve.rows.entry[curve.rows.entry >= curve.left[np.isinf(curve.rise)][0]]
        if len(later) and emptied[0] < curve.end:
            warn(
                f"Every unit under observation had failed by {emptied[0]:g}, so the curve is 0 "
                "from there on, though other units entered later. Start it at an age with "
                "more units at risk, with " + advise("given") + ", or fit a family.",
                FitWarning,
            )
            return
    if (gap := curve.first_gap()) and gap[0] < until:
        warn(
            f"No unit was under observation from {gap[0]:g} to {gap[1]:g}. The curve takes it that "
            "none would have failed then, and may be too high. Start it later with "
            + advise("given", gap[1])
            + ", or fit a family.",
            FitWarning,
        )
