"""A paper on a family that skcensor lacks: a simulation study, its tables, and one data set."""

import argparse
from pathlib import Path

import numpy as np

from skcensor import LifetimeModel
from skcensor.bayes import GammaPrior, GeneralEntropy, Linex
from skcensor.datasets import load_carbon_fibers_adaptive
from skcensor.families import Family
from skcensor.schemes import AdaptiveProgressiveTypeII as Adaptive
from skcensor.study import monte_carlo


class Kumaraswamy(Family):
    parameters = ("a", "b")
    support = (0, 1)

    def logpdf(self, t, a, b):
        return np.log(a * b) + (a - 1) * np.log(t) + (b - 1) * np.log(1 - np.exp(a * np.log(t)))

    def logsf(self, t, a, b):
        return b * np.log1p(-np.exp(a * np.log(t)))

    # The rest is optional. It speeds up the simulation and the fits.
    rough_start = False

    def start(self, center, spread):
        return [(1 / spread, np.log(0.5) / np.log1p(-np.exp(np.clip(center / spread, -20, -0.1))))]

    def inverse_cumulative_hazard(self, hazard, a, b):
        return (-np.expm1(-hazard / b)) ** (1 / a)


TRUTHS = [{"a": 2, "b": 3}, {"a": 0.8, "b": 1.5}]
REMOVALS = ["10, 0*29", "0*10, 1*10, 0*10", "0*29, 10", "20, 0*39", "0*10, 1*20, 0*10", "0*39, 20"]
PRIOR = {"a": GammaPrior(2, 1), "b": GammaPrior(2, 1)}
LOSSES = {"SE": "squared", "LINEX": Linex(0.5), "GE": GeneralEntropy(1)}
LABELS = {"a": "$a$", "b": "$b$", "mle": "MLE", "spacings": "MPS", "bias-corrected": "BC"}
for short, loss in LOSSES.items():
    name = getattr(loss, "name", loss)
    LABELS |= {name: f"Bayes {short}", f"lindley {name}": f"Lindley {short}"}
    LABELS[f"tierney-kadane {name}"] = f"T--K {short}"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--full", action="store_true", help="2,000 replicates on all cores, not 4")
parser.add_argument("--output", type=Path, default="new_paper.tex", help="for pdflatex")
options = parser.parse_args()

models = {x: LifetimeModel(Kumaraswamy(), method=x) for x in ("mle", "spacings", "bias-corrected")}
for method in ("lindley", "tierney-kadane", "bayes"):
    models[method] = LifetimeModel(Kumaraswamy(), method=method, prior=PRIOR, n_draws=1000)
study = monte_carlo(
    models,
    TRUTHS,
    [Adaptive(removals, threshold=0.4) for removals in REMOVALS],
    losses=list(LOSSES.values()),
    intervals={"mle": ["wald", "wald-log"], "bayes": ["credible", "hpd"]},
    n_replicates=2000 if options.full else 4,
    n_jobs=-1 if options.full else None,
    random_state=0,
)
style = {"layout": "journal", "labels": LABELS, "digits": 3, "width": 469}
options.output.write_text(
    "\\documentclass{article}\n\\usepackage[margin=1in]{geometry}\n"
    "\\usepackage{booktabs,longtable}\n\\begin{document}\n"
    + study.to_latex("estimates", caption="Bias and MSE of the estimators", **style)
    + study.to_latex("intervals", caption="Length and coverage of the intervals", **style)
    + "\\end{document}\n"
)
print(f"The tables are in {options.output}.\n")

# Carbon fibres, with the breaking stress as a share of 6 GPa.
times = load_carbon_fibers_adaptive(threshold=1.60).times / 6
scheme = Adaptive("30, 0*58, 10", threshold=1.60 / 6)
print(models["mle"].fit(times, scheme).summary(method="profile"), end="\n\n")
posterior = models["bayes"].set_params(n_draws=10_000, random_state=0).fit(times, scheme).posterior_
print(posterior.estimate(list(LOSSES.values())).round(4))
