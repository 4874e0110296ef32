"""Where the three shapes of table keep their visits and items."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.files.table import Table
from lpcm.data.names import Names
from lpcm.data.notes import Notes
from lpcm.data.shapes.labels import Labels, merge, read_item_names, read_labels
from lpcm.data.shapes.visits import choose_visits, without_arms
from lpcm.data.values import as_list, fold, tidy

_NO_ITEM = re.compile(
    r"(.*[_ .])?(id|person|subject|time|visit|occasion|wave|group|arm|treatment|dose|age|sex|gender"
    r"|site|total|complete)|unnamed: \d+",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Shape:
    """The visit and item of each cell that holds an answer.

    Either the rows or the columns carry the visit, and likewise the item; the other is None.

    Attributes:
        columns: The positions of the columns with answers.
        selected: Marks the rows whose visit and item were not left out. They may be blank.
        blank_in: For each of the visit's and item's columns, marks the rows where it is blank.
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
    timed: bool = True

    def columns_by_item(self) -> list[list[int]]:
        if self.column_item is None:
            return [self.columns] * len(self.items)
        grouped: list[list[int]] = [[] for _ in self.items]
        for column, item in zip(self.columns, self.column_item.tolist(), strict=True):
            grouped[item].append(column)
        return grouped


def row_per_visit(
    table: Table, time: Any, times: Any, items: Any, taken: Collection[int], notes: Notes
) -> Shape:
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
        notes.append(f"Without items=, every other column is an item: {_listed(table, columns)}.")
        if odd := [column for column in columns if _NO_ITEM.fullmatch(table.name(column))]:
            notes.warn(f"By their names, these are no items: {_listed(table, odd)}. Give items=.")
    _note_unused(table, [n for n in others if n not in chosen], notes)
    everything = np.ones(len(table), dtype=bool)
    visits, selected, blank_in = _row_visits(table, time, times, everything, notes)
    item_names = [table.name(column) for column in columns]
    return Shape(
        visits.values,
        item_names,
        columns,
        selected,
        blank_in,
        row_time=visits.codes,
        column_item=np.arange(len(columns)),
        timed=time is not None,
    )


def row_per_answer(
    table: Table, time: Any, times: Any, items: Any, item: Any, response: Any, notes: Notes
) -> Shape:
    """One column names the item, and one holds the answer."""
    found = read_item_names(table, table.columns.find(item, "item"), notes)
    column = table.columns.find(response, "response")
    chosen = _choose_items(found, items)
    selected = _note_left_out(found, chosen, "items", "row", notes)
    visits, selected, blank_in = _row_visits(table, time, times, selected, notes)
    blank_in[found.name] = found.codes < 0
    return Shape(
        visits.values,
        chosen.values,
        [column],
        selected,
        blank_in,
        row_time=visits.codes,
        row_item=chosen.codes,
        timed=time is not None,
    )


def row_per_person(
    table: Table, pattern: Any, times: Any, items: Any, taken: Collection[int], notes: Notes
) -> Shape:
    """The column names hold the visit and the item."""
    free = [n for n in range(len(table.columns.names)) if n not in taken]
    parts = match_columns(table, str(pattern), ("time", "item"), free, as_list(times))
    if not parts:
        raise DataError(
            f"columns={pattern!r} matches no column of {table.columns.home}, which has "
            f"{_listed(table, free)}. Write one name with {{time}} and {{item}} in it."
        )
    _note_unused(table, [n for n in free if n not in parts and table.name(n)], notes)
    each = np.arange(len(parts))
    all_items = merge(pattern, each, [part["item"] for part in parts.values()], notes, same=fold)
    chosen = _choose_items(all_items, items)
    kept = np.flatnonzero(_note_left_out(all_items, chosen, "items", "column", notes))
    all_visits = merge(pattern, each, [part["time"] for part in parts.values()], notes).at(kept)
    visits = choose_visits(all_visits, times)
    kept = kept[_note_left_out(all_visits, visits, "times", "column", notes)]
    chosen, columns = chosen.at(kept), np.array(list(parts))[kept]
    column_time = visits.codes[visits.codes >= 0]
    slots = column_time * len(chosen.values) + chosen.codes
    uses = np.bincount(slots, minlength=len(visits.values) * len(chosen.values))
    if uses.max() > 1:
        twins = _listed(table, columns[slots == uses.argmax()].tolist())
        raise DataError(f"Columns {twins} are the same item at the same visit. Keep one.")
    if uses.min() == 0:
        absent = np.argwhere(uses.reshape(len(visits.values), -1) == 0)
        pairs = (f"item {chosen.values[i]} at {visits.values[t]}" for t, i in absent)
        notes.append(f"There is no column for {listing(pairs)}.")
    everything = np.ones(len(table), dtype=bool)
    return Shape(
        visits.values,
        chosen.values,
        columns.tolist(),
        everything,
        {},
        column_time=column_time,
        column_item=chosen.codes,
    )


def match_columns(
    table: Table, pattern: str, fields: tuple[str, ...], columns: list[int], times: list
) -> dict[int, dict[str, str]]:
    """For each column that a pattern matches, the text that stands for each field."""
    pieces = re.split(r"\{(\w*)\}", tidy(pattern))
    if sorted(pieces[1::2]) != sorted(fields):
        needed = " and ".join(f"{{{name}}}" for name in fields)
        raise DataError(f"The pattern {pattern!r} must hold {needed}, once, and no other braces.")

    def compiled(time: str, item: str) -> re.Pattern:
        groups = {"time": f"(?P<time>{time})", "item": f"(?P<item>{item})"}
        parts = (groups[piece] if n % 2 else re.escape(piece) for n, piece in enumerate(pieces))
        return re.compile("".join(parts), re.IGNORECASE)

    longest_first = sorted((re.escape(tidy(str(time))) for time in times), key=len, reverse=True)
    stated = compiled("|".join(longest_first) or "(?!)", ".+?")
    short, long = compiled(".+?", ".+?"), compiled(".+", ".+")
    found = {}
    for column in columns:
        name = table.name(column)
        if match := stated.fullmatch(name) or short.fullmatch(name):
            other = long.fullmatch(name)
            if not times and other and other["time"] != match["time"]:
                raise DataError(
                    f"Under {pattern!r}, the visit of column {name!r} may be {match['time']!r} or "
                    f"{other['time']!r}. List the visits in times=, or spell out more of the name."
                )
            found[column] = match.groupdict()
    if not found and "_" in pattern:  # "Pre SSE 1" for Pre_SSE_1
        return match_columns(table, pattern.replace("_", " "), fields, columns, times)
    return found


def _choose_items(found: Labels, items: Any) -> Labels:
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


def _row_visits(
    table: Table, time: Any, times: Any, selected: np.ndarray, notes: Notes
) -> tuple[Labels, np.ndarray, dict[str, np.ndarray]]:
    """The visits of the selected rows, the rows that stay selected, and those with no visit."""
    if time is None:
        if [fold(value) for value in as_list(times)] not in ([], ["0"]):
            raise DataError("times= needs time=, the column that holds the visit, or columns=.")
        return Labels("time", np.zeros(len(table), dtype=np.intp), [0]), selected, {}
    found = without_arms(read_labels(table, table.columns.find(time, "time"), notes), notes)
    blank = found.codes < 0
    if not selected.all():
        found = replace(found, codes=np.where(selected, found.codes, -1)).used()
    visits = choose_visits(found, times)
    selected = selected & _note_left_out(found, visits, "times", "row", notes)
    return visits, selected, {found.name: blank}


def _note_left_out(
    found: Labels, chosen: Labels, argument: str, unit: str, notes: Notes
) -> np.ndarray:
    """Count what an argument left out, and mark the rest."""
    out = (found.codes >= 0) & (chosen.codes < 0)
    if out.any():
        values = listing(found.at(out).sorted().values)
        notes.append(f"{argument}= left out {count(int(out.sum()), unit)}: {values}.")
    return ~out


def _note_unused(table: Table, columns: list[int], notes: Notes) -> None:
    if columns:
        notes.append(f"{count(len(columns), 'column')} not used: {_listed(table, columns)}.")


def _listed(table: Table, columns: list[int]) -> str:
    return listing(table.name(column) for column in columns)
