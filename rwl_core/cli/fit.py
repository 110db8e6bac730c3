"""Learn a rule from a trial file."""

import argparse
import json
from dataclasses import replace
from pathlib import Path

from rwl_core import wording
from rwl_core.cli import confirming, preparing, summary
from rwl_core.cli import options as shared
from rwl_core.cli.options import given, numbers
from rwl_core.cli.roles import declare_roles, given_roles
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.reader import EXTRA_ROLES
from rwl_core.errors import InputError
from rwl_core.evidence.evaluation import evaluate
from rwl_core.evidence.matching import Match
from rwl_core.evidence.planning import plan
from rwl_core.evidence.second_trial import second_trial
from rwl_core.evidence.validation import validate
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.methods.fitting import Fit, learn
from rwl_core.methods.registry import METHODS
from rwl_core.methods.residuals import RESIDUAL_MODELS
from rwl_core.methods.tuning import CRITERIA
from rwl_core.prepare import prepare_table
from rwl_core.prepare.codebook import read_codebook
from rwl_core.prepare.splitting import hold_aside
from rwl_core.report.command import changed_flags
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import DEFAULT_METHOD, Settings
from rwl_core.rules.sharing import agreement, holds_patients, without_patients
from rwl_core.storage.analysis_file import Analysis, analysis_from_bytes
from rwl_core.storage.envelope import read_bytes, write_atomically
from rwl_core.storage.rule_file import rule_to_bytes
from rwl_core.tables import ReadOptions, read_path
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.build import build_trial
from rwl_core.trial.randomization import remedies

_NEEDED = ("treatment", "outcome", "better", "covariates")


def declare(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    parser.add_argument("file", metavar="FILE", help="the trial, with a row per patient")
    add = parser.add_argument
    add(
        "--analysis", metavar="FILE", help="an analysis saved from the dashboard; flags override it"
    )
    add("--codebook", metavar="FILE", help="take display names and units from a data dictionary")
    declare_roles(parser)
    add = parser.add_argument_group("the method").add_argument
    add(
        "--method",
        choices=METHODS,
        metavar="M",
        help=f"{', '.join(METHODS)} (default: {DEFAULT_METHOD})",
    )
    add("--seed", type=int, metavar="N", help="default: 0")
    add("--residuals", choices=RESIDUAL_MODELS, help="a named method's residual model")
    add("--tune-on", choices=CRITERIA, help="default: residuals; the paper used outcomes")
    add("--folds", type=int, metavar="N", help="tuning folds (default: 10)")
    add("--refit", action="store_true", default=None, help="fit again on the selected covariates")
    add(
        "--params",
        type=numbers,
        metavar="lam=0.1",
        help="fix the parameters instead of tuning them",
    )
    add(
        "--no-scale",
        dest="scale",
        action="store_false",
        default=None,
        help="scale neither covariates nor residuals",
    )
    add = parser.add_argument_group("what an arm must be worth").add_argument
    add(
        "--worthwhile",
        type=numbers,
        action=shared.Merge,
        metavar="ARM=X",
        help="the benefit that an arm must bring; per 100 patients for a yes/no outcome",
    )
    add(
        "--budget",
        type=numbers,
        action=shared.Merge,
        metavar="ARM=0.3",
        help="an arm's largest share",
    )
    add = parser.add_argument_group("results").add_argument
    add("--evaluate", action="store_true", help="say whether the rule beats one arm for all")
    add(
        "--repeats",
        type=int,
        default=REPEATS,
        metavar="N",
        help="the evaluation's splits (default: %(default)s)",
    )
    add("--out", metavar="rule.json", help="save the rule")
    add("--share", action="store_true", help="save it in a form that holds no patient's row")
    add("--report", metavar="report.html", help="write the report")
    add("--json", action="store_true", help="print one JSON object")
    confirming.declare_planning(parser)
    confirming.declare_against(parser)
    shared.declare_reading(parser)
    preparing.declare(parser)
    shared.declare_work(parser)


def run(options: argparse.Namespace) -> None:
    analysis = _analysis(options)
    _check_targets(options)
    dataset = preparing.load(options, options.file, analysis.reading, analysis.steps)
    roles = analysis.roles
    if options.codebook:
        labels, units = read_codebook(read_path(options.codebook, ReadOptions()).text, dataset)
        roles = replace(roles, labels={**labels, **roles.labels}, units={**units, **roles.units})
    aside, where, assumed = None, "", confirming.assumptions(options)
    if options.hold_out or options.against or assumed:
        roles.refuse_stages("--hold-out, --against or --plan")
    if options.hold_out:
        *steps, where = hold_aside(options.hold_out)
        dataset, aside = (Dataset.of(prepare_table(dataset.to_frame(), [step])) for step in steps)
    trial = build_trial(dataset, roles)
    if options.against:
        options.against.choose(trial)  # a mistake in it is better found before the work
    shared.tell("note", trial.notes)
    shared.tell(
        "note",
        (
            f"Excluded {wording.counted(len(left.rows), 'patient')}"
            f"{'' if left.arm is None else f' of {wording.arm(left.arm)}'}: {left.reason}."
            for left in trial.exclusions
        ),
    )
    shared.tell("warning", filter(None, [*trial.warnings, trial.endpoint.words.caveat]))
    for remedy in remedies(trial):
        shared.tell("hint", [f"{remedy.label}: {changed_flags(trial.roles, remedy.roles)}"])
    with shared.working(options) as monitor:
        fit = learn(trial, analysis.settings, monitor, options.workers)
        rule, evidence = fit.rule.from_source(Path(options.file).name), None
        if options.evaluate or options.against or assumed:
            evidence = evaluate(
                trial, analysis.settings, options.repeats, monitor, options.workers, rule
            )
            rule = rule.with_evidence(evidence)
        confirmation = against = planned = None
        if aside is not None:
            given_too = {"vouched": roles.vouched, "propensity": roles.propensity}
            second = second_trial(rule, aside, Match(), given_too)
            confirmation = validate(
                rule, second, Match(), where, rule.settings.seed, monitor, options.workers
            )
            shared.tell("warning", [*confirmation.doubts, *confirmation.warnings])
            rule = rule if confirmation.void else rule.with_evidence(confirmation)
        if evidence is not None:
            against = options.against and (confirmation or evidence).against(options.against)
            planned = plan(rule, evidence.held_out, assumed) if assumed else None
        if options.out:
            rule.prepare(monitor)
    if not all(one.converged for one in rule.decisions):
        shared.tell("warning", ["The d.c. algorithm stopped before it converged."])
    if options.out:
        _save(rule, fit, options)
    further = [against.verdict] if against else []
    further += planned.paragraphs.values() if planned else ()
    if options.report:
        from rwl_core.report.documents import report  # Plotly is slow to import

        write_atomically(
            options.report,
            report(fit, rule, evidence, analysis.reading, 0, further).encode(),
            private=True,
        )
    if options.json:
        more = confirming.as_json(confirmation, against, planned)
        print(json.dumps(summary.as_json(fit, rule, evidence) | more))
    else:
        more_words = confirming.in_words(confirmation, against, planned)
        print("\n\n".join([summary.in_words(fit, rule, evidence), *more_words]))


def _analysis(options: argparse.Namespace) -> Analysis:
    roles = given_roles(options)
    reading, settings = given(options, ReadOptions), given(options, Settings)
    if options.analysis:
        saved = analysis_from_bytes(read_bytes(options.analysis), options.analysis)
        # What described the old outcome or method says nothing of a new one.
        if roles.get("outcome", saved.roles.outcome).casefold() != saved.roles.outcome.casefold():
            if "better" not in roles:
                raise InputError("With another --outcome than the analysis has, give --better too.")
            if saved.roles.exposure is not None and not {"exposure", "outcome_type"} & set(roles):
                raise InputError(
                    "The analysis has a follow-up column. With another --outcome, give "
                    "--exposure or --type too."
                )
            roles = {**dict.fromkeys(("outcome_type", *EXTRA_ROLES)), **roles}
            settings = {"worthwhile": None, **settings}
        if settings.get("method", saved.settings.method) != saved.settings.method:
            settings = {"params": None, "residuals": None, "refit": False, **settings}
        for name in {"labels", "units"} & set(roles):
            roles[name] = {**getattr(saved.roles, name), **roles[name]}
        return Analysis(
            replace(saved.reading, **reading),
            replace(saved.roles, **roles),
            replace(saved.settings, **settings),
            saved.steps,
        )
    if absent := [f"--{name}" for name in _NEEDED if name not in roles]:
        raise InputError(f"Give {wording.listing(absent)}. `rwl fit --help` explains them.")
    return Analysis(ReadOptions(**reading), Roles(**roles), Settings(**settings))


def _check_targets(options: argparse.Namespace) -> None:
    """Before the work, not after it; and never over an input."""
    inputs = options.file, options.analysis, options.codebook
    taken = [Path(name).resolve() for name in inputs if name]
    for name in filter(None, (options.out, options.report)):
        target = Path(name).resolve()
        if target in taken:
            raise InputError(
                f"Writing '{name}' would replace another of this command's files. Choose another "
                "name."
            )
        if target.is_dir() or not target.parent.is_dir():
            raise InputError(f"Cannot write '{name}': give a file's name in a folder that exists.")
        taken.append(target)
    if options.share and not options.out:
        raise InputError("--share changes the file that --out writes. Give --out too.")


def _save(rule: Rule, fit: Fit, options: argparse.Namespace) -> None:
    if holds_patients(rule) and options.share:
        rule = without_patients(rule, fit.trial)
        shared.tell(
            "note",
            [f"The shared form agrees with the rule for {agreement(rule):.1%} of the patients."],
        )
    elif holds_patients(rule):
        shared.tell(
            "warning",
            [
                f"'{options.out}' holds the trial patients' covariates. --share saves a form that "
                "does not."
            ],
        )
    write_atomically(options.out, rule_to_bytes(rule), private=True)
