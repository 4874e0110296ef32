"""The answers' cells as small integers into one list of distinct cells."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm._limits import MAX_CATEGORIES
from lpcm.data.counts import value_counts
from lpcm.data.files.table import Table
from lpcm.data.values import plain

_CHUNK = 1 << 19  # cells taken from the frame at a time, so that work arrays stay small
_CACHED = 1 << 15  # cells whose positions stay in the processor's cache
_FEW = 10  # distinct cells that are quicker counted one by one
_MAX_DISTINCT = 10_000  # over all items


def _chunks(codes: np.ndarray, cells: int) -> Iterator[slice]:
    rows, width = codes.shape
    step = max(cells // max(width, 1), 1)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def encode(table: Table, columns: Sequence[int]) -> tuple[np.ndarray, list]:
    """Rows × columns of positions in a list of plain cells. The first is None, the blank."""
    codes = np.empty((len(table), len(columns)), dtype=np.uint8)
    known: dict[object, int] = {None: 0}
    dtypes = {table.dtypes[column] for column in columns}
    nullable = all(d.kind in "iuf" for d in dtypes) and not all(
        isinstance(d, np.dtype) for d in dtypes
    )
    for rows in _chunks(codes, _CHUNK):
        block = table.block(rows.start, rows.stop, columns)
        cells = block.to_numpy(dtype=float, na_value=np.nan) if nullable else block.to_numpy()
        by_column = cells.strides[0] < cells.strides[1]
        try:
            found, uniques = _factorize(cells.ravel("F" if by_column else "C"))
        except TypeError:
            raise DataError("An item holds lists or records. It needs one answer a cell.") from None
        if len(uniques) + len(known) > _MAX_DISTINCT:
            raise _too_varied(block)
        moved = [known.setdefault(plain(cell), len(known)) for cell in uniques]
        if len(known) > 256:
            codes = codes.astype(np.uint16, copy=False)
        in_order = moved == list(range(1, len(moved) + 1)) and found.dtype == np.int8
        flat = found + 1 if in_order else np.array([*moved, 0], dtype=codes.dtype).take(found)
        codes[rows] = flat.reshape(cells.shape, order="F" if by_column else "C")
    return codes, list(known)


def _factorize(cells: np.ndarray) -> tuple[np.ndarray, Sequence]:
    """Positions (-1 if null) in a list that holds every cell. Small whole numbers need no hash."""
    if cells.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            cells = cells + 0  # R's NA is a signalling NaN, which fmin does not pass over
    if cells.size and cells.dtype.kind in "if":
        low, high = np.fmin.reduce(cells), np.fmax.reduce(cells)
        if -20 <= low <= high <= 100:
            filled = np.fmax(cells, low - 1) if cells.dtype.kind == "f" else cells
            whole = filled.astype(np.int8)
            if filled is cells or (whole == filled).all():
                return whole - np.int8(low), range(int(low), int(high) + 1)
    return pd.factorize(cells, size_hint=64)


def _too_varied(block: pd.DataFrame) -> DataError:
    column = block.iloc[:, int(np.argmax(block.nunique()))]
    return DataError(
        f"Column {column.name!r} has {column.nunique():,} or more different values "
        f"({listing(column.dropna().unique()[:3])}, ...), and an item may have {MAX_CATEGORIES} "
        "categories. If it is an ID, a total or a measurement, leave it out of items=."
    )


def tally(codes: np.ndarray, n_cells: int) -> np.ndarray:
    """Items × distinct cells: how often each occurs. Items are the last axis of `codes`."""
    flat = codes.reshape(-1, codes.shape[-1])
    if n_cells <= _FEW:
        return value_counts(flat, n_cells)
    counts = np.zeros(flat.shape[1] * n_cells, dtype=np.int64)
    for _, places in _places(flat, n_cells):
        counts += np.bincount(places.ravel(), minlength=counts.size)
    return counts.reshape(-1, n_cells)


def look_up(codes: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Replace each code by its entry in `scores`, which is items × distinct cells."""
    flat = codes.reshape(-1, codes.shape[-1])
    scored = np.empty(flat.shape, dtype=np.int8)
    for rows, places in _places(flat, scores.shape[1]):
        scores.take(places, out=scored[rows], mode="clip")
    return scored.reshape(codes.shape)


def _places(codes: np.ndarray, n_cells: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Some rows at a time, with their codes' places in a table of items × distinct cells."""
    size = codes.shape[1] * n_cells
    offsets = np.arange(0, size, n_cells, dtype=np.min_scalar_type(size))
    for rows in _chunks(codes, max(_CACHED, size)):
        yield rows, codes[rows] + offsets
