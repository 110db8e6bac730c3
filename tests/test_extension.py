"""An outcome type and a method from outside the package reach a verdict and a saved rule."""

from dataclasses import dataclass

import numpy as np
import pytest

import rwl_core as rwl
from rwl_core.endpoints import OUTCOME_TYPES
from rwl_core.endpoints.endpoint import Endpoint, saved_as
from rwl_core.endpoints.measure import Measure
from rwl_core.endpoints.model import Model
from rwl_core.endpoints.reader import Reader
from rwl_core.endpoints.words import Observed, Words
from rwl_core.methods.method import Solved
from rwl_core.methods.registry import METHODS
from rwl_core.methods.tuning import TunedMethod
from rwl_core.models.response import Response
from rwl_core.rules.pairwise import PairRule
from rwl_core.rules.scorers import LinearScorer
from tests import trials


class LogReader(Reader):
    label = "A titre"

    def read(self, columns):
        name = columns.roles.outcome
        y = np.log2(columns.table[name].to_numpy())
        return Titre(name, columns.higher_is_better(), 2), Response(y, np.ones(len(y)))


@dataclass(frozen=True)
class Titre(Endpoint):
    base: int = saved_as("base", 10)

    kind, reader = "titre", LogReader()
    model = property(lambda self: Model("log-linear regression", self.sign))
    measure = property(lambda self: Measure(self.sign))
    words = property(lambda self: Words(f"log{self.base} titre", self.better, "a high titre"))

    def observed(self, response):
        return Observed({}, self.name, response.y)


class LeastSquares(TunedMethod):
    name = label = description = "least-squares"

    def grid(self, problem):
        return [[{}]]

    def solve(self, problem, group, final):
        design = np.column_stack([problem.x, np.ones(len(problem.x))])
        coef = np.linalg.lstsq(design, problem.arm * problem.residuals)[0]
        return [Solved(PairRule(LinearScorer.on_columns(coef[:-1], coef[-1]), {}))]


@pytest.mark.quick_refits
@pytest.mark.parametrize("method", ["least-squares", "auto"])
def test_a_new_type_and_method_need_no_other_edit(method, monkeypatch, tmp_path):
    monkeypatch.setitem(OUTCOME_TYPES, "titre", Titre)
    monkeypatch.setitem(METHODS, "least-squares", LeastSquares())
    frame = trials.table()
    trial = trials.build(frame.assign(y=2 ** frame["y"]), outcome_type="titre")
    evidence = trials.evaluate(trial, method)
    trials.fit(trial, method).with_evidence(evidence).save(tmp_path / "rule.json")
    rule = rwl.load_rule(tmp_path / "rule.json")
    assert evidence.rule_is_better and "log2 titre was" in rule.verdict
    assert trials.share_right(rule) > 0.9
    assert "firm" in set(rule.advise(frame)["status"])
