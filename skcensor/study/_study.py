"""The result of a simulation study."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from skcensor.study._tables import Tables

_MAIN_COLUMNS = {"estimates": ("truth", "mean", "bias", "mse"), "intervals": ("length", "coverage")}


@dataclass(frozen=True, eq=False, repr=False)
class Study(Tables):
    """What `monte_carlo` returns. A column ending in `_se` is a Monte Carlo standard error.

    Attributes
    ----------
    estimates : DataFrame
        A row per `scheme`, `model`, `estimator` and `quantity`, with `truth`, `mean`, `bias`,
        `mse`, `risk` (the mean loss against the truth) and `posterior_risk` (the mean of the loss
        that each posterior expects); then `rmse`, `relative_bias`, `mae` and, if replicates are
        kept, `median`. The `n_failed` replicates with no estimate, and the `n_infinite` with an
        infinite one, are left out of those figures.
    intervals : DataFrame
        A row per `scheme`, `model`, `method` and `quantity`, with the mean `length`, `lower` and
        `upper`, the `coverage`, and the shares that lay wholly below the truth (`too_low`) and
        above it (`too_high`). The `n_failed` replicates with no interval are left out. The
        `n_infinite` unbounded intervals count in the coverage, but not in the length.
        `n_failed_resamples` counts the bootstrap's own failures, over all replicates.
    n_replicates : int
    level : float
    simulated_from : dict
        For each scheme, the name of the model that its samples came from. With several truths the
        keys are pairs of a truth's name and a scheme's.
    truths : dict
        The true parameters, by the name of the truth. If several were given, both frames begin
        with that name, as `truth_name`.
    designs : DataFrame
        A row per scheme, with its `n_units`, `n_failures`, `set_size`, `threshold`, `stop_time` and
        `removals`. `is_complete` says whether these describe it fully.

    Examples
    --------
    >>> from skcensor.schemes import TypeII
    >>> from skcensor.study import monte_carlo
    >>> study = monte_carlo("exponential", {"scale": 2}, TypeII(10, n_units=20), random_state=0)
    >>> study.estimates[["estimator", "quantity", "truth", "mean", "mse"]].round(1)
      estimator quantity  truth  mean  mse
    0       mle    scale    2.0   2.0  0.4
    """

    estimates: pd.DataFrame
    intervals: pd.DataFrame
    n_replicates: int
    level: float
    simulated_from: dict[Hashable, Hashable]
    truths: dict[Hashable, dict[str, float]] = field(default_factory=dict)
    designs: pd.DataFrame = field(default_factory=pd.DataFrame)
    _replicates: pd.DataFrame | None = None

    @property
    def replicates(self) -> pd.DataFrame:
        """Every estimate, if the study was run with ``keep_replicates=True``.

        Each row of `estimates` has one here for each `replicate`, with the `truth`, the `estimate`
        (NaN if there is none) and its `error`. Under one truth and scheme, a replicate's number
        stands for the same test in every model.
        """
        if self._replicates is None:
            raise AttributeError("This study kept no replicates. Run it with keep_replicates=True.")
        return self._replicates

    def _title(self) -> str:
        return f"Study of {self.n_replicates:,} replicates, with intervals of level {self.level:g}"

    def _note(self, kind: str) -> str:
        level = f"Intervals of level {self.level:g}, " * (kind == "intervals")
        return f"{level}{self.n_replicates:,} replicates."

    def _main(self, kind: str, is_journal: bool = False) -> list[str]:
        if is_journal:
            return list(_MAIN_COLUMNS[kind][-2:])
        frame = getattr(self, kind)
        is_bayes = kind == "estimates" and frame["posterior_risk"].notna().any()
        counts = [name for name in ("n_failed", "n_infinite") if frame[name].any()]
        return [*_MAIN_COLUMNS[kind], *(("risk", "posterior_risk") if is_bayes else ()), *counts]

    def _truths(self) -> Mapping[Hashable, Mapping[str, float]]:
        return self.truths
