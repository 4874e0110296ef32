"""The answers of any shape, arranged by person, visit and item."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm._limits import MAX_CELLS, MAX_VIRTUAL_ITEMS
from lpcm._text import count
from lpcm.data.notes import Notes
from lpcm.data.shapes.answers import encode
from lpcm.data.shapes.kinds import Shape
from lpcm.data.shapes.rows import Rows


@dataclass(frozen=True, eq=False)
class Cube:
    """`codes` is persons × times × items of positions in `cells`; `rows` are the rows used."""

    codes: np.ndarray
    cells: list
    rows: Rows
    shape: Shape

    def locate(self, item: int, cell: int) -> str:
        """The start of a message about the first place where an item has a cell."""
        shape, rows = self.shape, self.rows
        hits = self.codes[:, :, item] == cell
        person, time = np.unravel_index(np.argmax(hits), hits.shape)
        row = _first(
            len(rows.person), (rows.person, person), (shape.row_time, time), (shape.row_item, item)
        )
        column = _first(len(shape.columns), (shape.column_time, time), (shape.column_item, item))
        name = rows.table.name(shape.columns[column])
        what = f"Column {name!r}"
        if name != shape.items[item]:
            what += f" (item {shape.items[item]})"
        visit = f" at visit {shape.times[time]}" if len(shape.times) > 1 else ""
        more = f" and in {count(int(hits.sum()) - 1, 'more place')}" if hits.sum() > 1 else ""
        return f"{what} has {self.cells[cell]!r} for {rows.who(row)}{visit}{more}"


def _first(size: int, *conditions: tuple[np.ndarray | None, int | np.integer]) -> int:
    hits = np.ones(size, dtype=bool)
    for values, wanted in conditions:
        if values is not None:
            hits &= values == wanted
    return int(np.argmax(hits))


def arrange(rows: Rows, shape: Shape, duplicates: str, notes: Notes) -> tuple[Cube, np.ndarray]:
    """The cube, and a mask of the persons in it."""
    _check_size(len(rows.ids), shape)
    rows, shape = _keep(rows, shape, shape.selected)
    block, cells = encode(rows.table, shape.columns)
    kept = _placed(rows, shape, block, notes)
    rows, shape = _keep(rows, shape, kept)
    present = rows.present()
    if not present.all():
        notes.append(
            f"Left out {count(int((~present).sum()), 'person')} with no row among those used: "
            f"{listing(rows.ids[~present].tolist())}."
        )
    rows = rows.among(present)
    block = block if kept.all() else block[kept]
    kept = _single(rows, shape, block, duplicates, notes)
    rows, shape = _keep(rows, shape, kept)
    block = block if kept.all() else block[kept]
    codes = np.zeros((len(rows.ids), len(shape.times), len(shape.items)), dtype=block.dtype)
    if shape.row_item is not None:
        codes[rows.person, shape.row_time, shape.row_item] = block[:, 0]
    elif shape.row_time is not None:
        codes[rows.person, shape.row_time] = block
    else:
        codes[rows.person[:, None], shape.column_time, shape.column_item] = block
    return Cube(codes, cells, rows, shape), present


def _check_size(persons: int, shape: Shape) -> None:
    times, items = len(shape.times), len(shape.items)
    if times * items > MAX_VIRTUAL_ITEMS:
        raise DataError(
            f"{count(times, 'visit')} × {count(items, 'item')} ({listing(shape.items, 3)}) is past "
            f"the limit of {MAX_VIRTUAL_ITEMS:,}. Check the columns that give the visit and the "
            "item, or choose with times= and items=."
        )
    if persons * times * items > MAX_CELLS:
        raise DataError(
            f"{count(persons, 'person')} × {times} × {items} is past the limit of {MAX_CELLS:,} "
            "persons × visits × items. Check person=, or choose with times= and items=."
        )


def _keep(rows: Rows, shape: Shape, mask: np.ndarray) -> tuple[Rows, Shape]:
    if mask.all():
        return rows, shape
    return rows.keep(mask), replace(
        shape,
        selected=shape.selected[mask],
        blank_in={name: blank[mask] for name, blank in shape.blank_in.items()},
        row_time=None if shape.row_time is None else shape.row_time[mask],
        row_item=None if shape.row_item is None else shape.row_item[mask],
    )


def _placed(rows: Rows, shape: Shape, block: np.ndarray, notes: Notes) -> np.ndarray:
    """Marks the rows that have a person, a visit and an item. The others must hold no answer."""
    lost = np.zeros(len(block), dtype=bool)
    for name, blank in [(rows.name, rows.person < 0), *shape.blank_in.items()]:
        suspects = np.flatnonzero(blank)
        answered = suspects[block[suspects].any(axis=1)]
        if answered.size:
            row = answered[0]
            where = rows.who(row) if rows.person[row] >= 0 else rows.table.place(row)
            raise DataError(
                f"Column {name!r} is blank for {where}, which holds answers "
                f"({count(answered.size, 'such row')}). Fill it in, or remove the row."
            )
        lost |= blank
    if lost.any():
        notes.append(
            f"Left out {count(int(lost.sum()), 'row')} with no answer and no person, visit or item."
        )
    if lost.all():
        raise DataError("No row holds an answer. Check items=, times= and where=.")
    return ~lost


def _single(
    rows: Rows, shape: Shape, block: np.ndarray, duplicates: str, notes: Notes
) -> np.ndarray:
    """Marks one row for each place. A row without answers yields to one that has some."""
    slots, size = rows.person, len(rows.ids)
    for codes, values in ((shape.row_time, shape.times), (shape.row_item, shape.items)):
        if codes is not None:
            slots, size = slots * len(values) + codes, size * len(values)
    filled = np.zeros(size, dtype=bool)
    filled[slots] = True
    kept = np.ones(len(slots), dtype=bool)
    if np.count_nonzero(filled) == len(slots):
        return kept
    answered = block.max(axis=1) > 0
    order = np.arange(len(slots))[:: -1 if duplicates == "last" else 1]
    order = order[np.argsort(~answered[order], kind="stable")]
    kept[order] = ~pd.Index(slots[order]).duplicated()
    extra = np.flatnonzero(~kept & answered)
    if extra.size and duplicates == "error":
        raise _twice(rows, shape, np.flatnonzero((slots == slots[extra[0]]) & answered), extra.size)
    if extra.size:
        persons = listing(rows.ids[np.unique(rows.person[extra])].tolist())
        notes.append(
            f"duplicates={duplicates!r} left out {count(extra.size, 'repeated row')}, "
            f"of these persons: {persons}."
        )
    if empty := int((~kept & ~answered).sum()):
        notes.append(f"Left out {count(empty, 'repeated row')} with no answers.")
    return kept


def _twice(rows: Rows, shape: Shape, twins: np.ndarray, extra: int) -> DataError:
    row, what, remedy = twins[0], "", "Correct"
    if shape.row_item is not None:
        what += f" for item {shape.items[shape.row_item[row]]}"
    if not shape.timed:
        remedy = "If they are visits, name their column in time=. Otherwise correct"
    elif shape.row_time is not None:
        what += f" at visit {shape.times[shape.row_time[row]]}"
    return DataError(
        f"Person {rows.ids[rows.person[row]]} (column {rows.name!r}) has {len(twins)} rows{what}: "
        f"{listing(map(rows.table.place, twins), 4)} ({count(extra, 'repeated row')} in all). "
        f"{remedy} the data, select rows with where=, or keep one with duplicates='first' or "
        "duplicates='last'."
    )
