"""The likelihood-ratio test between models that condition on different scores."""

import numpy as np
from scipy import special

from lpcm._errors import DesignError, EstimationWarning, warn
from lpcm._rows import distinct_rows
from lpcm.fitting import HypothesisTest
from lpcm.fitting.estimates import core_of
from lpcm.fitting.restrictions import chi_square_p
from lpcm.hypotheses.nesting import same_data
from lpcm.loglinear.nesting import embed
from lpcm.loglinear.result import NO_ROBUST, LoglinearFit


def compare_scores(smaller: LoglinearFit, larger: LoglinearFit) -> HypothesisTest:
    """Test a model against one with further scores, such as one trait against two.

    The statistic is the fall in G². Its df count the further parameters, and the further
    combinations of scores that somebody has.
    """
    for fit in (smaller, larger):
        if not isinstance(fit, LoglinearFit):
            raise DesignError(
                f"compare_scores takes two loglinear fits, not this {type(fit).__name__}."
            )
        core_of(fit).require_convergence()
    if not same_data(smaller.data, larger.data):
        raise DesignError("The two fits use different data. Read them once, and fit both to that.")
    inner, outer = smaller._problem, larger._problem
    if not outer.space.determines(inner.space) or embed(inner, outer) is None:
        raise DesignError(
            "The first model is not inside the second, which needs all of its terms, and scores "
            "from which its scores can be summed. Give the smaller one first."
        )
    n, weights = len(larger.data.weights), larger.data.weights
    coarse = distinct_rows([smaller._table.strata[0], larger._table.circumstances], n)[1]
    fine = distinct_rows([coarse, larger._table.strata[0]], n)[1]
    before, after = (
        sizes[sizes > 0] for sizes in (np.bincount(x, weights) for x in (coarse, fine))
    )
    df = larger.n_params + len(after) - smaller.n_params - len(before)
    if df <= 0:
        raise DesignError(
            "The two fits are the same model on these data: there is nothing to test."
        )
    gain = special.xlogy(after, after).sum() - special.xlogy(before, before).sum()
    statistic, notes = max(2 * float(larger.llf - smaller.llf + gain), 0.0), [NO_ROBUST]
    if len(after) > len(before) and (thin := (after < 5).mean()) > 0.2:
        notes.insert(
            0, f"The p-value is rough: {thin:.0%} of the score groups hold under 5 persons."
        )
        warn(notes[0], EstimationWarning)
    p = chi_square_p(statistic, df)
    return HypothesisTest("Likelihood-ratio test", statistic, df, p, np.nan, "model", tuple(notes))
