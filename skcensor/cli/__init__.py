"""The ``skcensor`` command."""

from skcensor.cli._main import main

__all__ = ["main"]
