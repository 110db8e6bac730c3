"""How large a file and a table may be."""

from rwl_core.errors import InputError

MOST_BYTES = 200_000_000
MOST_ROWS = 1_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 50_000_000

# A workbook's sheets are read as a stream, but its other parts are held whole in memory.
MOST_UNPACKED_BYTES = 500_000_000
MOST_SHARED_TEXT_BYTES = 50_000_000
MOST_PART_BYTES = 10_000_000


def check_bytes(size: int, when: str = "") -> None:
    if size > MOST_BYTES:
        raise too_large(f"{MOST_BYTES / 1e6:,g} MB{when}")


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise too_large(f"{MOST_UNPACKED_BYTES / 1e6:,g} MB when unpacked")


def check_shape(rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise too_large(f"{MOST_ROWS:,} rows")
    if columns > MOST_COLUMNS:
        raise too_large(f"{MOST_COLUMNS:,} columns")
    check_cells(rows * columns)


def check_cells(cells: int) -> None:
    if cells > MOST_CELLS:
        raise too_large(f"{MOST_CELLS:,} cells")


def too_large(limit: str) -> InputError:
    return InputError(
        f"The file is over the limit of {limit}. Save only the rows and columns that the "
        "analysis needs, as CSV."
    )
