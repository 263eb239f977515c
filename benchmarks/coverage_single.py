"""The conditional interval of one log-logistic population, which promises 0.95 within 0.01."""

import math

import pandas as pd

from benchmarks.coverage_common import LEVEL, error, paper, print_table, span
from skcensor import LogLogisticAPT2
from skcensor.quantities import Quantile, Survival
from skcensor.schemes import AdaptiveProgressiveTypeII, TypeII
from skcensor.study import monte_carlo

TOLERANCE = 0.01
QUANTILE_27 = (0.27 / 0.73) ** (math.sqrt(3) / math.pi)
SCHEMES = {
    "30 of 50": AdaptiveProgressiveTypeII("0*10, 2*10, 0*10", threshold=1.0),
    "8 of 20": AdaptiveProgressiveTypeII("0, 0, 3, 0, 3, 0, 0, 6", threshold=QUANTILE_27),
    "5 of 30": TypeII(5, n_units=30),
}


def small_tests(**options):
    n_runs, n_bootstraps = 20_000, 2000
    study = (LogLogisticAPT2(parameterization="mu-sigma"), {"mu": 0, "sigma": 1}, SCHEMES)
    options |= {"quantities": ["mu", "sigma", Survival(1), Quantile(0.1)], "random_state": 0}
    cells = pd.concat(
        monte_carlo(*study, intervals=names, n_replicates=n, n_resamples=399, **options).intervals
        for names, n in [
            (["wald", "profile", "conditional"], n_runs),
            (["bootstrap-t"], n_bootstraps),
        ]
    )
    print_table(
        f"{n_runs:,} runs, ±{error(LEVEL, n_runs):.4f}; bootstrap-t {n_bootstraps:,} runs, "
        f"±{error(LEVEL, n_bootstraps):.3f}. {cells['n_failed'].max()} runs gave no interval.",
        [
            {"Failures": scheme, "Quantity": quantity, **part.set_index("method")["coverage"]}
            for (scheme, quantity), part in cells.groupby(["scheme", "quantity"], sort=False)
        ],
    )
    return _misses(cells, "conditional")


def thesis(**options):
    # The tolerance is 4.6 standard errors, so 180 exact cells all pass 999 times in 1,000.
    n_runs, source = 10_000, paper("sewailem_2019")
    cells = monte_carlo(
        source.MODEL,
        source.TRUTH,
        source.SCHEMES,
        quantities=source.QUANTITIES,
        intervals=["wald", "auto"],
        n_replicates=n_runs,
        random_state=0,
        **options,
    ).intervals

    def row(label, part):
        wald, auto = (part[part["method"] == method] for method in ("wald", "auto"))
        longer = auto["length"].to_numpy() / wald["length"].to_numpy() - 1
        spans = {"wald": span(wald["coverage"]), "auto": span(auto["coverage"])}
        return {**label, **spans, "auto, mean": auto["coverage"].mean(), "Length": longer.mean()}

    caption = f"{n_runs:,} runs, ±{error(LEVEL, n_runs):.4f}. Length is auto's excess over wald's."
    by_scheme, by_quantity = (cells.groupby(key, sort=False) for key in ("scheme", "quantity"))
    print_table(caption, [row({"Threshold, scheme": key}, part) for key, part in by_scheme])
    print_table("Over the 36 designs.", [row({"Quantity": key}, part) for key, part in by_quantity])
    return _misses(cells, "auto")


def _misses(cells, method):
    default = cells[cells["method"] == method]
    kept = ((default["coverage"] - LEVEL).abs() <= TOLERANCE) & (default["n_failed"] == 0)
    return [
        f"the {method} interval of {cell.quantity} under {cell.scheme} covers {cell.coverage:.4f}, "
        f"and {cell.n_failed} runs gave none"
        for cell in default[~kept].itertuples()
    ]
