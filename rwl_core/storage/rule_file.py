"""The saved rule: one versioned JSON file. docs/rule-file.md describes it."""

from dataclasses import fields
from functools import partial
from typing import get_type_hints

import msgspec
import numpy as np

from rwl_core.advice.advice import advise, plausible_values
from rwl_core.columns.roles import Roles
from rwl_core.endpoints import OUTCOME_TYPES
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.models.regression import FAMILIES
from rwl_core.prepare import check_steps
from rwl_core.rules.advice_models import AdviceModels, Deferred, Refit, Typicality
from rwl_core.rules.constraints import REGIME, Constraints, constraints_by_decision
from rwl_core.rules.expectations import Modelled, Regressed
from rwl_core.rules.pairwise import PairRule
from rwl_core.rules.provenance import Provenance
from rwl_core.rules.rule import LaterRules, Rule
from rwl_core.rules.settings import Settings
from rwl_core.rules.verdict import Confirmation, GainBound, OtherOutcome, Verdict, verdict_fields
from rwl_core.storage import envelope, schema
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import plain, restore, shaped
from rwl_core.storage.saved_options import read_options, write_options
from rwl_core.storage.scorer_file import read_scorer, read_surface, write_scorers, write_tables
from rwl_core.trial.branching import Branching
from rwl_core.trial.covariates import Covariate, to_frame
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.interval import Interval

# Far above any fitted score, yet small enough for sums of scores to stay finite.
_LARGEST_SCORE = 1e300


def rule_to_bytes(rule: Rule) -> bytes:
    return envelope.wrap("rule", schema.RULE_VERSION, schema.Rule, write_rule(rule))


def write_rule(rule: Rule) -> Json:
    models = rule.advice_models()
    scorers = [pair.scorer for pair in rule.pair_rules]
    scorers += [scorer for refit in models.refits for scorer in refit.scorers]
    listed, centres = write_scorers(scorers, len(rule.encoding.source))
    written = iter(listed)
    kind = "model" if isinstance(rule.expectations(), Modelled) else "regression"
    content = {
        "verdict": rule.verdict,
        "arms": rule.arms,
        "outcome": write_endpoint(rule.endpoint),
        "evidence": rule.evidence and write_verdict(rule.evidence),
        "confirmations": rule.confirmations,
        "matching_factor": rule.matching_factor,
        "one_arm": rule.one_arm,
        "steps": rule.steps,
        "roles": write_options(rule.roles),
        "settings": write_options(rule.settings),
        "provenance": rule.provenance,
        "encoding": rule.encoding,
        "background": rule.background[:, list(rule.asked)],
        "background_of": rule.asked,
        "contests": [
            plain(pair, scorer=next(written), params={k: float(v) for k, v in pair.params.items()})
            for pair in rule.pair_rules
        ],
        "thresholds": rule.thresholds,
        "outlook": {"kind": kind, **write_tables(rule.expectations())},
        "stretch": models.stretch,
        "spread": models.typicality,
        "refits": [
            plain(one, scorers=[next(written) for _ in one.scorers]) for one in models.refits
        ],
    }
    later = [
        plain(stage.branching)
        | {
            "steps": plain(stage.steps),
            "rules": [write_rule(one) | {"verdict": ""} for one in stage.rules],
        }
        for stage in rule.later
    ]
    return plain(content) | {"centres": centres, "later": later}


def rule_from_bytes(data: bytes, name: str) -> Rule:
    return envelope.unwrap(data, name, "rule", schema.RULE_VERSION, schema.Rule, _read_whole)


def write_verdict(verdict: Verdict) -> Json:
    content = verdict_fields(verdict)
    content = plain(
        content | {"fixed": [*verdict.fixed.values()], "gain": [*verdict.gain.values()]}
    )
    del content["endpoint"], content["constraints"], content["displayed"]
    content["reach"] = content.pop("gain_bound")
    named = zip(verdict.constraints.arms, verdict.constraints.arm_names, strict=True)
    return content | {
        "sequences": plain(list(named)) if verdict.constraints.nouns == REGIME else [],
        "charges": plain(verdict.constraints.charges),
    }


def read_verdict(saved: schema.Evidence, endpoint: Endpoint, constraints: Constraints) -> Verdict:
    if saved.sequences:
        constraints = Constraints.of_sequences(dict(saved.sequences), saved.charges)
    interval, arms = partial(restore, Interval), constraints.arms

    def by_arm(listed: list[schema.Interval]) -> tuple[Interval, ...]:
        return tuple(interval(one) for one, _ in zip(listed, arms, strict=True))

    return restore(
        lambda sequences, charges, **fields: Verdict(**fields),
        saved,
        sequences=None,
        endpoint=endpoint,
        constraints=constraints,
        gain_bound=saved.gain_bound and restore(GainBound, saved.gain_bound),
        others=tuple(
            OtherOutcome(one.heading, interval(one.value), by_arm(one.fixed), by_arm(one.gain))
            for one in saved.others
        ),
        value=interval(saved.value),
        lead=interval(saved.lead),
        competing=tuple(map(interval, saved.competing)),
        fixed=dict(zip(arms, map(interval, saved.fixed), strict=True)),
        gain=dict(zip(arms, map(interval, saved.gain), strict=True)),
    )


def write_endpoint(endpoint: Endpoint) -> Json:
    described = {field.metadata["key"]: getattr(endpoint, field.name) for field in fields(endpoint)}
    return {"type": endpoint.kind, **described}


def read_endpoint(saved: Json) -> Endpoint:
    kind = OUTCOME_TYPES[saved["type"]]
    types, names = (
        get_type_hints(kind),
        {field.metadata["key"]: field.name for field in fields(kind)},
    )
    given = {names[key]: value for key, value in saved.items() if key != "type"}
    return kind(**{name: msgspec.convert(value, types[name]) for name, value in given.items()})


def _read_whole(saved: schema.Rule) -> Rule:
    rule = _read_rule(saved)
    constraints_by_decision(rule.decisions, rule.settings)
    return rule


def _read_rule(saved: schema.Rule) -> Rule:
    endpoint = read_endpoint(saved.outcome)
    covariates = tuple(restore(Covariate, covariate) for covariate in saved.encoding.covariates)
    width = len(saved.encoding.source)
    encoding = restore(
        Encoding,
        saved.encoding,
        covariates=covariates,
        centre=shaped(saved.encoding.centre, width),
        spread=shaped(saved.encoding.spread, width),
    )
    scorer = partial(read_scorer, centres=saved.centres, width=width)
    background = np.tile(shaped(encoding.fill, len(covariates)), (len(saved.background), 1))
    background[:, saved.background_of] = saved.background
    seen = len(saved.typicality.columns)
    models = AdviceModels(
        tuple(restore(Refit, one, scorers=tuple(map(scorer, one.scorers))) for one in saved.refits),
        saved.stretch,
        restore(
            Typicality, saved.typicality, precision=shaped(saved.typicality.precision, seen, seen)
        ),
    )
    expected_outcomes, settings = saved.expected, read_options(Settings, saved.settings)
    expectations: Modelled | Regressed
    if isinstance(expected_outcomes, schema.Modelled):
        mean, spread = (
            read_surface(one, width) for one in (expected_outcomes.mean, expected_outcomes.spread)
        )
        tables = (
            shaped(expected_outcomes.event_free, len(saved.arms), 3, -1)
            if expected_outcomes.event_free
            else None
        )
        if tables is not None and not (endpoint.words.spared and tables.shape[2] > 1):
            raise ValueError("inconsistent")
        expectations = Modelled(FAMILIES[expected_outcomes.family], mean, spread, tables)
    else:
        expectations = restore(
            Regressed, expected_outcomes, family=FAMILIES[expected_outcomes.family]
        )
    constraints = Constraints.of(saved.arms, settings, read_options(Roles, saved.roles))
    rule = Rule(
        arms=saved.arms,
        endpoint=endpoint,
        roles=read_options(Roles, saved.roles),
        settings=settings,
        encoding=encoding,
        background=background,
        pair_rules=tuple(
            restore(PairRule, one, scorer=scorer(one.scorer)) for one in saved.pair_rules
        ),
        matching_factor=saved.matching_factor,
        provenance=restore(Provenance, saved.provenance),
        advice_models=Deferred(models),
        expectations=Deferred(expectations),
        thresholds=saved.thresholds,
        one_arm=saved.one_arm,
        steps=saved.steps,
        confirmations=tuple(restore(Confirmation, one) for one in saved.confirmations),
        evidence=read_verdict(saved.evidence, endpoint, constraints) if saved.evidence else None,
        later=tuple(map(_read_later, saved.later)),
    )
    _check(rule)
    return rule


def _read_later(saved: schema.LaterRules) -> LaterRules:
    keys = tuple(restore(Covariate, key) for key in saved.keys)
    branching = Branching(saved.treatment, keys, saved.histories, saved.options)
    rules = tuple(map(_read_rule, saved.rules))
    check_steps(saved.steps)
    branching.offered(np.zeros((1, len(keys))))
    if [rule.arms for rule in rules] != branching.choices or any(rule.later for rule in rules):
        raise ValueError("inconsistent")
    return LaterRules(branching, rules, saved.steps)


def _check(rule: Rule) -> None:
    """Parts that do not fit together fail here, not later in front of a clinician."""
    covariates, verdict = rule.encoding.covariates, rule.evidence
    rule.encoding.column_names()
    check_steps(rule.steps)
    named = {verdict.one_arm, verdict.leader} if verdict else set()
    named |= set() if rule.later else {rule.record.worse_than}
    ends = np.array([plausible_values(covariate, 2)[[0, -1]] for covariate in covariates]).T
    with np.errstate(over="raise", divide="raise", invalid="raise"):
        advice = advise(rule, to_frame(covariates, np.vstack([rule.encoding.fill, ends])))
        scores = np.vstack([advice.scores, rule.arm_scores(rule.background)])
        numbers = np.hstack([advice.benefit, advice.expected.reshape(3, -1)])
    if not (
        len(set(rule.arms)) == len(rule.arms) == len(rule.provenance.patients)
        and len(rule.arms) == len(rule.thresholds) == advice.expected.shape[1]
        and np.isfinite(numbers).all()
        and rule.one_arm in (None, *rule.arms)
        and named <= {None, *(verdict.constraints.arms if verdict else rule.arms)}
        and len(rule.later) == len(rule.roles.later)
        and (verdict is None or verdict.constraints.nouns == rule.record.nouns)
        and all(one.verdict for one in rule.decisions)
        and (np.abs(scores) < _LARGEST_SCORE).all()
        and all(len(c.level_names) in (0, len(c.levels or c.choices)) for c in covariates)
        and len(verdict.competing if verdict else ()) in (0, len(rule.arms) + 1)
    ):
        raise ValueError("inconsistent")
