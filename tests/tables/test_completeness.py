"""Files of every format, cut off at many places."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from rwl_core.errors import InputError
from rwl_core.tables import read_file, statistical

N = 60
TABLE = pd.DataFrame(
    {
        "id": np.arange(N),
        "grade": np.arange(N) % 3,
        "y": np.random.default_rng(0).normal(size=N),
        "arm": ["drug", "control"] * (N // 2),
    }
)
LABELLED = {"variable_value_labels": {"grade": {0: "x", 1: "y", 2: "z"}}}
WRITERS = {
    "xpt 5": partial(pyreadstat.write_xport, file_format_version=5),
    "xpt 8": pyreadstat.write_xport,
    "sav": partial(pyreadstat.write_sav, **LABELLED),
    "sav by rows": partial(pyreadstat.write_sav, row_compress=True),
    "zsav": partial(pyreadstat.write_sav, compress=True),
    "dta 8": partial(pyreadstat.write_dta, version=8, **LABELLED),
    "dta 12": partial(pyreadstat.write_dta, version=12, **LABELLED),
    "dta 15": partial(pyreadstat.write_dta, **LABELLED),
    "parquet": pd.DataFrame.to_parquet,
    "xlsx": partial(pd.DataFrame.to_excel, index=False, engine="openpyxl"),
}


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """A process for each of hundreds of cuts would take minutes."""

    monkeypatch.setattr(statistical, "_run", lambda script, *request: script.load(*request))


def written(kind, folder):
    if kind not in WRITERS:
        return (Path(__file__).parent / "files" / f"trial.{kind}").read_bytes()
    WRITERS[kind](TABLE, folder / "a.xlsx")
    return (folder / "a.xlsx").read_bytes()


@pytest.mark.parametrize("kind", [*WRITERS, "xls", "sas7bdat"])
def test_a_cut_is_refused_unless_nothing_was_lost(tmp_path, kind):
    content = written(kind, tmp_path)
    whole, size = read_file(content, "a").table, len(content)
    for cut in {*range(81, size, size // 40), *range(80, size, 80), *range(size - 120, size, 7)}:
        try:
            file = read_file(content[:cut], "a")
        except InputError as error:
            assert "incomplete" in str(error), cut
        else:
            warned = "incomplete" in " ".join(file.warnings)
            assert file.table.equals(whole) or warned, cut


def test_a_transport_file_says_how_much_is_left(tmp_path):
    with pytest.raises(InputError, match=r"incomplete: it holds \d+ of its 60 rows"):
        read_file(written("xpt 8", tmp_path)[:-800], "a")


def test_an_spss_file_that_does_not_count_its_rows(tmp_path):
    content = bytearray(written("sav", tmp_path))
    content[80:84] = b"\xff" * 4
    file = read_file(content, "a")
    assert len(file.table) == N
    assert "does not state its number of rows" in " ".join(file.notes)
    with pytest.raises(InputError, match="middle of a row"):
        read_file(content[:-8], "a")


def test_an_old_stata_file_cut_just_before_its_labels(tmp_path):
    content = written("dta 12", tmp_path)
    file = read_file(content[: content.rindex(b"grade0") - 4], "a")
    assert [(doubt.kind.name, doubt.columns) for doubt in file.cautions] == [
        ("labels-absent", ("grade",))
    ]


@pytest.mark.parametrize("order", [["id", "y", "arm"], ["id", "arm", "y"]])
def test_text_that_ends_inside_a_row_warns(order):
    content = TABLE[order].to_csv(index=False, float_format="%+.3f").encode().rstrip()
    assert not read_file(content, "a").cautions
    for cut in range(content.rindex(b"\n") + 2, len(content)):
        assert "incomplete" in " ".join(read_file(content[:cut], "a").warnings), content[
            cut - 9 : cut
        ]


@pytest.mark.parametrize(
    "content",
    [
        b'id,arm\n1,"a, b"\n2,"a, ',
        b'id,arm\n1,"a, b"\n2,"a\n',
        "id,arm\n1,é\n2,é".encode()[:-1],
        "id,arm\n1,a\n2,b".encode("utf-16")[:-1],
    ],
)
def test_text_that_ends_inside_a_quote_or_a_character_is_refused(content):
    with pytest.raises(InputError, match="incomplete"):
        read_file(content, "a")
