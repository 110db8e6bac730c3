"""Codes are not meanings."""

import gzip
import io

import pandas as pd
import pytest

import rwl_core as rwl
from pages.components.shared import projects
from rwl_core.analysis.project import project_from_bytes
from rwl_core.evidence.effects import plain_ratio
from rwl_core.prepare import apply_step
from rwl_core.prepare.redcap import dictionary_step
from rwl_core.tables import read_file
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.value_labels import meaning
from tests import cases
from tests.pages.test_pages import Session

pytestmark = pytest.mark.quick_refits
PAIN = ["none", "mild", "moderate", "severe"]


def assert_the_drug_wins(frame, **roles):
    trial = cases.trial(frame, "pain", better="lower", **roles)
    assert trial.endpoint.levels == tuple(PAIN[::-1])
    assert 3 < plain_ratio(trial, 0, 1).estimate < 5.5


def test_a_scale_that_stata_numbered_alphabetically():
    assert_the_drug_wins(cases.table("alphabetical_scale"))
    assert "none < mild < moderate < severe" in " ".join(cases.file("alphabetical_scale").notes)
    assert rwl.suggest_roles(cases.table("alphabetical_scale")).levels == PAIN


@pytest.mark.parametrize("ordered", [False, True])
def test_the_same_scale_as_a_category_of_pandas_or_parquet(ordered):
    frame = cases.file("alphabetical_scale").table
    frame = frame.assign(pain=pd.Categorical(frame.pain, ordered=ordered))
    assert_the_drug_wins(frame)
    assert_the_drug_wins(read_file(frame.to_parquet(), "a").dataset.to_frame())


def test_an_order_that_nothing_gives_is_asked_for():
    frame = cases.file("alphabetical_scale").table
    frame = frame.assign(
        pain=frame.pain.map(dict(zip(PAIN, ["well", "sore", "ill", "bedbound"], strict=True)))
    )
    frame = read_file(frame.astype({"pain": "category"}).to_parquet(), "a").dataset.to_frame()
    for kind in (None, "ordinal"):
        with pytest.raises(rwl.InputError, match="Give the levels of 'pain' in order"):
            cases.trial(frame, "pain", outcome_type=kind)
    as_pandas_reads_stata = frame.assign(pain=pd.Categorical(frame.pain, ordered=True))
    said = cases.cautions(cases.trial(as_pandas_reads_stata, "pain"))
    assert "bedbound < ill < sore < well" in said["alphabetical order"]


@pytest.mark.parametrize(
    ("labels", "values", "order"),
    [
        ("none|mild|severe", "", ""),
        ("severe|mild|none", "", ""),
        ("Class A|Class B|Class C", "", ""),
        ("1 - well|2 - ill|3 - dead", "", ""),
        ("0|1|2", [0, 1, 2], ""),
        ("ECOG 0|ECOG 1|ECOG 2", [0, 1, 2], ""),
        ("0 (well)|1 (ill)|2 (dead)", [0, 1, 2], ""),
        ("1|10|2", [1, 10, 2], ""),
        ("0|1-2|3+", "0|1-2|3+", "0|1-2|3+"),
        (
            "mild pain|no pain|severe pain",
            "mild pain|no pain|severe pain",
            "no pain|mild pain|severe pain",
        ),
        ("severe|none|mild", "severe|none|mild", "none|mild|severe"),
        ("bedbound|chair|walks", "bedbound|chair|walks", ""),
    ],
)
def test_what_the_codes_1_to_3_of_a_scale_become(labels, values, order):
    meant = meaning("q", dict(enumerate(labels.split("|"), 1)), [1, 2, 3], ordinal=True)
    assert [*meant.values.values()] == (values.split("|") if "|" in values else [*values])
    assert "|".join(meant.order) == order


def test_a_scale_that_is_coded_backwards_is_doubted():
    frame = cases.file("alphabetical_scale").table
    frame = frame.assign(pain=4 - frame.pain.map(PAIN.index))
    frame = Dataset(frame, value_labels={"pain": dict(enumerate(PAIN[::-1], 1))}).to_frame()
    said = cases.cautions(cases.trial(frame, "pain", better="lower"))
    assert "'severe' is the best level" in said["scale upside down"]
    assert not cases.trial(frame, "pain", better="higher").cautions


def test_a_typed_grade_is_the_labels_number(tmp_path):
    trial = cases.trial(cases.table("numeric_labels"), covariates=["ecog"])
    rwl.fit(trial, "l1-pls", workers=1).save(tmp_path / "rule.json")
    recommended = rwl.load_rule(tmp_path / "rule.json").recommend(pd.DataFrame({"ecog": [1, 2]}))
    assert list(recommended) == ["Drug", "Placebo"]


def test_a_rule_that_was_learned_on_the_codes_still_gets_them():
    rule, frame = rwl.load_rule(cases.path("rule-2-by-codes")), cases.table("numeric_labels")
    by_code = rule.recommend(pd.DataFrame({"ecog": frame.ecog + 1}))
    assert list(rule.recommend(frame)) == list(by_code)
    assert list(by_code) == ["Drug" if grade < 2 else "Placebo" for grade in frame.ecog]


def test_a_score_is_shown_and_taken_in_its_words():
    frame = cases.file("numeric_labels").table
    labelled = Dataset(frame, value_labels={"ecog": dict(enumerate(PAIN))}).to_frame()
    (score,) = cases.trial(labelled, covariates=["ecog"]).covariates
    assert score.range_text == "0 (none) to 3 (severe)"
    kept = apply_step(Dataset.of(labelled), cases.keep("ecog", 1, test="<="), None)
    assert kept.account.endswith("where 'ecog' is 'none' and 'mild'.")
    assert score.parse(pd.Series(["Moderate", "1"]))[0].tolist() == [2, 1]


def test_redcaps_dictionary_is_read_in_the_same_way():
    book = pd.read_csv(
        io.StringIO(
            "field_name,field_type,field_label,select_choices_or_calculations\n"
            'ecog,radio,ECOG,"1, 0 | 2, 1 | 3, 2"\n'
            'pain,radio,Pain,"1, mild | 2, none | 3, severe"\n'
        )
    )
    export = pd.DataFrame({"ecog": [1, 3], "pain": [2, 1]})
    with pytest.warns(rwl.DataWarning, match="give the label's number"):
        made = Dataset.of(rwl.prepare_table(export, [dictionary_step(book, Dataset(export))]))
    assert made.table.to_dict("list") == {"ecog": [0, 2], "pain": ["none", "mild"]}
    assert made.level_order == {"pain": ("none", "mild", "severe")}


def test_dotted_identifiers_stay_apart():
    assert len(cases.table("dotted_ids", cases.widen("id", "week"))) == 200
    assert set(cases.table("dotted_ids", cases.keep("id", "1.10")).id) == {"1.10"}
    moved = cases.file("dotted_ids").text.rename(columns={"id": "nr"}).iloc[:, ::-1]
    assert read_file(moved.to_csv(index=False).encode(), "a").table.nr.nunique() == 200
    other = read_file(b"id;z\n1.10;5\n1.100;6\n", "b").table
    join = {"step": "join", "file": "b", "key": "id"}
    joined = rwl.prepare_table(cases.table("dotted_ids"), [join], {"b": other})
    assert set(joined.id[joined.z.notna()]) == {"1.10", "1.100"}
    assert read_file(b"subject,y\n12E3,1.50\n12000,1.5\n", "a").table.to_dict("list") == {
        "subject": ["12E3", "12000"],
        "y": [1.5, 1.5],
    }


def test_a_project_whose_file_is_now_read_differently_still_opens():
    session = Session()
    session.go("analyses")
    session.upload(gzip.decompress(cases.path("project-1-by-codes").read_bytes()), "project.json")
    assert session.workspace.draft.source.dataset.table.ecog.min() == 0
    session.go("results")
    assert "from an earlier release" in " ".join(map(str, session.shown()))
    for page in ("data", "fit", "confirm", "analyses"):
        session.go(page)
    (again,) = project_from_bytes(projects.to_bytes(session.workspace, True), "a").results
    assert again.source.name == "simulated.sav" and "data" in again.failures
    session.fit("l1-pls")
    assert session.workspace.current.results.fit
