"""The average effect and what it is worth, in sentences and tables for pages and reports."""

from collections.abc import Iterator
from dataclasses import astuple

import pandas as pd

from rwl_core import wording
from rwl_core.cautions import Severity
from rwl_core.columns.cells import Label
from rwl_core.evidence.effects import Effects
from rwl_core.report.statements import interval_column
from rwl_core.storage.records import plain
from rwl_core.trial.interval import Interval

QUESTIONS = (
    "Does the treatment work on average?",
    "Does the benefit differ, and for whom?",
    "Does a rule beat one arm for all?",
)
CURVE_NOTE = (
    "The decision curve. Net benefit is the gain in held-out patients, less the worthwhile benefit "
    "for each patient who is treated. The highest line is the best policy, and the band is a 95% "
    "interval. Choose the threshold before you look."
)
UNSETTLED = "That cannot be said until the question about the trial's design is settled."


def is_good_news(effects: Effects, either: bool) -> bool:
    """Whether an arm clearly beat the reference, or, if `either` will do, clearly lost to it."""
    clear = any(gain.low > 0 or (either and gain.high < 0) for gain in effects.average.values())
    return clear and effects.severity < Severity.GRAVE


def on_average(effects: Effects) -> tuple[str, str]:
    """Return the answer on the average effect and, with several arms, the sizes that it omits."""
    if effects.withheld:
        return UNSETTLED, ""
    gains, reference = effects.average, effects.arm_name(effects.reference)
    first, *rest = sorted(gains, key=lambda arm: (not _is_clear(gains[arm]), -gains[arm].estimate))
    if not rest:
        ahead, behind, gain = _leader_first(effects, first)
        subject = wording.sentence(wording.this_trial(effects.between))
        found = f"{subject} shows no clear difference between {ahead} and {behind}."
        if gain.low > 0:
            found = f"{wording.sentence(ahead)} did better than {behind}."
        return f"{found} {_size(effects, first)}", ""
    better, worse, unclear = (
        wording.listing((effects.arm_name(arm) for arm in gains if test(gains[arm])), 4)
        for test in (lambda g: g.low > 0, lambda g: g.high < 0, lambda g: not _is_clear(g))
    )
    lead = wording.paragraph(
        better and f"{wording.sentence(better)} did better than {reference}.",
        worse and f"{wording.sentence(worse)} did worse than {reference}.",
        unclear and f"{wording.sentence(unclear)} did not clearly differ from {reference}.",
        _size(effects, first),
    )
    alone = "Each interval stands alone, with no allowance for the number of arms."
    return lead, wording.paragraph(*(_size(effects, arm) for arm in rest), alone)


def _is_clear(interval: Interval, no_effect: float = 0) -> bool:
    return not interval.low <= no_effect <= interval.high


def _leader_first(effects: Effects, arm: Label) -> tuple[str, str, Interval]:
    """Return the names of this arm and the reference, the better first, and that one's lead."""
    own, reference, gain = *map(effects.arm_name, (arm, effects.reference)), effects.average[arm]
    return (reference, own, -gain) if gain.estimate < 0 else (own, reference, gain)


def _size(effects: Effects, arm: Label) -> str:
    (ahead, behind, gain), words = _leader_first(effects, arm), effects.endpoint.words
    if len(effects.average) > 1:
        return f"On {ahead}, {words.of_gain(gain)} than on {behind}."
    if words.ranked:  # two arms' mean ranks differ by exactly this share's excess over a half
        pairs = Interval(*(50 + value for value in astuple(gain))).within(0, 100)
        return (
            f"Of 100 pairs with one patient from each arm, {pairs} favour {ahead}; a tie counts as "
            "half."
        )
    return f"On {ahead}, {words.of_gain(gain)}."


def average_details(effects: Effects) -> Iterator[str]:
    """Yield a paragraph for each other measure of the average effect."""
    for arm, gain in effects.average.items():
        ahead, behind, _ = _leader_first(effects, arm)
        if ratio := effects.ratio[arm]:
            yield _ratio(effects, arm, ratio)
        if needed := effects.number_needed[arm]:
            yield (
                f"The number needed to treat is {_whole(needed)}. That is how many patients must "
                f"get {ahead} instead of {behind} for one more to have a good outcome."
            )
        if _is_clear(gain) and effects.plain[arm].estimate * gain.estimate <= 0:
            yield f"Without adjustment for the covariates, the comparison favours {behind} instead."
    if effects.event_free:
        arms = zip(effects.event_free, effects.constraints.arm_names, strict=True)
        shares = wording.listing((f"{share:.0%} on {name}" for share, name in arms), 10)
        yield f"Of the patients, {shares} were {effects.endpoint.words.spared}."
    if getattr(effects.endpoint, "competing", ""):
        yield (
            "An arm can seem to prevent the event because the competing event comes first. The "
            "rule's verdict checks for that."
        )


def _ratio(effects: Effects, arm: Label, ratio: Interval) -> str:
    """Return sentences on the relative effect, and on why it disagrees if it does."""
    (ahead, behind, gain), name = _leader_first(effects, arm), effects.ratio_name
    if effects.average[arm].estimate < 0:
        ratio = Interval(1 / ratio.estimate, 1 / ratio.high, 1 / ratio.low)
    side = "above" if effects.endpoint.model.sign > 0 else "below"
    said = f"For {ahead} against {behind}, the {name} is {ratio}; {side} 1 favours {ahead}."
    if _is_clear(ratio, 1) == _is_clear(gain):
        return said
    disagreement = "The ratio's interval includes 1, although the difference's excludes 0."
    if not _is_clear(gain):
        disagreement = "The ratio's interval excludes 1, although the difference's includes 0."
    why = "Only the difference is adjusted for the covariates, so it is the one to rely on."
    if _is_clear(effects.plain[arm]) == _is_clear(gain):
        why = "The two measure the effect on different scales, so treat the result as borderline."
    return wording.paragraph(said, disagreement, why)


def _whole(needed: Interval) -> str:
    estimate, (low, high) = abs(needed.estimate), sorted((abs(needed.low), abs(needed.high)))
    return f"{estimate:,.0f} ({low:,.0f} to {high:,.0f})"


def ratio_column(intervals: list[Interval | None]) -> list[str]:
    written = iter(interval_column(filter(None, intervals)))
    return [next(written) if ratio else "too few events" for ratio in intervals]


def average_table(effects: Effects) -> pd.DataFrame:
    table = {
        f"Compared with {effects.arm_name(effects.reference)}": list(
            map(effects.arm_name, effects.average)
        ),
        "Unadjusted benefit": interval_column(effects.plain.values()),
        "Adjusted benefit": interval_column(effects.average.values()),
    }
    if effects.ratio_name:
        table[wording.sentence(effects.ratio_name)] = ratio_column([*effects.ratio.values()])
    if effects.endpoint.words.counted:
        table["Number needed to treat"] = [
            "no clear benefit" if needed is None or needed.estimate < 0 else _whole(needed)
            for needed in effects.number_needed.values()
        ]
    return pd.DataFrame(table)


def at_threshold(effects: Effects, arm: Label, row: pd.Series) -> str:
    """Return the sentences that describe one row of a decision curve, which has no budget."""
    constraints, words = effects.constraints, effects.endpoint.words
    best = constraints.policy(constraints.arms.index(arm if row["all"] > 0 else effects.reference))
    worth = (
        f"With unlimited supply and a worthwhile benefit of {words.amount(f'{row.threshold:g}')}, "
        f"{effects.arm_name(arm)} is expected to be worth giving to"
    )
    if min(row.share, 1 - row.share) < 0.005:
        return f"{worth} {'nearly everyone' if row.share > 0.5 else 'almost nobody'}."
    gain = Interval(row.gain, row.gain_low, row.gain_high)
    clear = "a clear gain" if gain.low > 0 and not effects.withheld else "no clear gain"
    return (
        f"{worth} {row.share:.0%} of patients. Treating only those patients has a net gain of "
        f"{words.amount(gain)} over {best}. That is {clear}."
    )


def as_json(effects: Effects) -> dict[str, object]:
    def records(table: pd.DataFrame) -> object:
        return table.astype(object).where(table.notna(), None).to_dict("records")

    by_arm = ("average", "plain", "ratio", "number_needed", "by_risk", "ratio_by_risk", "ranking")
    tables = ("calibration", "subgroups", "modifiers", "harms")
    arms = {
        str(arm): {name: plain(getattr(effects, name)[arm]) for name in by_arm}
        | {name: records(getattr(effects, name)[arm]) for name in tables}
        | {"curves": {name: records(own) for name, own in effects.detailed_curves(arm).items()}}
        for arm in effects.average
    }
    related: dict[str, object] = {}
    if effects.factors:
        related["factors"] = {name: as_json(own) for name, own in effects.factors.items()}
    if response := effects.dose_response:
        along = {name: records(own) for name, own in response.along.items()}
        related["dose_response"] = plain(response, curve=records(response.curve), along=along)
    if effects.interactions is not None and effects.within is not None:
        related |= {
            "interactions": records(effects.interactions),
            "within": records(effects.within),
        }
    model = effects.risk_model
    shared = ("reference", "ratio_name", "risk", "varies_p")
    return {name: plain(getattr(effects, name)) for name in shared} | {
        "risk_model": model and plain(model) | {"has_quarters": model.has_quarters},
        "arms": arms,
        **related,
    }
