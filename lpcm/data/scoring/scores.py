"""From the answers' cells to scores 0, 1, ..."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._limits import MAX_CATEGORIES
from lpcm._text import count
from lpcm.data.names import Names
from lpcm.data.notes import Notes
from lpcm.data.responses import BLANK
from lpcm.data.scoring.ranges import Seen, infer_range
from lpcm.data.shapes.answers import look_up, tally
from lpcm.data.shapes.cube import Cube
from lpcm.data.values import BLANK_WORDS, as_list, key, number, plain

# "7 (Extremely bad)", "7 = Extremely bad", "Extremely bad (7)"; but not "1-2 days".
_CAPTIONED = (
    re.compile(r"(?P<code>-?\d{1,9}) ?\((?P<label>.+)\)"),
    re.compile(r"(?P<code>-?\d{1,9}) ?[=:.,)\-–] ?(?P<label>[^\W\d].*)"),
    re.compile(r"(?P<label>.+) \((?P<code>-?\d{1,9})\)"),
)
_MISSING, _UNKNOWN = -2, -3  # beside BLANK, in a row of scores


@dataclass(frozen=True)
class Rule:
    """How an item is scored. Items with the same rule are handled together."""

    categories: tuple | None
    missing: frozenset
    value_labels: tuple[tuple[Hashable, str], ...]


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
    for rule, members in _rules(cube, names, categories, missing).items():
        used = np.flatnonzero(counts[members, 1:].any(axis=0)) + 1
        block = np.ix_(np.array(members), used)
        table[block], numbers[block] = _apply(rule, [cells[n] for n in used])
        if (table[block] == _UNKNOWN).any():
            _refuse(cube, (table == _UNKNOWN) & (counts > 0), rule)
        labels = {c: l for c, l in rule.value_labels if rule.missing.isdisjoint((c, key(l)))}
        for item in members:
            if rule.categories is None:
                inferred[item] = labels
            else:
                scales[item] = rule.categories
    _note_missing(cells, np.where(table == _MISSING, counts, 0).sum(axis=0), notes)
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


def _rules(cube: Cube, names: Names, categories: Any, missing: Any) -> dict[Rule, list[int]]:
    declared = _by_item(categories, names, "categories", _declared)
    codes = _by_item(missing, names, "missing", lambda values: frozenset(map(key, as_list(values))))
    table = cube.rows.table
    rules: dict[Rule, list[int]] = {}
    for item, columns in enumerate(cube.shape.columns_by_item()):
        absent, labels = codes[item] or frozenset(), _value_labels(cube, columns)
        order = declared[item] or _stated_order(
            [table.order(n) for n in columns], absent, names.names[item]
        )
        if declared[item] and absent and (both := absent.intersection(map(key, declared[item]))):
            raise DataError(
                f"{listing(both)} is in both categories= and missing= for item "
                f"{names.names[item]}. Keep it in one; either can be a dict by item."
            )
        rules.setdefault(Rule(order, absent, tuple(labels.items())), []).append(item)
    return rules


def _by_item(given: Any, names: Names, argument: str, convert: Any) -> list:
    """An argument for each item. In a dict, a name wins over a glob that also matches."""
    if not isinstance(given, Mapping):
        return [None if given is None else convert(given)] * len(names.names)
    result: list = [None] * len(names.names)
    for pattern in sorted(given, key=lambda pattern: names.get(pattern) is not None):
        converted = convert(given[pattern])
        for item in names.select(pattern, argument):
            result[item] = converted
    return result


def _declared(values: Any) -> tuple:
    if isinstance(values, set | frozenset):
        raise DataError("categories= needs an order, which a set lacks. Give a list, lowest first.")
    given = [
        plain(value)
        for value in as_list(values[: MAX_CATEGORIES + 1] if isinstance(values, range) else values)
    ]
    if (
        not 2 <= len(given) <= MAX_CATEGORIES
        or None in given
        or len(set(map(key, given))) < len(given)
    ):
        raise DataError(
            f"categories= has {listing(map(repr, given)) or 'nothing'}. It needs from 2 to "
            f"{MAX_CATEGORIES} different codes or labels, lowest first: [0, 1, 2, 3], for instance."
        )
    numbers = [number(value) for value in given]
    return tuple(given if None in numbers else numbers)


def _value_labels(cube: Cube, columns: list[int]) -> dict[Hashable, str]:
    """An item's value labels, which must not give one label two codes at different visits."""
    table = cube.rows.table
    labelled = [column for column in columns if column in table.value_labels]
    merged: dict[Hashable, str] = {}
    for column in labelled:
        earlier = {key(label): code for code, label in merged.items()}
        for code, label in table.value_labels[column].items():
            if key(merged.get(code)) != key(label) and earlier.get(key(label), code) != code:
                raise DataError(
                    f"{label!r} has code {code} in column {table.name(column)!r}, but "
                    f"{earlier[key(label)]} in {table.name(labelled[0])!r}. Code an item alike "
                    "at every visit."
                )
        merged = {**table.value_labels[column], **merged}
    return merged


def _stated_order(orders: list[list | None], missing: frozenset, item: str) -> tuple | None:
    """The categories of ordered categorical columns. Rising numbers speak for themselves."""
    if not any(orders):
        return None
    stated = [
        [v for v in order if missing.isdisjoint(_readings(v, {}))] for order in orders if order
    ]
    longest = max(stated, key=len)
    if any(order != [value for value in longest if value in order] for order in stated):
        raise DataError(
            f"Item {item} has other ordered categories at another visit. Give categories=."
        )
    numbers: list = [number(value) for value in longest]
    if None not in numbers and all(low < high for low, high in pairwise(numbers)):
        return None
    return _declared(longest)


def _readings(cell: Any, labels: Mapping[Hashable, str]) -> list[Hashable]:
    """The keys that a cell can go by, the most literal first."""
    own = key(cell)
    if own in labels:
        return [own, key(labels[own])]
    if own in ("false", "true"):
        return [own, int(own == "true")]
    if isinstance(own, str):
        for form in _CAPTIONED:
            if match := form.fullmatch(own):
                return [own, int(match["code"]), key(match["label"])]
    return [own]


def _apply(rule: Rule, cells: list) -> tuple[list[int], list[float]]:
    """Each cell's score or, where the categories are yet to be inferred, its number."""
    labels = dict(rule.value_labels)
    known = {key(category): n for n, category in enumerate(rule.categories or ())}
    # Labels that are themselves numbers (1 = "0", 2 = "1", ...) must not mix with the codes.
    by_label = bool(labels) and set(known) <= set(map(key, labels.values()))
    scores, numbers = [], []
    for cell in cells:
        readings = _readings(cell, labels)
        names = readings[-1:] if by_label else readings
        found = next((known[name] for name in names if name in known), _UNKNOWN)
        code: Any = next((r for r in readings if not isinstance(r, str)), np.nan)
        if not rule.missing.isdisjoint(readings) or (found < 0 and readings[0] in BLANK_WORDS):
            found = _MISSING
        elif rule.categories is None and float(code).is_integer():
            found = BLANK
        scores.append(found)
        numbers.append(float(code) if found == BLANK else np.nan)
    return scores, numbers


def _refuse(cube: Cube, bad: np.ndarray, rule: Rule) -> None:
    item, cell = np.argwhere(bad)[0]
    found, value = cube.locate(item, cell), _shown(cube.cells[cell])
    or_missing = f"If it means no answer, give missing=[{value!r}]"
    if isinstance(value, float) and 0 < value < 1e-70:
        raise DataError(f"{found}, which is how pandas misreads SAS's 0. Give the file's path.")
    if rule.categories is not None:
        raise DataError(
            f"{found}, which is not among its categories ({listing(rule.categories, 12)}). "
            f"{or_missing}; otherwise correct it, or add it to categories=."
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
