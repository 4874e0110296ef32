"""A file's bytes, and the format that they show. A name can mislead, and a stream has none."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lpcm._errors import DataError, listing, suggest

FORMATS = "lpcm reads CSV, Excel, SPSS, SAS, Stata, R and Parquet files"

_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ\0": lzma}
_ZIP = b"PK\x03\x04"
_MARKS = {
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[\x00-\x1f]",
    "rda": rb"RD[XAB][23]\r?\n",
    "rds": rb"X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    "sav": rb"\$FL[23]",
    "por": rb"(?s).{0,200}SPSS PORT FILE",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
}
_FOREIGN = {
    "a PDF document": rb"%PDF-",
    "an Arrow (Feather) file": rb"ARROW1\0|FEA1\0",
    "an SQLite database": rb"SQLite format 3\0",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
    "an encrypted SPSS file": rb"(?s).{8}ENCRYPTEDSAV",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)",
    "JSON": rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:',
}


@dataclass(frozen=True)
class FileOptions:
    """What cannot always be detected."""

    sheet: Any = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    multiline: bool | None = None


@dataclass(frozen=True)
class Content:
    """The unpacked bytes. `decoded` says that they came as text, so no encoding applies."""

    data: bytes
    name: str
    sha256: str
    format: str
    decoded: bool


def unknown_encoding(encoding: str | None) -> DataError:
    return DataError(f"encoding={encoding!r} is not known. Try 'utf-8' or 'cp1252'.")


def decode_cell(raw: bytes, encoding: str | None) -> str:
    """Text of a binary file. Bad bytes spoil only their own cell."""
    try:
        return raw.decode(encoding or "utf-8", "backslashreplace" if encoding else "strict")
    except (UnicodeDecodeError, LookupError):
        return raw.decode("cp1252", "backslashreplace")


def load(source: Any, title: str) -> Content:
    """From a path or an open file. `title` names a stream that has no name."""
    raw, name = (
        _from_stream(source, title) if hasattr(source, "read") else _from_path(source, title)
    )
    stored = raw.encode(errors="backslashreplace") if isinstance(raw, str) else bytes(raw)
    data = _unpacked(stored, name)
    if not data:
        raise DataError(f"{name} is empty. Export or copy it again.")
    sha256 = hashlib.sha256(stored).hexdigest()
    return Content(data, name, sha256, _format(data, name), isinstance(raw, str))


def _from_stream(stream: Any, title: str) -> tuple[bytes | str, str]:
    name = getattr(stream, "name", None)
    name = Path(name).name if isinstance(name, str) else title
    try:
        try:
            return stream.read(), name
        except UnicodeError:  # opened as text, in an encoding that is not its own
            stream.buffer.seek(0)
            return stream.buffer.read(), name
    except (AttributeError, OSError, ValueError) as error:
        cause = error.__context__ or error
        raise DataError(
            f"Cannot read {name}: {cause}. Give its path, or open it as 'rb'."
        ) from None


def _from_path(source: Any, title: str) -> tuple[bytes, str]:
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            f"{title} must be a path, an open file, or a pandas or polars DataFrame, "
            f"not {type(source).__name__}. A file for each visit goes in a dict by visit."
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


def _unpacked(data: bytes, name: str) -> bytes:
    try:
        for mark, library in _PACKED.items():
            if re.match(mark, data):
                return library.decompress(data)
        members = zipfile.ZipFile(io.BytesIO(data)).namelist() if data.startswith(_ZIP) else None
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise DataError(f"{name} is cut off or damaged ({error}). Copy it again.") from None
    if members is not None and not any(re.search(r"(?i)workbook\.|^mimetype$", m) for m in members):
        raise DataError(
            f"{name} is a zip archive ({listing(members, 3)}), not a workbook. Unpack it first."
        )
    return data


def _format(data: bytes, name: str) -> str:
    for known, mark in _MARKS.items():
        if re.match(mark, data):
            return known
    for foreign, mark in _FOREIGN.items():
        if re.match(mark, data):
            raise DataError(f"{name} is {foreign}. {FORMATS}: save it as one of those.")
    # A portable file's first line is free text.
    return "por" if name.lower().endswith(".por") else "text"
