import json
from html.parser import HTMLParser

import pytest

import rwl_core as rwl
from rwl_core.analysis.running import from_source
from rwl_core.report.consultation import describe
from rwl_core.report.documents import report
from rwl_core.report.statements import values_table
from rwl_core.rules.settings import Settings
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


def reported(trial, method="rwl-linear"):
    results = trials.results(
        trial, Settings(method, params=trials.PARAMS[method]), "<u>trial</u>.csv"
    )
    return results.rule, Document(report(results))


def test_names_stay_text_and_nothing_is_fetched():
    labels = {hostile.MARKER: "marker\u202e"}
    _, page = reported(rwl.Trial.from_frame(hostile.table(), **hostile.ROLES, labels=labels))
    assert not page.tags & {"img", "b", "i", "u", "a", "link"} and not page.addresses
    for name in (hostile.AGE, hostile.OUTCOME, hostile.NEW, "<u>trial</u>.csv"):
        assert name in page.text
    assert "\u202e" not in page.text


@pytest.mark.parametrize("kind", [*trials.KINDS, "three arms"])
def test_both_carry_the_verdict_the_values_and_the_intended_use(kind):
    trial = (
        trials.three_arm_trial()
        if kind == "three arms"
        else trials.trial(kind, covariates=trials.EVERYTHING, gaps=True)
    )
    rule, full = reported(trial, "rwl-gaussian" if kind == "binary" else "rwl-linear")
    for text in (full.text, json.dumps(describe(rule, measured=False), ensure_ascii=False)):
        assert rule.record.answer in text and all(said in text for said in rule.evidence.remarks)
        assert values_table(rule.evidence).iloc[0, 1] in text
        assert "no regulatory claim" in text
        assert ("without proof" in text) == (kind == "survival")
    assert "--treatment arm" in full.text and "--outcome y" in full.text


def test_a_rule_from_simulated_data_says_so():
    fitted = trials.fit(trials.trial())
    for name, marked in (("simulated_trial.csv", True), ("trial.csv", False)):
        rule = from_source(fitted, name)
        assert ("learned from simulated data" in " ".join(describe(rule)["alerts"])) == marked
        assert ("simulated" in rule.record.standing) == marked
