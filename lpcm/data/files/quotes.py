"""Text as rows of cells. A quote that a typist left open must not swallow the rows below it."""

import csv
import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import mode

from lpcm._errors import DataError, listing
from lpcm.data.files.table import Flaw
from lpcm.data.notes import Notes
from lpcm.data.values import BLANK_WORDS, key

_END = "\0"  # a last line, which an unclosed quote swallows with the rest
_LIMIT_LOCK = threading.Lock()


@contextmanager
def long_cells() -> Iterator[None]:
    """Lift the csv module's limit on a cell's length, which holds for the whole process."""
    with _LIMIT_LOCK:
        limit = csv.field_size_limit(2**31 - 1)
        try:
            yield
        finally:
            csv.field_size_limit(limit)


def split_rows(
    text: str, separator: str, name: str, multiline: bool | None, notes: Notes
) -> tuple[list[list], list[int], dict[int, Flaw]]:
    """The rows, the line on which each starts, and the columns that hold a stray quote."""
    lines = io.StringIO(f"{text}\n{_END}", newline="").readlines()
    rows: list[list] = []
    starts: list[int] = []
    strays: dict[int, int] = {}  # the column, by line
    paired = False  # whether a later quote could close one of them
    with long_cells():
        records = _records(lines, 0, separator)
        while (record := next(records))[0] != [_END]:
            row, start, stop = record
            if stop > start + 1:
                above = [other for other in rows[-20:] if len(other) > 1]
                width = mode(map(len, reversed(above))) if above else 0
                alone, column = _alone(lines[start], separator, width)
                below = next(line for line in lines[start + 1 : stop] if line.strip())
                if len(alone) != width:
                    stray = False
                elif below == _END:  # the last line: with no line end, it may be cut off
                    stray = text.endswith(("\n", "\r"))
                else:
                    stray = _is_row(_alone(below, separator, 0)[0], alone, above, column)
                if stray if multiline is None else not multiline:
                    row, strays[start + 1] = alone, column
                    paired |= stop < len(lines)
                    records = _records(lines, start + 1, separator)
                elif stop == len(lines):
                    raise DataError(
                        f"A quote opens on line {start + 1} of {name} and never closes. Close it "
                        "or, if the file is cut off, export it again."
                    )
            rows.append(row)
            starts.append(start + 1)
    if strays:
        found = f"In {name}, a quote opens on line {listing(strays)} and does not close there."
        if paired and multiline is None:
            notes.warn(
                f"{found} The next line looks like a row, so it was read as one; multiline=False "
                "confirms that. If the cell does run over several lines, give multiline=True."
            )
        else:
            notes.append(f"{found} It counts as an ordinary character.")
    flaws = {
        column: Flaw(f"has a quote that opens on line {line} of {name} and stays open. Remove it.")
        for line, column in reversed(strays.items())
    }
    return rows, starts, flaws


def _records(lines: list[str], first: int, separator: str) -> Iterator[tuple[list, int, int]]:
    """Each row from a line on, with the lines that it spans."""
    rest = map(lines.__getitem__, range(first, len(lines)))
    reader, start = csv.reader(rest, delimiter=separator, skipinitialspace=True), first
    for row in reader:
        stop = first + reader.line_num
        yield row, start, stop
        start = stop


def _alone(line: str, separator: str, width: int) -> tuple[list[str], int]:
    """A line's cells if an open quote is an ordinary character, and the position of its cell.

    That cell keeps any separators that would take the line past `width`.
    """
    *closed, last = next(_records([line.rstrip("\r\n") + "\n"], 0, separator))[0]
    if not last.endswith("\n"):
        return [*closed, last], len(closed)
    splits = max(width - len(closed) - 1, 0) if width else -1
    return closed + f'"{last[:-1]}'.rsplit(separator, splits), len(closed)


def _is_row(cells: list[str], row: list[str], above: list[list], free: int) -> bool:
    """Whether cells are like a row and those above it, as prose with commas would not be."""
    if len(cells) != len(row):
        return False
    like = unlike = 0
    for n, (cell, model) in enumerate(zip(map(key, cells), map(key, row), strict=True)):
        if n == free or {cell, model} & {"", *BLANK_WORDS}:
            continue
        if isinstance(cell, str) != isinstance(model, str):
            unlike += 1
        else:
            seen = [model, *(key(other[n]) for other in above if len(other) > n)]
            like += not isinstance(cell, str) or cell in seen
    return like > unlike or (len(row) > 4 and not unlike)
