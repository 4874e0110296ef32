"""Study days or dates, sorted into the windows of planned visits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.notes import Notes
from lpcm.data.shapes.days import date_readings, elapsed_days
from lpcm.data.shapes.labels import Labels
from lpcm.data.shapes.rows import Rows
from lpcm.data.values import all_different, as_list, plain

_EXAMPLE = "windows={'baseline': (-7, 0), 'week 6': (35, 49)}"


@dataclass(frozen=True, eq=False)
class Windows:
    """The visits in order of time, and visits × 2 ends: days or, if `dated`, dates as ordinals."""

    visits: list
    ends: np.ndarray
    dated: bool


def parse_windows(given: Any) -> Windows:
    if not isinstance(given, Mapping) or not given:
        raise DataError(f"Give each visit's first and last day, as in {_EXAMPLE}.")
    visits = [plain(visit) for visit in given]
    if not all_different(visits):
        raise DataError(f"windows= must name each visit once, as in {_EXAMPLE}.")
    kinds, ends = set(), []
    for visit, span in given.items():
        pair = [plain(end) for end in as_list(span)]
        days: list = [elapsed_days(end) for end in pair]
        kinds.add(dated := None in days)
        if dated and len(readings := date_readings(pair)) == 1:
            days = [date.toordinal() for date in readings[0]]
        if len(days) != 2 or None in days or not -math.inf < days[0] <= days[1] < math.inf:
            raise DataError(
                f"The window of {visit!r} is {span!r}. Give its first and its last day, as two "
                "numbers or two dates such as '2024-03-01'."
            )
        ends.append(days)
    if len(kinds) > 1:
        raise DataError("windows= has both days and dates. Give all the ends in one kind.")
    order = sorted(range(len(ends)), key=ends.__getitem__)
    for a, b in pairwise(order):
        if ends[a][1] >= ends[b][0]:
            raise DataError(
                f"The windows of {visits[a]!r} and {visits[b]!r} overlap, since each includes both "
                "its ends. Narrow one."
            )
    return Windows([visits[n] for n in order], np.array(ends, dtype=float)[order], kinds.pop())


def into_windows(
    found: Labels, rows: Rows, windows: Windows, origin: Labels | None, notes: Notes
) -> tuple[Labels, np.ndarray]:
    """Each row's window (-1 for none), and its days from that window's middle.

    `found` holds the rows' days or dates, and `origin` each person's day 0.
    """
    days, dated = as_days(found)
    if windows.dated and (not dated or origin):
        raise DataError(
            f"windows= has dates, so {found.name!r} must hold dates, with no origin=. It holds "
            f"{listing(found.values, 3)}. Give the windows in days."
        )
    if origin:
        days = days - _origins(origin, rows, found, dated)
    elif dated and not windows.dated:
        first = np.full(len(rows.ids) + 1, np.nan)
        np.fmin.at(first, rows.person, days)
        days = days - first[rows.person]
        notes.warn(
            f"{found.name!r} holds dates, so each person's first date counts as day 0. That is "
            "wrong for anyone who missed the baseline. Name the column of day 0 in origin=."
        )
    nearest = np.searchsorted(windows.ends[:, 0], days, side="right") - 1
    codes = np.where(days <= windows.ends[nearest, 1], nearest, -1)
    if (outside := (codes < 0) & (found.codes >= 0)).any():
        values = listing(found.at(outside).sorted().values)
        notes.append(
            f"windows= left out {count(int(outside.sum()), 'row')} in no window: {values}."
        )
    if (codes < 0).all():
        raise DataError(
            f"No row is in a window: {found.name!r} holds {listing(found.sorted().values)}. "
            "Check windows=."
        )
    visits = replace(found, codes=codes, values=windows.visits, ordered=True, aliases={})
    return visits, days - windows.ends.mean(axis=1)[codes]


def as_days(labels: Labels) -> tuple[np.ndarray, bool]:
    """A number of days for each code, NaN if blank; and whether they are dates."""
    # In a labelled column, the code is the day.
    codes = {n: code for code, n in labels.aliases.items() if not isinstance(code, str)}
    values = [codes.get(n, value) for n, value in enumerate(labels.values)]
    days: list = [elapsed_days(value) for value in values]
    dated = None in days
    if dated:
        readings = date_readings(values)
        if len(readings) != 1:
            odd = [v for v, day in zip(values, days, strict=True) if day is None]
            odd = [value for value in odd if not date_readings([value])] or odd
            why = "can be read in several ways" if readings else "are not all days or all dates"
            raise DataError(
                f"The values of {labels.name!r} {why}: {listing(map(repr, odd), 3)}. windows= "
                "needs numbers, or dates such as 2024-03-01. Correct them, or use where=."
            )
        days = [date.toordinal() for date in readings[0]]
    return np.array([*days, np.nan], dtype=float)[labels.codes], dated


def _origins(origin: Labels, rows: Rows, found: Labels, dated: bool) -> np.ndarray:
    start, also_dated = as_days(origin)
    start = np.append(start, 0)[rows.person]
    if (lacking := np.isnan(start) & (found.codes >= 0)).any():
        raise DataError(
            f"Column {origin.name!r} is blank for {rows.who(int(np.argmax(lacking)))}, who needs a "
            "day 0. Fill it in, or leave them out with where=."
        )
    if also_dated != dated:
        raise DataError(f"{found.name!r} and {origin.name!r} must both hold dates, or both days.")
    return start


def warn_of_near_misses(found: Labels, chosen: Labels, rows: Rows, notes: Notes) -> None:
    """times= picks exact days, and so loses those who came a day later."""
    if len(chosen.values) < 2 or len(found.values) < len(chosen.values) + 2:
        return
    try:
        days = as_days(found)[0]
    except DataError:
        return
    targets = np.array([days[np.argmax(chosen.codes == n)] for n in range(len(chosen.values))])
    for n, target in enumerate(targets):
        reach = np.abs(np.delete(targets, n) - target).min() / 4
        near = replace(rows, person=rows.person[(chosen.codes < 0) & (abs(days - target) <= reach)])
        own = replace(rows, person=rows.person[chosen.codes == n]).present()
        lost, both = int((near.present() & ~own).sum()), int((near.present() & own).sum())
        # With planned visits, those who came have the neighbouring ones too.
        if lost >= max(3, own.sum() / 10) and 2 * both < own.sum():
            notes.warn(
                f"{count(int(own.sum()), 'person')} came at exactly {chosen.values[n]}, and times= "
                f"leaves out {lost:,} who came near it. If {found.name!r} holds days or dates, "
                f"give each visit a span, as in {_EXAMPLE}."
            )
            return
