"""The common scale on which a fit measures persons: its items, without the effects."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from lpcm.design.options import item_sets
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.extensions import FREED
from lpcm.fitting.item_parameters import item_scale
from lpcm.fitting.linking import linked_sets
from lpcm.persons.calibration import Calibration


class Scale(NamedTuple):
    """The items without trend or treatment: δ = offset + matrix · α, normalised by (2)."""

    matrix: np.ndarray  # items × categories × parameters
    offset: np.ndarray  # items × categories; -inf for no such category
    known: np.ndarray  # the items that informative persons answered


def common_scale(core: ConditionalCore) -> Scale:
    """Each item as it is at its first visit."""
    core.require_convergence()
    scale, shape = item_scale(core), core.model.layout.used.shape
    matrix, offset = np.zeros((*shape, core.n_params)), np.full(shape, -np.inf)
    offset[np.arange(shape[0]), core.model.layout.used.argmax(axis=1)] = 0
    offset[scale.item] = -np.inf
    offset[scale.item, scale.lowest] = 0
    matrix[scale.item, scale.category] = scale.matrix
    offset[scale.item, scale.category] = scale.shift
    known = np.isin(np.arange(shape[0]), np.concatenate(linked_sets(core.likelihood.pool)))
    return Scale(matrix, offset, known | (np.isfinite(offset).sum(axis=1) == 1))


def forms(core: ConditionalCore, scale: Scale, alpha: np.ndarray) -> np.ndarray:
    """Conditions × items × categories: δ on the common scale, with the shifts of freed items."""
    freed = np.array([parameter.term == FREED for parameter in core.parameters], bool)
    shifts = core.model.weights.matrix @ (alpha * freed)
    return scale.offset + scale.matrix @ alpha + shifts.reshape(-1, *scale.offset.shape)


def points(core: ConditionalCore) -> list[np.ndarray]:
    """The estimate of α; if it is not finite, also a point further out and one to the side."""
    alpha, cone = core.solution.alpha, core.solution.cone
    if cone is None:
        return [alpha]
    aside = cone.basis @ np.sqrt(np.arange(2, cone.basis.shape[1] + 2))
    aside /= np.abs(aside * core.likelihood.scale).max()
    return [alpha, alpha + cone.basis @ cone.inside / 4, alpha + aside]


def traits(core: ConditionalCore) -> dict[Hashable, np.ndarray]:
    """Each trait's label, and which items measure it."""
    trait, options = core.model.weights.trait, core.model.options
    numbers = np.unique(trait).tolist()
    names = list(item_sets("traits", options.traits, core.data.items)) if options else numbers
    return {name: trait == number for name, number in zip(names, numbers, strict=True)}


def calibration(core: ConditionalCore) -> Calibration:
    """The fit's items, as person estimation takes them."""
    scale, alphas = common_scale(core), points(core)
    return Calibration(
        data=core.data,
        reference=[scale.offset + scale.matrix @ alpha for alpha in alphas],
        deltas=[forms(core, scale, alpha) for alpha in alphas],
        condition=core.model.condition,
        known=scale.known,
        at_baseline=core.model.layout.presented[0],
        traits=traits(core),
    )
