"""Inference for life tests in which units are withdrawn before they fail."""

from skcensor._version import __version__

__all__ = ["__version__"]
