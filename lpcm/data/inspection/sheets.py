"""Which of a file's sheets or objects hold the answers."""

import re

from lpcm._errors import listing
from lpcm.data.files.books import Book
from lpcm.data.files.header import find_header
from lpcm.data.inspection.orders import visit_order
from lpcm.data.inspection.proposal import Proposal
from lpcm.data.inspection.visits import TIME
from lpcm.data.inspection.wide import VISIT
from lpcm.data.values import fold_name


def choose_sheets(proposal: Proposal, book: Book) -> str | list[str] | None:
    """The widest or, if others have much the same columns, all of those as visits."""
    headers = {
        title: set(map(fold_name, rows[find_header(rows, ())])) - {""}
        for title in book.titles
        if (rows := book.head(title))
    }
    if len(headers) < 2:
        return None
    widest = max(headers, key=lambda title: len(headers[title]))
    alike = [t for t in headers if 2 * len(headers[t] & headers[widest]) > len(headers[widest])]
    # A column of visits speaks against that, unless the titles name visits too.
    timed = any(re.fullmatch("|".join(TIME[:2]), name) for name in headers[widest])
    if len(alike) > 1 and (not timed or all(map(VISIT.search, alike))):
        doubt = f"These {book.kind}s are alike, and are taken for visits. The order is a guess."
        proposal.set("sheet", visit_order(alike), doubt)
    else:
        others = listing(title for title in headers if title != widest)
        proposal.set("sheet", widest, f"This is the widest {book.kind}. There is also {others}.")
    return proposal.arguments["sheet"]
