"""What was observed, with no model: mean scores, who left when, and how far apart groups start."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import NotApplicable
from lpcm.data import Responses
from lpcm.data.responses import attended
from lpcm.design.labelled import at_time, labels
from lpcm.design.options import Traits, item_sets
from lpcm.mixed.attendance import as_counts, sizes
from lpcm.mixed.outcomes import totals
from lpcm.persons.calibration import by_trait

_FAR, _NOTABLE = 0.5, 0.25  # SDs between two groups' baselines; the second, if beyond chance


class Gap(NamedTuple):
    """A group that starts far from the control."""

    trait: Hashable
    group: Hashable
    points: float
    sds: float


def total_scores(
    data: Responses, traits: Traits, min_answered: float
) -> dict[Hashable, np.ndarray]:
    """For each trait, persons × times; NaN if missed. Visits that share no item keep their own."""
    traits = "common" if traits == "item" else traits
    try:
        return {o.label: o.score for o in totals(data, traits, min_answered)}
    except NotApplicable:
        found: dict[Hashable, np.ndarray] = {}
        for label, members in item_sets("traits", traits, data.items).items():
            given = (data.scores[:, :, members] >= 0).sum(axis=2)
            asked = (data.scores[:, :, members] >= 0).any(axis=0).sum(axis=1)
            raw = data.scores[:, :, members].clip(0).sum(axis=2)
            found[label] = raw * asked / np.where(given > 0, given, np.nan)
        return found


def observed(data: Responses, scores: dict[Hashable, np.ndarray]) -> pd.DataFrame:
    """A row for each group and visit."""
    frames = {}
    for label, score in scores.items():
        n, mean, sd = _moments(data, score)
        paired, change, _ = _moments(data, score - score[:, :1])
        columns = {"n": as_counts(n), "mean": mean, "sd": sd, "n_paired": as_counts(paired)}
        frames[label] = _rows(data).assign(**columns, mean_change=change)
    return by_trait(frames)


def dropout(data: Responses, scores: dict[Hashable, np.ndarray]) -> pd.DataFrame:
    """A row for each group and visit: who was seen, who came back later, and who had left."""
    seen, time = attended(data), np.arange(len(data.times))
    last = np.where(seen, time, -1).max(axis=1, keepdims=True)
    states = {
        "seen": seen,
        "gap": ~seen & (time < last),
        "left": time == last + 1,
        "gone": time > last,
    }
    if (event := data.event_time) is not None:
        states["after_event"] = time >= event[:, None]
    table = _rows(data).assign(
        **{name: as_counts(sizes(data, x).ravel()) for name, x in states.items()}
    )
    before = np.roll(sum(scores.values()), 1, axis=1)
    return table.assign(
        last_score=_moments(data, np.where(states["left"] & (time > 0), before, np.nan))[1]
    )


def gaps(table: pd.DataFrame) -> Iterator[Gap]:
    """From the `observed` table."""
    start = table[at_time(table, table["time"].iloc[0])]
    for trait, own in start.groupby("trait", sort=False) if "trait" in start else [(None, start)]:
        control, *others = own.itertuples()
        for row in others:
            sd, gap = np.sqrt((control.sd**2 + row.sd**2) / 2), row.mean - control.mean
            if sd > 0:
                error = np.sqrt(control.sd**2 / control.n + row.sd**2 / row.n)
                if abs(gap) > _FAR * sd or abs(gap) > max(_NOTABLE * sd, 2.5 * error):
                    yield Gap(trait, row.group, gap, gap / sd)


def _rows(data: Responses) -> pd.DataFrame:
    group, time = np.divmod(np.arange(len(data.groups) * len(data.times)), len(data.times))
    return pd.DataFrame(
        {"group": labels(data.groups, group), "time": labels(data.times, time)}, dtype=object
    )


def _moments(data: Responses, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The count, mean and SD of each group and visit."""
    n = sizes(data, ~np.isnan(values))
    mean = sizes(data, np.nan_to_num(values)) / np.where(n > 0, n, np.nan)
    squares = sizes(data, np.nan_to_num(values - mean[data.group_index]) ** 2)
    return n.ravel(), mean.ravel(), np.sqrt(squares / np.where(n > 1, n - 1, np.nan)).ravel()
