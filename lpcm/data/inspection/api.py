"""`lpcm.inspect`: what a file holds, and the call of `read` to start from."""

import html
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from inspect import signature
from typing import Any

import pandas as pd

from lpcm._errors import DataError, listing
from lpcm._text import Displayed, Page, count
from lpcm.data.arguments import by_label, check_arguments, settled
from lpcm.data.files.content import FileOptions
from lpcm.data.files.formats import open_persons, open_table
from lpcm.data.files.table import Table
from lpcm.data.inspection.layout import propose
from lpcm.data.inspection.proposal import Proposal
from lpcm.data.inspection.sheets import choose_sheets
from lpcm.data.inspection.spelling import command, python_call
from lpcm.data.notes import QuietNotes
from lpcm.data.reading import read
from lpcm.data.stages import to_responses
from lpcm.data.values import fold_name

_PARAMETERS = signature(read).parameters


class _CodePage(Page):
    def code(self, text: str) -> None:
        """Unwrapped, so that it can be copied."""
        self._text.append(text)
        self._html.append(f"<pre>{html.escape(text)}</pre>")


@dataclass(frozen=True, eq=False, repr=False)
class Inspection(Displayed):
    """What `lpcm.inspect` found. Print it to see all of it.

    Attributes:
        arguments: The proposal, for `lpcm.read(source, **arguments)`.
        doubts: What the data could not settle, by argument.
        command: The proposal as an `lpcm analyze` command.
        call: The proposal as Python code.
    """

    arguments: Mapping[str, Any]
    doubts: Mapping[str, str]
    command: str
    call: str
    _proposal: Proposal
    _about: tuple[str, ...]
    _outcome: tuple[str, ...]

    def summary(self) -> Page:
        """The likely columns, the runs of items, the proposal, and what to check."""
        page, found = _CodePage(), self._proposal
        page.paragraph(self._about[0])
        page.bullets(self._about[1:])
        if found.columns:
            page.heading("Likely columns")
            page.table(pd.DataFrame(found.columns, columns=["role", "column", "values"]))
        if found.runs:
            page.heading("Runs of items")
            page.table(pd.DataFrame(found.runs, columns=["run", "items", "answers", "missing?"]))
        page.heading("Start from")
        page.code(self.command)
        page.code(self.call)
        page.paragraph(self._outcome[0])
        page.bullets(self._outcome[1:])
        if self.doubts:
            page.heading("Check")
            page.bullets([f"{argument}: {text}" for argument, text in self.doubts.items()])
        return page


def inspect(
    source: Any,
    *,
    persons: Any = None,
    sheet: Any = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    multiline: bool | None = None,
) -> Inspection:
    """Show what a file holds, and propose the arguments of `read`.

    It guesses from the columns' names and values, marks what they cannot settle, and tries the
    proposal. The arguments are those of `read`.

    Raises:
        DataError: The file cannot be opened.
    """
    source = by_label(source, "source")
    options = FileOptions(settled(sheet, "sheet"), encoding, separator, decimal, multiline)
    stated = {"persons": persons, **asdict(options)}
    proposal = Proposal({name: value for name, value in stated.items() if value is not None})
    notes = QuietNotes()
    indexed = getattr(getattr(source, "index", None), "names", ())
    wanted = {fold_name(name) for name in indexed if name is not None}
    table = open_table(
        source, "The table", options, wanted, notes, partial(choose_sheets, proposal)
    )
    second = open_persons(persons, options, wanted, notes)
    propose(table, second, proposal)
    arguments, doubts = (
        {name: own[name] for name in _PARAMETERS if name in own}
        for own in (proposal.arguments, proposal.doubts)
    )
    width = sum(map(bool, table.columns.names))
    size = f"{table.columns.home} has {count(len(table), 'row')} and {count(width, 'column')}."
    return Inspection(
        arguments,
        doubts,
        command(source, arguments),
        python_call(source, arguments, doubts),
        proposal,
        (size, *notes, *notes.warnings),
        _tried(table, second, arguments),
    )


def _tried(table: Table, persons: Table | None, arguments: dict[str, Any]) -> tuple[str, ...]:
    """What `read` makes of the proposal, and its warnings."""
    given = {name: arguments.get(name, own.default) for name, own in _PARAMETERS.items()}
    del given["source"], given["persons"]
    notes = QuietNotes()
    try:
        check_arguments(given, persons is not None)
        data = to_responses(table, persons, given, notes)
    except DataError as error:
        return (f"As it stands, this is refused. {error}", *notes.warnings)
    size = f"This reads {data._size()}. The visits are {listing(data.times, 12)}."
    return (size, *notes.warnings)
