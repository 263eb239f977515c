"""Fitted models as JSON files. Users reach `save` and `load` from the top of the package."""
