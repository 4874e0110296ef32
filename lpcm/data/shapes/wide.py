"""A table with a row for each person, whose column names hold the visit and the item."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lpcm._errors import DataError, listing
from lpcm.data.files.table import Table
from lpcm.data.names import unpadded
from lpcm.data.notes import Notes
from lpcm.data.shapes.labels import merge
from lpcm.data.shapes.patterns import (
    Parts,
    match_columns,
    match_visits,
    no_match,
    overlooked_baseline,
)
from lpcm.data.shapes.shape import Shape, choose_items, listed, note_left_out, note_unused
from lpcm.data.shapes.visits import choose_visits
from lpcm.data.values import as_list, fold


def row_per_person(
    table: Table, pattern: Any, times: Any, items: Any, taken: Collection[int], notes: Notes
) -> Shape:
    """`pattern` is one for all visits, or a dict with one for each."""
    free = [n for n in range(len(table.columns.names)) if n not in taken]
    by_visit = isinstance(pattern, Mapping)
    if by_visit:
        parts = match_visits(table, pattern, free, as_list(items))
    elif not (parts := match_columns(table, str(pattern), ("time", "item"), free, as_list(times))):
        raise no_match(table, pattern, free)
    note_unused(table, [n for n in free if n not in parts and table.name(n)], notes)
    title, each = "columns=" if by_visit else pattern, np.arange(len(parts))
    names = [table.name(column) for column in parts]
    all_items = merge(title, each, [part["item"] for part in parts.values()], notes, same=fold)
    all_visits = merge(title, each, [part["time"] for part in parts.values()], notes)
    if by_visit:
        order = [all_visits.find(visit, "columns") for visit in pattern]
        all_visits = replace(all_visits.only(order), ordered=True)
    chosen = choose_items(all_items, items)
    kept = np.flatnonzero(note_left_out(all_items, chosen, "items", notes, names))
    all_visits = all_visits.at(kept)
    visits = choose_visits(all_visits, times)
    kept = kept[note_left_out(all_visits, visits, "times", notes, [names[n] for n in kept])]
    chosen = chosen.at(kept)
    shape = Shape(
        visits.values,
        chosen.values,
        np.array(list(parts))[kept].tolist(),
        np.ones(len(table), dtype=bool),
        {},
        column_time=visits.codes[visits.codes >= 0],
        column_item=chosen.codes,
    )
    _check_slots(table, shape, notes)
    if not by_visit:
        _warn_of_lost_baseline(table, str(pattern), shape, free, parts, notes)
    return shape


def _check_slots(table: Table, shape: Shape, notes: Notes) -> None:
    """Each item needs one column at each visit."""
    assert shape.column_time is not None and shape.column_item is not None
    slots = shape.column_time * len(shape.items) + shape.column_item
    uses = np.bincount(slots, minlength=len(shape.times) * len(shape.items))
    if uses.max() > 1:
        twins = listed(table, np.array(shape.columns)[slots == uses.argmax()].tolist())
        raise DataError(f"Columns {twins} are the same item at the same visit. Keep one.")
    if uses.min() == 0:
        absent = np.argwhere(uses.reshape(len(shape.times), -1) == 0)
        pairs = (f"item {shape.items[i]} at {shape.times[t]}" for t, i in absent)
        message = f"There is no column for {listing(pairs)}."
        if len({unpadded(item) for item in shape.items}) < len(shape.items):
            notes.warn(f"{message} Names such as 1 and 01 are two items: spell them alike.")
        elif uses.sum() == len(shape.items):
            notes.warn(f"{message} No item is at two visits: check columns=.")
        else:
            notes.append(message)


def _warn_of_lost_baseline(
    table: Table, pattern: str, shape: Shape, free: list[int], parts: Parts, notes: Notes
) -> None:
    items, used = set(map(fold, shape.items)), set(shape.columns)
    # A visit that the pattern finds, and that times= leaves out, is left out on purpose.
    seen = {column for column, part in parts.items() if fold(part["item"]) in items}
    unused = [column for column in free if column not in used and column not in seen]
    if found := overlooked_baseline(table, pattern, shape.items, unused):
        first = shape.times[0]
        patterns = {"baseline": found[0], first: pattern.replace("{time}", str(first))}
        notes.warn(
            f"{listed(table, found[1])} look like the same items at another visit, but are not "
            f"used, so the baseline is {first}. Give a pattern for each visit that you want: "
            f"columns={repr(patterns)[:-1]}, ...}}."
        )
