"""Rows and columns that are valid, but that the user may not mean to be answers."""

import re
from collections.abc import Collection

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.files.table import Table
from lpcm.data.notes import Notes
from lpcm.data.shapes.labels import Labels, read_labels
from lpcm.data.shapes.shape import Shape
from lpcm.data.values import BLANK_WORDS, fold, fold_name

# ADaM's type of derivation, and SDTM's flag for a derived record.
DERIVED = re.compile(r"dtype|[a-z]{2}drvfl")


def observed_values(labels: Labels) -> list:
    """What such a column holds for a row that is not derived."""
    return [None, *(value for value in labels.values if fold(value) in (*BLANK_WORDS, "n"))]


def warn_of_derived_rows(
    table: Table, shape: Shape, settled: Collection[str], notes: Notes
) -> None:
    """`settled` holds the folded names of the columns in where=."""
    for column, name in enumerate(table.columns.names):
        if not DERIVED.fullmatch(fold(name)) or fold_name(name) in settled:
            continue
        try:
            labels = read_labels(table, column, Notes()).at(shape.selected.nonzero()[0])
        except DataError:  # not ADaM's, and not used
            continue
        real = observed_values(labels)
        derived = labels.only([n for n, value in enumerate(labels.values) if value not in real])
        if derived.values:
            observed = real if len(real) > 1 else None
            notes.warn(
                f"{name!r} marks {count(int((derived.codes >= 0).sum()), 'row')} as imputed or "
                f"derived ({listing(derived.values)}), and they count as answers. Keep the "
                f"observed rows with where={ {name: observed}!r}, or list there all that you want."
            )


def warn_of_absent_columns(
    table: Table, shape: Shape, named: Collection[str], notes: Notes
) -> None:
    """With a table for each visit, an item's column may go by another name in one of them."""
    absent = []
    for _, part in table.parts:
        own = set(map(fold_name, part.columns.names))
        for name in map(table.name, shape.columns):
            if fold_name(name) not in own:
                absent.append((f"{name} in {part.columns.home}", fold_name(name) in named))
    if absent:
        message = f"There is no column for {listing(place for place, _ in absent)}."
        if all(is_named for _, is_named in absent):
            notes.append(message)
        else:
            notes.warn(
                f"{message} Name the columns alike at every visit or, if the items do differ, list "
                "them by name in items=."
            )
