from html.parser import HTMLParser

import pytest

import rwl_core as rwl
from rwl_core.advice.advice import advise
from rwl_core.analysis.running import from_source
from rwl_core.report.consultation import Consultation
from rwl_core.report.documents import printout, report
from rwl_core.report.statements import values_table
from rwl_core.rules.settings import Settings
from rwl_core.trial.covariates import to_frame
from tests import hostile, trials

pytestmark = pytest.mark.quick_refits


class Document(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if self.cdata_elem is None:
            self.text += data


def documents(trial, method="rwl-linear"):
    settings = Settings(method, params=trials.PARAMS[method])
    rule = (results := trials.results(trial, settings, "<u>trial</u>.csv")).rule
    patient = Consultation(advise(rule, to_frame(trial.covariates, trial.raw[:1])))
    return (
        rule,
        patient,
        Document(report(results)),
        Document(printout(patient)),
    )


def test_names_stay_text_and_nothing_is_fetched():
    _, _, *pages = documents(rwl.Trial.from_frame(hostile.table(), **hostile.ROLES))
    for page in pages:
        assert not page.tags & {"img", "b", "i", "u", "a", "link"} and not page.addresses
        for name in (hostile.AGE, hostile.OUTCOME, hostile.NEW, "<u>trial</u>.csv"):
            assert name in page.text


@pytest.mark.parametrize("kind", [*trials.KINDS, "three arms"])
def test_both_carry_the_verdict_the_values_and_the_intended_use(kind):
    trial = (
        trials.three_arm_trial()
        if kind == "three arms"
        else trials.trial(kind, covariates=trials.EVERYTHING, gaps=True)
    )
    rule, patient, full, single = documents(
        trial, "rwl-gaussian" if kind == "binary" else "rwl-linear"
    )
    for page in (full, single):
        assert rule.record.answer in page.text and rule.evidence.text.conditions in page.text
        assert values_table(rule.evidence).iloc[0, 1] in page.text
        assert "no regulatory claim" in page.text
    assert (
        patient.recommendation in single.text and patient.expected_table.iloc[0, 1] in single.text
    )
    assert "--treatment arm" in full.text and "--outcome y" in full.text
    assert ("without proof" in full.text) == (kind == "survival")


def test_a_rule_from_simulated_data_says_so():
    rule = trials.fit(trials.trial())
    for name, marked in (("simulated_trial.csv", True), ("trial.csv", False)):
        patient = Consultation(advise(from_source(rule, name), trials.patients(1)))
        assert ("learned from simulated data" in printout(patient)) == marked
        assert ("simulated" in patient.rule.record.standing) == marked
