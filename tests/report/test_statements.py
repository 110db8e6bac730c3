from rwl_core.report.statements import gain_column, interval_column
from rwl_core.trial.interval import Interval


def test_a_column_of_intervals_shares_its_decimals():
    column = interval_column([Interval(402.04, 390, 414), Interval(334.3, 325.1, 343.6)])
    assert column == ["402.0 (390.0 to 414.0)", "334.3 (325.1 to 343.6)"]


def test_a_gain_of_exactly_nothing_is_not_written_as_an_interval():
    column = gain_column([Interval(192, 53, 331), Interval(0, 0, 0)])
    assert column == ["192 (53 to 331)", "identical to the rule"]
