"""A header of two rows, such as a merged "pre" above q1 and q2, as the names pre_q1 and pre_q2."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import zip_longest
from typing import NamedTuple

from lpcm.data.values import fold_name, number, plain


class Span(NamedTuple):
    """Merged cells: the line of the first, and their columns."""

    line: int
    columns: range


def join_header(
    rows: list[list], lines: list[int], top: int, wanted: Collection[str], merged: Collection[Span]
) -> tuple[list[str], int, int] | None:
    """The names and the header's first and last row, if `top` is one of two.

    The sign is that names repeat in the lower row, and that the upper row tells them apart.
    """
    for first in range(max(top - 1, 0), min(top + 1, len(rows) - 1)):
        pairs = list(zip_longest(_texts(rows[first]), _texts(rows[first + 1]), fillvalue=""))
        upper, lower = [a for a, _ in pairs], [b for _, b in pairs]
        if first == top and not _continues(upper, lower, wanted):
            continue
        spans = [span.columns for span in merged if span.line == lines[first]]
        if names := _joined(upper, lower, spans, wanted):
            # pandas writes the names of its index on a third row.
            third = _texts(rows[first + 2]) if first + 2 < len(rows) else []
            if len(third) != len(names) or any(map(all, zip(names, third, strict=True))):
                return names, first, first + 1
            return [a or b for a, b in zip(names, third, strict=True)], first, first + 2
    return None


def _texts(row: Sequence) -> list[str]:
    return ["" if cell == "" or (value := plain(cell)) is None else str(value) for cell in row]


def _continues(upper: list[str], lower: list[str], wanted: Collection[str]) -> bool:
    """Whether the row below the header is more of it, and no row of data."""
    named = [b in ("", a) for a, b in zip(upper, lower, strict=True) if fold_name(a) in wanted]
    if named:
        return all(named)
    return not lower[0] or all(number(cell) is None for cell in lower)


def _joined(
    upper: list[str], lower: list[str], merged: list[range], wanted: Collection[str]
) -> list[str] | None:
    folded = [cell and fold_name(cell) for cell in lower]
    uses = Counter(filter(None, folded))
    names = [b or a for a, b in zip(upper, lower, strict=True)]
    telling = 0
    for span in _spans(upper, folded, uses, merged):
        below = [n for n in span if lower[n]]
        repeated = [n for n in below if uses[folded[n]] > 1]
        if len({folded[n] for n in below}) < len(below):
            return None
        telling += bool(repeated) and len(span) > 1
        # Under a mere caption such as "Demographics", names stay as they are.
        for n in below if 2 * len(repeated) >= len(below) else repeated:
            if n in repeated or folded[n] not in wanted:
                names[n] = f"{upper[span[0]]}_{lower[n]}"
    return names if telling > 1 else None


def _spans(upper: list[str], lower: list[str], uses: Counter, merged: list[range]) -> list[range]:
    """The columns below each caption: those merged, or else up to the last name that repeats."""
    starts = [n for n, cell in enumerate(upper) if cell and (not n or cell != upper[n - 1])]
    stated = {span.start: span.stop for span in merged if len(span) > 1}
    spans = []
    for start, stop in zip(starts, [*starts[1:], len(upper)], strict=False):
        last = max(n for n in range(start, stop) if upper[n] or uses[lower[n]] > 1)
        spans.append(range(start, min(stated.get(start, last + 1), stop)))
    return spans
