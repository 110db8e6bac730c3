"""Simulated trials in the shapes in which people have them, each with the plain table behind it."""

from itertools import pairwise

import numpy as np
import pandas as pd

DICTIONARY = """\
Variable / Field Name,Form Name,Field Type,Field Label,"Choices, Calculations, OR Slider Labels"
study_no,entry,text,Study number,
age,entry,text,Age (years),
illness,entry,checkbox,Other conditions,"1, Diabetes | 2, Asthma"
allocation,entry,radio,Allocation,"1, Waiting list | 2, Coaching, by phone"
sleep,entry,radio,Poor sleep,"0, Never | 1, Sometimes | 2, Often | 3, Always"
mood,mood,calc,<b>Mood</b> total,"sum([q1],[q2])"
harm,harms,dropdown,Harm,"1, Rash | 2, Nausea"
"""


def patients(n=80, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "Kennung": 700 + rng.permutation(n),
            "arm": rng.permutation(["control", "drug"] * (n // 2)),
            "age": rng.integers(30, 85, n),
            "sex": rng.choice(["F", "M"], n),
            "at_0": rng.integers(30, 75, n).astype(float),
        }
    )
    fall = 5 * (table.arm == "drug")
    return table.assign(
        at_6=(table.at_0 - fall / 2 + rng.normal(0, 3, n)).round(),
        at_12=(table.at_0 - fall + rng.normal(0, 3, n)).round(),
    )


def visits(wide):
    long = wide.melt(list(wide.columns[:4]), var_name="week", value_name="pain")
    long["week"] = long.week.str.removeprefix("at_").astype(int)
    return long.sort_values(["Kennung", "week"], ignore_index=True)


def redcap(wide):
    """Every tenth patient misses week 12, and every third has harms."""
    rows = []
    for at, patient in enumerate(wide.itertuples()):
        record = {"study_no": patient.Kennung}
        entry = {"age": patient.age, "illness___1": at % 2, "sleep": at % 4, "mood": patient.at_0}
        entry["allocation"] = 1 + (patient.arm == "drug")
        rows.append(record | {"redcap_event_name": "baseline_arm_1"} | entry)
        later = record | {"redcap_event_name": "week_12_arm_1"}
        if at % 10:
            rows.append(later | {"mood": patient.at_12})
        for instance in range(1, 1 + (at % 3 == 0) + (at == 0)):
            repeat = {"redcap_repeat_instrument": "harms", "redcap_repeat_instance": instance}
            rows.append(later | repeat | {"harm": 1 + at % 2})
    table = pd.DataFrame(rows)
    first = ["study_no", "redcap_event_name", "redcap_repeat_instrument", "redcap_repeat_instance"]
    return table[[*first, *table.columns.drop(first)]]


def adam(wide, seed=0):
    """ADSL, where every eighth patient is outside the ITT population, and ADTTE."""
    rng, n = np.random.default_rng(seed), len(wide)
    subjects = pd.DataFrame(
        {
            "USUBJID": [f"X-{number}" for number in wide.Kennung],
            "TRT01P": wide.arm,
            "AGE": wide.age,
            "SEX": wide.sex,
            "ITTFL": np.where(np.arange(n) % 8, "Y", "N"),
        }
    )
    times = pd.DataFrame(
        {
            "USUBJID": [*subjects.USUBJID] * 2,
            "PARAMCD": ["OS"] * n + ["PFS"] * n,
            "AVAL": rng.integers(20, 700, 2 * n),
            "CNSR": rng.choice([0, 0, 1, 2], 2 * n),
        }
    )
    return subjects, times


def periods(wide, seed=0):
    """Start-and-stop rows, and each patient's times of infection."""
    rng, rows, infections = np.random.default_rng(seed), [], {}
    for patient in wide.itertuples():
        times = sorted(rng.choice(np.arange(1, 300), rng.poisson(0.9), replace=False).tolist())
        infections[patient.Kennung] = times
        ends = [0, *times, 300 + patient.age]
        for start, stop in pairwise(ends):
            rows.append((*patient[1:5], start, stop, int(stop in times)))
    return pd.DataFrame(rows, columns=[*wide.columns[:4], "tstart", "tstop", "status"]), infections


def clinics(n=240, count=16, seed=0):
    """A trial that randomized clinics: its patients, their outcomes, and the clinics."""
    rng, wide = np.random.default_rng(seed), patients(n, seed)
    people = wide[["Kennung", "age", "sex"]].assign(**{"Site Number": np.arange(n) % count + 1})
    sites = pd.DataFrame(
        {"Site": np.arange(count) + 1, "arm": ["control", "drug"] * (count // 2)}
    ).assign(beds=rng.integers(20, 400, count), rural=rng.integers(0, 2, count))
    return people, wide[["Kennung", "at_0", "at_12"]], sites
