"""Patterns such as "{time}_q{item}", which find visits and items in the column names."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from lpcm._errors import DataError
from lpcm.data.files.table import Table
from lpcm.data.names import unpadded
from lpcm.data.shapes.shape import listed
from lpcm.data.values import all_different, fold, plain, tidy

Parts = dict[int, dict[str, Any]]  # by column, what stands for each field

_FIRST_VISIT = re.compile(r"base(line)?|bl?|pre(test)?|before|screen(ing)?|start|intake|[tvw]")
_WORDS = re.compile(r"[^\W\d_]+")


def match_columns(
    table: Table,
    pattern: str,
    fields: tuple[str, ...],
    columns: list[int],
    times: list,
    gap: str | None = None,
) -> Parts:
    """For each column that a pattern matches, the text that stands for each field."""
    pieces = re.split(r"\{(\w*)\}", tidy(pattern))
    if sorted(pieces[1::2]) != sorted(fields):
        needed = " and ".join(f"{{{name}}}" for name in fields)
        raise DataError(f"The pattern {pattern!r} must hold {needed}, once, and no other braces.")

    def literal(piece: str) -> str:
        return gap.join(map(re.escape, re.split(gap, piece))) if gap else re.escape(piece)

    def compiled(time: str, item: str) -> re.Pattern:
        groups = {"time": f"(?P<time>{time})", "item": f"(?P<item>{item})"}
        parts = (groups[piece] if n % 2 else literal(piece) for n, piece in enumerate(pieces))
        return re.compile("".join(parts), re.IGNORECASE)

    longest_first = sorted((re.escape(tidy(str(time))) for time in times), key=len, reverse=True)
    stated = compiled("|".join(longest_first) or "(?!)", ".+?")
    short, long = compiled(".+?", ".+?"), compiled(".+", ".+")
    found = {}
    for column in columns:
        name = table.name(column)
        if match := stated.fullmatch(name) or short.fullmatch(name):
            other = long.fullmatch(name)
            if not times and other and other.groupdict() != match.groupdict():
                raise DataError(
                    f"Under {pattern!r}, the visit of column {name!r} may be {match['time']!r} or "
                    f"{other['time']!r}. List the visits in times=, or spell out more of the name."
                )
            found[column] = match.groupdict()
    if not found and gap is None:  # "Pre SSE 1" for Pre_SSE_1, or the other way round
        return match_columns(table, pattern, fields, columns, times, gap="[_ ]")
    return found


def match_visits(table: Table, patterns: Mapping, columns: list[int], named: list) -> Parts:
    """From a pattern for each visit. The one that spells out most of a name takes the column."""
    visits = [plain(visit) for visit in patterns]
    if not all_different(visits):
        raise DataError("columns= must name each visit once, baseline first.")
    claims: dict[int, list[dict]] = {}
    for visit, pattern in zip(visits, patterns.values(), strict=True):
        for column, part in match_columns(table, str(pattern), ("item",), columns, []).items():
            claims.setdefault(column, []).append({**part, "time": visit})
    parts: Parts = {}
    for column in sorted(claims):
        best, *others = sorted(claims[column], key=lambda part: len(part["item"]))
        if others and len(others[0]["item"]) == len(best["item"]):
            raise DataError(
                f"columns=: {table.name(column)!r} fits the patterns of both {best['time']!r} and "
                f"{others[0]['time']!r}. Spell out more of the name."
            )
        parts[column] = best
    for visit, pattern in zip(visits, patterns.values(), strict=True):
        if not any(part["time"] == visit for part in parts.values()):
            raise no_match(table, pattern, columns)
    loose = {part["time"] for n, own in claims.items() for part in own if part is not parts[n]}
    return _without_bycatch(parts, loose, set(map(fold, named)))


def _without_bycatch(parts: Parts, loose: set, named: set[str]) -> Parts:
    """Beside "q{item}_w4", "q{item}" also catches q1_w8 and quality, which are no items.

    They occur at one visit only, and their names are not built like those of the others.
    """
    uses = Counter(fold(part["item"]) for part in parts.values())
    builds = {re.sub(r"\d+", "0", item) for item in uses if uses[item] > 1}
    return {
        column: part
        for column, part in parts.items()
        if part["time"] not in loose
        or not builds
        or re.sub(r"\d+", "0", fold(part["item"])) in builds
        or fold(part["item"]) in named
    }


def no_match(table: Table, pattern: Any, columns: list[int]) -> DataError:
    return DataError(
        f"columns=: {pattern!r} matches no column of {table.columns.home}, which has "
        f"{listed(table, columns)}. Copy a name, and put the braces in place of what varies."
    )


def overlooked_baseline(
    table: Table, pattern: str, items: list[str], unused: list[int]
) -> tuple[str, list[int]] | None:
    """The pattern and columns of a visit that `pattern` misses, as q1 beside q1_w4.

    Such columns hold the items' names, and no word but the pattern's own or one for a baseline.
    """
    own = set(_WORDS.findall(re.sub(r"\{\w*\}", " ", pattern).casefold()))
    longest_first = sorted(
        (unpadded(re.escape(item), "0*") for item in items), key=len, reverse=True
    )
    item = re.compile(rf"(?:(?<!\d)|(?!\d))(?:{'|'.join(longest_first)})(?:(?!\d)|(?<!\d))", re.I)
    families: dict[str, list[int]] = {}
    for column in unused:
        name = table.name(column)
        for match in item.finditer(name):
            family = f"{name[: match.start()]}{{item}}{name[match.end() :]}"
            words = _WORDS.findall(family.replace("{item}", " ").casefold())
            if all(word in own or _FIRST_VISIT.fullmatch(word) for word in words):
                families.setdefault(family, []).append(column)
    best = max(families.items(), key=lambda entry: len(entry[1]), default=None)
    return best if best and len(best[1]) >= min(2, len(items)) else None
