"""What other packages use from this one. Users must not rely on it."""

from skcensor.plotting._axes import require_matplotlib
from skcensor.plotting._costs import draw_costs
from skcensor.plotting._curves import fitted_model
from skcensor.plotting._empirical import has_steps
from skcensor.plotting._life_stress import has_residuals, has_stress, stresses_of
from skcensor.plotting._style import OWN_FIGURE, family_name
