import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rwl_core.advice.formula import CONSTANT, formula, formula_text
from tests import trials

NEW = trials.patients(50)


def factor(text):
    if text.startswith("["):
        name, level = text[1:-1].split(" = ")
        return NEW[name] == level
    return np.ones(len(NEW)) if text == CONSTANT else NEW[text]


@pytest.mark.parametrize("case", ["linear", "interactions", "one arm"])
def test_the_formula_in_original_units_gives_the_scores(fitted, case):
    _, rule = fitted(case)
    by_hand = sum(
        coefficient * np.prod([factor(text) for text in term.split(" × ")], axis=0)
        for term, coefficient in formula(rule, (0, 1)).itertuples(index=False)
    )
    assert_allclose(by_hand, rule.decision_function(NEW), atol=1e-9)


def test_a_kernel_rule_has_none(fitted):
    assert formula(fitted("gaussian")[1], (0, 1)) is None


def test_as_text():
    terms = pd.DataFrame({"term": [CONSTANT, "age", "[sex = m]"], "coefficient": [-0.5, 0.031, -2]})
    assert formula_text(terms) == "score = −0.5 + 0.031 × age − 2 × [sex = m]"
