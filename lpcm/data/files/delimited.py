"""CSV and TSV files as people save them."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from itertools import islice

from lpcm._errors import DataError
from lpcm.data.files.content import FORMATS, FileOptions, unknown_encoding
from lpcm.data.files.header import HEAD, named_in, to_frame
from lpcm.data.files.quotes import long_cells, split_rows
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
_CONTROL = re.compile("[\x01-\x08]")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;]*(?=[\r\n])', re.IGNORECASE)  # Excel's first line


def read_delimited(
    content: bytes, name: str, options: FileOptions, wanted: Collection[str], notes: Notes
) -> Table:
    """Every cell as text, so that 007, NA and None stay what they are."""
    text = _decode(content, name, options.encoding, notes).lstrip("\ufeff").rstrip("\x1a")
    text, separator = _without_zeros(text, name), options.separator
    if declared := _DECLARATION.match(text):
        text, separator = text[declared.end() :], separator or declared[1]
    separator = _SEPARATOR_NAMES.get(separator, separator) if separator else _sniff(text, wanted)
    if len(separator) != 1 or separator in '"\r\n':
        raise DataError(f"separator={separator!r} must be one character, such as ';', or 'tab'.")
    rows, lines, flaws = split_rows(text, separator, name, options.multiline, notes)
    frame = to_frame(rows, lines, name, wanted, notes, may_be_cut=not text.endswith(("\n", "\r")))
    return Table.of(frame, name, unit="line", semicolons=separator == ";", flaws=flaws)


def _without_zeros(text: str, name: str) -> str:
    """A lone zero byte spoils only its cell. A run of them has overwritten something."""
    zero = text.find("\0")
    if zero < 0:
        return text
    if zero < 100 and _CONTROL.search(text, 0, 1000):
        raise DataError(f"{name} is not text. {FORMATS}; for unusual text, give encoding=.")
    if (zero := text.find("\0\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise DataError(f"{name} is damaged: line {line} holds a run of zero bytes. Copy it again.")
    return text.replace("\0", "\ufffd")


def _decode(content: bytes, name: str, encoding: str | None, notes: Notes) -> str:
    stated = encoding or _marked(content)
    try:
        return content.decode(stated or "utf-8")
    except LookupError:
        raise unknown_encoding(encoding) from None
    except UnicodeDecodeError as error:
        if not encoding and _mostly_utf8(content):
            notes.append(f"{name} is UTF-8 but for a few bytes, which show as \\x and a number.")
            return content.decode(errors="backslashreplace")
        if stated:
            raise DataError(
                f"{name} is not valid {stated} at byte {error.start}. It is cut off, or needs "
                "another encoding=."
            ) from None
    notes.append(
        f"{name} is not UTF-8, so it was read as cp1252. If names look wrong, give encoding=."
    )
    return content.decode("cp1252", errors="backslashreplace")


def _mostly_utf8(content: bytes) -> bool:
    """As when an export has cut a comment in the middle of a letter."""
    text = content.decode(errors="replace")
    bad = text.count("\ufffd")
    good = len(text) - len(text.encode("ascii", errors="ignore")) - bad
    return good > bad or content.startswith(codecs.BOM_UTF8)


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
        with long_cells():
            rows = [row for row in islice(reader, HEAD) if len(row) > 1]
        if not rows:
            return (0, 0, 0)
        width, regular = Counter(map(len, rows)).most_common(1)[0]
        return (max(named_in(row, wanted) for row in rows) if wanted else 0, regular, width)

    present = [separator for separator in _SEPARATORS if separator in head]
    return present[0] if len(present) == 1 else max(present, key=merit, default=",")
