"""Shuffling a trial's arms, so that an analysis can be rehearsed before its results are seen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rwl_core.cautions import Kind, Severity
from rwl_core.columns.picking import pick_columns
from rwl_core.columns.roles import Roles
from rwl_core.tables.dataset import Dataset

HIDDEN = Kind(
    "hidden arms",
    "The arms in {columns} are hidden by a random shuffle, so every result is only a rehearsal. "
    "Lock the analysis, and then show the arms to analyse the real trial.",
    Severity.GRAVE,
)


def with_shuffled_arms(dataset: Dataset, roles: Roles) -> Dataset:
    """Return the dataset with its arms allocated afresh, within strata and to whole clusters."""
    roles.check()
    roles.refuse_stages("Hiding the arms")
    table = dataset.table.copy(deep=False)
    numbered = pd.DataFrame([range(table.shape[1])], columns=table.columns)

    def position(name: str) -> int:
        return int(pick_columns(numbered, [name]).iloc[0, 0])

    def codes(name: str) -> pd.Series:
        return pd.Series(pd.factorize(table.iloc[:, position(name)])[0])

    arm, unit = codes(roles.treatment), pd.Series(range(len(table)))
    blocks = [arm < 0, *map(codes, roles.blocks)]
    if roles.cluster is not None:
        within = [codes(name) for name in filter(None, (roles.cluster, roles.study))]
        cluster = arm.groupby(within).ngroup() if roles.study else within[0]
        whole = arm[arm >= 0].groupby(cluster).nunique().max() == 1
        unit, blocks = (2 * cluster + (arm < 0), blocks) if whole else (unit, [*blocks, cluster])
    # Each unit takes the arm of the first row of another unit in its block.
    rng, first = np.random.default_rng(len(table)), unit.drop_duplicates()
    donor = first.index.to_series().groupby(blocks).transform(lambda rows: rng.permutation(rows))
    rows = unit.map(pd.Series(donor.to_numpy(), first.to_numpy())).to_numpy()
    with_the_arm = [name for name in (roles.propensity, roles.received) if isinstance(name, str)]
    for at in map(position, [*roles.factors, *with_the_arm]):
        table.isetitem(at, table.iloc[rows, at].set_axis(table.index))
    return replace(dataset, table=table)
