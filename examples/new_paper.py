"""A paper on a family that skcensor lacks: a study, a real data set, and all their tables."""

import argparse
from pathlib import Path

import numpy as np

from skcensor import LifetimeModel
from skcensor.bayes import GammaPrior, GeneralEntropy, Linex
from skcensor.datasets import load_carbon_fibers
from skcensor.families import Family
from skcensor.model_selection import compare
from skcensor.quantities import Survival
from skcensor.schemes import AdaptiveProgressiveTypeII as Adaptive
from skcensor.study import analyse, monte_carlo, optimal_removals


class PowerHalfLogistic(Family):
    """S(t) = 2 / (1 + exp(lam * t**beta))."""

    parameters = ("lam", "beta")

    def logpdf(self, t, lam, beta):
        x = lam * t**beta
        return np.log(2 * lam * beta) + (beta - 1) * np.log(t) - x - 2 * np.log1p(np.exp(-x))

    def logsf(self, t, lam, beta):
        x = lam * t**beta
        return -x - np.log1p(np.expm1(-x) / 2)

    # This is optional. It speeds up the simulation.
    def inverse_cumulative_hazard(self, hazard, lam, beta):
        return ((hazard + np.log1p(-np.expm1(-hazard))) / lam) ** (1 / beta)


FAMILY = PowerHalfLogistic()
TRUTHS = [{"lam": 0.5, "beta": 2}, {"lam": 1.5, "beta": 0.8}]
REMOVALS = ["10, 0*29", "0*10, 1*10, 0*10", "0*29, 10", "20, 0*39", "0*10, 1*20, 0*10", "0*39, 20"]
PRIOR = {"lam": GammaPrior(1, 1), "beta": GammaPrior(2, 1)}
LOSSES = {"SE": "squared", "LINEX": Linex(0.5), "GE": GeneralEntropy(1)}
INTERVALS = {"mle": ["wald", "wald-log"], "bayes": ["credible", "hpd"]}
LABELS = {"lam": r"$\lambda$", "beta": r"$\beta$", "mle": "MLE", "spacings": "MPS", "hpd": "HPD"}
LABELS |= {"bias-corrected": "BC", "wald": "Wald", "wald-log": "Log-Wald", "credible": "Credible"}
for short, loss in LOSSES.items():
    name = getattr(loss, "name", loss)
    LABELS |= {name: f"Bayes {short}", f"lindley {name}": f"Lindley {short}"}
    LABELS[f"tierney-kadane {name}"] = f"T--K {short}"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--full", action="store_true", help="2,000 replicates on all cores, not 4")
parser.add_argument("--output", type=Path, default="new_paper.tex", help="for pdflatex")
options = parser.parse_args()

models = {x: LifetimeModel(FAMILY, method=x) for x in ("mle", "spacings", "bias-corrected")}
for method in ("lindley", "tierney-kadane", "bayes"):
    models[method] = LifetimeModel(FAMILY, method=method, prior=PRIOR, n_draws=1000)
study = monte_carlo(
    models,
    TRUTHS,
    [Adaptive(removals, threshold=0.8) for removals in REMOVALS],
    losses=list(LOSSES.values()),
    intervals=INTERVALS,
    n_replicates=2000 if options.full else 4,
    keep_replicates=True,
    n_jobs=-1 if options.full else None,
    random_state=0,
)

# All estimators saw the same tests, so a paired difference is more precise than two MSEs.
betas = study.replicates.query("quantity == 'beta'")
errors = betas.pivot(
    index=["truth_name", "scheme", "replicate"], columns="estimator", values="error"
)
gain = (errors["mle"] ** 2 - errors["spacings"] ** 2).groupby("truth_name").agg(["mean", "sem"])
print("MSE of beta, maximum likelihood less spacings:", gain.round(4), sep="\n", end="\n\n")

# The breaking stresses of 100 carbon fibres: rival families, then each method under each scheme.
fibers = load_carbon_fibers().times
ranking = compare(
    {"Power half-logistic": FAMILY, "Weibull": "weibull", "Log-logistic": "loglogistic"},
    fibers,
    statistics=["ks", "ad"],
    n_resamples=2000 if options.full else 100,
    random_state=0,
)
for model in models.values():
    model.set_params(n_draws=20_000 if options.full else 2000)
real = analyse(
    models,
    fibers,
    [
        Adaptive(removals, threshold=2.5)
        for removals in ("40, 0*59", "0*10, 1*40, 0*10", "0*59, 40")
    ],
    quantities=["lam", "beta", Survival(2)],
    losses=list(LOSSES.values()),
    intervals=INTERVALS,
)

page = {"digits": 3, "width": 469}
style = {"layout": "journal", "labels": LABELS, **page}
data_style = style | {"labels": LABELS | {"survival(2)": "$S(2)$"}}
tables = [
    study.to_latex("estimates", columns=["bias", "rmse"], caption="The estimators", **style),
    study.to_latex("intervals", caption="The intervals", **style),
    ranking.to_latex(caption="Fits to the carbon fibres", **page),
    real.to_latex("estimates", caption="Estimates for the carbon fibres", **data_style),
    real.to_latex("intervals", caption="Intervals for the carbon fibres", **data_style),
]
options.output.write_text(
    "\\documentclass{article}\n\\usepackage[margin=1in]{geometry}\n"
    "\\usepackage{booktabs,longtable}\n\\begin{document}\n"
    + "\\clearpage\n".join(tables)
    + "\\end{document}\n"
)
print(f"The tables are in {options.output}.\n")

# The best next test of 12 fibres, stopped at 3.5 GPa or the sixth break, and what it would see.
model = models["bayes"].set_params(random_state=0).fit(fibers)
best = optimal_removals(FAMILY, model.params_, n_units=12, n_failures=6, stop_time=3.5)
print(best.scheme, model.predict_future(best.scheme).round(2), sep="\n")
