"""The models of the five source papers. Each accepts any scheme."""

from collections.abc import Iterable, Mapping
from typing import Any

from skcensor._typing import Seed
from skcensor.estimators._joint import JointModel
from skcensor.estimators._mixture import MixtureModel
from skcensor.estimators._published_scale import PublishedScale
from skcensor.estimators._single import LifetimeModel
from skcensor.estimators._step_stress import StepStressModel
from skcensor.families import Family, LogLogistic


class LogLogisticAPT2(LifetimeModel):
    """The log-logistic, as fitted to adaptive progressive Type-II tests by Sewailem (2019).

    Parameters
    ----------
    parameterization : {"shape-scale", "mu-sigma"}, default "shape-scale"
        The thesis uses the mean `mu` and the standard deviation `sigma` of log time.
    fixed, method, prior, loss, criterion, sampler, n_draws, random_state
        As for `LifetimeModel`.

    See Also
    --------
    LifetimeModel : The same for any family.

    References
    ----------
    Sewailem, M. F. (2019). Inference in the log-logistic distribution based on an adaptive
    progressive Type-II censoring scheme. Master's thesis, Qatar University.

    Examples
    --------
    >>> from skcensor import LogLogisticAPT2
    >>> from skcensor.datasets import load_carbon_fibers_adaptive
    >>> data = load_carbon_fibers_adaptive(threshold=1.60)
    >>> LogLogisticAPT2().fit(data.times, data.scheme).params_.round(4).to_dict()
    {'shape': 3.7403, 'scale': 2.4144}
    """

    def __init__(
        self,
        *,
        parameterization: str = "shape-scale",
        fixed: Mapping[str, float] | None = None,
        method: str = "auto",
        prior: Any = None,
        loss: Any = "squared",
        criterion: str = "likelihood",
        sampler: Any = "auto",
        n_draws: int = 10_000,
        random_state: Seed = None,
    ) -> None:
        self.parameterization = parameterization
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)

    def _get_family(self) -> Family:
        return LogLogistic(parameterization=self.parameterization)


class LengthBiasedLogLogisticAPT2(LifetimeModel):
    """The length-biased log-logistic of Pandey, Srivastava and Shukla (2024).

    Parameters
    ----------
    fixed, method, prior, loss, criterion, sampler, n_draws, random_state
        As for `LifetimeModel`.

    See Also
    --------
    LifetimeModel : The same for any family.

    References
    ----------
    Pandey, R., Srivastava, P. and Shukla, S. (2024). Estimation for the length biased log-logistic
    model under adaptive progressive Type II censoring.

    Examples
    --------
    >>> from skcensor import LengthBiasedLogLogisticAPT2
    >>> from skcensor.datasets import load_fly_ash_bricks
    >>> LengthBiasedLogLogisticAPT2().fit(load_fly_ash_bricks().times).params_.round(3).to_dict()
    {'shape': 6.445, 'scale': 4.85}
    """

    family = "length-biased-loglogistic"

    def __init__(
        self,
        *,
        fixed: Mapping[str, float] | None = None,
        method: str = "auto",
        prior: Any = None,
        loss: Any = "squared",
        criterion: str = "likelihood",
        sampler: Any = "auto",
        n_draws: int = 10_000,
        random_state: Seed = None,
    ) -> None:
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)


class LogLogisticMixture(PublishedScale, MixtureModel):
    """The mixture of log-logistics of Bhavsar and Patel (2022).

    Parameters
    ----------
    scale : float or None, default 1.0
        Held at 1, as published, with a warning if the data reject it. None estimates it.
    n_components, shared
        As for `MixtureModel`.
    fixed, method, prior, loss, criterion, sampler, n_draws, random_state
        As for `LifetimeModel`.

    See Also
    --------
    MixtureModel : The same for any family.

    References
    ----------
    Bhavsar, S. S. and Patel, M. N. (2022). Bayesian inference of progressive Type-II censored data
    using mixture of log logistic distributions. Statistics and Applications 20(1), 229-246.

    Examples
    --------
    >>> from skcensor import LogLogisticMixture
    >>> from skcensor.datasets import load_cable_insulation
    >>> data = load_cable_insulation()
    >>> round(LogLogisticMixture(scale=None).fit(data.times, data.scheme).log_likelihood_, 4)
    -125.6629
    """

    family = "loglogistic"

    def __init__(
        self,
        *,
        scale: float | None = 1.0,
        n_components: int | None = None,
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
        self.scale = scale
        self.n_components = n_components
        self.shared = shared
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)


class BurrXIIStepStress(PublishedScale, StepStressModel):
    """The Burr XII step-stress model of Prakash (2021).

    Parameters
    ----------
    change_time : float
    scale : float or None, default 1.0
        Held at 1, as published, with a warning if the data reject it. None estimates it.
    fixed, method, prior, loss, criterion, sampler, n_draws, random_state
        As for `LifetimeModel`.

    See Also
    --------
    StepStressModel : The same for any family, and for several steps.

    References
    ----------
    Prakash, G. (2021). Bound lengths for Type-I progressive hybrid Burr Type-XII censored data
    under SS-PALT.

    Examples
    --------
    >>> from skcensor import BurrXIIStepStress
    >>> from skcensor.datasets import load_solar_lighting
    >>> data = load_solar_lighting()
    >>> BurrXIIStepStress(5).fit(data.times, data.scheme).params_.round(2).to_dict()
    {'shape': 2.17, 'power': 0.2, 'acceleration': 48.02}
    """

    family = "burr12"

    def __init__(
        self,
        change_time: float,
        *,
        scale: float | None = 1.0,
        fixed: Mapping[str, float] | None = None,
        method: str = "auto",
        prior: Any = None,
        loss: Any = "squared",
        criterion: str = "likelihood",
        sampler: Any = "auto",
        n_draws: int = 10_000,
        random_state: Seed = None,
    ) -> None:
        self.change_time = change_time
        self.scale = scale
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)


class BurrIIIJoint(PublishedScale, JointModel):
    """The Burr III groups of Hassan, Elsherpieny and Aghel (2023), with one shape.

    Parameters
    ----------
    scale : float or None, default 1.0
        Held at 1, as published, with a warning if the data reject it. None estimates it.
    shared : str or sequence of str, default ("shape",)
    fixed, method, prior, loss, criterion, sampler, n_draws, random_state
        As for `LifetimeModel`.

    See Also
    --------
    JointModel : The same for any family.

    References
    ----------
    Hassan, A. S., Elsherpieny, E. A. and Aghel, W. E. (2023). Statistical inference of the Burr
    Type III distribution under joint progressively Type-II censoring.

    Examples
    --------
    >>> from skcensor import BurrIIIJoint
    >>> from skcensor.datasets import load_fiber_strength
    >>> data = load_fiber_strength(n_failures=20)
    >>> BurrIIIJoint().fit(data.times, data.scheme).params_.round(2).to_dict()
    {'shape': 2.99, 'power[10mm]': 35.72, 'power[20mm]': 13.74}
    """

    family = "burr3"

    def __init__(
        self,
        *,
        scale: float | None = 1.0,
        shared: Iterable[str] | str = ("shape",),
        fixed: Mapping[str, float] | None = None,
        method: str = "auto",
        prior: Any = None,
        loss: Any = "squared",
        criterion: str = "likelihood",
        sampler: Any = "auto",
        n_draws: int = 10_000,
        random_state: Seed = None,
    ) -> None:
        self.scale = scale
        self.shared = shared
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)
