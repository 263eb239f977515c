"""What other packages use from this one. Users must not rely on it."""

from skcensor.plotting._axes import require_matplotlib
