"""What a fit and its evidence hold for each patient, so that a project opens with no refit."""

from dataclasses import replace

import msgspec

from rwl_core.endpoints.measure import Measure
from rwl_core.evidence.effects import Effects
from rwl_core.evidence.evaluation import Evidence
from rwl_core.evidence.nested import HeldOut
from rwl_core.methods.fitting import Fit
from rwl_core.methods.method import PairFit, Solved, Tuning
from rwl_core.methods.registry import METHODS
from rwl_core.rules.provenance import digest
from rwl_core.rules.rule import Rule
from rwl_core.rules.verdict import verdict_fields
from rwl_core.scores.doubly_robust import events_of
from rwl_core.scores.dropout import slack_of
from rwl_core.scores.scores import Scores
from rwl_core.storage import project_schema as saved_as
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import restore, saved_form, unpacked
from rwl_core.storage.scorer_file import scorer_reader, write_scorers
from rwl_core.trial.trial import Trial


def write_workings(fit: Fit, evidence: Evidence | None) -> saved_as.Workings:
    held = evidence.held_out.by_decision if evidence else [None] * len(fit.decisions)
    first, *later = (_write(*both) for both in zip(fit.decisions, held, strict=True))
    return msgspec.convert(first | {"later": later}, saved_as.Workings)


def _write(fit: Fit, own: HeldOut | None) -> Json:
    steps = [scorer for pair in fit.pairs for scorer in pair.solved.path]
    listed, pooled = write_scorers(steps, len(fit.rule.encoding.source))
    written = iter(listed)
    pairs = [
        saved_form(saved_as.PairFit, pair, path=[next(written) for _ in pair.solved.path])
        for pair in fit.pairs
    ]
    return saved_form(saved_as.Workings, fit, pairs=pairs, **pooled, held_out=own)


def read_workings(
    saved: saved_as.Workings, trial: Trial, rule: Rule, effects: Effects | None
) -> tuple[Fit, Evidence | None]:
    """Return the saved fit and evidence, or raise a ValueError if they are another trial's."""
    if digest(trial) != rule.provenance.digest or trial.arms != rule.arms:
        raise ValueError("other data")
    parts = zip([saved, *saved.later], trial.decisions, rule.decisions, strict=True)
    (fit, held_out), *later = (_read(*part) for part in parts)
    fit = replace(fit, rule=replace(rule, evidence=None), later=tuple(own for own, _ in later))
    if held_out is None or rule.evidence is None:
        return fit, None
    others = tuple(own for _, own in later if own is not None)
    if len(others) != len(later):
        raise ValueError("incomplete")
    held_out = replace(held_out, later=others)
    evidence = Evidence(**verdict_fields(rule.evidence), held_out=held_out)
    if effects is not None:
        vars(evidence)["effects"] = effects
    return fit, evidence


def _read(saved: saved_as.Workings, trial: Trial, rule: Rule) -> tuple[Fit, HeldOut | None]:
    trial, width, fits = replace(trial, endpoint=rule.endpoint), len(rule.encoding.source), []
    scorer = scorer_reader(saved.centres, saved.surfaces, width)
    for pair, pair_rule in zip(saved.pairs, rule.pair_rules, strict=True):
        path = tuple(map(scorer, pair.path))
        tuning = None
        if (record := pair.tuning) is not None:
            values = unpacked(record.values, len(record.grid))
            best = range(len(record.grid))[record.best]
            parameters = {} if record.names else METHODS[rule.method].parameters
            tuning = restore(Tuning, record, values=values, best=best, parameters=parameters)
        scores = None if pair.held_out is None else unpacked(pair.held_out, trial.n_used)
        kept = None if pair.selection is None else unpacked(pair.selection, len(trial.covariates))
        fits.append(
            PairFit(Solved(pair_rule, path), unpacked(pair.residuals, -1), tuning, scores, kept)
        )
    fit = Fit(trial, rule, rule.arms_for(trial), tuple(fits))
    if (own := saved.held_out) is None or rule.evidence is None:
        return fit, None
    shape, arms = (rule.evidence.splits.repeats, trial.cohort.n_used), len(trial.arms)
    arm_scores = _read_scores(own.scores, trial.cohort, trial.endpoint.measure, shape)
    return fit, HeldOut(
        trial,
        unpacked(own.fold_of, *shape).astype(int),
        unpacked(own.decisions, *shape, len(fits)),
        replace(arm_scores, slack=None if trial.later else slack_of(trial)),
        unpacked(own.utility, *shape, arms),
        (),
        rule.settings,
    )


def _read_scores(
    saved: saved_as.Scores, cohort: Trial, measure: Measure, shape: tuple[int, int]
) -> Scores:
    seen, check, competing = cohort.response.take(cohort.observed), None, None
    if saved.check and (other := measure.cross_check(seen)):
        check = _read_scores(saved.check, cohort, other, shape)
    if saved.competing and (rival := measure.competitor(seen)):
        rivals = replace(cohort, response=rival.among(cohort.observed))
        competing = _read_scores(saved.competing, rivals, measure, shape)
    totals = unpacked(saved.totals, *shape, len(cohort.arms))
    time, weights = unpacked(saved.time, shape[1]), unpacked(saved.inverse_probability, shape[1])
    events = events_of(cohort, measure)
    return Scores(cohort.design, measure, totals, time, weights, events, check, competing)
