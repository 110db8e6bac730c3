"""The saved rule: one versioned JSON file. docs/rule-file.md describes it.

The keys are the fields of the classes that they hold, so renaming such a field changes the
format: raise `VERSION`, and migrate the older content here.
"""

from dataclasses import asdict, fields

import numpy as np

from rwl_core.advice.advice import advise, plausible_values
from rwl_core.arrays import Floats
from rwl_core.columns.cells import Label
from rwl_core.endpoints import OUTCOME_TYPES
from rwl_core.endpoints.endpoint import Outcome
from rwl_core.rules.advice_models import AdviceModels, ExpectedOutcomes, Refit, Typicality
from rwl_core.rules.finding import Finding, Interval
from rwl_core.rules.pairwise import PairRule
from rwl_core.rules.provenance import Provenance
from rwl_core.rules.rule import Ready, Rule
from rwl_core.rules.settings import Settings
from rwl_core.storage import envelope
from rwl_core.storage.analysis_file import read_roles, write_roles, write_settings
from rwl_core.storage.envelope import Json
from rwl_core.storage.field_types import check_fields
from rwl_core.storage.scorer_file import ScorerWriter, floats, positions, read_scorer
from rwl_core.trial.covariates import Covariate, to_frame
from rwl_core.trial.encoding import NUMBER, Encoding

VERSION = 1
# Far above any fitted score, yet small enough for sums of scores to stay finite.
_LARGEST_SCORE = 1e300


def rule_to_bytes(rule: Rule) -> bytes:
    guidance, encoding = rule.advice_models(), rule.encoding
    scorers = [contest.scorer for contest in rule.pair_rules]
    writer = ScorerWriter(
        scorers + [s for refit in guidance.refits for s in refit.scorers], len(encoding.source)
    )
    content = {
        "verdict": rule.verdict,
        "arms": rule.arms,
        "outcome": {"type": rule.outcome.kind, **asdict(rule.outcome)},
        "evidence": rule.finding and _write_finding(rule.finding),
        "matching_factor": rule.matching_factor,
        "one_arm": rule.one_arm,
        "roles": write_roles(rule.roles),
        "settings": write_settings(rule.settings),
        "provenance": asdict(rule.provenance),
        "encoding": {**_plain(encoding), "covariates": [asdict(c) for c in encoding.covariates]},
        "background": rule.background.tolist(),
        "contests": [
            {
                **vars(contest),
                "scorer": writer.write(contest.scorer),
                "params": {name: float(value) for name, value in contest.params.items()},
            }
            for contest in rule.pair_rules
        ],
        "outlook": _plain(guidance.expected),
        "spread": _plain(guidance.typicality),
        "refits": [
            {"scorers": list(map(writer.write, refit.scorers)), "sizes": refit.sizes.tolist()}
            for refit in guidance.refits
        ],
        "centres": writer.centres,
    }
    return envelope.wrap("rule", VERSION, content)


def rule_from_bytes(data: bytes, name: str) -> Rule:
    return envelope.unwrap(data, name, "rule", VERSION, _read_rule)


def _plain(record: object) -> Json:
    return {
        key: value.tolist() if isinstance(value, np.ndarray) else value
        for key, value in vars(record).items()
    }


def _write_finding(finding: Finding) -> Json:
    content = {field.name: getattr(finding, field.name) for field in fields(Finding)}
    del content["outcome"]
    for key in ("value", "lead"):
        content[key] = asdict(content[key])
    for key in ("fixed", "gain"):
        content[key] = [asdict(interval) for interval in content[key].values()]
    return content


def _read_finding(content: Json, outcome: Outcome, arms: tuple[Label, ...]) -> Finding:
    def interval(bounds: Json) -> Interval:
        return Interval(**{key: float(value) for key, value in bounds.items()})

    parsed: Json = {key: interval(content[key]) for key in ("value", "lead")}
    for key in ("fixed", "gain"):
        parsed[key] = dict(zip(arms, map(interval, content[key]), strict=True))
    return Finding(outcome=outcome, **{**content, **parsed})


def _read_encoding(content: Json) -> Encoding:
    covariates = tuple(
        Covariate(**envelope.with_tuples(covariate)) for covariate in content["covariates"]
    )
    source = positions(content["source"], 0, len(covariates))
    encoding = Encoding(
        covariates,
        floats(content["fill"], len(covariates)),
        source,
        positions(content["level"], NUMBER, max(len(c.levels) for c in covariates)),
        floats(content["centre"], len(source)),
        floats(content["spread"], len(source)),
    )
    encoding.column_names()
    return encoding


def _read_guidance(content: Json, centres: Floats) -> AdviceModels:
    outlook, spread, width = content["outlook"], content["spread"], centres.shape[1]
    terms, columns = len(outlook["coef"]), len(spread["columns"])
    return AdviceModels(
        tuple(
            Refit(
                tuple(read_scorer(s, centres) for s in refit["scorers"]), floats(refit["sizes"], -1)
            )
            for refit in content["refits"]
        ),
        ExpectedOutcomes(
            positions(outlook["columns"], 0, width),
            positions(outlook["curved"], 0, width),
            bool(outlook["uses_score"]),
            floats(outlook["low"], -1),
            floats(outlook["high"], -1),
            floats(outlook["coef"], terms),
            floats(outlook["covariance"], terms, terms),
        ),
        Typicality(
            positions(spread["columns"], 0, width),
            floats(spread["centre"], columns),
            floats(spread["precision"], columns, columns),
            float(spread["limit"]),
        ),
    )


def _read_rule(content: Json) -> Rule:
    arms, encoding = tuple(content["arms"]), _read_encoding(content["encoding"])
    described = dict(content["outcome"])
    outcome = OUTCOME_TYPES[described.pop("type")](**described)
    centres = floats(content["centres"], len(content["centres"]), len(encoding.source))
    rule = Rule(
        arms=arms,
        outcome=outcome,
        roles=read_roles(content["roles"]),
        settings=Settings(**content["settings"]),
        encoding=encoding,
        background=floats(content["background"], -1, len(encoding.covariates)),
        pair_rules=tuple(
            PairRule(
                **{
                    **envelope.with_tuples(contest),
                    "scorer": read_scorer(contest["scorer"], centres),
                }
            )
            for contest in content["contests"]
        ),
        matching_factor=float(content["matching_factor"]),
        provenance=Provenance(**envelope.with_tuples(content["provenance"])),
        advice_models=Ready(_read_guidance(content, centres)),
        one_arm=content["one_arm"],
        finding=None
        if content["evidence"] is None
        else _read_finding(content["evidence"], outcome, arms),
    )
    _check(rule)
    return rule


def _check(rule: Rule) -> None:
    """Parts that do not fit together fail here, not later in front of a clinician."""
    covariates, finding = rule.encoding.covariates, rule.finding
    check_fields(rule.outcome, rule.roles, rule.settings, rule.provenance)
    check_fields(*covariates, *rule.pair_rules, *([finding] if finding else []))
    if not rule.advice_models().refits:
        raise ValueError("no refits")
    named = {rule.one_arm, *([finding.one_arm, finding.leader] if finding else [])}
    ends = np.array([plausible_values(covariate, 2)[[0, -1]] for covariate in covariates]).T
    with np.errstate(over="raise", divide="raise", invalid="raise"):
        advice = advise(rule, to_frame(covariates, np.vstack([rule.encoding.fill, ends])))
        scores = np.vstack([advice.scores, rule.arm_scores(rule.background)])
    if not (
        all(isinstance(arm, Label) for arm in rule.arms)
        and len(set(rule.arms)) == len(rule.arms) == len(rule.provenance.patients)
        and named <= {None, *rule.arms}
        and (np.abs(scores) < _LARGEST_SCORE).all()
        and rule.verdict
        and len(rule.background) > 0
        and min(rule.provenance.patients) > 0
    ):
        raise ValueError("inconsistent")
