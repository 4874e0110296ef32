"""Visits that an intercurrent event, such as rescue medication, sets aside."""

import re
from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.files.value_labels import NO_ANSWER
from lpcm.data.notes import Notes
from lpcm.data.people.attributes import Sources
from lpcm.data.people.timeline import NOWHERE, Timeline
from lpcm.data.responses import BLANK, Responses
from lpcm.data.shapes.labels import Labels, read_labels
from lpcm.data.shapes.rows import Rows
from lpcm.data.values import BLANK_WORDS, fold, key

_NO = {0, "no", "n", "false", "f", "none", "no event", "unchecked"}
_YES = {1, "yes", "y", "true", "t", "x", "checked"}
_UNSURE = re.compile(r"(no|not|unknown|unk)\b")
_FORMS = (
    "Give each person's first visit affected, and a blank for no event; or, on the visit rows, "
    "'no' until the event and 'yes' at it."
)


def read_events(
    line: Timeline, second: Rows | None, event: Any, missing: Collection[Hashable], notes: Notes
) -> np.ndarray:
    """For each person of the cube, the position of the first visit affected."""
    visits = len(line.times)
    if visits < 2:
        raise DataError("event= sets later visits aside, but there is one visit. Check time=.")
    first = np.full(len(line.rows.ids), visits)
    for rows, column in Sources(line.rows, line.rows, second).homes(event, "event"):
        labels = read_labels(rows.table, column, notes)
        blank = {*missing, *BLANK_WORDS}
        labels = labels.only(
            [n for n, value in enumerate(labels.values) if key(value) not in blank]
        )
        placed = np.append(line.present, False)[rows.person]
        labels = replace(labels, codes=np.where(placed, labels.codes, -1)).used()
        events = labels.only([n for n in range(len(labels.values)) if not _denies(labels, n, line)])
        marked = events.codes >= 0
        if not marked.any():
            notes.warn(f"Column {labels.name!r} marks no event. Check event=.")
            continue
        by_visit = rows is line.rows and line.shape.row_time is not None
        if by_visit and _flags(line, labels, events, notes):
            found = _from_flags(line, events, notes)
        else:
            found = _from_moments(line, rows, labels, events, notes)
        np.minimum.at(first, rows.person[marked], found)
    return first[line.present]


def _denies(labels: Labels, n: int, line: Timeline) -> bool:
    """Whether a value says "no event", or is the label of a code 0."""
    value = labels.values[n]
    labelled = labels.aliases.get(0) == n and key(value) not in _YES and not line.is_moment(value)
    return key(value) in _NO or labelled


def _flags(line: Timeline, labels: Labels, events: Labels, notes: Notes) -> bool:
    """Whether a column of the visit rows marks those rows, or else says when the event was."""
    person, marked = line.rows.person, events.codes >= 0
    affected = np.isin(person, person[marked])
    constant = marked[affected & line.shape.selected].all()
    repeated = len(np.unique(line.of_rows(marked))) > 1
    moments = [value for value in events.values if line.is_moment(value)]
    if not moments or all(key(value) in _YES for value in events.values):
        return not (constant and repeated)
    if any(isinstance(value, str) for value in moments):
        return False
    # Numbers may be times, or codes for kinds of event. A code cannot stand at the baseline.
    own = np.full(len(line.rows.ids), len(line.times))
    np.minimum.at(own, person[marked], line.of_rows(marked))
    on_all = np.isin(person[marked], person[~marked & line.shape.selected], invert=True)
    denied = (affected & ~marked & (labels.codes >= 0)).any()  # "no" on a person's other rows
    if not denied and (on_all | (own[person[marked]] <= 0)).all():
        return False
    stated = np.full(len(own), len(line.times))
    np.minimum.at(stated, person[marked], line.of_values(events.at(marked), person[marked]))
    if (stated != own).any():
        doubt = (
            f"event=: the numbers in {events.name!r} ({listing(events.values)}) may say when the "
            "event was, or only mark the rows that they are on. For the former, put each on all "
            "of the person's rows; for the latter, write 'yes' in their place."
        )
        if not denied:
            raise DataError(doubt)
        notes.warn(f"{doubt} They were taken as marks, since the other rows deny an event.")
    return True


def _from_flags(line: Timeline, events: Labels, notes: Notes) -> np.ndarray:
    marked = events.codes >= 0
    found = line.of_rows(marked)
    if (found == NOWHERE).any():
        row = int(np.flatnonzero(marked)[np.argmax(found == NOWHERE)])
        raise DataError(
            f"Column {events.name!r} marks an event for {line.rows.who(row)}, at a time that has "
            f"no evident place among the visits ({listing(line.times)}). Mark the first of these "
            "that it affects, and leave that row out with where=."
        )
    shown = listing(map(repr, events.values))
    notes.append(f"In {events.name!r}, an event is marked by {shown} on a visit's row.")
    odd = [v for v in events.values if NO_ANSWER.search(str(v)) or _UNSURE.match(fold(v))]
    odd += [v for v in events.values if not isinstance(v, str) and (v < 0 or v in (9, 99, 999))]
    if odd:
        notes.warn(
            f"In {events.name!r}, {listing(map(repr, odd))} counts as an event. If it means none, "
            "make it blank."
        )
    return found


def _from_moments(
    line: Timeline, rows: Rows, labels: Labels, events: Labels, notes: Notes
) -> np.ndarray:
    name, marked = events.name, events.codes >= 0
    zero = 0 in map(key, labels.values) and line.is_moment(0)
    # With two visits, 1 says the same as a flag and as the second visit.
    second = not zero and [key(time) for time in line.times[1:]] == [1]
    flags = all(key(value) in _YES for value in events.values)
    named = all(isinstance(value, str) and line.is_moment(value) for value in events.values)
    if flags and not named and not (second and list(map(key, events.values)) == [1]):
        raise DataError(
            f"event=: {name!r} has one value for each person ({listing(labels.values)}), which "
            f"seems to say whether there was an event, and not when. {_FORMS} If 1 is a time, "
            "write one just before it, such as 0.9."
        )
    if zero:
        raise DataError(
            f"event=: in {name!r}, 0 may mean no event, or an event at time 0. Make it blank where "
            "there was none, and leave out with where= anyone whose event came by the baseline."
        )
    found = line.of_values(events.at(marked), rows.person[marked])
    if (found == NOWHERE).any():
        row = int(np.flatnonzero(marked)[np.argmax(found == NOWHERE)])
        raise DataError(
            f"Column {name!r} has {events.values[events.codes[row]]!r} for {rows.who(row)}, which "
            f"has no evident place among the visits ({listing(line.times)}). {_FORMS}"
        )
    notes.append(f"{name!r} says when each event was: {listing(events.sorted().values)}.")
    late = np.setdiff1d(rows.person[marked], rows.person[marked][found < len(line.times)])
    if late.size:
        message = f"For {count(late.size, 'person')}, the event comes after the last visit."
        if late.size > np.unique(rows.person[marked]).size / 2:
            notes.warn(f"{message} Check that {name!r} counts time as the visits do.")
        else:
            notes.append(message)
    return found


def before_events(scores: np.ndarray, event_time: np.ndarray | None) -> np.ndarray:
    """The scores, with blanks from each person's event on."""
    if event_time is None:
        return scores
    kept = scores.copy()
    kept[np.arange(scores.shape[1]) >= event_time[:, None]] = BLANK
    return kept


def set_aside(data: Responses, event: Any, notes: Notes) -> Responses:
    """Blank the visits affected, and count those that held answers."""
    assert data.event_time is not None
    if (early := data.event_time == 0).any():
        raise DataError(
            f"Column {event!r} puts the event at or before the baseline, {data.times[0]}, for "
            f"{count(int(early.sum()), 'person')}: {listing(data.persons[early].tolist())}. "
            f"Correct it, or leave them out with where=. {_FORMS}"
        )
    scores = before_events(data.scores, data.event_time)
    lost = (scores != data.scores).any(axis=2).sum(axis=1)

    def size(who: np.ndarray) -> str:
        weights = data.weights * who
        visits, persons = int(weights @ lost), int(weights @ (lost > 0))
        return f"{count(visits, 'visit')} of {count(persons, 'person')}"

    each = [f"{group}: {size(data.group_index == n)}" for n, group in enumerate(data.groups)]
    by_group = f" ({'; '.join(each)})" if len(each) > 1 else ""
    note = f"event= set aside the answers at {size(lost > 0)}{by_group}, who stay in the data."
    if gone := int(data.weights @ ((data.event_time < len(data.times)) & (lost == 0))):
        note += f" {count(gone, 'more person')} had an event and no answer from then on."
    notes.append(note)
    return replace(data, scores=scores)
