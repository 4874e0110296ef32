"""A path, an open file or a frame as a `Table`."""

import gzip
import hashlib
import io
import os
import zlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from lpcm._errors import DataError, listing, suggest
from lpcm.data.files.delimited import read_delimited
from lpcm.data.files.header import HEAD, named_in, to_frame
from lpcm.data.files.packages import READERS, read_package_file
from lpcm.data.files.table import Table
from lpcm.data.notes import Notes
from lpcm.data.values import fold, fold_name

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class FileOptions:
    """What cannot always be detected."""

    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None


def open_table(
    source: Any, title: str, options: FileOptions, wanted: Collection[str], notes: Notes
) -> Table:
    """Open any source. `wanted` holds folded column names, which help to find the header."""
    if options.decimal not in (None, ".", ","):
        raise DataError(f"decimal={options.decimal!r} must be '.' or ','.")
    if isinstance(source, pd.DataFrame):
        table = Table.of(_with_index(source, wanted), title)
    elif type(source).__module__.startswith("polars.") and hasattr(source, "lazy"):
        table = Table.of(_from_polars(source.lazy().collect()), title)
    else:
        table = _from_file(source, title, options, wanted, notes)
    if not len(table) or not table.columns.names:
        raise DataError(f"{table.columns.home} is empty: it has no rows of data. Check the export.")
    return replace(table, decimal=options.decimal) if options.decimal else table


def _with_index(frame: pd.DataFrame, wanted: Collection[str]) -> pd.DataFrame:
    """Index levels that the arguments name serve as columns."""
    if frame.columns.nlevels > 1:
        raise DataError("The frame has several levels of column names. Join them into one.")
    names = [name for name in frame.index.names if name is not None and fold_name(name) in wanted]
    levels = [name for name in names if name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def _from_polars(frame: Any) -> pd.DataFrame:
    """Through numpy and lists, since polars' own conversion needs pyarrow."""
    columns: dict[str, Any] = {}
    for series in frame.get_columns():
        kind = series.dtype
        if kind.is_float() or (kind.is_integer() and not series.null_count()):
            columns[series.name] = series.to_numpy()
        elif type(kind).__name__ == "Enum":
            order = kind.categories.to_list()
            columns[series.name] = pd.Categorical(series.to_list(), order, ordered=True)
        else:
            exact = "Int64" if kind.is_integer() else object
            columns[series.name] = pd.Series(series.to_list(), dtype=exact)
    return pd.DataFrame(columns, copy=False)


def _from_file(
    source: Any, title: str, options: FileOptions, wanted: Collection[str], notes: Notes
) -> Table:
    content, name = _load(source, title)
    file = {"name": name, "sha256": hashlib.sha256(content).hexdigest()}
    suffix = Path(name).suffix.lower()
    if content.startswith(b"\x1f\x8b"):
        try:
            content, suffix = gzip.decompress(content), Path(name).with_suffix("").suffix.lower()
        except (OSError, EOFError, zlib.error) as error:
            raise DataError(f"{name} is cut off or damaged ({error}). Copy it again.") from None
    if not content:
        raise DataError(f"{name} is empty. Export or copy it again.")
    is_workbook = content.startswith(_WORKBOOK_MARKS) or suffix in _WORKBOOK_SUFFIXES
    if options.sheet is not None and not is_workbook:
        raise DataError(f"sheet= is for workbooks, and {name} is not one. Leave it out.")
    if is_workbook:
        table = _read_workbook(content, name, options.sheet, wanted, notes)
    elif suffix in READERS:
        table = read_package_file(content, name, suffix, options.encoding, notes)
    elif content.startswith(b"PAR1") or suffix == ".parquet":
        table = Table.of(_with_index(_read_parquet(content, name), wanted), name)
    else:
        table = read_delimited(content, name, wanted, notes, options.encoding, options.separator)
    return replace(table, file=file)


def _load(source: Any, title: str) -> tuple[bytes, str]:
    """A file's bytes and its name without the folder."""
    if hasattr(source, "read"):
        content, name = source.read(), getattr(source, "name", None)
        name = Path(name).name if isinstance(name, str) else title
        return content.encode() if isinstance(content, str) else content, name
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            f"{title} must be a path, an open file, or a pandas or polars DataFrame, "
            f"not {type(source).__name__}."
        )
    path = Path(os.path.expanduser(source))
    try:
        return path.read_bytes(), path.name
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*")]
        hint = suggest(path.name, beside)
        hint = hint if hint.startswith("Did") else "Check the path."
        raise DataError(f"There is no file {str(path)!r}. {hint}") from None
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot open {str(path)[:200]!r}: {error}. Give a file's path.") from None


def _read_parquet(content: bytes, name: str) -> pd.DataFrame:
    try:
        import pyarrow
    except ImportError:
        raise DataError(f"Reading {name} needs pyarrow: pip install 'lpcm[parquet]'.") from None
    try:
        return pd.read_parquet(io.BytesIO(content), engine="pyarrow")
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(
            f"{name} is cut off or is not Parquet ({error}). Export it again."
        ) from None


def _read_workbook(
    content: bytes, name: str, sheet: str | int | None, wanted: Collection[str], notes: Notes
) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = book.sheet_names if sheet is None else [_find_sheet(book.sheet_names, sheet, name)]
        sheets = {t: book.get_sheet_by_name(t).to_python(skip_empty_area=False) for t in titles}
    except CalamineError as error:
        raise DataError(
            f"{name} is cut off, locked or not a workbook ({error}). Save it again as .xlsx."
        ) from None
    title = _data_sheet(sheets, name, wanted)
    if len(book.sheet_names) > 1:
        notes.append(f"{name}: read sheet {title!r}, one of {len(book.sheet_names)}.")
    rows = sheets[title]
    lines = list(range(1, len(rows) + 1))
    return Table.of(to_frame(rows, lines, name, wanted, notes), name)


def _find_sheet(titles: list[str], sheet: str | int, name: str) -> str:
    """A sheet by name, or else by position from 0."""
    by_name = [title for title in titles if fold(title) == fold(sheet)]
    by_position = [title for n, title in enumerate(titles) if str(n) == str(sheet)]
    found = by_name + by_position if isinstance(sheet, str) else by_position + by_name
    if not found:
        raise DataError(f"sheet=: {name} has no sheet {sheet!r}. {suggest(sheet, titles)}")
    return found[0]


def _data_sheet(sheets: dict[str, list], name: str, wanted: Collection[str]) -> str:
    """The one sheet with most of the wanted columns."""
    merit = {
        title: max(named_in(row, wanted) for row in rows[:HEAD])
        for title, rows in sheets.items()
        if rows
    }
    best = [title for title in merit if merit[title] == max(merit.values())]
    if len(best) > 1:
        raise DataError(
            f"{name} has several sheets that could hold the data: {listing(map(repr, best))}. "
            "Choose one with sheet=."
        )
    return best[0] if best else next(iter(sheets))
