"""What belongs to the person: the group, covariates, weight and doses."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing, suggest
from lpcm._limits import MAX_GROUPS
from lpcm._text import count
from lpcm.data.files.table import Table
from lpcm.data.notes import Notes
from lpcm.data.shapes.ids import loose_id, read_ids
from lpcm.data.shapes.labels import Labels, read_labels
from lpcm.data.shapes.quantities import NotNumbers, read_quantities
from lpcm.data.shapes.rows import Rows
from lpcm.data.values import BLANK_WORDS, as_list, fold, key, plain


@dataclass(frozen=True, eq=False)
class Sources:
    """Where person-level columns are looked for.

    Attributes:
        used: The rows whose answers are used.
        main: All the rows of those persons. An export may have the arm on an unused row only.
        second: Their rows in the second table.
        scores: Their scores, once those are known.
    """

    used: Rows
    main: Rows
    second: Rows | None
    scores: np.ndarray | None = None

    def homes(self, name: Any, argument: str) -> list[tuple[Rows, int]]:
        """The tables that have a column, and its position in each."""
        tables = [self.main, *([self.second] if self.second else [])]
        found = [(rows, n) for rows in tables if (n := rows.table.columns.get(name)) is not None]
        if not found:
            homes = " or ".join(rows.table.columns.home for rows in tables)
            known = [known for rows in tables for known in rows.table.columns.names if known]
            raise DataError(
                f"{argument}=: there is no column {name!r} in {homes}. {suggest(name, known)}"
            )
        return found


def join(second: Table, main: Rows, notes: Notes) -> Rows:
    """The second table's rows, tied to the main table's persons."""
    codes, ids = read_ids(second, second.columns.find(main.name, "person"))
    own, theirs = main.ids, ids
    if own.dtype != theirs.dtype:
        own, theirs = own.astype(str), theirs.astype(str)
    position = own.get_indexer(theirs)
    if np.count_nonzero(position >= 0) < len(own):
        own, theirs = own.map(loose_id), theirs.map(loose_id)
        loose = own.get_indexer(theirs) if own.is_unique and theirs.is_unique else position
        if (loose != position).any():
            notes.append(
                f"Matched {count(int((loose != position).sum()), 'ID')} in {second.columns.home} "
                "without regard to case or leading zeros."
            )
            position = loose
    if (position < 0).all():
        raise DataError(
            f"No ID in {second.columns.home} ({listing(ids[:3])}, ...) has responses, where "
            f"{main.name!r} holds {listing(main.ids[:3])}, ... Write the IDs alike in both."
        )
    if (position < 0).any():
        notes.append(
            f"Left out {count(int((position < 0).sum()), 'person')} in {second.columns.home} "
            f"with no responses: {listing(ids[position < 0].tolist(), 3)}."
        )
    person = np.append(position, -1)[codes]
    return Rows(second, person, main.ids, main.name).keep(person >= 0)


def one_each(slots: np.ndarray, values: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Each slot's value (NaN if it has none), and the rows of the first slot that has two."""
    given = ~np.isnan(values)
    result = np.full(size, np.nan)
    result[slots[given]] = values[given]
    clash = given & (result[slots] != values)
    if not clash.any():
        return result, np.array([], dtype=np.intp)
    rows = np.flatnonzero(given & (slots == slots[np.argmax(clash)]))
    return result, rows[np.sort(np.unique(values[rows], return_index=True)[1])]


def _per_person(
    sources: Sources, rows: Rows, values: np.ndarray, name: str, shown: list | None
) -> np.ndarray:
    """A value for each person. Rows that are not used count only if the used ones are blank."""
    size = len(rows.ids)
    if rows is sources.main and len(sources.used.person) < len(rows.person):
        used = np.isin(rows.table.positions, sources.used.table.positions, kind="table")
        settled = np.bincount(rows.person[used & ~np.isnan(values)], minlength=size) > 0
        values = np.where(used | ~settled[rows.person], values, np.nan)
    result, clash = one_each(rows.person, values, size)
    if clash.size:
        cells = [shown[int(value)] if shown else plain(value) for value in values[clash[:9]]]
        seen = (f"{c!r} in {rows.table.place(n)}" for c, n in zip(cells, clash, strict=False))
        raise DataError(
            f"Person {rows.ids[rows.person[clash[0]]]} has more than one value in column {name!r}: "
            f"{listing(seen, 4)}. A person has one group, weight and value of each covariate. "
            "Correct the data; a treatment that changes between visits belongs in doses=."
        )
    return result


def person_labels(
    sources: Sources, rows: Rows, column: int, notes: Notes, missing: Collection[Hashable] = ()
) -> Labels:
    """A column of labels with a code for each person, in sorted order."""
    labels = read_labels(rows.table, column, notes)
    named = [n for n, value in enumerate(labels.values) if key(value) not in missing]
    real = [n for n in named if fold(labels.values[n]) not in BLANK_WORDS]

    def by_person(kept: list[int]) -> Labels:
        chosen = labels if len(kept) == len(labels.values) else labels.only(kept)
        values = np.where(chosen.codes < 0, np.nan, chosen.codes)
        codes = _per_person(sources, rows, values, labels.name, chosen.values)
        codes = np.where(np.isnan(codes), -1, codes).astype(np.intp)
        return replace(chosen, codes=codes).used().sorted()

    try:
        return by_person(named)
    except DataError:
        if real == named:
            raise
    # NA beside a person's real label is how R writes a blank.
    result = by_person(real)
    notes.append(f"In {labels.name!r}, NA counts as blank, since some persons also have a value.")
    return result


def read_groups(
    sources: Sources, group: Any, control: Any, missing: Collection[Hashable], notes: Notes
) -> Labels:
    """Each person's group, with the control first. Only persons without answers may have none."""
    if group is None:
        if control is not None and fold(control) != "all":
            raise DataError("control= needs group=, the column that holds each person's group.")
        return Labels("group", np.zeros(len(sources.main.ids), dtype=np.intp), ["all"])
    homes = sources.homes(group, "group")
    found = [person_labels(sources, rows, column, notes, missing) for rows, column in homes]
    for groups in found:
        if len(groups.values) > MAX_GROUPS:
            raise DataError(
                f"{groups.name!r} gives {len(groups.values):,} groups "
                f"({listing(groups.values, 3)}), and the limit is {MAX_GROUPS}. Name the column "
                "of the arms in group=; amounts belong in doses=."
            )
    groups = found[0] if len(found) == 1 else _agreed(*found, ids=sources.main.ids)
    _require(sources, groups.codes < 0, "group", groups.name, homes[-1][0])
    if unsure := [value for value in groups.values if fold(value) in BLANK_WORDS]:
        notes.append(f"In {groups.name!r}, {unsure[0]!r} is taken as a group's name, not a blank.")
    first = 0 if control is None else groups.find(control, "control")
    return groups.only([first, *(n for n in range(len(groups.values)) if n != first)])


def _agreed(main: Labels, second: Labels, *, ids: pd.Index) -> Labels:
    """The groups where both tables have the column: each fills the other's blanks."""
    values = list(main.values)
    values += [value for value in second.values if main.get(value) is None]
    both = replace(main, values=values)
    theirs = np.array([*map(both.get, second.values), -1])[second.codes]
    clash = np.flatnonzero((main.codes >= 0) & (theirs >= 0) & (main.codes != theirs))
    if clash.size:
        n = clash[0]
        raise DataError(
            f"Person {ids[n]} is in two groups: column {main.name!r} has {values[main.codes[n]]!r} "
            f"with the responses and {values[theirs[n]]!r} in persons=. Correct one of them."
        )
    return replace(both, codes=np.maximum(main.codes, theirs)).sorted()


def _require(sources: Sources, lacking: np.ndarray, what: str, name: str, home: Rows) -> None:
    """Refuse persons who lack something, unless they gave no answer."""
    if sources.scores is not None:
        lacking[lacking] = (sources.scores[lacking] >= 0).any(axis=(1, 2))
    if lacking.any():
        person = int(np.argmax(lacking))
        who = sources.used.who(int(np.argmax(sources.used.person == person)))
        why = f"column {name!r} is blank"
        if not home.present()[person]:
            why = f"{home.table.columns.home}, which holds {name!r}, has no such ID"
        raise DataError(
            f"There is no {what} for {who}: {why} ({count(int(lacking.sum()), 'person')} in all). "
            "Fill it in, or leave them out with where=."
        )


def read_weights(sources: Sources, weights: Any) -> np.ndarray:
    if weights is None:
        return np.ones(len(sources.main.ids))
    rows, column = sources.homes(weights, "weights")[0]
    name, values = rows.table.name(column), read_quantities(rows.table, column)
    bad = np.isinf(values) | (values < 0) | (np.floor(values) < values)
    if bad.any():
        row = int(np.argmax(bad))
        raise DataError(
            f"Column {name!r} has {plain(values[row])} for {rows.who(row)}. Frequency weights "
            "count persons, so give whole numbers from 0; sampling weights are not supported."
        )
    result = _per_person(sources, rows, values, name, None)
    _require(sources, np.isnan(result), "weight", name, rows)
    result = np.nan_to_num(result)
    if not result.any():
        raise DataError(f"Every weight in column {name!r} is 0, so nobody is left. Check weights=.")
    return result


def read_covariates(
    sources: Sources, covariates: Any, missing: Collection[Hashable], notes: Notes
) -> pd.DataFrame:
    """Numbers as numbers, labelled or ordered columns as ordered categoricals, the rest as text."""
    columns: dict[str, Any] = {}
    for name in as_list(covariates):
        rows, column = sources.homes(name, "covariates")[0]
        values = _covariate(sources, rows, column, missing, notes)
        columns[rows.table.name(column)] = values
        if blank := int(pd.isna(values).sum()):
            notes.append(f"Covariate {name!r} is blank for {count(blank, 'person')}.")
    return pd.DataFrame(columns or None, index=sources.main.ids)


def _covariate(
    sources: Sources, rows: Rows, column: int, missing: Collection[Hashable], notes: Notes
) -> Any:
    table = rows.table
    if not table.order(column):
        try:
            values = read_quantities(table, column, missing)
        except NotNumbers:
            pass
        else:
            named: Mapping = table.value_labels.get(column, {})
            seen = np.unique(values[~np.isnan(values)])
            coded = named and all(value in named for value in seen)
            # Floats would merge long whole numbers, such as the IDs of sites.
            long = table.dtypes[column].kind != "f" and (np.abs(seen) >= 2**53).any()
            if not coded and not long:
                values = _per_person(sources, rows, values, table.name(column), None)
                whole = (np.abs(values) < 2**53).all() and (values == np.rint(values)).all()
                return values.astype(np.int64) if whole else values
    labels = person_labels(sources, rows, column, notes, missing)
    if labels.ordered:
        return pd.Categorical.from_codes(labels.codes, labels.values, ordered=True)
    return np.array([*labels.values, None], dtype=object)[labels.codes]
