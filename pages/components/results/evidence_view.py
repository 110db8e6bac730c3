"""The held-out evidence, in pictures."""

from dataclasses import replace

import streamlit as st

from pages.components.data.trial_summary import flow
from pages.components.shared import show, verdict_view, views
from rwl_core.evidence import subgroups
from rwl_core.evidence.evaluation import Evidence
from rwl_core.evidence.nested import HeldOut
from rwl_core.figures import evidence as pictures
from rwl_core.figures.outcomes import outcome_chart
from rwl_core.report.effects_text import QUESTIONS
from rwl_core.report.statements import no_ranking, other_outcomes_table, values_table
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule
from rwl_core.rules.verdict import Verdict
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial


def the_verdict(rule: Rule, evidence: Verdict) -> None:
    question = "Does a regime beat one sequence for all?" if rule.later else f"3. {QUESTIONS[2]}"
    st.header(question, anchor="evidence")
    verdict_view.verdict(replace(rule, confirmations=()))
    verdict_view.elsewhere(rule)
    values = pictures.values_chart({f"following the {rule.nouns.rule}": evidence})
    show.chart(values, "values", "The value of the rule and of each arm for all")
    if evidence.others:
        st.subheader("On the other outcomes", anchor=False)
        show.table(other_outcomes_table(evidence), "other-outcomes")


@st.fragment
def the_evidence(rule: Rule, evidence: Evidence, key: object) -> None:
    the_verdict(rule, evidence)
    with st.expander("The numbers, and whom the rule helps"):
        _details(rule, evidence, key)


def the_regime(rule: Rule, evidence: Evidence, trial: Trial) -> None:
    the_verdict(rule, evidence)
    show.table(values_table(evidence), "evidence")
    show.note(rule.endpoint.words.explanation)
    with st.expander("The patients' paths"):
        flow(trial)


def _details(rule: Rule, evidence: Evidence, key: object) -> None:
    show.say(
        "Each patient is scored by rules that were made from scratch without them: "
        f"{evidence.folds} folds, split {evidence.repeats} different ways. The rule is called "
        "better only if its gain's 95% interval lies above 0 against every arm. All bars, bands "
        "and brackets here are 95% intervals."
    )
    if rule.one_arm is not None and evidence.gain[rule.one_arm] != Interval(0, 0, 0):
        show.say(
            f"The final rule gives everyone {rule.arm_name(rule.one_arm)}, but some of the rules "
            "made inside the folds did not."
        )
    show.chart(pictures.gains_chart(evidence), "gains", "The rule's gain over each arm for all")
    show.table(values_table(evidence), "evidence")
    show.note(f"{rule.endpoint.words.explanation} {rule.endpoint.words.caveat}".strip())

    follows_the_rule(rule, evidence.held_out, key)
    _by_group(evidence.held_out)


def follows_the_rule(rule: Rule, held_out: HeldOut, key: object) -> None:
    st.subheader("Does the treatment effect follow the rule?", anchor=False)
    pair = views.choose_pair(rule, f"{key}-evidence-pair")
    if subgroups.ranks_patients(held_out, pair):
        _subgroups(held_out, pair)
        if not rule.occasion:
            _scarcity(held_out, pair, key)
    else:
        show.say(no_ranking(rule, pair))


def _scarcity(held_out: HeldOut, pair: Pair, key: object) -> None:
    trial = held_out.trial
    st.subheader("If a treatment is scarce or costly", anchor=False)
    scarce = st.radio(
        "Limited supply of",
        pair[::-1],
        format_func=lambda arm: show.escape(trial.arm_names[arm]),
        horizontal=True,
        key=f"{key}-scarce-{pair}",
    )
    gains = subgroups.gain_by_share(held_out, pair, scarce)
    show.chart(
        pictures.share_chart(trial, pair, scarce, gains),
        "share",
        "The gain against the share of patients treated",
    )
    show.note(
        f"The gain is in {trial.endpoint.words.measured}, and above 0 is good. Where the dashed "
        "line "
        "lies inside the band, the score may be no better than choosing at random."
    )
    show.csv_button(gains, "gain-by-share")


def _by_group(held_out: HeldOut) -> None:
    groups = subgroups.recommended_groups(held_out)
    charts = {arm: found for arm, group in groups.items() if (found := outcome_chart(group))}
    if not charts:
        return
    st.subheader("Outcomes by arm within each recommended group", anchor=False)
    columns = st.columns(min(len(charts), 2), gap="large")
    for index, (arm, (figure, caption)) in enumerate(charts.items()):
        with columns[index % len(columns)]:
            name = held_out.trial.arm_names[arm]
            show.say(f"Recommended {name} ({groups[arm].n_used:,} patients)")
            show.chart(figure, f"curves-{arm}", caption)
    show.note(f"{caption} A patient's group is the arm that most splits recommended for them.")


def _subgroups(held_out: HeldOut, pair: Pair) -> None:
    groups = subgroups.benefit_by_recommendation(held_out, pair)
    if len(groups):
        figure = pictures.groups_chart(held_out.trial, pair, groups)
        show.chart(figure, "groups", "The treatment effect within each recommended group")
        show.csv_button(groups, "effect-by-group")
    show.note(
        "A useful rule puts its groups on opposite sides of the worthwhile benefit, or else of 0. "
        "Their sizes are averages over the splits; one of fewer than ten patients is left out."
    )
