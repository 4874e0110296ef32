"""What one full set of answers measures: θ by raw score, and the information."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lpcm._errors import DesignError
from lpcm._labels import position
from lpcm.persons.calibration import Calibration, by_trait
from lpcm.persons.curves import cumulants, score_range
from lpcm.persons.location import METHODS, locate, settle


def score_table(scale: Calibration, items: Sequence[str] | None) -> pd.DataFrame:
    """A row for each raw score."""
    frames = {}
    for name, deltas in _questionnaires(scale, items):
        lowest, highest = score_range(deltas[0][0])
        columns = {"score": (score := np.arange(int(lowest), int(highest) + 1))}
        for method in METHODS:
            found = settle([locate(d, 0 * score, score, method) for d in deltas])
            columns[f"theta_{method}"], columns[f"se_{method}"] = found
        frames[name] = pd.DataFrame(columns)
    return by_trait(frames)


def information(
    scale: Calibration, theta: ArrayLike | None, items: Sequence[str] | None
) -> pd.DataFrame:
    """A row for each θ."""
    grid = np.linspace(-6, 6, 121) if theta is None else finite_numbers("theta", theta)
    frames = {}
    for name, deltas in _questionnaires(scale, items):
        mean, variance, *_ = cumulants(deltas[0], grid)
        with np.errstate(divide="ignore"):
            columns = {"expected_score": mean, "information": variance, "se": variance**-0.5}
        frames[name] = pd.DataFrame({"theta": grid} | columns)
    return by_trait(frames)


def finite_numbers(argument: str, given: Any) -> np.ndarray:
    """A number or a list of them, as an array."""
    values = pd.to_numeric(pd.Series(np.ravel(given)), errors="coerce").to_numpy(float)
    if not (len(values) and np.isfinite(values).all()):
        raise DesignError(f"{argument}={given!r} must be a finite number, or a list of them.")
    return values


def _questionnaires(
    scale: Calibration, items: Sequence[str] | None
) -> Iterator[tuple[Hashable, list[np.ndarray]]]:
    """For each trait, δ of one full set of answers, in each version."""
    chosen = scale.at_baseline
    if items is not None:
        names = [items] if isinstance(items, str) else list(items)
        known = np.array(scale.data.items)[scale.known].tolist()
        names = [known[position(item, known, "items=", "estimated item")] for item in names or [""]]
        chosen = np.isin(scale.data.items, names)
    for name, members in scale.traits.items():
        if (own := members & chosen & scale.known).any():
            yield name, [delta[None, own] for delta in scale.reference]
