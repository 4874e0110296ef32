"""Tjur's tests of independence in two-way tables (Tjur 1980, sections 5 and 6)."""

from collections.abc import Hashable, Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from lpcm._errors import DesignError, NotApplicable, listing
from lpcm._labels import position
from lpcm._text import p_phrase
from lpcm.checks.draws import MAX_DRAWN, check_replications, some_seed, tail_share
from lpcm.checks.results import require_fit
from lpcm.checks.within_visit import NO_ROBUST, answers_to, exactly
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.restrictions import chi_square_p

_REPLICATIONS = 1999


def tjur_two_by_two(
    fit: Fit,
    pair: Sequence[str],
    third: str,
    *,
    time: Hashable = None,
    replications: int | None = None,
    seed: int | None = None,
) -> HypothesisTest:
    """Tjur's Table 4: is a third item closer to one item of a pair than to the other?

    With dichotomous items this is Fisher's exact test. See `tjur_subset` for the general case.
    """
    return tjur_subset(
        fit, exactly(2, pair, "pair"), by=third, time=time, replications=replications, seed=seed
    )


def tjur_pair(
    fit: Fit,
    pair: Sequence[str],
    *,
    time: Hashable = None,
    replications: int | None = None,
    seed: int | None = None,
) -> HypothesisTest:
    """Tjur's Table 6: does the balance between two items change with the raw score?"""
    return tjur_subset(
        fit, exactly(2, pair, "pair"), time=time, replications=replications, seed=seed
    )


def tjur_subset(
    fit: Fit,
    items: Sequence[str],
    *,
    by: str | Sequence[str] | None = None,
    subscore: int | None = None,
    time: Hashable = None,
    replications: int | None = None,
    seed: int | None = None,
) -> HypothesisTest:
    """Test that the pattern on some items, given their sum, is independent of other answers.

    The statistic is G², summed over the tables of all sums and strata. A single 2 × 2 table gets
    Fisher's exact p-value, and sparse tables a Monte Carlo one given their margins.

    Args:
        fit: The model to check.
        items: Two or more items of one trait.
        by: An item, or several whose sum is taken. The default is the visit's raw score.
        subscore: Keep only those with this sum on `items`. The default is every sum.
        time: Keep only this visit. The default is every visit.
        replications: For the Monte Carlo p-value; 0 always uses χ².
        seed: For the Monte Carlo p-value.
    """
    from scipy import stats

    check_replications(replications, seed)
    core = require_fit(fit)
    frame, chosen, _ = answers_to(core, items, time)
    frame["by"], criterion = _criterion(core, frame, chosen, by)
    frame = frame[(frame["by"] >= 0) & (subscore is None or frame["subscore"] == subscore)]
    tables, shown = _tables(frame)
    if not tables:
        raise NotApplicable("No sum of these items occurs with two patterns and in two rows.")
    statistic = float(sum(_deviance(table, _expected(table)) for table in tables))
    df = sum((table.shape[0] - 1) * (table.shape[1] - 1) for table in tables)
    p, notes = chi_square_p(statistic, df), []
    sparse = shown["expected"].min() < 5 and shown["n"].sum() <= MAX_DRAWN
    if replications is None and df == 1:
        notes.append(f"The p-value is Fisher's exact one; χ² gives {p_phrase(p)}.")
        p = float(stats.fisher_exact(tables[0]).pvalue)
    elif replications or (replications is None and sparse):
        replications, seed = replications or _REPLICATIONS, some_seed(seed)
        notes.append(
            f"The p-value is from {replications} random tables with the same margins (seed "
            f"{seed}); χ² gives {p_phrase(p)}."
        )
        rng, replicated = np.random.default_rng(seed), np.zeros(replications)
        for table in tables:
            margins = table.sum(axis=1), table.sum(axis=0)
            drawn = stats.random_table.rvs(*margins, size=replications, random_state=rng)
            replicated += _deviance(drawn, _expected(table))
        p = tail_share(statistic, replicated)
    elif sparse:
        notes.append("The tables are sparse, so χ² makes the p-value unreliable.")
    name = f"Tjur's test of {listing(items)} by {criterion}"
    return HypothesisTest(name, statistic, df, p, np.nan, "model", (*notes, NO_ROBUST), shown)


def _tables(frame: pd.DataFrame) -> tuple[list[np.ndarray], pd.DataFrame]:
    """The tables that have two rows and two columns or more, as arrays and in long form."""
    by, pattern, n = (frame[name].to_numpy() for name in ("by", "pattern", "n"))
    tables, cells = [], []
    for key, at in sorted(frame.groupby(["stratum", "subscore"]).indices.items()):
        (rows, i), (columns, j) = (np.unique(x[at], return_inverse=True) for x in (by, pattern))
        if min(len(rows), len(columns)) > 1:
            table = np.zeros((len(rows), len(columns)), np.int64)
            np.add.at(table, (i, j), n[at].astype(np.int64))
            tables.append(table)
            entries = zip(product(rows, columns), table.flat, _expected(table).flat, strict=True)
            cells += [(*key, *where, count, expected) for where, count, expected in entries]
    names = ["stratum", "subscore", "by", "pattern", "n", "expected"]
    return tables, pd.DataFrame(cells, columns=names)


def _expected(table: np.ndarray) -> np.ndarray:
    return np.outer(table.sum(axis=1), table.sum(axis=0) / table.sum())


def _criterion(
    core: ConditionalCore, frame: pd.DataFrame, chosen: list[int], by: str | Sequence[str] | None
) -> tuple[np.ndarray, str]:
    """Each visit's row of the table, or -1 if it has none; and the criterion in words."""
    scores, trait = core.data.scores[frame["person"], frame["visit"]], core.model.weights.trait
    if by is None:
        return scores[:, trait == trait[chosen[0]]].clip(0).sum(axis=1), "raw score"
    names = list(by) if pd.api.types.is_list_like(by) else [by]
    others = [position(item, core.data.items, "by=", "item") for item in names]
    if not others or set(others) & set(chosen):
        raise DesignError("by= must name one or more items other than those that are compared.")
    own = scores[:, others]
    return np.where((own >= 0).all(axis=1), own.sum(axis=1), -1), " + ".join(map(str, names))


def _deviance(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return 2 * special.xlogy(observed, observed / expected).sum(axis=(-2, -1))
