"""Columns of visits, groups and item names, as codes into their distinct values."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm.data.files.table import NESTED, Table
from lpcm.data.names import hint
from lpcm.data.notes import Notes
from lpcm.data.values import BLANK_WORDS, fold, key, natural, number, plain


@dataclass(frozen=True, eq=False)
class Labels:
    """A column's distinct values, and each row's position among them (-1 if blank).

    `ordered` says that the source gave the values' order; `aliases` maps other names for
    them, such as the codes of a labelled column, to positions.
    """

    name: str
    codes: np.ndarray
    values: list
    ordered: bool = False
    aliases: Mapping[Hashable, int] = field(default_factory=dict)

    def get(self, value: Any) -> int | None:
        wanted = key(value)
        matches = (n for n, own in enumerate(self.values) if key(own) == wanted)
        return next(matches, self.aliases.get(wanted))

    def find(self, value: Any, argument: str, remedy: str = "") -> int:
        position = self.get(value)
        if position is None:
            raise DataError(
                f"{argument}=: {value!r} does not occur in {self.name!r}. "
                + hint(value, self.values)
                + remedy
            )
        return position

    def only(self, positions: list[int]) -> "Labels":
        """These values in this order; rows with any other become blank."""
        moved = np.full(len(self.values) + 1, -1)
        moved[positions] = np.arange(len(positions))
        aliases = {code: int(moved[n]) for code, n in self.aliases.items() if moved[n] >= 0}
        values = [self.values[n] for n in positions]
        return replace(self, codes=moved[self.codes], values=values, aliases=aliases)

    def used(self) -> "Labels":
        """Without the values that no row has."""
        sizes = np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]
        return self if sizes.all() else self.only(np.flatnonzero(sizes).tolist())

    def at(self, rows: np.ndarray) -> "Labels":
        """These rows and their values."""
        return replace(self, codes=self.codes[rows]).used()

    def sorted(self) -> "Labels":
        """In the source's order if it has one, else by number or name."""
        if self.ordered:
            return self
        return self.only(sorted(range(len(self.values)), key=lambda n: natural(self.values[n])))


def distinct(table: Table, column: int) -> tuple[np.ndarray, list]:
    """Each row's position among a column's distinct cells (-1 if null), and those cells."""
    try:
        series = table.series(column)
        # Only the array keeps a time zone.
        codes, cells = pd.factorize(series.array if series.dtype.kind == "M" else series.values)
    except (TypeError, NotImplementedError):
        raise DataError(f"Column {table.name(column)!r} {NESTED.message}") from None
    try:
        return codes, [plain(cell) for cell in cells]
    except (NotImplementedError, OverflowError, ValueError):
        raise DataError(
            f"Column {table.name(column)!r} holds a date or duration out of range. Correct it."
        ) from None


def merge(
    name: str, codes: np.ndarray, cells: list, notes: Notes, same: Callable[[Any], Hashable] = key
) -> Labels:
    """Join the spellings of each value under the commonest one."""
    spellings: dict[Hashable, Counter] = {}
    sizes = np.bincount(codes + 1, minlength=len(cells) + 1)[1:].tolist()
    for cell, size in zip(cells, sizes, strict=True):
        if cell is not None:
            spellings.setdefault(same(cell), Counter())[cell] += size
    values = [min(seen, key=lambda c: (-seen[c], str(c))) for seen in spellings.values()]
    joined = [" = ".join(map(repr, seen)) for seen in spellings.values() if len(seen) > 1]
    if joined:
        notes.append(f"In {name!r}, these spellings count as one: {listing(joined)}.")
    position = {compared: n for n, compared in enumerate(spellings)}
    moved = [-1 if cell is None else position[same(cell)] for cell in cells]
    return Labels(name, np.array([*moved, -1])[codes], values)


def read_labels(table: Table, column: int, notes: Notes) -> Labels:
    """A column of visits, groups or the like. Value labels and a stated order are honoured."""
    codes, cells = distinct(table, column)
    named = [c for c in cells if c is not None and fold(c) not in BLANK_WORDS]
    if named and all(number(cell) is not None for cell in named):
        # Among numbers, NA is a blank. Among words, it may be a name.
        cells = [number(cell) for cell in cells]
    labels = merge(table.name(column), codes, cells, notes)
    if order := table.order(column):
        positions = (labels.get(value) for value in order)
        kept = list(dict.fromkeys(n for n in positions if n is not None))
        return replace(labels.only(kept), ordered=True)
    if names := table.value_labels.get(column):
        return _named(labels.sorted(), names)
    return labels


def _named(labels: Labels, names: Mapping[Hashable, str]) -> Labels:
    """Labels in place of codes. A label that two codes share would join them, so it is not used."""
    values = [names.get(key(code), code) for code in labels.values]
    uses = Counter(map(key, values))
    values = [v if uses[key(v)] == 1 else c for v, c in zip(values, labels.values, strict=True)]
    if all(number(value) is not None for value in values):
        values = [number(value) for value in values]
    aliases = {key(code): n for n, code in enumerate(labels.values)}
    return replace(labels, values=values, ordered=True, aliases=aliases)


def read_item_names(table: Table, column: int, notes: Notes) -> Labels:
    """A column of item names. They are text, so 1.1 and 1.10 differ."""
    if column in table.value_labels or table.order(column):
        labels = read_labels(table, column, notes)
    else:
        labels = merge(table.name(column), *distinct(table, column), notes, same=fold).sorted()
    return replace(labels, values=[str(value) for value in labels.values])
