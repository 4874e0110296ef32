"""Each treatment's cumulative dose, by person and visit."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.files.table import Table
from lpcm.data.notes import Notes
from lpcm.data.people.attributes import Sources, one_each
from lpcm.data.shapes.cube import Cube
from lpcm.data.shapes.patterns import match_columns
from lpcm.data.shapes.quantities import read_quantities
from lpcm.data.shapes.rows import Rows
from lpcm.data.values import as_list, key, plain


def dose_columns(table: Table, pattern: Any) -> dict[int, str]:
    """The columns that a pattern such as "dose_{time}" matches, and the visit of each."""
    if "{" not in str(pattern):
        return {}
    everything = list(range(len(table.columns.names)))
    found = match_columns(table, str(pattern), ("time",), everything, [])
    return {column: parts["time"] for column, parts in found.items()}


def read_doses(
    sources: Sources,
    cube: Cube,
    doses: Any,
    scores: np.ndarray,
    missing: Collection[Hashable],
    notes: Notes,
) -> dict[str, np.ndarray]:
    result = {}
    for dose in as_list(doses):
        if "{" in str(dose):
            name = dose.replace("{time}", "").replace("__", "_").strip(" _.-") or "dose"
            values = _from_pattern(sources, dose, cube.shape.times, missing, notes)
        else:
            name, values = _from_rows(sources, cube, dose, missing)
        if name in result:
            raise DataError(f"doses= gives the treatment {name!r} twice. Name each one once.")
        bad = ~np.isfinite(values)
        bad[bad] = (scores[bad] >= 0).any(axis=1) | np.isinf(values[bad])
        if bad.any():
            person, time = np.argwhere(bad)[0]
            value, who = plain(values[person, time]) or "blank", sources.used.ids[person]
            raise DataError(
                f"The dose in {dose!r} is {value} for person {who} at visit "
                f"{cube.shape.times[time]} ({count(int(bad.sum()), 'such visit')}). Every visit "
                "with answers needs the cumulative dose: enter 0 where there was none."
            )
        result[name] = values
    return result


def _from_rows(
    sources: Sources, cube: Cube, dose: Any, missing: Collection[Hashable]
) -> tuple[str, np.ndarray]:
    home, column = sources.homes(dose, "doses")[0]
    rows, shape, name = sources.used, cube.shape, home.table.name(column)
    if shape.row_time is None or home is not sources.main:
        raise DataError(
            f"Column {name!r} has one dose for each person, but doses= needs the cumulative dose "
            f"at each visit. Make a column for each visit, and give a pattern: '{name}_{{time}}'."
        )
    times = len(shape.times)
    values = read_quantities(rows.table, column, missing)
    return name, _spread(rows, values, name, rows.person * times + shape.row_time, times)


def _from_pattern(
    sources: Sources, pattern: str, times: list, missing: Collection[Hashable], notes: Notes
) -> np.ndarray:
    for rows in filter(None, (sources.used, sources.second)):
        if found := dose_columns(rows.table, pattern):
            break
    else:
        raise DataError(f"doses=: no column matches {pattern!r}. Check its spelling.")
    result = np.zeros((len(rows.ids), len(times)))
    for n, time in enumerate(times):
        columns = [column for column, own in found.items() if key(own) == key(time)]
        if n == 0 and not columns:
            notes.append(
                f"{pattern!r} has no column for the baseline, {time}, so the dose there is 0."
            )
        elif len(columns) != 1:
            raise DataError(
                f"doses={pattern!r} needs one column for visit {time}, and matches "
                f"{listing(map(rows.table.name, found))}. Add or rename a column."
            )
        else:
            values = read_quantities(rows.table, columns[0], missing)
            result[:, n] = _spread(rows, values, rows.table.name(columns[0]), rows.person, 1)[:, 0]
    return result


def _spread(rows: Rows, values: np.ndarray, name: str, slots: np.ndarray, times: int) -> np.ndarray:
    result, clash = one_each(slots, values, len(rows.ids) * times)
    if clash.size:
        seen = listing(f"{plain(values[row])} for {rows.who(row)}" for row in clash)
        raise DataError(f"Column {name!r} has several doses at one visit: {seen}. Make them agree.")
    return result.reshape(-1, times)
