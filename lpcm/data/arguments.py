"""The arguments of `read`: checked against each other, and recorded."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from lpcm._errors import DataError, DesignError
from lpcm._labels import labelled
from lpcm.data.names import Names
from lpcm.data.values import as_list, fold_name, key, plain

_ONE_COLUMN = ("person", "time", "group", "item", "response", "weights", "origin", "event")
_DICTS = ("source", "where", "windows", "columns", "baseline")


def by_label(value: Any, argument: str) -> Any:
    """A Series as a dict, if it stands for one. Anything else as it is."""
    if not isinstance(value, pd.Series):
        return value
    keyed = {
        "categories": any(map(pd.api.types.is_list_like, value)),
        "sheet": value.index.tolist() != list(range(len(value))),
    }
    return _as_dict(value, argument) if keyed.get(argument, argument in _DICTS) else value


def missing_codes(missing: Any, items: list[str]) -> Any:
    """A Series is a dict if its labels are items, and else a list, such as a codebook's column."""
    if not isinstance(missing, pd.Series):
        return missing
    names = Names(items, "item", "The selection")

    def is_item(label: Any) -> bool:
        try:
            return bool(names.select(str(label), "missing"))
        except DataError:
            return False

    enough = all if pd.api.types.is_integer_dtype(missing.index) else any
    if enough(map(is_item, missing.index)):
        return settled(_as_dict(missing, "missing"))
    return settled(missing)


def _as_dict(series: pd.Series, argument: str) -> dict:
    try:
        return dict(labelled(series, f"{argument}="))
    except DesignError as error:
        raise DataError(str(error)) from None


def settled(value: Any, argument: str = "") -> Any:
    """An argument that can be gone through more than once."""
    if argument == "missing" and isinstance(value, pd.Series):
        return value  # for `missing_codes`, once the items are known
    value = by_label(value, argument)
    if isinstance(value, Mapping):
        return {name: settled(entry) for name, entry in value.items()}
    fixed = isinstance(value, str | bytes | range | set | frozenset)
    return list(value) if isinstance(value, Iterable) and not fixed else value


def recorded(value: Any) -> Any:
    """An argument in types that JSON has."""
    if isinstance(value, Mapping):
        return {str(name): recorded(entry) for name, entry in value.items()}
    if isinstance(value, str):
        return str(value)
    return (
        [recorded(entry) for entry in value]
        if isinstance(value, list | range | set | frozenset)
        else plain(value)
    )


def check_arguments(given: dict[str, Any], joined: bool) -> None:
    has = {name for name, value in given.items() if value is not None}
    if given["duplicates"] not in ("error", "first", "last"):
        raise DataError(f"duplicates={given['duplicates']!r} must be 'error', 'first' or 'last'.")
    if len(has & {"item", "response"}) == 1:
        raise DataError(
            "With a row for each answer, give both item= and response=. With a column for each "
            "item, give items=."
        )
    if "columns" in has and has & {"item", "time"}:
        raise DataError(
            "columns= finds visits and items in the column names: drop time= and item=."
        )
    if "person" not in has and (joined or "item" in has):
        raise DataError(f"{'persons' if joined else 'item'}= needs person=, the column of IDs.")
    if "windows" in has and "time" not in has:
        raise DataError("windows= needs time=, the column of study days or dates.")
    if "origin" in has and "windows" not in has:
        raise DataError("origin= needs windows=, each visit's days from that origin.")
    if "baseline" in has and not has >= {"person", "time"}:
        raise DataError(
            "baseline= is for a table with rows for the later visits: give person= and time=."
        )
    if given["multiline"] not in (None, True, False):
        raise DataError(f"multiline={given['multiline']!r} must be True or False.")
    roles: dict[str, str] = {}
    for name in filter(has.__contains__, _ONE_COLUMN):
        if not isinstance(given[name], Hashable):
            raise DataError(f"{name}= takes the name of one column. Join several into one first.")
        if (other := roles.setdefault(str(given[name]), name)) != name:
            raise DataError(
                f"{other}= and {name}= both name {given[name]!r}. Each needs its own column."
            )


def named_columns(given: dict[str, Any]) -> list:
    """The columns that arguments other than items= name."""
    lists = (*_ONE_COLUMN, "doses", "covariates", "where")
    return [name for argument in lists for name in as_list(given[argument])]


def wanted_columns(given: dict[str, Any]) -> set[str]:
    """The folded names by which to know the sheet and the header."""
    are_columns = given["item"] is None and given["columns"] is None
    names = [*named_columns(given), *as_list(given["items"] if are_columns else None)]
    return set(map(fold_name, names))


def check_table_per_visit(given: dict[str, Any]) -> None:
    if clash := [name for name in ("time", "columns", "windows") if given[name] is not None]:
        raise DataError(f"Each file or sheet is a visit, so {clash[0]}= has no use. Leave it out.")
    if given["person"] is None:
        raise DataError("A file or sheet for each visit needs person=, the column of IDs.")


def never_amounts(missing: Any) -> set[Hashable]:
    """The missing codes that hold outside the items too. 9 or 99 may be a real dose or age."""
    codes: list = [] if isinstance(missing, Mapping) else [key(code) for code in as_list(missing)]
    return {code for code in codes if isinstance(code, str) or code < 0}
