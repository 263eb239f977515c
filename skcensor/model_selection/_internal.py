"""What other packages use from this one. Users must not rely on it."""

from skcensor.model_selection._compare import life_table_for
