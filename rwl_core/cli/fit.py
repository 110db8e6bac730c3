"""Learn a rule from a trial file."""

import argparse
import json
from dataclasses import replace

from rwl_core import wording
from rwl_core.analysis import running
from rwl_core.analysis.analysis import Analysis, Evaluation, analysis_from_bytes, analysis_to_bytes
from rwl_core.analysis.editing import revise
from rwl_core.analysis.flow import LeftOut, left_out
from rwl_core.analysis.lock import Locking
from rwl_core.analysis.project import Project, project_to_bytes, without_data
from rwl_core.analysis.results import Results
from rwl_core.analysis.source import Source
from rwl_core.cli import files, options, preparing, summary
from rwl_core.cli.console import tell, working
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.evidence.planning import Assumptions
from rwl_core.guess.arm import likely_reference, may_be_doses
from rwl_core.guess.contraindications import not_baseline
from rwl_core.guess.suggest import suggest_roles
from rwl_core.options import split
from rwl_core.prepare.codebook import read_codebook
from rwl_core.report.baseline import accounted_for, all_losses
from rwl_core.report.command import changed_flags
from rwl_core.report.statements import caveat
from rwl_core.rules.rule import make_refits
from rwl_core.rules.settings import Settings
from rwl_core.rules.sharing import agreement, holds_patients, without_patients
from rwl_core.storage.envelope import read_bytes
from rwl_core.storage.rule_file import rule_to_bytes
from rwl_core.tables import ReadOptions, read_path
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.pooling import UNMATCHED
from rwl_core.trial.randomization import remedies
from rwl_core.trial.trial import Trial

_NEEDED = ("treatment", "outcome", "better", "covariates")
_GROUPS: dict[type, str] = {
    Roles: "the trial (--treatment, --outcome, --better and --covariates are needed)",
    Settings: "the method",
    Evaluation: "evaluating and confirming the rule",
    Locking: "fixing the analysis before its results are seen",
    Assumptions: "planning a confirming trial (any of these implies --plan)",
}


def declare(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("file", metavar="FILE", help="the trial, with a row per patient")
    add("--analysis", metavar="FILE", help="a saved analysis; flags override it")
    add("--codebook", metavar="FILE", help="take display names and units from a data dictionary")
    for record, title in _GROUPS.items():
        options.declare(parser, title, record)
    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="rule.json", help="save the rule")
    add("--share", action="store_true", help="save the rule in a form that holds no patient's row")
    add(
        "--report",
        metavar="report.html",
        help="write the report, from which each figure saves as SVG",
    )
    add("--tables", metavar="tables.xlsx", help="write every table of the report to one workbook")
    add("--save-analysis", metavar="FILE", help="save every choice, for --analysis")
    add("--save-project", metavar="FILE", help="save the results, with no patient's row")
    add(
        "--lock",
        metavar="FILE",
        help="fit nothing: save the analysis as locked, print its digest, and make any --report "
        "the page for a registry",
    )
    add("--json", action="store_true", help="print one JSON object")
    preparing.declare(parser)
    options.declare_work(parser)


def run(flags: argparse.Namespace) -> None:
    if flags.share and not flags.out:
        raise InputError("--share changes the file that --out writes. Give --out too.")
    changes = options.given(flags, *_GROUPS)
    analysis, source = preparing.load(flags, _starting_point(flags, changes))
    texts = {"labels": analysis.labels, "units": analysis.units}
    if flags.codebook:
        codebook = read_path(files.noted(flags, flags.codebook), ReadOptions()).text
        for name, read in zip(texts, read_codebook(codebook, source.dataset), strict=True):
            texts[name] = {**read, **texts[name]}
    changes |= {name: {**texts[name], **changes.get(name, {})} for name in texts}
    headers = {str(header).casefold() for header in source.dataset.table}
    if (treatment := changes.get("treatment", "")).casefold() not in headers and "," in treatment:
        changes["treatment"] = split(treatment)  # the factors, since no one column has that name
    analysis = revise(analysis, changes, resets=("outcome", "method"))
    outputs = flags.out, flags.report, flags.tables, flags.save_analysis, flags.save_project
    files.check_outputs(flags, *outputs, flags.lock)
    if flags.lock:
        _lock(analysis, source, flags)
    else:
        _fit(analysis, source, flags)


def _fit(analysis: Analysis, source: Source, flags: argparse.Namespace) -> None:
    patients = running.patients_of(analysis, source.following(analysis))
    running.check(analysis, patients.trial)
    tell("warning", _late_contraindications(analysis.roles, patients.table))
    _describe(patients.trial, left_out(patients.source, analysis))
    with working(flags) as monitor:
        results = running.complete(analysis, patients, monitor, flags.workers)
        if flags.out or flags.save_project:
            make_refits(results.rule, monitor)
    if results.confirmation is not None:
        tell("warning", [*results.confirmation.doubts, *results.confirmation.warnings])
    tell("note", filter(None, [caveat(results.rule)]))
    if not all(decision.converged for decision in results.rule.decisions):
        tell("warning", ["The d.c. algorithm did not converge, so a better rule may exist."])
    tell("warning", (running.NOT_DONE(part, why=why) for part, why in results.failures.items()))
    failures = files.write_each(
        {
            flags.out: lambda: _rule_file(results, patients.trial, flags),
            flags.report: lambda: _report(results),
            flags.tables: lambda: _tables(results),
            flags.save_analysis: lambda: analysis_to_bytes(analysis),
            flags.save_project: lambda: project_to_bytes(without_data(Project([results]))),
        }
    )
    print(json.dumps(summary.as_json(results)) if flags.json else summary.in_words(results))
    if failures:
        raise InputError(" ".join(failures))


def _lock(analysis: Analysis, source: Source, flags: argparse.Namespace) -> None:
    """Check the analysis with its arms hidden, and save it as locked. No result is computed."""
    from rwl_core.report.documents import registry_page  # Plotly is slow to import

    if flags.out or flags.tables or flags.save_analysis or flags.save_project:
        raise InputError(
            "--lock fits nothing, so it takes no --out, --tables, --save-analysis or "
            "--save-project."
        )
    # A regime's arms cannot be shuffled, but its checks print nothing about them.
    hidden = analysis.replace(hide_arms=not analysis.later, evaluate=True)
    running.check(hidden, running.patients_of(hidden, source.following(hidden)).trial)
    locked = analysis.replace(evaluate=True).lock()
    failures = files.write_each(
        {
            flags.lock: lambda: analysis_to_bytes(locked),
            flags.report: lambda: registry_page(locked.locked).encode(),
        }
    )
    if failures:
        raise InputError(" ".join(failures))
    print(
        json.dumps({"digest": locked.digest}) if flags.json else f"SHA-256 digest: {locked.digest}"
    )
    tell(
        "note", [f"To run the locked analysis, give --analysis {flags.lock} with the trial's file."]
    )


def _starting_point(flags: argparse.Namespace, changes: dict[str, object]) -> Analysis:
    """Return the saved analysis or an empty one, and refuse flags that leave it incomplete."""
    if not flags.analysis:
        if absent := [f"--{name}" for name in _NEEDED if name not in changes]:
            raise InputError(f"Give {wording.listing(absent)}. `rwl fit --help` explains them.")
        return Analysis(evaluate=False)
    data = read_bytes(files.noted(flags, flags.analysis))
    saved = analysis_from_bytes(data, flags.analysis, older={"evaluate": False})
    if (
        saved.outcome
        and str(changes.get("outcome", saved.outcome)).casefold() != saved.outcome.casefold()
    ):
        if "better" not in changes:
            raise InputError("With another --outcome than the analysis has, give --better too.")
        if saved.exposure is not None and not {"exposure", "outcome_type"} & set(changes):
            raise InputError(
                "The analysis has a follow-up column. With another --outcome, give --exposure or "
                "--type too."
            )
    return saved


def _describe(trial: Trial, earlier: list[LeftOut]) -> None:
    tell("note", trial.notes)
    if (losses := all_losses(trial, earlier)) or trial.with_lost:
        tell("note", [accounted_for(trial, earlier)])
    for left in losses:
        name = trial.arm_name(left.arm) if left.arm in trial.arms else wording.arm(left.arm)
        whose = "" if left.arm is None else f" on {name}"
        tell("note", [f"Excluded {wording.counted(left.count, 'patient')}{whose}: {left.reason}."])
    tell("warning", trial.warnings)
    if trial.roles.reference is None and (arm := likely_reference(trial.arms[1:])) is not None:
        flag = changed_flags(trial.roles, replace(trial.roles, reference=arm))
        tell(
            "hint",
            [f"The other arms are compared with the first arm. To compare them with {arm}: {flag}"],
        )
    if not trial.structure and may_be_doses(trial.arms):
        tell("hint", ["If the arms are doses, they can borrow strength from each other: --doses"])
    for column in (c.columns[0] for c in trial.cautions if c.kind in UNMATCHED):
        how = f"--align '{trial.roles.study}=TRIAL,{column},"
        tell("hint", [f"To match one trial's {column}: {how}OLD=NEW' or {how}*FACTOR'"])
    for remedy in remedies(trial):
        tell("hint", [f"{remedy.label}: {changed_flags(trial.roles, remedy.roles)}"])


def _late_contraindications(roles: Roles, table: Dataset) -> list[str]:
    if not roles.never:
        return []
    return list(
        not_baseline(
            suggest_roles(table, roles.treatment, roles.outcome), roles, roles.never_columns
        )
    )


def _rule_file(results: Results, trial: Trial, flags: argparse.Namespace) -> bytes:
    rule = results.rule
    if holds_patients(rule) and flags.share:
        rule = without_patients(rule, trial)
        share = agreement(rule)
        tell("note", [f"The shared form agrees with the rule for {share:.1%} of the patients."])
    elif holds_patients(rule):
        held = f"'{flags.out}' holds the trial patients' covariates."
        tell("warning", [f"{held} --share saves a form that does not."])
    return rule_to_bytes(rule)


def _report(results: Results) -> bytes:
    from rwl_core.report.documents import report  # Plotly is slow to import

    return report(results).encode()


def _tables(results: Results) -> bytes:
    from rwl_core.report.documents import workbook

    return workbook(results)
