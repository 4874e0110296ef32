"""`lpcm.read`: from a file or frame to `Responses`."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import fields
from typing import Any, Literal

from lpcm._errors import DataError
from lpcm.data.arguments import by_label, check_arguments, settled, wanted_columns
from lpcm.data.files.content import FileOptions
from lpcm.data.files.formats import open_persons, open_table
from lpcm.data.notes import Notes
from lpcm.data.responses import Responses
from lpcm.data.stages import to_responses

_INSPECT = "To see what the data hold, use `lpcm inspect` or lpcm.inspect()."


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
    columns: str | Mapping[Hashable, str] | None = None,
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
    sheet: str | int | Iterable[str | int] | Mapping[Hashable, str | int] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    windows: Mapping[Hashable, Iterable[Any]] | None = None,
    origin: str | None = None,
    baseline: str | Mapping[str, str] | None = None,
    multiline: bool | None = None,
    event: str | None = None,
) -> Responses:
    """Read questionnaire answers, check them, and score them from 0.

    The table has a row for each person and visit (`items=`), for each answer (`item=` and
    `response=`), or for each person (`columns=`). Names and values match whatever their case
    and spacing, and 4 matches "4". Whatever is left out or assumed is in the result's `notes`.
    `inspect` proposes the arguments for a file.

    Args:
        source: A pandas or polars frame, or a CSV, Excel, SPSS, SAS, Stata, R or Parquet file;
            or a dict with one for each visit, baseline first.
        person: The column of IDs. Without it, each row is a person.
        time: The column of visits. Without it, there is one occasion.
        group: The column of groups. Without it, there is one group.
        control: The reference group; by default the first in sorted order.
        items: The items, as names, globs or ranges such as "q1:q9"; by default all.
        item: With a row for each answer, the column that names the item.
        response: With a row for each answer, the column that holds it.
        columns: With a row for each person, a pattern such as "{time}_q{item}"; or a dict with
            one for each visit, such as {"baseline": "q{item}", "week 4": "q{item}_w4"}.
        times: The visits to use, baseline first. Needed where their order is not evident.
        doses: The columns of cumulative doses, or patterns such as "dose_{time}".
        categories: The codes or labels, lowest first, or a dict of them by item or glob. By
            default, the range of whole numbers seen over all items and visits.
        reverse: The reverse-keyed items, as for `items`.
        missing: The codes that mean no answer, or a dict of them by item or glob.
        covariates: Person-level columns to keep.
        persons: A second table that holds the group, covariates or weights.
        where: For some columns, the value or values that rows must have.
        duplicates: What to do when a person has a visit twice: refuse, or keep one row.
        weights: The column of frequency weights.
        sheet: A workbook's sheet or an R file's object, by name or by position from 0; or a
            list or dict with one for each visit.
        encoding: The text's encoding, if it is neither Unicode nor Windows-1252.
        separator: A text file's separator, if it is not a comma, semicolon, tab or bar.
        decimal: "." or ",", for numbers such as 1,500 that can be read both ways.
        windows: Each visit's first and last day or date, where `time` holds those. Of several
            days in a window, the nearest to its middle counts.
        origin: With `windows`, the column of each person's day 0.
        baseline: Where the baseline stands beside the later visits' rows: its column, a pattern
            such as "{item}_base", or a dict by item. It becomes the visit "baseline".
        multiline: Whether a quoted cell of a text file may run over several lines. By default
            it may, unless those lines look like rows.
        event: The column of an intercurrent event, from which on a person's answers become
            blanks. It flags a visit's row, or holds each person's first visit or day affected.

    Raises:
        DataError: The data do not fit this description. It names the place and the remedy.
    """
    given = {
        name: settled(value, name)
        for name, value in locals().items()
        if name not in ("source", "persons")
    }
    check_arguments(given, persons is not None)
    notes, wanted = Notes(), wanted_columns(given)
    options = FileOptions(**{field.name: given[field.name] for field in fields(FileOptions)})
    table = open_table(by_label(source, "source"), "The table", options, wanted, notes)
    second = open_persons(persons, options, wanted, notes)
    try:
        return to_responses(table, second, given, notes)
    except DataError as error:
        error.args = (f"{error} {_INSPECT}",)
        raise
