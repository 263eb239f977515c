"""What other packages use from this one. Users must not rely on it."""

from skcensor.reporting._checks import check_of_fit
from skcensor.reporting._pictures import PLOTS, picture, picture_of
from skcensor.reporting._report import (
    Report,
    account_of,
    usual_lives,
    warn_of_rejections,
    write_report,
)
from skcensor.reporting._results import rows_of
from skcensor.reporting._sections import Section, comparison_of, forecast_section, sections_of
