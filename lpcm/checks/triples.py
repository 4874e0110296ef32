"""Tjur's test of three items against their full table (Tjur 1980, section 5)."""

from collections.abc import Hashable, Sequence
from functools import partial, reduce

import numpy as np
from scipy import sparse

from lpcm._errors import NotApplicable, listing
from lpcm._text import p_phrase
from lpcm.checks.draws import MAX_DRAWN, Redraw, check_replications, tail_share
from lpcm.checks.refitting import Refit, refit
from lpcm.checks.results import require_fit
from lpcm.checks.within_visit import NO_ROBUST, answers_to, exactly
from lpcm.cml.pooling import Answers
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.restrictions import chi_square_p
from lpcm.hypotheses.replication import replicate


def tjur_triple(
    fit: Fit,
    items: Sequence[str],
    *,
    time: Hashable = None,
    replications: int | None = None,
    seed: int | None = None,
) -> HypothesisTest:
    """Test the model on three items against their full table: 2 df if they are dichotomous.

    The items' parameters are estimated afresh. The options are those of `tjur_subset`; where the
    table is sparse, the p-value is from a parametric bootstrap with 199 replications by default.
    """
    check_replications(replications, seed)
    frame, _, scores = answers_to(require_fit(fit), exactly(3, items, "items"), time)
    keys = np.column_stack([frame["stratum"], scores])
    distinct, first, index = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    n = np.bincount(index.ravel(), frame["n"])
    stratum, patterns = distinct[:, :1] - 1, distinct[:, None, 1:].astype(np.int8)
    answers = Answers(patterns, stratum.copy(), np.zeros((1, 3), np.int64), n)
    statistic, result = _triple(answers)
    df = -result.solution.n_finite if result else 0
    if result:
        df += sum(_pattern_counts(result)) - len(result.full.pool.patterns.score)
    if result is None or df < 1:
        raise NotApplicable("The model reproduces the table of these items, so it cannot misfit.")

    table = frame.iloc[first][["stratum", "subscore", "pattern"]].reset_index(drop=True)
    table = table.assign(n=n.astype(int), expected=_expected(answers, result))
    p, notes = chi_square_p(statistic, df), []
    if replications is None:
        informative = result.full.pool.cell_of[:, 0] >= 0
        ample = np.count_nonzero(table["expected"][informative] >= 5)
        is_sparse = ample < 0.8 * sum(_pattern_counts(result))
        replications = 199 if is_sparse and n.sum() <= MAX_DRAWN else 0
    if replications:
        draw = Redraw(result.full.pool, result.reduced.delta(result.solution.alpha))
        task = partial(_triple_again, draw)
        again = replicate(task, replications, seed=seed, n_jobs=1, progress=False)
        notes += [
            f"The p-value is from {len(again.values)} parametric bootstrap replications (seed "
            f"{again.seed}); χ² gives {p_phrase(p)}.",
            *again.notes,
        ]
        p = tail_share(statistic, np.array(again.values))
    name, told = f"Tjur's test of the triple {listing(items)}", (*notes, NO_ROBUST)
    return HypothesisTest(name, statistic, df, p, np.nan, "model", told, table)


def _triple(answers: Answers) -> tuple[float, Refit | None]:
    """G² of the partial credit model, fitted in each stratum to the categories that occur."""
    scores, stratum, _, weights = answers
    used = np.zeros((3 * (stratum.max() + 1), scores.max() + 1), bool)
    used[3 * stratum + np.arange(3), scores[:, 0]] = True
    free = np.flatnonzero(used & (used.cumsum(axis=1) > 1))
    w = sparse.csr_array(sparse.eye_array(used.size, format="csc")[:, free])
    result = refit(answers, w, np.where(used, 0, -np.inf))
    if result is None:
        return 0.0, None
    keys, size = np.column_stack([stratum, scores[:, 0]]), result.full.pool.patterns.size
    informative = result.full.pool.cell_of[:, 0] >= 0
    index = np.unique(keys[informative], axis=0, return_inverse=True)[1].ravel()
    n = np.bincount(index, weights[informative])
    return max(2 * float(n @ np.log(n) - size @ np.log(size) - result.solution.llf), 0.0), result


def _triple_again(draw: Redraw, rng: np.random.Generator) -> float:
    return _triple(draw(rng)[0])[0]


def _by_cell(result: Refit, polynomials: np.ndarray) -> list[float]:
    """For each cell, its score's coefficient in the product of its three items' polynomials."""
    start, v_items, cell_start, score, *_ = result.full.pool.patterns
    pattern = np.repeat(np.arange(len(start) - 1), np.diff(cell_start))
    products = [reduce(np.convolve, polynomials[own]) for own in v_items.reshape(-1, 3)]
    return [products[g][r] for g, r in zip(pattern, score, strict=True)]


def _pattern_counts(result: Refit) -> list[int]:
    """How many patterns each cell allows."""
    return [int(x) for x in _by_cell(result, np.isfinite(result.full.offset).astype(int))]


def _expected(answers: Answers, result: Refit) -> np.ndarray:
    """The fitted count of each row's pattern."""
    delta, pool = result.reduced.delta(result.solution.alpha), result.full.pool
    eps, cell = np.exp(delta - delta.max(axis=1, keepdims=True)), pool.cell_of[:, 0]
    odds = eps[3 * answers.condition + np.arange(3), answers.scores[:, 0]].prod(axis=1)
    fitted = odds * (pool.patterns.size / _by_cell(result, eps))[cell]
    return np.where(cell >= 0, fitted, answers.weights)
