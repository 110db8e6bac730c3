"""The rule itself: whom it gives what, its regions, and its formula, tree or points."""

from functools import partial

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.advice.audited import audit_summary
from rwl_core.advice.bedside import Points, Tree, bedside_form, instruction, leaves, outcomes_of
from rwl_core.advice.formula import formula, formula_text
from rwl_core.analysis.results import Results
from rwl_core.arrays import Floats
from rwl_core.figures import style, training
from rwl_core.figures.benefit import benefit_map
from rwl_core.figures.boundary import View, boundary, default_view, held_in_words
from rwl_core.figures.tree import tree_chart
from rwl_core.methods.fitting import Fit
from rwl_core.methods.registry import METHODS
from rwl_core.report import statements
from rwl_core.report.blocks import Blocks, Control, Figure, Fold, OnPage, Table, Text
from rwl_core.report.sections.evidence import each_decision
from rwl_core.rules.comparisons import MOST_PRINTED, comparisons
from rwl_core.rules.inputs import ranked, titles
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule
from rwl_core.trial.trial import Trial

_MOST_WRITTEN_TERMS, _MOST_LISTED_TERMS = 30, 200


def decisions(results: Results) -> Blocks:
    def decision(at: int) -> Blocks:
        fit = results.fit and results.fit.decisions[at]
        return _rule(results.rule.decisions[at], fit, varies)

    roles, effects = results.rule.roles, results.effects
    varies = effects is not None and effects.varies_p < 0.05 and not effects.withheld
    yield from (Text(roles.title, "heading"), *map(Text, roles.description.splitlines()))
    yield Text(f"Method: {statements.method_label(results.rule)}.")
    yield each_decision(results.rule, decision)


def _rule(rule: Rule, fit: Fit | None, varies: bool) -> Blocks:
    """A map of the benefit would mislead unless the trial has shown that the benefit `varies`."""
    trial = fit.trial if fit else None
    yield Text(statements.what_it_gives(rule, fit.recommended) if fit else "")
    if rule.never:
        said = (*rule.constraints.contraindications, statements.UNKNOWN_CLOSES)
        yield Text(wording.paragraph(*said, statements.closed_to(trial) if trial else ""))
    yield Text(" ".join(rule.remarks))
    if (form := bedside_form(rule)) is not None:
        yield from _bedside(rule, form)
    if rule.one_arm is None:
        view = default_view(rule, trial.raw if trial else rule.background)
        yield Control("regions", (rule, trial), [regions(rule, view, trial)])
    elif varies:
        chart = partial(benefit_map, rule, *statements.compared(rule))
        yield Figure("benefit-map", chart, "The expected benefit for different patients")
    audited = " ".join(audit_summary(rule))
    yield Text(audited) if rule.expectations().findings else Text(audited, "note")
    if rule.used:
        named = comparisons(rule)
        formulas = (block for pair in named for block in _formula(rule, pair, *named[pair]))
        linear = any(formula(rule, pair) is not None for pair in named)
        many = linear and len(named) > MOST_PRINTED
        yield from [Fold("The formula of each comparison", formulas)] if many else formulas
    if fit is not None and rule.one_arm is None:
        yield Fold("The rule's covariates and allocation", _allocation(fit))


def regions(
    rule: Rule, view: View, trial: Trial | None, patient: Floats | None = None, pair: Pair = (0, 1)
) -> Figure:
    chart = partial(boundary, rule, view, trial, patient, pair)
    described = "The regions in which the rule gives each arm"
    return Figure("boundary", chart, described, explain_view(rule, view, trial, patient))


def explain_view(rule: Rule, view: View, trial: Trial | None, patient: Floats | None = None) -> str:
    """What a plot of the rule's regions holds fixed, leaves out and spreads."""
    notes, axes = [], [k for k in (view.across, view.up) if k is not None]
    if held := held_in_words(rule, view):
        whose = "the trial's median or commonest" if patient is None else "this patient's"
        notes.append(f"The rule's other covariates are held at {whose} values ({held}).")
        if trial is not None and rule.one_arm is None:
            notes.append(
                "A trial patient's own recommendation can therefore differ from the region that "
                "they lie in."
            )
    if rule.never:
        notes.append("The regions are for patients who have no contraindication.")
    if trial is not None:
        notes.append(statements.points_shown(trial.n_used, style.MOST_POINTS))
        if any(style.is_discrete(rule.encoding.covariates[k]) for k in axes):
            notes.append("Points are spread out within each level.")
    if gapped := wording.listing(titles(rule, (k for k in axes if rule.encoding.gapped[k]))):
        notes.append(
            f"The regions are for patients in whom {gapped} was measured. Any others are drawn at "
            "the typical value, and the rule may give them another arm."
        )
    return wording.paragraph(*notes)


def _formula(rule: Rule, pair: Pair, first: str, second: str) -> Blocks:
    if (terms := formula(rule, pair)) is None:
        return
    allowed = ", unless either is contraindicated" if set(pair) & set(rule.never.arms) else ""
    yield Text(f"As a formula, a score above 0 favours {second} over {first}{allowed}.")
    name, title = f"formula-{pair[0]}-{pair[1]}", f"The formula for {second} over {first}"
    if len(terms) <= _MOST_WRITTEN_TERMS:
        yield from (Text(formula_text(terms), "code"), Table(name, None, terms, title=title))
    else:
        shown = terms.assign(coefficient=terms.coefficient.map("{:.4g}".format))
        listed = Table(
            name, shown if len(terms) <= _MOST_LISTED_TERMS else None, terms, title=title
        )
        yield Fold(f"The {len(terms):,} terms for {second} over {first}", [listed])
    yield Text(
        "The formula is in the covariates' own units. A condition in square brackets counts as 1 "
        "if it holds, and 0 if not.",
        "note",
    )


def _allocation(fit: Fit) -> Blocks:
    rule, names = fit.rule, [covariate.title for covariate in fit.trial.covariates]
    chart = partial(training.allocation_chart, rule.arm_names, fit.recommended)
    yield OnPage([Figure("allocation", chart, "Patients given each arm")])
    used = titles(rule, ranked(rule))
    yield Text(
        f"The rule uses {len(used)} of {len(names)} covariates: {wording.listing(used, 20)}."
    )
    by_pair = [pair.selection for pair in fit.pairs if pair.selection is not None]
    if METHODS[rule.settings.method].selects and by_pair and np.any(by_pair):
        shares = np.max(by_pair, axis=0)
        yield Figure(
            "selection",
            partial(training.selection_chart, names, shares, used),
            "How often each covariate was kept",
            "A covariate that few folds keep may be in the rule by chance.",
        )
        kept = [name in used for name in names]
        table = pd.DataFrame({"covariate": names, "in_rule": kept, "share_of_folds": shares})
        yield Table("selection", None, table, title="How often each covariate was kept")


def _bedside(rule: Rule, form: Tree | Points) -> Blocks:
    if isinstance(form, Points):
        items = [(item.words, item.points) for item in form.items]
        yield Table(
            "points",
            pd.DataFrame(
                items, columns=["Add the points for each statement that is true", "Points"]
            ),
            title="The rule, as a points score",
        )
        for totals, said in outcomes_of(rule, form):
            yield Text(f"A total of {totals}: {said}")
    elif rule.used:
        yield Figure(
            "wide-tree", partial(tree_chart, rule, form), "The rule's questions, as a tree"
        )
        rows = [("; and ".join(path), instruction(rule, leaf)) for path, leaf in leaves(form)]
        table = pd.DataFrame(rows, columns=["If", "Then"])
        yield Table("tree", table, title="The rule, as a list of conditions")
