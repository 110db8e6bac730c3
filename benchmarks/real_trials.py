"""Four real trials that cannot be distributed, read from the folder that RWL_TRIALS names."""

import os
from functools import cache
from pathlib import Path
from typing import Any

import rwl_core as rwl

_ACTG = (
    "age wtkg hemo homo drugs karnof oprior z30 zprior preanti race gender "
    "str2 strat symptom cd40 cd80"
)
_COLON = "sex age obstruct perfor adhere nodes differ extent surg node4"
_STROKE = "RDELAY RCONSC SEX AGE RSLEEP RATRIAL RCT RVISINF RHEP24 RASP3 RSBP STYPE"

ROLES: dict[str, dict[str, Any]] = {
    "actg175": {
        "treatment": "arms",
        "outcome": "cd420",
        "better": "higher",
        "arms": [1, 2],
        "covariates": _ACTG.split(),
    },
    "rhdnase": {
        "treatment": "trt",
        "outcome": "exacerbations",
        "better": "lower",
        "exposure": "followup_days",
        "covariates": ["fev", "on_iv_at_entry"],
    },
    "colon": {
        "treatment": "rx",
        "outcome": "time_death",
        "better": "higher",
        "event": "status_death",
        "event_value": 1,
        "arms": ["Obs", "Lev+5FU"],
        "covariates": _COLON.split(),
    },
    "ist": {
        "treatment": "RXASP",
        "outcome": "dead_or_dependent_6m",
        "better": "lower",
        "covariates": [*_STROKE.split(), *(f"RDEF{k}" for k in range(1, 9))],
    },
}


@cache
def real_trial(name: str) -> rwl.Trial:
    if "RWL_TRIALS" not in os.environ:
        raise SystemExit(f"Set RWL_TRIALS to the folder with {', '.join(ROLES)} as .csv files.")
    table = rwl.read_table(Path(os.environ["RWL_TRIALS"]) / f"{name}.csv")
    return rwl.Trial.from_frame(table, **ROLES[name])
