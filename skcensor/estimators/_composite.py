"""What the models share that hold a life for each group, component or cause."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from sklearn.utils.metaestimators import available_if

from skcensor._validation import warn
from skcensor.estimators._base import LifeTestModel
from skcensor.estimators._core import Core
from skcensor.estimators._layout import Layout, in_order
from skcensor.estimators._single import LifetimeModel
from skcensor.exceptions import FitWarning
from skcensor.families import Family
from skcensor.likelihoods._internal import Condition, Labelled

# The arguments of an inner model that belong to the fit, and those that may differ among them.
_OF_THE_FIT = ("loss", "sampler", "n_draws", "random_state")
_OWN = ("family", "fixed", "shared", *_OF_THE_FIT)


class Composite(LifeTestModel):
    """`family` is a family, a model, or a dict that gives each label one of those."""

    _kind: ClassVar[type[Labelled]]
    shared: Iterable[str] | str

    def _has_causes(self) -> bool:
        inner = self.family.values() if isinstance(self.family, Mapping) else [self.family]
        return self._kind.kind == "cause" or any(isinstance(x, Composite) for x in inner)

    @available_if(_has_causes)
    def predict_incidence(
        self,
        t: Any,
        *,
        cause: Any = None,
        group: Hashable | None = None,
        under: str = "use",
        at: Any = None,
        given: Any = None,
    ) -> Any:
        """Return the chance of failing from a cause by `t`, while all the causes act.

        Parameters
        ----------
        t : float or array-like
            Infinity gives the share of units that the cause takes in the end.
        cause : label or list of labels, optional
            A list gives their sum. By default there is a column for each cause.
        group, under, at, given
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
        return self._predict("incidence", t, Condition(group, under, at, cause), given)

    def _labelled(
        self, labels: Sequence[Hashable], layout: Layout, recorded: tuple[float, float] = (1, 0)
    ) -> Labelled:
        """Return the node with a child for each label. A dict of families has its own labels."""
        models = self._models()
        if isinstance(self.family, Mapping):
            # The command line spells every label as text, so the data's own spelling is kept.
            found = {str(label): label for label in labels}
            models = {found.get(str(name), name): model for name, model in models.items()}
            labels = in_order(models)
        inner = self._with_fixed(layout).within(labels)
        nodes = {key: model._tree(inner) for key, model in models.items()}
        children = {label: nodes.get(label) or nodes[None] for label in labels}
        return self._kind.of(children, self.shared, recorded)

    def _labels_in_names(self, layout: Layout) -> list[Hashable]:
        """Return the labels that a truth, or `fixed`, names."""
        model: Core = self
        depth = 0
        while isinstance(model, Composite):
            model, depth = next(iter(model._models().values())), depth + 1
        stems = [keyed.name for keyed in model._node(layout).parameters]
        return self._with_fixed(layout).labels_in_names(stems, depth)

    def _with_fixed(self, layout: Layout) -> Layout:
        held = self._get_fixed() if layout.table is None else None
        return (
            replace(layout, names=(*layout.names, *held)) if isinstance(held, Mapping) else layout
        )

    def _models(self) -> dict[Hashable, Core]:
        """Return each named label's model. With no dict, that of every label is under None."""
        word, outer = self._kind.kind, type(self).__name__
        if not isinstance(self.family, Mapping | Core):
            return {None: LifetimeModel(self.family)}
        named = dict(self.family) if isinstance(self.family, Mapping) else {None: self.family}
        if not named:
            raise ValueError(f"The dict of {word}s is empty. Give one such as {{'A': 'weibull'}}.")
        models = {k: x if isinstance(x, Core) else LifetimeModel(x) for k, x in named.items()}
        for model in models.values():
            # Users name groups and components alike, so a model has only one of the two.
            if isinstance(model, Composite) and (word == "cause" or model._kind.kind != "cause"):
                raise ValueError(
                    f"A {word} takes a family, {'a CompetingRisksModel, ' * (word != 'cause')}a "
                    f"StepStressModel or a RegressionModel; got a {type(model).__name__}."
                )
            for name in _OF_THE_FIT:
                if getattr(model, name) != getattr(_UNSET, name):
                    warn(
                        f"The {name} of a {word}'s model is not used, since the {word}s are fitted "
                        f"together. Give it to the {outer}.",
                        FitWarning,
                    )
            if model.prior is not None or (model.method, model.criterion) != ("auto", "likelihood"):
                raise ValueError(
                    f"Give prior and method to the {outer}, and not to the {type(model).__name__} "
                    f"in it, since the {word}s are fitted together."
                )
        if len({_test_of(model) for model in models.values()}) > 1:
            raise ValueError(
                f"The {word}s were on one test, so their models may differ only in family "
                "and fixed."
            )
        return models

    def _get_family(self) -> Family:
        families = [model._get_family() for model in self._models().values()]
        return max(families, key=lambda family: family.positive)

    def _columns_in(self, times: Any, is_fitted: bool) -> dict[str, Any]:
        return next(iter(self._models().values()))._columns_in(times, is_fitted)


_UNSET = LifetimeModel()


def _test_of(model: Core) -> str:
    """Return what a model says of the test: its kind and its stresses, and those of any within."""
    settings = {k: x for k, x in model.get_params(deep=False).items() if k not in _OWN}
    inner = (
        [_test_of(x) for x in model._models().values()][:1] if isinstance(model, Composite) else []
    )
    return repr((type(model), settings, inner))
