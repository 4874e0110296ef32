"""Data joined with weights: everything that the engine needs, with its labels."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from lpcm._errors import DataError, suggest
from lpcm._rows import distinct_rows
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.pooling import Answers, pool
from lpcm.data import Responses
from lpcm.design.build import build
from lpcm.design.design import Design, layout_of
from lpcm.design.labelled import by_baseline
from lpcm.design.layout import Layout, Parameter, Weights
from lpcm.design.options import Options
from lpcm.fitting.variables import covariate, role


@dataclass(frozen=True, eq=False)
class Model:
    """A model of one data set.

    Attributes:
        weights: Its rows follow this model's conditions, which `split` may have multiplied.
        condition: Persons × times: the condition of each visit.
        origin: For each of this model's conditions, the layout's condition that it copies.
        options: What the weights were built from; None for a user's array.
        unknown: Effects that were left out because no answer bears on them. They are not 0.
    """

    data: Responses
    layout: Layout
    weights: Weights
    condition: np.ndarray
    origin: np.ndarray
    options: Options | None
    unknown: tuple[Parameter, ...] = ()

    @classmethod
    def of(cls, data: Responses, specification: Options | Any) -> Self:
        """From the options of the design builder, or from a user's weight array."""
        layout = layout_of(Design.from_data(data))
        paths = layout.conditions.paths
        condition = paths if data.doses else paths[data.group_index]
        origin = np.arange(len(layout.conditions.time))
        if isinstance(specification, Options):
            return cls(data, layout, build(layout, specification), condition, origin, specification)
        k, n_categories = layout.used.shape
        answered = np.zeros((len(origin), k, n_categories + 1), bool)  # the last takes the blanks
        counted = data.weights > 0
        answered[condition[counted, :, None], np.arange(k), data.scores[counted]] = True
        each = by_baseline(layout, specification, answered[..., :-1].reshape(-1, n_categories))
        model = cls(data, layout, each[0], condition, origin, None)
        if len(each) == 1:
            return model
        model, groups = model.split(data.group_index)
        own = [each[g].under(np.array([c])) for g, c in zip(groups, model.origin, strict=True)]
        matrix = sparse.csr_array(sparse.vstack([weights.matrix for weights in own], format="csr"))
        return replace(model, weights=replace(model.weights, matrix=matrix))

    def rebuilt(self, options: Options) -> Self:
        """Another model of the same data. This one must not have been split."""
        return replace(self, weights=build(self.layout, options), options=options)

    @property
    def exists(self) -> np.ndarray:
        """Items × categories: which ones the model has, under any condition."""
        offset = self.weights.offset.reshape(-1, *self.layout.used.shape)
        shown = self.layout.presented[self.layout.conditions.time[self.origin]]
        return (np.isfinite(offset) & (shown | ~shown.any(axis=0))[:, :, None]).any(axis=0)

    @property
    def answers(self) -> Answers:
        trait = np.tile(self.weights.trait, (len(self.data.times), 1))
        arrays = self.data.scores, self.condition, trait, self.data.weights
        types = np.int8, np.int64, np.int64, np.float64
        # One memory layout for all data, or numba would compile its kernels again.
        return Answers(*(np.require(a, t, ["C", "W"]) for a, t in zip(arrays, types, strict=True)))

    def likelihood(self, algorithm: str = "summation") -> ConditionalLikelihood:
        """The conditional likelihood of these data under these weights."""
        matrix, offset = self.weights.matrix, self.weights.offset
        return ConditionalLikelihood(
            pool(self.answers, np.isfinite(offset)), matrix, offset, algorithm
        )

    def split(self, part: np.ndarray) -> tuple[Self, np.ndarray]:
        """The same model, with V-items of their own for each part of the sample.

        `part` numbers each person, or each person and visit. Also returns each condition's part.
        """
        both = [x.ravel() for x in np.broadcast_arrays(self.condition, part.reshape(len(part), -1))]
        first, condition = distinct_rows(both, self.condition.size)
        old, parts = (x[first].astype(np.int64) for x in both)
        finer = replace(
            self,
            weights=self.weights.under(old),
            condition=condition.reshape(self.condition.shape),
            origin=self.origin[old],
        )
        return finer, parts


def person_levels(data: Responses, name: str, argument: str) -> tuple[np.ndarray, list]:
    """A covariate, or "group", as each person's number among its sorted levels, and the levels."""
    if (column := covariate(data, name)) is None:
        if role(data, name) == "group":
            return data.group_index, list(data.groups)
        raise DataError(
            f"{argument} names {name!r}, which the data do not hold. Keep the column with "
            f"lpcm.read(..., covariates=[{name!r}]). {suggest(name, ['group', *data.covariates])}"
        )
    codes, levels = pd.factorize(data.covariates[column], sort=True)
    if (codes < 0).any():
        raise DataError(
            f"{name!r} is blank for person {data.persons[np.argmin(codes)]}, and {argument} needs "
            "it for all. Fill it in, or leave those persons out with where=."
        )
    return codes, levels.tolist()
