"""The scale that three of the papers hold at 1, and the check that the data allow it."""

from collections.abc import Mapping

import numpy as np

from skcensor._validation import warn
from skcensor.estimators._core import Core
from skcensor.estimators._state import Fitted
from skcensor.exceptions import FitWarning
from skcensor.inference._internal import fit_batch, likelihood_ratio
from skcensor.likelihoods._internal import Structure

# So strict that a study of many tests with the right scale stays quiet.
_PLAINLY_REJECTED = 1e-3


class PublishedScale(Core):
    """Adds the `scale` argument to `fixed`. An entry in `fixed` itself comes first."""

    scale: float | None

    def _get_fixed(self) -> Mapping[str, float] | None:
        if self.scale is None or not isinstance(self.fixed, Mapping | None):
            return self.fixed
        return {"scale": self.scale, **(self.fixed or {})}

    def _review(self, fitted: Fitted) -> None:
        if self.scale is None or "scale" in (self.fixed or {}):
            return
        held = fitted.maximum or fit_batch(fitted.likelihood)
        names = set(fitted.structure.space.expand("scale")).difference(self.fixed or ())
        wider = Structure(fitted.structure.root.freeing(names))
        if not held.ok[0] or len(wider.space) == len(fitted.structure.space):
            return
        test = likelihood_ratio(held, wider)
        if test.pvalue < _PLAINLY_REJECTED:
            warn(
                f"The data reject a scale of {self.scale:g}: the log-likelihood is "
                f"{held.value[0]:.1f} with it and {held.value[0] + test.statistic / 2:.1f} without "
                f"(p = {np.maximum(test.pvalue, 1e-300):.1g}). Pass scale=None to estimate it.",
                FitWarning,
            )
