"""The files of SPSS, SAS and Stata, through pyreadstat."""

import codecs
import re
import tempfile
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.files.books import Book
from lpcm.data.files.content import Content, decode_cell, unknown_encoding
from lpcm.data.files.dates import DAY, as_clock, as_dates
from lpcm.data.files.table import Table
from lpcm.data.notes import Notes
from lpcm.data.values import key, plain

_READERS = {"xpt": "read_xport"}  # the others are named after their format
_CARD = 80  # a transport file is a whole number of 80-byte records
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER |V8 ) HEADER RECORD")
_BYTES = "ISO-8859-1"  # leaves every byte as it is

# The display formats of dates and durations, and the seconds in one count.
_SIZE = r"(\d*\.?\d*)"
_SAS = {
    "date": (
        r"(WEEKDAT[EX]|(DT)?DATE|(MMDDYY|DDMMYY|YYMMDD)[BCDNPS]?|(IS|E|B)8601DA)" + _SIZE,
        DAY,
    ),
    "moment": (r"(DATETIME|DATEAMPM|MDYAMPM|(IS|E|B)8601DT|B8601DN)" + _SIZE, 1),
    "duration": (r"(TIME|HHMM|TOD|TIMEAMPM|(IS|E|B)8601TM)" + _SIZE, 1),
}
_SPSS = {
    "date": (r"[AEJS]?DATE" + _SIZE, 1),
    "moment": (r"(DATETIME|YMDHMS)" + _SIZE, 1),
    "duration": (r"D?TIME" + _SIZE, 1),
}
_STATA = {
    "date": (r"%t?d|%tdD_m_Y|%tdCCYY-NN-DD", DAY),
    "moment": (r"%t[cC]", 0.001),
    "duration": (r"%tcHH:MM(:SS)?", 0.001),
}


def open_package_file(content: Content, encoding: str | None, notes: Notes) -> Table | Book:
    """A table or, for a transport file with several data sets, a book of them."""
    data, form = content.data, content.format
    starts = [m.start() for m in _MEMBER.finditer(data)] if form == "xpt" else []
    if len(starts) < 2:
        return _read(data, form, content.name, encoding, notes)
    members = {}
    for start, stop in zip(starts, [*starts[1:], len(data)], strict=True):
        title = data[start + 2 * _CARD + 8 : start + 2 * _CARD + 40]
        title = title[:8] if title[8:].startswith(b"SASDATA") else title
        members[decode_cell(title, encoding).strip()] = data[: starts[0]] + data[start:stop]
    return Book(
        content.name,
        "data set",
        list(members),
        lambda title: [_read(members[title], form, title, encoding, Notes()).columns.names],
        lambda title, name: _read(members[title], form, name, encoding, notes),
    )


def _read(data: bytes, form: str, name: str, encoding: str | None, notes: Notes) -> Table:
    """The codes as stored, their value labels, and declared missing values as blanks."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"data.{form}")
        path.write_bytes(data)
        frame, meta, as_bytes = _parse(path, name, encoding, notes)
    if form == "xpt" and not _is_whole(data, sum(meta.variable_storage_width.values())):
        raise DataError(f"{name} is cut off: it ends within a row. Export or copy it again.")

    def text(value: Any) -> Any:
        is_raw = as_bytes and isinstance(value, str) and not value.isascii()
        return decode_cell(value.encode(_BYTES), encoding) if is_raw else value

    stored = frame.columns.tolist()
    frame.columns, frame.index = list(map(text, stored)), pd.RangeIndex(1, len(frame) + 1)
    declared = {n: (meta.missing_ranges or {}).get(column, []) for n, column in enumerate(stored)}
    blank_declared(frame, declared, name, notes)
    labels = {}
    for n, column in enumerate(stored):
        names = meta.variable_value_labels.get(column, {})
        names = kept_labels({text(c): text(label) for c, label in names.items()}, declared[n])
        cells, shown = frame.iloc[:, n], meta.original_variable_types.get(column) or ""
        if cells.dtype.kind not in "iuf" and cells.notna().any() and as_bytes:
            frame.isetitem(n, cells.map(text))
        elif (dates := _as_time(cells, shown, form)) is not None:
            frame.isetitem(n, dates)
            codes = [code for code in names if not isinstance(code, str)]
            days = _as_time(pd.Series(codes, dtype=float), shown, form)
            names = {key(day): names[code] for code, day in zip(codes, days, strict=True)}
        if names:
            labels[n] = names
    return Table.of(frame, name, value_labels=labels)


def _parse(path: Path, name: str, encoding: str | None, notes: Notes) -> tuple[Any, Any, bool]:
    """The frame, what the file says of it, and whether its text is still to be decoded.

    Python does that where it can: pyreadstat knows other names for the encodings, and stops at
    one bad byte in any column. It would also stop at a date out of range.
    """
    import pyreadstat

    form = path.suffix[1:]
    reader = getattr(pyreadstat, _READERS.get(form, f"read_{form}"))
    options: dict[str, Any] = {"user_missing": True} if form == "sav" else {}
    attempts = [None] if form == "por" else [_known(encoding)] if encoding else [None, _BYTES]
    for attempt in attempts:
        stated = {"encoding": attempt} if attempt else {}
        try:
            frame, meta = reader(str(path), disable_datetime_conversion=True, **options, **stated)
        except (pyreadstat.ReadstatError, UnicodeDecodeError) as error:
            failure = error
            continue
        if attempt and not encoding:
            notes.append(f"{name} has text that is not UTF-8, which was read as cp1252.")
        return frame, meta, attempt == _BYTES
    if "character set" in str(failure):
        raise unknown_encoding(encoding)
    raise DataError(f"{name} is cut off or damaged ({failure}). Export it again.")


def _known(encoding: str) -> str:
    """What to ask of pyreadstat: the bytes, if Python can decode them."""
    try:
        codecs.lookup(encoding)
    except LookupError:
        return encoding
    return _BYTES


def _as_time(cells: pd.Series, shown: str, form: str) -> Any:
    """A column as dates or durations, if its display format says so."""
    spss = form in ("sav", "por")
    for kind, (pattern, seconds) in (_SPSS if spss else _STATA if form == "dta" else _SAS).items():
        if re.fullmatch(pattern, shown) and pd.api.types.infer_dtype(cells) != "string":
            counts = cells.to_numpy(dtype=float, na_value=np.nan)
            if kind == "duration":
                return np.array([as_clock(n * seconds) for n in counts.tolist()], dtype=object)
            if kind == "date":
                counts = np.floor(counts * (seconds / DAY) + 1e-9) * (DAY / seconds)
            return as_dates(counts, seconds, "1582-10-14" if spss else "1960-01-01")
    return None


def _is_whole(content: bytes, row_length: int) -> bool:
    """A transport file does not state its length, but only spaces may follow its last row."""
    start = content.find(b"HEADER RECORD*******OBS") + _CARD
    spare = (len(content) - start) % max(row_length, 1)
    return len(content) % _CARD == 0 and not content[len(content) - spare :].strip(b" \0")


def blank_declared(
    frame: pd.DataFrame, declared: Mapping[int, list], name: str, notes: Notes
) -> None:
    """Blank SPSS's user-missing values, which are given as spans by a column's position."""
    blanked = {}
    for column, spans in declared.items():
        cells = frame.iloc[:, column]
        codes = [code for code in cells.dropna().unique() if _within(code, spans)] if spans else []
        if codes:
            hit = cells.isin(codes)
            frame.isetitem(column, cells.mask(hit))
            blanked[frame.columns[column]] = int(hit.sum())
    if blanked:
        notes.append(
            f"{name}: {count(sum(blanked.values()), 'cell')} with a declared missing value "
            f"counted as blank, in {listing(blanked)}."
        )


def kept_labels(names: Mapping[Any, str], spans: list) -> dict[Hashable, str]:
    """The value labels of the codes that are not declared missing."""
    return {
        key(code): plain(label)
        for code, label in names.items()
        if plain(label) and plain(code) is not None and not _within(code, spans)
    }


def _within(code: Any, spans: list) -> bool:
    alike = (span for span in spans if isinstance(span["lo"], str) == isinstance(code, str))
    return any(span["lo"] <= code <= span["hi"] for span in alike)
