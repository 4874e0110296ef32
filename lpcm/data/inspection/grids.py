"""Names such as q1_1 and q1_2, whose endings may be visits though no word says so."""

import re
from collections import defaultdict

from lpcm._errors import listing
from lpcm.data.inspection.columns import Answers
from lpcm.data.inspection.runs import is_item

ENDING = re.compile(r"(?:(?<=[^\W_][_ .])(?:\d{1,4}|[^\W\d_])|(?<=\d)[^\W\d_])$")


def in_grid(candidates: list[Answers]) -> list[Answers]:
    """The most items that all have the same endings, if there are no more endings than items.

    One ending may be none, as in q1 beside q1_2.
    """
    by_stem: dict[str, dict[str, Answers]] = defaultdict(dict)
    for answers in filter(is_item, candidates):
        name = answers.name.casefold()
        ending = ENDING.search(name)
        cut = ending.start() if ending else len(name)
        by_stem[name[:cut].rstrip("_ .")][name[cut:]] = answers
    grids: dict[frozenset, list] = defaultdict(list)
    for own in by_stem.values():
        grids[frozenset(own)].append(own)
    fitting = [
        [answers for own in stems for answers in own.values()]
        for endings, stems in grids.items()
        # An item's reversed copy, q1r, is no visit.
        if 2 <= len(endings) <= len(stems) and len(stems) > 2 and "r" not in endings
    ]
    best: list[Answers] = max(fitting, key=len, default=[])
    return [answers for answers in candidates if answers in best]


def numbered_twice(run: list[Answers]) -> str:
    """A sentence on names with two numbers that vary, either of which may be the visit."""
    parts = [re.fullmatch(r"([^\d{}]*)(\d+)([^\d{}]+)(\d+)", answers.name) for answers in run]
    found = [match.groups() for match in parts if match]
    if len(found) < len(run) or not found or any(len({p[n] for p in found}) < 2 for n in (1, 3)):
        return ""
    head, _, gap, _ = found[0]
    blocks = listing(dict.fromkeys(f"{p[0]}{p[1]}" for p in found), 4)
    return (
        f"If {blocks} are visits, give columns='{head}{{time}}{gap}{{item}}'; if the last numbers "
        f"are, '{head}{{item}}{gap}{{time}}'. If they are different scales, narrow items=."
    )
