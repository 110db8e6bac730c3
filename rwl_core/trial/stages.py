"""A trial that randomized more than once, as an ordinary trial for each decision."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints, Mask
from rwl_core.cautions import Caution
from rwl_core.columns import cells
from rwl_core.columns.picking import pick_columns
from rwl_core.columns.role_parts import Stage
from rwl_core.columns.roles import MOST_ARMS, Roles
from rwl_core.errors import InputError
from rwl_core.tables.dataset import Dataset
from rwl_core.trial import checks, naming
from rwl_core.trial.arms import choose_arms
from rwl_core.trial.branching import NOT_GIVEN, Branching, groups_of, options_of, tailoring
from rwl_core.trial.covariates import Covariate, learn_covariate
from rwl_core.trial.sequences import places
from rwl_core.trial.trial import LaterTrials, Trial

Build = Callable[..., Trial]

_MOST_TAILORING_LEVELS = 4
# The first decision's trial has said these already, or the design explains them.
_EXPECTED = (checks.CONSTANT, checks.EMPTY, checks.MANY_LOST)


def build_stages(dataset: Dataset, roles: Roles, build: Build) -> Trial:
    """Return the first decision's trial, with any `later` ones. `build` makes each of them."""
    if not roles.later:
        return build(dataset, roles)
    if roles.estimate_propensity:
        roles.refuse_stages("An estimated propensity")
    if roles.event or roles.exposure:
        roles.refuse_stages("A survival or count outcome")
    in_use = dict.fromkeys(name for _, name in roles.columns())
    worded = dataset.in_words([*roles.categorical, *_treatments(roles)])
    table = pick_columns(worded, in_use)
    first = build(dataset, _roles_at(roles, 1), not_yet_known=roles.after(1))
    if not first.endpoint.ends_stages:
        roles.refuse_stages(
            f"A {first.outcome_type} outcome",
            "If it is a score, make its type continuous or ordinal",
        )
    stages = _Stages(
        naming.named(dataset, replace(roles, adjust=(*roles.adjust, *roles.never_columns))),
        table.loc[first.cohort.rows],
        roles,
        first,
        build,
    )
    later, cautions = [], list(first.cautions)
    for number, stage in enumerate(roles.later, 2):
        try:
            later.append(stages.later(number, stage))
        except InputError as error:
            raise InputError(f"At decision {number} ('{stage.treatment}'): {error}") from None
        for trial in later[-1].trials:
            cautions += _new_cautions(trial, number, cautions)
    return replace(first, roles=roles, later=tuple(later), cautions=tuple(cautions))


def _treatments(roles: Roles) -> list[str]:
    return [roles.treatment, *(stage.treatment for stage in roles.later)]


def _roles_at(roles: Roles, number: int) -> Roles:
    """Return one decision's roles. It sees the earlier arms, and nothing that came after it."""
    future, earlier = roles.after(number), _treatments(roles)[: number - 1]
    own = replace(
        roles,
        later=(),
        categorical=(),
        strata=tuple(name for name in roles.strata if name not in future),
        vouched=(*roles.vouched, *future),
    )
    if number > 1:
        stage = roles.later[number - 2]
        new = (name for stage in roles.later[: number - 1] for name in stage.covariates)
        own = replace(
            own,
            treatment=stage.treatment,
            covariates=(*roles.covariates, *earlier, *new),
            arms=None if stage.arms is None else tuple(stage.arms),
            propensity=None,
            reference=None,
            doses=None,
            missing="impute",
        )
    return replace(
        own, categorical=(*(n for n in roles.categorical if n in own.baseline), *earlier)
    )


def _new_cautions(trial: Trial, number: int, known: Sequence[Caution]) -> list[Caution]:
    return [
        replace(
            caution,
            kind=replace(caution.kind, template=f"At decision {number}: {caution.kind.template}"),
        )
        for caution in trial.cautions
        if caution.kind not in _EXPECTED and caution not in known
    ]


class _Stages:
    """`table` has the first decision's cohort, indexed by row, and the columns in use."""

    def __init__(
        self, dataset: Dataset, table: pd.DataFrame, roles: Roles, first: Trial, build: Build
    ) -> None:
        self.dataset, self.table, self.roles = dataset, table, roles
        self.first, self.build = first, build

    def later(self, number: int, stage: Stage) -> LaterTrials:
        roles, earlier = _roles_at(self.roles, number), _treatments(self.roles)[: number - 1]
        levels = self._levels(stage.treatment)
        chosen = choose_arms(levels, roles) if stage.arms or len(levels.keys) > MOST_ARMS else None
        chosen = chosen or list(range(len(levels.keys)))
        position = np.full(len(levels.keys) + 1, -1)
        position[chosen] = np.arange(len(chosen))
        arm, labels = position[levels.codes], [levels.labels[code] for code in chosen]
        stayed = self.first.cohort.observed | self._any_of(self.roles.after(number)) | (arm >= 0)
        table = self.table.assign(**{name: self._filled(name) for name in earlier[1:]})

        codes = {
            name: cells.read_levels(table[name], roles.codes(name)) for name in roles.covariates
        }
        few = {
            n: c.codes[stayed] for n, c in codes.items() if len(c.keys) <= _MOST_TAILORING_LEVELS
        }
        arms_before = [codes[name].codes[stayed] for name in earlier]
        keys = earlier + tailoring(
            arm[stayed], arms_before, few, self.first.cohort.design.unit[stayed]
        )
        group = groups_of([codes[name].codes[stayed] for name in keys], stayed.sum())
        offered = options_of(arm[stayed], group)
        member = np.unique(group, return_index=True)[1]
        histories = {name: codes[name].codes[stayed][member] for name in keys}
        options = [tuple(labels[code] for code in codes_offered) for codes_offered in offered]
        for name in keys:  # a patient is asked only for what settles the options
            rest = [own for other, own in histories.items() if other != name]
            coarser = groups_of(rest, len(options)).tolist()
            if len(set(zip(coarser, options, strict=True))) == len(set(coarser)):
                del histories[name]
        rows = np.column_stack([member, *histories.values()])[:, 1:].tolist()
        by_history = dict(sorted(zip(map(tuple, rows), options, strict=True), key=lambda k: k[0]))
        branching = Branching(
            stage.treatment,
            tuple(self._key(name, codes[name]) for name in histories),
            tuple(by_history),
            tuple(by_history.values()),
        )
        if not branching.choices:
            raise InputError(
                f"No patients with the same {wording.quoted(keys)} were given different arms, so "
                "nobody was randomized. Choose the column with the randomized arm, and leave out "
                "any covariate that follows from it."
            )
        trials, randomized = [], np.zeros(len(arm), dtype=bool)
        for choice in branching.choices:
            members = arm >= 0
            members[stayed] &= np.array([offer == choice for offer in options])[group]
            strata = tuple(dict.fromkeys([*roles.strata, *keys]))
            own = replace(roles, arms=choice, strata=strata)
            trials.append(self._trial(own, number, table, members))
            randomized |= np.isin(self.table.index, trials[-1].cohort.rows)

        names = np.array([*self.roles.level_names(stage.treatment, levels.labels), ""], object)
        names[:-1] = [n or wording.arm(k) for n, k in zip(names, levels.labels, strict=False)]
        seen = stayed | self._any_of(stage.covariates)
        valued = self.first.cohort.observed | self._any_of(self.roles.after(number)) | randomized
        given = np.where(stayed | (levels.codes >= 0), names[levels.codes], np.array(None))
        returned = self._returned(roles, table, seen) if (seen & ~valued).any() else None
        return LaterTrials(branching, tuple(trials), returned, tuple(given.tolist()))

    def _levels(self, name: str) -> cells.Levels:
        return cells.read_levels(self.table[name], self.roles.codes(name))

    def _any_of(self, names: Sequence[str]) -> Mask:
        present = [~cells.is_missing(self.table[name], self.roles.codes(name)) for name in names]
        return np.any([np.zeros(len(self.table), dtype=bool), *present], axis=0)

    def _filled(self, name: str) -> pd.Series:
        levels = self._levels(name)
        labels = np.array([*levels.labels, NOT_GIVEN], dtype=object)
        return pd.Series(labels[levels.codes], self.table.index, dtype=object)

    def _key(self, name: str, levels: cells.Levels) -> Covariate:
        key = Covariate(name, levels.labels, missing_codes=self.roles.codes(name))
        return naming.describe(key, self.dataset, self.roles)

    def _trial(self, roles: Roles, number: int, table: pd.DataFrame, members: Mask) -> Trial:
        """Return the `members`' trial. Others' arms are blanked, so warnings keep their rows."""
        whole = self.dataset.table.reset_index(drop=True)
        headers = {str(header).casefold(): header for header in whole.columns}
        for name in set(_treatments(self.roles)[1:]) & {*roles.covariates, roles.treatment}:
            column = table[name][members].astype(object)
            header = name if name in whole else headers[name.casefold()]
            whole[header] = column.set_axis(column.index - 1).reindex(whole.index)
        roles = replace(roles, outcome_type=self.first.outcome_type)
        own = self.build(replace(self.dataset, table=whole), roles, True, self.roles.after(number))
        # An ordinal outcome keeps the whole trial's scale.
        response = self.first.cohort.response.take(places(self.first, own))
        cohort = replace(own.cohort, endpoint=self.first.endpoint, response=response)
        lost = tuple(exclusion for exclusion in own.exclusions if exclusion.arm is not None)
        return replace(cohort.followed(), exclusions=lost, cautions=own.cautions, notes=own.notes)

    def _returned(self, roles: Roles, table: pd.DataFrame, seen: Mask) -> Trial:
        patients: Ints = np.flatnonzero(seen)
        cohort = self.first.cohort.take(patients)
        added = [
            n for n in roles.covariates if n not in (*self.roles.covariates, self.roles.treatment)
        ]
        learned = [
            learn_covariate(table[name][seen], name in roles.categorical, roles.codes(name))
            for name in added
        ]
        return replace(
            cohort,
            covariates=(*cohort.covariates, *(covariate for covariate, _ in learned)),
            raw=np.column_stack([cohort.raw, *(values for _, values in learned)]),
        )
