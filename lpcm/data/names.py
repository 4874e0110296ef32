"""Finding columns and items by what the user calls them."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import translate
from functools import cached_property
from typing import Any

from lpcm._errors import DataError, suggest
from lpcm.data.values import as_list, fold_name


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
