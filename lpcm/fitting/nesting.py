"""Whether one model lies inside another, judged by their weights."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from lpcm._errors import DesignError
from lpcm._rank import regression
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.fitting.core import Embedding
from lpcm.fitting.model import Model


def embed(smaller: Model, larger: Model, likelihood: ConditionalLikelihood) -> Embedding | None:
    """Regress the smaller model's weights on the larger's, allowing for hc. Nothing may be left."""
    traits = np.array([smaller.weights.trait, larger.weights.trait])
    if not np.unique(traits, axis=1).shape[1] == len(set(traits[0])) == len(set(traits[1])):
        raise DesignError(
            "The two fits condition on different scores, so their likelihoods cannot be compared. "
            "Give both the same traits=."
        )
    if not np.array_equal(smaller.condition, larger.condition):
        larger, conditions = larger.split(smaller.condition)
        smaller = replace(smaller, weights=smaller.weights.under(conditions))
        likelihood = larger.likelihood()
    inner, outer = smaller.weights, larger.weights
    answered = likelihood.pool.counts.any(axis=1, keepdims=True)
    inner_has, outer_has = np.isfinite(inner.offset), np.isfinite(outer.offset)
    if (outer_has & ~inner_has & answered).any():
        return None

    both = inner_has & outer_has
    gap = np.subtract(inner.offset, outer.offset, out=np.zeros(both.shape), where=both)
    gram = likelihood.gram(sparse.hstack([outer.matrix, inner.matrix], format="csr"), gap)
    mix, inside = regression(gram, len(outer.parameters))
    if not inside.all():
        return None
    return Embedding(mix[:, :-1], mix[:, -1], not (inner_has & ~outer_has & answered).any())
