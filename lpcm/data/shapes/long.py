"""The items of the two shapes whose rows carry the visit. `with_visits` adds the visits."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from lpcm._errors import DataError
from lpcm.data.files.table import Table
from lpcm.data.notes import Notes
from lpcm.data.shapes.labels import read_item_names
from lpcm.data.shapes.shape import Shape, choose_items, listed, note_left_out, note_unused

NO_ITEM = re.compile(
    r"(.*[_ .])?(id|person|subject|time|visit|occasion|wave|group|arm|treatment|dose|age|sex|gender"
    r"|site|total|complete)|unnamed: \d+",
    re.IGNORECASE,
)


def row_per_visit(table: Table, items: Any, taken: Collection[int], notes: Notes) -> Shape:
    """A column for each item. `taken` holds the columns that other arguments name."""
    names = table.columns
    others = [n for n, name in enumerate(names.names) if name and n not in taken]
    columns = names.select("*" if items is None and others else items, "items", skip=taken)
    if not columns:
        raise DataError(f"No column of {names.home} is left to be an item. Name them in items=.")
    chosen = set(columns)
    if both := chosen.intersection(taken):
        raise DataError(
            f"Column {table.name(min(both))!r} is in items= and in another argument. Keep one."
        )
    if items is None:
        notes.append(f"Without items=, every other column is an item: {listed(table, columns)}.")
        if odd := [column for column in columns if NO_ITEM.fullmatch(table.name(column))]:
            notes.warn(f"By their names, these are no items: {listed(table, odd)}. Give items=.")
    note_unused(table, [n for n in others if n not in chosen], notes)
    everything, each = np.ones(len(table), dtype=bool), np.arange(len(columns))
    return Shape([0], [table.name(n) for n in columns], columns, everything, {}, column_item=each)


def row_per_answer(table: Table, items: Any, item: Any, response: Any, notes: Notes) -> Shape:
    """One column names the item, and one holds the answer."""
    found = read_item_names(table, table.columns.find(item, "item"), notes)
    column = table.columns.find(response, "response")
    chosen = choose_items(found, items)
    selected = note_left_out(found, chosen, "items", notes)
    blank_in = {found.name: found.codes < 0}
    return Shape([0], chosen.values, [column], selected, blank_in, row_item=chosen.codes)
