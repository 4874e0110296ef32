"""Martin-Löf's test: do several sets of V-items measure the same trait?"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import NotApplicable
from lpcm._progress import stage
from lpcm._rows import distinct_rows
from lpcm._text import p_phrase
from lpcm.checks.draws import (
    MAX_DRAWN,
    check_replications,
    some_seed,
    tail_share,
)
from lpcm.checks.item_sets import split_items
from lpcm.checks.refitting import Refit, refit
from lpcm.checks.results import require_fit
from lpcm.checks.subscore_draws import Table, replicated_statistics
from lpcm.cml.logarithms import multiply, multiply_all
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.restrictions import chi_square_p
from lpcm.hypotheses.score_tests import whitener
from lpcm.persons.curves import only

_NO_ROBUST = (
    "There is no robust p-value: it would allow for the very differences between persons that "
    "this test looks for."
)


@stage("Martin-Löf's test")
def martin_lof(
    fit: Fit,
    split: str | Mapping[Hashable, Sequence[Any]] | Sequence[Any] | Callable | None = None,
    *,
    replications: int | None = None,
    seed: int | None = None,
) -> HypothesisTest:
    """Test one trait against a trait for each set of V-items.

    Args:
        fit: The model to check.
        split: "time" for a set for each visit, which asks whether everybody changes alike;
            "median" for the items with low and with high mean scores; a list of items, against
            the rest; a dict or a list of such lists; or a function of (item, time) that names the
            set. In a list, (item, time) stands for the item at one visit. The default is "time",
            or "median" if there is one visit.
        replications: Of the parametric bootstrap, given the scores. By default it runs where the
            table of subscores is sparse; 0 always uses χ².
        seed: For the bootstrap.
    """
    core = require_fit(fit)
    check_replications(replications, seed)
    member, labels, name = split_items(core, split)
    pool, weights = core.likelihood.pool, core.model.weights
    table = _table(core, member)
    n_cells, n_scores = _extent(table)
    if n_cells == n_scores:
        raise NotApplicable("Nobody who carries information answered two of the sets on one trait.")

    trait = np.unique((pool.answers.trait * len(labels) + member).ravel(), return_inverse=True)[1]
    apart = pool.answers._replace(trait=trait.reshape(member.shape))
    within = refit(apart, weights.matrix, weights.offset)
    llf, lost = 0.0, core.n_params
    if within is not None:
        llf, lost = within.solution.llf, int((~within.keep).sum())
    statistic = max(2 * (_saturated(core, member) + llf - core.llf), 0.0)
    df = n_cells - n_scores - lost
    if df < 1:
        raise NotApplicable("The model reproduces the table of subscores, so it cannot misfit.")
    p_model, notes = chi_square_p(statistic, float(min(df, 10**300))), []

    sparse = _is_sparse(table, n_cells)
    if replications is None:
        replications = default_replications(core) if sparse else 0
    if replications:
        seed = some_seed(seed)
        notes.append(
            f"{'The table of subscores is sparse, so the' if sparse else 'The'} p-value is from "
            f"{replications} parametric bootstrap replications (seed {seed}); χ² gives "
            f"{p_phrase(p_model)}."
        )
        replicated = replicated_statistics(table, replications, np.random.default_rng(seed))
        p_model = tail_share(statistic, (replicated - _absorbed(core, within, lost)).clip(0))
    elif sparse:
        notes.append("The table of subscores is sparse, so χ² makes the p-value unreliable.")
    time, item = np.nonzero(core.model.layout.presented)
    sets = pd.DataFrame(
        [
            (labels[member[t, i]], core.data.items[i], core.data.times[t])
            for t, i in zip(time, item, strict=True)
        ],
        columns=["set", "item", "time"],
    )
    name, told = f"Martin-Löf's test by {name}", (*notes, _NO_ROBUST)
    return HypothesisTest(name, statistic, df, p_model, np.nan, "model", told, sets)


def default_replications(core: ConditionalCore) -> int:
    """999, falling to 399 in large samples, and 0 where they are too large to draw."""
    n = core.likelihood.pool.patterns.size.sum()
    return int(np.clip(2e6 / n, 400, 1000)) - 1 if n <= MAX_DRAWN else 0


def _absorbed(core: ConditionalCore, within: Refit | None, lost: int) -> int:
    """The finite parameters that only the subscores inform. A refit takes 1 from G² for each."""
    if within is None or core.solution.cone is None:
        return min(lost, core.solution.n_finite)
    white = whitener(core)
    kept = white.T @ within.full.moments(core.solution.alpha).information @ white
    return int((np.linalg.eigvalsh(kept) < 1e-9).sum())


def _table(core: ConditionalCore, member: np.ndarray) -> Table:
    model, patterns = core.model, core.likelihood.pool.patterns
    n_patterns, n_sets = len(patterns.item_start) - 1, member.max() + 1
    owner = np.repeat(np.arange(n_patterns), np.diff(patterns.item_start))
    owner = (
        owner * n_sets
        + member[model.layout.conditions.time[model.origin]].ravel()[patterns.v_items]
    )
    lengths = np.bincount(owner, minlength=n_patterns * n_sets)
    filled = np.arange(lengths.max()) < lengths[:, None]
    v_items = np.full(filled.shape, -1)
    v_items[filled] = patterns.v_items[np.argsort(owner, kind="stable")]
    # Many patterns share a set, such as a complete visit.
    first, kind = distinct_rows(v_items.T, len(v_items))
    delta = only(core.likelihood.delta(core.solution.alpha)[v_items[first]], filled[first])
    logs = multiply_all(delta)[kind].reshape(n_patterns, n_sets, -1)
    pattern = np.repeat(np.arange(n_patterns), np.diff(patterns.cell_start))
    total = reduce(multiply, logs.transpose(1, 0, 2))
    return Table(logs, total, pattern, patterns.score, patterns.size)


def _extent(table: Table) -> tuple[int, int]:
    """How many combinations of subscores are possible, and how many totals."""
    cells = np.isfinite(table.logs).sum(axis=2).astype(object).prod(axis=1).sum()
    return int(cells), int(np.isfinite(table.total).sum())


def _is_sparse(table: Table, n_cells: int) -> bool:
    """Cochran's rule: an expected count below 1, or more than a fifth of them below 5."""
    if n_cells > min(table.size.sum() / 4, 1e6):
        return True
    counts = []
    for g, logs in enumerate(table.logs):
        values = [np.flatnonzero(np.isfinite(own)) for own in logs]
        score = reduce(np.add.outer, values).ravel()
        odds = reduce(np.add.outer, [own[np.isfinite(own)] for own in logs]).ravel()
        own = table.pattern == g
        size = np.bincount(table.score[own], table.size[own], table.total.shape[1])
        expected = size[score] * np.exp(odds - table.total[g, score])
        counts.append(expected[np.bincount(score)[score] > 1])
    count = np.concatenate(counts)
    return bool(count.min() < 1 or np.mean(count < 5) > 0.2)


def _saturated(core: ConditionalCore, member: np.ndarray) -> float:
    """Σ n ln(n / n_r) over the observed combinations of subscores."""
    pool, llf = core.likelihood.pool, 0.0
    scores, _, trait, weights = pool.answers
    for number, cell in enumerate(pool.cell_of.T):
        own = scores[cell >= 0].clip(0)
        sums = [own[:, (member == j) & (trait == number)].sum(axis=1) for j in np.unique(member)]
        n = np.bincount(distinct_rows([cell[cell >= 0], *sums], len(own))[1], weights[cell >= 0])
        llf += float(n @ np.log(n))
    return float(llf - pool.patterns.size @ np.log(pool.patterns.size))
