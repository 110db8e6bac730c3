"""Who benefits, in sentences and tables: the modifiers, their curves and the subgroups."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.endpoints.words import Words
from rwl_core.evidence.effects import Effects
from rwl_core.evidence.interaction import FEWEST_IN_ARM
from rwl_core.evidence.modifiers import RESAMPLES, claimed
from rwl_core.report.statements import interval_column
from rwl_core.trial.interval import Interval

_MOST_DESCRIBED, _MOST_LISTED = 3, 10
# Two covariates that are correlated this strongly cannot be told apart in a headline.
_TRACKS = 0.8
_SHAPES = {
    "slope": "a steady trend",
    "step": "a step",
    "gap": "measured or not",
    "": "too few patients to test",
}
_BENDS = {"in the middle": "highest in the middle", "at either extreme": "lowest in the middle"}


def p_cell(p: float) -> str:
    """A p-value for a table's cell, without its "p"."""
    return "" if np.isnan(p) else wording.p_value(p).removeprefix("p ").removeprefix("= ")


def with_unit(words: Words, interval: str) -> str:
    """An interval's text with its unit, if the outcome has one that is short enough to repeat."""
    return words.amount(interval) if words.unit else interval


def intervals(table: pd.DataFrame, columns: list[str], absent: str) -> list[str]:
    """A column of intervals as text, with the word for one that is `absent`."""
    known = table[columns].notna().all(axis=1)
    written = iter(interval_column(Interval(*row) for row in table.loc[known, columns].to_numpy()))
    return [next(written) if has else absent for has in known]


@dataclass(frozen=True)
class WhoBenefits:
    """The words for one `arm` over the reference.

    `named` says how far the named modifiers were prespecified. `cut_from` gives, for a
    covariate that a preparing step made by cutting a number, the name of that number.
    """

    effects: Effects
    arm: Label
    named: str
    cut_from: dict[str, str]

    @property
    def ranking(self) -> pd.DataFrame:
        return self.effects.modifiers[self.arm]

    @property
    def pair(self) -> str:
        names = map(self.effects.arm_name, (self.arm, self.effects.reference))
        return " over ".join(names)

    @property
    def _subject(self) -> str:
        return wording.sentence(wording.this_trial(self.effects.between))

    def title(self, covariate: str) -> str:
        return self.effects.covariates[covariate].title

    @property
    def featured(self) -> pd.DataFrame:
        """The rows of the named modifiers, and of any others that stand after the correction."""
        table = self.ranking.sort_values("prespecified", ascending=False, kind="stable")
        return table[table.prespecified | (table.p_corrected < 0.05)]

    def answer(self) -> tuple[str, str]:
        """The headline, and the reason for any disagreement between it and the overall test."""
        effects, p = self.effects, wording.p_value(self.effects.varies_p)
        names, twins = self._claimed_names()
        every_arm = "The overall test covers all of the arms at once." * (len(effects.average) > 1)
        if effects.varies_p < 0.05 and names:
            lead = f"The benefit differs between patients ({p}), most clearly with {names}."
            return wording.paragraph(lead, self.direction(), twins), every_arm
        if effects.varies_p < 0.05:
            lead = (
                f"The benefit differs between patients ({p}), but no one covariate explains that."
            )
            why = (
                "The overall test also sees combinations of covariates, and many small effects "
                "together, so it can find variation that no covariate shows alone."
            )
            return lead, wording.paragraph(why, every_arm)
        if names:
            lead = (
                f"The benefit may differ with {names}. However, the overall test does not show "
                f"that the benefit differs between patients ({p}). {twins}"
            ).strip()
            why = (
                "The overall test shares its power among many patterns, so it can miss what one "
                "covariate's own test finds. When the two disagree, the finding needs confirming."
            )
            return lead, wording.paragraph(why, every_arm)
        lead = f"{self._subject} does not show that the benefit differs between patients ({p})."
        return lead, wording.paragraph(
            "No covariate stands out. Most trials are too small to rule out a difference.",
            every_arm,
        )

    def _claimed_names(self) -> tuple[str, str]:
        """Return the claimed modifiers, and a sentence on any that only track a stronger one."""
        groups: dict[str, list[str]] = {}
        for row in claimed(self.ranking).itertuples():
            tracked = row.correlated_with if abs(row.correlation) >= _TRACKS else ""
            head = next((name for name, own in groups.items() if tracked in own), row.covariate)
            groups.setdefault(head, []).append(row.covariate)
        titles = [list(map(self.title, own)) for own in groups.values()]
        twins = (
            f"The trial cannot separate {head} from {' or '.join(rest[:2])}, with which it is "
            "closely correlated."
            for head, *rest in titles[:_MOST_DESCRIBED]
            if rest
        )
        return wording.listing((own[0] for own in titles), _MOST_DESCRIBED), next(twins, "")

    def direction(self) -> str:
        """Return sentences on who gains more by the leading modifier, and on any who are harmed."""
        said = [f"{self._pattern(row)}." for row in claimed(self.ranking).head(1).itertuples()]
        for row in self._harmed().head(int(self.harm_leads)).itertuples():
            arm = self.effects.arm_name(self.arm)
            whom = self.whom(row.covariate, row.subgroup)
            said.append(f"As a group, patients {whom} did worse on {arm}.")
        return wording.paragraph(*said)

    def findings(self) -> Iterator[str]:
        """A paragraph on each named modifier, and on each leading covariate that stands."""
        featured, shown = self.featured, set(claimed(self.ranking).covariate)
        described = featured.prespecified.sum() + _MOST_DESCRIBED
        for row in featured.head(described).itertuples():
            if row.covariate in shown:
                yield wording.paragraph(*self._claim(row), self._scale(row), self._correlated(row))
            else:
                yield self._not_shown(row)
        if self.effects.varies_p < 0.05 and not shown and self.ranking.p.notna().any():
            row = next(self.ranking.itertuples())
            yield (
                f"The covariate that comes closest is {self.title(row.covariate)}, but its result "
                f"could be chance (corrected {wording.p_value(row.p_corrected)})."
            )
        if self.harm_leads:
            yield self.harm()

    @property
    def harm_leads(self) -> bool:
        """Whether some group is harmed by an arm that is not harmful on average."""
        return self.effects.average[self.arm].high > 0 and not self._harmed().empty

    def whom(self, covariate: str, side: str) -> str:
        """The patients on one `side` of a covariate, as words that follow "patients"."""
        side = "very low or very high" if side == "at either extreme" else side
        return wording.whose(self.title(covariate), side)

    def _standing(self, row: Any) -> tuple[bool, bool]:
        """Return whether a modifier stands as named, and whether its pattern is another one."""
        unexpected = row.expected and row.p_explored < 0.05 and row.shape in ("bend", "gap")
        return row.prespecified and row.p_corrected < 0.05, bool(unexpected)

    def _pattern(self, row: Any) -> str:
        """Return a clause that says who gains more."""
        named, unexpected = self._standing(row)
        if named and row.expected and not unexpected:
            more = "more" if row.as_expected == "yes" else "less"
            return f"Patients {self.whom(row.covariate, row.expected)} gain {more} from {self.pair}"
        if row.shape == "levels":
            title = self.title(row.covariate)
            return f"The benefit of {self.pair} differs between the categories of {title}"
        return f"Patients {self.whom(row.covariate, row.gains_more)} gain more from {self.pair}"

    def _claim(self, row: Any) -> Iterator[str]:
        """The finding and its standing. A named modifier can have a pattern that was not named."""
        said, (named, unexpected) = self._pattern(row), self._standing(row)
        if named and not unexpected:
            yield f"{said} (corrected {wording.p_value(row.p_corrected)})."
            yield f"This modifier was {self.named}."
            yield "The direction is the opposite of the one expected." * (row.as_expected == "no")
            return
        yield f"{said} (corrected {wording.p_value(row.p_explored)})."
        yield "This was found by exploring the data."
        if row.prespecified:
            whom = self.whom(row.covariate, row.expected)
            yield f"It is not the pattern that was expected, of more benefit in patients {whom}."

    def _not_shown(self, row: Any) -> str:
        named = f"The modifier {self.title(row.covariate)} was {self.named}."
        if np.isnan(row.p):
            return f"{named} It cannot be tested, because too few patients differ in it."
        claim = "the benefit differs with it"
        if row.expected:
            claim = f"patients {self.whom(row.covariate, row.expected)} gain more"
        p = wording.p_value(row.p_corrected)
        return f"{named} {self._subject} does not show that {claim} (corrected {p})."

    def _scale(self, row: Any) -> str:
        if np.isnan(row.p_ratio) or row.p_corrected >= 0.05:
            return ""
        ratio, p = self.effects.ratio_name, wording.p_value(row.p_ratio)
        if row.p_ratio < 0.05:
            return f"The {ratio} also differs with {self.title(row.covariate)} ({p})."
        return (
            f"That holds for absolute benefit only; the {ratio} does not clearly differ ({p}). "
            "The relative effect may be the same for all, or the trial may be too small to tell."
        )

    def _correlated(self, row: Any) -> str:
        if not row.correlated_with:
            return ""
        own, other = self.title(row.covariate), self.title(row.correlated_with)
        return (
            f"The trial may not separate {own} from {other}, because the two are correlated "
            f"({row.correlation:.2f})."
        )

    def _tested_as(self, name: str) -> str:
        covariate = self.effects.covariates[name]
        if name in self.cut_from:
            return f"groups cut from {self.cut_from[name]}"
        return "categories" if covariate.shown_levels else "a number, not cut"

    def facts_table(self) -> pd.DataFrame:
        """What a referee weighs, for each featured covariate."""
        tested = {
            True: f"{self.ranking.p[self.ranking.prespecified].count():,} named in advance",
            False: f"{self.ranking.p_explored.count():,} explored",
        }
        named = "By the analyst's word" if "word" in self.named else "Yes, in the locked analysis"
        return pd.DataFrame(
            {
                "Modifier": self.title(row.covariate),
                "Named in advance": named if row.prespecified else "No",
                "Direction as expected": wording.sentence(row.as_expected or "none was stated")
                + ", but not clearly" * bool(row.as_expected and row.p_corrected >= 0.05),
                "Covariates tested": tested[row.prespecified],
                "p": p_cell(row.p),
                "Corrected p": p_cell(row.p_corrected),
                "Analysed as": self._tested_as(row.covariate),
            }
            for row in self.featured.head(2 * _MOST_LISTED).itertuples()
        )

    def ranking_table(self) -> pd.DataFrame:
        rows = self.ranking.head(_MOST_LISTED)
        table = {
            "Covariate": [
                self.title(row.covariate) + " (named in advance)" * row.prespecified
                for row in rows.itertuples()
            ],
            "Best-fitting pattern": [
                _BENDS.get(row.gains_more) or _SHAPES.get(row.shape, "differs by category")
                for row in rows.itertuples()
            ],
            "p": map(p_cell, rows.p),
            "Corrected p": map(p_cell, rows.p_corrected),
            f"p for the {self.effects.ratio_name}": map(p_cell, rows.p_ratio),
            f"Ranked first in {RESAMPLES} resamples": [
                "" if np.isnan(share) or len(rows) == 1 else f"{share:.0%}" for share in rows.leads
            ],
            "Correlated with": [
                row.correlated_with and f"{self.title(row.correlated_with)} ({row.correlation:.2f})"
                for row in rows.itertuples()
            ],
        }
        columns = {name: list(cells) for name, cells in table.items()}
        return pd.DataFrame({name: cells for name, cells in columns.items() if any(cells)})

    def ranking_note(self) -> str:
        count, arms = len(self.ranking), " and of arms" * (len(self.effects.average) > 1)
        return wording.paragraph(
            f"These are the first {_MOST_LISTED} of {count:,} covariates." * (count > _MOST_LISTED),
            "Each p tests that the absolute benefit changes with the covariate, by a trend, a "
            "step, a bend or its levels. The corrected p allows for the number of "
            f"covariates{arms}.",
            "Named and exploratory covariates are corrected separately."
            * bool(self.ranking.prespecified.any()),
            "The share of resamples in which a covariate is ranked first shows how stable the "
            "order is. Some covariate always comes first, even if none matters." * (count > 1),
        )

    def along(self, name: str) -> str:
        """What a covariate's curve shows at three typical values, or at its outermost levels."""
        covariate, curve = self.effects.covariates[name], self.effects.curves[self.arm][name]
        known, words = curve.dropna(), self.effects.endpoint.words
        if len(known) < 2:
            return f"Too few patients differ in {covariate.title} to estimate the benefit along it."
        if covariate.shown_levels:
            ends = known.loc[[known.estimate.idxmax(), known.estimate.idxmin()]]
            values = [level_name(self.effects, name, value) for value in ends.value]
        else:
            share = known.patients.cumsum() / known.patients.sum()
            places = [(share >= at).idxmax() for at in (0.1, 0.5, 0.9)]
            ends = known.loc[list(dict.fromkeys([*places, known.index[-1]]))[:3]]
            decimals = 1 - int(np.floor(np.log10(np.ptp(known.value))))
            values = [f"about {covariate.show(round(at, decimals) + 0.0)}" for at in ends.value]
        benefits = intervals(ends, ["estimate", "low", "high"], "")
        at = (
            f"In patients {self.whom(name, value)}, the benefit is {with_unit(words, text)}."
            for text, value in zip(benefits, values, strict=True)
        )
        return wording.paragraph(
            f"The benefit of {self.pair} was estimated along {covariate.title}.",
            *at,
            f"Those are the highest and the lowest of {len(known)} estimates, so they exaggerate "
            "the difference." * (bool(covariate.shown_levels) and len(known) > 2),
            f"A benefit above 0 means {words.goal} on {self.effects.arm_name(self.arm)}.",
            "Brackets hold 95% intervals.",
        )

    def _harmed(self) -> pd.DataFrame:
        table = self.effects.harms[self.arm]
        return table[table.p_harm < 0.05]

    def harm(self) -> str:
        arm, reference = map(self.effects.arm_name, (self.arm, self.effects.reference))
        if (harmed := self._harmed()).empty:
            return (
                f"No group is shown to do worse on {arm} than on {reference}, once the number of "
                "groups is allowed for. The tests covered these subgroups, and the lowest, middle "
                "and highest fifth of each numeric covariate. Harm is still possible, most of all "
                "in a small group."
            )
        first, *others = (self.whom(row.covariate, row.subgroup) for row in harmed.itertuples())
        p = wording.p_value(harmed.p_harm.iloc[0])
        return wording.paragraph(
            f"Patients {first} did clearly worse on {arm} than on {reference} (corrected "
            f"one-sided {p}).",
            *(f"So did patients {whom}." for whom in others[:2]),
            f"So did {wording.counted(len(others) - 2, 'further group')}." * (len(others) > 2),
        )

    def subgroup_table(self) -> pd.DataFrame:
        effects, rows = self.effects, self.effects.subgroups[self.arm]
        first, counted = ~rows.covariate.duplicated(), effects.endpoint.model.of_events
        table: dict[str, Any] = {
            "Subgroup": [
                f"{self.title(row.covariate)}: {row.subgroup}" for row in rows.itertuples()
            ]
        }
        for side, arm in (("arm", self.arm), ("reference", effects.reference)):
            what = "events / patients" if counted else "mean (patients)"
            table[f"{wording.sentence(effects.arm_name(arm))}, {what}"] = arm_cells(
                rows, side, counted
            )
        benefit = effects.endpoint.words.in_unit("Benefit")
        table[benefit] = intervals(rows, ["estimate", "low", "high"], "too few patients")
        table["Interaction p"] = list(map(p_cell, rows.p.where(first)))
        if effects.ratio_name and rows.ratio.notna().any():
            ratios = intervals(rows, ["ratio", "ratio_low", "ratio_high"], "not estimable")
            table[wording.sentence(effects.ratio_name)] = ratios
            table["Ratio's interaction p"] = list(map(p_cell, rows.p_ratio.where(first)))
        return pd.DataFrame(table)

    def subgroup_note(self) -> str:
        rows, ratio = self.effects.subgroups[self.arm], self.effects.ratio_name
        listed, every = rows.covariate.nunique(), len(self.ranking)
        halved = wording.listing(map(self.title, rows.covariate[rows.cut == "median"].unique()))
        few = int(rows.estimate.isna().sum())
        return wording.paragraph(
            "Brackets are 95% intervals. The benefit is adjusted for the covariates"
            + f", and the {ratio} is not" * bool(ratio and rows.ratio.notna().any())
            + ". Each interaction p compares one covariate's subgroups, with no correction for the "
            "number of covariates. It is another test than the ranking's, so the two differ "
            "somewhat.",
            halved
            and f"The cut is near the median for {halved}. Cutting loses information, so rely "
            "on the ranking of covariates, whose tests make no such cut.",
            f"No estimate is given for {wording.counted(few, 'subgroup')} with fewer than "
            f"{FEWEST_IN_ARM} patients on an arm." * bool(few),
            f"The table has the {listed:,} leading covariates of {every:,}." * (listed < every),
        )


def level_name(effects: Effects, covariate: str, value: Label) -> str:
    """The display name of a value in a covariate's curve."""
    own = effects.covariates[covariate]
    return own.show(own.levels.index(value) if own.is_category else float(value))


def arm_cells(rows: pd.DataFrame, side: str, counted: bool) -> list[str]:
    """One arm's events and patients in each subgroup, or else its mean and patients."""
    sizes, events, values = (rows[f"{what}_{side}"] for what in ("n", "events", "value"))
    if counted:
        return [
            f"{'–' if np.isnan(k) else f'{k:,.0f}'} / {n:,}"
            for k, n in zip(events, sizes, strict=True)
        ]
    # A mean gets as many decimals as the benefit's intervals need.
    width = (rows.high - rows.low).median()
    decimals = len(wording.alike(width, 2 * width)[0].partition(".")[2])
    means = (f"{mean:,.{decimals}f}".replace("-", "−").replace("nan", "–") for mean in values)
    return [f"{mean} ({n:,})" for mean, n in zip(means, sizes, strict=True)]
