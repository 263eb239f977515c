"""The default (profile) intervals on the other four papers' designs, and their rivals."""

import warnings

import pandas as pd
from sklearn.base import clone

from benchmarks.coverage_common import LEVEL, error, paper, print_table, span
from skcensor.study import monte_carlo

PAPERS = {
    "length-biased": "pandey_2024",
    "joint": "hassan_2023",
    "mixture": "bhavsar_2022",
    "step-stress": "prakash_2021",
}
LOW = 0.93
N_RUNS = 4000
# A bootstrap costs hundreds of fits, so the designs of low coverage share these runs.
N_RIVAL_RUNS = 2400
RIVALS = ["auto", "wald-log", "bootstrap-t", "bootstrap-bca", "credible"]


def measure(name, **options):
    """Print the coverage, and that of the rivals wherever it is low. No level is promised."""
    designs = list(paper(PAPERS[name]).designs())
    cells = _cells(designs, 0, intervals=["wald", "auto"], n_replicates=N_RUNS, **options)
    default = cells[cells["method"] == "auto"]
    print_table(
        f"{default['scheme'].nunique()} designs, {N_RUNS:,} runs, ±{error(LEVEL, N_RUNS):.4f}.",
        [_summary(quantity, part) for quantity, part in cells.groupby("quantity", sort=False)],
    )
    low = default[default["coverage"] < LOW]
    if len(low):
        _compare_rivals(designs, low, **options)
    return []


def _compare_rivals(designs, low, **options):
    keys = list(dict.fromkeys(low["scheme"]))
    chosen = [
        (clone(model).set_params(n_draws=2000), truth, kept)
        for model, truth, schemes in designs
        if (kept := {key: schemes[key] for key in keys if key in schemes})
    ]
    n_runs = N_RIVAL_RUNS // len(keys)
    # Fresh seeds, since these designs were picked for low figures on the first ones.
    cells = _cells(
        chosen, len(designs), intervals=RIVALS, n_replicates=n_runs, n_resamples=399, **options
    )
    cells["answered"] = n_runs - cells["n_failed"]
    cells["covered"] = cells["answered"] * cells["coverage"]
    totals = cells.groupby(["quantity", "method"], sort=False)[["covered", "answered"]].sum()
    pooled = (totals["covered"] / totals["answered"]).unstack()[RIVALS]
    print_table(
        f"Below {LOW}: {', '.join(dict.fromkeys(low['quantity']))}, in the designs "
        f"{', '.join(map(str, keys))}. Pooled over at least {totals['answered'].min():,} runs of "
        f"these, ±{error(LEVEL, totals['answered'].min()):.4f}.",
        [{"Parameter": quantity, **row} for quantity, row in pooled.iterrows()],
    )


def _cells(designs, first_seed, **options):
    """Return the interval figures of all the designs, each study on a seed of its own."""
    with warnings.catch_warnings():
        # An unbounded interval counts in the coverage, and means are not reported here.
        warnings.filterwarnings("ignore", "Some estimates or interval lengths were infinite")
        warnings.filterwarnings("ignore", "One replicate makes nearly all")
        return pd.concat(
            monte_carlo(*design, random_state=seed, **options).intervals
            for seed, design in enumerate(designs, first_seed)
        )


def _summary(quantity, cells):
    wald, default = (cells[cells["method"] == method] for method in ("wald", "auto"))
    return {
        "Parameter": quantity,
        "wald": span(wald["coverage"]),
        "auto": span(default["coverage"]),
        "auto, mean": default["coverage"].mean(),
        f"Designs below {LOW}": (default["coverage"] < LOW).sum(),
        "No estimate, at most": f"{default['n_failed'].max() / N_RUNS:.1%}",
    }
