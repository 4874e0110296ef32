"""The likely columns of IDs, arms, item names and answers, by their names and their values."""

import re

import numpy as np
import pandas as pd

from lpcm._errors import listing
from lpcm.data.inspection.columns import Column
from lpcm.data.inspection.proposal import Proposal
from lpcm.data.values import fold, number

# For each role, patterns for a name's words, the surest first.
PERSON = (
    r"usubjid|record id",
    r"(subj(ect)?|person|participant|part|patient|pat|pt|respondent|client|student|pp|[ps])"
    r" ?(id|no|nr|num(ber)?|code)|subj(ect)?|person|participant|patient|id",
    r"(.* )?(id|identifier|subject|participant|patient|respondent|pseudonym|code|email)( .*)?",
)
GROUP = (
    r"arm|trt(01)?p|group|treatment|condition|intervention|therapy|allocation",
    r"(.* )?(arm|actarm|trt\w*|group|grp|gruppe|groupe|grupo|treat\w*|tx|cond\w*|intervention"
    r"|therapy|alloc\w*|randomi[sz]\w*)( .*)?",
)
ITEM = (
    r"paramcd|\w\wtestcd",
    r"(item|question|variable|measure|param|\w\wtest)( ?(id|name|code|no))?",
)
RESPONSE = (
    r"aval|\w\wstresn",
    r"(item )?(response|resp|answer|value|rating|score)|avalc|\w\worres",
)
_CONTROL = re.compile(r"placebo|control|ctrl|sham|wait|usual|untreated|^(tau|pbo|none|no)$")


def by_name(columns: list[Column], patterns: tuple[str, ...]) -> list[Column]:
    """The columns whose names fit, the surest first."""
    found = [c for pattern in patterns for c in columns if re.fullmatch(pattern, c.words)]
    return list(dict.fromkeys(found))


def repeats(*codes: np.ndarray) -> int:
    """How many rows repeat an earlier one's codes. Blanks do not count."""
    frame = pd.DataFrame(dict(enumerate(codes)))
    return int(frame[(frame >= 0).all(axis=1)].duplicated().sum())


def is_personal(column: Column, person: np.ndarray) -> bool:
    """Whether no person has two values."""
    filled = (column.codes >= 0) & (person >= 0)
    own = np.zeros(person.max() + 1, dtype=np.intp)
    own[person[filled]] = column.codes[filled]
    return bool((own[person[filled]] == column.codes[filled]).all())


def find_person(columns: list[Column], proposal: Proposal) -> Column | None:
    named = [column for column in by_name(columns, PERSON) if column.size > 1]
    # A study or a site has few values, and an ID for each response has too many.
    named = [c for c in named if c.size > 20 or 3 * c.size > max(c.size for c in named)]
    repeated = [column for column in named if repeats(column.codes) > column.size / 10]
    whole = [c for c in repeated if not by_name([c], PERSON[2:]) or c.size > len(c.codes) / 20]
    person = next(iter(whole + named), None)
    doubt = None
    if person is None:
        person = next(filter(_looks_like_ids, columns[:3]), None)
        doubt = "No name speaks of an ID, so this column was chosen by its values."
    if person is None:
        proposal.doubt("person", "No column of IDs was found, so each row counts as a person.")
        return None
    proposal.set("person", person.name, doubt)
    proposal.columns.append(("person", person.name, f"{person.size:,} IDs: {person.shown()}"))
    return person


def _looks_like_ids(column: Column) -> bool:
    """Many values, none blank or a fraction, each about as often as the others."""
    if column.size < 12 or (column.codes < 0).any():
        return False
    if column.labels and any(isinstance(value, float) for value in column.labels.values):
        return False
    sizes = np.bincount(column.codes)
    return bool(sizes.max() <= 1.5 * np.median(sizes))


def find_group(columns: list[Column], proposal: Proposal) -> Column | None:
    """Among columns that have one value for each person."""
    few = [column for column in columns if column.labels and 2 <= column.size <= 12]
    named = by_name(few, GROUP) or [
        column for column in few if _controls(column)[:1] and _sure(column)
    ]
    if not named:
        others = f" It may be one of {listing(c.name for c in few)}." if 0 < len(few) <= 8 else ""
        proposal.doubt(
            "group", f"No column of arms was found.{others} If another file has it, give persons=."
        )
        return None
    group, *rivals = named
    doubt = f"It may be {listing(c.name for c in rivals)} instead." if rivals else None
    proposal.set("group", group.name, doubt)
    for n, column in enumerate(named[:4]):
        proposal.show("group?" if n else "group", column)
    assert group.labels
    controls = _controls(group)
    first = group.labels.sorted().values[0]
    doubt = None if len(controls) == 1 else f"The data do not say which of {group.shown()} it is."
    proposal.set("control", controls[0] if controls else first, doubt)
    return group


def _controls(column: Column) -> list:
    values = column.labels.values if column.labels else []
    return [value for value in values if number(value) is None and _CONTROL.search(fold(value))]


def _sure(column: Column) -> bool:
    return any(re.search("placebo|control", fold(value)) for value in _controls(column))
