"""How often a later measurement with a neutral name is named:  python -m benchmarks.mediators

Each trial has 400 patients and ten correlated covariates, of which k7 differs between the arms by
`shift` standard deviations. Through it, the arm moves the outcome.
"""

import numpy as np
import pandas as pd

from benchmarks.common import print_table, sized
from rwl_core.columns.roles import Roles
from rwl_core.simulation.scenario import Rng
from rwl_core.trial.build import build_trial

NAMES = tuple(f"k{j}" for j in range(1, 11))
SEED = 31


def draw(rng: Rng, shift: float, n: int = 400) -> pd.DataFrame:
    x = np.sqrt(0.8) * rng.standard_normal((n, 10)) + np.sqrt(0.2) * rng.standard_normal((n, 1))
    arm = rng.integers(2, size=n)
    x[:, 0], x[:, 1], x[:, 6] = np.exp(x[:, 0]), x[:, 1] > 0.5, x[:, 6] + shift * arm
    y = 0.6 * x[:, 6] + 0.4 * x[:, 2] + rng.standard_normal(n)
    return pd.DataFrame(x, columns=NAMES).assign(arm=arm, y=y)


def main() -> None:
    rows = []
    for shift in (0.0, 0.3, 0.5):
        rng = np.random.default_rng([SEED, int(10 * shift)])
        roles = Roles(treatment="arm", outcome="y", covariates=NAMES, better="higher")
        found = [build_trial(draw(rng, shift), roles).cautions for _ in range(sized(1000, 1))]
        named = [any("k7" in caution.columns for caution in cautions) for cautions in found]
        warned = np.mean(list(map(bool, found)))
        rows.append({"shift": shift, "any warning": f"{warned:.1%}", "k7": f"{np.mean(named):.1%}"})
    print_table(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
