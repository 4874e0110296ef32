"""The rows that `where=` keeps."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from lpcm._errors import DataError
from lpcm._text import count
from lpcm.data.notes import Notes
from lpcm.data.people.attributes import Sources
from lpcm.data.shapes.labels import Labels, read_labels
from lpcm.data.shapes.rows import Rows
from lpcm.data.values import BLANK_WORDS, as_list, fold, fold_name, plain


def select(
    main: Rows, second: Rows | None, where: Any, personal: Collection[str], notes: Notes
) -> tuple[Rows, Rows | None]:
    """Keep the rows that match every condition.

    A column of the second table, or a `personal` one (the group or a covariate, folded), selects
    whole persons, since it may be filled on one of their rows only.
    """
    if not isinstance(where, Mapping):
        raise DataError(f"where={where!r} must be a dict of column → value(s): {{'site': [1, 2]}}.")
    sources = Sources(main, main, second)
    kept = np.ones(len(main.person), dtype=bool)
    for name, values in where.items():
        rows, column = sources.homes(name, "where")[0]
        labels = read_labels(rows.table, column, Notes())
        hits = np.isin(labels.codes, _positions(labels, values, name, notes))
        if rows is not main:
            hits = rows.keep(hits).present()[main.person]
        elif fold_name(name) in personal:
            blank = labels.codes < 0
            follows = blank & main.keep(~blank).present()[main.person]
            hits = np.where(follows, main.keep(hits & ~blank).present()[main.person], hits)
        elif unknown := int((kept & ~hits & (labels.codes < 0)).sum()):
            notes.append(
                f"{name!r} is blank in {count(unknown, 'row')}, which where= does not match."
            )
        kept &= hits
    if not kept.any():
        raise DataError(f"No row matches all of where={dict(where)!r}. Loosen it.")
    main = main.keep(kept)
    present = main.present()
    notes.append(
        f"where= left out {count(int((~kept).sum()), 'row')}, and with them "
        f"{count(int((~present).sum()), 'person')}."
    )
    if not present.all():
        # Rows without an ID stay, to be refused or counted later.
        moved = np.append(np.cumsum(present) - 1, -1)
        main = Rows(main.table, moved[main.person], main.ids[present], main.name)
        second = second and second.among(present)
    return main, second


def _positions(labels: Labels, values: Any, name: str, notes: Notes) -> list[int]:
    """The wanted values' positions; -1 stands for a blank."""
    wanted = [None] if values is None else as_list(values)
    found = [-1 if plain(value) is None else labels.get(value) for value in wanted]
    if -1 in found and (labels.codes >= 0).all():  # R writes every blank as NA
        wanted = [*wanted, *(value for value in labels.values if fold(value) in BLANK_WORDS)]
        found += map(labels.get, wanted[len(found) :])
    absent = [value for value, n in zip(wanted, found, strict=True) if n is None]
    if absent and len(absent) == len(wanted):
        labels.find(absent[0], "where")
    if absent:
        notes.warn(f"where= names {absent!r}, which no row of {name!r} has. Check the spelling.")
    return [n for n in found if n is not None]
