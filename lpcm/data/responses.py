"""The one form in which the rest of the package sees data."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import listing
from lpcm._text import count

BLANK = -1


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """Scored answers by person, visit and item. `lpcm.read` makes them.

    Attributes:
        scores: Persons × times × items, C-contiguous int8, from 0; -1 where there is no answer.
        persons: The persons' IDs, as the source has them.
        times: The visits, baseline first.
        items: The items' names.
        categories: For each item, the code or label that scores 0, 1, ...
        groups: The groups, control first.
        group_index: Each person's position in `groups`.
        doses: For each treatment, the cumulative dose, persons × times. It is NaN only at
            visits without answers.
        covariates: Person-level columns, indexed by `persons`.
        weights: How many persons each one stands for; all 1 without frequency weights.
        notes: What reading left out, recoded or assumed, and what it warned of.
        source: The arguments of `read`, and the name and SHA-256 of each file.
        event_time: For each person, the position in `times` of the first visit that an
            intercurrent event set aside, or `len(times)` for none. None without `event=`.
    """

    scores: np.ndarray
    persons: pd.Index
    times: tuple[Hashable, ...]
    items: tuple[str, ...]
    categories: Mapping[str, tuple[Hashable, ...]]
    groups: tuple[Hashable, ...]
    group_index: np.ndarray
    doses: Mapping[str, np.ndarray]
    covariates: pd.DataFrame
    weights: np.ndarray
    notes: tuple[str, ...] = ()
    source: Mapping[str, Any] = field(default_factory=dict)
    event_time: np.ndarray | None = None

    def __repr__(self) -> str:
        control = f", control {self.groups[0]!r}" if len(self.groups) > 1 else ""
        return f"<Responses: {self._size()}, {count(len(self.groups), 'group')}{control}>"

    def __str__(self) -> str:
        sizes = np.bincount(self.group_index, self.weights, len(self.groups))
        groups = [
            f"{group} ({'control, ' if n == 0 and len(sizes) > 1 else ''}n = {size:,.0f})"
            for n, (group, size) in enumerate(zip(self.groups, sizes, strict=True))
        ]
        scales = dict.fromkeys(listing(scale, 11) for scale in self.categories.values())
        answered = int(np.count_nonzero(self.scores != BLANK))
        lines = {
            "Visits": listing(self.times, 12),
            "Groups": listing(groups, 12),
            "Items": listing(self.items, 12),
            "Categories": " | ".join(list(scales)[:3]) + (" | ..." if len(scales) > 3 else ""),
            "Answers": f"{answered:,} of {self.scores.size:,}",
            "Doses": listing(self.doses),
            "Covariates": listing(self.covariates.columns),
        }
        body = [f"  {title:<11} {text}" for title, text in lines.items() if text]
        return "\n".join([f"Responses: {self._size()}", *body, *(f"- {n}" for n in self.notes)])

    def _size(self) -> str:
        persons, times, items = self.scores.shape
        return f"{count(persons, 'person')} × {count(times, 'visit')} × {count(items, 'item')}"

    def to_frame(self) -> pd.DataFrame:
        """One row for each person and visit, with the scores (from 0, already reversed).

        The columns are `person`, `time`, `group`, the doses, the covariates, `weight` if any is
        not 1, and the items. A name that is taken gets a trailing underscore. Visits and groups
        are ordered categoricals, so `read` finds the same baseline and control.
        """
        persons, times, _ = self.scores.shape
        each = np.repeat(np.arange(persons), times)
        visit = np.tile(np.arange(times), persons)
        described = [
            ("person", self.persons.take(each).array),
            ("time", pd.Categorical.from_codes(visit, list(self.times), ordered=True)),
            (
                "group",
                pd.Categorical.from_codes(self.group_index[each], list(self.groups), ordered=True),
            ),
            *((name, dose.ravel()) for name, dose in self.doses.items()),
            *((name, values.array.take(each)) for name, values in self.covariates.items()),
            *([("weight", self.weights[each])] if (self.weights != 1).any() else []),
        ]
        columns: dict[str, Any] = {}
        for name, values in described:
            while name in columns or name in self.items:
                name += "_"
            columns[name] = values
        for n, item in enumerate(self.items):
            scores = self.scores[:, :, n].flatten()
            columns[item] = pd.arrays.IntegerArray(scores, scores == BLANK)
        return pd.DataFrame(columns)

    def _take(self, rows: np.ndarray) -> "Responses":
        """The persons at these positions. Repeats keep their ID; groups and categories stay."""
        rows = np.asarray(rows, dtype=np.intp)
        return replace(
            self,
            scores=self.scores.take(rows, axis=0),
            persons=self.persons.take(rows),
            group_index=self.group_index[rows],
            doses={name: dose[rows] for name, dose in self.doses.items()},
            covariates=self.covariates.take(rows),
            weights=self.weights[rows],
            event_time=None if self.event_time is None else self.event_time[rows],
        )


def attended(data: Responses) -> np.ndarray:
    """Persons × times: the visits with any answer."""
    return np.einsum("vti->vt", data.scores >= 0)  # "or", and quicker than `any` on a short axis


def reweighted(data: Responses, weights: np.ndarray) -> Responses:
    """The persons who have a positive weight among these, with it."""
    return replace(data, weights=weights)._take(np.flatnonzero(weights > 0))


def repeated(data: Responses) -> Responses:
    """Each person as often as their weight says, with a weight of 1."""
    rows = np.repeat(np.arange(len(data.weights)), data.weights.astype(np.int64))
    return replace(data._take(rows), weights=np.ones(len(rows)))
