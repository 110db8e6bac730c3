import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.samples import SAMPLES
from rwl_core.trial.build import build_trial
from sample_data.make_samples import simulated

FOLDER = SAMPLES[0].path.parent


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.file)
def test_each_sample_is_a_clean_trial_and_says_if_it_is_simulated(sample):
    trial = build_trial(rwl.read_table(sample.path), sample.roles)
    assert trial.n_excluded == 0 and not trial.warnings
    assert sample.simulated == sample.file.startswith("simulated_") == (sample.file in simulated())


def test_the_script_makes_the_simulated_files():
    for name, table in simulated().items():
        pd.testing.assert_frame_equal(
            pd.read_csv(FOLDER / name).fillna(""), table, check_dtype=False
        )


def test_the_indomethacin_trial_has_its_published_counts():
    table = rwl.read_table(FOLDER / "indomethacin.csv")
    counts = (table.pancreatitis == "yes").groupby(table.treatment).agg(["sum", "size"])
    assert counts.to_numpy().tolist() == [[27, 295], [52, 307]]


def test_the_default_method_finds_the_cystic_fibrosis_samples_known_rule():
    table = rwl.read_table(SAMPLES[0].path)
    rule = rwl.fit(build_trial(table, SAMPLES[0].roles))
    truth = (
        0.12 * (table.age_years - 6)
        + 0.5 * (table.sex == "female")
        - 0.9 * (table.pa_at_baseline == "positive")
        + 0.05
    )
    assert ((rule.recommend(table) == "cycled") == (truth > 0)).mean() > 0.9
