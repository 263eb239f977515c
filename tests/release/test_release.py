"""Every result of the release e7b166c stands, the seeded ones included."""

import json

import numpy as np
import pytest

from tests.release.cases import CASES
from tests.release.record import RECORD, results_of

RECORDED = json.loads(RECORD.read_text())
EXACT = ("names", "point", "simulated rows", "study coverage")

# Each tolerance is relative, and allows for what a sound rewrite may change.
TOLERANCES = {
    # Rounding, in sums of a few hundred terms. The maximum is flat, so its place hardly matters.
    "log-likelihood": 1e-10,
    "value": 1e-10,
    # The release takes some derivatives by differences, with steps of 2e-4. Making them 3e-4 moves
    # these by up to 8e-7, and exact derivatives may move them by as much.
    "gradient": 5e-6,
    "hessian": 5e-6,
    # A fit stops within 1e-6 standard errors of the maximum, and those are under half the value.
    "estimates": 2e-6,
    # These follow from the estimates, and magnify their errors a few times.
    **dict.fromkeys(["survival", "hazard", "quantiles", "mean", "incidence"], 1e-5),
    **dict.fromkeys(["simulated times", "covariance", "wald", "wald-log"], 1e-5),
    # The search ends on a step under 2e-3 standard errors, which leaves about its square.
    "profile": 2e-5,
    # A replicate's last step is under 1e-3 standard errors, and a sampler's proposal stands on such
    # a fit. Other random numbers would move each of these by about 1e-2.
    **dict.fromkeys(["bootstrap", "study", "posterior"], 1e-4),
    # Its reruns stop within 1e-3 of the log-likelihood's maximum, or 1e-3 of a signed root near 1.
    "calibrated": 1e-3,
}
# Causes that fail in intervals are integrated until the result settles to 2e-7.
QUADRATURE = 2e-7
# For a threshold under a stress, the release's differences are rougher: a change of 1e-14 in the
# times moves its covariance by 4e-4, and the longer step moves its derivatives by 3e-5.
ROUGH = ("regression, shifted", "steps with stresses, shifted")
ROUGH_TOLERANCES = {"gradient": 1e-4, "hessian": 1e-4, "covariance": 2e-3}
ROUGH_TOLERANCES |= {"wald": 3e-4, "wald-log": 3e-4, "estimates": 5e-6}


def tolerance(name, kind):
    if name in ROUGH and kind in ROUGH_TOLERANCES:
        return ROUGH_TOLERANCES[kind]
    is_integrated = name.startswith("causes") and CASES[name].rows
    return max(TOLERANCES[kind], QUADRATURE if is_integrated else 0)


def size_of(kind, record):
    """Return what an error is measured against, which must not be an entry that is near 0."""
    if kind in ("covariance", "hessian"):
        root = np.sqrt(np.abs(np.diagonal(record[kind])))
        return np.outer(root, root)
    if kind == "gradient":
        return np.maximum(np.abs(record[kind]), np.sqrt(np.abs(np.diagonal(record["hessian"]))))
    if kind == "estimates":
        return np.maximum(np.abs(record[kind]), np.sqrt(np.diagonal(record["covariance"])))
    return np.abs(record[kind])


def test_every_case_has_a_record():
    assert list(RECORDED) == list(CASES)


@pytest.mark.parametrize("name", CASES)
def test_the_results_stand(name):
    record = RECORDED[name]
    results = results_of(name, record["point"])
    assert list(results) == list(record)
    changed = []
    for kind, before in record.items():
        now = results[kind]
        if kind in EXACT or np.shape(now) != np.shape(before):
            if now != before:
                changed.append(f"{kind}: {now}, and was {before}")
            continue
        error = np.max(np.abs(np.subtract(now, before)) / size_of(kind, record))
        if not error <= tolerance(name, kind):
            changed.append(f"{kind}: off by {error:.1e}; {now}, and was {before}")
    assert not changed, "\n".join(changed)
