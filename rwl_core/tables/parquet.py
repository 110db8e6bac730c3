"""From a Parquet file to columns of text, within the limits before it is unpacked."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from rwl_core.columns.strings import STRING
from rwl_core.errors import InputError
from rwl_core.tables import limits
from rwl_core.tables.grid import STORED, Remarks, spell
from rwl_core.tables.layout import NESTED, ROW_NAMES, unique_names

_PANDAS_INDEX = re.compile(r"__index_level_\d+__")


def read_parquet(content: bytes, remarks: Remarks) -> pd.DataFrame:
    """Return the cells as text under unique names, indexed by row from 1."""
    remarks.notes.append("The file is Parquet.")
    outline = pq.ParquetFile(pa.BufferReader(content))
    meta, fields = outline.metadata, list(outline.schema_arrow)
    groups = [meta.row_group(at) for at in range(meta.num_row_groups)]
    rows = sum(group.num_rows for group in groups)
    limits.check_shape(rows, len(fields))
    limits.check_unpacked(sum(group.total_byte_size for group in groups))
    if nested := [field.name for field in fields if not _is_plain(field.type)]:
        remarks.cautions.append(NESTED(*nested))
    fields = [field for field in fields if field.name not in nested]
    if not rows or not fields:
        raise InputError("The file has no rows of single values. Export it again.")
    wanted = list(dict.fromkeys(field.name for field in fields))
    # Text stays a dictionary until its full size is known: one long value can fill every row.
    file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=range(meta.num_columns))
    table = file.read(wanted)
    headers = [_PANDAS_INDEX.sub(ROW_NAMES, name) for name in table.column_names]
    categories = {f.name: f.type.ordered for f in fields if pa.types.is_dictionary(f.type)}
    columns, size = {}, 0
    names = unique_names(dict(enumerate(headers)), remarks)
    for name, key, column in zip(names, table.column_names, table.columns, strict=True):
        spellings, codes = _spellings(column)
        size += int(np.array(list(map(len, spellings)))[codes].sum())
        limits.check_unpacked(size)
        columns[name] = pd.array(spellings, dtype=STRING).take(codes)
        if key in categories and not any(cell.startswith(STORED) for cell in spellings):
            remarks.category(name, spellings, categories[key])
    return pd.DataFrame(columns, pd.RangeIndex(1, rows + 1))


def _is_plain(kind: pa.DataType) -> bool:
    return not pa.types.is_nested(getattr(kind, "storage_type", kind)) and kind != pa.binary()


def _spellings(column: pa.ChunkedArray) -> tuple[list[str], Any]:
    """Return the distinct cells, the last of them blank, and each row's position among them."""
    if pa.types.is_decimal(column.type) or pa.types.is_float16(column.type):
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_null(column.type):
        column = column.cast(pa.string())
    elif isinstance(column.type, pa.BaseExtensionType):
        column = pa.chunked_array([list(map(spell, column.to_pylist()))])
    coded = pc.dictionary_encode(column).unify_dictionaries().combine_chunks()
    values = coded.dictionary
    # As NumPy's own type, single precision prints as it was typed.
    listed = values.to_numpy() if pa.types.is_floating(values.type) else values.to_pylist()
    return [*map(spell, listed), ""], coded.indices.cast(pa.int64()).fill_null(-1).to_numpy()
