"""Divide the V-items into sets, as users describe them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, NotApplicable, listing
from lpcm._labels import MEDIAN, TIME, position
from lpcm.design.options import subscales
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.variables import role


def split_items(core: ConditionalCore, split: Any) -> tuple[np.ndarray, list[Hashable], str]:
    """Times × items: each one's set; the sets' labels; and the split in words."""
    data, presented = core.data, core.model.layout.presented
    if split is None:
        split = TIME if len(data.times) > 1 else MEDIAN
    word = (role(data, split) or split) if isinstance(split, str) else None
    if word == "time":
        if len(data.times) < 2:
            raise NotApplicable("A split by visit needs two visits or more.")
        return np.indices(presented.shape)[0], list(data.times), "visit"
    if word == "median":
        answered = data.weights @ (data.scores >= 0).sum(axis=1)
        mean = data.weights @ data.scores.clip(0).sum(axis=1) / np.maximum(answered, 1)
        lowest, top = core.model.layout.extremes
        share = (mean - lowest) / np.maximum(top - lowest, 1)
        high = np.tile(share > np.median(share), (len(data.times), 1))
        return high.astype(np.int64), ["low", "high"], "the items' mean scores"
    if callable(split):
        named = pd.Series([split(item, time) for time in data.times for item in data.items])
        codes, labels = pd.factorize(named, use_na_sentinel=False)
        return codes.reshape(presented.shape), labels.tolist(), "item set"

    sets = _named_sets(split)
    member = np.full(presented.shape, -1)
    for number, entries in enumerate(sets.values()):
        for entry in entries:
            item, *time = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry,)
            where = (
                position(time[0], data.times, "split=", "visit") if time else slice(None),
                position(item, data.items, "split=", "item"),
            )
            if (member[where] >= 0).any():
                raise DesignError(f"split= names {entry!r} twice. Keep it in one set.")
            member[where] = number
    if len(sets) == 1:
        return (member < 0).astype(np.int64), [*sets, "rest"], "item set"
    if (left := ((member < 0) & presented).any(axis=0)).any():
        raise DesignError(
            f"split= leaves out {listing(np.array(data.items)[left])}. Put every item in a set, "
            "at every visit."
        )
    return member.clip(0), list(sets), "item set"


def _named_sets(split: Any) -> dict[Hashable, Any]:
    sets: dict[Hashable, Any] = {}
    numbered = isinstance(split, pd.Series) and pd.api.types.is_integer_dtype(split.index)
    split = split.tolist() if numbered else subscales(split, "split=")
    if isinstance(split, Mapping):
        sets = dict(split)
    elif pd.api.types.is_list_like(split):
        nested = all(pd.api.types.is_list_like(x) and not isinstance(x, tuple) for x in split)
        sets = dict(enumerate(split if nested else [list(split)], 1))
    if not sets or not all(pd.api.types.is_list_like(x) and len(x) for x in sets.values()):
        raise DesignError(
            "split= must be 'time', 'median', a list of items, a dict or list of such lists, or a "
            "function of (item, time)."
        )
    return sets
