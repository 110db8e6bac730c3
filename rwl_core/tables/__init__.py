"""From a file, as people save them, to a table and an account of how it was read."""

from rwl_core.tables.files import TableFile, list_sheets, read_file, read_path, read_table
from rwl_core.tables.formats import EXTENSIONS
from rwl_core.tables.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS
from rwl_core.tables.options import ReadOptions

__all__ = [
    "EXTENSIONS",
    "MOST_CELLS",
    "MOST_COLUMNS",
    "MOST_ROWS",
    "ReadOptions",
    "TableFile",
    "list_sheets",
    "read_file",
    "read_path",
    "read_table",
]
