"""How each item is scored: its categories, its missing codes and its value labels."""

import re
from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._limits import MAX_CATEGORIES
from lpcm.data.files.table import Table
from lpcm.data.files.value_labels import merge_labels
from lpcm.data.names import Names
from lpcm.data.responses import BLANK
from lpcm.data.shapes.shape import Shape
from lpcm.data.values import BLANK_WORDS, all_different, as_list, key, number, plain

# "7 (Extremely bad)", "7 = Extremely bad", "Extremely bad (7)"; but not "1-2 days".
_CAPTIONED = (
    re.compile(r"(?P<code>-?\d{1,9}) ?\((?P<label>.+)\)"),
    re.compile(r"(?P<code>-?\d{1,9}) ?[=:.,)\-–] ?(?P<label>[^\W\d].*)"),
    re.compile(r"(?P<label>.+) \((?P<code>-?\d{1,9})\)"),
)
MISSING, UNKNOWN = -2, -3  # beside BLANK, in a row of scores


class Rule(NamedTuple):
    """How an item is scored. Items with the same rule are handled together."""

    categories: tuple | None
    missing: frozenset
    value_labels: tuple[tuple[Hashable, str], ...]


def find_rules(table: Table, shape: Shape, categories: Any, missing: Any) -> dict[Rule, list[int]]:
    """The rules, and the items that follow each."""
    names = Names(shape.items, "item", "The selection")
    declared = _by_item(categories, names, "categories", _declared)
    codes = _by_item(missing, names, "missing", lambda values: frozenset(map(key, as_list(values))))
    rules: dict[Rule, list[int]] = {}
    for item, columns in enumerate(shape.columns_by_item()):
        absent, labels = codes[item] or frozenset(), _value_labels(table, columns)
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


def no_answers(
    table: Table, shape: Shape, categories: Any, missing: Any, cells: list
) -> np.ndarray:
    """Items × cells: marks those that mean no answer. The first cell is the blank."""
    marked = np.ones((len(shape.items), len(cells)), dtype=bool)
    for rule, members in find_rules(table, shape, categories, missing).items():
        marked[members, 1:] = np.array(apply_rule(rule, cells[1:])[0]) == MISSING
    return marked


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
    if not 2 <= len(given) <= MAX_CATEGORIES or not all_different(given):
        raise DataError(
            f"categories= has {listing(map(repr, given)) or 'nothing'}. It needs from 2 to "
            f"{MAX_CATEGORIES} different codes or labels, lowest first: [0, 1, 2, 3], for instance."
        )
    numbers = [number(value) for value in given]
    return tuple(given if None in numbers else numbers)


def _value_labels(table: Table, columns: list[int]) -> dict[Hashable, str]:
    """An item's value labels, which must not give one label two codes at different visits."""
    if not table.value_labels:
        return {}
    labels, flaw = merge_labels(labels_by_column(table, columns))
    if flaw and flaw.fatal:
        raise DataError(f"An item {flaw.message}")
    return labels


def labels_by_column(table: Table, columns: list[int]) -> list[tuple[str, Mapping[Hashable, str]]]:
    """The columns that have value labels, by name."""
    labelled = table.value_labels
    return [(f"column {table.name(n)!r}", labelled[n]) for n in columns if labelled.get(n)]


def _stated_order(orders: list[list | None], missing: frozenset, item: str) -> tuple | None:
    """The categories of ordered categorical columns. Rising numbers speak for themselves."""
    if not any(orders):
        return None
    stated = [
        [v for v in order if missing.isdisjoint(readings_of(v, {}))] for order in orders if order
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


def readings_of(cell: Any, labels: Mapping[Hashable, str]) -> list[Hashable]:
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


def apply_rule(rule: Rule, cells: list) -> tuple[list[int], list[float]]:
    """Each cell's score or, where the categories are yet to be inferred, its number."""
    labels = dict(rule.value_labels)
    known = {key(category): n for n, category in enumerate(rule.categories or ())}
    # Labels that are themselves numbers (1 = "0", 2 = "1", ...) must not mix with the codes.
    by_label = bool(labels) and set(known) <= set(map(key, labels.values()))
    scores, numbers = [], []
    for cell in cells:
        readings = readings_of(cell, labels)
        names = readings[-1:] if by_label else readings
        found = next((known[name] for name in names if name in known), UNKNOWN)
        code: Any = next((r for r in readings if not isinstance(r, str)), np.nan)
        if not rule.missing.isdisjoint(readings) or (found < 0 and readings[0] in BLANK_WORDS):
            found = MISSING
        elif rule.categories is None and float(code).is_integer():
            found = BLANK
        scores.append(found)
        numbers.append(float(code) if found == BLANK else np.nan)
    return scores, numbers
