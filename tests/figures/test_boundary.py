import numpy as np
import pandas as pd
import pytest

from rwl_core.figures.boundary import View, boundary, default_view, held_in_words
from tests import trials


@pytest.fixture(scope="module")
def fitted():
    trial = trials.trial(covariates=trials.EVERYTHING)
    return trial, trials.fit(trial, "rwl-gaussian")


def trace(figure, **selector):
    (found,) = figure.select_traces(selector)
    return found


def test_regions_are_the_rules_own_answers_in_the_covariates_units(fitted):
    trial, rule = fitted
    view = View(0, 4, rule.encoding.fill)
    figure = boundary(rule, view, trial)
    regions = trace(figure, type="heatmap")
    held = {c.name: c.label(value) for c, value in zip(trial.covariates, view.held, strict=True)}
    assert list(figure.layout.yaxis.ticktext) == list(trial.covariates[4].levels)
    for row, site in enumerate(figure.layout.yaxis.ticktext):
        patients = pd.DataFrame({**held, "age": regions.x, "site": site})
        assert (regions.z[row] == (rule.recommend(patients) == "new")).all()
    assert set(np.ravel(regions.z)) == {0, 1}
    assert sorted(trace(figure, name="Received new").x) == sorted(trial.raw[trial.arm == 1, 0])
    assert "marker = " in held_in_words(rule, view) and "age" not in held_in_words(rule, view)


def test_the_first_view_shows_the_covariate_that_decides(fitted):
    trial, rule = fitted
    assert trial.covariates[default_view(rule, trial.raw).across].name == "age"


def test_a_patient_beyond_the_trial_is_still_on_the_plot_at_their_score(fitted):
    trial, rule = fitted
    patient = np.append(95.0, trial.raw[0, 1:])
    figure = boundary(rule, View(0, None, patient), trial, patient)
    star = trace(figure, name="This patient")
    assert star.x[0] == 95 < figure.layout.xaxis.range[1]
    assert star.y[0] == pytest.approx(rule.arm_scores(patient[None, :])[0, 1])


def test_a_regions_name_makes_way_for_the_patient(fitted):
    _, rule = fitted
    view, patient = View(0, 4, rule.encoding.fill), rule.encoding.fill.copy()
    name = boundary(rule, view).layout.annotations[0]
    patient[[0, 4]] = name.x, name.y
    figure = boundary(rule, view, patient=patient)
    moved, star = figure.layout.annotations[0], trace(figure, name="This patient")
    assert name.yshift is None and moved.y == star.y[0]
    away = {"bottom": 1, "top": -1}[moved.yanchor]
    assert away * moved.yshift > star.marker.size / 2
