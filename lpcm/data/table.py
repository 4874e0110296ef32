"""A source's rows and columns, with what its format says about them."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import translate
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DataError, DataWarning, suggest, warn
from lpcm.data.cells import as_list, fold_name, plain


class Notes(list[str]):
    """What reading left out, recoded or assumed."""

    def warn(self, message: str) -> None:
        self.append(message)
        warn(message, DataWarning)


class Names:
    """Columns or items, found by name or glob. Case counts only where it tells two apart."""

    def __init__(self, names: Sequence[str], kind: str, home: str) -> None:
        self.names, self.kind, self.home = list(names), kind, home
        self._exact = self._positions(self.names)

    @cached_property
    def _folded(self) -> dict[str, list[int]]:
        return self._positions(map(fold_name, self.names))

    @staticmethod
    def _positions(names: Iterable[str]) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(names):
            positions.setdefault(name, []).append(position)
        return positions

    def get(self, name: Any) -> int | None:
        """The position of a name, or None."""
        found = self._exact.get(str(name)) or self._folded.get(fold_name(name))
        if found and len(found) > 1:
            raise DataError(
                f"{self.home} has {len(found)} {self.kind}s called {self.names[found[0]]!r}. "
                "Rename or remove all but one."
            )
        return found[0] if found else None

    def find(self, name: Any, argument: str) -> int:
        """The position of a name that must be there."""
        position = self.get(name)
        if position is None:
            raise DataError(
                f"{argument}=: {self.home} has no {self.kind} {name!r}. "
                + suggest(name, filter(None, self.names))
            )
        return position

    def select(self, patterns: Any, argument: str, skip: Iterable[int] = ()) -> list[int]:
        """The positions of names and globs, each once. Globs pass over `skip`."""
        skipped = set(skip)
        chosen: list[int] = []
        for pattern in as_list(patterns):
            is_glob = not set("*?[").isdisjoint(str(pattern)) and pattern not in self._exact
            matches = self._glob(str(pattern), skipped) if is_glob else []
            chosen += matches or [self.find(pattern, argument)]
        return list(dict.fromkeys(chosen))

    def _glob(self, pattern: str, skipped: set[int]) -> list[int]:
        matches = re.compile(translate(fold_name(pattern))).match
        return [
            self.find(name, "")
            for position, name in enumerate(self.names)
            if name and position not in skipped and matches(name.casefold().replace(" ", "_"))
        ]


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
        file: The file's name and SHA-256.
        rows: The positions of the selected rows; None for all.
    """

    frame: pd.DataFrame
    columns: Names
    unit: str = "row"
    value_labels: Mapping[int, Mapping[Hashable, str]] = field(default_factory=dict)
    decimal: str | None = None
    semicolons: bool = False
    file: Mapping[str, str] | None = None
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
        return (self.frame if whole else self.frame.iloc[rows]).take(columns, axis=1)

    def order(self, column: int) -> list | None:
        """The categories of an ordered categorical column."""
        dtype = self.dtypes[column]
        if getattr(dtype, "ordered", False):
            return [plain(value) for value in dtype.categories]
        return None

    def place(self, row: int) -> str:
        """A selected row as its user would look for it."""
        return f"{self.unit} {self.frame.index[self.positions[row]]}"
