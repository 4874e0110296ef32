"""Files that hold several tables, and the choice among them."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lpcm._errors import DataError, listing
from lpcm.data.files.header import named_in
from lpcm.data.files.stacking import stack_visits
from lpcm.data.files.table import Table
from lpcm.data.names import hint
from lpcm.data.notes import Notes
from lpcm.data.values import fold


@dataclass(frozen=True)
class Book:
    """A workbook's sheets, an R file's objects, or a transport file's data sets.

    Attributes:
        kind: What its tables are called.
        head: The rows of one that may be its header; none if it is no table or cannot be read.
        read: One as a table, given its title and what messages call it.
    """

    name: str
    kind: str
    titles: list[str]
    head: Callable[[str], Sequence[Sequence]]
    read: Callable[[str, str], Table]

    def choose(self, sheet: Any, wanted: Collection[str], notes: Notes) -> Table:
        """The table that `sheet` names, or those that it lists as visits."""
        if isinstance(sheet, str) and self._get(sheet) is None and "," in sheet:
            sheet = [part.strip() for part in sheet.split(",")]
        if isinstance(sheet, list | range | Mapping):
            return self._visits(sheet, notes)
        title = self._likeliest(wanted) if sheet is None else self._find(sheet)
        if len(self.titles) > 1:
            notes.append(f"{self.name}: read {self.kind} {title!r}, one of {len(self.titles)}.")
        return self.read(title, self.name)

    def _visits(self, sheets: list | range | Mapping, notes: Notes) -> Table:
        named = isinstance(sheets, Mapping)
        titles = [
            self._find(s) for s in (sheets.values() if isinstance(sheets, Mapping) else sheets)
        ]
        if not titles or len(set(titles)) < len(titles):
            raise DataError(f"sheet={sheets!r} must name each {self.kind} once, baseline first.")
        visits: list[Hashable] = list(sheets if named else titles)
        tables = [self.read(title, f"{self.kind} {title!r}") for title in titles]
        return stack_visits(visits, tables, self.name, notes)

    def _get(self, sheet: Any) -> str | None:
        """By name, or else by position from 0."""
        by_name = [title for title in self.titles if fold(title) == fold(sheet)]
        by_name.sort(key=lambda title: title != sheet)
        by_position = [title for n, title in enumerate(self.titles) if str(n) == str(sheet)]
        found = by_name + by_position if isinstance(sheet, str) else by_position + by_name
        return found[0] if found else None

    def _find(self, sheet: Any) -> str:
        title = self._get(sheet)
        if title is None:
            raise DataError(
                f"sheet=: {self.name} has no {self.kind} {sheet!r}. {hint(sheet, self.titles)}"
            )
        return title

    def _likeliest(self, wanted: Collection[str]) -> str:
        """The one with most of the wanted columns."""
        if len(self.titles) == 1:
            return self.titles[0]
        heads = {title: rows for title in self.titles if (rows := self.head(title))}
        merit = {title: max(named_in(row, wanted) for row in rows) for title, rows in heads.items()}
        best = [title for title in merit if merit[title] == max(merit.values())]
        if len(best) > 1:
            raise DataError(
                f"{self.name} has several {self.kind}s that could hold the data: "
                f"{listing(map(repr, best))}. Choose one with sheet=, or list one for each visit."
            )
        return best[0] if best else self.titles[0]
