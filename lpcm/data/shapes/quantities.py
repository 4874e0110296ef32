"""Columns of amounts: doses, weights and numeric covariates."""

import re
from collections.abc import Collection, Hashable

import numpy as np

from lpcm._errors import DataError
from lpcm.data.files.table import Table
from lpcm.data.shapes.labels import distinct
from lpcm.data.values import BLANK_WORDS, fold, key, number

_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '’]\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}


class NotNumbers(DataError):
    """A column holds words."""


def read_quantities(table: Table, column: int, missing: Collection[Hashable] = ()) -> np.ndarray:
    """A column as floats, NaN where it is blank or holds one of the `missing` codes."""
    series = table.series(column)
    if series.dtype.kind in "iufb":
        values = series.to_numpy(dtype=float, na_value=np.nan)
        codes = [code for code in missing if not isinstance(code, str)]
        return np.where(np.isin(values, np.array(codes)), np.nan, values) if codes else values
    rows, cells = distinct(table, column)
    cells = [None if fold(c) in BLANK_WORDS or key(c) in missing else c for c in cells]

    def found(n: int) -> str:
        place = table.place(int(np.argmax(rows == n)))
        return f"Column {table.name(column)!r} has {cells[n]!r} in {place}"

    marks = [table.decimal] if table.decimal else [".", ","]
    readings = [np.array([_amount(cell, mark) for cell in cells] + [np.nan]) for mark in marks]
    filled = np.array([cell is not None for cell in cells] + [False])
    failures = [np.flatnonzero(np.isnan(reading) & filled) for reading in readings]
    valid = [reading for reading, bad in zip(readings, failures, strict=True) if not bad.size]
    if not valid:
        raise NotNumbers(
            f"{found(min(failures, key=len)[0])}, which is not a number. "
            "Write plain numbers, with one kind of decimal mark and no unit."
        )
    for n in np.flatnonzero((valid[0] != valid[-1]) & filled).tolist():
        if table.semicolons or "," in cells[n]:
            raise DataError(
                f"{found(n)}, which may be {valid[0][n]:g} or {valid[-1][n]:g}. "
                "Give the decimal mark: decimal='.' or decimal=','."
            )
    return valid[0][rows]


def _amount(cell: object, mark: str) -> float:
    """A cell's number under one decimal mark, or NaN."""
    if isinstance(cell, str):
        if _GROUPED[mark].fullmatch(cell):
            cell = re.sub(rf"[^\d+\-{mark}]", "", cell)
        elif ("," if mark == "." else ".") in cell:
            return np.nan
        cell = cell.replace(",", ".")
    value = number(cell)
    return np.nan if value is None else float(value)
