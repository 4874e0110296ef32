"""Arguments of `read` as a Python call, and as the flags that lpcm/cli/reading.py parses."""

import csv
import io
import os
import shlex
from collections.abc import Collection, Mapping
from typing import Any

from lpcm.data.values import as_list


def python_call(source: Any, arguments: Mapping[str, Any], unsure: Collection[str]) -> str:
    lines = [f"    {_literal(source, 'source')},"]
    for name, value in arguments.items():
        shown = _literal(value, name) if name == "persons" else repr(value)
        lines.append(f"    {name}={shown},{'  # check' if name in unsure else ''}")
    return "\n".join(["lpcm.read(", *lines, ")"])


def _literal(source: Any, name: str) -> str:
    """A frame or an open file has no spelling, so a variable stands in for it."""
    paths = _paths(source)
    return name if paths is None else repr(paths)


def _paths(source: Any) -> str | dict | None:
    if isinstance(source, Mapping):
        paths = {visit: _paths(own) for visit, own in source.items()}
        return None if None in paths.values() else paths
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


def command(source: Any, arguments: Mapping[str, Any]) -> str:
    """On one line, quoted for a POSIX shell."""
    paths = _paths(source) or "FILE"
    files = [f"{v}={path}" for v, path in paths.items()] if isinstance(paths, dict) else [paths]
    words = [f"./{file}" if file.startswith("-") else file for file in files]
    for name, value in arguments.items():
        for text in _texts(name, value):
            words += [f"--{name}={text}"] if text.startswith("-") else [f"--{name}", text]
    return shlex.join(["lpcm", "analyze", *words])


def _texts(name: str, value: Any) -> list[str]:
    """The value of a flag, for each time that the flag is given."""
    if name == "persons":
        return [str(_paths(value) or "FILE")]
    if name == "multiline":
        return ["yes" if value else "no"]
    if name == "windows":
        return [f"{visit}={first}:{last}" for visit, (first, last) in value.items()]
    if name == "where":
        return [f"{column}={_commas(values)}" for column, values in value.items()]
    if isinstance(value, Mapping):
        return [f"{visit}={own}" for visit, own in value.items()]
    return [_commas(value) if isinstance(value, list) else str(value)]


def _commas(values: Any) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(as_list(values))
    return line.getvalue().removesuffix("\r\n")
