"""What fuzzing has found, and that its targets still reach the code."""

import random

import pytest

from tests import fuzzing


@pytest.mark.parametrize("target", fuzzing.TARGETS)
def test_random_input_is_read_or_refused(target):
    pick, outcomes = random.Random(0), set()
    for _ in range(200):
        try:
            fuzzing.TARGETS[target](
                bytes(pick.choices(b"ab1,\n", k=40))
                if target == "delimited"
                else pick.randbytes(40)
            )
            outcomes.add("read")
        except fuzzing.rwl.InputError:
            outcomes.add("refused")
        if len(outcomes) == 2:
            break
    assert outcomes == {"read", "refused"}


def test_half_a_surrogate_pair_in_a_saved_file_is_shown_as_a_question_mark():
    text = fuzzing.SAVED["rule-1-binary.json"].replace('"new"', '"n\\ud800w"')
    rule = fuzzing.rule_from_bytes(fuzzing.signed(text, iter(()), 0).encode(), "rule.json")
    assert "n?w" in rule.arms
    fuzzing.use(rule)
