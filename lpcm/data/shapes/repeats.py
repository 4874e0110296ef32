"""Which row counts, where a person has several for one visit."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.notes import Notes
from lpcm.data.shapes.rows import Rows
from lpcm.data.shapes.shape import Shape

Answered = Callable[[np.ndarray], np.ndarray]  # marks those of some rows that hold an answer


def one_row_each(
    rows: Rows, shape: Shape, holds_answer: Answered, duplicates: str, notes: Notes
) -> np.ndarray:
    """Marks one row for each place. A row without answers yields to one that has some."""
    slots, size = rows.person, len(rows.ids)
    for codes, values in ((shape.row_time, shape.times), (shape.row_item, shape.items)):
        if codes is not None:
            slots, size = slots * len(values) + codes, size * len(values)
    filled = np.zeros(size, dtype=bool)
    filled[slots] = True
    if np.count_nonzero(filled) == len(slots) and shape.row_offset is None:
        return np.ones(len(slots), dtype=bool)
    answered = holds_answer(np.arange(len(slots)))
    near = _nearest(rows, shape, answered, notes)
    order = np.arange(len(slots))[:: -1 if duplicates == "last" else 1]
    order = order[near[order]]
    order = order[np.argsort(~answered[order], kind="stable")]
    kept = near.copy()
    kept[order] = ~pd.Index(slots[order]).duplicated()
    answered &= near
    extra = np.flatnonzero(~kept & answered)
    if extra.size and duplicates == "error":
        raise _twice(rows, shape, np.flatnonzero((slots == slots[extra[0]]) & answered), extra.size)
    if extra.size:
        persons = listing(rows.ids[np.unique(rows.person[extra])].tolist())
        notes.append(
            f"duplicates={duplicates!r} left out {count(extra.size, 'repeated row')}, "
            f"of these persons: {persons}."
        )
    if empty := int((~kept & near & ~answered).sum()):
        notes.append(f"Left out {count(empty, 'repeated row')} with no answers.")
    return kept


def _nearest(rows: Rows, shape: Shape, answered: np.ndarray, notes: Notes) -> np.ndarray:
    """Marks the rows of each window's day with answers that is nearest to its middle."""
    offset = shape.row_offset
    if offset is None or shape.row_time is None:
        return np.ones(len(answered), dtype=bool)
    visits = rows.person * len(shape.times) + shape.row_time
    order = np.lexsort((offset, np.abs(offset), ~answered))
    found, first = np.unique(visits[order], return_index=True)
    near = offset == offset[order[first]][np.searchsorted(found, visits)]
    if not near.all():
        persons = listing(rows.ids[np.unique(rows.person[~near])].tolist())
        notes.append(
            "Of several days in a window, the one with answers nearest to its middle counts, or "
            f"the earlier of two. That left out {count(int((~near).sum()), 'row')}, of these "
            f"persons: {persons}."
        )
    return near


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
