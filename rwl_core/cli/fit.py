"""Learn a rule from a trial file."""

import argparse
import json
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from rwl_core import wording
from rwl_core.cli import options as shared
from rwl_core.cli import preparing, summary
from rwl_core.cli.options import given, names, numbers
from rwl_core.columns.roles import Outcome, Roles
from rwl_core.endpoints import OUTCOME_TYPES
from rwl_core.endpoints.reader import EXTRA_ROLES
from rwl_core.errors import InputError
from rwl_core.evidence.verdict import weigh
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.methods.fitting import Fit, learn
from rwl_core.methods.registry import METHODS
from rwl_core.methods.residuals import RESIDUAL_MODELS
from rwl_core.methods.tuning import CRITERIA
from rwl_core.prepare.codebook import read_codebook
from rwl_core.report.command import changed_flags
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import DEFAULT_METHOD, Settings
from rwl_core.rules.sharing import holds_patients, without_patients
from rwl_core.storage.analysis_file import Analysis, analysis_from_bytes
from rwl_core.storage.envelope import read_bytes, write_atomically
from rwl_core.storage.rule_file import rule_to_bytes
from rwl_core.tables import ReadOptions, read_path
from rwl_core.trial.build import build_trial
from rwl_core.trial.randomization import remedies

_NEEDED = ("treatment", "outcome", "better", "covariates")


def declare(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    parser.add_argument("file", metavar="FILE", help="the trial, with a row per patient")
    add = parser.add_argument_group(
        "the trial (the first four are needed, or --analysis)"
    ).add_argument
    add("--treatment", metavar="C", help="the column of the randomized arm")
    add("--outcome", metavar="C", help="the outcome's column; for survival, the time")
    add("--better", metavar="B", help="higher, lower, or the good level of a yes/no outcome")
    add("--covariates", type=names, metavar="C,C", help="columns measured before randomization")
    add(
        "--analysis", metavar="FILE", help="an analysis saved from the dashboard; flags override it"
    )
    add("--type", dest="outcome_type", choices=OUTCOME_TYPES, help="inferred if absent")
    add("--arms", type=names, metavar="A,B", help="the arms to compare (default: all, sorted)")
    add("--exposure", metavar="C", help="a count's follow-up time")
    add("--event", metavar="C", help="survival's status column")
    add(
        "--event-value",
        type=_one_or_several,
        metavar="V",
        help="the status that means the event happened; several make a composite",
    )
    add("--competing", type=names, metavar="V,V", help="statuses that rule the event out")
    add("--levels", type=names, metavar="L,L", help="an ordinal outcome's levels, low to high")
    add("--horizon", type=float, metavar="T", help="the time up to which mean survival is taken")
    add("--patient-id", metavar="C", help="a column that must differ for every patient")
    add("--categorical", type=names, metavar="C,C", help="covariates whose numbers are levels")
    add("--missing", choices=("impute", "exclude"), help="for missing covariates (default: impute)")
    add(
        "--missing-codes",
        type=names,
        action="append",
        metavar="C,V,V",
        help="a column, then its values that mean missing; repeatable",
    )
    add(
        "--other-outcome",
        dest="other_outcomes",
        type=_other_outcome,
        action="append",
        metavar="C,better=B",
        help="a further outcome, such as a harm, to judge the rule on; repeatable. It also takes "
        "type=, exposure=, event=, event-value=, horizon=, competing= and levels=, of which a "
        "list repeats its name",
    )
    add = parser.add_argument_group("display names and units").add_argument
    add(
        "--labels",
        type=_text,
        action=_Merge,
        metavar="C=TEXT",
        help="a column's display name, or with C=LEVEL=TEXT a level's or an arm's; repeatable",
    )
    add(
        "--units", type=_text, action=_Merge, metavar="C=UNIT", help="such as time=days; repeatable"
    )
    add("--codebook", metavar="FILE", help="take both from a data dictionary")
    add("--simulated", action=argparse.BooleanOptionalAction, help="mark the data as simulated")
    add = parser.add_argument_group("the design").add_argument
    add("--cluster", metavar="C", help="groups randomized whole, or a patient with several rows")
    add("--strata", type=names, metavar="C,C", help="columns within which arms were allocated")
    add("--adjust", type=names, metavar="C,C", help="baseline columns that never enter the rule")
    add("--weights", metavar="C", help="sampling or target-population weights")
    add(
        "--vouched",
        type=names,
        metavar="C,C",
        help="columns that a check doubts and you know to be sound",
    )

    add = (
        parser.add_argument_group("allocation (default: the arms' shares)")
        .add_mutually_exclusive_group()
        .add_argument
    )
    add("--allocation", dest="propensity", type=numbers, metavar="A=1,B=2", help="the stated ratio")
    add("--propensity", metavar="C", help="the column with the probability of the arm received")
    add(
        "--estimate-propensity",
        action="store_true",
        default=None,
        help="estimate it from the covariates",
    )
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
        action=_Merge,
        metavar="ARM=X",
        help="the benefit that an arm must bring; per 100 patients for a yes/no outcome",
    )
    add("--budget", type=numbers, action=_Merge, metavar="ARM=0.3", help="an arm's largest share")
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
    shared.declare_reading(parser)
    preparing.declare(parser)
    shared.declare_work(parser)


def _one_or_several(text: str) -> str | tuple[str, ...]:
    return text if len(listed := names(text)) < 2 else listed


class _Merge(argparse.Action):
    """A flag that is given twice adds to itself."""

    def __call__(
        self, _: object, options: argparse.Namespace, values: Any, flag: object = None
    ) -> None:
        setattr(options, self.dest, {**(getattr(options, self.dest) or {}), **values})


def _text(given: str) -> dict[str, str]:
    """KEY=TEXT, or a JSON object for a text that has an equals sign."""
    with suppress(ValueError):
        if isinstance(texts := json.loads(given), dict):
            return {key: str(text) for key, text in texts.items()}
    key, _, text = given.rpartition("=")
    if not key:
        raise argparse.ArgumentTypeError(f"'{given}' is not of the form COLUMN=TEXT")
    return {key: text}


def _other_outcome(text: str) -> Outcome:
    column, *described = names(text) or ("",)
    known = {field.name for field in fields(Outcome)[1:]}
    roles: dict[str, Any] = {}
    for name, _, value in (item.partition("=") for item in described):
        name = "outcome_type" if name == "type" else name.replace("-", "_")
        several = name in ("competing", "levels", "event_value")
        roles[name] = (*roles.get(name, ()), value) if several else value
    if "better" not in roles or set(roles) - known:
        raise argparse.ArgumentTypeError(f"'{text}' is not a list such as bleeding,better=no")
    if len(roles.get("event_value", ())) == 1:
        (roles["event_value"],) = roles["event_value"]
    if "horizon" in roles:
        roles["horizon"] = float(roles["horizon"])
    return Outcome(column, **roles)


def run(options: argparse.Namespace) -> None:
    analysis = _analysis(options)
    _check_targets(options)
    dataset = preparing.load(options, options.file, analysis.reading, analysis.steps)
    roles = analysis.roles
    if options.codebook:
        labels, units = read_codebook(read_path(options.codebook, ReadOptions()).text, dataset)
        roles = replace(roles, labels={**labels, **roles.labels}, units={**units, **roles.units})
    trial = build_trial(dataset, roles)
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
        if options.evaluate:
            evidence = weigh(
                trial, analysis.settings, options.repeats, monitor, options.workers, rule
            )
            rule = rule.with_evidence(evidence)
        if options.out:
            rule.advice_models(monitor)
    if not rule.converged:
        shared.tell("warning", ["The d.c. algorithm stopped before it converged."])
    if options.out:
        _save(rule, fit, options)
    if options.report:
        from rwl_core.report.documents import report  # Plotly is slow to import

        write_atomically(options.report, report(fit, rule, evidence, analysis.reading).encode())
    if options.json:
        print(json.dumps(summary.as_json(fit, rule, evidence)))
    else:
        print(summary.in_words(fit, rule, evidence))


def _analysis(options: argparse.Namespace) -> Analysis:
    roles = given(options, Roles)
    if "other_outcomes" in roles:
        roles["other_outcomes"] = tuple(roles["other_outcomes"])
    if "missing_codes" in roles:
        listed, roles["missing_codes"] = roles["missing_codes"], {}
        for entry in listed:
            if len(entry) < 2:
                raise InputError("--missing-codes takes a column and then its codes: age,99,-1")
            roles["missing_codes"][entry[0]] = roles["missing_codes"].get(entry[0], ()) + entry[1:]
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
        rule = without_patients(rule, fit.trial.raw)
        agreement = rule.provenance.shared_agreement
        shared.tell(
            "note",
            [f"The shared form agrees with the rule for {agreement:.1%} of the trial's patients."],
        )
    elif holds_patients(rule):
        shared.tell(
            "warning",
            [
                f"'{options.out}' holds the trial patients' covariates. --share saves a form that "
                "does not."
            ],
        )
    write_atomically(options.out, rule_to_bytes(rule))
