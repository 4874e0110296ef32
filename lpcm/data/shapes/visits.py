"""Which visits are used, and in what order."""

import re
from dataclasses import replace
from typing import Any

from lpcm._errors import DataError, listing
from lpcm._limits import MAX_TIMES
from lpcm.data.notes import Notes
from lpcm.data.shapes.days import date_readings, elapsed_days
from lpcm.data.shapes.labels import Labels, merge
from lpcm.data.values import as_list, fold, key, number

_EVENT = re.compile(r"(.+?)(?:_arm_| \(arm )(\d+)(?::.*\))?", re.IGNORECASE)  # from REDCap
_BASELINE = re.compile(r"(baseline|bl)(_arm_\d+| \(arm .*\))?")
_BACKWARDS = re.compile(r"(?<![a-z])(pre|before|prior|minus|ago|screen)")
# These count from the baseline. "Visit 1" may come before it.
_ELAPSED = re.compile(r"hour|day|week|month|year|follow|post|(?<![a-z])([dwm]|wk|mo|fu)(?![a-z])")
# A dash is a minus sign in "Day -7", and a hyphen in "day-7".
_NUMBER = re.compile(r"((?:(?<![^\s_(])-)?\d{1,30}(?:\.\d+)?)")


def without_arms(visits: Labels, notes: Notes) -> Labels:
    """In a REDCap project with several arms, week_8_arm_1 and week_8_arm_2 are one visit."""
    events = [match for value in visits.values if (match := _EVENT.fullmatch(str(value)))]
    if len(events) < len(visits.values) or len({event[2] for event in events}) < 2:
        return visits
    joined = merge(visits.name, visits.codes, [event[1] for event in events], notes)
    notes.append(f"In {visits.name!r}, events that differ only in their arm count as one visit.")
    return replace(joined, aliases={key(e[0]): joined.find(e[1], "time") for e in events})


def choose_visits(visits: Labels, times: Any) -> Labels:
    """The visits that `times` names, or else all of them in their evident order."""
    named = as_list(times)
    if len(named or visits.values) > MAX_TIMES:
        raise DataError(
            f"{visits.name!r} gives {len(named or visits.values):,} visits "
            f"({listing(named or visits.values, 3)}), and the limit is {MAX_TIMES}. If these are "
            "dates or days, give windows=, or use the column that names the planned visit."
        )
    if times is None:
        order = evident_order(visits)
        if order is None:
            raise DataError(
                f"The visits in {visits.name!r} have no evident order: "
                f"{listing(map(repr, visits.values), 12)}. List those to use in times=, baseline "
                "first."
            )
        return visits.only(order)
    spread = len(visits.values) > 12  # likely days or dates
    remedy = " To take the days around it, give windows=." if spread else ""
    positions = [visits.find(time, "times", remedy) for time in named]
    if not positions or len(set(positions)) < len(positions):
        raise DataError(f"times={named!r} must name each visit once, baseline first.")
    return visits.only(positions)


def evident_order(visits: Labels) -> list[int] | None:
    if visits.ordered or len(visits.values) < 2:
        return list(range(len(visits.values)))
    for rule in (_as_numbers, _as_dates, _as_numbered_words, _as_durations):
        ranks = rule(visits.values)
        if ranks is not None and len(set(ranks)) == len(ranks):
            return _order(ranks)
    return None


def _order(ranks: list) -> list[int]:
    return sorted(range(len(ranks)), key=ranks.__getitem__)


def _as_numbers(values: list) -> list | None:
    numbers = [number(value) for value in values]
    return None if None in numbers else numbers


def _as_durations(values: list) -> list | None:
    days = [elapsed_days(value) if isinstance(value, str) else None for value in values]
    return None if None in days else days


def _as_dates(values: list) -> list | None:
    """Dates, if every way to read them gives one order."""
    readings = date_readings(values)
    return readings[0] if len({tuple(_order(dates)) for dates in readings}) == 1 else None


def _as_numbered_words(values: list) -> list | None:
    """The same words around one changing number, perhaps after a visit called Baseline."""
    texts = [fold(value) for value in values]
    split = {text: _NUMBER.split(text) for text in texts if not _BASELINE.fullmatch(text)}
    wordings = {tuple(part.strip(" _-").rstrip("s") for part in p[::2]) for p in split.values()}
    if len(wordings) != 1:
        return None
    numbers = {text: [float(part) for part in parts[1::2]] for text, parts in split.items()}
    changing = [
        n for n, seen in enumerate(zip(*numbers.values(), strict=True)) if len(set(seen)) > 1
    ]
    which = changing[0] if changing else 0
    words = next(iter(wordings))
    if len(changing) > 1 or len(words) < 2 or _BACKWARDS.search(" ".join(words)):
        return None
    ranks = [numbers[text][which] if text in numbers else 0 for text in texts]
    if len(split) < len(texts) and (min(ranks) < 0 or not _ELAPSED.search(" ".join(words))):
        return None
    return None if words[which].endswith("arm") else ranks
