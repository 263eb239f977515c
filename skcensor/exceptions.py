"""The errors and warnings that skcensor raises."""

from skcensor._advice import Advice, advice_in, message_of

__all__ = [
    "DataError",
    "EstimationError",
    "FailedReplicatesWarning",
    "FitWarning",
    "PosteriorWarning",
    "SkcensorWarning",
]


class _Advising(Exception):
    @property
    def advice(self) -> list[Advice]:
        """The settings that the message recommends, as (keyword, value). ``...`` is any value."""
        return advice_in(message_of(self))


class DataError(_Advising, ValueError):
    """The input is not a valid record of a life test, or not a valid plan for one."""


class EstimationError(_Advising, ValueError):
    """The data are valid, but they do not determine an estimate."""


class SkcensorWarning(_Advising, UserWarning):
    """The base of every warning from skcensor."""


class FitWarning(SkcensorWarning):
    """A fit or an interval was computed, but there is a reason to doubt it."""


class FailedReplicatesWarning(SkcensorWarning):
    """Some simulated tests gave no estimate."""


class PosteriorWarning(SkcensorWarning):
    """A sampler mixed badly, or a posterior expectation is ruled by its tail."""
