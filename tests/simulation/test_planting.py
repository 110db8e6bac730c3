import numpy as np
import pytest

from rwl_core.errors import InputError
from rwl_core.simulation import planting
from tests import trials


def plant_in(trial, inside, outside):
    return planting.Plant(0, next(iter(planting.subgroups_of(trial, 0))), 1, inside, outside)


@pytest.mark.parametrize("kind", trials.KINDS)
def test_the_planted_benefit_is_the_only_one(kind):
    """The test trial's own benefit varies with age, and none of that may survive."""
    trial = trials.trial(kind)
    noise = planting.noise_of(trial)
    plant = plant_in(trial, 0.5 * noise.std(), -0.2 * noise.std())
    members = planting.subgroups_of(trial, 0)[plant.subgroup]
    differences = []
    for seed in range(100):
        planted = planting.planted_trial(trial, noise, plant, seed)
        y, treated = planted.response.y, planted.arm == 1
        differences.append(
            [y[own & treated].mean() - y[own & ~treated].mean() for own in (members, ~members)]
        )
    error = 4 * np.std(differences, axis=0) / np.sqrt(len(differences))
    assert (np.abs(np.mean(differences, axis=0) - [plant.inside, plant.outside]) < error).all()


def test_arms_are_drawn_again_by_whole_clusters_within_strata():
    table = trials.table().assign(family=np.arange(120) // 3, region=np.arange(120) // 60)
    table["arm"] = np.where(table.family % (2 + 2 * table.region) == 0, "new", "old")
    trial = trials.build(table, cluster="family", strata=["region"])
    planted = planting.planted_trial(trial, planting.noise_of(trial), plant_in(trial, 0, 0), 1)
    drawn = table.assign(old=trial.arm, new=planted.arm)
    assert (drawn.groupby("family").new.nunique() == 1).all() and (drawn.old != drawn.new).any()
    assert drawn.groupby("region").new.sum().equals(drawn.groupby("region").old.sum())


def test_a_benefit_beyond_the_risk_is_refused():
    trial = trials.trial("binary")
    with pytest.raises(InputError, match="A benefit of 90 per 100 is impossible"):
        planting.planted_study(trial, plant_in(trial, 90, 0), 5, 1)
