"""Visits in the column names, where each person has one row."""

import re
from collections import Counter
from dataclasses import replace
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from lpcm.data.inspection.columns import Answers
from lpcm.data.inspection.grids import ENDING, in_grid
from lpcm.data.inspection.orders import GUESSED, visit_order
from lpcm.data.inspection.proposal import Proposal
from lpcm.data.inspection.runs import Run, choose_run
from lpcm.data.shapes.labels import Labels
from lpcm.data.shapes.visits import evident_order

_GAPS = "_ .-"
VISIT = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?:"
    r"(?i:(?:week|wk|month|day|year|visit|wave|time)[_ ]?\d+|(?:t|w|m|mo|d|v|y)\d+"
    r"|(?:follow[_ -]?up|fu)(?:\d+|[_ ]\d+(?=[_ .-]\D)))"
    r"|(?i:(?:pre|post)(?:[_ -]?test)?|baseline|base|bl|before|after|screening|mid|end|final"
    r"|follow[_ -]?up|fu|\d+(?:weeks?|wks?|months?|mo|[wm]))(?![a-z])"
    r")"
)
_GLUED = re.compile(r"(?i)^(?:pre|post)(?=[a-z])")  # as in preq1, but also in pressure
# Failing a known word: the first or the last word of the name.
_ANY_WORD = (re.compile(r"^[^\W_]+(?=[_ .].*[^\W\d_])"), re.compile(r"(?<=\d[_ .])[^\W\d_]\w*$"))


class Split(NamedTuple):
    """A column's visit, the name without it, and the name with {time} in its place."""

    visit: str
    rest: str
    template: str
    answers: Answers


def propose_wide(candidates: list[Answers], proposal: Proposal) -> Run | None:
    """The items over all their visits, if the names hold visits."""
    for pattern in (VISIT, _GLUED, ENDING, *_ANY_WORD):
        splits = _split(in_grid(candidates) if pattern is ENDING else candidates, pattern)
        by_rest: dict[str, list[Split]] = {}
        for split in splits:
            by_rest.setdefault(split.rest.casefold(), []).append(split)
        shared = [own for own in by_rest.values() if len({s.visit.casefold() for s in own}) > 1]
        if len(shared) < (1 if pattern is VISIT else 2):
            continue
        pooled = {
            replace(reduce(add, (s.answers for s in own)), name=own[0].rest): own for own in shared
        }
        trial = Proposal()
        if run := choose_run(list(pooled), trial):
            proposal.runs += trial.runs
            proposal.doubts |= trial.doubts
            chosen = [split for item in run for split in pooled[item]]
            others = set(candidates) - {split.answers for split in chosen}
            crowded = pattern is ENDING and any(ENDING.search(own.name) for own in others)
            _propose_patterns(chosen, splits, crowded, proposal)
            if pattern is ENDING:
                doubt = "The names' endings are taken for visits. If they are parts of one question"
                proposal.doubt("columns", f"{doubt}, give items= in place of columns= and times=.")
            elif pattern in _ANY_WORD:
                proposal.doubt("columns", "These may be different scales, and not visits.")
            return run
    return None


def _split(candidates: list[Answers], pattern: re.Pattern) -> list[Split]:
    """Each way to take a visit out of each name. A name with none may be the baseline's."""
    found = []
    for answers in candidates:
        name = answers.name
        matches = [] if "{" in name else list(pattern.finditer(name))
        for match in matches:
            head, tail = name[: match.start()], name[match.end() :]
            rest = (head.rstrip(_GAPS) + tail).strip(_GAPS)
            if rest:
                found.append(Split(match[0], rest, f"{head}{{time}}{tail}", answers))
        if pattern in (VISIT, ENDING) and "{" not in name and all(m[0] == name for m in matches):
            found.append(Split("", name, name, answers))
    # In w1_d1 to w2_d9, the visit is the part with fewer values.
    kinds = Counter(re.sub(r"\d", "", visit) for visit in {split.visit for split in found})
    best: dict[Answers, Split] = {}
    for split in sorted(found, key=lambda split: kinds[re.sub(r"\d", "", split.visit)]):
        best.setdefault(split.answers, split)
    return [best[answers] for answers in candidates if answers in best]


def _propose_patterns(
    chosen: list[Split], every: list[Split], crowded: bool, proposal: Proposal
) -> None:
    """`crowded` says that other columns may fit the patterns, so that the items need naming."""
    visits = {s.visit.casefold(): s.visit for s in reversed(chosen)}
    patterns = {}
    for folded in dict.fromkeys(s.visit.casefold() for s in chosen):
        templates = [s.template for s in chosen if s.visit.casefold() == folded]
        patterns[visits[folded]] = _pattern(templates, {s.rest for s in chosen})
    named = [visit for visit in patterns if visit]
    order = evident_order(Labels("", np.zeros(0, dtype=np.intp), named))
    times = visit_order(named) if order is None else [named[n] for n in order]
    if "" in patterns or len(set(patterns.values())) > 1:
        bare = "baseline" if "baseline" not in visits else "first"
        columns = {
            t or bare: patterns[t].replace("{time}", t) for t in ["", *times] if t in patterns
        }
        proposal.set("columns", columns, GUESSED)
    else:
        proposal.set("columns", patterns[times[0]])
        unsure = order is None and [time.casefold() for time in times] != ["pre", "post"]
        proposal.set("times", times, GUESSED if unsure else None)
    items = _captured(chosen, patterns)
    if len(_captured(every, patterns)) > len(items) or crowded:
        proposal.set("items", items)


def _pattern(templates: list[str], rests: set[str]) -> str:
    """The names of one visit's columns, with {item} for the part that tells them apart."""
    numbered = len({re.sub(r"\d+", "#", rest.casefold()) for rest in rests}) == 1
    first = templates[0]
    if numbered and len(re.findall(r"\d+", first)) == 1:
        return re.sub(r"\d+", "{item}", first)
    head, time, tail = first.partition("{time}")
    if not time:
        return "{item}"
    if tail and all(template.startswith(head + time) for template in templates):
        return f"{head}{time}{tail[: len(tail) - len(tail.lstrip(_GAPS))]}{{item}}"
    return f"{{item}}{head[len(head.rstrip(_GAPS)) :]}{time}{tail}"


def _captured(splits: list[Split], patterns: dict[str, str]) -> list[str]:
    """The items that the patterns find in these columns."""
    found = []
    for split in splits:
        head, _, tail = patterns.get(split.visit, "").partition("{item}")
        if split.visit in patterns and (
            match := re.fullmatch(f"{re.escape(head)}(.+){re.escape(tail)}", split.template)
        ):
            found.append(match[1])
    return list(dict.fromkeys(found))
