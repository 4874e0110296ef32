"""Where a label, day or date falls among the visits that are used."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lpcm._errors import DataError, listing
from lpcm.data.notes import Notes
from lpcm.data.shapes.cube import Cube
from lpcm.data.shapes.days import date_readings, elapsed_days
from lpcm.data.shapes.labels import Labels, read_labels
from lpcm.data.shapes.rows import Rows
from lpcm.data.shapes.shape import Shape
from lpcm.data.shapes.visits import evident_order, without_arms
from lpcm.data.shapes.windows import Windows, as_days
from lpcm.data.values import key, number

NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each method gives positions in `times`: of the first visit at or after a moment.

    Attributes:
        rows: The main table's rows, used or not, without those that baseline= adds.
        shape: The shape of those rows.
        present: Marks their persons who are in the cube.
        time: The name of the column of visits, if there is one.
    """

    rows: Rows
    shape: Shape
    cube: Cube
    present: np.ndarray
    time: Any
    windows: Windows | None

    @property
    def times(self) -> list:
        return self.cube.shape.times

    @property
    def _added(self) -> int:
        """1 if baseline= added a visit, else 0."""
        return len(self.times) - len(self.shape.times)

    @cached_property
    def _found(self) -> Labels:
        """Each row's visit, day or date."""
        table = self.rows.table
        column = table.visit if self.time is None else table.columns.get(self.time)
        if column is None:
            return _labels(self.times)
        return without_arms(read_labels(table, column, Notes()), Notes())

    def is_moment(self, value: Any) -> bool:
        """Whether a value could tell when something happened."""
        if self.windows and (elapsed_days(value) is not None or date_readings([value])):
            return True
        return self._position(value) != NOWHERE

    def of_rows(self, marked: np.ndarray) -> np.ndarray:
        """For the marked rows' own moments."""
        if self.windows:
            days = self._days(marked)[0] - self._day_zero[self.rows.person]
            return self._of_days(days[marked], self.rows.person[marked])
        own = self._found.at(np.flatnonzero(marked))
        return np.array([*map(self._position, own.values), NOWHERE])[own.codes]

    def of_values(self, labels: Labels, person: np.ndarray) -> np.ndarray:
        """For each row's value, which is not blank."""
        found = np.array([self._position(value) for value in labels.values], dtype=np.intp)
        if self.windows and all(isinstance(value, int | float) for value in labels.values):
            self._refuse_numbered_windows(labels)
            found[:] = NOWHERE
        found = found[labels.codes]
        timed = np.array([self.is_moment(value) for value in labels.values])[labels.codes]
        if self.windows and (timed := timed & (found == NOWHERE)).any():
            days, dated = as_days(replace(labels.at(np.flatnonzero(timed)), aliases={}))
            own_dated = self._days(self._used)[1]
            if dated > own_dated or (self.windows.dated and not dated):
                kind = "dates" if own_dated else "days"
                raise DataError(
                    f"event=: {self._found.name!r} holds {kind}, so give {labels.name!r} in {kind} "
                    "too, or as the visits' names."
                )
            zero = self._day_zero[person[timed]] if dated == own_dated else 0
            found[timed] = self._of_days(days - zero, person[timed])
        return found

    def _position(self, value: Any) -> int:
        """Of a visit's label or, where the order is evident, of one between visits."""
        if not self.windows and (known := self._found.get(value)) is not None:
            value = self._found.values[known]
        if (own := _labels(self.times).get(value)) is not None:
            return own
        if self.windows:
            return NOWHERE
        if self._added and (spelled := number(value)) is not None and spelled <= 0:
            return 0
        later = self.shape.times
        order = evident_order(_labels([*later, value]))
        if order is None and self._found.ordered and self._found.get(value) is not None:
            ranks = [self._found.find(visit, "event") for visit in (*later, value)]
            order = np.argsort(ranks).tolist()
        if order is None or [n for n in order if n < len(later)] != list(range(len(later))):
            return NOWHERE
        return order.index(len(later)) + self._added

    @cached_property
    def _used(self) -> np.ndarray:
        return self.shape.selected & (self._found.codes >= 0) & (self.rows.person >= 0)

    def _days(self, rows: np.ndarray) -> tuple[np.ndarray, bool]:
        """The days of these rows and the used ones, as the column of visits counts them."""
        codes = np.where(rows | self._used, self._found.codes, -1)
        return as_days(replace(self._found, codes=codes).used())

    @cached_property
    def _ends(self) -> np.ndarray:
        """The window of each visit that the rows hold."""
        assert self.windows
        keys = [key(visit) for visit in self.windows.visits]
        return self.windows.ends[[keys.index(key(time)) for time in self.shape.times]]

    @cached_property
    def _day_zero(self) -> np.ndarray:
        """What the column of visits would hold on each person's day 0."""
        assert self.shape.row_offset is not None
        days = self.shape.row_offset + self._ends.mean(axis=1)[self.shape.row_time]
        zero = np.full(len(self.rows.ids), np.nan)
        zero[self.rows.person[self._used]] = (self._days(self._used)[0] - days)[self._used]
        return zero

    def _of_days(self, days: np.ndarray, person: np.ndarray) -> np.ndarray:
        """A visit is on the day that counts for its window or, if missed, on the window's last."""
        shape, start = self.cube.shape, np.zeros((self._added, 2))
        assert shape.row_offset is not None
        ends = np.vstack([start, self._ends])
        held = np.tile(ends[:, 1], (len(self.rows.ids), 1))
        who = np.flatnonzero(self.present)[self.cube.rows.person]
        held[who, shape.row_time] = shape.row_offset + ends.mean(axis=1)[shape.row_time]
        after = held[person] >= days[:, None] - 1e-6  # sums of fractions of a day round
        first = np.where(after.any(axis=1), after.argmax(axis=1), len(self.times))
        return np.where(np.isnan(days), NOWHERE, first)

    def _refuse_numbered_windows(self, labels: Labels) -> None:
        visits = _labels(self.shape.times)
        own = [visits.get(value) for value in labels.values]
        if None not in own and any(
            not self._ends[n, 0] <= value <= self._ends[n, 1]
            for n, value in zip(own, labels.values, strict=True)
        ):
            raise DataError(
                f"event=: in {labels.name!r}, {listing(labels.values)} may be days or the names of "
                "windows. Give the windows names that are not numbers, such as 'week 6'."
            )


def _labels(values: list) -> Labels:
    return Labels("", np.zeros(0, dtype=np.intp), values)
