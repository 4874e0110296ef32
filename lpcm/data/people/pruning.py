"""Persons and visits that the table lists, but that are no part of the study."""

from dataclasses import replace

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.notes import Notes
from lpcm.data.responses import Responses


def without_nonmembers(data: Responses, notes: Notes) -> Responses:
    """Leave out persons with weight 0, and those who have neither a group nor an answer."""
    ungrouped, weightless = data.group_index < 0, data.weights == 0
    if not (ungrouped.any() or weightless.any()):
        return data
    for out, why in ((ungrouped, "no group and no answer"), (weightless & ~ungrouped, "weight 0")):
        if out.any():
            who = listing(data.persons[out].tolist())
            notes.append(f"Left out {count(int(out.sum()), 'person')} with {why}: {who}.")
    data = data._take(np.flatnonzero(~ungrouped & ~weightless))
    used, index = np.unique(data.group_index, return_inverse=True)
    if 0 not in used:
        raise DataError(f"Everyone in {data.groups[0]!r} has weight 0. Choose another control=.")
    return replace(data, groups=tuple(data.groups[n] for n in used), group_index=index)


def without_empty_visits(
    data: Responses, listed: str | None, notes: Notes, when: str = ""
) -> Responses:
    """An export may hold events at which the questionnaire was not given.

    `listed` is the argument that asked for these visits, if one did. `when` qualifies
    "nobody answered".
    """
    held = data.scores.max(axis=0).max(axis=1) >= 0
    if held.all():
        return data
    empty = listing(time for time, kept in zip(data.times, held, strict=True) if not kept)
    if listed or not held.any():
        remedy = f"Leave it out of {listed or 'times'}=."
        raise DataError(f"Nobody answered any item{when} at visit {empty}. {remedy}")
    times = tuple(time for time, kept in zip(data.times, held, strict=True) if kept)
    notes.warn(f"Left out visit {empty}, where nobody answered{when}. The baseline is {times[0]}.")
    doses = {name: dose.compress(held, axis=1) for name, dose in data.doses.items()}
    if data.event_time is not None:
        data = replace(data, event_time=np.append(0, np.cumsum(held))[data.event_time])
    return replace(data, scores=data.scores.compress(held, axis=1), times=times, doses=doses)
