"""R's files, Dataset-JSON, strict workbooks and packed tables."""

import gzip
import io
import json
import struct
import zlib

import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.guess.reshaping import offers
from rwl_core.prepare import for_patients
from rwl_core.tables import ReadOptions, limits, list_sheets, read_file, read_path
from tests.formats import (
    COLUMNS,
    CSV,
    FILES,
    HEAD,
    LINES,
    PACKERS,
    ROWS,
    TABLE,
    strict_parts,
    zipped,
)


def test_rs_data_frame():
    file = read_path(FILES / "trial.rds")
    assert file.table.astype(object).fillna("-").to_dict("list") == {
        "id": [1, 2, 3, 4],
        "arm": ["new", "old", "new", "-"],
        "pain": ["none", "severe", "mild", "none"],
        "place": ["home", "icu", "ward", "home"],
        "weight": [70.1, "-", 81, 64.5],
        "day": ["2020-01-13", "-", "1959-12-31", "2021-04-03"],
        "seen": ["2020-01-13 08:30:00"] * 4,
        "stay": [0.5, 1.5, "-", 2],
        "town": ["Zürich", "-", "-", "007"],
        "died": ["TRUE", "FALSE", "-", "TRUE"],
        "ecog": [0, 2, 3, "-"],
    }
    assert file.dataset.level_order == {"place": ("home", "ward", "icu")}
    assert file.dataset.units == {"weight": "kg", "stay": "days"}
    assert [caution.columns for caution in file.cautions] == [("visits",)]


def test_rs_workspace_has_a_sheet_for_each_data_frame():
    file = read_path(FILES / "workspace.rda", ReadOptions(sheet="sites"))
    assert file.sheets == ("trial", "sites")
    assert file.table.to_dict("list") == {"row name": ["York", "Hull"], "beds": [10, 20]}


def test_a_few_bytes_of_r_cannot_fill_the_memory():
    content = gzip.decompress((FILES / "trial.rds").read_bytes())
    sequence = struct.pack(">3d", 4, 1, 1)  # the column 1:4
    assert sequence in content
    with pytest.raises(rwl.InputError, match="over the limit"):
        read_file(content.replace(sequence, struct.pack(">3d", 2e9, 1, 1)), "a")


OLDER = {"items": [{"name": "ITEMGROUPDATASEQ"}, *COLUMNS], "itemData": [[9, *r] for r in ROWS]}


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(HEAD | {"rows": ROWS}, indent=2).encode(),
        json.dumps({"clinicalData": {"itemGroupData": {"IG": OLDER}}}).encode(),
        LINES,
        zlib.compress(LINES),
    ],
)
def test_dataset_json(content):
    dataset = read_file(content, "a").dataset
    assert (dataset.table.to_dict("list"), dataset.units) == (TABLE, {"y": "kg"})


@pytest.mark.parametrize(
    "content", [LINES[:-13], LINES[:-3], *(pack(CSV)[:-9] for pack in PACKERS)], ids=lambda _: "cut"
)
def test_a_cut_is_refused(content):
    with pytest.raises(rwl.InputError, match="incomplete"):
        read_file(content, "a")


@pytest.mark.parametrize("pack", PACKERS)
def test_a_packed_table_is_read_within_the_limit(pack, monkeypatch):
    assert read_file(pack(CSV), "a").table.to_dict("list") == TABLE
    monkeypatch.setattr(limits, "MOST_BYTES", 1_000)
    with pytest.raises(rwl.InputError, match="when unpacked"):
        read_file(pack(CSV * 1_000), "a")


def test_an_archive_has_a_sheet_for_each_table():
    content = zipped(
        **{"a.csv": b"k,z\n1,2\n", "b.csv": CSV, "__MACOSX/._b.csv": b"", "c.pdf": b""}
    )
    assert list_sheets(content) == ("a.csv", "b.csv")
    assert "'b.csv' was read, and not 'a.csv'" in read_file(content, "a").warnings[0]
    assert list(read_file(content, "a", ReadOptions(sheet="a.csv")).table) == ["k", "z"]
    with pytest.raises(rwl.InputError, match="archive of archives"):
        read_file(gzip.compress(gzip.compress(gzip.compress(CSV))), "a")


def test_a_strict_workbook():
    pd.DataFrame(TABLE).to_excel(usual := io.BytesIO(), index=False)
    parts = strict_parts(usual)
    assert read_file(zipped(**parts), "a").table.to_dict("list") == TABLE


def test_amounts_are_offered_as_numbers_and_a_rule_takes_either_form(table):
    table["weight"] = [f"{weight:.1f} kg".replace(".", ",") for weight in table.weight]
    roles = {"treatment": "arm", "outcome": "cd4", "better": "higher", "covariates": ["weight"]}
    with pytest.raises(rwl.InputError, match="--strip-unit 'weight,kg'"):
        rwl.Trial.from_frame(table, **roles)
    (offer,) = offers(read_file(table.to_csv().encode(), "a").dataset)
    trial = rwl.Trial.from_frame(rwl.prepare_table(table, offer.steps), **roles)
    assert trial.covariates[0].unit == "kg"
    new = pd.DataFrame({"weight": ["70.5kg", 70.5, "150 lb"]})
    assert for_patients(trial.steps, new, ["weight"]).weight.tolist() == ["70.5", 70.5, "150 lb"]
    with pytest.raises(rwl.InputError, match="'150 lb' in row 3"):
        rwl.prepare_table(new, offer.steps)
