"""The life table: which units failed, which were withdrawn, and when."""

from skcensor.table._life_table import life_table, to_units

__all__ = ["life_table", "to_units"]
