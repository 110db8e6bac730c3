"""The analyst's report and the clinician's printout: self-contained HTML that opens offline."""

from collections.abc import Sequence
from datetime import date
from functools import cache

import numpy as np
import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from rwl_core import wording
from rwl_core.advice.explanation import contributions, named_steps
from rwl_core.advice.formula import formula, formula_text
from rwl_core.advice.tree import agreement, summarise_as_tree
from rwl_core.evidence import subgroups
from rwl_core.evidence.decision_curve import own_threshold
from rwl_core.evidence.evaluation import Evidence
from rwl_core.evidence.nested import HeldOut
from rwl_core.figures import boundary, style, training
from rwl_core.figures import effects as charts
from rwl_core.figures import evidence as pictures
from rwl_core.figures.benefit import benefit_map
from rwl_core.figures.fitting import tuning_chart
from rwl_core.figures.flow import FLOW_NOTE, flow_chart
from rwl_core.figures.outcomes import outcome_chart
from rwl_core.figures.tree import tree_chart
from rwl_core.methods.fitting import Fit
from rwl_core.methods.registry import METHODS
from rwl_core.prepare import describe
from rwl_core.report import effects_text, statements
from rwl_core.report.baseline import baseline_table, exclusion_table, outcome_table
from rwl_core.report.command import reproducing_command
from rwl_core.report.consultation import Consultation
from rwl_core.report.methods_text import methods_paragraphs
from rwl_core.rules.pairwise import Pair, pairs
from rwl_core.rules.provenance import SIMULATED
from rwl_core.rules.rule import Rule
from rwl_core.storage.analysis_file import Analysis
from rwl_core.tables import ReadOptions

_FIGURE_WIDTH = 680
_MOST_TERMS = 60


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = _figure
    environment.globals |= {"statements": statements, "wording": wording, "simulated": SIMULATED}
    environment.globals |= {"effects_text": effects_text, "charts": charts}
    return environment


def _figure(figure: go.Figure | list[go.Figure]) -> Markup:
    """A list's figures share the width."""
    panels = figure if isinstance(figure, list) else [figure]
    font = {"family": "system-ui, sans-serif", "size": 12}
    drawn = "".join(
        panel.update_layout(width=_FIGURE_WIDTH // len(panels), font=font).to_html(
            full_html=False, include_plotlyjs=False, config={"staticPlot": True}
        )
        for panel in panels
    )
    return Markup(f'<div style="display: flex">{drawn}</div>')


def report(
    fit: Fit,
    rule: Rule,
    evidence: Evidence | None,
    reading: ReadOptions,
    others: int = 0,
    further: Sequence[str] = (),
) -> str:
    """`rule` is the fit's, with its source and any evidence attached.

    `others` is the number of other analyses of the file that are known to have been tried.
    `further` are paragraphs on a written rule, or on a confirming trial's plan.
    """
    trial, single = fit.trial, None if rule.later else evidence
    grouped = subgroups.recommended_groups(single.held_out) if single else {}
    held = [evidence.held_out, *evidence.later] if evidence else [None] * len(fit.decisions)
    analysis = Analysis(reading, rule.roles, rule.settings, trial.steps)
    return (
        templates()
        .get_template("report.html")
        .render(
            plotly=Markup(get_plotlyjs()),
            today=date.today(),
            rule=rule,
            trial=trial,
            decisions=list(map(_decision, fit.decisions, held)),
            flow=rule.later and (flow_chart(trial), FLOW_NOTE),
            others=others,
            further=further,
            effects=single and single.effects,
            curves=_decision_curves(single) if single else [],
            steps=list(map(describe, trial.steps)),
            methods=methods_paragraphs(rule),
            baseline=baseline_table(trial),
            outcomes=outcome_table(trial),
            exclusions=exclusion_table(trial),
            by_arm=outcome_chart(trial),
            censored=trial.endpoint.observed(trial.response).censored is not None,
            most_points=style.MOST_POINTS,
            values=evidence
            and pictures.values_chart({f"Following the {rule.nouns.rule}": evidence}),
            by_group={rule.arms[arm]: outcome_chart(group) for arm, group in grouped.items()},
            command=reproducing_command(
                rule.provenance.source, analysis, evidence.repeats if evidence else None
            ),
        )
    )


def _decision(fit: Fit, held_out: HeldOut | None) -> dict[str, object]:
    rule, trial = fit.rule, fit.trial
    view, tree = boundary.default_view(rule, trial.raw), summarise_as_tree(rule, trial.raw, 2)
    return {
        "rule": rule,
        "patients": trial.n_used,
        "gives": statements.what_it_gives(rule, fit.recommended),
        "benefit": rule.one_arm is not None and benefit_map(rule, *statements.compared(rule)),
        "boundary": boundary.boundary(rule, view, trial),
        "held": boundary.held_in_words(rule, view),
        "allocation": training.allocation_chart(rule.arm_names, fit.recommended),
        "tree": tree_chart(rule, tree),
        "tree_agreement": agreement(tree),
        "matching": held_out.matching_factor if held_out else fit.held_out_matching_factor,
        "contests": [
            _contest(fit, held_out, pair, k) for k, pair in enumerate(pairs(len(rule.arms)))
        ],
    }


def _decision_curves(evidence: Evidence) -> list[go.Figure]:
    effects, figures = evidence.effects, []
    for label in effects.average:
        arm, over = map(effects.constraints.arms.index, (label, effects.reference))
        own = own_threshold(evidence.constraints, arm, over)
        figures.append(charts.decision_chart(effects, label, evidence.curve(arm), own))
    return figures


def _contest(fit: Fit, scores: HeldOut | None, pair: Pair, index: int) -> dict[str, object]:
    trial, found = fit.trial, fit.pairs[index]
    terms = formula(fit.rule, pair)
    held_out, units = [], trial.endpoint.words.measured
    if scores is not None and subgroups.ranks_patients(scores, pair):
        if len(groups := subgroups.benefit_by_recommendation(scores, pair)):
            caption = (
                "The treatment effect within each recommended group, whose sizes are averages over "
                "the splits. A useful rule puts the groups on opposite sides of 0."
            )
            held_out.append((pictures.groups_chart(trial, pair, groups), caption))
        held_out += [
            (
                pictures.share_chart(
                    trial, pair, pair[1], subgroups.gain_by_share(scores, pair, pair[1])
                ),
                f"The gain, in {units}, by the share of patients given {trial.arm_names[pair[1]]}.",
            ),
        ]
    parameters = METHODS[fit.rule.method].parameters
    across = boundary.default_view(fit.rule, trial.raw).across
    return {
        "arms": [trial.arm_names[arm] for arm in pair],
        "formula": formula_text(terms) if terms is not None and len(terms) <= _MOST_TERMS else None,
        "params": ", ".join(
            f"{parameters[name].words.lower()} {value:g}"
            for name, value in found.solved.pair_rule.params.items()
            if name in parameters
        ),
        "no_ranking": statements.no_ranking(fit.rule, pair),
        "choice": statements.SIMPLEST if found.tuning and found.tuning.names else "",
        "untried": found.tuning is not None and len(found.tuning.names) == 1,
        "held_out": held_out,
        "tuning": found.tuning and tuning_chart(found.tuning),
        "residuals": training.outcomes_and_residuals(
            trial.take(np.isin(trial.arm, pair)), found.residuals, across
        ),
    }


def printout(consultation: Consultation) -> str:
    """One page for the patient's notes."""
    rule, raw = consultation.rule, consultation.raw
    found = contributions(rule, raw, consultation.pair)
    steps = named_steps(rule, raw, found, most=5)
    return (
        templates()
        .get_template("printout.html")
        .render(
            today=date.today(),
            rule=rule,
            patient=consultation,
            sides=[rule.arm_names[arm] for arm in consultation.pair],
            found=found,
            steps=steps,
        )
    )
