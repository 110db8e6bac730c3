"""Who took their treatment, and its effect among those who would comply."""

from collections.abc import Iterator

import pandas as pd

from rwl_core import wording
from rwl_core.evidence.adherence import Adherence, ArmAdherence, Pathways
from rwl_core.evidence.effects import Effects
from rwl_core.report.blocks import Answer, Blocks, Fold, Table, Text
from rwl_core.report.effects_text import UNSETTLED
from rwl_core.report.sections.effects import each_arm
from rwl_core.report.statements import interval_column

_ASSUMPTIONS = (
    "The compliers' effect assumes that assignment changes the outcome only through the treatment "
    "taken. That fails if part of a course does some good, or if knowing the assignment changes a "
    "patient's care.",
    "It also assumes that nobody does the opposite of whatever they are assigned.",
    "Compliers cannot be picked out in advance. The effect may differ in patients who would always "
    "or never take the treatment.",
)


def compliers(adherence: Adherence, effects: Effects) -> Blocks:
    reference, words = effects.arm_name(effects.reference), effects.endpoint.words
    arms = {own.arm: own for own in adherence.arms}
    for own in () if effects.withheld else adherence.arms:
        name, effect = effects.arm_name(own.arm), own.everyone.effect
        assert effect is not None
        lost = effect.estimate < 0
        size = words.of_gain(-effect if lost else effect, lost=lost)
        unclear = "That is not a clear difference." if effect.low <= 0 <= effect.high else ""
        yield Answer(
            f"Among compliers who took {name}, {size} than on {reference}.",
            wording.paragraph(
                unclear,
                f"Compliers would take {name} if they were assigned to it, and not otherwise. They "
                f"are about {own.everyone.uptake.estimate:.0f} in 100 patients.",
            ),
        )
    if effects.withheld:
        yield Answer(UNSETTLED)
    yield Text("The rule and every other result are about being assigned a treatment.")
    yield Table("treatment-taken", _taken(adherence, effects), title="The treatment that was taken")
    if not effects.withheld:
        yield each_arm(effects, lambda arm: _by_covariate(arms[arm], effects))
    yield Fold("What the compliers' effect assumes", map(Text, _ASSUMPTIONS), True, True)


def _taken(adherence: Adherence, effects: Effects) -> pd.DataFrame:
    names = effects.constraints.arm_names
    headings = [*(f"Took {name}" for name in names), "Took none of these", "Not recorded"]
    counts = pd.DataFrame(adherence.taken, pd.Index(names, name="Assigned to"), headings)
    counts = counts.loc[:, [at < len(names) or counts[own].any() for at, own in enumerate(counts)]]
    shown = counts.apply(lambda row: row.map(lambda n: f"{n:,} ({n / row.sum():.0%})"), axis=1)
    return shown.reset_index()


def _by_covariate(own: ArmAdherence, effects: Effects) -> Blocks:
    name = effects.arm_name(own.arm)
    yield Text(f"Does a covariate change who takes {name}, or how well it works?", "heading")
    said = [sentence for each in own.covariates for sentence in _pathways(each, name, effects)]
    yield from map(Text, said or ["No covariate is shown to change either."])
    groups = [("All patients", own.everyone, "", "")]
    for each in own.covariates:
        title, tests = effects.covariates[each.covariate].title, (each.p_uptake, each.p_effect)
        for at, group in enumerate(each.subgroups):
            takes, gains = ("" if at else wording.p_value(p) for p in tests)
            groups.append((f"{title}: {group.name}", group, takes, gains))
    labels, rows, takes_p, gains_p = zip(*groups, strict=True)
    estimated = iter(interval_column(row.effect for row in rows if row.effect))
    table = {
        "Subgroup": labels,
        "Patients": [f"{row.patients:,}" for row in rows],
        "Compliers in 100": interval_column(row.uptake for row in rows),
        "Test that uptake differs": takes_p,
        "Benefit of assignment": interval_column(row.assigned for row in rows),
        "Benefit in compliers": [next(estimated) if r.effect else "too few comply" for r in rows],
        "Test that it differs": gains_p,
    }
    at = effects.constraints.arms.index(own.arm)
    yield Table(f"compliers-{at}", pd.DataFrame(table), title=f"Compliers with {name}, by subgroup")
    yield Text(
        f"Benefits are in {effects.endpoint.words.measured}, and above 0 is good. Brackets are 95% "
        "intervals. The p-values use all of a covariate's values, and are corrected for the number "
        "of covariates.",
        "note",
    )


def _pathways(found: Pathways, name: str, effects: Effects) -> Iterator[str]:
    title = effects.covariates[found.covariate].title
    if found.p_uptake < 0.05:
        yield (
            f"{wording.sentence(title)} changes who takes {name}: more patients comply where "
            f"{title} is {found.takes_more} ({wording.p_value(found.p_uptake)})."
            + f" It is not shown to change how well {name} works."
            * (found.p_effect >= 0.05)
        )
    if found.p_effect < 0.05:
        yield (
            f"{wording.sentence(title)} changes how well {name} works: compliers gain more where "
            f"{title} is {found.gains_more} ({wording.p_value(found.p_effect)})."
        )
