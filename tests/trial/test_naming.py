import html
import re
from dataclasses import astuple

import pytest

import rwl_core as rwl
from benchmarks.real_trials import ROLES
from rwl_core.report.calculator import calculator
from rwl_core.report.documents import report
from rwl_core.rules.settings import Settings
from rwl_core.samples import SAMPLES
from rwl_core.trial.build import build_trial
from tests import trials

pytestmark = [pytest.mark.filterwarnings("ignore::rwl_core.DataWarning"), pytest.mark.quick_refits]


@pytest.mark.parametrize(
    ("kind", "column", "unit", "factor", "words"),
    [
        ("count", "years", "weeks", 365.25 / 7, "per patient-year"),
        ("survival", "y", "years", 12, "months"),
    ],
)
def test_time_is_displayed_in_its_own_unit_and_the_released_attributes_keep_theirs(
    kind, column, unit, factor, words, tmp_path
):
    plain, named = trials.trial(kind, 200), trials.trial(kind, 200, units={column: unit})
    before = trials.evaluate(plain, worthwhile={"new": 0.1})
    after = trials.evaluate(named, worthwhile={"new": 0.1 * factor})
    assert astuple(after.gain["old"]) == pytest.approx(astuple(before.gain["old"]), rel=1e-4)
    shown, raw = (one.effects.average["new"] for one in (after, before))
    assert astuple(shown) == pytest.approx(astuple(raw.times(factor)), rel=1e-4)
    assert f"{str(after.gain[after.leader].times(factor)).split()[0]} {words}" in after.verdict
    trials.fit(named).save(tmp_path / "rule.json")
    new = trials.patients(5)
    benefit = rwl.load_rule(tmp_path / "rule.json").benefit(new)
    assert benefit.to_numpy() == pytest.approx(
        factor * trials.fit(plain).benefit(new).to_numpy(), rel=1e-2
    )


def test_names_travel_with_the_rule_and_raw_ones_still_work(tmp_path):
    labels = {"age": "age at entry", "arm": {"new": "aspirin"}, "sex=male": "men"}
    trial = trials.trial(
        covariates=["age", "sex"], labels=labels, units={"age": "years"}, simulated=True
    )
    trials.fit(trial).with_evidence(trials.evaluate(trial)).save(tmp_path / "rule.json")
    rule = rwl.load_rule(tmp_path / "rule.json")
    (advice,) = rule.advise(trials.patients(1).assign(age=95, sex=None)).itertuples()
    assert (advice.recommended, rule.selected) == ("new", ["age", "sex"])
    assert "age at entry is 95" in advice.warnings and " years" in advice.warnings
    assert rule.encoding.covariates[1].shown_levels == ("female", "men")
    assert rule.arm_names == ("old", "aspirin") and advice.evidence.endswith("simulated data")


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ({"labels": {"aeg": "Age"}}, "no column 'aeg'"),
        ({"labels": {"arm=new": "old"}}, "both be shown as 'old'"),
        ({"units": {"age": 1}}, "must be text"),
    ],
)
def test_unusable_names_are_refused(names, cause):
    with pytest.raises(rwl.InputError, match=cause):
        trials.trial(**names)


def raw_codes_shown(trial, codes):
    """In the report and the calculator, outside their scripts and the reproducing command."""
    results = trials.results(trial, Settings())
    rule, text = results.rule, report(results).split("</head>")[1].split("The command that")[0]
    text += calculator(rule).split("<main>")[1].split("</main>")[0]
    return set(re.findall(rf"\b(?:{'|'.join(codes)})\b|[α-ω]", html.unescape(text)))


def test_the_cystic_fibrosis_sample_shows_no_raw_code():
    table = rwl.read_table(SAMPLES[0].path)
    codes = [name for name in table if "_" in name]
    assert raw_codes_shown(build_trial(table, SAMPLES[0].roles), codes) == set()


def test_nor_does_the_colon_trial_once_it_is_labelled(real_trials):
    labels = {name: f"feature {k}" for k, name in enumerate(ROLES["colon"]["covariates"])}
    labels |= {"time_death": "survival", "rx": {"Obs": "observation", "Lev": "levamisole"}}
    labels |= {"rx=Lev+5FU": "both drugs"}
    trial = rwl.Trial.from_frame(
        rwl.read_table(real_trials / "colon.csv"),
        **ROLES["colon"],
        labels=labels,
        units={"time_death": "days"},
    )
    codes = ["Obs", "Lev", "time_death", "obstruct", "perfor", "node4", "surg", "adhere"]
    assert raw_codes_shown(trial, codes) == set()
