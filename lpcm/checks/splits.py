"""Divide the persons by score or by a covariate."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm.checks.results import NotApplicable
from lpcm.data import Responses
from lpcm.fitting.extensions import relative_scores
from lpcm.fitting.model import Model, person_levels
from lpcm.fitting.variables import covariate, role

MAX_LEVELS = 10  # a numeric covariate with more is a measurement, and is cut at its median
BLANK = "(blank)"


class Split(NamedTuple):
    """Each person's subgroup, the subgroups' labels, and the criterion in words."""

    part: np.ndarray
    labels: list[Hashable]
    name: str
    notes: list[str]


def split_persons(model: Model, split: str | float | Sequence[float]) -> Split:
    """By score unless `split` names a covariate or the group."""
    word = role(model.data, split) if isinstance(split, str) else None
    if isinstance(split, str) and word not in ("median", "mean", "score"):
        found = by_covariate(model.data, split, "split=")
        if split in ("median", "mean", "score"):
            found.notes.append(f"The split is by the column {split!r}. For scores, use '{split}_'.")
        return found
    score, weights = relative_scores(model).round(9), model.data.weights
    known, notes = ~np.isnan(score), []
    if (score[known] != model.data.scores.clip(0).sum(axis=(1, 2))[known]).any():
        notes.append("The score is the total over all visits, prorated for blanks.")
    if not isinstance(split, str):
        cuts, name = _cut_points(split), "score"
    elif word == "score":
        levels, part = np.unique(np.nan_to_num(score).round().astype(int), return_inverse=True)
        return Split(part, levels.tolist(), "every score", notes)
    elif word == "mean":
        cuts, name = np.array([np.average(score[known], weights=weights[known])]), "mean score"
    else:
        cuts, name = _median(score[known], weights[known]), "median score"
    return Split(np.searchsorted(cuts, np.nan_to_num(score)), _ranges("score", cuts), name, notes)


def by_covariate(data: Responses, name: str, argument: str) -> Split:
    """By a covariate's levels, or by "group". Persons with a blank form a subgroup."""
    if (column := covariate(data, name)) is None:
        return Split(*person_levels(data, name, argument), str(name), [])
    name, values, notes = column, data.covariates[column], []
    part, levels = pd.factorize(values, sort=True)
    labels, known = levels.tolist(), part >= 0
    if len(labels) > MAX_LEVELS and pd.api.types.is_numeric_dtype(values):
        numbers = values.to_numpy(float, na_value=np.nan)
        cuts = _median(numbers[known], data.weights[known])
        part, labels = np.searchsorted(cuts, numbers), _ranges(name, cuts)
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


def _median(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The cut at the median, or just below it if nobody lies above."""
    cut = np.quantile(values, 0.5, weights=weights, method="inverted_cdf")
    below = values[(values < cut) & (weights > 0)]
    return np.array([below.max() if len(below) and cut == values[weights > 0].max() else cut])


def _cut_points(split: float | Sequence[float]) -> np.ndarray:
    try:
        cuts = np.array(split, float, ndmin=1)
    except (TypeError, ValueError):
        cuts = np.zeros(0)
    if cuts.ndim != 1 or not len(cuts) or not np.isfinite(cuts).all() or any(np.diff(cuts) <= 0):
        raise DesignError(
            "split= must be 'median', 'mean', 'score', 'group', a covariate's name, or rising cut "
            "points of the total score such as [20, 40]. To split by values of your own, keep them "
            "with lpcm.read(..., covariates=)."
        )
    return cuts


def _ranges(name: str, cuts: np.ndarray) -> list[Hashable]:
    shown = [f"{cut:.6g}" for cut in cuts]
    middle = [f"{shown[j - 1]} < {name} <= {shown[j]}" for j in range(1, len(cuts))]
    return [f"{name} <= {shown[0]}", *middle, f"{name} > {shown[-1]}"]
