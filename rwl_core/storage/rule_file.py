"""The saved rule: one versioned JSON file. docs/rule-file.md describes it."""

from dataclasses import fields, replace
from functools import partial
from typing import get_type_hints

import msgspec
import numpy as np

from rwl_core.advice.advice import advise
from rwl_core.advice.bedside import bedside_form
from rwl_core.advice.benefit import expect
from rwl_core.advice.unknowns import plausible_values
from rwl_core.columns.cells import as_arm
from rwl_core.columns.roles import Roles
from rwl_core.endpoints import OUTCOME_TYPES
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.models.regression import FAMILIES
from rwl_core.prepare.catalogue import parse_all
from rwl_core.rules.advice_models import AdviceModels, Deferred, Refit, Typicality
from rwl_core.rules.constraints import REGIME, Constraints, constraints_by_decision
from rwl_core.rules.expectations import Modelled, Regressed
from rwl_core.rules.narrowing import narrowed
from rwl_core.rules.pairwise import PairRule
from rwl_core.rules.rule import FurtherOutcome, LaterRules, Rule
from rwl_core.rules.settings import Settings
from rwl_core.rules.verdict import Splits, Verdict
from rwl_core.storage import envelope, schema
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import plain, restore, saved_form, shaped, typed
from rwl_core.storage.saved_options import read_options, write_options
from rwl_core.storage.scorer_file import read_surface, scorer_reader, write_scorers, write_tables
from rwl_core.trial.branching import Branching
from rwl_core.trial.contraindications import Contraindications
from rwl_core.trial.covariates import to_frame
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.interval import Interval

# Far above any fitted score, yet small enough for sums of scores to stay finite.
_LARGEST_SCORE = 1e300
NEVER_FIELDS = ("restricted", "contraindications")


def rule_to_bytes(rule: Rule, whole: bool = False) -> bytes:
    """Return the rule's file. A `whole` one describes every covariate, as a project's must."""
    content = write_rule(rule if whole else narrowed(rule))
    return envelope.wrap("rule", schema.RULE_VERSION, schema.Rule, content)


def write_rule(rule: Rule) -> Json:
    models = rule.advice_models()
    scorers = [pair.scorer for pair in rule.pair_rules]
    scorers += [scorer for refit in models.refits for scorer in refit.scorers]
    listed, pooled = write_scorers(scorers, len(rule.encoding.source))
    written = iter(listed)
    further = (saved_form(schema.FurtherOutcome, each, **_outcome(each)) for each in rule.further)
    return saved_form(
        schema.Rule,
        rule,
        **_outcome(rule),
        other_outcomes=list(further),
        evidence=rule.evidence and write_verdict(rule.evidence),
        roles=write_options(rule.roles),
        settings=write_options(rule.settings),
        background=rule.background[:, list(rule.asked)],
        background_of=rule.asked,
        pair_rules=[
            plain(pair, scorer=next(written), params={k: float(v) for k, v in pair.params.items()})
            for pair in rule.pair_rules
        ],
        stretch=models.stretch,
        typicality=models.typicality,
        refits=[
            plain(refit, scorers=[next(written) for _ in refit.scorers]) for refit in models.refits
        ],
        **pooled,
        later=list(map(_write_later, rule.later)),
    )


def _outcome(rule: Rule) -> Json:
    model = rule.expectations()
    expected = {"kind": "model" if isinstance(model, Modelled) else "regression"}
    return {"outcome": write_endpoint(rule.endpoint), "expected": expected | write_tables(model)}


def _write_later(stage: LaterRules) -> Json:
    rules = [write_rule(rule) | {"verdict": ""} for rule in stage.rules]
    return saved_form(schema.LaterRules, stage.branching, steps=stage.steps, rules=rules)


def rule_from_bytes(data: bytes, name: str) -> Rule:
    return envelope.unwrap(data, name, "rule", schema.RULE_VERSION, schema.Rule, _read_whole)


def write_verdict(verdict: Verdict) -> Json:
    constraints = verdict.constraints
    named = zip(constraints.arms, constraints.arm_names, strict=True)
    return saved_form(
        schema.Evidence,
        verdict,
        **vars(verdict.splits),
        fixed=list(verdict.fixed.values()),
        gain=list(verdict.gain.values()),
        sequences=list(named) if constraints.nouns == REGIME else [],
        charges=constraints.charges,
        restricted=constraints.restricted,
        contraindications=constraints.contraindications,
    )


def read_verdict(saved: schema.Evidence, endpoint: Endpoint, constraints: Constraints) -> Verdict:
    if saved.sequences:
        constraints = Constraints.of_sequences(dict(saved.sequences), saved.charges)
    never = {name: typed(Constraints, name, getattr(saved, name)) for name in NEVER_FIELDS}
    constraints, arms = replace(constraints, **never), constraints.arms
    outcomes = filter(None, [*saved.others, saved.gross])
    if not (
        {saved.leader, saved.one_arm} <= {None, *arms}
        and len(saved.competing) in (0, len(arms) + 1)
        and all(len(other.fixed) == len(other.gain) == len(arms) for other in outcomes)
    ):
        raise ValueError("inconsistent")
    fixed, gain = (
        dict(zip(arms, map(partial(restore, Interval), listed), strict=True))
        for listed in (saved.fixed, saved.gain)
    )
    about = {"endpoint": endpoint, "constraints": constraints, "splits": restore(Splits, saved)}
    # A factorial trial's arm equals its plain tuple, but only the arm can be written as text.
    own: dict[object, object] = {arm: arm for arm in (None, *arms)}
    about |= {"leader": own[saved.leader], "one_arm": own[saved.one_arm]}
    return restore(Verdict, saved, **about, fixed=fixed, gain=gain)


def write_endpoint(endpoint: Endpoint) -> Json:
    described = {field.metadata["key"]: getattr(endpoint, field.name) for field in fields(endpoint)}
    return {"type": endpoint.kind, **described}


def read_endpoint(saved: Json) -> Endpoint:
    kind = OUTCOME_TYPES[saved["type"]]
    types = get_type_hints(kind)
    names = {field.metadata["key"]: field.name for field in fields(kind)}
    given = {names[key]: value for key, value in saved.items() if key != "type"}
    return kind(**{name: msgspec.convert(value, types[name]) for name, value in given.items()})


def _read_whole(saved: schema.Rule) -> Rule:
    rule = _read_rule(saved)
    constraints_by_decision(rule.decisions, rule.settings)
    return rule


def _read_rule(saved: schema.Rule) -> Rule:
    width = len(saved.encoding.source)
    outcome = partial(_read_outcome, arms=len(saved.arms), width=width)
    main, further = outcome(saved), map(outcome, saved.other_outcomes)
    roles, settings = read_options(Roles, saved.roles), read_options(Settings, saved.settings)
    centre, spread = shaped(saved.encoding.centre, width), shaped(saved.encoding.spread, width)
    encoding = restore(Encoding, saved.encoding, centre=centre, spread=spread)
    scorer = scorer_reader(saved.centres, saved.surfaces, width)
    background = np.tile(
        shaped(encoding.fill, len(encoding.covariates)), (len(saved.background), 1)
    )
    background[:, saved.background_of] = saved.background
    seen = len(saved.typicality.columns)
    precision = shaped(saved.typicality.precision, seen, seen)
    typicality = restore(Typicality, saved.typicality, precision=precision)
    refits = (restore(Refit, own, scorers=tuple(map(scorer, own.scorers))) for own in saved.refits)
    pair_rules = (restore(PairRule, pair, scorer=scorer(pair.scorer)) for pair in saved.pair_rules)
    constraints = Constraints.of(arms := tuple(map(as_arm, saved.arms)), settings, roles)
    rule = restore(
        Rule,
        saved,
        **vars(main),
        other_outcomes=tuple(further),
        arms=arms,
        one_arm=as_arm(saved.one_arm),
        roles=roles,
        settings=settings,
        encoding=encoding,
        background=background,
        pair_rules=tuple(pair_rules),
        advice_models=Deferred(AdviceModels(tuple(refits), saved.stretch, typicality)),
        evidence=saved.evidence and read_verdict(saved.evidence, main.endpoint, constraints),
        later=tuple(map(_read_later, saved.later)),
    )
    _check(rule)
    _check_never(rule)
    return rule


def _read_outcome(
    record: schema.Rule | schema.FurtherOutcome, arms: int, width: int
) -> FurtherOutcome:
    endpoint, saved = read_endpoint(record.outcome), record.expected
    family = FAMILIES[saved.family]
    if isinstance(saved, schema.Regressed):
        return FurtherOutcome(endpoint, Deferred(restore(Regressed, saved, family=family)))
    mean, spread = read_surface(saved.mean, width), read_surface(saved.spread, width)
    tables = shaped(saved.event_free, arms, 3, -1) if saved.event_free else None
    if tables is not None and not (endpoint.words.spared and tables.shape[2] > 1):
        raise ValueError("inconsistent")
    model = restore(Modelled, saved, family=family, mean=mean, spread=spread, event_free=tables)
    return FurtherOutcome(endpoint, Deferred(model))


def _read_later(saved: schema.LaterRules) -> LaterRules:
    branching = restore(Branching, saved)
    rules = tuple(map(_read_rule, saved.rules))
    parse_all(saved.steps)
    branching.offered(np.zeros((1, len(branching.keys))))
    if [rule.arms for rule in rules] != branching.choices or any(rule.later for rule in rules):
        raise ValueError("inconsistent")
    return LaterRules(branching, rules, saved.steps)


def _check(rule: Rule) -> None:
    """Refuse parts that do not fit together, so that they cannot fail in front of a clinician."""
    covariates, verdict = rule.encoding.covariates, rule.evidence
    rule.encoding.column_names()
    bedside_form(rule)
    parse_all(rule.steps)
    ends = np.reshape([plausible_values(own, 2)[[0, -1]] for own in covariates], (-1, 2)).T
    with np.errstate(over="raise", divide="raise", invalid="raise"):
        raw = np.vstack([rule.encoding.fill, ends])
        advice = advise(replace(rule, never=Contraindications()), to_frame(covariates, raw))
        further = [expect(other, raw).outcomes for other in rule.further]
        scores = np.vstack([advice.scores, rule.arm_scores(rule.background)])
        numbers = np.hstack([advice.benefit, advice.expected.reshape(3, -1)])
    if not (
        len(set(rule.arms)) == len(rule.arms) == len(rule.provenance.patients)
        and len(rule.arms) == len(rule.thresholds) == advice.expected.shape[1]
        and np.isfinite(numbers).all()
        and all(each.shape == advice.expected.shape and np.isfinite(each).all() for each in further)
        and rule.one_arm in (None, *rule.arms)
        and (rule.later or rule.record.worse_than in (None, *rule.arms))
        and len(rule.later) == len(rule.roles.later)
        and (verdict is None or verdict.constraints.nouns == rule.record.nouns)
        and all(decision.verdict for decision in rule.decisions)
        and (np.abs(scores) < _LARGEST_SCORE).all()
        and all(len(c.level_names) in (0, len(c.levels or c.choices)) for c in covariates)
        and all(sorted(c.order) in ([], [*range(len(c.levels))]) for c in covariates)
    ):
        raise ValueError("inconsistent")


def _check_never(rule: Rule) -> None:
    """Refuse contraindications that cannot be read, or that are not those which the roles state."""
    never, roles = rule.never, rule.roles
    never.sentences(rule.arm_names)
    stated = {arm for key in roles.never for arm in roles.arm_positions(key, rule.arms)}
    if stated != set(never.arms):
        raise ValueError("inconsistent")
