"""The answers to a few items at one visit, which Tjur's tests tabulate.

Given a person's score on some items at one visit, the pattern of those answers is independent of
everything else. Visits and groups are pooled where the fit gives the items the same parameters
up to a common shift; otherwise each forms a stratum.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, NotApplicable, listing
from lpcm._labels import position
from lpcm.fitting.conditional import ConditionalCore

NO_ROBUST = (
    "There is no robust p-value: answers are compared within a visit, so the test already holds "
    "however persons change."
)


def exactly(number: int, items: Any, argument: str) -> list[str]:
    if not pd.api.types.is_list_like(items) or len(items) != number:
        raise DesignError(f"{argument}= must be a list of {number} items, not {items!r}.")
    return list(items)


def answers_to(
    core: ConditionalCore, items: Sequence[str], time: Hashable
) -> tuple[pd.DataFrame, list[int], np.ndarray]:
    """The visits at which all the items were answered; the items' positions; and the answers."""
    data, model = core.data, core.model
    names = items if pd.api.types.is_list_like(items) else [items]
    chosen = [position(item, data.items, "items=", "item") for item in names]
    if len(set(chosen)) < max(2, len(chosen)) or len(set(model.weights.trait[chosen])) > 1:
        raise DesignError(f"Give two or more different items of one trait, not {listing(names)}.")
    complete = (data.scores[:, :, chosen] >= 0).all(axis=2) & (data.weights > 0)[:, None]
    if time is not None:
        complete &= np.arange(len(data.times)) == position(time, data.times, "time=", "visit")
    if not complete.any():
        raise NotApplicable(f"Nobody answered all of {listing(names)} at one visit.")
    person, visit = np.nonzero(complete)
    scores = data.scores[person, visit][:, chosen]

    # Conditions are alike if their δ differ by h·c alone, so compare the rises per score point.
    delta = core.likelihood.delta(core.solution.alpha).reshape(
        len(model.origin), len(data.items), -1
    )
    met, condition = np.unique(model.condition[person, visit], return_inverse=True)
    shapes: dict[tuple, int] = {}
    strata = [shapes.setdefault(_shape(delta[c, chosen]), len(shapes) + 1) for c in met]
    distinct, index = np.unique(scores, axis=0, return_inverse=True)
    columns = {
        "person": person,
        "visit": visit,
        "stratum": np.array(strata)[condition],
        "subscore": scores.sum(axis=1),
        "pattern": np.array([" ".join(map(str, row)) for row in distinct.tolist()])[index.ravel()],
        "n": data.weights[person],
    }
    return pd.DataFrame(columns), chosen, scores


def _shape(delta: np.ndarray) -> tuple:
    item, h = np.nonzero(np.isfinite(delta))
    within = np.diff(item) == 0
    rises = np.diff(delta[item, h])[within] / np.diff(h)[within]
    return (*h, *(rises - rises[:1]).round(7))
