"""The calculator for doses and for factors."""

import pytest

import rwl_core as rwl
from tests.browser.consulting import CONSULT, random_patients
from tests.browser.test_agreement import check_numbers, opened, predict, tab
from tests.related import BY_DOSE, BY_FACTOR, dose_table, factor_table

__all__ = ["predict", "tab"]
pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.quick_refits]


def consult(tab, predict, tmp_path, table, roles, **settings):
    rule = rwl.fit(rwl.Trial.from_frame(table, **roles), workers=1, **settings)
    page, patients = opened(tab, rule, tmp_path), random_patients(rule, 1, 40)
    check_numbers(page, rule, 1, patients, predict(patients, 1).loc[:, :"advantage_high"])
    page.evaluate(CONSULT, [[{"age": "68", "marker": "2"}], 1])
    return rule, page.locator(".consultation")


def test_a_patient_sees_their_own_curve_and_sets_their_own_price(tab, predict, tmp_path):
    table = dose_table(
        effect=lambda frame, dose: -(((dose - (frame.age - 50) ** 2 / 10) / 15) ** 2)
    )
    rule, shown = consult(tab, predict, tmp_path, table, BY_DOSE, worthwhile=0.01)
    assert len({id(pair.scorer.surface) for pair in rule.pair_rules}) == 1
    assert shown.locator(".dose-curve circle").count() == 5
    assert "30 mg is a clearly better choice than placebo" in shown.locator(".related").inner_text()
    shown.locator(".worth [type=text]").fill("0.5")
    assert "placebo" in shown.locator(".answer").inner_text()


def test_a_patient_gets_a_line_for_each_factor(tab, predict, tmp_path):
    _, shown = consult(tab, predict, tmp_path, factor_table(), BY_FACTOR)
    aspirin, heparin = shown.locator(".related li").all_inner_texts()
    assert aspirin.startswith("Aspirin: aspirin is clearly") and "heparin low is clearly" in heparin
