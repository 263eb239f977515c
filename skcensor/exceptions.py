"""The errors and warnings that skcensor raises."""

__all__ = [
    "DataError",
    "EstimationError",
    "FailedReplicatesWarning",
    "FitWarning",
    "PosteriorWarning",
    "SkcensorWarning",
]


class DataError(ValueError):
    """The input is not a valid record of a life test, or not a valid plan for one."""


class EstimationError(ValueError):
    """The data are valid, but they do not determine an estimate."""


class SkcensorWarning(UserWarning):
    """The base of every warning from skcensor."""


class FitWarning(SkcensorWarning):
    """A fit or an interval was computed, but there is a reason to doubt it."""


class FailedReplicatesWarning(SkcensorWarning):
    """Some simulated tests gave no estimate."""


class PosteriorWarning(SkcensorWarning):
    """A sampler mixed badly, or a posterior expectation is ruled by its tail."""
