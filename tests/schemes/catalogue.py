"""One example of every scheme for one population, for tests that run over all of them."""

from skcensor import schemes as s


def example_schemes(n_units, quantile):
    """Return schemes by name, for `n_units` (even, and at least 12) lifetimes with this quantile.

    Times are placed so that every branch of a hybrid scheme is likely.
    """
    assert n_units >= 12 and n_units % 2 == 0
    early, middle, late = (float(quantile(p)) for p in (0.25, 0.55, 0.8))
    m = n_units // 2
    removals = _spread(n_units, m)
    progressive = s.ProgressiveTypeII(removals)
    adaptive = s.AdaptiveProgressiveTypeII(removals, threshold=early)
    fixed = ([early, middle, late], [n_units // 6, n_units // 12, 0], n_units)
    return {
        "complete": s.Complete(n_units),
        "type-1": s.TypeI(middle, n_units),
        "type-2": s.TypeII(m, n_units),
        "progressive": progressive,
        "adaptive": adaptive,
        "progressive-hybrid": s.ProgressiveHybrid(removals, middle),
        "progressive-type-1": s.ProgressiveTypeI(*fixed),
        "interval": s.ProgressiveInterval(*fixed),
        "binomial": s.BinomialRemovals(m, 2 / m, n_units),
        "first-failure": s.FirstFailure(s.ProgressiveTypeII(_spread(m, 2 * m // 3)), 2),
        "type-1-hybrid": s.TypeII(m, n_units) | s.TypeI(float(quantile(0.5))),
        "type-2-hybrid": s.TypeII(m, n_units) & s.TypeI(float(quantile(0.5))),
        "type-1-progressive-hybrid": progressive | s.TypeI(middle),
        "type-2-progressive-hybrid": progressive & s.TypeI(float(quantile(0.7))),
        "generalised-progressive-hybrid": (progressive | s.TypeI(middle)) & s.TypeII(5 * m // 6),
        "improved-adaptive": adaptive | s.TypeI(middle),
    }


def _spread(n_units, n_failures):
    """Return removals of one unit at every other failure, and of the rest at the last."""
    spare = n_units - n_failures
    removals = [int(i % 2 == 0 and i < spare) for i in range(n_failures - 1)]
    return [*removals, spare - sum(removals)]
