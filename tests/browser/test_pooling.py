"""An analyst pools trials whose files disagree."""

import pandas as pd
import pytest

from rwl_core.samples import SAMPLES

pytestmark = pytest.mark.xdist_group("journeys")
SAMPLE = next(sample for sample in SAMPLES if sample.roles.study)


@pytest.fixture
def files(tmp_path):
    """The third trial has codes for its arms, and another name for age."""
    table, paths = pd.read_csv(SAMPLE.path), []
    for name in ("A", "B", "C"):
        own = table[table.trial == f"Trial {name}"].drop(columns="trial")[:120]
        if name == "C":
            own = own.rename(columns={"age": "age_yrs"})
            own["treatment"] = own.treatment.map({"placebo": 1, "drug": 2})
        paths.append(tmp_path / f"{name}.csv")
        own.to_csv(paths[-1], index=False)
    return paths


def test_files_are_pooled_matched_and_analysed(visit, address, files):
    analyst = visit(address)
    analyst.open("data")
    analyst.upload(files)
    analyst.press("Pool the 3 trials")
    analyst.choose("Outcome column", "pain_week_12")
    analyst.tick("Lower pain_week_12 is better")
    analyst.sees("were never compared within a trial")
    analyst.choose("Its “1” means", "placebo")
    analyst.choose("Its “2” means", "drug")
    analyst.press("Match this column")
    analyst.open("data")
    analyst.choose("Column to match", "age")
    analyst.press("Match this column")
    analyst.sees("In trial 'C', take 'age' from 'age_yrs'.")
    analyst.go("Fit")
    analyst.press("Fit the rule")
    analyst.go("Results")
    analyst.sees("Does the treatment work on average?")
    analyst.tab("Average effect")
    analyst.sees("Three trials say very little about how much trials differ.")
