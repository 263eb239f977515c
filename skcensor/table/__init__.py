"""The life table: which units failed, which were withdrawn, and when."""

from skcensor.table._files import read_table
from skcensor.table._life_table import life_table, to_units
from skcensor.table._warranty import warranty_table
from skcensor.table._write import write_table

__all__ = ["life_table", "read_table", "to_units", "warranty_table", "write_table"]
