"""The table within a text file's or a worksheet's cells."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from lpcm._errors import DataError
from lpcm._text import count
from lpcm.data.files.two_rows import Span, join_header
from lpcm.data.notes import Notes
from lpcm.data.values import fold, fold_name, number

HEAD = 60  # rows searched for the header

# Qualtrics puts a caption below each of its own column names.
_QUALTRICS = {("startdate", "start date"), ("responseid", "response id")}


def is_empty(row: Sequence) -> bool:
    for cell in row:  # noqa: SIM110 (runs for every row, and a generator is slow)
        if not isinstance(cell, str) or cell.strip():
            return False
    return True


def named_in(row: Sequence, wanted: Collection[str]) -> int:
    """How many of the wanted (folded) column names a row holds."""
    return len(set(map(fold_name, set(row))).intersection(wanted))


def find_header(rows: Sequence[Sequence], wanted: Collection[str]) -> int:
    """The first row with most of the wanted names, among those about as wide as the table."""
    head = rows[:HEAD]
    widths = [sum(cell != "" and fold(cell) != "" for cell in row) for row in head]
    wide = [n for n, width in enumerate(widths) if 2 * width > max(widths)]
    return max(wide, key=lambda n: named_in(head[n], wanted), default=0)


def to_frame(
    rows: list[list],
    lines: list[int],
    name: str,
    wanted: Collection[str],
    notes: Notes,
    merged: Collection[Span] = (),
    may_be_cut: bool = False,
) -> pd.DataFrame:
    """The cells below the header, indexed by line.

    `merged` holds a worksheet's merged cells. A text `may_be_cut` if its last line has no end.
    """
    filled = [n for n, row in enumerate(rows) if not is_empty(row)]
    if not filled:
        raise DataError(f"{name} is empty. Export or copy it again.")
    if empty := sum(map(bool, rows[filled[0] : filled[-1]])) - len(filled) + 1:
        notes.append(f"{name}: skipped {count(empty, 'empty row')}.")
    rows, lines = [rows[n] for n in filled], [lines[n] for n in filled]
    first = top = find_header(rows, wanted)
    header = rows[top]
    if joined := join_header(rows, lines, top, wanted, merged):
        header, first, top = joined
        example = next(cell for cell in header if cell not in rows[first] + rows[first + 1])
        notes.append(f"{name}: joined the header's two rows into names such as {example!r}.")
    if first:
        notes.append(f"{name}: skipped {count(first, 'row')} above the header.")
    captions = _captions(header, rows[top + 1 : top + 3])
    if captions:
        notes.append(f"{name}: skipped Qualtrics' {count(captions, 'extra header row')}.")
    heading, body = rows[first : top + 1], list(range(top + 1 + captions, len(rows)))
    if any(fold(cell) and number(cell) is None for cell in header):  # 1, 2, 3 could be answers
        body = [n for n in body if rows[n] not in heading]
    if repeats := len(rows) - top - 1 - captions - len(body):
        notes.append(f"{name}: skipped {count(repeats, 'repeat')} of the header.")
    width = len(header)
    needed = max((n for n, cell in enumerate(header, 1) if fold(cell)), default=width)
    cells = np.empty((len(body), width), dtype=object)
    for position, n in enumerate(body):
        row = rows[n]
        if len(row) != width:
            cut = may_be_cut and n == len(rows) - 1
            _check_length(row, needed, width, f"Line {lines[n]} of {name}", cut)
            row = [*row, *[""] * width][:width]
        cells[position] = row
    return pd.DataFrame(cells, [lines[n] for n in body], header, dtype=object, copy=False)


def _captions(header: Sequence, below: Sequence[Sequence]) -> int:
    """How many rows below the header belong to it."""
    for n, row in enumerate(below):
        if any(str(cell).startswith('{"ImportId"') for cell in row):
            return n + 1
    pairs = zip(map(fold, header), map(fold, below[0] if below else ()), strict=False)
    return int(not _QUALTRICS.isdisjoint(pairs))


def _check_length(row: Sequence, needed: int, width: int, place: str, cut: bool) -> None:
    """A cell too many or too few would move answers to other items."""
    found = f"{place} has {count(len(row), 'cell')}, but the header has {needed}"
    if len(row) < needed:
        remedy = (
            "The file looks cut off: export or copy it again, or remove the line if it is a note"
            if cut
            else "Give every column a cell, empty where there is no answer, or remove the line"
        )
        raise DataError(f"{found}. It starts with {row[0]!r}. {remedy}.")
    if not is_empty(row[width:]):
        raise DataError(
            f"{found}. Name every column, and put quotes around text that holds the separator."
        )
