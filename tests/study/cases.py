"""Settings that the tests of studies share."""

import pandas as pd

from skcensor import LifetimeModel
from skcensor._parallel import chunk_generator, draw_entropy
from skcensor._validation import check_generator
from skcensor.schemes import AdaptiveProgressiveTypeII, TypeII
from skcensor.study import monte_carlo
from skcensor.study._truth import at_truth

TRUTH = {"shape": 2.0, "scale": 1.0}
SCHEME = AdaptiveProgressiveTypeII("0*5, 2*5, 0*5", threshold=0.8)


def assert_identical(a, b):
    pd.testing.assert_frame_equal(a.estimates, b.estimates, check_exact=True)
    pd.testing.assert_frame_equal(a.intervals, b.intervals, check_exact=True)


def tables_of_study(model, truth, scheme, n_replicates, seed, **options):
    """Return the life tables that a study of one chunk sees."""
    structure, values, design = at_truth(model, truth, scheme, **options)
    rng = chunk_generator(draw_entropy(check_generator(seed)), 0, 0)
    sample = structure.simulate(values, design, n_replicates, rng)
    return [structure.table_of(sample, b) for b in range(n_replicates)]


def mixed_study(**options):
    """Run every kind of analysis, in several pieces."""
    models = {"mle": "loglogistic", "bayes": LifetimeModel(method="bayes", n_draws=10_000)}
    settings = {
        "intervals": {"mle": ["wald", "profile", "bootstrap-t"], "bayes": "credible"},
        "n_replicates": 30,
        "n_resamples": 50,
        "random_state": 1,
    }
    schemes = {"adaptive": SCHEME, "type II": TypeII(12, n_units=15)}
    return monte_carlo(models, TRUTH, schemes, **(settings | options))
