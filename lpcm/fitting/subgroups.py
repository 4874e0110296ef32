"""Divide the persons by a covariate."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import NotApplicable
from lpcm.data import Responses
from lpcm.fitting.model import person_levels
from lpcm.fitting.variables import covariate

MAX_LEVELS = 10  # a numeric covariate with more is a measurement, and is cut at its median
BLANK = "(blank)"


class Split(NamedTuple):
    """Each person's subgroup, the subgroups' labels, and the criterion in words."""

    part: np.ndarray
    labels: list[Hashable]
    name: str
    notes: list[str]


def by_covariate(data: Responses, name: str, argument: str) -> Split:
    """By a covariate's levels, or by "group". Persons with a blank form a subgroup."""
    if (column := covariate(data, name)) is None:
        return Split(*person_levels(data, name, argument), str(name), [])
    name, values, notes = column, data.covariates[column], []
    part, levels = pd.factorize(values, sort=True)
    labels, known = levels.tolist(), part >= 0
    if len(labels) > MAX_LEVELS and pd.api.types.is_numeric_dtype(values):
        numbers = values.to_numpy(float, na_value=np.nan)
        cuts = median_cut(numbers[known], data.weights[known])
        part, labels = np.searchsorted(cuts, numbers), ranges(name, cuts)
        notes.append(f"{name} has {len(levels)} values, so it is cut at its median, {cuts[0]:g}.")
    elif len(labels) > max(MAX_LEVELS, data.weights.sum() / 5):
        raise NotApplicable(
            f"{name} has {len(labels)} levels, too many for {data.weights.sum():g} persons. Merge "
            "them into a few."
        )
    if not known.all():
        part, labels = np.where(known, part, len(labels)), [*labels, BLANK]
        notes.append(f"Persons with no value of {name} form a subgroup of their own.")
    return Split(part, labels, name, notes)


def median_cut(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The cut at the median, or just below it if nobody lies above."""
    cut = np.quantile(values, 0.5, weights=weights, method="inverted_cdf")
    below = values[(values < cut) & (weights > 0)]
    return np.array([below.max() if len(below) and cut == values[weights > 0].max() else cut])


def ranges(name: str, cuts: np.ndarray) -> list[Hashable]:
    """The labels of the parts between cut points."""
    shown = [f"{cut:.6g}" for cut in cuts]
    middle = [f"{shown[j - 1]} < {name} <= {shown[j]}" for j in range(1, len(cuts))]
    return [f"{name} <= {shown[0]}", *middle, f"{name} > {shown[-1]}"]
