"""Mellenbergh & Vijn's item × score × response table, from a frame or from responses."""

import numpy as np
import pandas as pd

from lpcm._errors import DataError, listing
from lpcm._text import count
from lpcm.data import Responses

COLUMNS = ["item", "score", "ones", "zeros"]


def count_table(source: pd.DataFrame | Responses) -> tuple[pd.DataFrame, list[str]]:
    """The rows that carry information, and notes on the rest."""
    table, notes = _tally(source) if isinstance(source, Responses) else (_checked(source), [])
    table = table[table["ones"] + table["zeros"] > 0]
    dropped: dict[str, list] = {"score": [], "item": []}
    rows = None
    while rows != len(table):  # leaving out a score group can leave an item constant
        rows = len(table)
        for way, labels in dropped.items():
            totals = table.groupby(way, sort=False)[["ones", "zeros"]].sum()
            constant = totals.index[totals.min(axis=1) == 0]
            labels += constant.tolist()
            table = table[~table[way].isin(constant)]
    if table.empty:
        raise DataError(
            "No item and score group holds both ones and zeros, so none is informative."
        )
    notes += [
        f"Left out, as all their answers are alike: {way} {listing(labels, 12)}."
        for way, labels in dropped.items()
        if labels
    ]
    return table.reset_index(drop=True), notes


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"logit_model takes a DataFrame or Responses, not this {type(table).__name__}."
        )
    if absent := [name for name in COLUMNS if list(table.columns).count(name) != 1]:
        raise DataError(
            f"The table needs exactly one column {listing(absent)}; its columns must include "
            f"{listing(COLUMNS)}. For persons' answers, pass them through lpcm.read first."
        )
    checked = table[COLUMNS].astype({"item": object, "score": object}).reset_index(drop=True)
    for name in COLUMNS:
        bad = checked[name].isna()
        if name in ("ones", "zeros"):
            checked[name] = pd.to_numeric(checked[name], errors="coerce").astype(float)
            bad = ~(np.isfinite(checked[name]) & (checked[name] >= 0))
        if bad.any():
            row = int(np.argmax(bad))
            raise DataError(
                f"Row {table.index[row]} of the table has {name} = {table[name].iloc[row]}. Every "
                "row needs an item, a score, and two counts of 0 or more."
            )
    if (twice := checked.duplicated(["item", "score"])).any():
        item, score = checked.loc[twice, ["item", "score"]].iloc[0]
        raise DataError(f"The table has item {item} at score {score} twice. Add the rows together.")
    return checked.infer_objects()


def _tally(data: Responses) -> tuple[pd.DataFrame, list[str]]:
    if longer := [item for item in data.items if len(data.categories[item]) > 2]:
        raise DataError(
            f"The logit model is for items with two categories, and {listing(longer)} have more. "
            "Use lpcm.loglinear.fit with terms such as 'q1:score'."
        )
    answers, notes = data.scores.reshape(len(data.scores), -1), []
    names = list(data.items)
    if len(data.times) > 1:
        names = [f"{item}@{time}" for time in data.times for item in data.items]
        notes.append("Each item at each visit counts as an item, and the score is over all visits.")
    if len(data.groups) > 1:
        notes.append("The groups are pooled.")
    shown = (answers >= 0).any(axis=0)
    if not shown.all():
        notes.append(f"Left out, as nobody answered them: {listing(np.array(names)[~shown])}.")
    answers, names = answers[:, shown], np.array(names, object)[shown].tolist()
    complete = (answers >= 0).all(axis=1)
    if not complete.any():
        raise DataError("Nobody answered every item. lpcm.loglinear.fit allows missing answers.")
    if not complete.all():
        left = count(data.weights[~complete].sum(), "person")
        notes.append(f"Left out, as blanks put their scores on another scale: {left}.")
    answers, weights = answers[complete], data.weights[complete]
    scores, group = np.unique(answers.sum(axis=1), return_inverse=True)
    ones, zeros = (
        np.concatenate([np.bincount(group, weights * (x == h)) for x in answers.T]) for h in (1, 0)
    )
    columns = np.repeat(names, len(scores)), np.tile(scores, len(names)), ones, zeros
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))), notes
