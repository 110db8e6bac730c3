"""The app, `rwl predict` and the calculator give one consultation."""

import io
from dataclasses import replace

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rwl_core as rwl
from rwl_core import wording
from rwl_core.advice.advice import advise
from rwl_core.advice.routing import route
from rwl_core.api.rule import public
from rwl_core.cli import main
from rwl_core.rules.sharing import without_patients
from rwl_core.tables.dataset import Dataset
from tests import test_stages
from tests.browser import consulting
from tests.browser.consulting import ADVISE, CONSULT, as_file, random_patients
from tests.fitted_rules import CASES
from tests.storage.test_saved_versions import SAVED

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.quick_refits]
FILES = ["1-automatic", "1-survival", "1-three-arms", "2-binary", "2-design", "2-ordinal"]


@pytest.fixture(scope="module")
def tab(browser):
    page = browser.new_page()
    yield page
    page.close()


@pytest.fixture
def predict(tmp_path, capsys):
    def predict(patients, stage, *flags):
        as_file(patients).to_csv(tmp_path / "patients.csv", index=False)
        files = [str(tmp_path / name) for name in ("rule.json", "patients.csv")]
        capsys.readouterr()
        assert main(["predict", *files, "--stage", str(stage), "--exact", *flags]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out), dtype=str).fillna("")

    return predict


def check_numbers(page, rule, stage, patients, predicted):
    """The calculator's advice against the command's rows, and the library's unrounded bounds."""
    found = page.evaluate(ADVISE, [patients.to_dict("records"), stage])
    assert [advice["status"] for advice in found] == predicted.status.tolist()
    routed = route(rule, stage, Dataset.of(as_file(patients)))
    for decision, members in routed.rules:
        library = advise(decision, routed.table[members])
        for at, row in enumerate(members.nonzero()[0]):
            advice, cells = found[row], predicted.iloc[row]
            if "arm" not in advice:
                assert cells.recommended == ""
                continue
            assert str(decision.arms[advice["arm"]]) == cells.recommended
            assert advice["said"] == cells.warnings
            assert advice["firmness"] == pytest.approx(library.firmness[at])
            assert_allclose(advice["outcomes"][0], library.expected[at], rtol=1e-6, atol=1e-6)
            if (free := library.expected_outcomes.event_free) is not None:
                assert_allclose(advice["eventFree"], free[at], rtol=1e-6, atol=1e-6)
            for other, outcomes in zip(decision.further, advice["outcomes"][1:], strict=True):
                given = cells[f"{other.endpoint.name}_expected_{cells.recommended}"]
                assert advice["strange"] or float(given) == pytest.approx(
                    outcomes[advice["arm"]][0], 1e-4
                )
            if not advice["strange"]:
                margin = [float(x) for x in cells.filter(regex="^advantage(?!_of)") if x]
                assert_allclose(advice["margin"], margin, rtol=1e-4, atol=1e-6)


def check_reasons(shown, predicted):
    for page, cells in zip(shown, predicted.itertuples(), strict=True):
        reasons = [wording.sentence(reason) for reason in cells.reasons.split("; ") if reason]
        assert (page["status"], page["reasons"]) == (cells.status, reasons)
        assert all(check.casefold() in cells.warnings.casefold() for check in page["checks"])


def opened(page, rule, tmp_path):
    public(rule).save(tmp_path / "rule.json")
    assert main(["calculator", str(tmp_path / "rule.json"), "--out", str(tmp_path / "c.html")]) == 0
    assert (tmp_path / "c.html").stat().st_size < 500_000
    page.goto((tmp_path / "c.html").as_uri())
    return page


@pytest.mark.parametrize("name", [*CASES, *FILES])
def test_the_calculator_equals_the_command(tab, fitted, predict, tmp_path, name):
    rule = without_patients(
        fitted(name)[1] if name in CASES else rwl.load_rule(SAVED / f"rule-{name}.json")
    )
    page, patients = opened(tab, rule, tmp_path), random_patients(rule, 1, 300)
    check_numbers(page, rule, 1, patients, predict(patients, 1))


def test_all_three_agree_on_random_rules_and_patients(visit, tab, address, predict, tmp_path):
    rules = [*map(consulting.random_rule, range(4)), consulting.regime(test_stages.branching(500))]
    app, statuses = visit(address), set()
    app.open("patient")
    for number, rule in enumerate(rules):
        titled = replace(rule, roles=replace(rule.roles, title=f"Rule {number}"))
        page, stage = opened(tab, titled, tmp_path), 1 + len(rule.later)
        app.upload(tmp_path / "rule.json")
        app.sees(f"Rule {number}")
        patients = random_patients(rule, stage, 200)
        check_numbers(page, rule, stage, patients, predict(patients, stage))
        typed = [patients[:12].to_dict("records"), stage]
        shown = page.evaluate(CONSULT, typed)
        assert app.page.evaluate(CONSULT, typed) == shown
        check_reasons(shown, predict(patients[:12], stage, "--reasons"))
        statuses |= {patient["status"] for patient in shown}
    assert len(statuses) >= 6
