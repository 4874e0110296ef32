"""The likely column of visits, their order, and windows for days that scatter."""

import re

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm.data.inspection.columns import Column
from lpcm.data.inspection.orders import GUESSED, visit_order
from lpcm.data.inspection.proposal import Proposal
from lpcm.data.inspection.roles import by_name, repeats
from lpcm.data.notes import QuietNotes
from lpcm.data.shapes.labels import Labels
from lpcm.data.shapes.visits import evident_order, without_arms
from lpcm.data.shapes.windows import as_days
from lpcm.data.values import fold, plain

TIME = (
    r"avisit|redcap event name|event name",
    r"visit|time|occasion|wave|time ?point|week|month|session|assessment|phase|period|t",
    r"(.* )?(a?visit\w*|time\w*|occasion|wave|weeks?|months?|years?|session|event|zeit\w*)( .*)?",
    r"(.* )?(\w*days?|\w{1,2}dy|\w*date|\w\wdtc|adt)( .*)?",
)
_RARE = 0.2  # of the best attended visit's persons


def find_time(
    columns: list[Column], person: Column, within: list[np.ndarray], proposal: Proposal
) -> Column | None:
    """Among columns that vary within persons. `within` holds the codes that a visit may repeat."""
    rows = len(person.codes)
    read = [column for column in columns if column.labels]
    named = by_name(read, TIME)
    fitting = [
        column
        for column in named or [column for column in read if column.size <= 30]
        if repeats(person.codes, *within, column.codes) <= rows * (0.5 if named else 0.02)
        and 2 * (column.codes >= 0).sum() > rows
    ]
    if not fitting:
        proposal.doubt("time", "Persons have several rows, but no column of visits was found.")
        return None
    time = min(fitting, key=lambda column: _scatters(column, person))
    doubt = None if named else "No name speaks of a visit, so this column was chosen by its values."
    proposal.set("time", time.name, doubt)
    for column in [time, *(column for column in fitting[:4] if column is not time)]:
        proposal.show("time" if column is time else "time?", column)
    assert time.labels
    if not (_scatters(time, person) and _propose_windows(time.labels, person, proposal)):
        _propose_times(without_arms(time.labels, QuietNotes()), person, fitting, proposal)
    return time


def _attendance(codes: np.ndarray, person: Column) -> pd.DataFrame:
    pairs = pd.DataFrame({"person": person.codes, "visit": codes})
    return pairs[(pairs >= 0).all(axis=1)].drop_duplicates()


def _scatters(time: Column, person: Column) -> bool:
    """Whether there are many more values than any person has visits."""
    return time.size > 2 * _attendance(time.codes, person).person.value_counts().max() + 2


def _propose_times(
    visits: Labels, person: Column, others: list[Column], proposal: Proposal
) -> None:
    if (order := evident_order(visits)) is not None:
        if any(isinstance(value, str) for value in visits.values):
            proposal.set("times", [visits.values[n] for n in order])
        return
    sizes = _attendance(visits.codes, person).visit.value_counts()
    common = [n for n in range(len(visits.values)) if sizes.get(n, 0) >= _RARE * sizes.max()]
    planned = [n for n in common if not re.search("unsched", fold(visits.values[n]))]
    times = _by_companion(visits, planned, others) or visit_order(
        [visits.values[n] for n in planned]
    )
    start = next((n for n, time in enumerate(times) if fold(time).startswith("baseline")), 0)
    times = times[start:] if len(times) - start > 1 else times
    proposal.set("times", times, GUESSED)
    if left := [value for value in visits.values if value not in times]:
        proposal.doubt("times", f"Left out as rare, unplanned or too early: {listing(left)}.")


def _by_companion(visits: Labels, chosen: list[int], others: list[Column]) -> list | None:
    """In the order of a column of numbers, such as VISITNUM beside VISIT."""
    for labels in filter(None, (column.labels for column in others)):
        try:
            middles = pd.Series(as_days(labels)[0]).groupby(visits.codes).median()[chosen]
        except DataError:
            continue
        if middles.notna().all() and middles.is_unique:
            return [visits.values[n] for n in middles.sort_values().index]
    return None


def _propose_windows(labels: Labels, person: Column, proposal: Proposal) -> bool:
    """Around the usual day of each visit among those who have the usual number of them."""
    try:
        days, dated = as_days(labels)
    except DataError:
        return False
    rows = pd.DataFrame({"person": person.codes, "day": days}).dropna().drop_duplicates()
    by_person = rows.groupby("person").day
    rows["day"] -= by_person.transform("min") if dated else 0
    rows["visit"], visits = by_person.rank(), by_person.transform("size")
    if not (visits > 1).any():
        return False
    usual = rows[visits == visits[visits > 1].mode().max()]
    middles = np.unique(np.rint(usual.groupby("visit").day.median()))
    gaps = np.diff(middles)
    if not gaps.size:
        return False
    reach = (np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]) - 1) // 2
    windows = {
        f"day {plain(middle)}": (plain(middle - width), plain(middle + width))
        for middle, width in zip(middles, reach, strict=True)
    }
    doubt = "The days scatter. These windows come from the data; use the protocol's."
    proposal.set("windows", windows, doubt)
    if dated:
        proposal.doubt(
            "origin", "Days count from each person's first date, unless this names day 0."
        )
    return True
