"""Several tables as one, with their columns matched by name."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm.data.files.table import Flaw, Table
from lpcm.data.files.value_labels import merge_labels
from lpcm.data.names import Names
from lpcm.data.notes import Notes
from lpcm.data.values import all_different, fold_name, plain


def stack_visits(
    visits: Sequence[Hashable], tables: Sequence[Table], home: str, notes: Notes
) -> Table:
    """A table for each visit, baseline first."""
    labels = [plain(visit) for visit in visits]
    if not all_different(labels):
        raise DataError(f"The visits {list(visits)!r} must each have a name of their own.")
    homes = [table.columns.home for table in tables]
    whole = stack([(f" of {own}", t) for own, t in zip(homes, tables, strict=True)], home)
    each = (f"{label} from {own}" for label, own in zip(labels, homes, strict=True))
    notes.append(f"The visits are {listing(each, 12)}.")
    codes = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    order = pd.Index(labels, dtype=object)
    frame, last = whole.frame, len(whole.columns.names)
    frame[last] = pd.Categorical.from_codes(codes, order, ordered=True)
    return replace(whole, columns=Names([*whole.columns.names, ""], "column", home), visit=last)


def stack(parts: Sequence[tuple[str, Table]], home: str) -> Table:
    """The rows of each in turn. The first one's columns keep their positions."""
    tables = [table for _, table in parts]
    starts = np.cumsum([0, *map(len, tables)])
    columns, names, labels, flaws = {}, [], {}, {}
    for position, places in enumerate(_matched(tables)):
        own = [(tables[t], column) for t, column in places]
        pieces = [
            tables[t].series(column).set_axis(range(starts[t], starts[t + 1]))
            for t, column in places
        ]
        columns[position] = _joined(pieces, starts[-1])
        names.append(own[0][0].name(own[0][1]))
        merged, flaw = merge_labels([(t.columns.home, t.value_labels.get(n, {})) for t, n in own])
        if merged:
            labels[position] = merged
        found: list[Flaw] = [t.flaws[n] for t, n in own if n in t.flaws] + ([flaw] if flaw else [])
        if found:
            flaws[position] = max(found, key=lambda flaw: flaw.fatal)
    return Table(
        pd.DataFrame(columns),
        Names(names, "column", home),
        value_labels=labels,
        decimal=tables[0].decimal,
        semicolons=any(table.semicolons for table in tables),
        flaws=flaws,
        files=tuple(file for table in tables for file in table.files),
        parts=tuple(parts),
    )


def _matched(tables: Sequence[Table]) -> list[list[tuple[int, int]]]:
    """For each column of the whole, the tables that have it and its position in each."""
    cased = set()  # names that only their case tells apart
    for table in tables:
        uses = Counter(map(fold_name, set(table.columns.names)))
        cased |= {name for name in uses if uses[name] > 1}
    places: dict[tuple[str, int], list[tuple[int, int]]] = {}
    for t, table in enumerate(tables):
        seen: Counter = Counter()
        for column, name in enumerate(table.columns.names):
            name = name if fold_name(name) in cased else fold_name(name)
            places.setdefault((name, seen[name]), []).append((t, column))
            seen[name] += 1
    return list(places.values())


def _joined(pieces: list[pd.Series], size: int) -> pd.Series:
    """Without the common type that pandas would find: floats round long IDs."""
    dtype = pieces[0].dtype
    gaps = sum(map(len, pieces)) < size
    if any(piece.dtype != dtype for piece in pieces) or (gaps and dtype.kind in "iub"):
        pieces = [piece.astype(object) for piece in pieces]
    return pd.concat(pieces).reindex(range(size))
