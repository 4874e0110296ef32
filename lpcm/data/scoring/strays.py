"""Numbers that lie apart from the body of a scale, such as 9 or -99."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from lpcm._errors import DataError, listing
from lpcm.data.notes import Notes
from lpcm.data.scoring.seen import Seen

WIDEST_USUAL = 11  # categories of a 0–10 scale
_ONE_DIGIT_MISSING = {7, 8, 9}


class Gap(NamedTuple):
    """Unused numbers between the body of a scale and the values beyond them."""

    body: list[int]
    beyond: list[int]
    width: int
    edge: int  # answers in the body's last category: a scale's own tail thins out before a gap


def _gaps(used: Mapping[int, int]) -> Iterator[Gap]:
    """Each run of unused numbers. The body is the side with more values, or else nearer 0."""
    values = list(used)
    for n in range(1, len(values)):
        if width := values[n] - values[n - 1] - 1:
            below, above = values[:n], values[n:]
            more = len(below) - len(above) if width < 3 * WIDEST_USUAL else 0
            if (more, abs(above[0])) >= (0, abs(below[-1])):
                yield Gap(below, above, width, used[below[-1]])
            else:
                yield Gap(above, below[::-1], width, used[above[0]])


def _is_stray(gap: Gap) -> bool:
    span = gap.body[-1] - gap.body[0] + 1
    few = len(gap.beyond) <= 2
    if gap.width >= max(span, WIDEST_USUAL):
        return True
    if few and max(gap.beyond) < 0 <= gap.body[0] and min(gap.beyond) != -gap.body[-1]:
        return True
    if _ONE_DIGIT_MISSING.issuperset(gap.beyond) and gap.body[-1] < gap.beyond[0]:
        return (few and gap.width >= span) or (gap.beyond != [7] and gap.width * gap.edge >= 20)
    return len(gap.beyond) == 1 and gap.width >= max(span, 3) and len(gap.body) > 1


def find_strays(used: Mapping[int, int]) -> Gap | None:
    """The stray values, peeled off from the outside, and the body that they leave."""
    body = dict(used)
    while gaps := [gap for gap in _gaps(body) if _is_stray(gap)]:
        body = {value: used[value] for value in max(gaps, key=lambda gap: gap.width).body}
    beyond = [value for value in used if value not in body]
    return Gap(list(body), beyond, 0, 0) if beyond else None


def _is_doubtful(gap: Gap, used: Mapping[int, int]) -> bool:
    rare = 20 * sum(used[value] for value in gap.beyond) <= gap.edge
    nine = gap.beyond == [9] and (gap.width >= 3 or sum(used.values()) >= 200)
    return len(gap.beyond) <= 2 and (rare or nine or (gap.width >= 3 and gap.edge >= 10))


def check_strays(
    seen: Seen, items: list[int], used: dict[int, int], labels: Mapping[int, Mapping], notes: Notes
) -> None:
    def message(among: list[int], gap: Gap) -> str:
        item, found = seen.locate(among, gap.beyond[0])
        label = labels[item].get(gap.beyond[0])
        others = "the other answers" if len(among) > 1 else "its other answers"
        return (
            f"{found}{f' (labelled {label!r})' if label else ''}, but {others} run from "
            f"{gap.body[0]} to {gap.body[-1]}. If it means no answer, give "
            f"missing={sorted(gap.beyond)[:6]}; if it is a slip, correct it; if it is a category, "
            "give categories=."
        )

    if strays := find_strays(used):
        raise DataError(message(items, strays))
    values = list(used)
    if doubtful := [gap for gap in _gaps(used) if _is_doubtful(gap, used)]:
        notes.warn(message(items, doubtful[0]))
    elif values[0] == -1 and values[-1] > 1:
        notes.warn(message(items, Gap(values[1:], [-1], 0, 0)))
    elif len(values) > 1 and np.gcd.reduce(np.diff(values)) > 1:
        notes.warn(
            f"The only answers are {listing(values)}, and the numbers between them count as unused "
            f"categories. If there are none between, give categories={values}."
        )
    elif 9 in used:
        # Beside 0–10 items, a 9 in a short item leaves no gap in the whole.
        for item in items:
            for gap in _gaps(seen.frequencies([item])):
                if gap.beyond == [9] and gap.width >= 3 and gap.width * gap.edge >= 40:
                    notes.warn(message([item], gap))
