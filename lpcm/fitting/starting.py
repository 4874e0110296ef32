"""Let one fit lend its pooled persons, its estimates and its information to the next."""

import numpy as np
from scipy import sparse

from lpcm._dense import Inverse, product
from lpcm._rank import regression
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.model import Model


def likelihood_beside(
    model: Model, near: ConditionalCore | None, algorithm: str
) -> ConditionalLikelihood:
    """The model's likelihood, on the other fit's pool if that is the same."""
    weights = model.weights
    if (
        near is not None
        and near.model.condition is model.condition
        and np.array_equal(near.model.weights.trait, weights.trait)
        and np.array_equal(near.model.weights.offset, weights.offset)
    ):
        pool = near.likelihood.pool
        return ConditionalLikelihood(pool, weights.matrix, weights.offset, algorithm)
    return model.likelihood(algorithm)


def warm_start(
    model: Model, likelihood: ConditionalLikelihood, near: ConditionalCore | None
) -> tuple[np.ndarray, Inverse] | None:
    """A starting α and B₀ from the other fit, where they save more than they cost.

    Regress this model's columns on the other's. For the part that those explain, the other fit
    has the exact information; for the rest, the approximate one must do.
    """
    if near is None or not near.converged or near.solution.cone is not None:
        return None
    p = near.n_params
    if not likelihood.is_costly(p):
        return None
    origin = np.zeros(len(model.origin), np.int64)
    origin[model.condition] = near.model.condition
    both = sparse.hstack([near.model.weights.under(origin).matrix, likelihood.w], format="csr")
    gram = likelihood.gram(both)
    mix, _ = regression(gram, p)
    exact = product(near.solution.moments.information, mix)
    b_0 = Inverse.of(gram[p:, p:] + product(mix.T, exact - gram[:p, p:]))
    return None if b_0 is None else (b_0 @ (near.solution.alpha @ exact), b_0)
