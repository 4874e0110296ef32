"""The answers of any shape, arranged by person, visit and item."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._limits import MAX_CELLS, MAX_VIRTUAL_ITEMS
from lpcm._text import count
from lpcm.data.notes import Notes
from lpcm.data.shapes.answers import encode
from lpcm.data.shapes.repeats import Answered, one_row_each
from lpcm.data.shapes.rows import Rows
from lpcm.data.shapes.shape import Shape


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


def arrange(
    rows: Rows, shape: Shape, duplicates: str, no_answer: Callable[[list], np.ndarray], notes: Notes
) -> tuple[Cube, np.ndarray]:
    """The cube, and a mask of the persons in it.

    `no_answer` marks, as items × cells, the cells that are blank or a code for no answer.
    """
    _check_size(len(rows.ids), shape)
    rows, shape = _keep(rows, shape, shape.selected)
    block, cells = encode(rows.table, shape.columns)

    def answered(which: np.ndarray) -> np.ndarray:
        """Marks those of some rows that hold an answer, in the block and shape as they stand."""
        if not which.size:
            return np.zeros(0, dtype=bool)
        blank = no_answer(cells)
        blank = np.vstack([blank, blank.all(axis=0)])  # for rows that name no item
        item = shape.column_item if shape.row_item is None else shape.row_item[which, None]
        return np.asarray(~blank[item, block[which]].all(axis=1))

    kept = _placed(rows, shape, answered, notes)
    rows, shape = _keep(rows, shape, kept)
    present = rows.present()
    if not present.all():
        notes.append(
            f"Left out {count(int((~present).sum()), 'person')} with no row among those used: "
            f"{listing(rows.ids[~present].tolist())}."
        )
    rows = rows.among(present)
    block = block if kept.all() else block[kept]
    kept = one_row_each(rows, shape, answered, duplicates, notes)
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
        row_offset=None if shape.row_offset is None else shape.row_offset[mask],
    )


def _placed(rows: Rows, shape: Shape, answered: Answered, notes: Notes) -> np.ndarray:
    """Marks the rows that have a person, a visit and an item. The others must hold no answer."""
    lost = np.zeros(len(rows.person), dtype=bool)
    for name, blank in [(rows.name, rows.person < 0), *shape.blank_in.items()]:
        suspects = np.flatnonzero(blank)
        suspects = suspects[answered(suspects)]
        if suspects.size:
            row = suspects[0]
            where = rows.who(row) if rows.person[row] >= 0 else rows.table.place(row)
            raise DataError(
                f"Column {name!r} is blank for {where}, which holds answers "
                f"({count(suspects.size, 'such row')}). Fill it in, or remove the row."
            )
        lost |= blank
    if lost.any():
        notes.append(
            f"Left out {count(int(lost.sum()), 'row')} with no answer and no person, visit or item."
        )
    if lost.all():
        raise DataError("No row holds an answer. Check items=, times= and where=.")
    return ~lost
