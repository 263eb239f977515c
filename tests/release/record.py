"""The results of each case, and the script that wrote them to `e7b166c.json`.

The record stands for the release, so only the release may write it. To add a case, copy this folder
into a checkout of e7b166c, and there run ``python -m tests.release.record``.
"""

import json
import subprocess
import warnings
from pathlib import Path

import numpy as np
from sklearn.base import clone

import skcensor
from skcensor import CompetingRisksModel
from skcensor.exceptions import SkcensorWarning
from skcensor.quantities import Quantile
from skcensor.study import monte_carlo, simulate
from tests.release.cases import CASES

RELEASE = "e7b166c"
RECORD = Path(__file__).with_name(f"{RELEASE}.json")
TIMES = np.array([4.0, 6.5, 9.0])


def results_of(name, point=None):
    """Return a case's results by kind. `point` is where the record took its derivatives."""
    with warnings.catch_warnings():
        # Samples this small draw advice, which has tests of its own.
        warnings.simplefilter("ignore", SkcensorWarning)
        return dict(_results(name, point))


def _results(name, point):
    case = CASES[name]
    model = clone(case.model).fit(case.data(name), case.scheme)
    asked, truth = case.asked, model.params_.to_dict()
    yield "names", list(truth)
    yield "estimates", model.params_.tolist()
    yield "log-likelihood", model.log_likelihood_
    yield "covariance", model.covariance_.to_numpy().tolist()
    yield from _off_the_maximum(model, point)

    quantities = [model.params_.index[0], Quantile(0.1, **asked)]

    def limits(method, **options):
        found = model.conf_int(quantities, method=method, level=0.8, **options)
        return found[["lower", "upper"]].to_numpy().tolist()

    for method in ("wald", "wald-log", "profile"):
        yield method, limits(method)
    yield "survival", model.predict_survival(TIMES, **asked).tolist()
    yield "hazard", model.predict_hazard(TIMES, **asked).tolist()
    yield "quantiles", model.predict_quantile([0.1, 0.4], **asked).tolist()
    if "limited" not in name:
        yield "mean", float(model.predict_mean(**asked))
    if isinstance(model, CompetingRisksModel):
        yield "incidence", model.predict_incidence(TIMES, **{**asked, "cause": "wear"}).tolist()

    scheme = case.scheme_to_simulate()
    table = simulate(case.model, truth, scheme, labelled=case.known, random_state=1)
    yield "simulated times", table["time"].tolist()
    rest = table.drop(columns="time").astype(object)
    rows = rest.where(rest.notna(), "").to_numpy()
    yield "simulated rows", "; ".join(" ".join(map(str, row)) for row in [rest.columns, *rows])
    yield "bootstrap", limits("bootstrap-percentile", n_resamples=20, random_state=2)
    if "calibrated" in case.extras:
        yield "calibrated", limits("calibrated", n_resamples=99, random_state=3)
    if "posterior" in case.extras:
        posterior = model.sample_posterior(400, random_state=4)
        yield "posterior", posterior.estimate("absolute")["estimate"].tolist()
    if "study" in case.extras:
        study = monte_carlo(
            case.model, truth, scheme, intervals="wald-log", n_replicates=20, random_state=5
        )
        yield "study", [*study.estimates["mean"], *study.intervals["length"]]
        yield "study coverage", study.intervals["coverage"].round(6).tolist()


def _off_the_maximum(model, point):
    """Evaluate the likelihood in its working coordinates, which no public method does."""
    state = model._state()
    if point is None:
        u = state.estimate.u[0]
        # Always downward, so a threshold stays below the first failure and a fraction below 1.
        point = (u - np.resize([0.11, 0.05, 0.08], len(u))).round(4).tolist()
    u = np.array(point)
    value, gradient, hessian = state.likelihood.derivatives(u[None])
    yield "point", point
    yield "value", [float(state.likelihood.value(u[None, None])[0, 0]), float(value[0])]
    yield "gradient", gradient[0].tolist()
    yield "hessian", hessian[0].tolist()


def _rounded(result):
    if isinstance(result, list):
        return [_rounded(item) for item in result]
    return float(f"{result:.13g}") if isinstance(result, float) else result


def main():
    command = ["git", "diff", "--quiet", RELEASE, "--", "."]
    if subprocess.run(command, cwd=Path(skcensor.__file__).parent).returncode:
        raise SystemExit(f"This skcensor is not the release {RELEASE}, so it may not record.")
    blocks = []
    for name in CASES:
        results = results_of(name).items()
        lines = (f'  "{kind}": {json.dumps(_rounded(x), allow_nan=False)}' for kind, x in results)
        blocks.append(f' "{name}": {{\n' + ",\n".join(lines) + "\n }")
    RECORD.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    main()
