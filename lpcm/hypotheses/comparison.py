"""Likelihood-ratio, Wald, score and gradient tests between nested fits."""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import linalg

from lpcm._blas import one_blas_thread
from lpcm._errors import ConvergenceError, DesignError, check_choice
from lpcm.cml.solver import at_point
from lpcm.data import Responses
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.estimates import Embedding, Estimates
from lpcm.fitting.restrictions import chi_square_p, scaled_p, whiten

_NAMES = {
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
    check_choice("method", method, _NAMES)
    embedding = _embedding(smaller, larger)
    restrictions = _restrictions(embedding, larger)
    name, df = _NAMES[method], len(restrictions)
    null = embedding.matrix @ smaller._solution.alpha + embedding.shift
    if method == "wald":
        return larger._wald(restrictions, embedding.shift, name)
    if method != "lr" and not embedding.exact:
        raise DesignError(
            f"The {method} test does not apply: the smaller model gives a chance to a category "
            "that nobody used, and the larger has no parameter for it. Use method='lr'."
        )

    statistic, notes = 2 * (larger.llf - smaller.llf), []
    if statistic < -1e-6 * (1 + abs(larger.llf) / 1000):
        raise ConvergenceError("The larger model fits worse than the smaller: it did not converge.")
    sandwich, directions = larger._sandwich, whiten(larger._solution, restrictions)
    infinite = directions.shape[1] < df
    if method != "lr" or infinite:
        at_null = at_point(larger._likelihood, null)
        if method == "score":
            statistic = at_null.gradient @ at_null.covariance @ at_null.gradient
        elif method == "gradient":
            statistic = np.nan if infinite else at_null.gradient @ (larger._solution.alpha - null)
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
    p_robust, more = scaled_p(statistic, sandwich, directions, sandwich is not larger._sandwich)
    p_model = chi_square_p(statistic, df)
    return HypothesisTest(name, statistic, df, p_model, p_robust, larger.inference, (*notes, *more))


def _embedding(smaller: Estimates, larger: Estimates) -> Embedding:
    for fit in (smaller, larger):
        if not isinstance(fit, Estimates):
            raise DesignError(f"compare takes two fits, not this {type(fit).__name__}.")
        fit._require_convergence()
    if not same_data(smaller.data, larger.data):
        raise DesignError(
            "The two fits use different data: their persons, visits, items or answers differ. "
            "Read the data once, and fit both models to that."
        )
    embedding = larger._embed(smaller)
    if embedding is not None:
        return embedding
    if smaller._embed(larger) is not None:
        raise DesignError("The first model contains the second. Give the smaller one first.")
    if isinstance(larger, Fit) and not isinstance(smaller, Fit):
        raise DesignError(
            "A loglinear fit can only be tested against another. Fit the larger model with "
            "lpcm.loglinear.fit too."
        )
    raise DesignError(
        "The models are not nested: the first has a parameter or a fixed value that the second "
        "cannot express. Add it to the second, or compare their aic or bic."
    )


def same_data(one: Responses, other: Responses) -> bool:
    """Whether both hold the same answers, whatever their groups and covariates."""
    return one is other or (
        (one.items, one.times) == (other.items, other.times)
        and np.array_equal(one.scores, other.scores)
        and np.array_equal(one.weights, other.weights)
    )


def _restrictions(embedding: Embedding, larger: Estimates) -> np.ndarray:
    """Rows R such that R·α is the same all over the smaller model."""
    scale = larger._likelihood.scale  # so that a dose's unit does not sway the rank
    matrix = embedding.matrix * scale[:, None]
    lengths = np.linalg.norm(matrix, axis=0)
    matrix = matrix[:, lengths > 0] / lengths[lengths > 0]
    rows = linalg.null_space(matrix.T, rcond=1e-8).T if matrix.size else np.eye(len(scale))
    if not len(rows):
        raise DesignError(
            "The two fits are the same model on these data: there is nothing to test."
        )
    return rows * scale
