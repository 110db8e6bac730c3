from rwl_core.figures.outcomes import arm_curves, curves_chart
from tests import trials


def test_the_numbers_at_risk_are_those_still_followed():
    frame = trials.table("survival")
    trial = trials.build(frame, "survival")
    rows = [trace for trace in curves_chart(trial, arm_curves(trial)).data if trace.mode == "text"]
    for arm, row in zip(trial.arms, rows, strict=True):
        times = frame.y[frame.arm == arm]
        assert 3 <= len(row.x) <= 6
        assert list(row.text) == [str((times >= time).sum()) for time in row.x]
