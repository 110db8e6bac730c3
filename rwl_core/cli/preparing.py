"""The flags that prepare a file, and reading a file with them."""

import argparse
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from rwl_core.cli import options as shared
from rwl_core.cli.step_flags import FLAGS, Draft, Reader
from rwl_core.cli.step_words import words
from rwl_core.errors import InputError
from rwl_core.prepare import describe, redcap
from rwl_core.prepare.catalogue import parse, parse_all, plain
from rwl_core.prepare.running import apply_numbered
from rwl_core.prepare.step import Plain, same
from rwl_core.prepare.table import codes_are_settled
from rwl_core.storage.envelope import read_bytes
from rwl_core.tables import ReadOptions
from rwl_core.tables.dataset import Dataset

#: A flag, as the steps that it stands for once the table so far is known.
_Pending = Callable[[Dataset, dict[str, Path]], Iterable[Plain]]


def declare(parser: argparse.ArgumentParser) -> None:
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


def load(
    options: argparse.Namespace, path: str, reading: ReadOptions, saved_steps: Sequence[Plain] = ()
) -> Dataset:
    """Read the file, replay the saved steps, then apply the flags, with counts on stderr."""
    dataset = shared.read(path, reading).dataset
    # Joined files by name. One that no flag gave is looked for beside the main file.
    places: dict[str, Path] = {}

    def opener(file: str | None, how: ReadOptions) -> Dataset:
        place = path if file is None else places.get(file, Path(path).with_name(file))
        return shared.read(str(place), how).dataset

    def saved(dataset: Dataset, places: dict[str, Path]) -> Iterable[Plain]:
        return map(plain, parse_all(saved_steps))

    declared = getattr(options, "missing_codes", None) or ()
    for pending in (saved, *(getattr(options, "preparing", None) or ())):
        for asked in pending(dataset, places):
            for step in (*_blanks(dataset, asked, declared), asked):
                result = apply_numbered(dataset, step, opener)
                dataset = result.dataset
                shared.tell("step", [f"{describe(step)} {result.account}"])
                shared.tell("warning", map(str, result.cautions))
    return dataset


def flags(steps: Iterable[Plain]) -> list[str]:
    """The words that repeat these steps, with joined files beside the main one."""
    return [word for step in parse_all(steps) for word in words(step)]


def _blanks(dataset: Dataset, step: Plain, declared: Iterable[Sequence[str]]) -> Iterator[Plain]:
    """What --missing-codes declares holds for a step that reads the column, too."""
    for name in dict.fromkeys(parse(step).measures()):
        codes = [code for entry in declared for code in entry[1:] if same(entry[0], name)]
        if codes and not codes_are_settled(dataset.steps, name):
            yield {"step": "blank", "column": name, "codes": codes}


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

        def steps(dataset: Dataset, places: dict[str, Path]) -> Iterable[Plain]:
            # A bare name that is not in this folder is left to be found beside the main file.
            placed = path and (path != draft["file"] or Path(path).exists())
            if placed and places.setdefault(draft["file"], Path(path)) != Path(path):
                raise InputError(f"Two joined files are named '{draft['file']}'. Rename one.")
            return [draft]

        return steps

    return from_text


def _widen_redcap(dataset: Dataset, places: dict[str, Path]) -> Iterable[Plain]:
    if (export := redcap.read_export(dataset.table)) is None:
        raise InputError(
            "The table has neither 'redcap_event_name' nor 'redcap_repeat_instance', so --redcap "
            "has nothing to do. Leave it out, or use --widen."
        )
    return [export.widening]


def _dictionary(path: str) -> _Pending:
    return lambda dataset, _: [
        redcap.dictionary_step(shared.read(path, ReadOptions()).table, dataset)
    ]


def _names(text: str) -> _Pending:
    def steps(dataset: Dataset, places: dict[str, Path]) -> Iterable[Plain]:
        old, new = list(dataset.table.columns), shared.names(text)
        if len(old) != len(new):
            raise InputError(f"--names gives {len(new)} names for {len(old)} columns. Name each.")
        return [{"step": "rename", "names": dict(zip(old, new, strict=True))}]

    return steps


def _from_file(path: str) -> _Pending:
    return lambda *_: _decode(read_bytes(path), f"'{path}'")


def _from_text(text: str) -> _Pending:
    return lambda *_: _decode(text, "--step")


def _decode(written: str | bytes, source: str) -> Iterable[Plain]:
    try:
        steps = json.loads(written)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON: {error}. Correct it.") from None
    return map(plain, parse_all([steps] if isinstance(steps, Mapping) else steps))
