"""The calculator as a clinician meets it."""

import json
import re
from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import expect

import rwl_core as rwl
from rwl_core.advice.advice import advise
from rwl_core.api.rule import public
from rwl_core.cli import main
from rwl_core.rules.advice_models import Deferred
from rwl_core.rules.verdict import Confirmation
from rwl_core.scores.audit import Finding, Group
from tests import hostile, test_stages, trials
from tests.advice.test_not_measured import untested_are_harmed
from tests.browser import consulting
from tests.browser.driver import serious_violations

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.quick_refits]


@pytest.fixture
def show(visit, tmp_path):
    def show(rule):
        public(rule).save_calculator(tmp_path / "calculator.html")
        page = visit("", width=360, height=720).page
        page.goto((tmp_path / "calculator.html").as_uri())
        return page

    return show


@pytest.fixture(scope="module")
def proven():
    trial = trials.trial("binary", 400, covariates=["age", "sex"], units={"age": "years"})
    return trials.fit(trial).with_evidence(trials.evaluate(trial))


def answer(page):
    return page.get_by_role("status")


def pages_printed(page):
    return [len(re.findall(rb"/Type /Page\b", page.pdf(format=size))) for size in ("A4", "Letter")]


def fits_the_phone(page):
    """Whether the page is no wider than the screen, and the whole answer is in view."""
    box = answer(page).bounding_box()
    narrow = page.evaluate("document.documentElement.scrollWidth") <= 360
    return narrow and box["y"] >= 0 and box["y"] + box["height"] <= 720.5


def test_a_clinician_on_a_phone(show, proven):
    page = show(proven)
    main, age = page.locator("main"), page.get_by_label("Age (years)")
    expect(answer(page)).to_contain_text("Nothing is recommended until")
    page.get_by_label("Sex").select_option(label="male")
    expect(answer(page)).to_contain_text("Find out “age” first")
    assert "Age =" not in main.inner_text()
    age.fill("66,5")
    expect(answer(page)).to_have_text("The rule recommends new for this patient.")
    assert re.search(r"Age = 66.5 years: [\d.]+ towards new", main.inner_text())
    assert page.locator(".icons span").count() == 200 and "held-out" not in main.inner_text()
    assert fits_the_phone(page) and pages_printed(page) == [1, 1]
    for typo in ("6o", "1,200", "66 kg"):
        age.fill(typo)
        expect(answer(page)).to_contain_text("Cannot read age")
        assert "of 100" not in main.inner_text()
    age.fill("300 years")
    expect(answer(page)).to_contain_text("Check “age”: it is outside")
    assert "of 100" not in main.inner_text() and "rebuilt" not in main.inner_text()
    age.fill("40")
    assert "default-src 'none'" in page.content() and serious_violations(page) == []


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"evidence": None}, "The unproven rule points to new"),
        ({"confirmations": (Confirmation("b.csv", False, None, "No."),)}, "did not confirm"),
        ({"confirmations": (Confirmation("b.csv", False, "old", "No."),)}, "Do not treat by"),
        ({"thresholds": (0.0, 99.0)}, "but the expected outcomes favour old"),
    ],
)
def test_whatever_stands_against_an_answer_is_in_its_sentence(show, proven, change, said):
    page = show(replace(proven, **change))
    page.get_by_label("Age").fill("66")
    expect(answer(page)).to_contain_text(said)
    assert page.locator(".answer.good").count() == 0 and "recommends" not in page.inner_text("main")


def test_not_measured_differs_from_not_known_yet_as_in_the_library(show):
    rule = trials.fit(untested_are_harmed("marker"))
    doubted = Finding(Group(0, 0.5, 1), (0, 1), 30, 0.4, -0.1, 0.3)
    rule = replace(rule, expectations=Deferred(replace(rule.expectations(), findings=(doubted,))))
    typed = [["65", ""], ["40", "not measured"], ["", "2"], ["", "not measured"], ["65", "NA"]]
    page, patients = show(rule), pd.DataFrame(typed, columns=["age", "marker"])
    library = advise(rule, consulting.as_file(patients))
    for row, shown in enumerate(page.evaluate(consulting.ADVISE, [patients.to_dict("records"), 1])):
        assert shown["status"] == library.status[row]
        assert shown["said"] == " ".join(library.remarks(row))
        assert shown["margin"] == pytest.approx(library.margins[row, library.rival[row]])
    page.get_by_label("Age").fill("40")
    expect(answer(page)).to_contain_text("points to new")
    page.get_by_label("Marker is not measured").check()
    expect(answer(page)).to_contain_text("points to old")
    assert re.search(r"Marker = not measured: [\d.]+ towards old", page.inner_text("main"))
    assert serious_violations(page) == []


def test_a_regime_is_one_visit_after_another(show):
    page = show(consulting.regime(test_stages.table()))
    page.get_by_text("optional question").click()
    for field in page.locator("input:visible").all():
        field.fill("0.25")
    page.get_by_role("button", name="Go on to decision 2").click()
    assert "0.25" in {field.input_value() for field in page.locator("input").all()}
    page.get_by_label("Score").fill("-1")
    expect(answer(page)).to_contain_text("Find out “responded”")
    page.get_by_label("Responded").select_option("1")
    expect(answer(page)).to_contain_text("only for patients with responded recorded as “0”")
    page.get_by_label("Responded").select_option("0")
    expect(answer(page)).not_to_contain_text("responded")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download a page to print").click()
    assert download.value.path().read_text().count("How sure is this?") == 2
    assert pages_printed(page) == [1, 1]
    page.get_by_role("button", name="Clear for the next patient").click()
    for decision in ("Decision 2", "Decision 1"):
        page.get_by_role("button", name=decision, exact=True).click()
        assert {field.input_value() for field in page.locator(".field [name]").all()} == {""}


def test_a_clinician_moves_the_worthwhile_benefit(show):
    trial = trials.trial("binary", 400, covariates=["age"])
    rule = trials.fit(trial, worthwhile={"new": 10})
    _, low, high = rule.benefit(pd.DataFrame({"age": [58]})).iloc[0]
    page = show(rule)
    page.get_by_label("Age").fill("58")
    analysts = answer(page).inner_text()
    for own, said in ((low - 1, "favours new"), (low + 1, "too close"), (high + 1, "favours old")):
        page.get_by_label("The least benefit").fill(f"{own:.2f}")
        expect(answer(page)).to_contain_text(said)
        assert "verdict was for the analyst's worthwhile benefit of 10 per" in page.inner_text(
            "main"
        )
    page.get_by_role("button", name="Reset to").click()
    assert answer(page).inner_text() == analysts and "verdict was for" not in page.inner_text(
        "main"
    )


def test_no_name_reverses_or_widens_the_page(show):
    labels = {"age": "age\u202e", "marker": "m" * 900, "arm=new": "n" * 900, "y": "\u05d0\u05d1"}
    page = show(trials.fit(trials.trial(labels=labels, units={"age": "\u202eyears"})))
    for field in page.locator("input:visible").all():
        field.fill("1")
    page.get_by_label("Age").fill("60")
    page.get_by_text("The trial and its statistics").click()
    said = page.inner_text("main")
    assert "\u202e" not in said and "\u05d0\u05d1\u200e" in said
    assert fits_the_phone(page) and pages_printed(page) == [1, 1]


def test_text_stays_text_and_no_patients_row_is_held(visit, tmp_path):
    frame = hostile.table()
    covariates = [hostile.AGE, hostile.MARKER]
    trial = rwl.Trial.from_frame(
        frame,
        treatment="-arm",
        outcome=hostile.OUTCOME,
        covariates=covariates,
        better="higher",
        units={hostile.AGE: "</script><img src=x>"},
    )
    trials.fit(trial, "rwl-gaussian").save(tmp_path / "rule.json")
    assert main(["calculator", str(tmp_path / "rule.json"), "--out", str(tmp_path / "c.html")]) == 0
    page = visit("").page
    page.goto((tmp_path / "c.html").as_uri())
    page.locator("input").first.fill("60")
    expect(page.locator(".reasons")).to_contain_text("60 </script><img src=x>")
    assert page.locator("img, b, i, u").count() == 0 and "same arm for" in page.inner_text("main")
    held = json.loads(page.locator("#rule").text_content())["visits"][0]["decisions"][0]["centres"]
    own = json.loads((tmp_path / "rule.json").read_text())["content"]["centres"]
    assert held and not any(row in own for row in held)


def test_contraindications_harms_and_units_on_one_screen(show):
    rule = consulting.random_rule(1)
    page = show(replace(rule, roles=replace(rule.roles, title="A title", description="For adults")))
    expect(page.get_by_role("heading", level=1)).to_have_text("A title")
    page.get_by_label("Pregnant").select_option("yes")
    expect(answer(page)).to_contain_text("Do not give new: pregnant is yes.")
    page.get_by_label("Pregnant").select_option("no")
    page.get_by_label("Unit of age").select_option("months")
    page.get_by_label("Age", exact=True).fill("780")
    assert "Taken as 65 years" in page.inner_text("main") and "For adults" in page.inner_text(
        "main"
    )
    expect(answer(page)).to_contain_text("points to new, which must not be given if kidney is")
    assert "of 100 have rash" in page.inner_text("main")
    page.get_by_label("Kidney", exact=True).fill("12")
    expect(answer(page)).to_contain_text("Do not give new: kidney is below 30.")
    assert "On new" not in page.inner_text("main")
    assert fits_the_phone(page) and pages_printed(page) == [1, 1] and not serious_violations(page)


def test_a_labelled_score_is_read_by_its_number_or_its_words(show):
    rule = trials.fit(trials.trial(covariates=["age", "marker"]))
    age, marker = rule.encoding.covariates
    covariates = replace(age, scale=((40.0, "young"), (66.0, "old"))), marker
    page = show(rule := replace(rule, encoding=replace(rule.encoding, covariates=covariates)))
    patients = pd.DataFrame({"age": ["66", "Old"], "marker": "2"})
    first, second = page.evaluate(consulting.CONSULT, [patients.to_dict("records"), 1])
    reasons = public(rule).advise(patients, reasons=True).reasons[1]
    assert first == second and "; ".join(first["reasons"]).lower() == reasons
    assert "age = 66 (old)" in reasons and "40 (young), 66 (old)" in page.inner_text("main")
