"""CSV and TSV files as people save them."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from itertools import islice

from lpcm._errors import DataError
from lpcm.data.files.header import HEAD, named_in, to_frame
from lpcm.data.files.table import Table
from lpcm.data.notes import Notes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ("\t", ";", ",", "|")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_DECLARATION = re.compile(r'"?sep=(.)"?[,;]*(?=[\r\n])', re.IGNORECASE)  # Excel's first line


def read_delimited(
    content: bytes,
    name: str,
    wanted: Collection[str],
    notes: Notes,
    encoding: str | None,
    separator: str | None,
) -> Table:
    """Every cell as text, so that 007, NA and None stay what they are."""
    text = _decode(content, name, encoding, notes).lstrip("\ufeff").rstrip("\x1a")
    if (zero := text.find("\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise DataError(
            f"{name} is damaged or is not text: line {line} holds a zero byte. lpcm reads CSV, "
            "Excel, SPSS, SAS, Stata and Parquet files; for unusual text, give encoding=."
        )
    if declared := _DECLARATION.match(text):
        text, separator = text[declared.end() :], separator or declared[1]
    separator = _SEPARATOR_NAMES.get(separator, separator) if separator else _sniff(text, wanted)
    if len(separator) != 1 or separator in '"\r\n':
        raise DataError(f"separator={separator!r} must be one character, such as ';', or 'tab'.")
    rows, lines = _split(text, separator, name)
    frame = to_frame(rows, lines, name, wanted, notes)
    return Table.of(frame, name, unit="line", semicolons=separator == ";")


def _decode(content: bytes, name: str, encoding: str | None, notes: Notes) -> str:
    stated = encoding or _marked(content)
    try:
        return content.decode(stated or "utf-8")
    except LookupError:
        raise DataError(f"encoding={encoding!r} is not known. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        if stated:
            raise DataError(
                f"{name} is not valid {stated} at byte {error.start}. It is cut off, or needs "
                "another encoding=."
            ) from None
    notes.append(
        f"{name} is not UTF-8, so it was read as cp1252. If names look wrong, give encoding=."
    )
    return content.decode("cp1252", errors="backslashreplace")


def _marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    if 2 * odd.count(0) > len(odd) > 10 * even.count(0):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) > 10 * odd.count(0):
        return "utf-16-be"
    return None


def _sniff(text: str, wanted: Collection[str]) -> str:
    """The separator that finds the wanted columns; failing that, the most regular table."""
    head = text[:2_000_000]

    def merit(separator: str) -> tuple[int, int, int]:
        reader = csv.reader(
            io.StringIO(head, newline=""), delimiter=separator, skipinitialspace=True
        )
        try:
            rows = [row for row in islice(reader, HEAD) if len(row) > 1]
        except csv.Error:
            rows = []
        if not rows:
            return (0, 0, 0)
        width, regular = Counter(map(len, rows)).most_common(1)[0]
        return (max(named_in(row, wanted) for row in rows) if wanted else 0, regular, width)

    present = [separator for separator in _SEPARATORS if separator in head]
    return present[0] if len(present) == 1 else max(present, key=merit, default=",")


def _split(text: str, separator: str, name: str) -> tuple[list[list], list[int]]:
    """The rows, and the line on which each starts."""
    # An unclosed quote swallows the rest of the file, and this last line with it.
    source = io.StringIO(text + "\n\0", newline="")
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    rows, lines, line = [], [], 1
    try:
        for row in reader:
            rows.append(row)
            lines.append(line)
            line = reader.line_num + 1
        if rows[-1] == ["\0"]:
            return rows[:-1], lines[:-1]
        line = lines[-1]
    except csv.Error:
        pass
    raise DataError(
        f"A quote opens on line {line} of {name} and never closes. Close it or, if the file is "
        "cut off, export it again."
    )
