"""A source's rows and columns, with what its format says about them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm.data.names import Names
from lpcm.data.notes import Notes
from lpcm.data.values import plain


class Flaw(NamedTuple):
    """Something wrong with a column, which matters only if the column is used."""

    message: str
    fatal: bool = True


NESTED = Flaw("holds lists or records. It needs one value a cell.")


@dataclass(frozen=True, eq=False)
class Table:
    """A frame that is never changed, and a selection of its rows.

    Attributes:
        frame: The cells. Its index holds what messages call each row.
        columns: The tidied column names.
        unit: "line" in a text file, else "row".
        value_labels: For a column's position, the label of each code.
        decimal: The decimal mark, if it was stated.
        semicolons: Whether semicolons separate the cells, so that 1.500 may be 1500.
        flaws: By a column's position.
        files: The name and SHA-256 of each file.
        parts: The tables that were stacked to make this one, each after the words that end
            a message's place in it, such as " of pre.csv".
        visit: The position of the nameless column of visits, where each part is a visit.
        rows: The positions of the selected rows; None for all.
    """

    frame: pd.DataFrame
    columns: Names
    unit: str = "row"
    value_labels: Mapping[int, Mapping[Hashable, str]] = field(default_factory=dict)
    decimal: str | None = None
    semicolons: bool = False
    flaws: Mapping[int, Flaw] = field(default_factory=dict)
    files: tuple[Mapping[str, str], ...] = ()
    parts: tuple[tuple[str, "Table"], ...] = ()
    visit: int | None = None
    rows: np.ndarray | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, name: str, **details: Any) -> "Table":
        names = ["" if (cell := plain(c)) is None else str(cell) for c in frame.columns.tolist()]
        return cls(frame, Names(names, "column", name), **details)

    def __len__(self) -> int:
        return len(self.frame if self.rows is None else self.rows)

    @cached_property
    def dtypes(self) -> list[Any]:
        return self.frame.dtypes.tolist()

    @property
    def positions(self) -> np.ndarray:
        return np.arange(len(self.frame)) if self.rows is None else self.rows

    def name(self, column: int) -> str:
        return self.columns.names[column]

    def keep(self, mask: np.ndarray) -> "Table":
        """The selected rows that a mask marks."""
        if mask.all():
            return self
        return replace(self, rows=self.positions[mask])

    def series(self, column: int) -> pd.Series:
        values = self.frame.iloc[:, column]
        return values if self.rows is None else values.take(self.rows)

    def block(self, start: int, stop: int, columns: Sequence[int]) -> pd.DataFrame:
        rows = slice(start, stop) if self.rows is None else self.rows[start:stop]
        whole = self.rows is None and start == 0 and stop >= len(self)
        frame, run = (
            self.frame if whole else self.frame.iloc[rows],
            range(columns[0], columns[-1] + 1),
        )
        if list(columns) == list(run):  # needs no copy
            return frame.iloc[:, run.start : run.stop]
        return frame.take(columns, axis=1)

    def order(self, column: int) -> list | None:
        """The categories of an ordered categorical column."""
        dtype = self.dtypes[column]
        if getattr(dtype, "ordered", False):
            return [plain(value) for value in dtype.categories]
        return None

    def place(self, row: int) -> str:
        """A selected row as its user would look for it."""
        position = self.positions[row]
        for title, part in self.parts:
            if position < len(part):
                return f"{part.place(position)}{title}"
            position -= len(part)
        return f"{self.unit} {self.frame.index[position]}"

    def check(self, columns: Iterable[int], notes: Notes) -> None:
        """Refuse, or warn of, the flaws of columns that are about to be used."""
        flaws = {column: self.flaws[column] for column in columns if column in self.flaws}
        for column, flaw in flaws.items():
            if flaw.fatal:
                raise DataError(f"Column {self.name(column)!r} {flaw.message}")
        if flaws:
            first, *others = flaws
            more = f" Check {listing(map(self.name, others))} too." if others else ""
            notes.warn(f"Column {self.name(first)!r} {flaws[first].message}{more}")
