"""What one column, or one item of a long table, holds."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm.data.files.table import Table
from lpcm.data.files.value_labels import NO_ANSWER
from lpcm.data.notes import QuietNotes
from lpcm.data.scoring.rules import readings_of
from lpcm.data.scoring.strays import find_strays
from lpcm.data.shapes.labels import Labels, read_labels
from lpcm.data.values import BLANK_WORDS, fold, key, plain

_MANY = 2_000  # values, past which they are counted but not read


@dataclass(frozen=True, eq=False)
class Column:
    """`codes` numbers each row's value (-1 if blank). `labels` is None if those are too many."""

    position: int
    name: str
    codes: np.ndarray
    size: int
    labels: Labels | None

    @cached_property
    def words(self) -> str:
        """The name in lower case, with spaces between its words: partID is "part id"."""
        return " ".join(
            re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", self.name))
        ).lower()

    def shown(self) -> str:
        if self.labels is None:
            return f"{self.size:,} values"
        values = self.labels.sorted().values
        return listing(values, 6 if len(values) <= 6 else 4)


def read_columns(table: Table) -> list[Column]:
    """The named columns that hold something. The visit of a stacked table has no name."""
    found = []
    uses = Counter(table.columns.names)
    for position, name in enumerate(table.columns.names):
        flaw = table.flaws.get(position)
        if not name or uses[name] > 1 or (flaw and flaw.fatal):
            continue
        try:
            codes, values = pd.factorize(table.series(position))
            labels = read_labels(table, position, QuietNotes()) if len(values) <= _MANY else None
        except (TypeError, NotImplementedError, DataError):  # lists, or dates out of range
            continue
        if labels:
            real = [n for n, value in enumerate(labels.values) if fold(value) not in BLANK_WORDS]
            labels = labels.only(real)
            codes, values = labels.codes, labels.values
        if len(values):
            found.append(Column(position, name, codes, len(values), labels))
    return found


@dataclass(frozen=True, eq=False)
class Answers:
    """How often an item has each cell, and its value labels. `order` is what its type states."""

    name: str
    counts: Counter
    labels: Mapping
    order: tuple = ()

    def __add__(self, other: "Answers") -> "Answers":
        labels = {**other.labels, **self.labels}
        return Answers(self.name, self.counts + other.counts, labels, self.order or other.order)

    @cached_property
    def _split(self) -> tuple[Counter, list]:
        numbers: Counter = Counter()
        words: dict = {}
        for cell, size in self.counts.items():
            code = next((r for r in readings_of(cell, {}) if not isinstance(r, str)), None)
            if code is None:
                words.setdefault(key(cell), cell)
            else:
                numbers[code] += size
        return numbers, list(words.values())

    @cached_property
    def is_text(self) -> bool:
        return 2 * self._split[0].total() < self.counts.total()

    @cached_property
    def is_whole(self) -> bool:
        """Whether its numbers are whole, but for a rare slip."""
        numbers = self._split[0]
        return 20 * sum(n for v, n in numbers.items() if not isinstance(v, int)) <= numbers.total()

    @cached_property
    def missing(self) -> list:
        """The codes that seem to mean no answer."""
        numbers, words = self._split
        if self.is_text:
            return [*sorted(numbers), *(word for word in words if NO_ANSWER.search(word))]
        refusals = [c for c in numbers if NO_ANSWER.search(str(self.labels.get(c, "")))]
        whole = {v: numbers[v] for v in sorted(numbers) if isinstance(v, int) and v not in refusals}
        strays = find_strays(whole)
        return [*sorted([*refusals, *(strays.beyond if strays else ())]), *words]

    @cached_property
    def categories(self) -> list:
        """The other values: numbers in rising order, or words as they come."""
        numbers, words = self._split
        return [v for v in (words if self.is_text else sorted(numbers)) if v not in self.missing]

    def shown(self) -> str:
        values = self.categories
        if self.is_text or self.labels or not values:
            return listing(
                (f"{v} = {self.labels[v]}" if v in self.labels else v for v in values), 7
            )
        return f"{values[0]} to {values[-1]}"


def read_answers(table: Table, position: int, name: str, rows: np.ndarray | None = None) -> Answers:
    """Of a column, or of some of its rows."""
    series = table.series(position) if rows is None else table.series(position)[rows]
    counts: Counter = Counter()
    for cell, size in series.value_counts(sort=False).items():
        if size and (value := plain(cell)) is not None and fold(value) not in BLANK_WORDS:
            counts[value] += size
    order = tuple(table.order(position) or ())
    return Answers(name, counts, table.value_labels.get(position, {}), order)
