"""From the answers' cells to scores 0, 1, ..."""

from typing import Any

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.names import Names
from lpcm.data.notes import Notes
from lpcm.data.responses import BLANK
from lpcm.data.scoring.questions import warn_of_other_questions
from lpcm.data.scoring.ranges import infer_range
from lpcm.data.scoring.rules import MISSING, UNKNOWN, Rule, apply_rule, find_rules
from lpcm.data.scoring.seen import Seen
from lpcm.data.shapes.answers import look_up, tally
from lpcm.data.shapes.cube import Cube
from lpcm.data.values import key, number


def score(
    cube: Cube, categories: Any, reverse: Any, missing: Any, notes: Notes
) -> tuple[np.ndarray, dict[str, tuple]]:
    """The scores, and for each item the codes or labels that score 0, 1, ..."""
    items, cells = cube.shape.items, cube.cells
    names = Names(items, "item", "The selection")
    counts = tally(cube.codes, len(cells))
    table = np.full(counts.shape, BLANK, dtype=np.int8)
    numbers = np.full(counts.shape, np.nan)
    scales: list[tuple] = [()] * len(items)
    inferred: dict[int, dict] = {}
    for rule, members in find_rules(cube.rows.table, cube.shape, categories, missing).items():
        used = np.flatnonzero(counts[members, 1:].any(axis=0)) + 1
        block = np.ix_(np.array(members), used)
        table[block], numbers[block] = apply_rule(rule, [cells[n] for n in used])
        if (table[block] == UNKNOWN).any():
            _refuse(cube, (table == UNKNOWN) & (counts > 0), rule)
        labels = {c: l for c, l in rule.value_labels if rule.missing.isdisjoint((c, key(l)))}
        for item in members:
            if rule.categories is None:
                inferred[item] = labels
            else:
                scales[item] = rule.categories
    warn_of_other_questions(cube, notes)
    _note_missing(cells, np.where(table == MISSING, counts, 0).sum(axis=0), notes)
    table[table < 0] = BLANK
    flipped = names.select(reverse, "reverse")
    seen = Seen(cube, numbers, np.where(np.isnan(numbers), 0, counts))
    if not seen.counts.any() and not counts[table >= 0].any():
        raise DataError(f"The items ({listing(items)}) hold no answer. Check items= and missing=.")
    if inferred:
        codes = infer_range(seen, inferred, flipped, notes)
        table = np.where(seen.counts > 0, (numbers - codes.start) // codes.step, table).astype(
            np.int8
        )
        for item, labels in inferred.items():
            scales[item] = (
                tuple(labels.get(code, code) for code in codes) if labels else tuple(codes)
            )
    for item in flipped:
        scales[item] = scales[item][::-1]
        table[item] = np.where(table[item] < 0, BLANK, len(scales[item]) - 1 - table[item])
    if flipped:
        notes.append(f"Reversed: {listing((items[item] for item in flipped), 20)}.")
    if unanswered := np.flatnonzero(~((table >= 0) & (counts > 0)).any(axis=1)).tolist():
        notes.warn(f"Nobody answered {listing(items[n] for n in unanswered)}. Check items=.")
    return look_up(cube.codes, table), dict(zip(items, scales, strict=True))


def _refuse(cube: Cube, bad: np.ndarray, rule: Rule) -> None:
    item, cell = np.argwhere(bad)[0]
    found, value = cube.locate(item, cell), _shown(cube.cells[cell])
    or_missing = f"If it means no answer, give missing=[{value!r}]"
    if isinstance(value, float) and 0 < value < 1e-70:
        raise DataError(f"{found}, which is how pandas misreads SAS's 0. Give the file's path.")
    if rule.categories is not None:
        raise DataError(
            f"{found}, which is not among its categories ({listing(rule.categories, 12)}). "
            f"{or_missing}; if the column is no item, leave it out of items=; otherwise correct "
            "it, or add it to categories=."
        )
    if not isinstance(value, str):
        raise DataError(
            f"{found}, which is not a whole number. Correct it or, if the column is a mean, leave "
            f"it out of items=. {or_missing}; if it is a category, list them all in categories=."
        )
    words = listing(repr(cube.cells[n]) for n in np.flatnonzero(bad[item]))
    raise DataError(
        f"{found}. Text answers ({words}) have no order of their own: list the labels in "
        f"categories=, lowest first. {or_missing}; if it is no item, leave it out of items=."
    )


def _shown(cell: Any) -> Any:
    return cell if number(cell) is None else number(cell)


def _note_missing(cells: list, counts: np.ndarray, notes: Notes) -> None:
    if counts.any():
        each = (f"{_shown(cells[n])!r} ({counts[n]:,})" for n in np.flatnonzero(counts))
        notes.append(
            f"{count(int(counts.sum()), 'cell')} counted as no answer: {listing(sorted(each))}."
        )
