import hashlib
import json
import os
import random
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rwl_core as rwl
from rwl_core.advice.advice import advise
from rwl_core.advice.explanation import closest_pair, contributions, what_if
from rwl_core.advice.formula import formula
from rwl_core.advice.table import advice_table
from rwl_core.analysis.analysis import Analysis, analysis_from_bytes, analysis_to_bytes
from rwl_core.api.rule import public
from rwl_core.rules.settings import Settings
from rwl_core.storage.rule_file import rule_from_bytes, rule_to_bytes
from rwl_core.storage.schema import RULE_VERSION as VERSION
from rwl_core.tables import ReadOptions
from rwl_core.trial.covariates import to_frame
from tests import trials


def test_a_loaded_rule_scores_and_advises_identically(fitted, case, tmp_path):
    _, rule = fitted(case)
    rule.save(tmp_path / "rule.json")
    loaded, new = rwl.load_rule(tmp_path / "rule.json"), trials.patients(40)
    new.loc[0, "age"] = np.nan
    assert_array_equal(loaded.decision_function(new), rule.decision_function(new))
    assert_array_equal(loaded.recommend(new), rule.recommend(new))
    for name in ("arms", "endpoint", "roles", "settings", "provenance", "evidence", "remarks"):
        assert getattr(loaded, name) == getattr(rule, name)
    before, after = advise(rule, new), advise(loaded, new)
    assert_array_equal(after.expected, before.expected)
    assert_array_equal(after.firmness, before.firmness)
    assert after.warnings == before.warnings
    assert rule_to_bytes(loaded) == (tmp_path / "rule.json").read_bytes()


def test_the_skewed_case_is_a_rule_on_tables(fitted):
    assert fitted("skewed")[1].pair_rules[0].scorer.surface.tables


def test_a_failed_write_leaves_the_old_file_and_nothing_else(fitted, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "rule.json"
    path.write_text("before")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(rwl.InputError, match="No space left"):
        fitted("linear")[1].save(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "before")


def test_a_path_that_cannot_be_used_is_named(fitted, tmp_path):
    for path in (tmp_path / "absent" / "rule.json", tmp_path):
        with pytest.raises(rwl.InputError, match="Cannot write"):
            fitted("linear")[1].save(path)
        with pytest.raises(rwl.InputError, match="Cannot read"):
            rwl.load_rule(path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data.replace(b'["old","new"]', b'["new","old"]'), "damaged"),
        (lambda data: data.replace(b'"version":%d' % VERSION, b'"version":99'), "newer"),
        (lambda data: data.replace(b"rwl-rule", b"rwl-analysis"), "not a saved rule"),
        (lambda _: b"", "not a saved rule"),
        (lambda _: b"[1, 2]", "not a saved rule"),
        (lambda _: b"\x80\x04\x95 a pickle", "not a saved rule"),
        (lambda _: b"[" * 100_000, "not a saved rule"),
    ],
)
def test_damaged_foreign_and_newer_files_are_told_apart(fitted, change, words):
    with pytest.raises(rwl.InputError, match=f"'rule.json' .*{words}"):
        rule_from_bytes(change(rule_to_bytes(fitted("linear")[1])), "rule.json")


def test_reformatting_the_json_is_not_damage(fitted):
    _, rule = fitted("linear")
    data = json.dumps(json.loads(rule_to_bytes(rule)), indent=2, sort_keys=True).encode()
    assert rule_from_bytes(data, "rule.json").verdict == rule.verdict


STRANGE = (
    None,
    True,
    "",
    "text",
    0,
    -1,
    7,
    0.5,
    1e308,
    -1e308,
    10**30,
    [],
    [0],
    [[1]],
    {},
    {"a": 1},
)


def mutated(data, rng):
    """Replace, drop or repeat one value anywhere in the content, and mend the checksum."""
    document = json.loads(data)
    parent, key = document, "content"
    while isinstance(node := parent[key], dict | list) and node:
        if parent is not document and rng.random() < 0.15:
            break
        parent, key = node, rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    action = rng.random()
    if action < 0.1:
        del parent[key]
    elif action < 0.2 and isinstance(parent, list):
        parent.append(parent[key])
    else:
        parent[key] = rng.choice(STRANGE)
    canonical = json.dumps(document["content"], sort_keys=True, separators=(",", ":"))
    document["sha256"] = hashlib.sha256(canonical.encode()).hexdigest()
    return json.dumps(document).encode()


def use(rule):
    """What a clinician's session does with a rule."""
    covariates = rule.encoding.covariates
    ends = np.array([[0, len(c.levels) - 1] if c.levels else [c.low, c.high] for c in covariates])
    raw = np.vstack([ends.T, rule.encoding.fill]).astype(float)
    patients = to_frame(covariates, raw)
    assert np.isfinite(rule.decision_function(patients)).all()
    assert len(rule.recommend(patients)) == 3
    advice = advise(rule, patients)
    assert not np.isnan(advice.expected[advice.arm >= 0]).any()
    advice_table(advice, patients)
    pair = closest_pair(rule.arm_scores(raw)[0])
    assert np.isfinite(contributions(rule, raw[0], pair).score)
    for index in rule.used[:1]:
        what_if(rule, raw[0], index, pair)
    formula(rule, pair)
    texts = [
        rule.verdict,
        rule.record.standing,
        rule.endpoint.words.goal,
        rule.endpoint.words.value,
    ]
    " ".join([*texts, *rule.remarks, *rule.selected, *rule.provenance.warnings])
    " ".join(covariate.range_text for covariate in covariates)
    rule_to_bytes(rule)


@pytest.mark.filterwarnings("error", "ignore::rwl_core.DataWarning")
def test_any_edit_gives_a_working_rule_or_an_input_error(fitted, case):
    data, rng, opened = rule_to_bytes(fitted(case)[1]), random.Random(case), 0
    for _ in range(40):
        try:
            rule = rule_from_bytes(mutated(data, rng), "rule.json")
        except rwl.InputError:
            continue
        use(public(rule))
        opened += 1
    assert 0 < opened < 40


def test_a_saved_analysis_comes_back_as_it_was(fitted):
    roles = replace(
        fitted("polynomial")[0].roles,
        arms=(1, 0),
        propensity={0: 1.0, 1: 2.0},
        missing_codes={"age": (99, "?")},
    )
    settings = Settings("rwl-gaussian", 7, {"lam": 0.1, "sigma": 1.0}, scale=False)
    analysis = Analysis(reading=ReadOptions(sheet=2, decimal=","), roles=roles, settings=settings)
    data = analysis_to_bytes(analysis)
    assert analysis_from_bytes(data, "analysis.json") == analysis
    with pytest.raises(rwl.InputError, match="damaged"):
        analysis_from_bytes(data.replace(b"higher", b"lower"), "analysis.json")
    with pytest.raises(rwl.InputError, match="not a saved analysis"):
        analysis_from_bytes(rule_to_bytes(fitted("linear")[1]), "rule.json")
