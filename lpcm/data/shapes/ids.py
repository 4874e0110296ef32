"""The column of IDs, which stay as typed."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import listing
from lpcm.data.files.table import Table
from lpcm.data.notes import Notes
from lpcm.data.shapes.labels import distinct
from lpcm.data.values import BLANK_WORDS, number

_COUNTING_NUMBER = re.compile(r"(0|[1-9][0-9]{0,17})(\.0+)?")
_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d\d")


def read_ids(table: Table, column: int) -> tuple[np.ndarray, pd.Index]:
    """Each row's person (-1 if blank), and the IDs as typed, in order of appearance."""
    series = table.series(column)
    if series.dtype.kind in "iuf":
        codes, found = pd.factorize(series.values)
        ids = np.asarray(found)
        if ids.dtype.kind == "f" and ((ids == np.rint(ids)) & (np.abs(ids) < 2**63)).all():
            ids = ids.astype(np.int64)
        return codes, pd.Index(ids, name=table.name(column))
    codes, cells = distinct(table, column)
    texts = [None if cell is None else str(cell) for cell in cells]
    typed: list = texts
    if all(_COUNTING_NUMBER.fullmatch(t) or t.casefold() in BLANK_WORDS for t in texts if t):
        typed = [number(text) for text in texts]
    moved, ids = pd.factorize(np.array(typed, dtype=object))
    return np.append(moved, -1)[codes], pd.Index(ids.tolist(), name=table.name(column))


def loose_id(person: Any) -> str:
    """An ID without the case and leading zeros that spreadsheets and typists lose."""
    return str(person).casefold().lstrip("0")


def warn_of_rounded_ids(table: Table, column: int, notes: Notes) -> None:
    """Long IDs that were saved as floats have lost their last digits."""
    if table.dtypes[column].kind in "iu":
        return
    series = table.series(column)
    # A spreadsheet keeps 15 digits.
    limit = 2**24 if str(series.dtype).lower() == "float32" else 1e15
    suspects = series[series.abs() >= limit] if series.dtype.kind == "f" else series
    for cell in suspects.dropna().unique().tolist():
        long = isinstance(cell, float) and abs(cell) >= limit
        if long or (isinstance(cell, str) and _ROUNDED.fullmatch(cell)):
            notes.warn(
                f"{table.name(column)!r} has IDs such as {cell} in floating point, which rounds "
                "long numbers, so different persons may have become one. Export the IDs as text."
            )
            return


def warn_of_lookalikes(ids: pd.Index, notes: Notes) -> None:
    """IDs stay as typed, so P01 and p01, or 7 and 007, are two persons. Say so."""
    if ids.dtype.kind in "iuf":
        return
    loose = [loose_id(person) for person in ids.tolist()]
    if len(set(loose)) < len(loose):
        twins = sorted(ids[pd.Index(loose).duplicated(keep=False)], key=loose_id)
        notes.warn(
            f"Some IDs in {ids.name!r} differ only in case or leading zeros, and count as "
            f"different persons: {listing(map(repr, twins))}. If they are one, spell them alike."
        )
