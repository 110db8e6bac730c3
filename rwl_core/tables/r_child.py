"""Read R's data frames from standard input, as a script, and write them to standard output.

The file is only parsed, so no function or promise in it is ever run. A few bytes can stand for a
huge vector, so this has a process of its own, with a limit on its memory.
"""

import pickle
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

_MOST_MEMORY = 3 * 2**30
_SECONDS = {"secs": 1, "mins": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}
_LATIN_1 = 1 << 2


class _Reader:
    """Plain values from rdata's tree of R's objects, without the classes that it would convert."""

    def __init__(self, encoding: str) -> None:
        self.encoding = encoding

    def text(self, string: Any) -> str | None:
        encoding = "cp1252" if string.info.gp & _LATIN_1 else "utf-8"
        if string.value is None:
            return None
        return str(string.value.decode(encoding if string.info.gp else self.encoding))

    def pairs(self, node: Any) -> Iterator[tuple[str, Any]]:
        """Yield the names and values of a workspace, or of an object's attributes."""
        while node is not None and node.info.type.name == "LIST":
            tag = node.tag.referenced_object or node.tag
            value, node = node.value
            yield str(self.text(tag.value)), value

    def vector(self, node: Any) -> list[Any]:
        """Return the values of a plain vector, with None for NA. Anything else has none."""
        if node is not None and node.info.type.name == "STR":
            return list(map(self.text, node.value))
        plain = node is not None and node.info.type.name in ("LGL", "INT", "REAL")
        return list(np.ma.asarray(node.value).tolist()) if plain else []

    def attribute(self, node: Any, name: str) -> list[Any]:
        return self.vector(dict(self.pairs(node.attributes)).get(name))

    def frame(self, node: Any) -> dict[str, Any]:
        """Return a data frame in the form that `readstat_child.load` gives."""
        row_names = self.attribute(node, "row.names")
        compact = len(row_names) == 2 and row_names[0] is None
        rows = abs(row_names[1]) if compact else len(row_names)
        loaded: dict[str, Any] = {"columns": [], "nested": []}
        if row_names and isinstance(row_names[0], str):
            loaded["columns"].append({"name": "row name", "values": row_names})
        for name, vector in zip(self.attribute(node, "names"), node.value, strict=True):
            if len(values := self.vector(vector)) == rows:
                loaded["columns"].append({"name": name, **self.column(vector, values)})
            else:
                loaded["nested"].append(name)
        return loaded | {"shape": (rows, len(loaded["columns"]))}

    def column(self, node: Any, values: list[Any]) -> dict[str, Any]:
        classes, column = self.attribute(node, "class"), dict[str, Any]()
        if "factor" in classes:
            levels = self.attribute(node, "levels")
            values = [None if code is None else levels[code - 1] for code in values]
            column |= {"levels": list(filter(None, levels)), "ordinal": "ordered" in classes}
        elif "difftime" in classes:
            seconds = _SECONDS[self.attribute(node, "units")[0]]
            values = [None if value is None else value * seconds for value in values]
            column["format"] = "TIME" if "hms" in classes else "DTIME"
        elif "integer64" in classes:
            whole = np.asarray(node.value, "<f8").view("<i8").tolist()
            values = [None if value == -(2**63) else value for value in whole]
        elif dated := {"Date", "POSIXct"}.intersection(classes):
            column["format"] = dated.pop()
        if (labels := dict(self.pairs(node.attributes)).get("labels")) is not None:  # haven's
            pairs = zip(self.vector(labels), self.attribute(labels, "names"), strict=False)
            column["labels"] = {a: b for a, b in pairs if a is not None and a == a and b}
        spans = [[code, code] for code in self.attribute(node, "na_values")]
        spans += filter(None, [self.attribute(node, "na_range")])
        title = next(iter(self.attribute(node, "label")), None)
        return column | {"values": values, "title": title, "missing": spans}


def load(content: bytes, wanted: str | None, encoding: str | None) -> dict[str, Any]:
    """Return the names of the file's data frames, as `parts`, and the one that is `wanted`."""
    from rdata.parser import parse_data

    parsed = parse_data(content)
    reader = _Reader(encoding or parsed.extra.encoding or "utf-8")
    frames = {
        name: node
        for name, node in list(reader.pairs(parsed.object)) or [("", parsed.object)]
        if "data.frame" in reader.attribute(node, "class")
    }
    chosen = frames.get(wanted or "") or next(iter(frames.values()), None)
    return {"parts": list(frames), **(reader.frame(chosen) if chosen else {})}


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    try:
        loaded = load(*pickle.load(sys.stdin.buffer))
    except Exception as error:
        loaded = {"error": f"{type(error).__name__}: {error}"}
    pickle.dump(loaded, sys.stdout.buffer)
