"""The one way in which a user's label finds its item, visit, group or trait.

In messages, `argument` is written as the user would, such as "dropout=" or "doses['drug']".
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from lpcm._errors import DesignError, listing, suggest


class Keyword(str):
    """One of lpcm's own words, which keeps its meaning if a covariate has the same name."""


GROUP, TIME, MEDIAN = Keyword("group"), Keyword("time"), Keyword("median")


def find(label: Any, known: Iterable[Any]) -> int | None:
    """Where a label is: as it stands, as text ("3" finds 3), as a number, or without case."""
    if not isinstance(label, Hashable) or label is pd.NA:
        return None
    known = list(known)
    if label in known:
        return known.index(label)
    ways: list[Callable[[Any], bool]] = [
        lambda other: str(other) == str(label),
        lambda other: _spells(label, other) or _spells(other, label),
        lambda other: _folded(other) == _folded(label),
    ]
    for matches in ways:
        if found := [n for n, other in enumerate(known) if matches(other)]:
            return found[0] if len(found) == 1 else None
    return None


def position(label: Any, known: Iterable[Any], argument: str, noun: str) -> int:
    """Where a label is that must be there."""
    known = list(known)
    if (found := find(label, known)) is None:
        raise DesignError(f"{argument} has no {noun} {label!r}. {suggest(label, known)}")
    return found


def later_visit(time: Any, times: Sequence[Any], argument: str) -> int:
    """Where a visit is that must be a follow-up."""
    if not (found := position(time, times, argument, "visit")):
        raise DesignError(f"{argument} names the baseline, {times[0]}. Give a follow-up.")
    return found


def labelled(given: Any, argument: str) -> Any:
    """A Series, or a DataFrame of one row or one column, as a dict. Anything else as it is."""
    if isinstance(given, pd.DataFrame) and 1 in given.shape:
        given = given.iloc[0] if len(given) == 1 else given.iloc[:, 0]
    if not isinstance(given, pd.Series):
        return given
    if given.index.has_duplicates:
        twice = given.index[given.index.duplicated()].unique()
        raise DesignError(f"{argument} gives {listing(twice)} more than once. Give each one once.")
    return given.to_dict()


def by_position(given: Any, known: Iterable[Any], argument: str, noun: str) -> dict[int, Any]:
    """The values of a dict or a Series, by the position of their labels among the known ones."""
    given, known, found = labelled(given, argument), list(known), {}
    if not isinstance(given, Mapping):
        raise DesignError(f"{argument} must be a dict or a Series, with a label for each {noun}.")
    for label, value in given.items():
        if (at := position(label, known, argument, noun)) in found:
            raise DesignError(f"{argument} gives the {noun} {known[at]!r} twice. Give it once.")
        found[at] = value
    return found


def in_order(
    given: Any, known: Sequence[Any], argument: str, noun: str, *, spare: bool = False
) -> list:
    """A value for each known label: from a list in their order, or a dict or Series by label.

    A Series that is only numbered 0, 1, … counts as a list, unless those numbers are the labels.
    `spare` passes over labels that are not known, and so are not needed.
    """
    if isinstance(given, pd.Series) and len(given) == len(known):
        numbered = given.index.tolist() == list(range(len(given)))
        if numbered and any(find(n, known) is None for n in given.index):
            given = given.tolist()
    given = labelled(given, argument)
    if isinstance(given, Mapping):
        if spare:
            given = {key: value for key, value in given.items() if find(key, known) is not None}
        found = by_position(given, known, argument, noun)
        given = [found[at] for at in sorted(found)]
    listed = pd.api.types.is_list_like(given, allow_sets=False)
    values = list(given) if listed and not isinstance(given, pd.DataFrame) else []
    if len(values) != len(known):
        raise DesignError(
            f"{argument} needs a value for each of the {len(known)} {noun}s: {listing(known)}."
        )
    return values


def whole(value: Any) -> Any:
    """40.0 as 40, since a row of a DataFrame turns whole numbers into floats."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def coded(codes: Sequence[Hashable], score: int) -> str:
    """A category in a sentence: its code in the data, with its score where the two differ."""
    return str(score) if str(codes[score]) == str(score) else f"{codes[score]} = score {score}"


def _spells(text: Any, number: Any) -> bool:
    try:
        return isinstance(text, str) and isinstance(number, Real) and float(text) == number
    except ValueError:
        return False


def _folded(label: Any) -> str:
    return " ".join(str(label).casefold().split())
