"""Which items share a scale, because persons link them."""

import numpy as np
from scipy import sparse

from lpcm.cml.pooling import Pool


def linked_sets(pool: Pool) -> list[np.ndarray]:
    """The sets of items that informative persons link, directly or through other items."""
    k, patterns = pool.answers.scores.shape[2], pool.patterns
    items, longest = patterns.v_items % k, np.diff(patterns.item_start).argmax()
    everything = np.flatnonzero(np.bincount(items))
    if len(np.unique(items[slice(*patterns.item_start[longest : longest + 2])])) == len(everything):
        return [everything]  # somebody answered them all

    from scipy.sparse.csgraph import connected_components

    pattern = np.repeat(np.arange(len(patterns.item_start) - 1), np.diff(patterns.item_start))
    answered = sparse.csr_array(
        (np.ones(len(pattern)), (pattern, items)), shape=(pattern[-1] + 1, k)
    )
    together = sparse.csr_matrix(answered.T @ answered)
    _, component = connected_components(together, directed=False)
    component[together.diagonal() == 0] = -1
    return [np.flatnonzero(component == c) for c in np.unique(component[component >= 0])]
