"""Step 2 for one trait: its means and covariance, given the items."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lpcm._dense import crossproduct, solve_lower, stacked_product
from lpcm._errors import DesignError, NotApplicable, listing
from lpcm._progress import report
from lpcm._text import count, visit
from lpcm.fitting.model import Model
from lpcm.mixed import covariates
from lpcm.mixed.attendance import set_aside, sizes
from lpcm.mixed.engine.covariance import Covariance, Serial, Unstructured
from lpcm.mixed.engine.maximum import Maximum, maximize, start
from lpcm.mixed.engine.problem import Problem
from lpcm.mixed.means import Means, by_subgroup, mean_model, visit_times
from lpcm.mixed.outcomes import Outcome
from lpcm.mixed.specification import Kind, Specification, Structure
from lpcm.mixed.support import Support


@dataclass(frozen=True, eq=False)
class Part:
    """One trait's fit. Its engine has the fitted columns, and the `visits` that anybody kept.

    Attributes:
        usable: Persons × times: the visits that are not too thin, at an end of the scale or not.
        omissions: Notes that deserve a warning.
    """

    outcome: Outcome
    means: Means
    support: Support
    usable: np.ndarray
    visits: np.ndarray
    maximum: Maximum
    omissions: list[str]
    remarks: list[str]

    @cached_property
    def beta(self) -> np.ndarray:
        """For all of the means' parameters, with 0 for those that were not fitted."""
        beta = np.zeros(len(self.means.parameters))
        beta[self.support.columns] = self.maximum.beta
        return beta

    @cached_property
    def llf(self) -> float:
        constant = (self.outcome.constant * self.support.kept).sum(axis=1)
        return self.maximum.point.llf + float(self.means.model.data.weights @ constant)

    @cached_property
    def by_profile(self) -> np.ndarray:
        """The design of change: profiles × the part's visits × the fitted columns."""
        design = self.means.design[:, :, self.support.columns]
        return design[:, self.visits] - design[:, :1]

    @cached_property
    def change_inverse(self) -> np.ndarray:
        """`inverse_of_change` under the fit's own weights."""
        return self.inverse_of_change(self.maximum.point.problem)

    def inverse_of_change(self, problem: Problem) -> np.ndarray:
        """The inverse of X'X for the design of change, where it has one."""
        totals = problem.totals(self.members).repeat(len(self.visits))
        flat = self.by_profile.reshape(len(totals), -1)
        gram = crossproduct(flat * np.sqrt(totals)[:, None])
        length = np.sqrt(np.diag(gram))
        scale = np.outer(*[np.divide(1, length, out=0 * length, where=length > 0)] * 2)
        return np.linalg.pinv(gram * scale, 1e-10, hermitian=True) * scale

    @cached_property
    def root(self) -> np.ndarray:
        """R, with RR' the inverse of X'WX."""
        factor = np.linalg.cholesky(self.maximum.point.gram)
        return solve_lower(factor, np.eye(len(factor))).T

    @cached_property
    def white_design(self) -> np.ndarray:
        """XR, by profile."""
        return stacked_product(self.maximum.point.problem.design, self.root)

    @cached_property
    def members(self) -> np.ndarray:
        """The persons whom the model describes. A change in the total needs a baseline."""
        return (
            ~np.isnan(self.outcome.score[:, 0]) if self.means.of_change else self.usable.max(axis=1)
        )

    def matrix_of(self, group: int) -> int:
        """Which covariance matrix a group has."""
        return group if len(self.maximum.point.covariance.sigma) > 1 else 0

    def sigma(self, group: int) -> np.ndarray:
        """Times × times: a group's Σ; NaN for a pair of visits that nobody with that Σ has."""
        problem, n_times = self.maximum.point.problem, self.usable.shape[1]
        covariance, g = self.maximum.point.covariance, self.matrix_of(group)
        seen = problem.observations.seen[problem.group == g] * 1.0
        known = seen.T @ seen > 0 if isinstance(covariance, Unstructured) else seen.any()
        sigma = np.full((n_times, n_times), np.nan)
        sigma[np.ix_(self.visits, self.visits)] = np.where(known, covariance.sigma[g], np.nan)
        return sigma


def fit_part(
    model: Model,
    outcome: Outcome,
    specification: Specification,
    kinds: Mapping[str, Kind],
    structure: Structure,
    by_group: bool,
) -> Part:
    data, of_traits = model.data, outcome.forms is not None
    usable, omissions = set_aside(data, outcome.seen, structure, by_group)
    inside = usable & (outcome.side == 0)
    informed = [inside[:, 1:].any(axis=1), *[inside[:, 0]] * of_traits]
    if not all(persons.any() for persons in informed):
        raise NotApplicable(
            "The mixed model needs scores at baseline and at a follow-up that are not all the "
            "lowest or highest possible. Use scale='score' if they are."
        )
    columns = covariates.columns(data, kinds, informed)
    means = mean_model(model, outcome, columns, specification.randomized)
    if specification.subgroups is not None:
        means = by_subgroup(means, specification.subgroups)
    support = Support.of(means.design, means.profile, usable, outcome.side)
    _check_covariates(means, support)

    visits = np.flatnonzero(support.kept.any(axis=0))
    problem = Problem(
        outcome.observations(support.kept, visits),
        np.ascontiguousarray(means.design[:, visits][:, :, support.columns]),
        means.offset[:, visits],
        means.profile,
        data.group_index.astype(np.int64) * by_group,
        data.weights,
    )
    shared = specification.randomized and of_traits
    near: Callable[[np.ndarray], Covariance] = partial(Unstructured.near, shared_baseline=shared)
    if structure == "structured" and len(visits) > 3:
        times = visit_times(data.times, specification.options.time_values)[visits]
        near = partial(Serial.near, shared_baseline=shared, times=times)
    maximum = maximize(start(problem, near), specification.settings.max_iter, report)

    omissions += _ends(model, outcome, usable & ~support.kept) + _unpaired(model, outcome)
    return Part(
        outcome,
        means,
        support,
        usable,
        visits,
        maximum,
        omissions,
        [*outcome.notes, *columns.notes],
    )


def _check_covariates(means: Means, support: Support) -> None:
    for j, partners in support.repeats.items():
        if (name := means.sources[j]) is not None:
            rivals = [means.sources[i] or means.parameters[i].name for i in partners]
            others = [rival for rival in dict.fromkeys(rivals) if rival != name][::-1]
            raise DesignError(
                f"The effect of {name!r} cannot be told apart from {listing(others, 4) or 'none'}. "
                "Leave it out of adjust=. If whole sites were assigned, give them as cluster=."
            )


def _ends(model: Model, outcome: Outcome, gone: np.ndarray) -> list[str]:
    """Notes on the visits at which everybody is at an end of the scale."""
    data, notes = model.data, []
    for side, word in ((-1, "lowest"), (1, "highest")):
        counts = sizes(data, gone & (outcome.side == side))
        places = [
            f"{visit(data.times[t])}{f' in group {data.groups[g]}' * (len(counts) > 1)} "
            f"(n = {counts[g, t]:g})"
            for g, t in np.argwhere(counts)
        ]
        if places:
            notes.append(
                f"Everybody has the {word} possible score at {listing(places)}, so the mean there "
                "has no finite value in logits. scale='score' gives the effect in points."
            )
    return notes


def _unpaired(model: Model, outcome: Outcome) -> list[str]:
    """A total without a baseline has no change."""
    has = ~np.isnan(outcome.score)
    lost = has[:, 1:].any(axis=1) & ~has[:, 0] & (outcome.forms is None)
    if not lost.any():
        return []
    data = model.data
    return [
        f"Left out {count(data.weights @ lost, 'person')} with no total at baseline, and so no "
        f"change: {listing(data.persons[lost])}."
    ]
