import datetime
import decimal
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rwl_core.errors import InputError
from rwl_core.tables import limits, read_file


def parquet(columns, **options):
    pq.write_table(pa.table(columns), stream := io.BytesIO(), **options)
    return stream.getvalue()


def test_every_type_reads_as_it_would_from_another_format():
    columns = {
        "id": ["007", "008", None],
        "n": [1, 2, 3],
        "x": pa.array([70.1, np.nan, None], pa.float32()),
        "dose": [decimal.Decimal("1.234"), None, decimal.Decimal("2.000")],
        "ok": [True, False, None],
        "day": [datetime.date(2020, 1, 13)] * 3,
        "nothing": pa.nulls(3),
        "visits": [[1], [2, 3], []],
    }
    file = read_file(parquet(columns, row_group_size=2), "a")
    assert file.table.astype(object).fillna("-").to_dict("list") == {
        "id": ["007", "008", "-"],
        "n": [1, 2, 3],
        "x": [70.1, "-", "-"],
        "dose": [1.234, "-", 2],
        "ok": ["TRUE", "FALSE", "-"],
        "day": ["2020-01-13"] * 3,
        "nothing": ["-"] * 3,
    }
    assert [doubt.columns for doubt in file.cautions] == [("visits",)]


def test_a_category_keeps_its_level_na():
    region = pd.Categorical(["EU", "NA", None], ["NA", "EU"])
    dataset = read_file(pd.DataFrame({"region": region}, [4, 9, 2]).to_parquet(), "a").dataset
    assert list(dataset.table) == ["region", "row name"]
    assert dataset.table.region.isna().tolist() == [False, False, True]
    assert not dataset.level_order


@pytest.mark.parametrize(
    "limit", ["MOST_ROWS", "MOST_COLUMNS", "MOST_CELLS", "MOST_UNPACKED_BYTES"]
)
def test_the_limits_hold_before_anything_is_unpacked(monkeypatch, limit):
    content = parquet({name: [1, 2, 3] for name in "abc"})
    monkeypatch.setattr(limits, limit, 2)
    monkeypatch.delattr(pq.ParquetFile, "read")
    with pytest.raises(InputError, match="over the limit"):
        read_file(content, "a")


def test_one_long_value_in_every_row():
    note = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 100_000])
    with pytest.raises(InputError, match="when unpacked"):
        read_file(parquet({"note": note}, store_schema=False), "a")
