"""Dropout that follows the visits, patients nearly all lost, and the effect among compliers.

Each simulated trial has 600 patients, five covariates and three visits before its outcome. The true
effect is that in 400,000 patients drawn on both arms. Bias is in the outcome's standard deviations.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit
from statsmodels.regression.linear_model import OLS
from statsmodels.sandbox.regression.gmm import IV2SLS

from benchmarks.common import Case, means_by_setting, print_table, sized
from rwl_core.arrays import Floats, Ints
from rwl_core.columns.roles import Roles
from rwl_core.evidence.adherence import complier_effect, uptake_scores
from rwl_core.evidence.modifiers import claimed, modifier_table
from rwl_core.evidence.nested import HeldOut, hold_out
from rwl_core.monitor import SILENT
from rwl_core.simulation.scenario import Rng
from rwl_core.trial.build import build_trial
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial

SEED = 300_000
COVARIATES, VISITS = [f"x{j}" for j in range(5)], ["v1", "v2", "v3"]
ROLES = Roles(treatment="arm", outcome="y", better="higher", covariates=COVARIATES)


def _doing_badly(x: Floats, arm: Ints, last: Floats, before: Floats) -> Floats:
    return expit(-2.2 - last * np.where(arm == 1, 1.1, 0.2))


def _wavy(x: Floats, arm: Ints, last: Floats, before: Floats) -> Floats:
    """A step in the change between visits, and a wave in a covariate, which no model here has."""
    return 0.04 + 0.3 * arm * (last - before < -0.3) + 0.1 * (np.sin(4 * x[:, 1]) > 0)


def _high_x0(x: Floats, arm: Ints, last: Floats, before: Floats) -> Floats:
    return np.where((arm == 1) & (x[:, 0] > 0.7), 0.7, 0.02)


@dataclass(frozen=True)
class Course:
    """Each visit keeps 0.75 of the last. The `effect` grows evenly, and `leaves` is a chance."""

    effect: float = 0.0
    leaves: Callable[[Floats, Ints, Floats, Floats], Floats] = _doing_badly
    #: What is added to the outcome, from the covariates, the arm and the last visit.
    bend: Callable[[Floats, Ints, Floats], Floats | float] = lambda x, arm, last: 0.0
    cuts: tuple[float, ...] = ()
    missed: float = 0.0
    jumps: bool = False
    visits: bool = True
    n: int = 600

    def draw(self, arm: Ints, rng: Rng) -> tuple[Floats, Floats, Floats]:
        """Return the covariates, each occasion's true value, and which of those were seen."""
        x = rng.standard_normal((len(arm), len(COVARIATES)))
        level, own = 0.4 * x[:, 0] + 0.3 * x[:, 1], 0.85 * rng.standard_normal(len(arm))
        values, there = [level], [rng.random(len(arm)) > 0.02]
        for at in range(1, 5):
            own = 0.75 * own + 0.56 * rng.standard_normal(len(arm))
            values.append(level + own + arm * self.effect * at / 4)
            there.append(there[-1] & (rng.random(len(arm)) > self.leaves(x, arm, *values[:-3:-1])))
        values[-1] = values[-1] + self.bend(x, arm, values[-2])
        values[-1] = values[-1] - self.jumps * self.effect * arm * ~there[3]
        true = np.column_stack(values[1:])
        seen = np.column_stack(there[:4]) & (rng.random(true.shape) >= [self.missed] * 3 + [0])
        return x, np.digitize(true, self.cuts) if self.cuts else true, seen

    def table(self, rng: Rng) -> pd.DataFrame:
        arm = rng.permutation(self.n) % 2
        x, true, seen = self.draw(arm, rng)
        columns = np.column_stack([x, np.where(seen, true, np.nan)])
        return pd.DataFrame(columns, columns=[*COVARIATES, *VISITS, "y"]).assign(arm=arm)

    @property
    def roles(self) -> Roles:
        return replace(
            ROLES,
            outcome_type="ordinal" if len(self.cuts) > 1 else None,
            visits=tuple(VISITS) * self.visits,
            reference=0 if self.jumps else None,
            after_dropout="reference" if self.jumps else "like-others",
        )


COURSES = {
    "no effect": Course(),
    "an effect, and missed visits": Course(0.4, missed=0.1),
    "150 patients": Course(0.4, n=150),
    "outcome model wrong": Course(bend=lambda x, arm, last: np.sin(3 * last) + abs(last * x[:, 2])),
    "dropout model wrong": Course(0.4, _wavy),
    "yes/no outcome": Course(cuts=(0.3,)),
    "ordinal outcome": Course(cuts=(-1, -0.3, 0.3, 1)),
    "jump to reference": Course(0.5, jumps=True),
    "nearly all lost, curved": Course(
        leaves=_high_x0, bend=lambda x, arm, last: np.exp(x[:, 0].clip(max=2.5)), visits=False
    ),
    "nearly all lost, curved on that arm": Course(
        leaves=_high_x0,
        bend=lambda x, arm, last: arm * (0.345 - 2 * (x[:, 0] - 0.6).clip(0)),
        visits=False,
    ),
}


@cache
def _population(name: str) -> tuple[Floats, Floats]:
    """Return the same patients' outcomes on each arm."""
    arms = (np.full(sized(400_000, 1000), arm) for arm in (0, 1))
    old, new = (COURSES[name].draw(arm, np.random.default_rng(0))[1][:, -1] for arm in arms)
    return old, new


def scored(table: pd.DataFrame, roles: Roles) -> HeldOut:
    return hold_out(build_trial(table, roles), 0, None, 1, SILENT, 1)


def adherence_table(n: int, rng: Rng, benefit: float = 0.6) -> pd.DataFrame:
    """The frail refuse the treatment, as do more of those with a low x0. A few always take it."""
    x, frailty = rng.standard_normal((n, len(COVARIATES))), rng.standard_normal(n)
    arm = rng.permutation(n) % 2
    took = (frailty < -1.4) | ((arm == 1) & (frailty < 0.6 + 0.8 * x[:, 0]))
    y = 0.5 * x[:, 1] - 0.7 * frailty + benefit * took + 0.5 * rng.standard_normal(n)
    return pd.DataFrame(x, columns=COVARIATES).assign(arm=arm, took=1 * took, y=y)


def two_stage_least_squares(table: pd.DataFrame) -> Interval:
    given = table[COVARIATES].assign(one=1.0)
    fit = IV2SLS(table.y, given.assign(took=table.took), given.assign(arm=table.arm)).fit()
    return Interval(fit.params["took"], *fit.conf_int().loc["took"])


def _completers(trial: Trial) -> Interval:
    """Return the arm's effect in a regression on the covariates, among those with an outcome."""
    y = trial.endpoint.measure.scale * trial.response.y
    fit = OLS(y, np.column_stack([trial.arm, y**0, trial.raw])).fit()
    return Interval(fit.params[0], *fit.conf_int()[0])


def measure(case: Case) -> dict[str, float]:
    """The comparator is a plain regression, the interval unwidened, or two-stage least squares."""
    rng = np.random.default_rng([case.seed, case.replication])
    if case.setting == "compliers":
        table, truth, spread = adherence_table(600, rng), 0.6, 1.0
        held_out = scored(table, replace(ROLES, received="took"))
        found = complier_effect(held_out.scores, uptake_scores(held_out), 1, 0)
        other, modified = two_stage_least_squares(table), np.nan
    else:
        course, (old, new) = COURSES[case.setting], _population(case.setting)
        table = course.table(rng)
        held_out = scored(table, course.roles)
        if course.cuts:  # the levels are scored as in this trial
            numbers = np.unique(held_out.trial.response.y)
            old, new = 100 * numbers[old], 100 * numbers[new]
        truth, spread, found = np.mean(new - old), old.std(), held_out.scores.gain(1, 0)
        other = replace(held_out.scores, slack=None).gain(1, 0)
        other = _completers(held_out.trial) if course.visits else other
        modified = 1.0 * (len(claimed(modifier_table(held_out, 1, 0))) > 0)
    return {
        "bias": (found.estimate - truth) / spread,
        "covers": 1.0 * (found.low <= truth <= found.high),
        "half-width": (found.high - found.low) / 2 / spread,
        "comparator's bias": (other.estimate - truth) / spread,
        "comparator covers": 1.0 * (other.low <= truth <= other.high),
        "comparator's half-width": (other.high - other.low) / 2 / spread,
        "distance between them": abs(found.estimate - other.estimate) / spread,
        "a modifier is claimed": modified,
        "nearly all lost": 1.0 * bool(held_out.trial.follow_up.unsupported),
        "no outcome": table.y.isna().mean(),
    }


def main() -> None:
    means = means_by_setting("visits.csv", [*COURSES, "compliers"], measure, 200, SEED)
    print_table(means.round(3).reset_index())


if __name__ == "__main__":
    main()
