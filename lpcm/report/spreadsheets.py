"""Tables as the bytes of a CSV file or a workbook, in which text stays text."""

import io
import math
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DataError

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0020_ as a space
_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 1_048_575, 16_384, 32_767


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.astype(object).map(_inert)
    header = [_inert(str(name)) for name in frame.columns]
    text = safe.to_csv(index=False, header=header, lineterminator="\r\n")
    return text.encode(errors="backslashreplace")


def _inert(value: Any) -> Any:
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def workbook_bytes(frames: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table. Excel has no infinity, so that is the text "inf" or "-inf"."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.active)
    for name, frame in frames.items():
        if len(frame) > _MOST_ROWS or frame.shape[1] > _MOST_COLUMNS:
            raise DataError(f"The table {name} is too large for Excel. Name a folder, to get CSV.")
        sheet = book.create_sheet(name)
        rows = [list(map(str, frame.columns)), *frame.itertuples(index=False, name=None)]
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(map(_storable, row), 1):
                cell = sheet.cell(r, c, value)
                if isinstance(value, str):
                    cell.data_type = "s"  # or "=…" would be a formula, and "#N/A" an error
        for c, column in enumerate(zip(*rows[:200], strict=True), 1):
            longest = max(len(value) if isinstance(value, str) else 10 for value in column)
            sheet.column_dimensions[get_column_letter(c)].width = min(longest + 2, 100)
            sheet.cell(1, c).font = Font(bold=True)
        sheet.freeze_panes = "A2"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _storable(value: Any) -> Any:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if (
        (isinstance(value, float) and math.isfinite(value))
        or (isinstance(value, int) and abs(value) < 10**15)  # Excel would round a longer ID
        or (isinstance(value, date) and getattr(value, "tzinfo", None) is None)
    ):
        return value
    text = _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], str(value))
    text = _ESCAPE.sub("_x005F_", text)
    if len(text) > _MOST_CHARACTERS:
        raise DataError(
            f"The text {text[:30]!r}… is too long for Excel. Name a folder, to get CSV."
        )
    return text
