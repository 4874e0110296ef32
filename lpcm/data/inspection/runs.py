"""Runs of items: neighbours with like names, or with like answers."""

import re
from collections import Counter
from functools import reduce
from itertools import groupby
from operator import add

import numpy as np

from lpcm._errors import listing
from lpcm._limits import MAX_CATEGORIES
from lpcm.data.inspection.columns import Answers
from lpcm.data.inspection.orders import answer_order
from lpcm.data.inspection.proposal import Proposal
from lpcm.data.scoring.screening import NOT_ASKED
from lpcm.data.shapes.long import NO_ITEM
from lpcm.data.values import key

Run = list[Answers]

_MOST_CATEGORIES = 12
_CHECKBOX = re.compile(r".+___\w+")  # REDCap has a column for each box
_BACKGROUND = re.compile(
    r"(?i)(.*[_ .])?(educ\w*|income|race|ethnic\w*|country|cent(er|re)|stage|progress|finished)"
)


def is_item(answers: Answers, most: int = _MOST_CATEGORIES) -> bool:
    """Whether its name and its cells could be those of an item."""
    name = answers.name
    if _CHECKBOX.fullmatch(name) and _BACKGROUND.fullmatch(name.partition("___")[0]):
        return False
    # A whole question may end in any word.
    if name.count(" ") < 3 and any(p.fullmatch(name) for p in (NOT_ASKED, NO_ITEM, _BACKGROUND)):
        return False
    if not 0 < len(answers.counts) <= 2 * most or not answers.is_whole:
        return False
    values = answers.categories
    if answers.is_text:
        short = all(len(word) <= 60 for word in values)
        return short and len(values) <= min(_MOST_CATEGORIES, max(answers.counts.total() / 2, 3))
    return bool(values) and values[-1] - values[0] < most and abs(values[0]) <= most


def find_runs(candidates: list[Answers]) -> list[Run]:
    """The longest first. Names such as q1 and q2 form a run wherever they stand."""
    items = list(filter(is_item, candidates))
    stems = {
        item: re.sub(r"(?i)\d+[a-z]?(_?r(ev)?)?$|\d+", "#", item.name.casefold()) for item in items
    }
    uses = Counter(stems.values())
    runs = [[i for i in items if stems[i] == stem] for stem in uses if uses[stem] > 1]
    loose = {item for item in items if uses[stems[item]] == 1}
    for is_loose, neighbours in groupby(candidates, loose.__contains__):
        if is_loose:
            runs += _by_answers(list(neighbours))
    return sorted(map(_without_long_items, runs), key=len, reverse=True)


def _by_answers(neighbours: Run) -> list[Run]:
    """Split where the answers have less than half their values in common."""
    runs: list[Run] = []
    seen: set = set()
    for item in neighbours:
        own = {key(item.labels.get(value, value)) for value in item.categories}
        if 2 * len(own & seen) > min(len(own), len(seen)) or (own & seen and item.is_text):
            runs[-1].append(item)
            seen |= own
        else:
            runs.append([item])
            seen = own
    return runs


def _without_long_items(run: Run) -> Run:
    """A count or a time among the items would stretch the scale of all."""
    numeric = [item for item in run if not item.is_text]
    usual = np.median([item.categories[-1] for item in numeric] or [0])
    longest = usual + max(abs(usual) / 2, 2)
    return [item for item in run if item.is_text or item.categories[-1] <= longest]


def choose_run(candidates: list[Answers], proposal: Proposal) -> Run:
    """The longest run or, failing any, a lone score. All are shown."""
    runs = find_runs(candidates)
    if not runs or len(runs[0]) == 1:
        wide = [item for item in candidates if _is_score(item)]
        runs = sorted(([item] for item in wide), key=lambda run: -len(run[0].categories)) or runs
    else:
        runs = [run for run in runs if len(run) > 1]
    if not runs:
        proposal.doubt("items", "Nothing looks like an item: whole numbers or a few labels.")
        return []
    for run in runs[:12]:
        show_run(run, proposal)
    if len(runs) > 1:
        others = listing(map(title, runs[1:]), 4)
        proposal.doubt("items", f"Analyse one scale at a time. There is also {others}.")
    return runs[0]


def _is_score(answers: Answers) -> bool:
    total = Answers("", answers.counts, answers.labels)  # here, a total is welcome
    named = NO_ITEM.fullmatch(answers.name) and not NOT_ASKED.fullmatch(answers.name)
    return not named and not total.is_text and is_item(total, MAX_CATEGORIES)


def title(run: Run) -> str:
    first, last = (
        name if len(name) <= 24 else f"{name[:21]}..." for name in (run[0].name, run[-1].name)
    )
    return first if len(run) == 1 else f"{first} to {last}"


def show_run(run: Run, proposal: Proposal) -> None:
    pooled = reduce(add, run)
    proposal.runs.append((title(run), len(run), pooled.shown(), listing(pooled.missing)))


def propose_scoring(run: Run, proposal: Proposal) -> None:
    pooled = reduce(add, run)
    if pooled.missing:
        doubt = "These lie apart from the other answers, or are labelled as none. Correct any slip."
        proposal.set("missing", pooled.missing, doubt)
    if pooled.is_text and not pooled.order:
        known = answer_order(pooled.categories)
        doubt = "guessed from the words" if known else "unknown; it is as they first appear"
        doubt = f"The order of the answers is {doubt}. List them all, lowest first."
        proposal.set("categories", known or pooled.categories, doubt)
    elif not pooled.labels and not pooled.order:
        proposal.doubt(
            "categories", f"The answers run from {pooled.shown()}. State the scale's ends."
        )
    if len(run) > 1:
        proposal.doubt("reverse", "The data do not say which items are reverse-keyed.")
