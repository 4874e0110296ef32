"""Where a table keeps its visits and items, whichever of the three shapes it has."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.files.table import Table
from lpcm.data.names import Names
from lpcm.data.notes import Notes
from lpcm.data.shapes.labels import Labels
from lpcm.data.values import as_list


@dataclass(frozen=True, eq=False)
class Shape:
    """The visit and item of each cell that holds an answer.

    Either the rows or the columns carry the visit, and likewise the item; the other is None.

    Attributes:
        columns: The positions of the columns with answers.
        selected: Marks the rows whose visit and item were not left out. They may be blank.
        blank_in: For each of the visit's and item's columns, marks the rows where it is blank.
        row_offset: With windows, each row's days from the middle of its own.
        timed: False where the one occasion is assumed.
    """

    times: list
    items: list[str]
    columns: list[int]
    selected: np.ndarray
    blank_in: dict[str, np.ndarray]
    row_time: np.ndarray | None = None
    row_item: np.ndarray | None = None
    column_time: np.ndarray | None = None
    column_item: np.ndarray | None = None
    row_offset: np.ndarray | None = None
    timed: bool = True

    def columns_by_item(self) -> list[list[int]]:
        if self.column_item is None:
            return [self.columns] * len(self.items)
        grouped: list[list[int]] = [[] for _ in self.items]
        for column, item in zip(self.columns, self.column_item.tolist(), strict=True):
            grouped[item].append(column)
        return grouped


def choose_items(found: Labels, items: Any) -> Labels:
    if items is None:
        return found
    names = Names(found.values, "item", repr(found.name))
    wanted = [
        found.values[n] if found.aliases and (n := found.get(item)) is not None else item
        for item in as_list(items)
    ]
    if not wanted:
        raise DataError("items= is empty. Name the items, or leave it out to use them all.")
    return found.only(names.select(wanted, "items"))


def note_left_out(
    found: Labels, chosen: Labels, argument: str, notes: Notes, columns: list[str] | None = None
) -> np.ndarray:
    """Count the rows, or these columns, that an argument left out, and mark the rest."""
    out = (found.codes >= 0) & (chosen.codes < 0)
    if out.any():
        names = np.array(columns)[out] if columns else found.at(out).sorted().values
        size = count(int(out.sum()), "column" if columns else "row")
        notes.append(f"{argument}= left out {size}: {listing(names)}.")
    return ~out


def note_unused(table: Table, columns: list[int], notes: Notes) -> None:
    if columns:
        notes.append(f"{count(len(columns), 'column')} not used: {listed(table, columns)}.")


def listed(table: Table, columns: list[int]) -> str:
    return listing(table.name(column) for column in columns)
