"""Where one fit lies inside another, and the restrictions that lead there."""

import numpy as np

from lpcm._dense import crossproduct
from lpcm._errors import DesignError
from lpcm._rank import aliases, eliminate
from lpcm.data import Responses
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.core import Core, Embedding
from lpcm.mixed.core import MixedCore


def nested(smaller: Core, larger: Core) -> Embedding:
    """The smaller model inside the larger. Any other pair is refused, with the reason."""
    smaller.require_convergence()
    larger.require_convergence()
    if not same_data(smaller.data, larger.data):
        raise DesignError(
            "The two fits use different data: their persons, visits, items or answers differ. "
            "Read the data once, and fit both models to that."
        )
    embedding = larger.embed(smaller)
    if embedding is not None:
        return embedding
    if smaller.embed(larger) is not None:
        raise DesignError("The first model contains the second. Give the smaller one first.")
    if isinstance(smaller, MixedCore) != isinstance(larger, MixedCore):
        raise DesignError("A mixed fit can only be tested against another mixed fit.")
    if isinstance(larger, ConditionalCore) and not isinstance(smaller, ConditionalCore):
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


def restrictions_of(embedding: Embedding, scale: np.ndarray) -> np.ndarray:
    """Rows R such that R·α is the same all over the smaller model.

    `scale` is the size of each parameter's unit, so that a dose's does not sway the rank.
    """
    matrix = embedding.matrix * scale[:, None]
    matrix = np.delete(matrix, list(aliases(crossproduct(matrix))), axis=1)
    rows = eliminate(matrix, np.diag(scale))
    if not len(rows):
        raise DesignError(
            "The two fits are the same model on these data: there is nothing to test."
        )
    return rows
