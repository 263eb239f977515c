"""When should units be withdrawn, and how much does a prior help? A small simulation study.

Run it with --full for 10,000 replicates on all cores, or with --latex for the tables of a paper.
"""

import argparse

from skcensor import LifetimeModel
from skcensor.bayes import GammaPrior, Linex
from skcensor.quantities import Quantile
from skcensor.schemes import AdaptiveProgressiveTypeII
from skcensor.study import monte_carlo

TRUTH = {"shape": 2.0, "scale": 1.0}
REMOVALS = {"early": "10, 0*19", "even": "0*5, 1*10, 0*5", "late": "0*19, 10"}
PRIOR = {"shape": GammaPrior.from_moments(mean=2.0, variance=0.25)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="10,000 replicates on all cores")
    parser.add_argument("--latex", action="store_true", help="print LaTeX tables")
    parser.add_argument("--memory", help="a directory from which an interrupted run resumes")
    options = parser.parse_args()

    study = monte_carlo(
        {
            "likelihood": LifetimeModel("loglogistic"),
            "with prior": LifetimeModel("loglogistic", prior=PRIOR, n_draws=2000),
        },
        TRUTH,
        {name: AdaptiveProgressiveTypeII(plan, threshold=1.0) for name, plan in REMOVALS.items()},
        quantities=["shape", Quantile(0.1)],
        intervals={"likelihood": ["wald", "conditional"], "with prior": "credible"},
        losses=["squared", Linex(2)],
        n_replicates=10_000 if options.full else 200,
        n_jobs=-1 if options.full else None,
        random_state=0,
        memory=options.memory,
    )
    print(study.to_latex(errors=True) if options.latex else study)


if __name__ == "__main__":
    main()
