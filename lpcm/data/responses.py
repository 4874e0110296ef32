"""The one form in which the rest of the package sees data."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

BLANK = -1


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """Scored answers by person, visit and item. `lpcm.read` makes them.

    Attributes:
        scores: Persons × times × items, C-contiguous int8, from 0; -1 where there is no answer.
        persons: The persons' IDs, as the source has them.
        times: The visits, baseline first.
        items: The items' names.
        categories: For each item, the code or label that scores 0, 1, ...
        groups: The groups, control first.
        group_index: Each person's position in `groups`.
        doses: For each treatment, the cumulative dose, persons × times. It is NaN only at
            visits without answers.
        covariates: Person-level columns, indexed by `persons`.
        weights: How many persons each one stands for; all 1 without frequency weights.
        notes: What reading left out, recoded or assumed, and what it warned of.
        source: The arguments of `read`, and the name and SHA-256 of each file.
    """

    scores: np.ndarray
    persons: pd.Index
    times: tuple[Hashable, ...]
    items: tuple[str, ...]
    categories: Mapping[str, tuple[Hashable, ...]]
    groups: tuple[Hashable, ...]
    group_index: np.ndarray
    doses: Mapping[str, np.ndarray]
    covariates: pd.DataFrame
    weights: np.ndarray
    notes: tuple[str, ...] = ()
    source: Mapping[str, Any] = field(default_factory=dict)
