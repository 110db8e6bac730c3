"""Run pyreadstat on standard input, as a script, and write what it finds to standard output.

Its C library can crash on a damaged file. In a process of its own, that does not take the
dashboard, and every visitor's work, with it. This file imports nothing of the package's.
"""

import io
import pickle
import sys
from typing import Any


def load(
    content: bytes, reader: str, encoding: str | None, limits: tuple[int, int, int]
) -> dict[str, Any]:
    """Return the file's shape and, if that is within the limits, its columns and their labels."""
    import pyreadstat

    def read(**options: Any) -> Any:
        source = io.BytesIO(content)
        return getattr(pyreadstat, reader)(
            source, encoding=encoding, output_format="dict", **options
        )

    _, outline = read(metadataonly=True, **({"user_missing": True} if reader == "read_sav" else {}))
    most_rows, most_columns, most_cells = limits
    width = outline.number_columns
    most = min(most_rows, most_cells // max(1, width))
    if (outline.number_rows or 0) > most or width > most_columns:
        return {"shape": (outline.number_rows or 0, width)}
    # Some files do not state their length, so the reading itself is bounded too.
    columns, meta = read(row_limit=most + 1, disable_datetime_conversion=True)
    described = [
        {
            "name": name,
            "values": values,
            "title": meta.column_names_to_labels.get(name),
            "format": meta.original_variable_types.get(name),
            "single": meta.readstat_variable_types.get(name) == "float",
            "labels": meta.variable_value_labels.get(name, {}),
            "ordinal": meta.variable_measure.get(name) == "ordinal",
            "missing": [(span["lo"], span["hi"]) for span in outline.missing_ranges.get(name, [])],
        }
        for name, values in columns.items()
    ]
    return {
        "shape": (max(map(len, columns.values()), default=0), width),
        "columns": described,
        "unlabelled": sorted(meta.variable_to_label.keys() - meta.variable_value_labels.keys()),
    }


if __name__ == "__main__":
    try:
        loaded = load(*pickle.load(sys.stdin.buffer))
    except Exception as error:
        loaded = {"error": f"{type(error).__name__}: {error}"}
    pickle.dump(loaded, sys.stdout.buffer)
