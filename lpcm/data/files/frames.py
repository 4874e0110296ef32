"""pandas and polars frames, and Parquet files."""

import io
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DataError
from lpcm.data.files.content import Content
from lpcm.data.files.dates import DAY, as_dates
from lpcm.data.files.table import NESTED, Flaw, Table
from lpcm.data.values import fold_name, plain

_SECONDS = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def from_pandas(frame: pd.DataFrame, name: str, wanted: Collection[str]) -> Table:
    """Index levels that the arguments name serve as columns. Levels of names are joined by _."""
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([_joined(levels) for levels in frame.columns], axis=1)
    names = [name for name in frame.index.names if name is not None and fold_name(name) in wanted]
    levels = [name for name in names if name not in frame.columns]
    return Table.of(frame.reset_index(levels) if levels else frame, name)


def _joined(levels: tuple) -> str:
    parts = [str(part) for part in map(plain, levels) if part is not None]
    return "_".join(part for part in parts if not re.match(r"Unnamed: \d", part))


def from_polars(frame: Any, name: str) -> Table:
    """Through numpy and lists, since polars' own conversion needs pyarrow."""
    columns: dict[str, Any] = {}
    flaws = {}
    for position, series in enumerate(frame.lazy().collect().get_columns()):
        if series.dtype.is_nested():
            columns[series.name], flaws[position] = np.full(len(series), np.nan), NESTED
        else:
            columns[series.name] = _polars_column(series)
    return Table.of(pd.DataFrame(columns, copy=False), name, flaws=flaws)


def _polars_column(series: Any) -> Any:
    dtype, kind = series.dtype, type(series.dtype).__name__
    if kind in ("Date", "Datetime"):
        counts = series.to_physical().to_numpy()
        if kind == "Date":
            return as_dates(counts, DAY)
        return as_dates(counts, _SECONDS[dtype.time_unit], zone=dtype.time_zone)
    if kind == "Enum":
        return pd.Categorical(series.to_list(), dtype.categories.to_list(), ordered=True)
    if dtype.is_integer() and not kind.endswith("128"):
        return pd.array(series.to_list(), kind) if series.null_count() else series.to_numpy()
    if kind == "Duration":
        counts = series.to_physical().fill_null(-(2**63)).to_numpy()  # numpy's NaT
        return counts.astype(f"timedelta64[{dtype.time_unit}]")
    if dtype.is_float():
        return series.to_numpy()
    return pd.Series(series.to_list(), dtype=object)


def read_parquet(content: Content, wanted: Collection[str]) -> Table:
    name = content.name
    try:
        import pyarrow as pa
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise DataError(f"Reading {name} needs pyarrow: pip install 'lpcm[parquet]'.") from None
    try:
        stored = ParquetFile(io.BytesIO(content.data)).read()
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"{name} is cut off or damaged ({error}). Export it again.") from None
    # A blank would otherwise turn long IDs into floats, which round them.
    exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    options = {"types_mapper": exact.get, "date_as_object": False}
    failures = (pa.ArrowException, ValueError, OverflowError, KeyError, TypeError)
    try:
        return from_pandas(stored.to_pandas(**options), name, wanted)
    except failures:
        pass
    columns, flaws = {}, {}
    for position, column in enumerate(stored.columns):
        try:
            columns[position] = column.to_pandas(**options)
        except failures as error:
            columns[position] = pd.Series(np.full(len(stored), np.nan))
            flaws[position] = Flaw(f"cannot be read ({error}). Export it as numbers or text.")
    return Table.of(pd.DataFrame(columns).set_axis(stored.column_names, axis=1), name, flaws=flaws)
