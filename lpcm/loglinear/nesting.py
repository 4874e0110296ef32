"""Whether a model lies inside a loglinear one, judged by their columns."""

import numpy as np
from scipy import sparse

from lpcm._rank import regression
from lpcm.fitting.core import Embedding
from lpcm.fitting.model import Model
from lpcm.loglinear.engine.likelihood import LoglinearMoments
from lpcm.loglinear.engine.sizing import TooLargeError
from lpcm.loglinear.engine.trellis import Trellis
from lpcm.loglinear.problem import Problem, beside, log_margins
from lpcm.loglinear.tables import item_table

ROUNDING = 1e-8  # the share of a column that a regression may leave unexplained


def embed(smaller: Problem | Model, larger: Problem) -> Embedding | None:
    """Regress the smaller model's columns on the larger's, given the larger's scores."""
    if isinstance(smaller, Problem):
        model, tables, w = smaller.model, smaller.trellis.tables, smaller.likelihood.w
    else:
        model, tables, w = smaller, [item_table(smaller)], smaller.weights.matrix
    try:
        trellis = Trellis(larger.space, [*larger.trellis.tables, *tables])
    except TooLargeError:
        return None  # a model inside the larger one would have added nothing to its tables
    own, offset = trellis.rows(len(larger.trellis.tables)), model.weights.offset
    counts = (model.data.weights @ trellis.observed)[own].reshape(offset.shape)
    answered = counts.any(axis=1, keepdims=True)
    inner_has = np.isfinite(offset)
    outer_has = np.resize(larger.space.allowed, offset.shape)
    if (outer_has & ~inner_has & answered).any():
        return None

    fixed = np.zeros((trellis.row_start[-1], 1))
    fixed[own, 0] = np.where(inner_has, offset, 0).ravel()
    both = beside(sparse.block_diag([larger.likelihood.w, w], "csr"), fixed)
    gram = LoglinearMoments.at(trellis, both, log_margins(trellis, larger.model)).gram()
    mix, inside = regression(gram, len(larger.parameters), ROUNDING)
    if not inside.all():
        return None
    return Embedding(mix[:, :-1], mix[:, -1], not (inner_has & ~outer_has & answered).any())
