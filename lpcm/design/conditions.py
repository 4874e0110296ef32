"""The conditions under which items are answered: a visit, a group and the doses so far."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm._labels import by_position, find, in_order, labelled
from lpcm.data import Responses

SHARED = -1  # the group of a baseline, which is the same for all groups


class Conditions(NamedTuple):
    """The distinct conditions, in the order of the paper's tables, and who meets which.

    A *path* is a group's sequence of conditions, or a person's where doses are personal.
    """

    time: np.ndarray
    group: np.ndarray
    dose: np.ndarray  # conditions × treatments
    paths: np.ndarray  # paths × times
    path_group: np.ndarray
    complete: bool  # False if a dose is unknown at a visit that the person missed


def conditions(path_group: np.ndarray, doses: np.ndarray) -> Conditions:
    """Conditions from each path's group and doses (paths × times × treatments)."""
    n_paths, n_times, n_treatments = doses.shape
    time = np.tile(np.arange(n_times), n_paths)
    group = np.where(time == 0, SHARED, np.repeat(path_group, n_times))
    dose = doses.reshape(len(time), n_treatments)
    known = np.flatnonzero(~np.isnan(dose).any(axis=1))
    key = (group[known] + 1) * n_times + time[known]
    for column in dose[known].T:
        levels, level = np.unique(column, return_inverse=True)
        key = np.unique(key * len(levels) + level, return_inverse=True)[1]
    _, first, index = np.unique(key, return_index=True, return_inverse=True)
    paths = np.zeros(len(time), np.int64)
    paths[known], first = index, known[first]
    return Conditions(
        time[first],
        group[first],
        dose[first],
        paths.reshape(n_paths, n_times),
        path_group,
        len(known) == len(time),
    )


def observed_conditions(data: Responses) -> Conditions:
    """The conditions in a data set. With doses, each person is a path."""
    if not data.doses:
        n_groups = len(data.groups)
        return conditions(np.arange(n_groups), np.zeros((n_groups, len(data.times), 0)))
    doses = np.stack(list(data.doses.values()), axis=2).astype(float)
    for group in range(len(data.groups)):
        # A dose that a whole group shares also holds for those who missed the visit.
        rows = data.group_index == group
        own = doses[rows]
        least, most = np.fmin.reduce(own, initial=np.inf), np.fmax.reduce(own, initial=-np.inf)
        doses[rows] = np.where(least == most, least, own)
    return conditions(data.group_index, doses)


def planned_conditions(
    groups: Sequence[Hashable], times: Sequence[Hashable], doses: Mapping[str, Any]
) -> Conditions:
    """The conditions of a design whose doses are given by group or by person."""
    doses = {name: _schedule(name, given, groups) for name, given in doses.items()}
    by_person = [not isinstance(schedule, Mapping) for schedule in doses.values()]
    if any(by_person) and (len(groups) > 1 or not all(by_person)):
        raise DesignError(
            "Doses by person cannot be combined with groups here. Give every treatment as "
            "{group: doses}, or leave out groups=, or use Design.from_data."
        )
    tables = [_dose_table(name, schedule, groups, times) for name, schedule in doses.items()]
    if len({len(table) for table in tables}) > 1:
        raise DesignError("The treatments in doses= cover different numbers of persons.")
    stacked = np.stack(tables, axis=2) if tables else np.zeros((len(groups), len(times), 0))
    path_group = np.zeros(len(stacked), int) if any(by_person) else np.arange(len(groups))
    return conditions(path_group, stacked)


def _schedule(name: str, given: Any, groups: Sequence[Hashable]) -> Any:
    """A Series of lists, or a DataFrame whose index names groups, as {group: doses}."""
    if isinstance(given, pd.DataFrame):
        by_group = len(groups) > 1 and all(find(row, groups) is not None for row in given.index)
        if not by_group:
            return given
        given = pd.Series([row for _, row in given.iterrows()], given.index, object)
    by_person = isinstance(given, pd.Series) and len(groups) == 1 and len(given) > 1
    return given.tolist() if by_person else labelled(given, f"doses[{name!r}]")


def _dose_table(
    name: str, schedule: Any, groups: Sequence[Hashable], times: Sequence[Hashable]
) -> np.ndarray:
    argument, n_times = f"doses[{name!r}]", len(times)
    if isinstance(schedule, Mapping):
        given = by_position(schedule, groups, argument, "group")
        schedule = [given.get(g, [0] * n_times) for g in range(len(groups))]
    if isinstance(schedule, pd.DataFrame):
        # Columns that name no visit, such as "dose 1" and "dose 2", are taken in their order.
        if any(isinstance(c, str) and find(c, times) is not None for c in schedule) or all(
            find(c, times) is not None for c in schedule
        ):
            columns = pd.Series(range(schedule.shape[1]), schedule.columns)
            schedule = schedule.iloc[:, in_order(columns, times, argument, "visit")]
    elif isinstance(schedule, list):
        schedule = [
            in_order(row, times, argument, "visit") if isinstance(row, Mapping | pd.Series) else row
            for row in schedule
        ]
    try:
        table = np.array(schedule, dtype=float)
    except (TypeError, ValueError):
        table = np.zeros(0)
    if table.ndim != 2 or table.shape[1] != n_times or not np.isfinite(table).all():
        raise DesignError(
            f"doses[{name!r}] needs {n_times} numbers for each group or person: the cumulative "
            "dose at each visit, baseline included."
        )
    return table
