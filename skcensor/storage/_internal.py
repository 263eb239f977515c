"""What other packages use from this one. Users must not rely on it."""

from skcensor.storage._models import load, save
