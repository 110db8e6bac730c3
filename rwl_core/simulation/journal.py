"""Running many measurements with a CSV file as their journal, so that they can resume."""

import csv
import io
import threading
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from rwl_core.errors import InputError
from rwl_core.monitor import Monitor
from rwl_core.parallel import all_cores, run_tasks

Row = dict[str, Any]
Job = TypeVar("Job", bound=Any)

#: The first column of a journal, which marks its figures for whoever opens the file.
_MARK = {"data": "simulated"}
# Two visitors can run the same study at once.
_writing = threading.Lock()


def run_journal(
    jobs: Sequence[Job],
    measure: Callable[[Job], Row],
    journal: Path | None,
    monitor: Monitor,
    workers: int | None,
) -> pd.DataFrame:
    """Return a row for each job, with the job's fields and then what `measure` gave for it.

    The monitor's partial result is the list of rows so far.
    """
    fields = list(asdict(jobs[0]))

    def key(row: Row) -> tuple[str, ...]:
        return tuple(str(row[field]) for field in fields)

    recorded = {key(row): row for row in _read(journal, fields)} if journal else {}
    keys = [key(asdict(job)) for job in jobs]
    rows = [
        {**recorded[k], **asdict(job)} for k, job in zip(keys, jobs, strict=True) if k in recorded
    ]
    waiting = [job for k, job in zip(keys, jobs, strict=True) if k not in recorded]
    monitor.report("Simulating", len(rows) / len(jobs), rows)
    tasks = [partial(measure, job) for job in waiting]
    with closing(run_tasks(tasks, all_cores() if workers is None else workers)) as results:
        for job, result in zip(waiting, results, strict=True):
            rows.append({**_MARK, **asdict(job), **result})
            if journal:
                _append(journal, rows[-1])
            monitor.report("Simulating", len(rows) / len(jobs), rows)
    position = {k: index for index, k in enumerate(keys)}
    return pd.DataFrame(sorted(rows, key=lambda row: position[key(row)]))


def _read(journal: Path, fields: list[str]) -> list[Row]:
    try:
        journal.parent.mkdir(parents=True, exist_ok=True)
        with _writing, journal.open("ab+") as file:
            file.seek(0)
            content = file.read()
            header = ",".join([*_MARK, *fields]).encode()
            if not (content.startswith(header) or header.startswith(content)):
                raise InputError(
                    f"'{journal}' exists and is not a study's results. Choose another file."
                )
            content = content[: content.rfind(b"\n") + 1]  # an interruption may have cut a row
            file.truncate(len(content))
        if not content:
            return []
        table = pd.read_csv(
            io.BytesIO(content),
            dtype=dict.fromkeys(fields, str),
            keep_default_na=False,  # empty text stays text
            na_values=["nan"],
        )
    except (OSError, UnicodeError, pd.errors.ParserError) as error:
        raise InputError(f"Cannot keep the study's results in '{journal}': {error}") from None
    rows: list[Row] = table.to_dict("records")
    return rows


def _append(journal: Path, row: Row) -> None:
    try:
        with _writing, journal.open("a", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerows([row.values()] if file.tell() else [row, row.values()])
    except OSError as error:
        raise InputError(
            f"Cannot add to '{journal}': {error.strerror}. The study will resume from there."
        ) from None
