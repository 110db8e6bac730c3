"""The calculator against the library, and as a clinician meets it."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import rwl_core as rwl
from rwl_core.advice.advice import advise
from rwl_core.api.rule import public
from rwl_core.cli import main
from rwl_core.rules.advice_models import Deferred
from rwl_core.rules.sharing import holds_patients, without_patients
from rwl_core.scores.audit import Finding, Group
from tests import hostile, trials
from tests.advice.test_not_measured import untested_are_harmed
from tests.browser.driver import serious_violations
from tests.fitted_rules import CASES
from tests.storage.test_saved_versions import SAVED

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.quick_refits]
ADVISE = """rows => {
    const rule = JSON.parse(document.getElementById("rule").textContent);
    return rows.map(typed => calculator.advise(rule, typed)).map(({benefit, ...advice}) => (
        {...advice, benefit: benefit?.(1, 0)}
    ));
}"""


@pytest.fixture
def show(visit, tmp_path):
    def show(rule):
        public(rule).save_calculator(tmp_path / "calculator.html")
        assert (tmp_path / "calculator.html").stat().st_size < 500_000
        page = visit("", width=375).page
        page.goto((tmp_path / "calculator.html").as_uri())
        return page

    return show


def odd_patients(rule):
    """As a file would have them, and as the form would: with gaps, typos and far-off values."""
    rng, cells, typed = np.random.default_rng(0), {}, []
    for index in rule.asked:
        covariate = rule.encoding.covariates[index]
        if levels := covariate.levels or covariate.choices:
            codes = rng.integers(len(levels), size=1000)
            cell = np.array(levels, dtype=object)[codes]
            text = (codes if covariate.levels else cell).astype(str).astype(object)
        else:
            spread = np.where(rng.random(1000) < 0.05, 2.0, 0.5) * (covariate.high - covariate.low)
            cell = (covariate.low + covariate.high) / 2 + spread * rng.uniform(-1, 1, 1000)
            cell = cell.round(2).astype(str).astype(object)
            cell[rng.random(1000) < 0.02 * (covariate.name in rule.selected)] = "6o"
            text = np.array(
                [one.replace(".", rng.choice([".", ","])) for one in cell], dtype=object
            )
        gaps = rng.random(1000) < 0.15
        # An empty cell of a file and an empty field of a form differ, where the trial had gaps.
        gap = "not measured" if rule.encoding.gapped[index] else ""
        cells[covariate.name] = np.where(gaps, gap or None, cell)
        typed.append(np.where(gaps, gap, text))
    return pd.DataFrame(cells, index=range(1000)), np.reshape(typed, (-1, 1000)).T.tolist()


FILES = ["1-automatic", "1-survival", "1-three-arms", "2-binary", "2-design", "2-ordinal"]


@pytest.mark.parametrize("name", [*CASES, *FILES])
def test_it_equals_the_library(show, fitted, name):
    rule = fitted(name)[1] if name in CASES else rwl.load_rule(SAVED / f"rule-{name}.json")
    rule = without_patients(rule) if holds_patients(rule) else rule
    patients, typed = odd_patients(rule)
    found, library = show(rule).evaluate(ADVISE, typed), advise(rule, patients)
    assert [one["status"] for one in found] == library.status
    assert [one.get("arm", -1) for one in found] == library.arm.tolist()
    answered = library.arm >= 0
    for key, expected in (
        ("firmness", library.firmness),
        ("outcomes", library.expected),
        ("benefit", library.expected_outcomes.benefit(1, 0)),
        *([("eventFree", library.expected_outcomes.event_free)] if name == "polynomial" else []),
    ):
        given = [one[key] for one in found if "arm" in one]
        np.testing.assert_allclose(given, expected[answered], rtol=1e-6, atol=1e-6)


def test_not_measured_differs_from_not_known_yet_as_in_the_library(show):
    trial = untested_are_harmed("marker")
    rule = trials.fit(trial)
    doubted = Finding(Group(0, 0.5, 1), (0, 1), 30, 0.4, -0.1, 0.3)
    model = replace(rule.expectations(), findings=(doubted,))
    rule = replace(rule, expectations=Deferred(model))
    page, typed = show(rule), [["65", ""], ["40", "not measured"], ["", "2"], ["", "not measured"]]
    for row, shown in zip(typed, page.evaluate(ADVISE, typed), strict=True):
        library = advise(rule, pd.DataFrame([row], columns=["age", "marker"]), typed=True)
        assert shown["status"] == library.status[0]
        assert shown["audited"] == [said for said in library.warnings[0] if "Among" in said]
        assert shown["benefit"] == pytest.approx(library.expected_outcomes.benefit(1, 0)[0])
    page.get_by_label("Age").fill("40")
    expect(page.locator("#answer")).to_contain_text("points to new")
    page.get_by_label("Marker is not measured").check()
    expect(page.locator("#answer")).to_contain_text("points to old")
    expect(page.locator("#details")).to_contain_text("marker, not measured: raises it")
    assert serious_violations(page) == []


def test_a_clinician_on_a_phone(show):
    trial = trials.trial("binary", 400, covariates=["age", "sex"], units={"age": "years"})
    page = show(trials.fit(trial).with_evidence(trials.evaluate(trial)))
    answer, details = page.locator("#answer"), page.locator("#details")
    expect(answer).to_contain_text("Nothing is recommended until")
    page.get_by_label("Sex").select_option(label="male")
    expect(answer).to_contain_text("Find out age")
    assert "age," not in details.inner_text()
    page.get_by_label("Age (years)").fill("66,5")
    expect(answer).to_contain_text("The rule recommends new")
    expect(details).to_contain_text("age, 66,5 years: raises it")
    assert page.locator(".icons span").count() == 200
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) == 1
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    for typo in ("6o", "1,200"):
        page.get_by_label("Age (years)").fill(typo)
        expect(answer).to_contain_text("Cannot read age")
        assert details.inner_text() == "" and "recommends" not in answer.inner_text()
    page.get_by_label("Age (years)").fill("40")
    assert "default-src 'none'" in page.content() and serious_violations(page) == []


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
    expect(page.locator("#details")).to_contain_text("60 </script><img src=x>")
    assert page.locator("img, b, i, u").count() == 0 and "same arm for" in page.inner_text("main")
    held = json.loads(page.locator("#rule").text_content())["centres"]
    own = json.loads((tmp_path / "rule.json").read_text())["content"]["centres"]
    assert held and not any(row in own for row in held)
