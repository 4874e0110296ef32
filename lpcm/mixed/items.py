"""Step 1: the items, by conditional maximum likelihood given each visit's own raw score.

Every attended visit is a row of a one-visit model, so nothing is assumed about change.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from lpcm._errors import DataError, NotApplicable, listing
from lpcm._rank import aliases
from lpcm.cml.bfgs import bfgs
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.solver import MAX_ITER
from lpcm.data.responses import attended
from lpcm.design.build import build
from lpcm.design.conditions import conditions
from lpcm.design.options import Options
from lpcm.fitting.common_scale import Scale, common_scale, forms
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.estimation import estimate
from lpcm.fitting.extensions import FREED, Free, add_shifts, freed_parts
from lpcm.fitting.model import Model
from lpcm.fitting.sandwich import Sampling
from lpcm.fitting.settings import Settings

_BLOCK = 20_000  # visits at a time, which bounds memory


@dataclass(frozen=True, eq=False)
class Items:
    """The calibrated items.

    Attributes:
        core: The fit of the attended visits, whose `person` and `time` are given by row.
        alpha: Its estimates, made finite where they are not.
        prior: The precision that makes them so; 0 if all are finite.
    """

    core: ConditionalCore
    person: np.ndarray
    time: np.ndarray
    alpha: np.ndarray
    covariance: np.ndarray
    prior: np.ndarray

    @cached_property
    def scale(self) -> Scale:
        return common_scale(self.core)

    @cached_property
    def delta(self) -> np.ndarray:
        """Versions × items × categories. Freed items make several versions."""
        return forms(self.core, self.scale, self.alpha)

    @cached_property
    def slopes(self) -> np.ndarray:
        """δ's derivatives: versions × items × categories × parameters."""
        freed = np.array([parameter.term == FREED for parameter in self.core.parameters], bool)
        if not freed.any():
            return np.broadcast_to(self.scale.matrix, (*self.delta.shape, len(freed)))
        shifts = self.core.model.weights.matrix.toarray() * freed
        return self.scale.matrix + shifts.reshape(*self.delta.shape, len(freed))

    def influence(self, n_persons: int) -> np.ndarray:
        """Persons × parameters: each one's pull on the estimates."""
        scores = np.zeros((n_persons, len(self.alpha)))
        for begin in range(0, len(self.person), _BLOCK):
            rows = slice(begin, begin + _BLOCK)
            person = self.person[rows]
            starts = np.searchsorted(person, np.arange(person[0], person[-1] + 2))
            member = sparse.csr_array((np.ones(len(person)), np.arange(len(person)), starts))
            scores[person[0] : person[-1] + 1] += member @ self.core.solution.moments.scores(rows)
        return scores @ self.covariance


def calibrate(
    model: Model, options: Options, free: Free | None, sampling: Sampling, settings: Settings
) -> Items:
    """Fit the items of `model`'s data. `options` has no effects."""
    person, time = np.nonzero(attended(model.data))
    visits = _stacked(model, options, person, time)
    for item, part, names in freed_parts(model.data, free or {}):
        visits = add_shifts(visits, [item], part[person, time][:, None], names)
    units = by_visit(sampling, person)
    try:
        core = estimate(visits, replace(settings, max_iter=MAX_ITER), sampling=units)
    except DataError:
        raise NotApplicable(
            "No visit tells the items apart: each has a single answer, or the lowest or highest "
            "possible score. Use scale='score', or lpcm.fit."
        ) from None
    if not core.converged:
        raise NotApplicable("The fit of the items did not converge. Try thresholds='rating_scale'.")
    if free and core.n_params < len(visits.weights.parameters):
        _check_link(visits)
    return Items(core, person, time, *_finite(core))


def by_visit(sampling: Sampling, person: np.ndarray) -> Sampling:
    """The same independent units, for rows that are visits of these persons."""
    weights, stratum = sampling.weights[person], sampling.stratum[person]
    if sampling.cluster is not None:
        return Sampling(weights, stratum, sampling.cluster[person])
    return Sampling(weights, stratum, person, repeats=sampling.weights)


def _stacked(model: Model, options: Options, person: np.ndarray, time: np.ndarray) -> Model:
    data, n_groups = model.data, len(model.data.groups)
    rows = replace(
        data,
        scores=data.scores[person, time][:, None],
        persons=data.persons.take(person),
        times=("all",),
        group_index=data.group_index[person],
        doses={},
        covariates=data.covariates.take(person),
        weights=data.weights[person],
        event_time=None,
    )
    layout = replace(
        model.layout,
        times=rows.times,
        treatments=(),
        conditions=conditions(np.arange(n_groups), np.zeros((n_groups, 1, 0))),
        presented=model.layout.presented.max(axis=0, keepdims=True),
    )
    condition, origin = np.zeros((len(person), 1), np.int64), np.zeros(1, np.int64)
    return Model(rows, layout, build(layout, options), condition, origin, options)


def _check_link(visits: Model) -> None:
    """Refuse shifts that together move the whole trait."""
    parameters = visits.weights.parameters
    for j, partners in aliases(visits.likelihood().approximate_information).items():
        freed = {parameters[i].item for i in [j, *partners] if parameters[i].term == FREED}
        if parameters[j].term == FREED and {parameters[i].item for i in partners} - {
            parameters[j].item
        }:
            raise NotApplicable(
                f"With {listing(sorted(map(str, freed)))} freed, no item keeps the scale the same "
                "for all, so change cannot be told from their shifts. Leave an item out of free=."
            )


def _finite(core: ConditionalCore) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The estimates, their covariance and the prior.

    An infinite threshold would send the trait of a person on its far side off with it. So along the
    cone, and only there, one visit's worth of information pulls toward the observed margins.
    """
    solution, likelihood = core.solution, core.likelihood
    if solution.cone is None:
        return solution.alpha, solution.covariance, np.zeros(solution.covariance.shape)
    if 2 * solution.n_finite < core.n_params:
        raise NotApplicable(
            "Within visits, most item parameters have no finite estimate, so the data do not say "
            "how long a logit is. Use thresholds='rating_scale' or scale='score'."
        )
    guess, metric = likelihood.guess()
    along = metric @ solution.cone.basis
    prior = along @ along.T / likelihood.pool.patterns.size.sum()
    start = solution.alpha + solution.cone.basis @ (along.T @ (guess - solution.alpha))
    b_0 = np.linalg.inv(likelihood.moments(start).information + prior)
    run = bfgs(_Penalized(likelihood, guess, prior), start, b_0, MAX_ITER)
    if not run.converged:
        raise NotApplicable("The fit of the items did not converge. Try thresholds='rating_scale'.")
    return run.alpha, np.linalg.inv(likelihood.moments(run.alpha).information + prior), prior


class _Penalized(ConditionalLikelihood):
    """A likelihood with a normal prior."""

    def __init__(self, plain: ConditionalLikelihood, mean: np.ndarray, prior: np.ndarray) -> None:
        super().__init__(plain.pool, plain.w, plain.offset)
        self._mean, self._prior = mean, prior

    def evaluate(self, alpha: np.ndarray) -> tuple[float, np.ndarray]:
        (llf, gradient), pull = super().evaluate(alpha), self._prior @ (alpha - self._mean)
        return float(llf - pull @ (alpha - self._mean) / 2), gradient - pull
