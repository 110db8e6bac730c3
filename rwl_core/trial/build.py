"""From a table and its columns' roles to a trial."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from rwl_core import endpoints, wording
from rwl_core.arrays import Floats, Mask
from rwl_core.columns import cells, names
from rwl_core.columns.patterns import MOST_LEVELS
from rwl_core.columns.picking import pick_columns
from rwl_core.columns.role_parts import Outcome
from rwl_core.columns.roles import Roles, with_outcome
from rwl_core.endpoints.reader import Columns, Unusable
from rwl_core.errors import InputError
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.units import conversion
from rwl_core.trial import (
    checks,
    design_columns,
    hypotheses,
    naming,
    pooling,
    randomization,
    stages,
)
from rwl_core.trial.arms import check_arms, choose_arms, read_arms
from rwl_core.trial.contraindications import UNSEEN_LEVEL, check_allocation, read_contraindications
from rwl_core.trial.covariates import Covariate, learn_covariate
from rwl_core.trial.encoding import FEWEST_GAPS, Encoding, check_width
from rwl_core.trial.exports import check_export
from rwl_core.trial.follow_up import FollowUp
from rwl_core.trial.propensity import estimate
from rwl_core.trial.receipt import read_receipt
from rwl_core.trial.trial import FEWEST_CHOOSING, Exclusion, Trial
from rwl_core.trial.unsupported import find_unsupported
from rwl_core.trial.visits import read_visits


def build_trial(source: pd.DataFrame | Dataset, roles: Roles, confirming: bool = False) -> Trial:
    """Return the trial that the roles describe, with all its decisions and further outcomes.

    A trial for `confirming` a rule need not have every level that a contraindication names.
    """
    roles.check()
    dataset = Dataset.of(source)
    trial = stages.build_stages(dataset, roles, _build_decision)
    _check_never(trial, confirming)
    _check_other_units(dataset, trial)
    hypotheses.check(trial)
    trial = _with_follow_up(dataset, trial, confirming)
    others = tuple(_with_other_outcome(dataset, trial, other) for other in roles.other_outcomes)
    cautions = [caution for caution in trial.cautions if caution.kind.name != UNSEEN_LEVEL.name]
    for other in others:
        own = {other.roles.outcome, other.roles.event, other.roles.exposure}
        cautions += [c for c in other.cautions if own & set(c.columns) and c not in cautions]
    cautions.sort(key=lambda caution: -caution.severity)
    return replace(trial, cautions=tuple(cautions), others=others)


def _with_follow_up(dataset: Dataset, trial: Trial, confirming: bool) -> Trial:
    """Return the trial with its visits, the treatments taken and any patients nearly all lost."""
    roles, received = trial.roles, None
    dataset = naming.named(dataset, roles)
    wanted = filter(None, (roles.outcome, *roles.visits, roles.received))
    table = pick_columns(dataset.in_words([roles.received or ""]), wanted).loc[trial.cohort.rows]
    visits, cautions = read_visits(replace(dataset, table=table), trial)
    if roles.received and not confirming:
        received, doubts = read_receipt(table[roles.received], trial)
        cautions += doubts
    found = dict(find_unsupported(replace(trial, follow_up=FollowUp(visits))))
    return replace(
        trial,
        follow_up=FollowUp(visits, received, tuple(found)),
        cautions=(*trial.cautions, *cautions, *found.values()),
    )


def _check_never(trial: Trial, confirming: bool) -> None:
    """Refuse contraindications that name no arm or level, or that leave no choice to learn."""
    for key in trial.roles.never:
        if not any(each.roles.arm_positions(key, each.arms) for each in trial.decisions):
            arms = dict.fromkeys(arm for each in trial.decisions for arm in each.arms)
            raise InputError(
                f"A contraindication is given for '{key}', which is not among the arms: "
                f"{wording.quoted(arms, 10)}."
            )
    for caution in trial.cautions:
        if caution.kind.name == UNSEEN_LEVEL.name and not confirming:
            raise InputError(str(caution))
    for decision in (each for each in trial.decisions if each.never):
        if (free := np.sum(decision.open_arms.sum(axis=1) > 1)) < 4 * FEWEST_CHOOSING:
            ranges = (f"{each.title} has {each.range_text}" for each in decision.never.covariates)
            raise InputError(
                "The contraindications, with any empty cells in their columns, would leave "
                f"{free:,} of the {decision.n_used:,} patients with a choice of treatment. That is "
                f"too few to learn from. Check each condition: {wording.listing(ranges)}."
            )


def _check_other_units(dataset: Dataset, trial: Trial) -> None:
    pick_columns(dataset.table.iloc[:0], trial.roles.other_units)
    for decision in trial.decisions:
        for covariate in (*decision.covariates, *decision.never.covariates):
            if (other := trial.roles.other_unit(covariate.name)) is None:
                continue
            if covariate.is_category:
                raise InputError(f"'{covariate.name}' is a category, and so has no other unit.")
            known = conversion(other[0], covariate.unit)
            if known and abs(other[1] / known - 1) > 0.05:
                raise InputError(
                    f"1 {other[0]} is {known:.4g} {covariate.unit}, and not {other[1]:g}. Correct "
                    f"the factor for '{covariate.name}', which may be the wrong way round."
                )


def _build_decision(
    dataset: Dataset, roles: Roles, later: bool = False, not_yet_known: Sequence[str] = ()
) -> Trial:
    """At a `later` decision, the arm is blank by design for those not randomized again."""
    pick_columns(dataset.table.iloc[:0], dict.fromkeys([*roles.missing_codes, *roles.vouched]))
    source, dataset = dataset, naming.named(dataset, roles)
    named = (*roles.factors, roles.event or "", roles.study or "", *roles.categorical)
    table = pick_columns(
        dataset.in_words(named), dict.fromkeys(name for _, name in roles.columns())
    )
    allocated = read_arms(table, roles)
    chosen = choose_arms(allocated, roles)
    arms = tuple(allocated.labels[code] for code in chosen)
    naming.refuse_twins(roles.treatment, roles.arm_names(arms))
    position = np.full(len(allocated.labels) + 1, -1)
    position[chosen] = np.arange(len(chosen))
    arm = position[allocated.codes]
    reader = endpoints.choose(replace(dataset, table=table[arm >= 0]), roles).reader

    flawed = design_columns.unusable(table, roles, arm)
    if roles.missing == "exclude":
        gaps = [cells.is_missing(table[name], roles.codes(name)) for name in roles.covariates]
        flawed.append(Unusable("a covariate is missing", np.any(gaps, axis=0)))
    never, answers, doubts = read_contraindications(source, roles, arms, not_yet_known)
    no_arm_open = ~never.open_arms(answers, len(arms)).any(axis=1) & (arm >= 0)
    if later and no_arm_open.any():
        raise InputError(
            f"Every arm is contraindicated in {wording.rows(np.flatnonzero(no_arm_open) + 1)}, and "
            "patients cannot be left out once they are randomized. Leave one arm open to them."
        )
    flawed.append(Unusable("every arm is contraindicated", no_arm_open))
    unarmed = [
        Unusable("no arm recorded", allocated.codes < 0),
        Unusable("arm not chosen", arm < 0),
    ]
    unfollowed = reader.unusable(table, roles)
    lost = np.any([reason.patients for reason in (*unfollowed, *flawed)], axis=0)
    flawed += pooling.unusable(table, roles, arms, np.where(lost, -1, arm))
    kept, exclusions = _exclude([*unarmed, *unfollowed, *flawed], allocated)
    cautions = [] if later else check_export(dataset, roles, np.flatnonzero(kept) + 1)
    eligible = ~np.any([reason.patients for reason in unarmed + flawed], axis=0)
    randomized = kept | (eligible & design_columns.has_design(table, roles))
    for label, count in zip(arms, np.bincount(arm[kept], minlength=len(arms)), strict=True):
        if count == 0:
            why = dict.fromkeys(entry.reason for entry in exclusions if entry.arm == label)
            raise InputError(
                f"No patient of arm '{label}' in column '{roles.treatment}' is left "
                f"({wording.listing(why)}). Check the columns' roles, or choose other arms."
            )
    cautions += check_arms("+".join(roles.factors), allocated, chosen, arm[kept])

    everyone, observed = table[randomized], kept[randomized]
    known, raw = _baseline(replace(dataset, table=everyone), roles, observed)

    def encoded() -> Floats:
        return Encoding.learn(known, raw[observed]).transform(raw[observed])

    analysed = replace(dataset, table=table[kept])
    endpoint, response = reader.read(Columns(analysed, roles, arm[kept], encoded, cautions))
    design, design_cautions = design_columns.read_design(
        everyone, roles, arms, arm[randomized], len(arms) < len(allocated.labels)
    )
    design_cautions += design_columns.check_clusters(design.take(observed), roles, arms)
    overlap, count = None, len(roles.covariates)
    if roles.estimate_propensity:
        overlap, propensity, assumed = estimate(known, raw, design)
        design, design_cautions = replace(design, propensity=propensity), design_cautions + assumed
    trial = Trial(
        roles=roles,
        arms=arms,
        endpoint=endpoint,
        covariates=known[:count],
        design=design,
        response=response.among(observed),
        raw=np.ascontiguousarray(raw[:, :count]),
        adjusters=known[count:],
        adjuster_raw=raw[:, count:],
        rows=everyone.index.to_numpy(),
        exclusions=exclusions,
        overlap=overlap,
        steps=dataset.steps,
        never=never,
        never_raw=answers[randomized],
    ).followed()
    trial = pooling.weighed(trial)
    cautions += pooling.check(trial, analysed.table)
    cautions += check_allocation(never, answers[randomized], design, roles, trial.arm_names)
    cautions += doubts + never.unanswered(answers[randomized], trial.cohort.rows, trial.arm_names)
    cautions += [*design_cautions, *checks.check_trial(trial, dataset.table, analysed.table)]
    cautions += randomization.check(trial, dataset.table)
    return replace(trial, notes=_notes(trial), cautions=tuple(cautions))


def _with_other_outcome(dataset: Dataset, trial: Trial, outcome: Outcome) -> Trial:
    roles = with_outcome(trial.roles, outcome)
    try:
        # It may itself be a visit, of which only the earlier ones can then inform it.
        roles = replace(roles, visits=tuple(takewhile(outcome.outcome.__ne__, roles.visits)))
        if roles.visits or roles.after_dropout == "reference":
            table = pick_columns(dataset.with_flags().table, [outcome.outcome])
            if not endpoints.choose(replace(dataset, table=table), roles).ends_stages:
                roles = replace(roles, visits=(), after_dropout="like-others")
        other = build_trial(dataset, replace(roles, received=None), confirming=True)
        if _later_patients(other) != _later_patients(trial):
            raise InputError("It is missing for so many that the later decisions are not the same.")
    except InputError as error:
        said = f"The further outcome '{outcome.outcome}' cannot be used. {error}"
        raise InputError(said) from None
    return other


def _later_patients(trial: Trial) -> list[object]:
    return [(decision.arms, decision.cohort.rows.tolist()) for decision in trial.decisions[1:]]


def _baseline(
    dataset: Dataset, roles: Roles, observed: Mask
) -> tuple[tuple[Covariate, ...], Floats]:
    """Return the covariates, adjusters and usable strata, and every patient's values of them."""
    table, most = dataset.table, min(MOST_LEVELS, observed.sum() / 10)
    strata = [name for name in roles.strata if name not in (*roles.baseline, roles.cluster)]
    strata = [name for name in strata if table[name].nunique() <= most]
    sites = [name for name in roles.adjust if name in roles.strata or names.SITE(name)]
    analysed = table if observed.all() else table[observed]
    known, raw = [], np.empty((len(table), len(roles.baseline) + len(strata)))
    for index, name in enumerate([*roles.baseline, *strata]):
        as_category = name in (*roles.categorical, *strata, *sites)
        covariate, raw[observed, index] = learn_covariate(
            analysed[name], as_category, roles.codes(name)
        )
        if not observed.all():
            raw[~observed, index] = covariate.parse(table[name][~observed])[0]
        known.append(naming.describe(covariate, dataset, roles))
    check_width(known, len(table))
    return tuple(known), raw


def _exclude(
    reasons: Sequence[Unusable], allocated: cells.Levels
) -> tuple[Mask, tuple[Exclusion, ...]]:
    """Return a mask of the kept patients, and the exclusions by arm and first reason."""
    kept = np.ones(len(allocated.codes), dtype=bool)
    exclusions = []
    for unusable in reasons:
        for code in np.unique(allocated.codes[kept & unusable.patients]):
            rows = np.flatnonzero(kept & unusable.patients & (allocated.codes == code)) + 1
            label = allocated.labels[code] if code >= 0 else None
            exclusions.append(
                Exclusion(unusable.reason, label, tuple(rows.tolist()), unusable.surprising)
            )
        kept &= ~unusable.patients
    return kept, tuple(exclusions)


def _notes(trial: Trial) -> tuple[str, ...]:
    notes = []
    if trial.roles.outcome_type is None:
        notes.append(
            f"The type of outcome '{trial.endpoint.name}' was taken as {trial.outcome_type}."
        )
    missing = (np.isnan(each.raw).sum(axis=0) for each in (trial, trial.cohort))
    for covariate, gaps, in_all in zip(trial.covariates, *missing, strict=True):
        if 0 < gaps < trial.n_used:
            fill = "commonest value" if covariate.is_category or covariate.choices else "median"
            done = (
                "they are kept, with it marked as not measured"
                if gaps >= FEWEST_GAPS
                else f"its {fill} is imputed"
            )
            notes.append(
                f"'{covariate.title}' is missing for {wording.counted(in_all, 'patient')}; {done}."
            )
    return tuple(notes)
