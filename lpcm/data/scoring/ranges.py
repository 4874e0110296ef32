"""The categories where none were declared: the whole numbers seen, unless some look stray."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._limits import MAX_CATEGORIES
from lpcm.data.notes import Notes
from lpcm.data.shapes.cube import Cube

_WIDEST_USUAL = 11  # categories of a 0–10 scale
_ONE_DIGIT_MISSING = {7, 8, 9}
_NO_ANSWER = re.compile(
    r"n[o'’]t know|not applicable|not answered|no answer|prefer not|refused|^(missing|n/?a)$",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Seen:
    """Items × distinct cells: each one's number, and how often it is an answer to be ranged."""

    cube: Cube
    numbers: np.ndarray
    counts: np.ndarray

    def frequencies(self, items: list[int]) -> dict[int, int]:
        """How often these items have each number, in rising order."""
        counts = self.counts[items]
        values, which = np.unique(self.numbers[items][counts > 0], return_inverse=True)
        totals = np.bincount(which, counts[counts > 0])
        return {int(value): int(total) for value, total in zip(values, totals, strict=True)}

    def locate(self, items: list[int], value: int) -> tuple[int, str]:
        """The first of these items to have a number, and where."""
        n, cell = np.argwhere((self.numbers[items] == float(value)) & (self.counts[items] > 0))[0]
        return items[n], self.cube.locate(items[n], cell)


class Gap(NamedTuple):
    """Unused numbers between the body of a scale and the values beyond them."""

    body: list[int]
    beyond: list[int]
    width: int
    edge: int  # answers in the body's last category: a scale's own tail thins out before a gap


def infer_range(
    seen: Seen, labels: Mapping[int, Mapping], flipped: list[int], notes: Notes
) -> range:
    """One range for the items in `labels`, which holds each one's value labels."""
    items, names = list(labels), seen.cube.shape.items
    used = seen.frequencies(items)
    if not used:
        raise DataError(
            f"Nobody answered {listing(names[n] for n in items)}. Leave them out of items=."
        )
    labelled = sorted({code for own in labels.values() for code in own if isinstance(code, int)})
    step = labelled[1] - labelled[0] if len(labelled) > 2 else 1
    if step > 1 and set(np.diff(labelled)) == {step} and set(used) <= set(labelled):
        codes = range(labelled[0], labelled[-1] + 1, step)
    else:
        low = np.where(seen.counts > 0, seen.numbers, np.inf).min(axis=1)
        high = np.where(seen.counts > 0, seen.numbers, -np.inf).max(axis=1)
        _check_widths(seen, items, low, high)
        _check_strays(seen, items, used, labels, notes)
        first, last = min(used), max(used)
        while first - 1 in labelled and first > 0:
            first -= 1
        while last + 1 in labelled:
            last += 1
        codes = range(first, max(last, first + 1) + 1)
        _check_reversed(seen, [n for n in flipped if n in labels], labels, codes, low, high, notes)
    if codes.stop - codes.start > MAX_CATEGORIES * codes.step:
        raise DataError(
            f"{seen.locate(items, max(used))[1]}, so the answers run from {codes[0]} to "
            f"{codes[-1]}, past the limit of {MAX_CATEGORIES} categories. Check items=, and name "
            "codes that mean no answer in missing=."
        )
    _check_labels(seen, labels, notes)
    which = "" if len(items) == len(names) else f" of {listing(names[n] for n in items)}"
    basis = "the answers and value labels" if labelled else "the answers"
    steps = f" in steps of {codes.step}" if codes.step > 1 else ""
    notes.append(
        f"The categories{which} are taken from {basis}: {codes[0]} to {codes[-1]}{steps}, "
        f"scored 0 to {len(codes) - 1}."
    )
    return codes


def _check_labels(seen: Seen, labels: Mapping[int, Mapping], notes: Notes) -> None:
    """A label such as "Don't know" is no step of a scale."""
    for item, own in labels.items():
        for code, label in own.items():
            if _NO_ANSWER.search(label) and code in seen.frequencies([item]):
                notes.warn(
                    f"{seen.locate([item], code)[1]}, which is labelled {label!r} and is scored "
                    f"like any category. If it means no answer, give missing=[{code}]."
                )
                return


def _check_widths(seen: Seen, items: list[int], low: np.ndarray, high: np.ndarray) -> None:
    """An ID, an age or a total has many more values than the items beside it."""
    sizes = np.count_nonzero(seen.counts, axis=1)
    widest = int(sizes.argmax())
    if sizes[widest] <= _WIDEST_USUAL:
        return
    size = len(seen.frequencies([widest]))
    others = [high[n] - low[n] + 1 for n in items if n != widest and sizes[n]]
    usual = float(np.median(others)) if others else np.inf
    width = high[widest] - low[widest] + 1
    if size > MAX_CATEGORIES or (size > _WIDEST_USUAL and width > 3 * usual):
        why = f"an item may have {MAX_CATEGORIES} categories"
        if size <= MAX_CATEGORIES:
            why = f"the other items have about {usual:.0f}"
        raise DataError(
            f"{seen.locate([widest], int(high[widest]))[1]}. The item has {size:,} different "
            f"values, from {low[widest]:.0f} to {high[widest]:.0f}, and {why}. If it is an ID, a "
            "total or a measurement, leave it out of items=; if it is an item, give categories=."
        )


def _gaps(used: Mapping[int, int]) -> Iterator[Gap]:
    """Each run of unused numbers. The body is the side with more values, or else nearer 0."""
    values = list(used)
    for n in range(1, len(values)):
        if width := values[n] - values[n - 1] - 1:
            below, above = values[:n], values[n:]
            more = len(below) - len(above) if width < 3 * _WIDEST_USUAL else 0
            if (more, abs(above[0])) >= (0, abs(below[-1])):
                yield Gap(below, above, width, used[below[-1]])
            else:
                yield Gap(above, below[::-1], width, used[above[0]])


def _is_stray(gap: Gap) -> bool:
    span = gap.body[-1] - gap.body[0] + 1
    few = len(gap.beyond) <= 2
    if gap.width >= max(span, _WIDEST_USUAL):
        return True
    if few and max(gap.beyond) < 0 <= gap.body[0] and min(gap.beyond) != -gap.body[-1]:
        return True
    if _ONE_DIGIT_MISSING.issuperset(gap.beyond) and gap.body[-1] < gap.beyond[0]:
        return (few and gap.width >= span) or (gap.beyond != [7] and gap.width * gap.edge >= 20)
    return len(gap.beyond) == 1 and gap.width >= max(span, 3) and len(gap.body) > 1


def _strays(used: Mapping[int, int]) -> Gap | None:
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


def _check_strays(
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

    if strays := _strays(used):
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


def _check_reversed(
    seen: Seen,
    flipped: list[int],
    labels: Mapping[int, Mapping],
    codes: range,
    low: np.ndarray,
    high: np.ndarray,
    notes: Notes,
) -> None:
    """Reversing needs an item's own ends, which its answers may not show."""
    ends = {codes[0], codes[-1]}
    short = [
        f"{seen.cube.shape.items[n]} ({low[n]:.0f} to {high[n]:.0f})"
        for n in flipped
        if low[n] <= high[n] and not ends <= {low[n], high[n], *labels[n]}
    ]
    if short:
        notes.warn(
            f"reverse= turned {codes[0]} into {codes[-1]}, the range over all items, though these "
            f"use only part of it: {listing(short)}. If they have fewer categories, their scores "
            "are shifted: give categories= as a dict by item. If not, give categories= to confirm."
        )
