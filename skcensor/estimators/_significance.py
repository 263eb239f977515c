"""The likelihood-ratio tests of every model."""

from collections.abc import Iterable, Mapping

from skcensor._advice import advise, argument
from skcensor._typing import Seed
from skcensor._validation import check_choice, check_count
from skcensor.estimators._limits import Limits
from skcensor.inference._internal import (
    SignificanceResult,
    check_stress_model,
    fit_one,
    likelihood_ratio,
)
from skcensor.likelihoods._internal import Labelled, Likelihood, Structure


class Significance(Limits):
    """Tests of a model against a simpler one, or against one that frees an assumption."""

    def likelihood_ratio_test(
        self,
        assumption: str | None = None,
        *,
        shared: Iterable[str] | str | None = None,
        fixed: Mapping[str, float] | None = None,
        n_resamples: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> SignificanceResult:
        """Test an assumption about stress, or that parameters are shared or have given values.

        By default a model with groups tests that they are alike, one with stresses tests its
        relation, and any other with causes tests that those are alike.

        Parameters
        ----------
        assumption : {"relation", "shape"}, optional
            "relation" tests the relations against a free scale at each level or step. "shape"
            tests one shape against a shape for each level, with a free scale at each in both. A
            level with no failures adds nothing to `df`. Where there are many levels with few
            failures each, the alternatives are smooth: a quadratic relation, and a linear shape.
        shared : str or sequence of str, optional
            Test that the groups, or else the causes, have these parameters in common.
        fixed : dict, optional
            Test that parameters have these values, as in ``{"shape": 1}``.
        n_resamples : int, optional
            Take the p-value from this many simulated tests, and not from the chi-squared limit,
            which rejects too often when failures are few.
        n_jobs : int, optional
        random_state : int, Generator or RandomState, optional

        Returns
        -------
        SignificanceResult
            With `statistic`, `df` and `pvalue`.

        See Also
        --------
        conf_int : How far groups differ, from a ratio or a difference of quantities.
        skcensor.plotting.plot_residuals : The assumptions about stress, by eye.

        Examples
        --------
        >>> from skcensor import RegressionModel
        >>> from skcensor.datasets import load_glass_capacitors
        >>> model = RegressionModel("weibull", {"temperature_c": "linear", "voltage_v": "log"})
        >>> model.fit(load_glass_capacitors().table).likelihood_ratio_test("shape").df
        7
        >>> model.likelihood_ratio_test(fixed={"coef[temperature_c]": 0}).pvalue < 0.05
        True
        """
        fit = self._state().maximum_likelihood()
        structure, reruns = fit.structure, None
        if n_resamples is not None:
            count = check_count(n_resamples, "n_resamples")
            reruns = self._rerun_design(), count, self._generator(random_state), n_jobs
        if shared is None and fixed is None:
            if assumption is None and not structure.groups and structure.exposure is not None:
                is_related = structure.covariates is not None or not structure.causes
                assumption = "relation" if is_related else None
            if assumption is not None:
                kind = check_choice(assumption, "assumption", ["relation", "shape"])
                return check_stress_model(fit, kind, reruns)
        elif assumption is not None:
            raise ValueError("Test an assumption, or shared and fixed parameters, but not both.")
        null = _simpler(structure, shared, fixed)
        return likelihood_ratio(fit_one(Likelihood(null, fit.likelihood.sample)), structure, reruns)


def _simpler(
    wider: Structure, shared: Iterable[str] | str | None, fixed: Mapping[str, float] | None
) -> Structure:
    """Return the model with these parameters shared and held too. By default, all are shared."""
    root = wider.root
    if shared is not None or fixed is None:
        if not isinstance(root, Labelled):
            raise ValueError(
                "This model has no groups or causes to compare. To test a parameter's value, give "
                "it in " + advise("fixed", {"shape": 1}) + "."
            )
        if (
            shared is None
            and len({repr([b.family for b in Structure(c).branches]) for c in root.children}) > 1
        ):
            raise ValueError(
                f"The {root.kind}s have different families, so they cannot be alike. Name the "
                "parameters to test in " + argument("shared") + ", or rank models with compare."
            )
        if shared is None and wider.mixture is not None and not wider.labelled:
            raise ValueError(
                "With no labelled failure, components that are alike have no weights to estimate, "
                "and the chi-squared limit does not hold. Rank one and several with compare."
            )
        root = root.sharing(root.shareable() if shared is None else shared)
    if fixed is not None:
        asked = root.open_space().check_values(fixed, "fixed")
        if clash := [
            k.name for k in root.parameters if k.held not in (None, asked.get(k.name, k.held))
        ]:
            raise ValueError(
                f"The model holds {clash[0]} at another value. Free it, and fit again."
            )
        root = root.holding(asked)
    null = Structure(root)
    if len(null.space) == len(wider.space):
        raise ValueError("There is nothing to test: those parameters are already shared or fixed.")
    return null
