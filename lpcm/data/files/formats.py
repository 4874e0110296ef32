"""A path, an open file or a frame, or one of them for each visit, as a `Table`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from lpcm._errors import DataError
from lpcm.data.files.books import Book
from lpcm.data.files.content import Content, FileOptions, load
from lpcm.data.files.delimited import read_delimited
from lpcm.data.files.frames import from_pandas, from_polars, read_parquet
from lpcm.data.files.packages import open_package_file
from lpcm.data.files.r_files import open_r_file
from lpcm.data.files.stacking import stack_visits
from lpcm.data.files.table import Table
from lpcm.data.files.workbooks import open_workbook
from lpcm.data.notes import Notes

Chooser = Callable[[Book], Any]


def open_table(
    source: Any,
    title: str,
    options: FileOptions,
    wanted: Collection[str],
    notes: Notes,
    choose: Chooser | None = None,
) -> Table:
    """Open any source.

    `wanted` holds folded column names, which help to find the sheet and the header. `choose`
    stands in for a `sheet` that is not given.
    """
    if options.decimal not in (None, ".", ","):
        raise DataError(f"decimal={options.decimal!r} must be '.' or ','.")
    if isinstance(source, Mapping):
        table = _by_visit(source, options, wanted, notes)
    elif isinstance(source, pd.DataFrame):
        table = from_pandas(source, title, wanted)
    elif type(source).__module__.startswith("polars.") and hasattr(source, "lazy"):
        table = from_polars(source, title)
    else:
        table = _from_file(load(source, title), options, wanted, notes, choose)
    if isinstance(options.sheet, list | Mapping) and not table.files:
        raise DataError("sheet= is for workbooks and R files. Give frames in a dict by visit.")
    for own in [*(part for _, part in table.parts), table]:
        if not len(own) or not own.columns.names:
            raise DataError(
                f"{own.columns.home} is empty: it has no rows of data. Check the export."
            )
    return replace(table, decimal=options.decimal) if options.decimal else table


def open_persons(
    source: Any, options: FileOptions, wanted: Collection[str], notes: Notes
) -> Table | None:
    """The second table, which has a sheet and a separator of its own."""
    if source is None:
        return None
    return open_table(
        source, "persons=", replace(options, sheet=None, separator=None), wanted, notes
    )


def _by_visit(
    sources: Mapping, options: FileOptions, wanted: Collection[str], notes: Notes
) -> Table:
    tables = [
        open_table(source, f"the table for {visit}", options, wanted, notes)
        for visit, source in sources.items()
    ]
    if any(table.visit is not None for table in tables):
        raise DataError("Give a file for each visit or a sheet for each visit, not both.")
    checksums = [file["sha256"] for table in tables for file in table.files]
    if len(set(checksums)) < len(checksums):
        notes.warn("Two visits have the very same file. Check the paths.")
    return stack_visits(list(sources), tables, "The visits' table", notes)


def _from_file(
    content: Content,
    options: FileOptions,
    wanted: Collection[str],
    notes: Notes,
    choose: Chooser | None,
) -> Table:
    opened = _open(content, options, wanted, notes)
    if isinstance(opened, Book):
        sheet = choose(opened) if choose and options.sheet is None else options.sheet
        opened = opened.choose(sheet, wanted, notes)
    elif options.sheet is not None:
        raise DataError(
            f"sheet= is for workbooks and R files, and {content.name} is neither. Leave it out."
        )
    return replace(opened, files=({"name": content.name, "sha256": content.sha256},))


def _open(
    content: Content, options: FileOptions, wanted: Collection[str], notes: Notes
) -> Table | Book:
    if content.format == "text":
        options = replace(options, encoding=None) if content.decoded else options
        return read_delimited(content.data, content.name, options, wanted, notes)
    if content.format == "workbook":
        return open_workbook(content, wanted, notes)
    if content.format == "parquet":
        return read_parquet(content, wanted)
    if content.format in ("rda", "rds"):
        return open_r_file(content, options.encoding, notes)
    return open_package_file(content, options.encoding, notes)
