"""Ordered levels, valued by the chance of doing better than a random patient of the trial."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.cautions import Kind, Severity
from rwl_core.columns import cells, patterns
from rwl_core.columns.names import Hint
from rwl_core.columns.roles import Roles
from rwl_core.columns.scales import evident_order, trusted_order
from rwl_core.endpoints.endpoint import Endpoint, saved_as
from rwl_core.endpoints.measure import Measure
from rwl_core.endpoints.model import Model, Residuals
from rwl_core.endpoints.reader import Columns, Reader
from rwl_core.endpoints.words import Observed, Words
from rwl_core.errors import InputError
from rwl_core.models.proportional_odds import fit_proportional_odds
from rwl_core.models.regression import LOGISTIC
from rwl_core.models.response import Response
from rwl_core.tables.dataset import Dataset

_MOST_LEVELS = 30

_BAD = Hint(
    r"(?<!no )(?<!not )(severe|extreme|poor|bad|worse|worsened|worst|dead|death|died)",
    r"^(pd|progressive disease)$",
)

UPSIDE_DOWN = Kind(
    "scale upside down",
    "As the analysis stands, '{best}' is the best level of {columns}, and '{worst}' is the worst. "
    "If that is the wrong way round, every recommendation is reversed. Change which end is better.",
    Severity.GRAVE,
)
ALPHABETICAL = Kind(
    "alphabetical order",
    "The levels of {columns} are ordered alphabetically, as programs do by default: {order}. Check "
    "that order, and give the levels from low to high (--levels).",
    Severity.GRAVE,
)


class _Reader(Reader["Ordinal"]):
    label = "Ordinal (ordered levels)"
    extra_roles = ("levels",)
    higher, lower = "Higher levels are better", "Lower levels are better"

    def likeness(self, dataset: Dataset, roles: Roles) -> int:
        levels_seen = cells.read_levels(dataset.table[roles.outcome], roles.codes(roles.outcome))
        if not 2 < len(levels_seen.keys) <= 10:
            return 0
        if not all(map(cells.is_number, levels_seen.keys)):
            # Beside yes and no, a third word such as "unsure" is a code for missing.
            answers = {"yes", "no"} <= set(levels_seen.keys) or {"y", "n"} <= set(levels_seen.keys)
            worded = sum(key not in patterns.WORD_CODES for key in levels_seen.keys) > 2
            numbers = sum(map(cells.is_number, levels_seen.keys)) > len(levels_seen.keys) / 2
            ordered = getattr(dataset.table[roles.outcome].dtype, "ordered", False)
            return 4 if ordered or (worded and not answers and not numbers) else 0
        words = dataset.value_labels.get(roles.outcome, {})
        return 4 if all(label in words for label in levels_seen.labels) else 0

    def read(self, columns: Columns) -> tuple["Ordinal", Response]:
        name = columns.roles.outcome
        levels_seen = cells.read_levels(columns.table[name])
        columns.refuse_constant(levels_seen.labels)
        if len(levels_seen.labels) > _MOST_LEVELS:
            raise InputError(
                f"An ordinal outcome has at most {_MOST_LEVELS} levels, but '{name}' has "
                f"{len(levels_seen.labels):,}. Merge some, or choose a continuous outcome."
            )
        words: dict[Any, str] = dict(columns.dataset.value_labels.get(name, {}))
        shown = [words.get(label, str(label)) for label in levels_seen.labels]
        order = _order(columns, levels_seen, shown)[:: 1 if columns.higher_is_better() else -1]
        rank = np.argsort(order)[levels_seen.codes]
        shares = np.bincount(rank) / len(rank)
        ridits = np.cumsum(shares) - shares / 2
        given = columns.roles.level_names(name, levels_seen.labels)
        shown = [text or own for own, text in zip(shown, given, strict=True)]
        ordinal = Ordinal(
            columns.title, True, tuple(shown[k] for k in order), tuple(ridits.tolist())
        )
        worst, best = (shown[order[end]] for end in (0, -1))
        if _BAD(best) and not _BAD(worst) and name not in columns.roles.vouched:
            columns.cautions.append(UPSIDE_DOWN(name, best=best, worst=worst))
        return ordinal, Response(ridits[rank], np.ones(len(rank)))


def _order(columns: Columns, levels_seen: cells.Levels, shown: list[str]) -> list[int]:
    """Return the codes of the outcome's observed levels, from low to high."""
    name, column = columns.roles.outcome, columns.table[columns.roles.outcome]
    stated = columns.roles.levels or evident_order(column, levels_seen)
    words = [*map(str, stated or ())]
    numbered = all(map(cells.is_number, levels_seen.keys))
    if words and not (numbered or columns.roles.levels or trusted_order(words)):
        columns.cautions.append(ALPHABETICAL(name, order=" < ".join(words)))
    # Labels have codes whether or not they are ordered, so that order needs the analyst's word.
    if not stated and (columns.roles.outcome_type or name in columns.dataset.file_codes):
        stated = columns.dataset.level_order.get(name)
    if not stated:
        raise InputError(
            f"Give the levels of '{name}' in order, from low to high (--levels). It has "
            f"{wording.quoted(levels_seen.labels, _MOST_LEVELS)}. If they have no order, make a "
            "yes/no outcome of them (--yes-no)."
        )
    keys = [cells.level_key(level) for level in stated]
    if len(set(keys)) < len(keys):
        raise InputError(f"A level of '{name}' is listed twice. List each once, from low to high.")
    own = [
        key if key in keys else cells.level_key(word)
        for key, word in zip(levels_seen.keys, shown, strict=True)
    ]
    if strays := [
        label for label, key in zip(levels_seen.labels, own, strict=True) if key not in keys
    ]:
        raise InputError(
            f"Column '{name}' has {wording.quoted(strays)}, which is not among its levels. Put it "
            "in its place, or declare it a missing-value code."
        )
    return sorted(range(len(own)), key=lambda code: keys.index(own[code]))


class _ProportionalOdds(Model):
    def residuals(self, x: Floats, response: Response, weights: Floats) -> Residuals:
        fitted = fit_proportional_odds(x, response.y, weights)
        return Residuals(fitted.residuals(x, response.y), lambda x, new: fitted.residuals(x, new.y))

    def log_ratio(self, response: Response, second: Mask, weights: Floats) -> tuple[float, Floats]:
        fitted = fit_proportional_odds(1.0 * second[:, None], response.y, weights)
        return float(fitted.coefficients[0]), fitted.influence[:, 0] / weights.mean()


@dataclass(frozen=True)
class Ordinal(Endpoint):
    """`levels` run from the worst to the best, so a higher value is always better.

    `Response.y` is the level's entry in `ridits`: the share of the trial that did worse, plus half
    the share that did the same.
    """

    levels: tuple[str, ...] = saved_as("levels", ())
    ridits: tuple[float, ...] = saved_as("ridits", ())

    kind, reader = "ordinal", _Reader()

    @property
    def model(self) -> Model:
        name, ratio = "proportional-odds regression", "odds ratio of a better level"
        return _ProportionalOdds(name, 1.0, on_value_scale=False, ratio=ratio)

    @property
    def measure(self) -> Measure:
        return Measure(1.0, LOGISTIC, 100.0, (0.0, 100.0))

    @property
    def words(self) -> Words:
        best, worst = self.levels[-1], self.levels[0]
        return Words(
            f"mean percentile rank for {self.name}",
            self.better,
            f"{self.name} nearer to '{best}' than to '{worst}'",
            "the {value} was {amount} points {good}",
            explanation=f"The trial's patients are ranked from 0 to 100, with '{worst}' lowest and "
            f"'{best}' highest. The average rank is 50.",
            measuring=f"Each level of {self.name} was scored by its ridit in the whole trial "
            "[@bross].",
            ranked=True,
            test="a t-test, on ranks,",
        )

    def observed(self, response: Response) -> Observed:
        rank = np.searchsorted(self.ridits, response.y)
        counts = dict(zip(self.levels, np.bincount(rank, minlength=len(self.levels)), strict=True))
        shares = {level: count / len(rank) for level, count in counts.items()}
        summary = {
            f"{self.name}: {k}, n (%)": f"{n:,} ({shares[k]:.1%})" for k, n in counts.items()
        }
        return Observed(summary, f"{self.name}, from worst (1) to best", rank + 1.0, shares=shares)
