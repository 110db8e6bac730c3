"""The benchmarks that drive a server run to their end at a tiny size."""

import pytest

from tests.test_benchmarks import run_alone


@pytest.mark.parametrize(
    ("name", "printed"), [("visitors", "A page during"), ("cold_start", "verdict takes")]
)
def test_a_benchmark_of_the_server_runs(browser, name, printed):
    assert printed in run_alone(name).stdout
