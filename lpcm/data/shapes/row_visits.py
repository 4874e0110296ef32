"""The visit of each row, where the rows carry it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lpcm._errors import DataError
from lpcm.data.notes import Notes
from lpcm.data.shapes.labels import Labels, read_labels
from lpcm.data.shapes.rows import Rows
from lpcm.data.shapes.shape import Shape, note_left_out
from lpcm.data.shapes.visits import choose_visits, without_arms
from lpcm.data.shapes.windows import Windows, into_windows, warn_of_near_misses
from lpcm.data.values import as_list, fold


@dataclass(frozen=True, eq=False)
class Timing:
    """The arguments that tell the visits. `origin` holds each person's day 0."""

    time: Any
    times: Any
    windows: Windows | None
    origin: Labels | None


def with_visits(shape: Shape, rows: Rows, timing: Timing, notes: Notes) -> Shape:
    """A shape of one occasion, with the visits of its selected rows."""
    table, selected = rows.table, shape.selected
    column = table.visit if timing.time is None else table.columns.find(timing.time, "time")
    if column is None:
        if [fold(value) for value in as_list(timing.times)] not in ([], ["0"]):
            raise DataError("times= needs time=, the column that holds the visit, or columns=.")
        return replace(shape, row_time=np.zeros(len(table), dtype=np.intp), timed=False)
    found = without_arms(read_labels(table, column, notes), notes)
    found = replace(found, name=found.name or "the visits")
    blank, offset = found.codes < 0, None
    if not selected.all():
        found = replace(found, codes=np.where(selected, found.codes, -1)).used()
    if timing.windows:
        found, offset = into_windows(found, rows, timing.windows, timing.origin, notes)
        selected = selected & (blank | (found.codes >= 0))
    visits = choose_visits(found, timing.times)
    if not timing.windows:
        warn_of_near_misses(found, visits, rows, notes)
    return replace(
        shape,
        times=visits.values,
        selected=selected & note_left_out(found, visits, "times", notes),
        blank_in={found.name: blank, **shape.blank_in},
        row_time=visits.codes,
        row_offset=offset,
    )
