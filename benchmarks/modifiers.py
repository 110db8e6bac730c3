"""How often the ranking of modifiers puts the true one first, and how often it names a false one.

Each simulated trial has 30 correlated covariates: normal, skewed, yes/no and categorical. The plain
test is least squares of the same held-out scores on one covariate, with its t or F test.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import expit

from benchmarks.common import Case, means_by_setting, print_table
from rwl_core.arrays import Floats
from rwl_core.columns.roles import Roles
from rwl_core.evidence.interaction import contrasts_of, interaction, on_arms
from rwl_core.evidence.modifiers import modifier_table
from rwl_core.evidence.nested import HeldOut, hold_out
from rwl_core.evidence.variation import deviations, varies_p
from rwl_core.monitor import SILENT
from rwl_core.simulation.scenario import Rng
from rwl_core.trial.build import build_trial
from rwl_core.trial.hypotheses import named_modifiers

SEED = 260_000
NAMES = [f"x{j}" for j in range(30)]
# A modifier of one standard deviation that moves the benefit this much has z = 2.63, or 75% power.
_SIZE = 2.63 * 2 / np.sqrt(500)


def covariates(n: int, rng: Rng) -> pd.DataFrame:
    """In each three neighbours, any two have a latent correlation of 0.5."""
    shared = np.repeat(rng.standard_normal((n, 10)), 3, axis=1)
    latent = np.sqrt(0.5) * (shared + rng.standard_normal((n, 30)))
    kinds: list[Callable[[Floats], Any]] = [
        lambda z: z,
        lambda z: np.exp(0.8 * z),
        lambda z: 1 * (z > 0.4),
        lambda z: z,
        lambda z: np.array(list("cadb"))[np.digitize(z, [-0.8, 0, 0.6])],
    ]
    return pd.DataFrame({name: kinds[j % 5](latent[:, j]) for j, name in enumerate(NAMES)})


@dataclass(frozen=True)
class Setting:
    """The benefit is 0.3, plus a standardised `shape` of the `modifier` if there is one."""

    modifier: str = ""
    shape: Callable[[pd.Series], Any] = lambda values: values
    direction: str | None = "higher"
    n: int = 500
    treated: float = 0.5
    clusters: int = 0
    noise: Callable[[pd.DataFrame, Floats], Any] = lambda table, arm: 1.0
    outcome: str = "continuous"
    roles: dict[str, Any] = field(default_factory=dict)

    def table(self, rng: Rng) -> pd.DataFrame:
        table, n = covariates(self.n, rng), self.n
        arm, shared = 1 * (rng.random(n) < self.treated), np.zeros(n)
        if self.clusters:  # of uneven sizes; five covariates describe the cluster
            sizes = rng.lognormal(0, 0.5, self.clusters)
            unit = np.append(
                np.arange(5 * self.clusters) // 5,
                rng.choice(self.clusters, n - 5 * self.clusters, p=sizes / sizes.sum()),
            )
            table[NAMES[-5:]] = table[NAMES[-5:]].iloc[unit].reset_index(drop=True)
            arm = rng.permutation(np.arange(self.clusters) % 2)[unit]
            table["unit"], shared = unit, 0.5 * rng.standard_normal(self.clusters)[unit]
        prognosis = 0.5 * table.x3 + 0.4 * np.log(table.x6) + 0.5 * table.x12 + shared
        benefit = np.full(n, 0.3)
        if self.modifier:
            shape = 1.0 * np.asarray(self.shape(table[self.modifier]))
            benefit += _SIZE * (shape - shape.mean()) / shape.std()
        table["arm"] = arm
        if self.outcome == "binary":  # the same absolute benefit for all
            risk = 0.03 + 0.4 * expit(2 * prognosis - 2.5) + 0.02 * arm
            return table.assign(y=1 * (rng.random(n) < risk))
        if self.outcome == "survival":  # and here, none
            time, leaves = rng.exponential(np.exp(prognosis)), rng.uniform(0, 4, n)
            return table.assign(y=np.minimum(time, leaves), event=1 * (time <= leaves))
        error = rng.exponential(size=n) - 1 if self.outcome == "skewed" else rng.standard_normal(n)
        return table.assign(y=prognosis + arm * benefit + self.noise(table, arm) * error)


def _unequal(table: pd.DataFrame, arm: Floats) -> Any:
    return np.exp(0.4 * table.x0) * (1 + table.x2) * (2 - arm)


SETTINGS = {
    "a slope": Setting("x0"),
    "a slope in a skewed number": Setting("x1"),
    "a slope in its logarithm": Setting("x1", np.log),
    "a yes/no covariate": Setting("x2"),
    "one of four levels": Setting("x4", lambda values: values == "d", "d"),
    "a step": Setting("x0", lambda values: values > 0.5),
    "a bend": Setting("x0", lambda values: values**2, None),
    "none": Setting(),
    "none, unequal variances": Setting(noise=_unequal),
    "none, 4:1, skewed and unequal": Setting(treated=0.8, noise=_unequal, outcome="skewed"),
    "none, 40 clusters": Setting(clusters=40, roles={"cluster": "unit"}),
    "none, 14 clusters": Setting(clusters=14, roles={"cluster": "unit"}),
    "none, yes/no outcome, 3:1": Setting(treated=0.75, outcome="binary"),
    "none, 15:1": Setting(treated=0.0625),
    "none, yes/no outcome, 9:1": Setting(treated=0.9, outcome="binary"),
    "none, survival": Setting(outcome="survival", roles={"event": "event", "event_value": 1}),
    "none, 80 patients": Setting(n=80),
}
# To save time, only these are fitted again with the modifier named.
_REFITTED = ("a slope", "none")


def _held_out(table: pd.DataFrame, setting: Setting, **more: Any) -> HeldOut:
    roles = Roles(
        treatment="arm", outcome="y", better="higher", covariates=NAMES, **setting.roles, **more
    )
    return hold_out(build_trial(table, roles), 0, None, 1, SILENT, 1)


def _plain_p(scores: Floats, column: pd.Series) -> float:
    columns = pd.get_dummies(column, drop_first=True) if column.dtype.kind == "O" else column
    return float(sm.OLS(scores, sm.add_constant(np.asarray(columns, float))).fit().f_pvalue)


def measure(case: Case) -> dict[str, float]:
    setting = SETTINGS[case.setting]
    table = setting.table(np.random.default_rng([case.seed, case.replication]))
    held_out = _held_out(table, setting)
    ranking, scores = modifier_table(held_out, 1, 0), held_out.scores.benefit(1, 0).mean(axis=0)
    plain = pd.Series({name: _plain_p(scores, table[name]) for name in NAMES})
    # With no true modifier, the one that is named is a false one.
    name = setting.modifier or "x0"
    roles = replace(held_out.trial.roles, modifiers={name: setting.direction})
    told = replace(held_out, trial=replace(held_out.trial, roles=roles))
    if case.setting in _REFITTED:
        told = _held_out(table, setting, modifiers=roles.modifiers)
    ((index, expected),) = named_modifiers(told.trial).items()
    covariate, raw = told.trial.covariates[index], told.trial.raw[:, index]
    contrasts = contrasts_of(covariate, raw, on_arms(told.trial, 1, 0), expected)
    named = interaction(contrasts, deviations(told, 1, 0)).p[0]
    return {
        "first": 1.0 * (ranking.covariate[0] == name),
        "first by plain tests": 1.0 * (plain.idxmin() == name),
        "any claimed": 1.0 * (ranking.p_corrected.min() < 0.05),
        "any claimed by plain tests": 1.0 * (plain.min() * len(NAMES) < 0.05),
        "found when named": 1.0 * (named < 0.05),
        "its own plain test": 1.0 * (plain[name] < 0.05),
        "varies": 1.0 * (varies_p(held_out, 0) < 0.05),
        "varies when named": 1.0 * (varies_p(told, 0) < 0.05)
        if case.setting in _REFITTED
        else np.nan,
    }


def main() -> None:
    means = means_by_setting("modifiers.csv", list(SETTINGS), measure, 300, SEED)
    print_table((100 * means).round(1).reset_index())


if __name__ == "__main__":
    main()
