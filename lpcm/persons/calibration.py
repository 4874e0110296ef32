"""The item parameters on which persons are measured."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpcm.data import Responses


@dataclass(frozen=True, eq=False)
class Calibration:
    """Items on one scale, with the answers to them.

    Parameters come in *versions*: the estimate, and if that is not finite, also a point further
    out and one to the side. What differs between them is infinite or undetermined.

    Attributes:
        reference: For each version, δ as items × categories; -inf for no such category.
        deltas: Likewise, conditions × items × categories, with the shifts of freed items.
        condition: Persons × times.
        known: The items that have a place on the scale.
        at_baseline: The items that the baseline has.
        traits: Each trait's label, and which items measure it.
    """

    data: Responses
    reference: list[np.ndarray]
    deltas: list[np.ndarray]
    condition: np.ndarray
    known: np.ndarray
    at_baseline: np.ndarray
    traits: dict[Hashable, np.ndarray]


def by_trait(frames: dict[Hashable, pd.DataFrame]) -> pd.DataFrame:
    """One table, which starts with `trait` if there are several."""
    if len(frames) > 1:
        for name, frame in frames.items():
            frame.insert(0, "trait", name)
    return pd.concat(frames.values(), ignore_index=True)
