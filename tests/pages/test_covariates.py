import numpy as np
import pandas as pd
import pytest

from tests.pages.test_pages import Session

pytestmark = pytest.mark.quick_refits


@pytest.fixture
def session(table):
    noise = np.random.default_rng(3).normal(size=(200, 61)).round(2)
    extra = pd.DataFrame(noise, columns=["*k*", *(f"gene{k}q" for k in range(59)), "cd4_week4"])
    session = Session()
    session.go("data")
    session.upload(table.join(extra).to_csv(index=False).encode())
    session.set("selectbox", "Outcome column", "cd4")
    session.set("radio", "Which is better", "higher")
    return session


def test_one_click_takes_a_column_and_one_takes_all(session):
    assert session.workspace.analysis.roles.covariates == ("age", "sex", "weight")
    session.set("checkbox", "***k***", True)
    session.set("checkbox", "**sex**", False)
    assert session.workspace.analysis.roles.covariates == ("age", "weight", "*k*")
    session.press("Take all")
    assert len(session.workspace.analysis.roles.covariates) == 62
    assert "cd4_week4" not in session.workspace.analysis.roles.covariates


def test_the_list_and_the_ticks_agree_and_a_later_column_is_warned_of(session):
    session.set("multiselect", "Baseline covariates", ["age", "cd4_week4"])
    session.go("fit")
    session.go("data")
    assert session.workspace.analysis.roles.covariates == ("age", "cd4_week4")
    assert session.widget("checkbox", "**cd4_week4**").value
    assert not session.widget("checkbox", "**sex**").value
    assert "probably from after randomization: 'cd4_week4'" in session.says("warning")
