"""The flags that read and prepare a file, and opening a file with them."""

import argparse
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from rwl_core.analysis.analysis import Analysis
from rwl_core.analysis.editing import carry_over
from rwl_core.analysis.source import File, Source, joined_names
from rwl_core.cli import files, options
from rwl_core.cli.console import tell
from rwl_core.cli.step_flags import FLAGS, Draft, Reader
from rwl_core.cli.step_words import words
from rwl_core.errors import InputError
from rwl_core.options import split
from rwl_core.prepare import describe, redcap
from rwl_core.prepare.catalogue import parse, parse_all, plain
from rwl_core.prepare.stack import label_for
from rwl_core.prepare.step import Plain
from rwl_core.storage.envelope import read_bytes
from rwl_core.tables import ReadOptions
from rwl_core.tables.dataset import Dataset

#: A flag, as the steps that it stands for once the table so far is known.
_Pending = Callable[[Dataset, argparse.Namespace], Iterable[Plain]]


def declare(parser: argparse.ArgumentParser) -> None:
    options.declare(parser, "reading the file, where it is ambiguous", ReadOptions)
    group = parser.add_argument_group(
        "preparing the file (each is repeatable, and they apply in the order given)"
    )

    def add(name: str, form: str, meaning: str, read: Callable[[str], _Pending]) -> None:
        group.add_argument(
            f"--{name}", dest="preparing", action="append", type=read, metavar=form, help=meaning
        )

    for name, (form, meaning, read) in FLAGS.items():
        add(name, form, meaning, _drafted(form, read))
    group.add_argument(
        "--redcap",
        dest="preparing",
        action="append_const",
        const=_widen_redcap,
        help="make a row per patient of a REDCap export",
    )
    add("dictionary", "FILE", "apply a REDCap data dictionary", _dictionary)
    add("names", "C,C", "name the columns in order, as with --header-row 0", _names)
    add("steps", "FILE.json", "a list of steps", _from_file)
    add("step", "JSON", "one step, written out", _from_text)


def load(flags: argparse.Namespace, analysis: Analysis) -> tuple[Analysis, Source]:
    """Read the file, replay the analysis's steps, then add the flags' steps to the analysis.

    Each step's counts go to standard error.
    """
    analysis = analysis.replace(**options.given(flags, ReadOptions))
    codes = vars(flags).get("missing_codes") or analysis.missing_codes
    source = Source((File.of(files.noted(flags, flags.file)),), analysis.reading)
    tell("note", source.file.notes)

    def then(steps: Iterable[Plain]) -> Source:
        """A joined file that no flag placed is looked for beside the trial's."""
        steps, opened = [*source.steps, *steps], list(source.files)
        for name in set(joined_names(steps)) - {file.name for file in opened}:
            place = vars(flags).get("places", {}).get(name, Path(flags.file).with_name(name))
            opened.append(File.of(files.noted(flags, place), name))
        wanted = analysis.replace(steps=steps, missing_codes=codes)
        made = replace(source, files=tuple(opened)).following(wanted)
        for step, result in list(zip(made.steps, made.results, strict=True))[len(source.steps) :]:
            tell("step", [f"{describe(step)} {result.account}"])
            tell("warning", result.cautions)
        return made

    try:
        source = saved = then(analysis.steps)
        for pending in flags.preparing or ():
            source = then(pending(source.dataset, flags))
    finally:  # a doubt about the reading may be the cause of a step's error
        tell("warning", source.reading_cautions)
    analysis, doubts = carry_over(analysis, saved, source)
    tell("warning", doubts)
    return analysis.replace(steps=source.steps), source


def as_flags(steps: Iterable[Plain]) -> list[str]:
    """The words that repeat these steps, with joined files beside the main one."""
    return [word for step in parse_all(steps) for word in words(step)]


def _drafted(form: str, read: Reader) -> Callable[[str], _Pending]:
    def from_text(text: str) -> _Pending:
        try:
            draft: Draft = read(text)
            path = draft.pop("path", None)
            parse(draft)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        except ValueError:
            raise argparse.ArgumentTypeError(f"'{text}' is not of the form {form}") from None

        def steps(dataset: Dataset, flags: argparse.Namespace) -> Iterable[Plain]:
            # A bare name that is not in this folder is left to be found beside the main file.
            placed = path and (path != draft["file"] or Path(path).exists())
            places = vars(flags).setdefault("places", {})
            if placed and places.setdefault(draft["file"], Path(path)) != Path(path):
                raise InputError(f"Two files are named '{draft['file']}'. Rename one.")
            return [draft | {"first": label_for(flags.file)} if draft["step"] == "stack" else draft]

        return steps

    return from_text


def _widen_redcap(dataset: Dataset, flags: argparse.Namespace) -> Iterable[Plain]:
    if (export := redcap.read_export(dataset.table)) is None:
        raise InputError(
            "The table has neither 'redcap_event_name' nor 'redcap_repeat_instance', so --redcap "
            "has nothing to do. Leave it out, or use --widen."
        )
    return [export.widening]


def _dictionary(path: str) -> _Pending:
    return lambda dataset, flags: [
        redcap.dictionary_step(files.read(flags, path, ReadOptions()).table, dataset)
    ]


def _names(text: str) -> _Pending:
    def steps(dataset: Dataset, flags: argparse.Namespace) -> Iterable[Plain]:
        old, new = list(dataset.table.columns), split(text)
        if len(old) != len(new):
            raise InputError(f"--names gives {len(new)} names for {len(old)} columns. Name each.")
        return [{"step": "rename", "names": dict(zip(old, new, strict=True))}]

    return steps


def _from_file(path: str) -> _Pending:
    return lambda _, flags: _decode(read_bytes(files.noted(flags, path)), f"'{path}'")


def _from_text(text: str) -> _Pending:
    return lambda *_: _decode(text, "--step")


def _decode(written: str | bytes, source: str) -> Iterable[Plain]:
    try:
        steps = json.loads(written)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON: {error}. Correct it.") from None
    return map(plain, parse_all([steps] if isinstance(steps, Mapping) else steps))
