"""Andersen's likelihood-ratio test: the paper's Model 5."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from lpcm._errors import NotApplicable, listing
from lpcm._labels import MEDIAN
from lpcm._progress import stage
from lpcm._text import p_phrase
from lpcm.checks.draws import Redraw, check_replications, tail_share
from lpcm.checks.refitting import Refit, refit
from lpcm.checks.results import AndersenTest, require_fit
from lpcm.checks.splits import split_persons
from lpcm.checks.subgroups import subgroup_tables
from lpcm.cml.pooling import Answers
from lpcm.cml.solver import Solution
from lpcm.design.layout import Weights
from lpcm.fitting import Fit
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.restrictions import chi_square_p
from lpcm.fitting.subgroups import Split
from lpcm.hypotheses.replication import replicate
from lpcm.hypotheses.score_tests import inverse_root, robust_p, whitener

_THIN = 5.0  # a parameter's information in a subgroup, which is about its count of answers
_MAX_ROBUST = 3000  # parameters over all subgroups


@stage("Andersen's test")
def andersen(
    fit: Fit,
    split: str | float | Sequence[float] = MEDIAN,
    *,
    replications: int = 0,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> AndersenTest:
    """Test that all parameters are the same in subgroups of the persons.

    Args:
        fit: The model to check.
        split: "median" or "mean" of the total score; "score" for every score; cut points, each of
            which belongs to the subgroup below it; a covariate's name; or "group".
        replications: If not 0, `p_model` comes from a parametric bootstrap given the scores.
        seed: As in `lpcm.bootstrap`, like `n_jobs` and `progress`.
    """
    core = require_fit(fit)
    check_replications(replications, seed)
    return andersen_by(core, split_persons(core.model, split), replications, seed, n_jobs, progress)


def andersen_by(
    core: ConditionalCore,
    split: Split,
    replications: int = 0,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> AndersenTest:
    """The test, for given subgroups of the rows."""
    part, labels, criterion, notes = split
    refits = _subgroup_fits(core.likelihood.pool.answers, core.model.weights, part, core.solution)
    if len(refits) < 2:
        raise NotApplicable(
            f"Everybody who carries information is in the same subgroup by {criterion}."
        )
    if empty := [labels[g] for g in np.unique(part) if g not in refits]:
        notes.append(f"Nobody carries information in these subgroups: {listing(empty)}.")
    statistic = _statistic(refits, core.llf)
    df = max(sum(r.solution.n_finite for r in refits.values()) - core.solution.n_finite, 0)
    p_model = chi_square_p(statistic, df)
    p_robust, sparse, more = _score_test(core, refits)
    inference = "model" if np.isnan(p_robust) else "robust" if sparse else core.inference

    if replications:
        draw = Redraw(core.likelihood.pool, core.likelihood.delta(core.solution.alpha))
        task = partial(_replication, draw, core.model.weights, part)
        result = replicate(task, replications, seed=seed, n_jobs=n_jobs, progress=progress)
        notes += [
            f"The model-based p-value is from {len(result.values)} parametric bootstrap "
            f"replications (seed {result.seed}); χ² gives {p_phrase(p_model)}.",
            *result.notes,
        ]
        p_model = tail_share(statistic, np.array(result.values))
        inference = "model" if np.isnan(p_robust) else core.inference
    elif sparse or not df:
        notes.append(
            "Some categories are rare in a subgroup, so χ² makes the model-based p-value too "
            "small. Read the robust one; replications=1000 bootstraps the other."
        )
    table, items = subgroup_tables(core, refits, part, labels)
    if table["estimate"].isna().any():
        notes.append(
            f"{table['estimate'].isna().sum()} subgroup estimates are missing from the table: the "
            "subgroup's answers give them no finite value. The df counts what is estimable."
        )
    subgroups = pd.DataFrame(
        [
            (labels[g], int(r.full.pool.answers.weights @ _used(r)), *_size(r))
            for g, r in refits.items()
        ],
        columns=["subgroup", "n", "llf", "n_params"],
    )
    name, told = f"Andersen's LR test by {criterion}", (*notes, *more)
    return AndersenTest(
        name, statistic, df, p_model, p_robust, inference, told, table, subgroups, items
    )


def _used(subgroup: Refit) -> np.ndarray:
    return subgroup.full.pool.cell_of.max(axis=1) >= 0


def _size(subgroup: Refit) -> tuple[float, int]:
    return subgroup.solution.llf, subgroup.solution.n_finite


def _subgroup_fits(
    answers: Answers, weights: Weights, part: np.ndarray, start: Solution | None = None
) -> dict[int, Refit]:
    """Everybody else gets frequency 0, so that persons keep their positions."""
    refits = {}
    for g in np.unique(part).tolist():
        own = answers._replace(weights=answers.weights * (part == g))
        if result := refit(own, weights.matrix, weights.offset, start):
            refits[g] = result
    return refits


def _statistic(refits: dict[int, Refit], llf: float) -> float:
    return max(2 * (sum(r.solution.llf for r in refits.values()) - llf), 0.0)


def _replication(
    draw: Redraw, weights: Weights, part: np.ndarray, rng: np.random.Generator
) -> float:
    answers, person = draw(rng)
    whole = refit(answers, weights.matrix, weights.offset)
    assert whole is not None, "the scores are those of the data"
    return _statistic(_subgroup_fits(answers, weights, part[person]), whole.solution.llf)


def _score_test(core: ConditionalCore, refits: dict[int, Refit]) -> tuple[float, bool, list[str]]:
    """The robust p-value, whether the subgroups are sparse, and notes.

    It comes from the score statistic, whose mean, unlike the LR's, is right in sparse tables.
    """
    white, blocks, common, counts = whitener(core), [], [], []
    for subgroup in refits.values():
        moments = subgroup.at_start
        assert moments is not None
        share = white.T @ moments.information @ white
        root = inverse_root(share, 1e-9)
        rows = np.flatnonzero(_used(subgroup))
        blocks.append((rows, moments.scores(slice(None))[rows] @ white @ root))
        common.append(root.T @ share)
        counts.append(np.diag(moments.information) / subgroup.full.scale**2)
    count, nuisance = np.concatenate(counts), np.concatenate(common)
    if len(nuisance) <= white.shape[1]:
        raise NotApplicable("No parameter with a finite estimate is shared by two subgroups.")
    count = count[count > 1e-6]
    sparse = bool(np.count_nonzero(count < _THIN) > 0.05 * len(count))
    if len(nuisance) > _MAX_ROBUST:
        note = f"There is no robust p-value: the subgroups have over {_MAX_ROBUST:,} parameters."
        return np.nan, sparse, [note]

    z, start = np.zeros((len(core.data.weights), len(nuisance))), 0
    for rows, terms in blocks:
        z[rows, start : start + terms.shape[1]] = terms
        start += terms.shape[1]
    z = z @ np.linalg.qr(nuisance, mode="complete")[0][:, white.shape[1] :]
    statistic = float(np.square(core.data.weights @ z).sum())
    p_robust, notes = robust_p(statistic, z, core.sampling)
    return p_robust, sparse, notes
