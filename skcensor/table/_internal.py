"""What other packages use from this one. Users must not rely on it."""

from skcensor.table._account import Note
from skcensor.table._columns import read_data
from skcensor.table._convert import (
    build_table,
    covariates_of,
    frame_of,
    has_ages,
    has_cutoff,
    label_array,
    rows_of,
    sorted_groups,
    table_of,
    with_notes,
    with_unit,
)
from skcensor.table._decode import is_workbook, read_content
from skcensor.table._escape import read_label
from skcensor.table._files import read_frame
from skcensor.table._headings import names_stress, temperature_scale
from skcensor.table._inputs import Record, read_record
from skcensor.table._review import doubt_last_ties
from skcensor.table._rounding import Rounding
from skcensor.table._rows import Rows, join_rows, merge_rows, select_rows
from skcensor.table._write import check_writable, table_to_csv, write_atomically
