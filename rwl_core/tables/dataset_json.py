"""CDISC Dataset-JSON: versions 1.0 and 1.1, as one object or with a line for each row."""

from typing import Any

import msgspec

from rwl_core.errors import InputError
from rwl_core.tables import limits
from rwl_core.tables.completeness import incomplete


def load(text: str) -> dict[str, Any]:
    """Return the data set in the form that `readstat_child.load` gives."""
    # Each row and cell takes a bracket or a comma, so these bound the memory before any parsing.
    limits.check_shape(text.count("[") + text.count("{") - 2 * limits.MOST_COLUMNS, 1)
    limits.check_cells(text.count(","))
    head, *rows = msgspec.json.Decoder().decode_lines(text)
    if older := head.get("clinicalData") or head.get("referenceData"):
        head, *others = older["itemGroupData"].values()
        if others:
            raise InputError("The file holds several data sets. Export only the trial's.")
    described, rows = head["items" if older else "columns"], head.get("itemData", rows)
    rows = head.get("rows", rows)
    if len(rows) < head.get("records", 0):
        raise incomplete(f"it holds {len(rows):,} of its {head['records']:,} rows")
    limits.check_shape(len(rows), len(described))
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(described):
            raise InputError(
                f"Row {number} does not have a value for each of the file's {len(described)} "
                "columns. Export the file again."
            )
    columns = []
    for about, values in zip(described, zip(*rows, strict=True), strict=bool(rows)):
        if about.get("dataType") == "decimal":  # which is written as text, with a point
            values = tuple(None if value in (None, "") else float(value) for value in values)
        column = {"name": about["name"], "title": about.get("label"), "values": values}
        # Version 1.0 keeps SAS's numbers for dates, and numbers the rows in a column of its own.
        if about["name"] != "ITEMGROUPDATASEQ":
            columns.append(column | {"format": about.get("displayFormat")})
    return {"shape": (len(rows), len(columns)), "columns": columns}
