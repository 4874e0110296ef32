"""Divide the persons by score or by a covariate."""

from collections.abc import Sequence

import numpy as np

from lpcm._errors import DesignError
from lpcm.fitting.extensions import relative_scores
from lpcm.fitting.model import Model
from lpcm.fitting.subgroups import Split, by_covariate, median_cut, ranges
from lpcm.fitting.variables import role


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
        cuts, name = median_cut(score[known], weights[known]), "median score"
    return Split(np.searchsorted(cuts, np.nan_to_num(score)), ranges("score", cuts), name, notes)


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
