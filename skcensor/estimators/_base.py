"""The base of all the estimators: every method that they share."""

import textwrap

from skcensor._typing import Seed
from skcensor._validation import check_choice, check_count
from skcensor.bayes._internal import get_loss
from skcensor.estimators._predictions import Predictions
from skcensor.estimators._summary import Summary
from skcensor.estimators._uncertainty import Uncertainty
from skcensor.inference._internal import STATISTICS, SignificanceResult, goodness_of_fit


class LifeTestModel(Predictions, Uncertainty):
    """Fitting, prediction, intervals and checks, for any structure."""

    def goodness_of_fit(
        self,
        statistic: str = "ks",
        *,
        n_resamples: int = 2000,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> SignificanceResult:
        """Test the model by the distance from its maximum-likelihood fit to the Kaplan-Meier curve.

        Parameters
        ----------
        statistic : {"ks", "ad", "cvm"}, default "ks"
            Kolmogorov-Smirnov, Anderson-Darling or Cramér-von Mises, up to the last time seen.
        n_resamples : int, default 2000
            The number of tests simulated under the scheme, and refitted, for the p-value.
        n_jobs : int, optional
        random_state : int, Generator or RandomState, optional

        Returns
        -------
        SignificanceResult
            With `statistic` and `pvalue`.
        """
        return goodness_of_fit(
            self._state().maximum_likelihood(),
            self._rerun_design(),
            check_choice(statistic, "statistic", STATISTICS),
            check_count(n_resamples, "n_resamples"),
            self._generator(random_state),
            n_jobs,
        )

    def summary(self, *, method: str = "auto", level: float = 0.95) -> Summary:
        """Return a report on the fit, which prints well in a terminal and in a notebook.

        `method` and `level` are those of `conf_int`.
        """
        fitted, table = self._state(), self.table_
        n_units, n_failures = table["count"].sum(), table["count"][table["event"]].sum()
        facts = {"Family": fitted.structure.family.name, **self._facts()}
        if fitted.structure.space.fixed:
            held = fitted.structure.space.fixed.items()
            facts["Fixed"] = ", ".join(f"{name} = {value:g}" for name, value in held)
        if self.scheme_ is not None:
            facts["Scheme"] = textwrap.shorten(repr(self.scheme_), 300, placeholder=" ...")
        facts["Units"] = f"{n_units}: {n_failures} failed, {n_units - n_failures} withdrawn"
        facts["Log-likelihood"] = f"{self.log_likelihood_:.4f}"
        facts["AIC, AICc, BIC"] = f"{self.aic_:.2f}, {self.aicc_:.2f}, {self.bic_:.2f}"

        intervals = self.conf_int(method=method, level=level)
        used = intervals.pop("method")
        is_bayesian = fitted.posterior is not None
        intervals["estimate"] = self.params_.to_numpy()
        intervals.insert(1, "sd" if is_bayesian else "std error", self.std_errors_.to_numpy())
        how = f"Bayes, {get_loss(self.loss).name} loss" if is_bayesian else "maximum likelihood"
        caption = f"{100 * level:g}% {used.iloc[0]} intervals" if len(used) else ""
        return Summary.of(f"{type(self).__name__} ({how})", facts, intervals, caption)

    def _facts(self) -> dict[str, str]:
        """Return the lines of the summary that belong to this kind of model."""
        groups = self._state().structure.groups
        return {"Groups": ", ".join(map(str, groups))} if groups else {}
