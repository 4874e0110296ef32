"""From a table's columns to a proposal: which shape it has, and which column is what."""

import re

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data.files.table import Table
from lpcm.data.inspection.columns import Column, read_answers, read_columns
from lpcm.data.inspection.grids import numbered_twice
from lpcm.data.inspection.proposal import Proposal
from lpcm.data.inspection.roles import (
    GROUP,
    ITEM,
    PERSON,
    RESPONSE,
    by_name,
    find_group,
    find_person,
    is_personal,
    repeats,
)
from lpcm.data.inspection.runs import Run, choose_run, propose_scoring
from lpcm.data.inspection.visits import TIME, find_time
from lpcm.data.inspection.wide import propose_wide
from lpcm.data.notes import QuietNotes
from lpcm.data.shapes.labels import read_item_names, read_labels
from lpcm.data.shapes.quantities import read_quantities
from lpcm.data.shapes.slips import DERIVED, observed_values
from lpcm.data.values import fold

_BASELINE = (r"base|bas(e|eline)? ?(val(ue)?|score)|baseline",)


def propose(table: Table, persons: Table | None, proposal: Proposal) -> None:
    table = _observed(table, proposal)
    columns = read_columns(table)
    person = find_person(columns, proposal)
    columns = [column for column in columns if column is not person]
    ids = person.codes if person else np.arange(len(table))
    personal = [column for column in columns if is_personal(column, ids)]
    joined = read_columns(persons) if persons else []
    group = find_group(
        personal + [c for c in joined if c.name not in table.columns.names], proposal
    )
    columns = [column for column in columns if column is not group]
    if person and (table.visit is not None or repeats(ids) > person.size / 10):
        run = _by_row(table, person, columns, personal, proposal)
    else:
        answers = _answers(table, columns)
        wide = propose_wide(answers, proposal)
        run = wide or _propose_columns(table, choose_run(answers, proposal), proposal)
        if not wide:
            remedy = numbered_twice(run) or "If the column names hold them, give columns=."
            proposal.doubt("time", f"No visits were found. {remedy}")
        _propose_duplicates([ids], proposal)
    if run:
        propose_scoring(run, proposal)


def _observed(table: Table, proposal: Proposal) -> Table:
    """Without ADaM's imputed rows, and those that its flag leaves out of the analysis."""
    where = {}
    kept = np.ones(len(table), dtype=bool)
    for position, name in enumerate(table.columns.names):
        if (
            DERIVED.fullmatch(fold(name)) or fold(name) == "anl01fl"
        ) and position not in table.flaws:
            labels = read_labels(table, position, QuietNotes())
            wanted = observed_values(labels) if DERIVED.fullmatch(fold(name)) else ["Y"]
            codes = [-1 if value is None else labels.get(value) for value in wanted]
            hits = np.isin(labels.codes, [code for code in codes if code is not None])
            if not hits.all() and (kept & hits).any():
                where[name], kept = wanted[0] if len(wanted) == 1 else wanted, kept & hits
    if where:
        proposal.set("where", where, "This keeps the observed rows, and no imputed or derived one.")
    return table.keep(kept)


def _answers(table: Table, columns: list[Column]) -> Run:
    return [read_answers(table, c.position, c.name) for c in columns if c.labels]


def _by_row(
    table: Table, person: Column, columns: list[Column], personal: list[Column], proposal: Proposal
) -> Run:
    """A row for each visit, or for each answer."""
    varying = [column for column in columns if column not in personal]
    item = next(iter(by_name([c for c in columns if c.labels], ITEM)), None)
    response = next(iter(by_name(varying, RESPONSE)), None)
    within = [item.codes] if item and response else []
    visit: np.ndarray | None
    if table.visit is not None:
        visit = read_labels(table, table.visit, QuietNotes()).codes
    else:
        time = find_time(
            [c for c in varying if c not in (item, response)], person, within, proposal
        )
        visit = time.codes if time else None
        columns = [column for column in columns if column is not time]
    if item and response:
        run = _propose_rows(table, item, response, proposal)
    else:
        roles = by_name(columns, (*TIME[:2], *PERSON[:2], *GROUP[:1], *_BASELINE, r"ch(an)?ge?"))
        roles += [c for c in by_name(columns, TIME) if c.size > 12]
        free = [column for column in columns if column not in roles]
        # In a long run, an item on which nobody changed is still an item.
        free = [c for c in free if c not in personal or re.search(r"\d| .* ", c.name)]
        # What nobody was asked twice, such as a form at enrolment, cannot show change.
        free = [c for c in free if repeats(np.where(c.codes < 0, -1, person.codes))] or free
        run = choose_run(_answers(table, free), proposal)
        if len(run) == 1:
            run = _with_baseline(table, run, columns, personal, proposal)
        _propose_columns(table, run, proposal)
    if visit is not None:
        names = {own.name for own in run}
        held = [response] if item and response else [c for c in columns if c.name in names]
        if held:  # a row without answers is no rival
            visit = np.where(np.any([column.codes >= 0 for column in held], axis=0), visit, -1)
        _propose_duplicates([person.codes, visit, *within], proposal)
    return run


def _propose_rows(table: Table, item: Column, response: Column, proposal: Proposal) -> Run:
    for role, column in (("item", item), ("response", response)):
        proposal.set(role, column.name)
        proposal.show(role, column)
    names = read_item_names(table, item.position, QuietNotes())
    answers = [
        read_answers(table, response.position, name, names.codes == n)
        for n, name in enumerate(names.values)
    ]
    run = choose_run(answers, proposal)
    if run and (others := [own.name for own in answers if own not in run]):
        proposal.set("items", [own.name for own in run], f"Left out: {listing(others)}.")
    return run


def _propose_columns(table: Table, run: Run, proposal: Proposal) -> Run:
    """Neighbours as a range: by name or, where the names are whole questions, by position."""
    names = [own.name for own in run]
    places = [table.columns.names.index(name) for name in names]
    if len(run) < 3 or places != list(range(places[0], places[-1] + 1)):
        items: str | list[str] = names
    elif all(re.fullmatch(r"[\w. -]{1,30}", name) for name in (names[0], names[-1])):
        items = f"{names[0]}:{names[-1]}"
    else:
        items = f"#{places[0] + 1}:#{places[-1] + 1}"
    if run:
        proposal.set("items", items)
    return run


def _with_baseline(
    table: Table, run: Run, columns: list[Column], personal: list[Column], proposal: Proposal
) -> Run:
    """A lone score whose baseline is a column. A column of changes tells which score it is."""
    for baseline in by_name(personal, _BASELINE)[:1]:
        for change in by_name(columns, (r"ch(an)?ge?",)):
            for column in columns:
                try:
                    start, step, end = (
                        read_quantities(table, c.position) for c in (baseline, change, column)
                    )
                except DataError:
                    continue
                if column is not baseline and 2 * (start + step == end).sum() > len(table):
                    run = _answers(table, [column]) or run
                    proposal.doubts.pop("items", None)
        if not any(re.match("base|0$", fold(t)) for t in proposal.arguments.get("times", ())):
            doubt = f"It is taken for the baseline of {run[0].name}, which the rows seem to lack."
            proposal.set("baseline", baseline.name, doubt)
            return [run[0] + _answers(table, [baseline])[0]] if baseline.labels else run
    return run


def _propose_duplicates(codes: list[np.ndarray], proposal: Proposal) -> None:
    if extra := repeats(*codes):
        doubt = f"A visit is there twice ({count(extra, 'repeated row')}). This keeps the first."
        proposal.set("duplicates", "first", doubt)
