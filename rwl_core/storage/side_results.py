"""A project's comparison, confirmations and study. None of them holds a number for each patient."""

from dataclasses import dataclass, fields

from rwl_core.columns.cells import as_arm
from rwl_core.evidence.comparison import Comparison
from rwl_core.evidence.effects import CALIBRATION
from rwl_core.evidence.validation import Judgement
from rwl_core.methods.registry import comparable, methods_for
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.verdict import Verdict, verdict_fields
from rwl_core.simulation.maps import TICKS, Maps, Study, true_map
from rwl_core.simulation.paper import PAPER_SCENARIOS
from rwl_core.simulation.study import MEASURES, Run
from rwl_core.storage import project_schema as saved_as
from rwl_core.storage import rule_file
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import packed, restore, saved_form, typed_table, unpacked

Result = Comparison[Verdict] | Judgement | Study

_BY_ARM = ("arms", "arm_names", "costs", "caps")
_POPULATIONS = ("covariate", "first", "second", "outside")
_PAPER = ("policy", "allocation", "mean_value", "sd_value", "share_significant", "median_p")
_FITS = ("data", *(field.name for field in fields(Run)), *MEASURES, "selected", "seconds")


@dataclass(frozen=True, eq=False)
class SideResult:
    """The `task` names its page, and `about` its data. Any `remark` follows the result."""

    task: str
    about: str
    simulated: bool
    remark: str
    result: Result


def write_side_result(side: SideResult) -> Json:
    subject = side.result
    if isinstance(subject, Comparison):
        methods = {name: _write_verdict(verdict) for name, verdict in subject.evidence.items()}
        result = saved_form(saved_as.Comparison, subject, methods=methods)
    elif isinstance(subject, Study):
        maps = [(*names, packed(scores)) for names, scores in subject.maps.learned.items()]
        result = saved_form(saved_as.Study, subject, maps=maps)
    else:
        result = write_judgement(subject)
    return saved_form(saved_as.SideResult, side, result=result)


def read_side_result(saved: saved_as.SideResult, name: str) -> SideResult:
    record, task = saved.result, saved.task
    result: Result
    if isinstance(record, saved_as.Comparison) and task == "compare":
        result = _read_comparison(record)
    elif isinstance(record, saved_as.Study) and task == "simulation":
        result = _read_study(record)
    elif isinstance(record, saved_as.Judgement) and task not in ("compare", "simulation"):
        result = read_judgement(record, name)
    else:
        raise ValueError("inconsistent")
    return restore(SideResult, saved, result=result)


def _write_verdict(verdict: Verdict) -> Json:
    outcome, evidence = rule_file.write_endpoint(verdict.endpoint), rule_file.write_verdict(verdict)
    return saved_form(saved_as.Found, verdict.constraints, outcome=outcome, evidence=evidence)


def _read_verdict(saved: saved_as.Found) -> Verdict:
    arms = saved.arms if saved.evidence.sequences else tuple(map(as_arm, saved.arms))
    constraints = restore(Constraints, saved, arms=arms)
    endpoint = rule_file.read_endpoint(saved.outcome)
    verdict = rule_file.read_verdict(saved.evidence, endpoint, constraints)
    if not (
        {len(getattr(saved, name)) for name in _BY_ARM} == {len(verdict.fixed)}
        and all(
            getattr(verdict.constraints, name) == getattr(constraints, name) for name in _BY_ARM
        )
        and verdict.shown.verdict
    ):
        raise ValueError("inconsistent")
    return verdict


def _read_comparison(saved: saved_as.Comparison) -> Comparison[Verdict]:
    verdicts = {method: _read_verdict(record) for method, record in saved.methods.items()}
    first = next(iter(verdicts.values()))
    alike = all(
        (verdict.constraints, verdict.endpoint) == (first.constraints, first.endpoint)
        for verdict in verdicts.values()
    )
    if not alike or not set(verdicts) <= set(comparable(first.endpoint.kind)):
        raise ValueError("inconsistent")
    table = None if saved.paper_table is None else typed_table(saved.paper_table, _PAPER)
    return Comparison(verdicts, table, saved.paper_repeats)


def write_judgement(judgement: Judgement) -> Json:
    return saved_form(
        saved_as.Judgement,
        judgement,
        found=_write_verdict(judgement),
        rule=judgement.rule and rule_file.rule_to_bytes(judgement.rule, whole=True).decode(),
        own_arms=list(judgement.own_arms.items()),
        calibration=list(judgement.calibration.items()),
    )


def read_judgement(saved: saved_as.Judgement, name: str) -> Judgement:
    verdict = _read_verdict(saved.found)
    judgement = restore(
        Judgement,
        saved,
        **verdict_fields(verdict),
        rule=None if saved.rule is None else rule_file.rule_from_bytes(saved.rule.encode(), name),
        own_arms=dict(saved.own_arms),
        calibration={arm: typed_table(table, CALIBRATION) for arm, table in saved.calibration},
        populations=typed_table(saved.populations, _POPULATIONS if saved.populations else ()),
    )
    own_arms = judgement.rule.arms if judgement.rule else ()
    if not (
        set(judgement.calibration) <= set(judgement.constraints.arms)
        and set(judgement.own_arms.values())
        <= set(verdict.constraints.arm_names if saved.found.evidence.sequences else own_arms)
    ):
        raise ValueError("inconsistent")
    return judgement


def _read_study(saved: saved_as.Study) -> Study:
    fits = typed_table(saved.fits, _FITS, p=int)
    known = {scenario.name: scenario for scenario in PAPER_SCENARIOS}
    truth = {name: true_map(known[name]) for name in fits.scenario.unique()}
    side = len(TICKS)
    learned = {(name, method): unpacked(scores, side, side) for name, method, scores in saved.maps}
    methods = {*fits.method, *(method for _, method in learned)}
    if not truth or not methods <= set(methods_for("continuous")):
        raise ValueError("inconsistent")
    return Study(fits, Maps(int(fits.n.max()), truth, learned))
