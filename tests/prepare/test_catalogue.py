import json
from pathlib import Path

import pytest

from rwl_core import InputError
from rwl_core.prepare import describe
from rwl_core.prepare.catalogue import parse, parse_all, plain

#: Every field of every step, as saved files hold them. Add to this file, but never change it.
SAVED = json.loads((Path(__file__).parent / "saved_steps.json").read_text())


@pytest.mark.parametrize("step", SAVED, ids=lambda step: step["step"])
def test_a_saved_step_opens_unchanged_and_is_described(step):
    assert plain(parse(step)) == step
    assert describe(step).endswith(".")


@pytest.mark.parametrize(
    ("steps", "fault"),
    [
        ({"step": "keep"}, "as a list"),
        (["age > 5"], "Step 1.*Expected 'object'"),
        ([SAVED[0], {"step": "eval"}], "Step 2.*'eval'"),
        ([{"step": "keep", "values": [1]}], "missing required field 'column'"),
        ([{"step": "blank", "column": "a", "code": 9}], "unknown field 'code'"),
        ([{"step": "keep", "column": "a", "test": ">", "values": ["x"]}], "takes one number"),
        ([{"step": "sum", "name": "s", "weights": {"a": float("nan")}}], "Expected 'float'"),
        ([{"step": "blank", "column": print}], "is not text"),
        ([{"step": "join", "key": "a", "file": "b", "decimal": "x"}], "decimal mark"),
    ],
)
def test_malformed_steps_are_refused(steps, fault):
    with pytest.raises(InputError, match=fault):
        parse_all(steps)
