"""Suggest the roles of a file's columns, and print the `rwl fit` command that uses them."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any

from rwl_core import wording
from rwl_core.analysis.analysis import Analysis
from rwl_core.cli import files, preparing
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.guess.arm import likely_doses, likely_reference
from rwl_core.guess.column import Group
from rwl_core.guess.reshaping import Offer, offers
from rwl_core.guess.reshaping_joins import Beside
from rwl_core.guess.suggest import Suggestion, suggest_roles
from rwl_core.report.command import flags, for_shell
from rwl_core.tables import ReadOptions
from rwl_core.tables.dataset import Dataset

_HEADINGS = {
    Group.BASELINE: "in the command",
    Group.UNSURE: "add those that were recorded before randomization",
    Group.LATER: "leave these out",
    Group.UNUSABLE: "leave these out",
}
_WIDEST_NAME = 28


def declare(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    parser.add_argument("file", metavar="FILE", help="the trial")
    parser.add_argument("others", metavar="OTHER", nargs="*", help="files that may join to it")
    parser.add_argument("--treatment", metavar="C", help="the column of the arm, if you know it")
    parser.add_argument("--outcome", metavar="C", help="the outcome's column, if you know it")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    preparing.declare(parser)


def run(options: argparse.Namespace) -> None:
    analysis, prepared = preparing.load(options, Analysis())
    dataset = prepared.dataset
    guess = suggest_roles(dataset, options.treatment, options.outcome)
    others = [
        Beside(Path(path).name, None, files.read(options, path, ReadOptions()).dataset)
        for path in options.others
    ]
    source = [*_words(vars(analysis.reading)), *preparing.as_flags(dataset.steps)]
    again = ["rwl", "inspect", options.file, *options.others, *source]
    again += _words({"treatment": options.treatment, "outcome": options.outcome})
    offered = [
        (offer, for_shell([*again, *preparing.as_flags(offer.steps)]) if offer.steps else None)
        for offer in offers(dataset, others)
    ]
    command = for_shell(["rwl", "fit", options.file, *source, *_words(_roles(guess, dataset))])
    blanks = dict(_blanks(guess, dataset))
    if options.json:
        steps = [{**asdict(offer), "command": line} for offer, line in offered]
        answer = {**asdict(guess), "command": command, "placeholders": blanks, "offers": steps}
        print(json.dumps(answer, ensure_ascii=False, indent=2))
        return
    lines = [*_describe(guess, dataset), *_advise(offered), ""]
    if offered:
        lines.append("Once the table needs no more preparing, the command takes this form:")
    lines += [command, ""]
    lines += (f"Replace {placeholder} with {meaning}." for placeholder, meaning in blanks.items())
    if any(step.get("file") for step in dataset.steps):
        lines.append(f"The command looks for joined files beside {options.file}.")
    print("\n".join(map(_plain, lines)))


def _advise(offered: list[tuple[Offer, str | None]]) -> Iterator[str]:
    for sentence, alternatives in groupby(offered, lambda pair: pair[0].sentence):
        yield from ("", f"Prepare the table first. {sentence}")
        for offer, command in alternatives:
            if command is not None:
                yield from (f"{offer.action}:", f"  {command}")


def _roles(guess: Suggestion, dataset: Dataset) -> dict[str, object]:
    """The flags of `rwl fit`, with a placeholder for each that is needed and not suggested."""
    event_value = "EVENT_VALUE" if guess.event and guess.event_value is None else guess.event_value
    off_scale = _off_scale(guess, dataset)
    return {
        "treatment": guess.treatment or "TREATMENT",
        "reference": guess.treatment and likely_reference(_levels(dataset, guess.treatment)),
        "doses": guess.treatment
        and likely_doses(guess.treatment, _levels(dataset, guess.treatment)),
        "outcome": guess.outcome or "OUTCOME",
        "outcome_type": guess.outcome_type,
        "levels": guess.levels,
        "missing_codes": {guess.outcome: off_scale} if off_scale else None,
        "event": guess.event,
        "event_value": event_value,
        "exposure": guess.exposure,
        "better": "BETTER",
        "cluster": guess.cluster,
        "patient_id": guess.patient_id,
        "covariates": guess.covariates or "COVARIATES",
        "visits": guess.visits or None,
    }


def _off_scale(guess: Suggestion, dataset: Dataset) -> list[Label]:
    """An ordinal outcome's values that are no step of its scale, such as "not evaluable"."""
    if guess.levels is None or guess.outcome is None:
        return []
    return [level for level in _levels(dataset, guess.outcome) if level not in guess.levels]


def _blanks(guess: Suggestion, dataset: Dataset) -> Iterator[tuple[str, str]]:
    if guess.treatment is None:
        yield "TREATMENT", "the column of the randomized arm"
    if guess.outcome is None:
        likely = f", perhaps one of {wording.quoted(guess.outcomes)}" if guess.outcomes else ""
        yield "OUTCOME", f"the outcome's column{likely}"
    if guess.event is not None and guess.event_value is None:
        values = wording.quoted(_levels(dataset, guess.event))
        yield "EVENT_VALUE", f"the value of '{guess.event}' that means an event: it has {values}"
    if guess.outcome is not None and len(levels := _levels(dataset, guess.outcome)) == 2:
        yield "BETTER", f"the good value of '{guess.outcome}': '{levels[0]}' or '{levels[1]}'"
    elif guess.event is not None:
        yield "BETTER", "higher if a longer time is better for the patient, or else lower"
    else:
        yield "BETTER", "higher or lower, whichever is better for the patient"
    if not guess.covariates:
        yield "COVARIATES", "the columns that were recorded before randomization"


def _levels(dataset: Dataset, name: str) -> tuple[Label, ...]:
    return cells.read_levels(dataset.table[name]).labels


def _words(options: dict[str, object]) -> Iterator[str]:
    return flags({name: value for name, value in options.items() if value is not None})


def _describe(guess: Suggestion, dataset: Dataset) -> Iterator[str]:
    def labelled(name: str) -> str:
        label = dataset.labels.get(name)
        return f"{name} ({label})" if label and label != name else name

    rows, columns = dataset.table.shape
    yield f"{wording.counted(rows, 'row')}, {wording.counted(columns, 'column')}. Check each role."
    yield ""
    for role, name, needed in (
        ("Treatment", guess.treatment, True),
        ("Outcome", guess.outcome, True),
        ("Event", guess.event, False),
        ("Follow-up", guess.exposure, False),
        ("Cluster", guess.cluster, False),
        ("Identifier", guess.patient_id, False),
    ):
        if name is not None or needed:
            said = f"not found: give --{role.lower()}" if name is None else labelled(name)
            if role == "Outcome" and name is None and guess.outcomes:
                said = f"give --outcome; the likeliest are {wording.quoted(guess.outcomes)}"
            yield f"{role:<11} {said}"
        if role == "Outcome" and guess.levels:
            words: dict[Any, str] = dict(dataset.value_labels.get(name or "", {}))
            steps = (f"{at} ({words[at]})" if at in words else str(at) for at in guess.levels)
            yield f"{'Its levels':<11} {' < '.join(steps)}"
    if guess.visits:
        yield f"{'Visits':<11} {wording.listing(guess.visits, 20)}, which allow for dropout"
    for group, names in guess.groups().items():
        if names:
            yield from ("", f"{group.value} ({len(names):,}): {_HEADINGS[group]}")
            width = min(_WIDEST_NAME, max(len(labelled(name)) for name in names))
            yield from (f"  {labelled(name):<{width}}  {guess.reasons[name]}" for name in names)


def _plain(text: str) -> str:
    """A file's text, without the characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)
