import numpy as np
import pytest

from tests.pages.test_pages import Session
from tests.related import dose_table, factor_table

pytestmark = pytest.mark.quick_refits


def loaded(table, treatment):
    session = Session()
    session.go("data")
    session.upload(table.to_csv(index=False).encode())
    session.set("selectbox", "Treatment column", treatment)
    session.set("selectbox", "Outcome column", "y")
    session.workspace.edit(better="higher", covariates=["age"])
    session.run()
    return session


def test_amounts_are_suggested_as_doses_and_can_be_corrected():
    session = loaded(dose_table(100), "dose")
    assert session.workspace.draft.trial.structure.doses == (0, 10, 20, 30, 40)
    session.set("text_input", "Dose on 40 mg", "25")
    assert session.workspace.draft.trial.arms[-2:] == ("40 mg", "30 mg")
    session.go("fit")
    session.set("text_input", "Benefit that each further", "0.02")
    assert session.workspace.analysis.worthwhile == {"per unit": 0.02}
    session.go("data")
    session.set("checkbox", "The arms are doses", False)
    assert not session.workspace.draft.trial.structure and "look like amounts" in session.says(
        "markdown"
    )
    assert session.workspace.analysis.worthwhile is None


def test_a_range_of_doses_is_grouped_by_one_press():
    session = loaded(dose_table(100).assign(dose=np.linspace(1, 50, 100)), "dose")
    session.tick("The arms are doses")
    session.press("Group them into 5 doses")
    assert session.workspace.draft.trial.arms == (5.9, 16, 26, 35, 45)


def test_a_second_factor_replaces_the_arms_and_their_reference():
    session = loaded(factor_table(100), "aspirin")
    session.set("selectbox", "Reference arm", "Y")
    session.tick("A second treatment")
    session.set("multiselect", "The other randomized", ["heparin"])
    session.set("selectbox", "Reference arm", "N+low")
    assert session.workspace.draft.trial.reference == 1
    session.go("fit")
    session.set("text_input", "Benefit that heparin low", "0.5")
    assert session.workspace.analysis.worthwhile == {"heparin=low": 0.5}
