"""Short ways to build the models that the estimators stand for."""

import numpy as np

from skcensor.likelihoods._internal import Groups, Leaf, Mixture, Regression, Steps, Structure


def populations(family, groups=(), shared=(), fixed=None):
    leaf = Leaf.of(family)
    root = Groups.of(dict.fromkeys(groups, leaf), shared) if groups else leaf
    return Structure(root.holding(fixed))


def mixture(family, labels, fixed=None):
    return Structure(Mixture.of(dict.fromkeys(labels, Leaf.of(family))).holding(fixed))


def regression(family, covariates, fixed=None):
    return Structure(Regression.of(Leaf.of(family), covariates).holding(fixed))


def steps(family, change_times, fixed=None, stresses=None):
    times = np.ravel(change_times).tolist()
    return Structure(Steps.of(Leaf.of(family), times, stresses).holding(fixed))
