import contextlib
import hashlib
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rwl_core.errors import DataWarning, InputError
from rwl_core.tables import ReadOptions, delimited, limits, read_file, read_path, read_table

CONTENT = b"age,age\n41,52\n"


def test_paths_and_open_files(tmp_path):
    (path := tmp_path / "trial.csv").write_bytes(CONTENT)
    for source in (path, str(path), io.BytesIO(CONTENT)):
        with pytest.warns(DataWarning, match="share a name"):
            assert read_table(source).to_numpy().tolist() == [[41, 52]]
    file = read_path(path)
    assert (file.name, file.digest) == ("trial.csv", hashlib.sha256(CONTENT).hexdigest())


def test_what_is_not_a_file(tmp_path):
    for source, message in [
        (tmp_path / "absent.csv", "cannot be opened"),
        (tmp_path, "cannot be opened"),
        ("https://example.invalid/trial.csv", "web address"),
        (io.StringIO("a\n1\n"), "binary mode"),
        (None, "path"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table(source)


@pytest.mark.parametrize(
    "option",
    [
        {"decimal": ";"},
        {"header_row": -1},
        {"delimiter": "ab"},
        {"encoding": "x"},
        {"encoding": "hex"},
    ],
)
def test_bad_options(option):
    with pytest.raises(InputError, match=str(*option.values())):
        ReadOptions(**option)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7", "PDF"),
        (b"Rar!\x1a", "RAR"),
        (b"<html><table>", "web page"),
        (b'[{"age": 41}]', "JSON"),
        (bytes(range(256)), "not text"),
    ],
)
def test_other_formats_are_named(content, message):
    with pytest.raises(InputError, match=message):
        read_file(content, "trial.csv")


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_ROWS", "MOST_COLUMNS", "MOST_CELLS"])
def test_limits(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="over the limit"):
        read_file(b"a,b,c\n" + b"1,2,3\n" * 3, "trial.csv")


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n", "\n\n", "\n,\n"])
@pytest.mark.parametrize(("limit", "most"), [("MOST_ROWS", 50), ("MOST_CELLS", 100)])
def test_text_one_row_past_a_limit_is_refused_before_it_is_parsed(monkeypatch, end, limit, most):
    def rows(count):
        return ("id,note\n" + '1,"two\nlines"\n' * count).replace("\n", end).encode()

    monkeypatch.setattr(limits, limit, most)
    assert len(read_file(rows(50), "a").table) == 50
    monkeypatch.setattr(delimited, "collect", None)
    with pytest.raises(InputError, match="over the limit"):
        read_file(rows(51), "a")


def test_a_long_file_whose_last_row_is_wider():
    file = read_file(b"a,b,c,d,e\n" + b"1,2,3,4,5\n" * 200_001 + b"1,2,3,4,6.5,\n", "trial.csv")
    assert file.table.shape == (200_002, 5)
    assert file.table.e.iloc[-1] == 6.5


PIECES = [
    *(",", ",", ";", "\t", "|", " ", "\n", "\n", "\r", '"', "\x00", "\x01", "\ufeff", "\xa0"),
    *("1", "007", "1.234", "2,5", "1e999", "-", "NA", "<5", "age", "Total", "kg", "sep=", "é", "²"),
]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
STARTS = st.sampled_from([b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe", b"\xef\xbb\xbf"])
OPTIONS = st.builds(
    ReadOptions,
    encoding=st.sampled_from([None, None, "cp1251", "utf-16"]),
    delimiter=st.sampled_from([None, None, ",", "space"]),
    decimal=st.sampled_from([None, ".", ","]),
    header_row=st.sampled_from([None, None, 0, 1, 2]),
)


def test_any_bytes_give_a_table_or_an_input_error():
    tables = []

    @settings(derandomize=True, deadline=None, max_examples=300, database=None)
    @given(
        TEXTS.map(str.encode) | st.tuples(STARTS, st.binary(max_size=60)).map(b"".join),
        st.just(ReadOptions()) | OPTIONS,
    )
    def read(content, options):
        with contextlib.suppress(InputError):
            file = read_file(content, "any", options)
            assert file.table.columns.is_unique
            assert file.table.shape == file.text.shape
            assert not file.table.empty
            tables.append(file.table)

    read()
    assert len(tables) >= 10  # or refusing everything would pass


@pytest.mark.parametrize("name", ["actg175", "colon", "rhdnase", "ist"])
def test_real_trials_read_as_pandas_reads_them(real_trials, name):
    path = real_trials / f"{name}.csv"
    file = read_path(path)
    pd.testing.assert_frame_equal(file.table, pd.read_csv(path, low_memory=False))
    assert not file.warnings
