"""Simulated files whose conventions once reversed a result, and how the tests open them."""

from functools import cache
from pathlib import Path

import rwl_core as rwl
from rwl_core.tables import read_path

FOLDER = Path(__file__).parent / "files"


def path(name):
    return next(FOLDER.glob(f"{name}*"))


@cache
def file(name):
    return read_path(path(name))


def table(name, *steps):
    frame = file(name).dataset.to_frame()
    return rwl.prepare_table(frame, steps) if steps else frame


def trial(frame, outcome="y", **roles):
    covariates = [name for name in ("age", "sex", "marker", "AGE", "SEX") if name in frame]
    usual = {"treatment": "arm" if "arm" in frame else "TRT01P", "covariates": covariates}
    return rwl.Trial.from_frame(frame, outcome=outcome, **usual | {"better": "higher"} | roles)


def cautions(built):
    return {caution.kind.name: str(caution) for caution in built.cautions}


def keep(column, *values, test="="):
    return {"step": "keep", "column": column, "test": test, "values": values}


def widen(patient, visit):
    return {"step": "widen", "patient": patient, "visit": visit}
