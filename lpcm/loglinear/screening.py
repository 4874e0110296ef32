"""Rank candidate terms by their score tests."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import linalg

from lpcm._blas import one_blas_thread
from lpcm._errors import DesignError
from lpcm.cml.solver import at_point
from lpcm.fitting.estimates import core_of
from lpcm.fitting.restrictions import chi_square_p, holm, scaled_p, whiten
from lpcm.fitting.sandwich import Sandwich
from lpcm.fitting.variables import spelled
from lpcm.loglinear.nesting import embed
from lpcm.loglinear.problem import Problem
from lpcm.loglinear.result import LoglinearFit
from lpcm.loglinear.terms import Term, Written, parse_all

_COLUMNS = ["term", "statistic", "df", "p_model", "p_robust", "note"]


@one_blas_thread
def screen(fit: LoglinearFit, candidates: Iterable[Written] | None = None) -> pd.DataFrame:
    """Test each candidate as one more term of a fit, without fitting it. The strongest is first.

    Args:
        fit: The result of `lpcm.loglinear.fit`.
        candidates: Terms, with wildcards. The default is every pair of items; and every item with
            its previous answer, the group, and each score in linear form, where those exist.

    Returns:
        For each term that the model lacks, the score test of `lpcm.compare`. `p_holm` is the
        p-value that the fit's `inference` picks, adjusted over all rows. `note` says why a number
        is missing.
    """
    if not isinstance(fit, LoglinearFit):
        raise DesignError(
            f"screen takes the result of lpcm.loglinear.fit, not this {type(fit).__name__}. "
            "Without terms, that is the same model as lpcm.fit's."
        )
    core_of(fit).require_convergence()
    present = {term.key for term in fit._problem.terms}
    terms = _usual(fit) if candidates is None else parse_all(fit._problem.space, candidates)
    rows = [
        (term.name(fit._problem.space), *_score_test(fit, term))
        for term in terms
        if term.key not in present
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    p = table[f"p_{fit.inference}"].to_numpy(float)
    table.insert(len(_COLUMNS) - 1, "p_holm", holm(p))
    # P-values that underflow to 0 are ranked by how far the statistic exceeds its df.
    excess = (table["statistic"] / np.maximum(table["df"], 1)).to_numpy(float)
    return table.iloc[np.lexsort([-excess, p])].reset_index(drop=True)


def _usual(fit: LoglinearFit) -> list[Term]:
    data, items = fit.data, [((i, None),) for i in range(len(fit.data.items))]
    terms = [Term(one + other) for n, one in enumerate(items) for other in items[n + 1 :]]
    terms += [Term(item, previous=True) for item in items if len(data.times) > 1]
    terms += [Term(item, by=(spelled(data, "group"),)) for item in items if len(data.groups) > 1]
    scores = fit._problem.space.scores
    return terms + [Term(item, by=(score,), linear=True) for score in scores for item in items]


def _score_test(fit: LoglinearFit, term: Term) -> tuple[float, int, float, float, str]:
    null = fit._problem
    try:
        larger = Problem.of(null.model, null.space, [*null.terms, term], null.coding)
    except DesignError as error:
        return np.nan, 0, np.nan, np.nan, str(error)
    df = len(larger.parameters) - fit.n_params
    if df == 0:
        return np.nan, 0, np.nan, np.nan, "It adds nothing to the model."
    # The fit's columns come first and stay as they are, unless the term joins separate parts.
    alpha, restrictions = (
        np.pad(core_of(fit).solution.alpha, (0, df)),
        np.eye(fit.n_params + df)[-df:],
    )
    if len(larger.trellis.parts) < len(null.trellis.parts):
        embedding = embed(null, larger)
        assert embedding is not None, "the larger model has all of the fit's terms"
        alpha = embedding.matrix @ core_of(fit).solution.alpha
        restrictions = linalg.null_space(embedding.matrix.T).T
    point = at_point(larger.likelihood, alpha)
    statistic = max(float(point.gradient @ point.covariance @ point.gradient), 0.0)
    directions = whiten(point, restrictions)
    sandwich = Sandwich(point.moments, core_of(fit).sampling)
    p_robust, notes = scaled_p(statistic, sandwich, directions, at_null=True)
    return statistic, df, chi_square_p(statistic, df), p_robust, " ".join(notes)
