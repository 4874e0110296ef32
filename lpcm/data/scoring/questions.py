"""Whether an item's labels show that it asks the same question at every visit."""

import numpy as np

from lpcm._errors import listing
from lpcm.data.files.value_labels import merge_labels
from lpcm.data.notes import Notes
from lpcm.data.scoring.rules import labels_by_column, readings_of
from lpcm.data.shapes.cube import Cube


def warn_of_other_questions(cube: Cube, notes: Notes) -> None:
    """By the value labels of its columns, or by captions such as "1 (Never)" in its cells."""
    shape, table = cube.shape, cube.rows.table
    readings = {n: readings_of(cell, {}) for n, cell in enumerate(cube.cells)}
    captions = {n: (own[1], str(own[2])) for n, own in readings.items() if len(own) == 3}
    if not captions and not table.value_labels:
        return
    found = {}
    for item, columns in enumerate(shape.columns_by_item()):
        places = labels_by_column(table, columns)
        if captions and not places:
            places = [
                (f"visit {time}", dict(captions[n] for n in np.unique(codes) if n in captions))
                for time, codes in zip(shape.times, cube.codes[:, :, item].T, strict=True)
            ]
        if flaw := merge_labels(places)[1]:
            found[shape.items[item]] = flaw.message
    if found:
        first, *others = found
        more = f" Check {listing(others)} too." if others else ""
        notes.warn(f"Item {first} {found[first]}{more}")
