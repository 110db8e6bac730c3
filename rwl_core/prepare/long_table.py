"""Finding the column by which a table's rows repeat its patients, whatever it is called.

A patient's rows agree in what describes a person, and in the arm unless the design is a crossover.
A clinic's rows agree in the arm too, but differ in age and sex.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from rwl_core.arrays import Ints
from rwl_core.columns import cells, names
from rwl_core.columns.names import Hint
from rwl_core.prepare.agreement import FEWEST_PATIENTS, NEARLY_ALWAYS, Groups
from rwl_core.prepare.grouping import combined, has_fractions, value_codes

# If fewer than this share of the rows repeat, they are more likely typing errors than visits.
WHOLESALE = 0.05
VISIT = Hint(
    r"^(study |a|analysis |redcap )?(visit|visite|visita|week|wk|month|day|time|time ?point|wave"
    r"|occasion|period|cycle|session|assessment|phase|event|woche|monat|tag|zeit|zeitpunkt"
    r"|semaine|mois|jour|temps|semana|mes|tiempo|t|enum|fu|follow ?up)"
    r"(s|n| ?(no|nr|num|number|name|id))?$"
)
_AGE = Hint(r"^(patient |baseline )?(age|âge|alter|edad|idade|et[aà]|leeftijd|ålder)( \w+){0,2}$")
_SEX = Hint(r"^(patient )?(sex|sexe|sexo|sesso|gender|geschlecht|geslacht|female|male)$")
# With no age, sex or visit to go by, larger groups than this are more likely clinics.
_MOST_UNNAMED_VISITS = 12
_MOST_COLUMNS_READ = 60
# An identifier that is not named like one comes early in a table.
_MOST_CANDIDATES = 60


@dataclass(frozen=True, eq=False)
class Repeats:
    """`key` are the columns that identify a patient, and `codes` each row's patient, or −1."""

    key: tuple[str, ...]
    codes: Ints
    visit: str | None


def find_repeats(
    table: pd.DataFrame, arm: str | None = None, covariates: Sequence[str] = ()
) -> Repeats | None:
    """Return the column that identifies patients, if many of them have several rows."""
    search = _Search(table, arm, covariates)
    judged = (search.judge(key, groups) for key, groups in search.candidates())
    # A measurement that few patients share can pass too, so the most distinct key wins.
    return max(filter(None, judged), key=_rank, default=None)


def _rank(repeats: Repeats) -> tuple[int, bool]:
    name = repeats.key[-1]
    return len(np.unique(repeats.codes)), names.PATIENT(name) or names.IDENTIFIER(name)


class _Search:
    def __init__(self, table: pd.DataFrame, arm: str | None, covariates: Sequence[str]) -> None:
        self.columns = {str(name): column for name, column in table.items()}
        self.codes = cache(lambda name: value_codes(self.columns[name]))
        self.rows, self.arm = len(table), arm
        self.described = list(covariates or self.columns)[:_MOST_COLUMNS_READ]
        self.ages, self.sexes, self.visits, self.sites = (
            [name for name in self.columns if hint(name)][:3]
            for hint in (_AGE, _SEX, VISIT, names.SITE)
        )

    def candidates(self) -> Iterator[tuple[tuple[str, ...], Groups]]:
        taken = {self.arm, *self.ages, *self.sexes, *self.visits, *self.sites}
        for at, (name, column) in enumerate(self.columns.items()):
            likely = at < _MOST_CANDIDATES or names.IDENTIFIER(name)
            if not likely or name in taken or has_fractions(column):
                continue
            codes = self.codes(name)
            keys: dict[tuple[str, ...], Ints] = {(name,): codes}
            if codes.max() + 1 >= FEWEST_PATIENTS / 2 and codes.min() >= 0:
                # Patients are often numbered from 1 within each site.
                for outer in self.sites:
                    keys[outer, name] = combined([self.codes(outer), codes])
            for key, group in keys.items():
                known, count = np.sum(group >= 0), group.max() + 1
                repeated = known - count > WHOLESALE * self.rows
                if count >= FEWEST_PATIENTS and repeated and known >= 0.9 * self.rows:
                    yield key, Groups(group)

    def judge(self, key: tuple[str, ...], groups: Groups) -> Repeats | None:
        one_arm = self.arm is not None and bool(groups.agree(self.codes(self.arm)))
        if self.arm is not None and not one_arm and not groups.cross_over(self.codes(self.arm)):
            return None
        sexes = [groups.agree(self.codes(name)) for name in self.sexes]
        if False in sexes or any(self._ages_differ(name, groups) for name in self.ages):
            return None
        visit = next((name for name in self.visits if groups.take_turns(self.codes(name))), None)
        others = [name for name in self.described if name not in (*key, self.arm, visit)]
        steady = [name for name in others if self._describes(name, key[-1], groups)]
        aged = any(
            self._is_varied(name) and self._describes(name, key[-1], groups, drift=True)
            for name in self.ages
        )
        few = np.median(groups.sizes) <= _MOST_UNNAMED_VISITS
        mostly = 2 * len(steady) >= max(1, len(others)) and (few or self._nearly_all(key, groups))
        if one_arm:
            is_patient = aged or visit is not None or mostly or (few and any(sexes))
        elif visit is not None:
            is_patient = aged or bool(steady)
        else:
            sure = self.arm is not None or any(sexes) or len(steady) > 2
            is_patient = sure and (aged or (mostly and any(map(self._is_varied, steady))))
        return Repeats(key, groups.codes, visit) if is_patient else None

    def _nearly_all(self, key: tuple[str, ...], groups: Groups) -> bool:
        """Return whether so little differs within a group that its rows must be one person's."""
        others = [name for name in self.columns if name not in key][:_MOST_COLUMNS_READ]
        steady = sum(bool(groups.agree(self.codes(name))) for name in others)
        return steady >= 0.75 * len(others)

    def _ages_differ(self, name: str, groups: Groups) -> bool:
        """Return whether ages differ within groups by more than birthdays would explain."""
        ages, text = cells.parse_numbers(self.columns[name])
        if text.any() or not self._is_varied(name):
            return groups.agree(self.codes(name)) is False
        gaps = np.abs(ages[groups.first] - ages[groups.second])
        return bool(np.isfinite(gaps).any() and np.nanmean(gaps) > 0.25 * np.nanstd(ages))

    def _describes(self, name: str, key: str, groups: Groups, drift: bool = False) -> bool:
        """Return whether a column is steady in each group, and not just the key in another form."""
        codes = self.codes(name)
        if groups.have_once(codes):
            return True
        compared = np.sum((codes[groups.first] >= 0) & (codes[groups.second] >= 0))
        if not (compared >= FEWEST_PATIENTS / 2 if drift else groups.agree(codes)):
            return False
        if not cells.holds_numbers(self.columns[key]) or not self._is_varied(name):
            return True
        values = pd.Series(cells.parse_numbers(self.columns[name])[0])
        ranks = np.column_stack([values.rank(), self.columns[key].astype(float).rank()])
        return not abs(pd.DataFrame(ranks).corr().iloc[0, 1]) > NEARLY_ALWAYS

    def _is_varied(self, name: str) -> bool:
        return bool(self.codes(name).max() + 1 >= 8)
