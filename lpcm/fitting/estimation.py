"""Fit a model: check that it is identified by these data, solve it, and label the result."""

from dataclasses import replace

import numpy as np

from lpcm._blas import one_blas_thread
from lpcm._errors import DataError, DesignError, listing
from lpcm._memory import room_for
from lpcm._progress import stage
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.solver import solve
from lpcm.design.identification import confounded
from lpcm.design.layout import EFFECTS
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.extensions import FREED
from lpcm.fitting.linking import linked_sets
from lpcm.fitting.model import Model
from lpcm.fitting.sandwich import BLOCK, Sampling
from lpcm.fitting.settings import Settings
from lpcm.fitting.starting import likelihood_beside, warm_start

_SQUARES = 9  # matrices of parameters × parameters that a fit and its errors hold at once
_LESS = "Use common effects or thresholds='rating_scale', or fewer groups, visits or items."


@one_blas_thread
def estimate(
    model: Model,
    settings: Settings,
    *,
    remarks: list[str] | None = None,
    sampling: Sampling | None = None,
    drop_aliased: bool = False,
    near: ConditionalCore | None = None,
) -> ConditionalCore:
    """Fit without warning.

    `drop_aliased` leaves out confounded columns, not refusing them. `near` is a fit of a similar
    model to the same data, which only saves time.
    """
    sampling = sampling or Sampling.of(model.data, settings.cluster)
    likelihood = likelihood_beside(model, near, settings.algorithm)
    if not likelihood.pool.counts.any():
        raise DataError(
            "Nobody carries information: each person has fewer than two answers on a trait, or the "
            "lowest or highest possible score. Check items=, person= and time=."
        )
    size = f"{likelihood.w.shape[1]:,} parameters"
    with stage(size), room_for(_memory(likelihood), f"A model of {size}", _LESS):
        remarks, omissions = list(remarks or []), []
        if found := likelihood.aliases():
            omissions = [] if drop_aliased else _excuse(found, model, likelihood)
            parameters = model.weights.parameters
            if repeats := [parameters[j].name for j in found if parameters[j].term == FREED]:
                remarks.append(f"Left out, as the model or data leave no room: {listing(repeats)}.")
            model = _without(model, list(found))
            likelihood = ConditionalLikelihood(
                likelihood.pool, model.weights.matrix, model.weights.offset, settings.algorithm
            )
        cold = None, likelihood.approximate_covariance
        start, b_0 = warm_start(model, likelihood, near) or cold
        solution = solve(likelihood, start, settings.max_iter, b_0=b_0)
    return ConditionalCore(model, likelihood, solution, sampling, settings, omissions, remarks)


def _memory(likelihood: ConditionalLikelihood) -> float:
    """The bytes that a fit and its robust errors need at their peak."""
    patterns, p = likelihood.pool.patterns, likelihood.w.shape[1]
    answers = int(np.diff(patterns.item_start) @ np.diff(patterns.cell_start))
    rows = 3 * len(patterns.score) + 2 * min(len(likelihood.pool.cell_of), BLOCK)
    return 8.0 * (_SQUARES * p**2 + rows * p + answers * likelihood.offset.shape[1])


def _without(model: Model, columns: list[int]) -> Model:
    parameters = model.weights.parameters
    keep = np.isin(np.arange(len(parameters)), columns, invert=True)
    unknown = tuple(parameters[j] for j in columns if parameters[j].term in EFFECTS)
    return replace(model, weights=model.weights.select(keep), unknown=unknown)


def _excuse(
    found: dict[int, list[int]], model: Model, likelihood: ConditionalLikelihood
) -> list[str]:
    """Refuse confounded parameters. Return notes on those that may simply be left out."""
    parameters, items = model.weights.parameters, model.data.items
    answered = np.isfinite(model.weights.offset) & likelihood.pool.counts.any(axis=1, keepdims=True)
    touches = abs(model.weights.matrix).T @ answered.ravel() > 0
    unseen, origins, refused = [], [], {}
    for j, partners in found.items():
        parameter = parameters[j]
        if parameter.term == FREED:
            continue
        if not touches[j] and parameter.term in ("item", *EFFECTS):
            unseen.append(parameter.name)
        elif parameter.term == "item" and parameter.item is not None:
            origins.append(parameter.name)
        else:
            refused[j] = partners

    sets, apart = linked_sets(likelihood.pool), ""
    if len(sets) > len({model.weights.trait[members[0]] for members in sets}):
        named = listing((f"{{{listing(items[i] for i in members)}}}" for members in sets), 6)
        apart = f"No person who carries information links these item sets: {named}."
    if refused:
        raise DesignError(f"{confounded(refused, parameters)} {apart}".strip())
    notes = []
    if unseen:
        notes.append(
            f"Left out: {listing(unseen, 12)}. Nobody who carries information gave an answer that "
            "bears on them."
        )
    if origins:
        notes.append(
            f"{apart or 'Some item parameters are not linked to the rest.'} Each set has an origin "
            f"of its own ({listing(origins)} held at 0), so compare items within a set only."
        )
    return notes
