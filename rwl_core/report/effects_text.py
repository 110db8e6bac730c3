"""The average effect and what it is worth, in sentences and tables for pages and reports."""

from collections.abc import Iterator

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
    "Net benefit is the gain on held-out patients, less the worthwhile benefit for each one "
    "treated. The highest line wins, and the band is a 95% interval. Choose the threshold "
    "before you look."
)
UNSETTLED = "That cannot be said until the question about the trial's design is settled."


def is_good_news(effects: Effects, either: bool) -> bool:
    """Whether an arm clearly beat the reference, or, if `either` will do, clearly lost to it."""
    clear = any(gain.low > 0 or (either and gain.high < 0) for gain in effects.average.values())
    return clear and effects.severity < Severity.GRAVE


def on_average(effects: Effects) -> tuple[str, str]:
    """Return the answer on the average effect, and the details that follow it."""
    if effects.withheld:
        return UNSETTLED, ""
    clear_first = sorted(effects.average, key=lambda arm: not _is_clear(effects.average[arm]))
    answers = " ".join(_average(effects, arm) for arm in clear_first)
    return answers, wording.paragraph(*_average_details(effects))


def _is_clear(interval: Interval, no_effect: float = 0) -> bool:
    return not interval.low <= no_effect <= interval.high


def _average(effects: Effects, arm: Label) -> str:
    gain, words = effects.average[arm], effects.endpoint.words
    ahead, behind = effects.arm_name(arm), effects.arm_name(effects.reference)
    if gain.estimate < 0:
        gain, ahead, behind = -gain, behind, ahead
    said = f"{words.of_gain(str(gain), 0)} than on {behind}."
    if gain.low <= 0:
        return f"No clear difference: on {ahead}, {said}"
    return f"{wording.sentence(ahead)} did better: {said}"


def _average_details(effects: Effects) -> Iterator[str]:
    for arm, gain in effects.average.items():
        whose = f" for {effects.arm_name(arm)}" if len(effects.average) > 1 else ""
        if ratio := effects.ratio[arm]:
            ahead, behind = effects.arm_name(arm), effects.arm_name(effects.reference)
            if gain.estimate < 0:  # as in the answer, the arm that is ahead comes first
                ratio = Interval(1 / ratio.estimate, 1 / ratio.high, 1 / ratio.low)
                ahead, behind = behind, ahead
            yield f"For {ahead} against {behind}, the {effects.ratio_name} is {ratio}."
            if _is_clear(ratio, 1) != _is_clear(gain):
                yield "Unlike the difference, it is not adjusted for covariates."
        if needed := effects.number_needed[arm]:
            verb = "treat" if gain.low > 0 else "harm"
            yield f"The number needed to {verb}{whose} is {_whole(needed)}."
        if _is_clear(gain) and effects.plain[arm].estimate * gain.estimate <= 0:
            yield f"The plain comparison{whose} points the other way."
    if len(effects.average) > 1:
        yield "Each interval stands alone, with no allowance for the number of arms."
    if effects.event_free:
        arms = zip(effects.event_free, effects.constraints.arm_names, strict=True)
        shares = wording.listing((f"{share:.0%} on {name}" for share, name in arms), 10)
        yield f"Of the patients, {shares} were {effects.endpoint.words.spared}."
    if getattr(effects.endpoint, "competing", ""):
        yield "An arm can seem to prevent the event by a competing one: see the verdict."


def _whole(needed: Interval) -> str:
    estimate, (low, high) = abs(needed.estimate), sorted((abs(needed.low), abs(needed.high)))
    return f"{estimate:,.0f} ({low:,.0f} to {high:,.0f})"


def ratio_column(intervals: list[Interval | None]) -> list[str]:
    written = iter(interval_column(filter(None, intervals)))
    return [next(written) if ratio else "too few events" for ratio in intervals]


def average_table(effects: Effects) -> pd.DataFrame:
    table = {
        f"Over {effects.arm_name(effects.reference)}": list(map(effects.arm_name, effects.average)),
        "Plain benefit": interval_column(effects.plain.values()),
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
    """Return the sentences that describe one row of a decision curve."""
    constraints = effects.constraints
    best = constraints.policy(constraints.arms.index(arm if row["all"] > 0 else effects.reference))
    if min(row.share, 1 - row.share) < 0.005:
        whom = "nearly everyone" if row.share > 0.5 else "almost nobody"
        return f"At this threshold, {effects.arm_name(arm)} is expected to be worth it for {whom}."
    gain = Interval(row.gain, row.gain_low, row.gain_high)
    amount = effects.endpoint.words.amount(gain)
    clear = "which is clear" if gain.low > 0 and not effects.withheld else "which is no clear gain"
    return (
        f"At this threshold, {effects.arm_name(arm)} is expected to be worth it for "
        f"{row.share:.0%} of "
        f"patients. Treating only them gains {amount} over {best}, {clear}."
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
    model = effects.risk_model
    shared = ("reference", "ratio_name", "risk", "varies_p")
    return {name: plain(getattr(effects, name)) for name in shared} | {
        "risk_model": model and plain(model) | {"has_quarters": model.has_quarters},
        "arms": arms,
    }
