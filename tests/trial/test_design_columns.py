import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import rwl_core as rwl
from benchmarks.hard_trials import HARD, NAMES
from rwl_core.errors import InputError
from rwl_core.trial.unadjusted import plain_gain
from tests import trials

pytestmark = [pytest.mark.filterwarnings("ignore::rwl_core.DataWarning"), pytest.mark.quick_refits]


def table(name, seed=1):
    return HARD[name].table(np.random.default_rng(seed))


def build(frame, **roles):
    roles = {"covariates": NAMES[:3], "better": "higher", **roles}
    return rwl.Trial.from_frame(frame, treatment="arm", outcome="y", **roles)


def width(interval):
    return interval.high - interval.low


@pytest.mark.parametrize("name", ["30 clusters", "30 unequal clusters, half", "crossover"])
def test_the_plain_difference_by_cluster_is_that_of_gee(name):
    frame = table(name)
    found = plain_gain(build(frame, cluster="unit"), 1, 0)
    model = smf.gee("y ~ arm", "unit", frame)
    robust, reduced = model.fit(), model.fit(cov_type="bias_reduced")
    assert found.estimate == pytest.approx(robust.params["arm"])
    # The correction lies between none and Mancl and DeRouen's; 2.2 is Student's t on 11 degrees.
    assert 1.96 * robust.bse["arm"] < width(found) / 2 < 2.2 * reduced.bse["arm"]


def test_folds_and_refits_keep_clusters_whole(monkeypatch):
    frame = table("12 unequal clusters")
    trial = build(frame, cluster="unit")
    for folds in trials.evaluate(trial, repeats=2).held_out.fold_of:
        assert (frame.assign(fold=folds).groupby("unit").fold.nunique() == 1).all()
        assert (frame.assign(fold=folds).groupby("fold").arm.nunique() == 2).all()
    rule, taken, take = trials.fit(trial), [], type(trial).take
    monkeypatch.setattr(
        "rwl_core.trial.trial.Trial.take", lambda *given: taken.append(take(*given)) or taken[-1]
    )
    rule.advise(frame.head())
    sizes = frame.unit.value_counts()
    parts = [frame.unit[part.rows - 1].value_counts() for part in taken]
    assert any(len(part) < 12 for part in parts)
    assert all((part == sizes[part.index]).all() for part in parts)


def test_copies_of_a_patient_add_no_evidence_once_they_are_a_cluster():
    frame = trials.table(n=200).assign(patient=np.arange(200))
    copies = pd.concat([frame] * 4, ignore_index=True)
    once, copied = (
        trials.evaluate(trial).fixed["new"]
        for trial in (trials.build(frame), trials.build(copies, cluster="patient"))
    )
    assert width(copied) == pytest.approx(width(once), rel=0.1)


def test_too_few_clusters_are_refused():
    frame = table("12 clusters")
    with pytest.raises(InputError, match="groups of 'unit'"):
        build(frame[frame.unit < 6], cluster="unit")


def test_strata_give_the_mean_of_the_differences_within_them():
    frame = table("allocation by site")
    means = frame.groupby(["site", "arm"]).y.mean().unstack()
    within = np.average(means[1] - means[0], weights=frame.groupby("site").size())
    trial = build(frame, strata=["site"])
    assert plain_gain(trial, 1, 0).estimate == pytest.approx(within)
    assert np.diff(frame.groupby("arm").y.mean())[0] > within + 0.1
    assert trials.evaluate(trial).lead.estimate < 0.2


def test_whole_weights_count_as_copies_do():
    frame = trials.table(n=200).assign(w=lambda t: 1 + 3 * (t.age > 50))
    weighted = trials.build(frame, weights="w")
    copied = trials.build(frame.loc[frame.index.repeat(frame.w)].assign(id=lambda t: range(len(t))))
    assert plain_gain(weighted, 1, 0).estimate == pytest.approx(plain_gain(copied, 1, 0).estimate)
    assert trials.evaluate(weighted).better_arm == "new"
    assert trials.evaluate(trials.build(frame)).better_arm is None


@pytest.mark.parametrize("method", ["auto", "rwl-linear", "owl-linear", "l1-pls"])
def test_weights_reach_the_fit(method):
    """The patients who count little respond the other way round."""
    frames = (
        trials.table(n=150).assign(w=30),
        trials.table(n=300, seed=1, contrast=lambda t: -trials.by_age(t)).assign(w=1),
    )
    trial = trials.build(pd.concat(frames, ignore_index=True), weights="w")
    assert trials.share_right(trials.fit(trial, method)) > 0.75


@pytest.mark.parametrize("bad", [-1, None])
def test_an_unusable_weight_is_refused_by_its_row(bad):
    frame = trials.table().assign(w=1.0)
    frame.loc[6, "w"] = bad
    with pytest.raises(InputError, match=r"'w'.*row 7"):
        trials.build(frame, weights="w")


@pytest.mark.parametrize("method", ["auto", "rwl-linear"])
def test_an_adjuster_sharpens_the_evidence_and_is_never_asked_for(method, tmp_path):
    frame = trials.table(n=200).assign(scan=np.random.default_rng(3).normal(size=200))
    frame["y"] += 3 * frame.scan
    without, adjusted = trials.build(frame), trials.build(frame, adjust=["scan"])
    gains = [trials.evaluate(trial, method).gain["old"] for trial in (without, adjusted)]
    assert width(gains[1]) < width(gains[0]) / 2
    trials.fit(adjusted, method).save(tmp_path / "rule.json")
    advice = rwl.load_rule(tmp_path / "rule.json").advise(frame[trials.NUMBERS])
    assert np.mean((advice.recommended == "new") == (frame.age > 50)) > 0.85
    assert not advice.warnings.str.contains("scan").any()
