"""Which arms are open to each patient. The fit, the evidence and the advice all use this one mask.

An arm is closed to a patient who meets any of its conditions, and to one of whom that is unknown.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.cautions import Caution, Kind, Severity
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.conditions import Clause
from rwl_core.columns.picking import pick_columns
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.prepare.condition import COMPARISONS, TESTS
from rwl_core.tables.dataset import Dataset
from rwl_core.trial import naming
from rwl_core.trial.covariates import Covariate, learn_covariate
from rwl_core.trial.design import Design

UNANSWERED = Kind(
    "contraindication unknown",
    "Column {columns} is empty or cannot be read in {rows}. A contraindication depends on it, so "
    "the rule does not give {arms} there.",
)
UNSEEN_LEVEL = Kind(
    "contraindication unseen",
    "A contraindication names {levels} in column {columns}, which has only {seen}. Correct the "
    "level. If the trial excluded such patients, mark the column as checked (--vouched).",
)
NOT_RANDOMIZED = Kind(
    "contraindication imbalanced",
    "Patients who must not have {arm} were given it {how} often than randomization explains. If "
    "the trial withheld it from them, leave them out. If {columns} was measured after "
    "randomization, it cannot be a contraindication. Otherwise, mark the column as checked "
    "(--vouched).",
    Severity.GRAVE,
)
# In half-widths of a 95% interval, this is a two-sided test at about 0.1%.
_IMBALANCE = 1.7


def raw_values(covariate: Covariate, clause: Clause, whose: str) -> tuple[float, ...]:
    """Return a condition's values as raw ones, or refuse one that does not suit its column."""
    name, test, listed = clause
    values = covariate.parse(pd.Series(listed, dtype=object))[0]
    unordered = test in COMPARISONS and (covariate.is_category or len(listed) > 1)
    if not listed or np.isnan(values).any() or unordered:
        raise InputError(
            f"{whose} '{name} {test} {wording.listing(listed)}' does not suit that column, which "
            f"has {covariate.range_text}."
        )
    return tuple(values.tolist())


def holds(raw: Floats, test: str, values: Sequence[float]) -> Mask:
    """Return which raw values are known to pass the test."""
    if test in COMPARISONS:
        return np.asarray(COMPARISONS[test](raw, values[0]))
    return (np.isin(raw, values) == (test == "=")) & ~np.isnan(raw)


def in_words(covariate: Covariate, test: str, values: Sequence[float]) -> str:
    return f"{covariate.title} {TESTS[test]} {' or '.join(map(covariate.show, values))}"


@dataclass(frozen=True)
class Contraindication:
    """An `arm` is closed to patients whose raw value in this `column` passes the test."""

    arm: int
    column: int
    test: str
    values: tuple[float, ...]


@dataclass(frozen=True)
class Contraindications:
    """One decision's conditions, and the `covariates` that are the columns of their raw matrix."""

    covariates: tuple[Covariate, ...] = ()
    conditions: tuple[Contraindication, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.conditions)

    @property
    def arms(self) -> tuple[int, ...]:
        """The arms that have a contraindication."""
        return tuple(sorted({condition.arm for condition in self.conditions}))

    @property
    def names(self) -> list[str]:
        return [covariate.name for covariate in self.covariates]

    def parse(self, table: pd.DataFrame) -> Floats:
        """Return the raw matrix. An absent column, and a cell that cannot be read, are unknown."""
        raw = np.full((len(table), len(self.covariates)), np.nan)
        present = {str(header).casefold() for header in table.columns}
        for column, covariate in enumerate(self.covariates):
            if covariate.name.casefold() in present:
                values = covariate.parse(pick_columns(table, [covariate.name]).iloc[:, 0])[0]
                other_code = covariate.beyond(values) & bool(covariate.choices)
                raw[:, column] = np.where(other_code, np.nan, values)
        return raw

    def met(self, raw: Floats) -> Mask:
        """Return patients × conditions: whether the condition is known to hold."""
        met = [holds(raw[:, each.column], each.test, each.values) for each in self.conditions]
        return np.array(met, dtype=bool).reshape(len(met), len(raw)).T

    def unknown(self, raw: Floats) -> Mask:
        """Return patients × conditions: whether the answer is unknown."""
        return np.isnan(raw[:, [condition.column for condition in self.conditions]])

    def open_arms(self, raw: Floats, arms: int, if_unknown: bool = False) -> Mask:
        """Return patients × arms. An unknown answer closes its arm, unless `if_unknown` is set."""
        closing = self.met(raw) | (self.unknown(raw) & (not if_unknown))
        of_arm = np.array([each.arm for each in self.conditions])[:, None] == np.arange(arms)
        return np.asarray(~(closing @ of_arm))

    def unanswered(self, raw: Floats, rows: np.ndarray, arm_names: Sequence[str]) -> list[Caution]:
        """Return a caution for each column whose unknown values close an arm in these rows."""
        return [
            UNANSWERED(covariate.name, rows=wording.rows(rows[gaps]), arms=" or ".join(closed))
            for column, covariate in enumerate(self.covariates)
            if (gaps := np.isnan(raw[:, column])).any()
            for closed in [{arm_names[c.arm]: 0 for c in self.conditions if c.column == column}]
        ]

    def words(self, condition: Contraindication) -> str:
        return in_words(self.covariates[condition.column], condition.test, condition.values)

    def sentences(self, arm_names: Sequence[str]) -> list[str]:
        """Return a sentence for each arm that has a contraindication."""
        said = {
            arm: ", or if ".join(self.words(each) for each in self.conditions if each.arm == arm)
            for arm in self.arms
        }
        return [f"Never give {arm_names[arm]} if {conditions}." for arm, conditions in said.items()]


def read_contraindications(
    dataset: Dataset, roles: Roles, arms: Sequence[Label], not_yet_known: Collection[str]
) -> tuple[Contraindications, Floats, list[Caution]]:
    """Return those that apply to these arms, their raw matrix for every row, and any doubts."""
    listed = [
        (arm, clause)
        for key, own in roles.never.items()
        for arm in roles.arm_positions(key, arms)
        for clause in own
    ]
    names = list(dict.fromkeys(name for _, (name, *_) in listed))
    _refuse_later_columns(names, roles, not_yet_known)
    dataset = naming.named(dataset, replace(roles, adjust=tuple(names)))
    try:
        table = pick_columns(dataset.in_words(roles.categorical), names)
    except InputError as error:
        raise InputError(f"A contraindication cannot be applied. {error}") from None
    covariates, cautions = [], []
    for name in names:
        own = [clause for _, clause in listed if clause[0] == name]
        ordered = any(test in COMPARISONS for _, test, _ in own)
        as_category = name in roles.categorical and not ordered
        seen = learn_covariate(table[name], as_category, roles.codes(name))[0]
        covariate, unseen = (replace(seen, choices=()), []) if ordered else _with_levels(seen, own)
        # A column with one level shows by itself that the trial excluded the others.
        if unseen and len(seen.shown_levels) > 1 and name not in roles.vouched:
            cautions.append(UNSEEN_LEVEL(name, levels=wording.quoted(unseen), seen=seen.range_text))
        covariates.append(naming.describe(covariate, dataset, roles))
    conditions = (
        Contraindication(
            arm, k, clause[1], raw_values(covariates[k], clause, "The contraindication")
        )
        for arm, clause in listed
        for k in [names.index(clause[0])]
    )
    never = Contraindications(tuple(covariates), tuple(dict.fromkeys(conditions)))
    return never, never.parse(table), cautions


def check_allocation(
    never: Contraindications, raw: Floats, design: Design, roles: Roles, arm_names: Sequence[str]
) -> Iterator[Caution]:
    """Yield a caution for each column whose contraindicated patients were not randomized alike."""
    closing = never.met(raw) | never.unknown(raw)
    for condition, closed in zip(never.conditions, closing.T, strict=True):
        if closed.any() and (name := never.names[condition.column]) not in roles.vouched:
            excess = closed * ((design.arm == condition.arm) / design.propensity - 1)
            mean = design.unpooled.interval(excess[None], np.ones(1))
            if abs(mean.estimate) > _IMBALANCE * (mean.high - mean.estimate) + 1e-9:
                how = "more" if mean.estimate > 0 else "less"
                yield NOT_RANDOMIZED(name, arm=arm_names[condition.arm], how=how)


def _refuse_later_columns(names: Sequence[str], roles: Roles, later: Collection[str]) -> None:
    outcomes = (roles, *roles.other_outcomes)
    after = [name for each in outcomes for name in (each.outcome, each.event, each.exposure)]
    folded = {name.casefold() for name in (*roles.factors, *after, *later) if name}
    if late := [name for name in names if name.casefold() in folded]:
        remedy = " If it is for a later decision, name the arm as 'column=arm'." if later else ""
        raise InputError(
            f"A contraindication uses {wording.quoted(late)}, which is not known until after "
            f"'{roles.treatment}' is chosen. Use a column that is known by then.{remedy}"
        )


def _with_levels(covariate: Covariate, own: Sequence[Clause]) -> tuple[Covariate, list[Label]]:
    """Return the covariate with any levels that only its conditions name, and those levels."""
    named = {cells.label_key(value): value for *_, values in own for value in values}
    listed = pd.Series(list(named.values()), dtype=object)
    raw, unusable = covariate.parse(listed)
    if covariate.is_category:
        unseen = listed[unusable].tolist()
        return replace(covariate, levels=(*covariate.levels, *unseen)), unseen
    new = covariate.beyond(raw) & bool(covariate.choices)
    choices = tuple(sorted([*covariate.choices, *raw[new].tolist()]))
    return replace(covariate, choices=choices), listed[new].tolist()
