import json
import shlex

import numpy as np
import pandas as pd
import pytest

from rwl_core.cli import main

QUICK = ["--method", "rwl-linear", "--params", "lam=0.1", "--workers", "1", "--json"]


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(table, *flags):
        table.to_csv(path := tmp_path / "my trial.csv", index=False)
        assert main(["inspect", str(path), *flags]) == 0
        return capsys.readouterr().out

    return run


def test_the_printed_command_fits_the_suggestion(table, inspect, capsys):
    awkward = {"age": "Age, years", "weight": "-prior 'dose'", "cd4": "cd4 week 12"}
    printed = inspect(table.rename(columns=awkward).assign(k7=table.index % 7), "--decimal", ".")
    assert "give --outcome; the likeliest are 'cd4 week 12' and 'k7'" in printed
    table = table.rename(columns=awkward).assign(k7=table.index % 7)
    printed = inspect(table, "--decimal", ".", "--outcome", "cd4 week 12")
    assert "Not sure (1)" in printed and "k7  gives no sign" in printed
    (command,) = (line for line in printed.splitlines() if line.startswith("rwl fit"))
    assert "--decimal ." in command
    assert main([*shlex.split(command)[1:], *QUICK]) == 2  # the direction is left to the analyst
    assert main([*shlex.split(command.replace("BETTER", "higher"))[1:], *QUICK]) == 0
    selected = json.loads(capsys.readouterr().out)["selected"]
    assert selected == ["Age, years", "sex", "-prior 'dose'"]


def test_what_is_never_guessed_is_a_placeholder(table, inspect):
    table = table.rename(columns={"cd4": "days"}).assign(status=np.where(table.age > 50, "x", "o"))
    answer = json.loads(inspect(table, "--json"))
    assert (answer["outcome"], answer["event"], answer["event_value"]) == ("days", "status", None)
    assert list(answer["placeholders"]) == ["EVENT_VALUE", "BETTER"]
    assert "--event status --event-value EVENT_VALUE --better BETTER" in answer["command"]


def test_a_file_with_no_signs_says_what_to_give(table, inspect):
    printed = inspect(table.set_axis(["a", "b", "c", "d", "e\x1b[2J"], axis=1))
    assert "not found: give --treatment" in printed and "--covariates COVARIATES" in printed
    assert "\x1b" not in printed


def test_an_offer_leads_to_the_roles_of_the_prepared_table(table, inspect, capsys):
    visits = pd.concat(
        table.assign(patient=range(200), week=week, cd4=table.cd4 + week * table.weight / 9)
        for week in (0, 6, 12)
    )
    assert "Prepare the table first" in inspect(visits)
    (offer,) = json.loads(inspect(visits, "--json"))["offers"]
    assert main([*shlex.split(offer["command"])[1:], "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["offers"] == [] and "12" in answer["outcome"]
    assert answer["covariates"] == ["age", "sex", "weight", answer["outcome_at_baseline"]]
    assert "--widen patient,week" in answer["command"]
