"""The files of SPSS, SAS and Stata, through pyreadstat."""

import tempfile
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.files.table import Table
from lpcm.data.notes import Notes
from lpcm.data.values import key, plain

READERS = {
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".por": "read_por",
    ".dta": "read_dta",
    ".xpt": "read_xport",
    ".sas7bdat": "read_sas7bdat",
}
_CARD = 80  # a transport file is a whole number of 80-byte records


def read_package_file(
    content: bytes, name: str, suffix: str, encoding: str | None, notes: Notes
) -> Table:
    """The codes as stored, their value labels, and declared missing values as blanks."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"data{suffix}")
        path.write_bytes(content)
        frame, meta = _parse(path, name, encoding, notes)
    if suffix == ".xpt" and not _is_whole(content, sum(meta.variable_storage_width.values())):
        raise DataError(f"{name} is cut off: it ends within a row. Export or copy it again.")
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    declared = meta.missing_ranges or {}
    blanked = _blank_declared(frame, declared)
    if blanked:
        notes.append(
            f"{name}: {count(sum(blanked.values()), 'cell')} with a declared missing value "
            f"counted as blank, in {listing(blanked)}."
        )
    labels = {
        frame.columns.get_loc(column): _labels(names, declared.get(column, []))
        for column, names in meta.variable_value_labels.items()
    }
    return Table.of(frame, name, value_labels={n: names for n, names in labels.items() if names})


def _parse(path: Path, name: str, encoding: str | None, notes: Notes) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    reader = READERS[path.suffix]
    options: dict[str, Any] = {"user_missing": True} if reader == "read_sav" else {}
    if encoding and reader != "read_por":
        options["encoding"] = encoding
    try:
        return getattr(pyreadstat, reader)(str(path), **options)
    except (pyreadstat.ReadstatError, UnicodeDecodeError) as error:
        if isinstance(error, UnicodeDecodeError) and not encoding:
            notes.append(f"{name} is not UTF-8, so it was read as cp1252.")
            return _parse(path, name, "cp1252", notes)
        raise DataError(
            f"{name} is cut off, damaged or not a {path.suffix} file ({error}). Export it again "
            "or, if its text is the trouble, give encoding=."
        ) from None


def _is_whole(content: bytes, row_length: int) -> bool:
    """A transport file does not state its length, but only spaces may follow its last row."""
    start = content.find(b"HEADER RECORD*******OBS") + _CARD
    spare = (len(content) - start) % max(row_length, 1)
    return len(content) % _CARD == 0 and not content[len(content) - spare :].strip(b" \0")


def _blank_declared(frame: pd.DataFrame, declared: Mapping[str, list]) -> dict[str, int]:
    """Blank SPSS's user-missing values, and count them by column."""
    blanked = {}
    for column, spans in declared.items():
        hit = np.any([frame[column].between(span["lo"], span["hi"]) for span in spans], axis=0)
        if hit.any():
            frame[column] = frame[column].mask(hit)
            blanked[column] = int(hit.sum())
    return blanked


def _labels(names: Mapping[Any, str], spans: list) -> dict[Hashable, str]:
    return {
        key(code): plain(label)
        for code, label in names.items()
        if plain(label) and not any(span["lo"] <= code <= span["hi"] for span in spans)
    }
