"""Which options a later decision offers, to which patients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.columns.cells import Label
from rwl_core.trial.covariates import Covariate

#: As a covariate of a later decision, the arm of a patient whose cell is empty.
NOT_GIVEN = "not randomized"
UNKNOWN = -1
# An option's absence from a group is put down to the design if chance would be less likely than
# this: for a covariate, of which many are searched, and for a group that is known to matter.
_SEARCHED, _GIVEN = 1e-5, 1e-3

Options = tuple[Label, ...]


@dataclass(frozen=True)
class Branching:
    """For each of the `histories`, which are levels of the `keys`, the `options` that it had.

    With one option or none, such patients were not randomized.
    """

    treatment: str
    keys: tuple[Covariate, ...]
    histories: tuple[tuple[int, ...], ...]
    options: tuple[Options, ...]

    @property
    def choices(self) -> list[Options]:
        """Each set of options between which patients were randomized. Each gets its own rule."""
        return [options for options in dict.fromkeys(self.options) if len(options) > 1]

    def offered(self, raw: Floats) -> list[Options | None]:
        """Return each patient's options from their raw keys, or None if those leave it open."""
        codes = np.where(np.isnan(raw), UNKNOWN, raw).astype(int)
        distinct, position = np.unique(codes, axis=0, return_inverse=True)
        by_history = [self._offered(history) for history in distinct.tolist()]
        return [by_history[k] for k in position]

    def _offered(self, own: list[int]) -> Options | None:
        possible = {
            options
            for history, options in zip(self.histories, self.options, strict=True)
            if all(mine in (UNKNOWN, theirs) for mine, theirs in zip(own, history, strict=True))
        }
        # Whoever asks about a decision has a patient who faces one.
        possible = {options for options in possible if len(options) > 1} or possible
        return possible.pop() if len(possible) == 1 else None

    def whom(self, options: Options) -> str:
        """Return who had these options, as words that follow "patients with", or "" if all did."""
        histories = (
            h for h, own in zip(self.histories, self.options, strict=True) if own == options
        )
        said = (
            wording.listing(
                f"{key.title} recorded as “{key.show(np.nan if level == UNKNOWN else level)}”"
                for key, level in zip(self.keys, history, strict=True)
            )
            for history in histories
        )
        return ", or ".join(said)


def groups_of(columns: Sequence[Ints], count: int) -> Ints:
    """Return a number for each patient's combination of the columns' codes."""
    stacked = np.column_stack([np.zeros(count, dtype=int), *columns])
    return np.unique(stacked, axis=0, return_inverse=True)[1]


def tailoring(
    arm: Ints, earlier: Sequence[Ints], candidates: Mapping[str, Ints], unit: Ints
) -> list[str]:
    """Return the candidates, such as response, at some level of which an option was never given.

    `arm` is −1 for those who were given none, `earlier` are the codes of earlier arms, and `unit`
    is the design's.
    """
    keys: list[str] = []
    while rest := [name for name in candidates if name not in keys]:
        group = groups_of([*earlier, *(candidates[name] for name in keys)], len(arm))
        chances = [_log_chance_of_gap(arm, group, candidates[name], unit) for name in rest]
        if min(chances) > np.log(_SEARCHED):
            break
        keys.append(rest[int(np.argmin(chances))])
    return keys


def _log_chance_of_gap(arm: Ints, group: Ints, level: Ints, unit: Ints) -> float:
    """Return the log of the chance that an option would be absent from a level, as one is."""
    # A column that describes whole clusters counts each once. They are few, so all gaps count.
    of_clusters = groups_of([unit, level], len(arm)).max() + 1 == len(np.unique(unit)) < len(arm)
    rows = np.array([group, level, arm, unit])
    counts = np.zeros((group.max() + 1, level.max() + 2, arm.max() + 2))
    np.add.at(counts, tuple((np.unique(rows, axis=1) if of_clusters else rows)[:3]), 1)
    counts = counts[:, :-1]  # an unknown level decided nothing
    whole = counts.sum(axis=1, keepdims=True)
    shares = whole / np.maximum(whole.sum(axis=2, keepdims=True), 1)
    chances = counts.sum(axis=2, keepdims=True) * np.log(np.maximum(1 - shares, 1e-9))
    gaps = np.where(counts == 0, chances, 0.0)
    return float(gaps.sum() if of_clusters else gaps[..., :-1].min(initial=0.0))


def options_of(arm: Ints, group: Ints) -> list[tuple[int, ...]]:
    """Return each group's options: the arms that it had, and any that it lacks by chance."""
    counts = np.zeros((group.max() + 1, arm.max() + 2))
    np.add.at(counts, (group, arm), 1)
    counts, offered = counts[:, :-1], []
    for own in counts:
        wider = [other for other in counts if own.any() and other[own > 0].all()]
        likely = [
            other for other in wider if (other[own > 0].sum() / other.sum()) ** own.sum() > _GIVEN
        ]
        offered.append(tuple(np.flatnonzero(max([own, *likely], key=np.count_nonzero)).tolist()))
    return offered
