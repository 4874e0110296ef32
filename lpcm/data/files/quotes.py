"""Text as rows of cells. A quote that a typist left open must not swallow the rows below it."""

import csv
import io
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from lpcm._errors import DataError, listing
from lpcm.data.files.table import Flaw
from lpcm.data.notes import Notes
from lpcm.data.values import number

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
                alone, column = _alone(lines[start], separator)
                below = next(line for line in lines[start + 1 : stop] if line.strip())
                if below == _END:  # the last line: with no line end, it may be cut off
                    stray = text.endswith(("\n", "\r")) and _as_wide(alone, rows)
                else:
                    stray = _as_wide(alone, rows) and _alike(alone, _alone(below, separator)[0])
                if stray if multiline is None else not multiline:
                    row, strays[start + 1] = alone, column
                    paired |= stop < len(lines)
                    records = _records(lines, start + 1, separator)
                elif stop == len(lines):
                    raise DataError(_never_closes(start + 1, name))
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


def _never_closes(line: int, name: str) -> str:
    return (
        f"A quote opens on line {line} of {name} and never closes. Close it or, if the file is "
        "cut off, export it again."
    )


def _records(lines: list[str], first: int, separator: str) -> Iterator[tuple[list, int, int]]:
    """Each row from a line on, with the lines that it spans."""
    rest = map(lines.__getitem__, range(first, len(lines)))
    reader, start = csv.reader(rest, delimiter=separator, skipinitialspace=True), first
    for row in reader:
        stop = first + reader.line_num
        yield row, start, stop
        start = stop


def _alone(line: str, separator: str) -> tuple[list[str], int]:
    """A line's cells if an open quote is an ordinary character, and the position of its cell."""
    *closed, last = next(_records([line.rstrip("\r\n") + "\n"], 0, separator))[0]
    rest = f'"{last[:-1]}'.split(separator) if last.endswith("\n") else [last]
    return closed + rest, len(closed)


def _as_wide(row: list, above: list[list]) -> bool:
    widths = Counter(len(other) for other in reversed(above[-20:]) if len(other) > 1)
    return bool(widths) and len(row) == widths.most_common(1)[0][0]


def _alike(row: list[str], other: list[str]) -> bool:
    """Whether two rows have numbers in the same places, as prose with commas would not."""
    if len(row) != len(other):
        return False
    pairs = [(a.strip(), b.strip()) for a, b in zip(row, other, strict=True)]
    numeric = Counter(
        (number(a) is not None) + (number(b) is not None) for a, b in pairs if a and b
    )
    shared = numeric[2] + sum(a == b for a, b in pairs if number(a) is None)
    return shared > numeric[1] or (len(row) > 4 and not numeric[1])
