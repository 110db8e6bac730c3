"""From arbitrary bytes to each reader and loader. `benchmarks.fuzz` drives these with atheris.

A saved file is edited as a tree and signed again, or the checksum would stop every input.
"""

import gzip
import json
import lzma
import zlib
from contextlib import suppress
from pathlib import Path
from unittest import mock

import pandas as pd

import rwl_core as rwl
from pages.components.shared import projects
from pages.components.shared.workspace import Workspace
from rwl_core.analysis.analysis import analysis_from_bytes
from rwl_core.api.rule import public
from rwl_core.methods.registry import check_settings
from rwl_core.prepare import describe
from rwl_core.report import effects_text, statements
from rwl_core.report.blocks import as_text
from rwl_core.report.calculator import calculator
from rwl_core.report.command import repeat_command
from rwl_core.report.sections import who_benefits
from rwl_core.storage.envelope import _checksum
from rwl_core.storage.rule_file import rule_from_bytes
from rwl_core.tables import ReadOptions, list_sheets, read_file
from rwl_core.trial.build import build_trial
from rwl_core.trial.covariates import to_frame
from tests import cases, formats, trials

HERE = Path(__file__).parent
SAVED = {path.name: path.read_text("utf-8") for path in sorted(HERE.glob("storage/saved/*.json"))}
STEPS = (HERE / "prepare/saved_steps.json").read_text("utf-8")
NUMBERS = [0, 1, -1, 2, 7, 10**6, 10**30, 0.5, -0.5, 1e308, 1e-320]
WORDS = ["", "a", "id", "arm", "age", "y", "new", "{0}", "\0", "\ud800", "NA", "1"]
VALUES = [None, True, [], {}, [0], [[]], ["a", "a"], *NUMBERS, *WORDS]
CELLS = [
    *(
        "",
        "",
        "",
        "id",
        "arm",
        "age",
        "Total",
        "Table 1",
        "1",
        "2",
        "3,5",
        "1.200,5",
        "1e999",
        "<5",
    ),
    *("12%", "NA", "2020-01-02", "3/4/21", "1:30", '"', '"a,b"', "# note", "kg", "(years)", "\xa0"),
    *("\n", "\n", "\n", "\n", "\r\n", "sep=;\n", "---"),
]
TABLE = trials.table(n=60, gaps=True).assign(
    id=[k // 2 for k in range(60)],
    event=["baseline", "week 4"] * 30,
    a=range(60),
    b=range(1, 61),
    c=["CR", "PD", None] * 20,
    day=pd.date_range("2020-01-01", periods=60).astype(str),
    status=[0, 1, 1] * 20,
    **dict.fromkeys(["form", "repeat"]),
    **dict.fromkeys(["q", "no", "column 1"], 1),
)
R_FILES = [
    gzip.decompress((formats.FILES / "trial.rds").read_bytes()),
    lzma.decompress((formats.FILES / "workspace.rda").read_bytes()),
]
DATASET = formats.HEAD | {"rows": formats.ROWS, "name": "ADSL"}
DATASET["columns"] = [{"name": "day", "displayFormat": "DATE9."}, formats.COLUMNS[1]]
PACKED = [pack(formats.CSV) for pack in formats.PACKERS] + [zlib.compress(formats.LINES)]
PACKED += [formats.zipped(**{"a.csv": formats.CSV, "b.json": formats.LINES})]
STRICT = formats.strict_parts(cases.path("uncalculated"))


def edited(tree, choices):
    """A copy with one node replaced, moved or removed, as the next few bytes say."""
    if isinstance(tree, str) and tree.startswith('{"format"'):
        return signed(tree, choices, 1)
    if isinstance(tree, dict | list) and tree and (choice := next(choices, 0)) % 16:
        keys = list(tree) if isinstance(tree, dict) else range(len(tree))
        key, tree = keys[next(choices, 0) % len(keys)], tree.copy()
        if choice % 16 == 1:
            del tree[key]
        else:
            other = keys[choice // 16 % len(keys)]
            tree[key] = tree[other] if choice % 16 == 2 else edited(tree[key], choices)
        return tree
    choice = next(choices, 0)
    alike = WORDS if isinstance(tree, str) else NUMBERS if isinstance(tree, int | float) else VALUES
    values = alike if choice < 200 else VALUES
    return values[choice % len(values)]


def signed(text, choices, edits):
    document = json.loads(text)
    for _ in range(edits):
        document["content"] = edited(document["content"], choices)
    return json.dumps(document | {"sha256": _checksum(document["content"])})


def saved(kind, data):
    choices, names = iter(data), [name for name in SAVED if name.startswith(kind)]
    text = SAVED[names[next(choices, 0) % len(names)]]
    return signed(text, choices, 1 + next(choices, 0) % 2).encode()


def delimited(data):
    rwl.suggest_roles(read_file(data, "trial.csv").dataset.to_frame())


def layout(data):
    mark, header, *rest = data + bytes(2)
    mark = ",;\t| "[mark % 5]
    cells = (CELLS[byte % len(CELLS)] for byte in rest)
    text = "".join(cell if cell.endswith("\n") else cell + mark for cell in cells)
    options = ReadOptions(header_row=header % 5 if header > 200 else None)
    read_file(text.replace(f"{mark}\n", "\n").encode(), "trial.csv", options, header % 2 == 1)


def steps(data):
    choices, every, listed = iter(data), json.loads(STEPS), []
    for _ in range(1 + next(choices, 0) % 3):
        step = every[next(choices, 0) % len(every)]
        for _ in range(next(choices, 0) % 4):
            step = edited(step, choices)
        listed.append(step)
    rwl.prepare_table(TABLE, listed, {"b.csv": TABLE.assign(no=range(60))})
    assert all(map(describe, listed))


def use(rule):
    for one in rule.decisions:
        patients = to_frame(one.encoding.covariates, one.background[:2])
        public(rule).advise(patients, one.occasion.stage, reasons=True)
    calculator(rule).encode()


def rule(data):
    use(rule_from_bytes(saved("rule", data), "rule.json"))


def analysis(data):
    found = analysis_from_bytes(saved("analysis", data), "analysis.json")
    repeat_command("trial.csv", found).encode()
    table = trials.table("survival", 60).assign(unit=TABLE.id, w=1, years=1, died=[0, 1, 2] * 20)
    check_settings(build_trial(table, found.roles), found.settings)


def project(data):
    workspace = Workspace()
    projects.open_project(workspace, saved("project", data), "project.json")
    for one in (run.results for run in workspace.runs):
        assert statements.origin(one.rule)
        if effects := one.effects:
            assert effects_text.on_average(effects)
            assert as_text(who_benefits.variation(effects, one.analysis))
    projects.to_bytes(workspace, True)


def mutated(seeds, data):
    """One of the seeds, with a byte replaced, added or removed for each four bytes of the data."""
    content = bytearray(seeds[sum(data[:1]) % len(seeds)])
    edits = data[1 : 1 + 4 * (sum(data[:1]) // 16 % 6)]
    for high, low, how, byte in zip(*[iter(edits)] * 4, strict=False):
        at = (256 * high + low) % len(content)
        content[at : at + (how % 8 > 0)] = [byte] * (how % 8 != 1)
    return bytes(content)


def in_this_process(script, *request):
    """The reader's own process would hide its code from the fuzzer."""
    try:
        return script.load(*request)
    except Exception as error:
        raise ValueError from error


def r_data(data):
    with mock.patch("rwl_core.tables.statistical._run", in_this_process):
        rwl.suggest_roles(read_file(mutated(R_FILES, data), "trial.rds").dataset.to_frame())


def dataset_json(data):
    choices, document = iter(data), DATASET
    for _ in range(next(choices, 0) % 4):
        document = edited(document, choices)
    read_file(json.dumps(document).encode(), "trial.json")


def packed(data):
    content = mutated(PACKED, data)
    list_sheets(content)
    read_file(content, "trial.zip")


def workbook(data):
    """A strict workbook with formulas, one of whose parts is edited before it is packed."""
    parts = dict(STRICT)
    name = sorted(parts)[sum(data[-1:]) % len(parts)]
    read_file(formats.zipped(**parts | {name: mutated([parts[name]], data)}), "trial.xlsx")


READERS = (delimited, layout, r_data, dataset_json, packed, workbook)
TARGETS = {one.__name__: one for one in (*READERS, steps, rule, analysis, project)}


def run(target, data):
    with suppress(rwl.InputError):
        TARGETS[target](data)
