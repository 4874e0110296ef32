"""A baseline that stands in a column beside the later visits, as rows of its own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm.data.files.stacking import stack
from lpcm.data.files.table import Table
from lpcm.data.names import Names
from lpcm.data.notes import Notes
from lpcm.data.shapes.answers import encode
from lpcm.data.shapes.rows import Rows
from lpcm.data.shapes.shape import Shape
from lpcm.data.values import BLANK_WORDS, fold, key

BASELINE = "baseline"


def baseline_columns(table: Table, baseline: Any, items: list[str]) -> list[int]:
    """The baseline's column for each item, from a name, a pattern or a dict by item."""
    if isinstance(baseline, Mapping):
        names = Names(items, "item", "The selection")
        given = {names.find(item, "baseline"): column for item, column in baseline.items()}
        if lacking := [item for n, item in enumerate(items) if n not in given]:
            raise DataError(f"baseline= has no column for {listing(lacking)}. Add them.")
        columns = [given[n] for n in range(len(items))]
    elif "{item}" in str(baseline):
        columns = [baseline.replace("{item}", item) for item in items]
    elif len(items) == 1:
        columns = [baseline]
    else:
        raise DataError(
            f"baseline={baseline!r} is one column, but there are {len(items)} items "
            f"({listing(items, 3)}). Check items=, or give a pattern such as '{{item}}_base'."
        )
    return [table.columns.find(column, "baseline") for column in columns]


def baseline_candidates(table: Table, baseline: Any) -> set[int]:
    """The columns that `baseline` may mean, which a glob of items must pass over."""
    if isinstance(baseline, Mapping):
        names = list(baseline.values())
    else:
        names = [str(baseline).replace("{item}", name) for name in table.columns.names if name]
    return {n for name in set(names) if (n := table.columns.get(name)) is not None}


def with_baseline(
    rows: Rows, shape: Shape, sources: list[int], doses: list[int], notes: Notes
) -> tuple[Rows, Shape]:
    """The rows, and after them a baseline row for each person (and item), with doses of 0."""
    table = rows.table
    if any(key(time) == BASELINE for time in shape.times):
        raise DataError("The rows have a visit called baseline already. Leave baseline= out.")
    first = _one_row_each(rows, shape, sources)
    frame = table.keep(first).block(0, len(table), sources).set_axis(shape.columns, axis=1)
    frame = frame.reindex(columns=[*shape.columns, *doses], fill_value=0)
    names = Names([table.name(n) for n in frame.columns], "column", "the baseline's column")
    labels = {n: table.value_labels[s] for n, s in enumerate(sources) if s in table.value_labels}
    added = Table(frame, names, table.unit, labels)
    whole = stack([("", table), (", in the baseline's column", added)], table.columns.home)
    whole.check((n for n in shape.columns if n not in table.flaws), notes)

    def extended(values: Any, more: Any) -> Any:
        return None if values is None else np.append(values, np.broadcast_to(more, len(added)))

    assert shape.row_time is not None
    items = None if shape.row_item is None else shape.row_item[first]
    rows = replace(rows, table=whole, person=extended(rows.person, rows.person[first]))
    return rows, replace(
        shape,
        times=[BASELINE, *shape.times],
        selected=extended(shape.selected, True),
        blank_in={name: extended(blank, False) for name, blank in shape.blank_in.items()},
        row_time=extended(shape.row_time + (shape.row_time >= 0), 0),
        row_item=extended(shape.row_item, items),
        row_offset=extended(shape.row_offset, 0),
    )


def _one_row_each(rows: Rows, shape: Shape, sources: list[int]) -> np.ndarray:
    """Marks a row that holds each baseline. A person's other rows must agree, or be blank."""
    block, cells = encode(rows.table, sources)
    keys = [None if cell is None or fold(cell) in BLANK_WORDS else key(cell) for cell in cells]
    block = pd.factorize(np.array(keys, dtype=object))[0][block]
    item = np.zeros(len(block), dtype=np.intp) if shape.row_item is None else shape.row_item
    slots = np.where((rows.person < 0) | (item < 0), -1, rows.person * len(shape.items) + item)
    order = np.argsort((block < 0).sum(axis=1), kind="stable")
    found, at = np.unique(slots[order], return_index=True)
    fullest = order[at][np.searchsorted(found, slots)]
    clash = (block >= 0) & (block != block[fullest]) & (slots >= 0)[:, None]
    if clash.any():
        row, column = np.argwhere(clash)[0]
        raise DataError(
            f"Column {rows.table.name(sources[column])!r} has one baseline for {rows.who(row)} and "
            f"another in {rows.table.place(fullest[row])}. Make them agree, or use where=."
        )
    return (fullest == np.arange(len(block))) & (slots >= 0)
