"""Likelihood-ratio, Wald, score and gradient tests between nested fits."""

from dataclasses import replace
from typing import Literal

import numpy as np

from lpcm._blas import one_blas_thread
from lpcm._errors import ConvergenceError, DesignError, check_choice
from lpcm.fitting import HypothesisTest
from lpcm.fitting.core import Core
from lpcm.fitting.estimates import Estimates, core_of
from lpcm.fitting.restrictions import chi_square_p, scaled_p, whiten
from lpcm.hypotheses.nesting import nested, restrictions_of

TEST_NAMES = {
    "lr": "Likelihood-ratio test",
    "wald": "Wald test",
    "score": "Score test",
    "gradient": "Gradient test",
}


@one_blas_thread
def compare(
    smaller: Estimates,
    larger: Estimates,
    method: Literal["lr", "wald", "score", "gradient"] = "lr",
) -> HypothesisTest:
    """Test a model against a larger one that contains it.

    The nesting and the df come from the two weight arrays, whatever their parameters are called.
    The larger fit's `inference` and `cluster` apply.
    """
    check_choice("method", method, TEST_NAMES)
    for fit in (smaller, larger):
        if not isinstance(fit, Estimates):
            raise DesignError(f"compare takes two fits, not this {type(fit).__name__}.")
    return _test(core_of(smaller), core_of(larger), method)


def _test(smaller: Core, larger: Core, method: str) -> HypothesisTest:
    embedding = nested(smaller, larger)
    restrictions = restrictions_of(embedding, larger.scale)
    name, df = TEST_NAMES[method], len(restrictions)
    null = embedding.matrix @ smaller.solution.alpha + embedding.shift
    if method == "wald":
        return larger.wald(restrictions, embedding.shift, name)
    if not larger.has_likelihood:
        raise DesignError(
            "REML likelihoods of different means cannot be compared. Use method='wald'."
        )
    if method != "lr" and not embedding.exact:
        raise DesignError(
            f"The {method} test does not apply: the smaller model gives a chance to a category "
            "that nobody used, and the larger has no parameter for it. Use method='lr'."
        )

    statistic, notes = 2 * (larger.llf - smaller.llf), []
    if statistic < -larger.rounding:
        raise ConvergenceError("The larger model fits worse than the smaller: it did not converge.")
    sandwich, directions = larger.sandwich, whiten(larger.solution, restrictions)
    infinite = directions.shape[1] < df
    if method != "lr" or infinite:
        at_null = larger.at(null)
        if method == "score":
            statistic = at_null.gradient @ at_null.covariance @ at_null.gradient
        elif method == "gradient":
            statistic = np.nan if infinite else at_null.gradient @ (larger.solution.alpha - null)
        if method == "score" or infinite:
            # The larger fit's residuals vanish where its estimates are infinite.
            sandwich = replace(sandwich, moments=at_null.moments)
            directions = whiten(at_null, restrictions)
    if np.isnan(statistic):
        note = "A tested estimate is not finite, so there is no gradient test. Use the LR test."
        return HypothesisTest(name, np.nan, df, np.nan, np.nan, larger.inference, (note,))
    if infinite and method == "lr":
        notes.append("Some tested estimates are not finite, so the χ² distribution is approximate.")
    statistic = max(float(statistic), 0.0)
    p_robust, more = scaled_p(statistic, sandwich, directions, sandwich is not larger.sandwich)
    p_model = chi_square_p(statistic, df)
    return HypothesisTest(name, statistic, df, p_model, p_robust, larger.inference, (*notes, *more))
