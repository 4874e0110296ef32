"""Finding columns and items by what the user calls them."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import translate
from functools import cached_property
from typing import Any

from lpcm._errors import DataError, listing, suggest
from lpcm.data.values import as_list, fold, fold_name, number


def unpadded(name: str, filler: str = "") -> str:
    """A name with `filler` in place of the zeros, if any, before each of its numbers."""
    return re.sub(r"(?<![\d.])0*(?=\d)", filler, name)


def hint(name: Any, known: Iterable) -> str:
    """A sentence that offers the nearest name. The nearest to 2 is 02, and never 20."""
    known = list(known)
    bare = unpadded(fold(name))
    if padded := [other for other in known if unpadded(fold(other)) == bare]:
        return suggest(padded[0], padded)
    if number(bare) is not None:
        return f"Choose from: {listing(known) or '(none)'}."
    return suggest(name, known)


class Names:
    """Columns or items, found by name, range or glob. Case counts only where it tells two apart."""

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
                + hint(name, filter(None, self.names))
            )
        return position

    def select(self, patterns: Any, argument: str, skip: Iterable[int] = ()) -> list[int]:
        """The positions of names, ranges and globs, each once. The last two pass over `skip`."""
        skipped = set(skip)
        chosen: list[int] = []
        for pattern in as_list(patterns):
            matches: Iterable[int] = ()
            if pattern not in self._exact:
                matches = self._glob(str(pattern)) or self._range(str(pattern), argument)
            names = [self.names[n] for n in matches if self.names[n] and n not in skipped]
            chosen += [self.find(name, argument) for name in names or [pattern]]
        return list(dict.fromkeys(chosen))

    def _glob(self, pattern: str) -> list[int]:
        if set("*?[").isdisjoint(pattern):
            return []
        matches = re.compile(translate(fold_name(pattern))).match
        return [
            n for n, name in enumerate(self.names) if matches(name.casefold().replace(" ", "_"))
        ]

    def _range(self, pattern: str, argument: str) -> range:
        """From "first:last". The names may hold colons of their own."""
        if fold_name(pattern) in self._folded:
            return range(0)
        ends = [(pattern[: m.start()], pattern[m.end() :]) for m in re.finditer(":", pattern)]
        for head, tail in ends:
            first, last = self._end(head), self._end(tail)
            if first is not None and last is not None:
                if first > last:
                    raise DataError(
                        f"{argument}=: in {pattern!r}, the last comes first. Swap them."
                    )
                return range(first, last + 1)
        for head, tail in ends:
            if (self._end(head) is None) != (self._end(tail) is None):
                self.find(head if self._end(head) is None else tail, argument)
        return range(0)

    def _end(self, text: str) -> int | None:
        """One end of a range: a name or, for a column, "#3" for the third."""
        position = self.get(text) if text.strip() else None
        place = re.fullmatch(r" *#([1-9]\d{0,8}) *", text)
        if position is None and place and self.kind == "column":
            return int(place[1]) - 1 if int(place[1]) <= len(self.names) else None
        return position
