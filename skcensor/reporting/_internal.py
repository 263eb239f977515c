"""What other packages use from this one. Users must not rely on it."""

from skcensor.reporting._pictures import PLOTS, picture_of
from skcensor.reporting._report import Report, account_of, forecast_cells, usual_lives, write_report
