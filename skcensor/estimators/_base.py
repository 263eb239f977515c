"""The base of all the estimators: every method that they share."""

import textwrap
from typing import Any

import numpy as np

from skcensor._typing import Seed
from skcensor._validation import check_choice, check_count
from skcensor.estimators._forecast import Forecast
from skcensor.estimators._level_summary import LevelSummary
from skcensor.estimators._predictions import Predictions
from skcensor.estimators._significance import Significance
from skcensor.estimators._stresses import energy_facts, stress_facts
from skcensor.estimators._summary import Summary
from skcensor.inference._internal import STATISTICS, SignificanceResult, goodness_of_fit
from skcensor.likelihoods._internal import Sample, Structure
from skcensor.quantities._internal import as_list
from skcensor.table._internal import has_ages


class LifeTestModel(Predictions, Forecast, LevelSummary, Significance):
    """Fitting, prediction, intervals and checks, for any structure."""

    def _record_options(self, times: Any) -> dict[str, Any]:
        """Return how `fit` would read a record, for a scheme that reads it first in a pipeline."""
        return {"positive": self._get_family().positive, **self._columns_in(times, False)}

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

        See Also
        --------
        skcensor.model_selection.compare : Ranks several families.
        skcensor.plotting.plot_probability : Shows where the fit departs from the data.
        """
        return goodness_of_fit(
            self._state().maximum_likelihood(),
            self._rerun_design(),
            check_choice(statistic, "statistic", STATISTICS),
            check_count(n_resamples, "n_resamples"),
            self._generator(random_state),
            n_jobs,
        )

    def summary(
        self,
        quantities: Any = None,
        *,
        method: str = "auto",
        level: float = 0.95,
        side: str = "two-sided",
        **options: Any,
    ) -> Summary:
        """Return the fit as text, which shows as a table in a notebook.

        Parameters
        ----------
        quantities : str, Quantity or list of them, optional
            Rows to add below the parameters, such as ``["B10", "MTTF", Survival(100)]``.
        method, level, side, **options
            As for `conf_int`.

        Returns
        -------
        str
            Its ``to_frame()`` gives the table as a DataFrame.

        See Also
        --------
        skcensor.write_report : The same with plots and checks, as one HTML page.

        Examples
        --------
        >>> from skcensor import LifetimeModel
        >>> summary = LifetimeModel("exponential").fit([10, 25, 40]).summary("B10", method="wald")
        >>> summary.to_frame()["estimate"].round(2).to_dict()
        {'scale': 25.0, 'B10': 2.63}
        """
        self._state()
        asked = [*self.params_.index, *as_list(quantities)]
        table = self.conf_int(asked, method=method, level=level, side=side, **options)
        table, p = table.drop(columns="estimator", errors="ignore"), len(self.params_)
        table.iloc[:p, 0] = self.params_.to_numpy()
        spread = "std error" if self._state().posterior is None else "sd"
        table.insert(
            1, spread, np.pad(self.std_errors_, (0, len(table) - p), constant_values=np.nan)
        )
        table = table[~table.index.duplicated()]
        title = f"{type(self).__name__} ({self._how()})"
        return Summary.of(title, self._all_facts(), table, level, side)

    def _how(self) -> str:
        """Return the method of estimation in words."""
        return self._state().method.describe()

    def _all_facts(self) -> dict[str, str]:
        """Return the lines above the table, in a summary, a report and the command's output."""
        fitted, table = self._state(), self.table_
        n_units, n_failures = table["count"].sum(), table["count"][table["event"]].sum()
        facts = {"Family": fitted.structure.family_in_words()}
        facts |= _label_facts(fitted.structure, fitted.likelihood.sample)
        facts |= stress_facts(fitted.structure) | energy_facts(fitted)
        if fitted.structure.space.fixed:
            held = fitted.structure.space.fixed.items()
            facts["Fixed"] = ", ".join(f"{name} = {value:g}" for name, value in held)
        if self.scheme_ is not None:
            facts["Scheme"] = textwrap.shorten(repr(self.scheme_), 300, placeholder=" ...")
        facts["Units"] = f"{n_units}: {n_failures} failed, {n_units - n_failures} withdrawn"
        if not has_ages(table):
            total = table["time"] @ table["count"]
            facts["Units"] = f"uncounted: {n_failures} failed in an exposure of {total:,.10g}"
        if note := fitted.method.note(fitted.likelihood.sample):
            facts["Note"] = note
        if "unit" in table.attrs:
            facts["Unit of time"] = table.attrs["unit"]
        facts["Log-likelihood"] = f"{self.log_likelihood_:.4f}"
        facts["AIC, AICc, BIC"] = f"{self.aic_:.2f}, {self.aicc_:.2f}, {self.bic_:.2f}"
        return facts


def _label_facts(structure: Structure, sample: Sample) -> dict[str, str]:
    facts = {"Groups": ", ".join(map(str, structure.groups))} if structure.groups else {}
    if structure.causes:
        counts = {k: part.n_failures()[0] for k, part in sample.split("cause").items()}
        shown = [f"{cause} {counts[k]:.0f}" for k, cause in enumerate(structure.causes)]
        shown += [f"unknown {counts[None]:.0f}"] if counts.get(None) else []
        facts["Failures by cause"] = ", ".join(shown)
    return facts
