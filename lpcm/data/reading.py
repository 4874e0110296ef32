"""`lpcm.read`: from a file or frame to `Responses`."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from lpcm._errors import DataError
from lpcm.data.files.formats import FileOptions, open_table
from lpcm.data.files.table import Table
from lpcm.data.notes import Notes
from lpcm.data.people.attributes import Sources, join, read_covariates, read_groups, read_weights
from lpcm.data.people.doses import dose_columns, read_doses
from lpcm.data.people.pruning import without_empty_visits, without_nonmembers
from lpcm.data.people.selection import select
from lpcm.data.responses import Responses
from lpcm.data.scoring.scores import score
from lpcm.data.scoring.screening import screen
from lpcm.data.shapes import kinds
from lpcm.data.shapes.cube import arrange
from lpcm.data.shapes.labels import read_ids, warn_of_lookalikes
from lpcm.data.shapes.rows import Rows
from lpcm.data.values import as_list, fold_name, key, plain

_ONE_COLUMN = ("person", "time", "group", "item", "response", "weights")


def read(
    source: Any,
    *,
    person: str | None = None,
    time: str | None = None,
    group: str | None = None,
    control: Hashable | None = None,
    items: str | Iterable[str] | None = None,
    item: str | None = None,
    response: str | None = None,
    columns: str | None = None,
    times: Iterable[Hashable] | None = None,
    doses: str | Iterable[str] | None = None,
    categories: Iterable[Hashable] | Mapping[str, Iterable[Hashable]] | None = None,
    reverse: str | Iterable[str] | None = None,
    missing: Any = None,
    covariates: str | Iterable[str] | None = None,
    persons: Any = None,
    where: Mapping[str, Any] | None = None,
    duplicates: Literal["error", "first", "last"] = "error",
    weights: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Responses:
    """Read questionnaire answers, check them, and score them from 0.

    The table has a row for each person and visit (`items=`), for each answer (`item=` and
    `response=`), or for each person (`columns=`). Names and values match whatever their case
    and spacing, and 4 matches "4". Whatever is left out or assumed is in the result's `notes`.

    Args:
        source: A pandas or polars frame, or a CSV, Excel, SPSS, SAS, Stata or Parquet file.
        person: The column of IDs. Without it, each row is a person.
        time: The column of visits. Without it, there is one occasion.
        group: The column of groups. Without it, there is one group.
        control: The reference group; by default the first in sorted order.
        items: The items, as names or globs; by default all.
        item: With a row for each answer, the column that names the item.
        response: With a row for each answer, the column that holds it.
        columns: With a row for each person, a pattern such as "{time}_q{item}".
        times: The visits to use, baseline first. Needed where their order is not evident.
        doses: The columns of cumulative doses, or patterns such as "dose_{time}".
        categories: The codes or labels, lowest first, or a dict of them by item or glob. By
            default, the range of whole numbers seen over all items and visits.
        reverse: The reverse-keyed items, as names or globs.
        missing: The codes that mean no answer, or a dict of them by item or glob.
        covariates: Person-level columns to keep.
        persons: A second table that holds the group, covariates or weights.
        where: For some columns, the value or values that rows must have.
        duplicates: What to do when a person has a visit twice: refuse, or keep one row.
        weights: The column of frequency weights.
        sheet: A workbook's sheet, by name or by position from 0.
        encoding: The text's encoding, if it is neither Unicode nor Windows-1252.
        separator: A text file's separator, if it is not a comma, semicolon, tab or bar.
        decimal: "." or ",", for numbers such as 1,500 that can be read both ways.

    Raises:
        DataError: The data do not fit this description. It names the place and the remedy.
    """
    given = {
        name: _settled(value)
        for name, value in locals().items()
        if name not in ("source", "persons")
    }
    _check_arguments(given, persons is not None)
    notes = Notes()
    options = FileOptions(sheet, encoding, separator, decimal)
    main, second = _open(source, persons, options, given, notes)
    cube, present = arrange(main, _shape(main.table, given, notes), duplicates, notes)
    warn_of_lookalikes(cube.rows.ids, notes)
    scores, scales = score(cube, given["categories"], given["reverse"], given["missing"], notes)
    sources = Sources(cube.rows, main.among(present), second and second.among(present), scores)
    blanks = _never_amounts(given["missing"])
    groups = read_groups(sources, group, control, blanks, notes)
    if control is None and len(groups.values) > 1 and not given["doses"]:
        notes.append(f"The control is {groups.values[0]!r}, the first group; control= changes it.")
    data = Responses(
        scores=scores,
        persons=cube.rows.ids,
        times=tuple(cube.shape.times),
        items=tuple(cube.shape.items),
        categories=scales,
        groups=tuple(groups.values),
        group_index=groups.codes,
        doses=read_doses(sources, cube, given["doses"], scores, blanks, notes),
        covariates=read_covariates(sources, given["covariates"], blanks, notes),
        weights=read_weights(sources, weights),
    )
    data = without_empty_visits(without_nonmembers(data, notes), times is not None, notes)
    screen(data, notes)
    files = [rows.table.file for rows in (main, second) if rows and rows.table.file]
    arguments = {name: _recorded(value) for name, value in given.items() if value is not None}
    return replace(data, notes=tuple(notes), source={"arguments": arguments, "files": files})


def _settled(value: Any) -> Any:
    """An argument that can be gone through more than once."""
    if isinstance(value, Mapping):
        return {name: _settled(entry) for name, entry in value.items()}
    fixed = isinstance(value, str | bytes | range | set | frozenset)
    return list(value) if isinstance(value, Iterable) and not fixed else value


def _recorded(value: Any) -> Any:
    """An argument in types that JSON has."""
    if isinstance(value, Mapping):
        return {str(name): _recorded(entry) for name, entry in value.items()}
    if isinstance(value, str):
        return str(value)
    return (
        [_recorded(entry) for entry in value]
        if isinstance(value, list | range | set | frozenset)
        else plain(value)
    )


def _check_arguments(given: dict[str, Any], joined: bool) -> None:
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
    roles: dict[str, str] = {}
    for name in filter(has.__contains__, _ONE_COLUMN):
        if not isinstance(given[name], Hashable):
            raise DataError(f"{name}= takes the name of one column. Join several into one first.")
        if (other := roles.setdefault(str(given[name]), name)) != name:
            raise DataError(
                f"{other}= and {name}= both name {given[name]!r}. Each needs its own column."
            )


def _named_columns(given: dict[str, Any]) -> list:
    """The columns that arguments other than items= name."""
    lists = (*_ONE_COLUMN, "doses", "covariates", "where")
    return [name for argument in lists for name in as_list(given[argument])]


def _open(
    source: Any, persons: Any, options: FileOptions, given: dict[str, Any], notes: Notes
) -> tuple[Rows, Rows | None]:
    """The rows of both tables that where= keeps, tied to their persons."""
    wanted = {fold_name(name) for name in _named_columns(given)}
    table = open_table(source, "The table", options, wanted, notes)
    if given["person"] is None:
        index = table.frame.index
        ids = (
            index
            if not table.file and index.is_unique and index.nlevels == 1
            else pd.RangeIndex(1, len(table) + 1)
        )
        main = Rows(table, np.arange(len(table)), ids.rename("person"), None)
    else:
        column = table.columns.find(given["person"], "person")
        main = Rows(table, *read_ids(table, column), table.name(column))
    second = None
    if persons is not None:
        options = replace(options, sheet=None, separator=None)
        second = join(open_table(persons, "persons=", options, wanted, notes), main, notes)
    if given["where"]:
        personal = {fold_name(name) for name in [given["group"], *as_list(given["covariates"])]}
        main, second = select(main, second, given["where"], personal, notes)
    # A misspelt column would otherwise surface as a strange item.
    for argument in ("time", "group", "weights", "covariates"):
        for name in as_list(given[argument]):
            Sources(main, main, second).homes(name, argument)
    return main, second


def _shape(table: Table, given: dict[str, Any], notes: Notes) -> kinds.Shape:
    time, times, items = given["time"], given["times"], given["items"]
    if given["item"] is not None:
        return kinds.row_per_answer(
            table, time, times, items, given["item"], given["response"], notes
        )
    # A condition on an item leaves it an item.
    roles = given if items is None and given["columns"] is None else {**given, "where": None}
    taken = {n for name in _named_columns(roles) if (n := table.columns.get(name)) is not None}
    taken.update(column for dose in as_list(given["doses"]) for column in dose_columns(table, dose))
    if given["columns"] is not None:
        return kinds.row_per_person(table, given["columns"], times, items, taken, notes)
    return kinds.row_per_visit(table, time, times, items, taken, notes)


def _never_amounts(missing: Any) -> set[Hashable]:
    """The missing codes that hold outside the items too. 9 or 99 may be a real dose or age."""
    codes: list = [] if isinstance(missing, Mapping) else [key(code) for code in as_list(missing)]
    return {code for code in codes if isinstance(code, str) or code < 0}
