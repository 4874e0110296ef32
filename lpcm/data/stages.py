"""From a table to `Responses`: rows, shape, cube, scores, and what belongs to each person."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lpcm.data.arguments import (
    check_table_per_visit,
    missing_codes,
    named_columns,
    never_amounts,
    recorded,
)
from lpcm.data.files.table import Table
from lpcm.data.notes import Notes
from lpcm.data.people.attributes import (
    Sources,
    join,
    person_labels,
    read_covariates,
    read_groups,
    read_weights,
)
from lpcm.data.people.doses import dose_columns, read_doses
from lpcm.data.people.events import before_events, read_events, set_aside
from lpcm.data.people.pruning import without_empty_visits, without_nonmembers
from lpcm.data.people.selection import select
from lpcm.data.people.timeline import Timeline
from lpcm.data.responses import Responses
from lpcm.data.scoring.rules import no_answers
from lpcm.data.scoring.scores import score
from lpcm.data.scoring.screening import screen, warn_of_twin_baseline
from lpcm.data.shapes.baseline import BASELINE, baseline_candidates, baseline_columns, with_baseline
from lpcm.data.shapes.cube import arrange
from lpcm.data.shapes.ids import read_ids, warn_of_lookalikes, warn_of_rounded_ids
from lpcm.data.shapes.long import NO_ITEM, row_per_answer, row_per_visit
from lpcm.data.shapes.row_visits import Timing, with_visits
from lpcm.data.shapes.rows import Rows
from lpcm.data.shapes.shape import Shape, listed
from lpcm.data.shapes.slips import warn_of_absent_columns, warn_of_derived_rows
from lpcm.data.shapes.wide import row_per_person
from lpcm.data.shapes.windows import Windows, parse_windows
from lpcm.data.values import BLANK_WORDS, as_list, fold_name, key


def to_responses(
    table: Table, persons: Table | None, given: dict[str, Any], notes: Notes
) -> Responses:
    """`given` holds every argument of `read` but the two tables."""
    main, second = _rows(table, persons, given, notes)
    shape = _shape(main, second, given, notes)
    given = {**given, "missing": missing_codes(given["missing"], shape.items)}
    as_given = main, shape
    if given["baseline"] is not None:
        main, shape = _add_baseline(main, shape, given, notes)
    categories, missing = given["categories"], given["missing"]
    no_answer = partial(no_answers, main.table, shape, categories, missing)
    cube, present = arrange(main, shape, given["duplicates"], no_answer, notes)
    warn_of_lookalikes(cube.rows.ids, notes)
    scores, scales = score(cube, categories, given["reverse"], missing, notes)
    sources = Sources(cube.rows, main.among(present), second and second.among(present), scores)
    blanks = never_amounts(missing)
    event_time = None
    if given["event"] is not None:
        line = Timeline(*as_given, cube, present, given["time"], _windows(given))
        event_time = read_events(line, second, given["event"], blanks, notes)
    groups = read_groups(sources, given["group"], given["control"], blanks, notes)
    if given["control"] is None and len(groups.values) > 1 and not given["doses"]:
        notes.append(f"The control is {groups.values[0]!r}, the first group; control= changes it.")
    counted = before_events(scores, event_time)
    data = Responses(
        scores=scores,
        persons=cube.rows.ids,
        times=tuple(shape.times),
        items=tuple(shape.items),
        categories=scales,
        groups=tuple(groups.values),
        group_index=groups.codes,
        doses=read_doses(sources, cube, given["doses"], counted, blanks, notes),
        covariates=read_covariates(sources, given["covariates"], blanks, notes),
        weights=read_weights(sources, given["weights"]),
        event_time=event_time,
    )
    asked = next((name for name in ("times", "windows") if given[name] is not None), None)
    data = without_empty_visits(without_nonmembers(data, notes), asked, notes)
    if event_time is not None:
        data = set_aside(data, given["event"], notes)
        data = without_empty_visits(data, asked, notes, " before their event")
    screen(data, _vouched(given), notes)
    if given["baseline"] is not None:
        warn_of_twin_baseline(data, notes)
    files = [*table.files, *(persons.files if persons else ())]
    arguments = {name: recorded(value) for name, value in given.items() if value is not None}
    return replace(data, notes=tuple(notes), source={"arguments": arguments, "files": files})


def _rows(
    table: Table, persons: Table | None, given: dict[str, Any], notes: Notes
) -> tuple[Rows, Rows | None]:
    """The rows of both tables that where= keeps, tied to their persons."""
    if table.visit is not None:
        check_table_per_visit(given)
    for own in filter(None, (table, persons)):
        own.check(_positions(own, named_columns(given)), notes)
    if given["person"] is None:
        index = table.frame.index
        own_ids = not table.files and index.is_unique and index.nlevels == 1
        ids = index if own_ids else pd.RangeIndex(1, len(table) + 1)
        main = Rows(table, np.arange(len(table)), ids.rename("person"), None)
    else:
        column = table.columns.find(given["person"], "person")
        main = Rows(table, *read_ids(table, column), table.name(column))
        warn_of_rounded_ids(table, column, notes)
    second = None if persons is None else join(persons, main, notes)
    if given["where"]:
        personal = {fold_name(name) for name in [given["group"], *as_list(given["covariates"])]}
        main, second = select(main, second, given["where"], personal, notes)
    # A misspelt column would otherwise surface as a strange item.
    for argument in ("time", "group", "weights", "covariates", "event"):
        for name in as_list(given[argument]):
            Sources(main, main, second).homes(name, argument)
    return main, second


def _positions(table: Table, names: list) -> set[int]:
    return {n for name in names if (n := table.columns.get(name)) is not None}


def _shape(main: Rows, second: Rows | None, given: dict[str, Any], notes: Notes) -> Shape:
    table, items = main.table, given["items"]
    if given["item"] is not None:
        shape = row_per_answer(table, items, given["item"], given["response"], notes)
    elif given["columns"] is not None:
        taken = _taken(table, given)
        shape = row_per_person(table, given["columns"], given["times"], items, taken, notes)
    else:
        shape = row_per_visit(table, items, _taken(table, given), notes)
    if given["item"] is None:  # otherwise the column was named, and is checked already
        table.check(shape.columns, notes)
    if given["columns"] is None:
        shape = with_visits(shape, main, _timing(main, second, given, notes), notes)
    warn_of_absent_columns(table, shape, set(map(fold_name, as_list(items))), notes)
    warn_of_derived_rows(table, shape, set(map(fold_name, as_list(given["where"]))), notes)
    return shape


def _taken(table: Table, given: dict[str, Any]) -> set[int]:
    """The columns that have another role, and so are no items."""
    # A condition on an item leaves it an item.
    by_default = given["items"] is None and given["columns"] is None
    taken = _positions(table, named_columns(given if by_default else {**given, "where": None}))
    taken.update(column for dose in as_list(given["doses"]) for column in dose_columns(table, dose))
    if given["baseline"] is not None:
        taken |= baseline_candidates(table, given["baseline"])
    return taken


def _timing(main: Rows, second: Rows | None, given: dict[str, Any], notes: Notes) -> Timing:
    times, origin = given["times"], None
    if given["baseline"] is not None and [key(t) for t in as_list(times)[:1]] == [BASELINE]:
        times = as_list(times)[1:]
    if given["origin"] is not None:
        placed = main.keep(main.person >= 0)
        sources = Sources(placed, placed, second)
        rows, column = sources.homes(given["origin"], "origin")[0]
        origin = person_labels(sources, rows, column, notes, BLANK_WORDS)
    return Timing(given["time"], times, _windows(given), origin)


def _windows(given: dict[str, Any]) -> Windows | None:
    return None if given["windows"] is None else parse_windows(given["windows"])


def _add_baseline(
    main: Rows, shape: Shape, given: dict[str, Any], notes: Notes
) -> tuple[Rows, Shape]:
    table = main.table
    names = shape.items if shape.row_item is None else [table.name(shape.columns[0])]
    columns = baseline_columns(table, given["baseline"], names)
    table.check(columns, notes)
    doses = sorted(_positions(table, as_list(given["doses"])))
    zero = " Its doses are 0." if doses else ""
    notes.append(f"The visit {BASELINE!r} comes from {listed(table, columns)}.{zero}")
    return with_baseline(main, shape, columns, doses, notes)


def _vouched(given: dict[str, Any]) -> Callable[[str], bool]:
    """Whether an item was named on its own, or its name has been warned of."""
    named = set(map(fold_name, as_list(given["items"])))
    by_default = not named and given["item"] is None and given["columns"] is None
    return lambda item: fold_name(item) in named or (by_default and bool(NO_ITEM.fullmatch(item)))
