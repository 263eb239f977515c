"""The model of units that can fail in several ways."""

import copy
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Seed
from skcensor._validation import warn
from skcensor.estimators._base import LifeTestModel
from skcensor.estimators._core import Core, labels_in
from skcensor.estimators._joint import JointModel
from skcensor.estimators._mixture import MixtureModel
from skcensor.estimators._single import LifetimeModel
from skcensor.estimators._state import Fitted
from skcensor.exceptions import DataError, FitWarning
from skcensor.families import Family
from skcensor.likelihoods._internal import CompetingRisks, Condition, Likelihood, Structure
from skcensor.schemes._internal import Design
from skcensor.table._internal import sorted_groups

# The arguments of a cause's model that do not describe the test.
_OWN = ("family", "fixed", "loss", "sampler", "n_draws", "random_state")


class CompetingRisksModel(LifeTestModel):
    """Units that fail from whichever of several independent causes strikes first.

    The `cause` column of the data names each failure's cause, and is blank where that is unknown.
    Predictions are for all causes acting, or with ``cause=`` for only some.

    Parameters
    ----------
    family : str, Family, StepStressModel, RegressionModel or dict, default "weibull"
        The life under each cause alone. A dict gives each cause its own.
    shared : str or sequence of str, default ()
        The parameters that the causes have in common. "coef" means every coefficient.
    fixed, method, prior, loss, criterion, sampler, n_draws, random_state
        As for `LifetimeModel`. A parameter is named as in ``"shape[surge]"``, and a bare name
        covers every cause.

    Attributes
    ----------
    causes_ : list
        The causes' labels. The other attributes are those of `LifetimeModel`.

    See Also
    --------
    MixtureModel : For units that are each open to only one failure mode.
    skcensor.plotting.plot_incidence : Checks the split among the causes.

    References
    ----------
    Therneau, T., Crowson, C. and Atkinson, E. Multi-state models and competing risks. A vignette of
    the R package survival.

    Examples
    --------
    >>> import pandas as pd
    >>> from skcensor import CompetingRisksModel
    >>> frame = pd.DataFrame({"time": [1, 2, 3, 6], "cause": ["surge", "wear", "surge", None]})
    >>> model = CompetingRisksModel("exponential").fit(frame.assign(event=[1, 1, 1, 0]))
    >>> model.params_.round(3).to_dict()
    {'scale[surge]': 6.0, 'scale[wear]': 12.0}
    >>> model.predict_incidence(float("inf")).round(3).to_dict()
    {'surge': 0.667, 'wear': 0.333}
    """

    def __init__(
        self,
        family: Any = "weibull",
        *,
        shared: Iterable[str] | str = (),
        fixed: Mapping[str, float] | None = None,
        method: str = "auto",
        prior: Any = None,
        loss: Any = "squared",
        criterion: str = "likelihood",
        sampler: Any = "auto",
        n_draws: int = 10_000,
        random_state: Seed = None,
    ) -> None:
        self.family = family
        self.shared = shared
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)

    def predict_incidence(
        self, t: Any, *, cause: Any = None, under: str = "use", at: Any = None, given: Any = None
    ) -> Any:
        """Return the chance of failing from a cause by `t`, while all the causes act.

        Parameters
        ----------
        t : float or array-like
            Infinity gives the share of units that the cause takes in the end.
        cause : label or list of labels, optional
            A list gives their sum. By default there is a column for each cause.
        under, at, given
            As for `predict_survival`.

        Returns
        -------
        float, ndarray, Series or DataFrame
            As for `predict_survival`. The incidences and the survival add up to 1.

        See Also
        --------
        skcensor.quantities.Incidence : The same as a quantity, for `conf_int`.

        References
        ----------
        Therneau, T., Crowson, C. and Atkinson, E. Multi-state models and competing risks. A
        vignette of the R package survival.
        """
        return self._predict("incidence", t, Condition(None, under, at, cause), given)

    def _models(self) -> dict[Hashable, LifeTestModel]:
        """Return each named cause's model. With no dict, that of every cause is under None."""
        named = dict(self.family) if isinstance(self.family, Mapping) else {None: self.family}
        if not named:
            raise ValueError("The dict of causes is empty. Give one such as {'wear': 'weibull'}.")
        models = {
            k: x if isinstance(x, LifeTestModel) else LifetimeModel(x) for k, x in named.items()
        }
        given = [x for x in named.values() if isinstance(x, LifeTestModel)]
        for model in given:
            if isinstance(model, JointModel | MixtureModel | CompetingRisksModel):
                raise ValueError(
                    "A cause takes a family, a StepStressModel or a RegressionModel; got a "
                    f"{type(model).__name__}."
                )
            unset = LifetimeModel()
            for name in ("loss", "sampler", "n_draws", "random_state"):
                if getattr(model, name) != getattr(unset, name):
                    warn(
                        f"The {name} of a cause's model is not used, since the causes are fitted "
                        "together. Give it to the CompetingRisksModel.",
                        FitWarning,
                    )
            if model.prior is not None or (model.method, model.criterion) != ("auto", "likelihood"):
                raise ValueError(
                    "Give prior and method to the CompetingRisksModel, and not to the "
                    f"{type(model).__name__} in it, since the causes are fitted together."
                )
        if given and len({_test_of(model) for model in models.values()}) > 1:
            raise ValueError(
                "The causes were on one test, so their models may differ only in family and fixed."
            )
        return models

    def _get_family(self) -> Family:
        families = [model._get_family() for model in self._models().values()]
        return max(families, key=lambda family: family.positive)

    def _columns_in(self, times: Any) -> dict[str, Any]:
        columns = next(iter(self._models().values()))._columns_in(times)
        # A table has no such column if no cause is known, and a dict can still name them.
        is_absent = isinstance(times, pd.DataFrame) and set(times) <= _WITHOUT_CAUSES
        return {**columns, "cause": not (is_absent and self._names_its_causes())}

    def _names_its_causes(self) -> bool:
        return isinstance(self.family, Mapping) or self.__sklearn_is_fitted__()

    def _structure_for(self, table: pd.DataFrame, design: Design | None) -> Structure:
        causes = sorted_groups(table, "cause")
        if not causes and not isinstance(self.family, Mapping):
            raise DataError(
                "No failure has a known cause. Give a frame with a column of causes, or for one "
                "life with no causes use " + advise("model", "single", python="LifetimeModel") + "."
            )
        failed = table["count"].to_numpy() * table["event"].to_numpy()
        known = failed[table["cause"].notna().to_numpy()].sum() if causes else 0
        labelled = known / failed.sum() if failed.any() else 1.0
        return self._compose(causes, lambda m: m._structure_for(table, design), labelled)

    def _structure_under(self, names: Iterable[str], design: Design, labelled: float) -> Structure:
        names = [*names, *(self.fixed or ())]

        def alone(model: Core) -> Structure:
            return model._structure_under(names, design, 1.0)

        own = alone(next(iter(self._models().values()))).space.declared
        # The cause is the last label in a name such as coef[stress][surge].
        causes = labels_in(
            re.sub(r"^(coef|acceleration)\[.*?\](?=\[)", r"\1", n) for n in names if n not in own
        )
        if not causes and not isinstance(self.family, Mapping):
            raise DataError(
                argument("truth") + " names no cause. Name them as in scale[surge] and scale[wear]."
            )
        return self._compose(causes, alone, labelled)

    def _structure_beside(self, source: Structure, design: Design) -> Structure:
        if not source.causes:
            raise ValueError(
                "A CompetingRisksModel needs each failure's cause, and the model that draws the "
                "samples has none. Give a truth that describes the causes."
            )
        structure = self._compose(
            source.causes, lambda m: m._structure_under((), design, 1.0), source.labelled
        )
        for cause in source.causes:
            structure.group_index(cause)
        return structure

    def _structure_with(self, groups: Sequence[Hashable]) -> Structure:
        return self._compose(groups, lambda model: model._structure_with(()), 1.0)

    def _compose(
        self, causes: Sequence[Hashable], alone: Callable[[Core], Structure], labelled: float
    ) -> CompetingRisks:
        models = self._models()
        if isinstance(self.family, Mapping):
            # The command line spells every label as text, so the data's own spelling is kept.
            found = {str(cause): cause for cause in causes}
            models = {found.get(str(name), name): model for name, model in models.items()}
            causes = sorted_groups(pd.DataFrame({"group": pd.Series(list(models), dtype=object)}))

        # A column whose coefficient is held for every cause may be constant.
        held = self.fixed if isinstance(self.fixed, Mapping) else {}
        known = {k: x for k, x in held.items() if re.fullmatch(r"coef(\[[^\]]*\])?", str(k))}

        def build(cause: Hashable, fixed: Mapping[str, float]) -> Structure:
            model = copy.copy(models.get(cause, models.get(None)))
            assert model is not None
            model.fixed = {**(model.fixed or {}), **known, **fixed}
            return alone(model)

        return CompetingRisks(causes, build, self.shared, self.fixed, float(labelled))

    def _facts(self) -> dict[str, str]:
        fitted = self._state()
        structure, sample = fitted.structure, fitted.likelihood.sample
        assert isinstance(structure, CompetingRisks)
        labels = [*map(str, structure.causes), "unknown"]
        counts = zip(labels, (terms.n_failures[0] for terms in sample.terms), strict=False)
        shown = [f"{name} {n:.0f}" for name, n in counts if n or name != "unknown"]
        # The model of any one cause can say what the test was like.
        model, (part, own) = (
            copy.copy(next(iter(self._models().values()))),
            structure.each_alone(sample)[0],
        )
        model._fitted = replace(fitted, likelihood=Likelihood(part.structure, own))
        return {"Failures by cause": ", ".join(shown), **model._facts()}

    def _publish(self, fitted: Fitted, table: pd.DataFrame, scheme: Any) -> None:
        with np.errstate(all="ignore"):
            super()._publish(fitted, table, scheme)


_WITHOUT_CAUSES = {"time", "event", "count", "lower", "entry", "group"}


def _test_of(model: Core) -> str:
    settings = {k: x for k, x in model.get_params(deep=False).items() if k not in _OWN}
    return repr((type(model), settings))
