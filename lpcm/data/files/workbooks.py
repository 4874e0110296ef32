"""Excel and OpenDocument workbooks, through calamine."""

import datetime
import io
from collections.abc import Collection
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from lpcm._errors import DataError
from lpcm.data.files.books import Book
from lpcm.data.files.content import Content
from lpcm.data.files.dates import as_clock
from lpcm.data.files.header import HEAD, is_empty, to_frame
from lpcm.data.files.table import Table
from lpcm.data.files.two_rows import Span
from lpcm.data.notes import Notes

_DAY_0 = pd.Timestamp("1899-12-31")


def open_workbook(content: Content, wanted: Collection[str], notes: Notes) -> Book:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content.data))
    except CalamineError as error:
        if (
            isinstance(error, PasswordError)
            or "EncryptedPackage".encode("utf-16-le") in content.data
        ):
            raise DataError(f"{content.name} is locked. Save it without a password.") from None
        raise DataError(
            f"{content.name} is cut off or is not a workbook ({error}). Save it again as .xlsx."
        ) from None
    cells = partial(_cells, book, content)

    def head(title: str) -> list[list]:
        try:
            rows = cells(title, HEAD)[0]
        except DataError as error:
            notes.append(str(error))
            return []
        return [] if all(map(is_empty, rows)) else rows

    def read(title: str, name: str) -> Table:
        rows, merged = cells(title, None)
        if all(map(is_empty, rows)):
            raise DataError(f"Sheet {title!r} of {content.name} is empty or a chart. Check sheet=.")
        frame = to_frame(rows, list(range(1, len(rows) + 1)), name, wanted, notes, merged)
        return Table.of(_with_durations(frame), name)

    return Book(content.name, "sheet", book.sheet_names, head, read)


def _cells(book: Any, content: Content, title: str, most: int | None) -> tuple[list, list[Span]]:
    """A sheet's rows from the first, and its merged cells."""
    from python_calamine import SheetTypeEnum

    if book.sheets_metadata[book.sheet_names.index(title)].typ != SheetTypeEnum.WorkSheet:
        return [], []
    try:
        sheet = book.get_sheet_by_name(title)
        ranges = sheet.merged_cell_ranges or ()
        merged = [Span(top + 1, range(left, right + 1)) for (top, left), (_, right) in ranges]
        rows = most and most + (sheet.start or (0,))[0]
        return sheet.to_python(skip_empty_area=False, nrows=rows), merged
    except BaseException as error:  # a panic in Rust is no Exception
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        try:
            return _sparse_cells(content.data, title, most), []
        except Exception:
            raise DataError(
                f"Sheet {title!r} of {content.name} cannot be read ({error}). If it holds the "
                "data, save it as CSV."
            ) from None


def _sparse_cells(data: bytes, title: str, most: int | None) -> list[list]:
    """openpyxl is slower, but takes a stray cell far away, or a duration past all bounds."""
    from openpyxl import load_workbook

    sheet = load_workbook(io.BytesIO(data), read_only=True, data_only=True)[title]
    sheet.reset_dimensions()
    rows = [
        ["" if cell.value is None or cell.data_type == "e" else cell.value for cell in row]
        for row in islice(sheet.iter_rows(), most)
    ]
    width = max(map(len, rows[:HEAD]), default=0) or max(map(len, rows), default=0)
    return [row and [*row, *[""] * (width - len(row))][:width] for row in rows]


def _with_durations(frame: pd.DataFrame) -> pd.DataFrame:
    """Under a format such as h:mm, 26 hours arrive as two o'clock on 1 January 1900."""

    def elapsed(cell: Any) -> Any:
        if isinstance(cell, datetime.date) and cell.year <= 1900:
            return as_clock((pd.Timestamp(cell) - _DAY_0).total_seconds())
        return cell

    for column in range(frame.shape[1]):
        cells = frame.iloc[:, column]
        if datetime.time in set(map(type, cells.to_numpy())):
            frame.isetitem(column, cells.map(elapsed).astype(object))
    return frame
