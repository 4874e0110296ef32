"""Fit a model: check that it is identified by these data, solve it, and label the result."""

from dataclasses import replace

import numpy as np

from lpcm._blas import one_blas_thread
from lpcm._errors import DataError, DesignError, listing
from lpcm._rank import aliases
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.solver import solve
from lpcm.design.identification import confounded
from lpcm.design.layout import EFFECTS
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.extensions import FREED
from lpcm.fitting.linking import linked_sets
from lpcm.fitting.model import Model
from lpcm.fitting.sandwich import Sampling
from lpcm.fitting.settings import Settings


@one_blas_thread
def estimate(
    model: Model,
    settings: Settings,
    *,
    remarks: list[str] | None = None,
    sampling: Sampling | None = None,
    drop_aliased: bool = False,
) -> ConditionalCore:
    """Fit without warning. `drop_aliased` leaves out confounded columns, not refusing them."""
    sampling = sampling or Sampling.of(model.data, settings.cluster)
    likelihood = model.likelihood(settings.algorithm)
    if not likelihood.pool.counts.any():
        raise DataError(
            "Nobody carries information: each person has fewer than two answers on a trait, or the "
            "lowest or highest possible score. Check items=, person= and time=."
        )
    remarks, omissions = list(remarks or []), []
    if found := aliases(likelihood.approximate_information):
        if not drop_aliased:
            omissions = _excuse(found, model, likelihood)
        parameters = model.weights.parameters
        if repeats := [parameters[j].name for j in found if parameters[j].term == FREED]:
            remarks.append(f"Left out, as the model or data leave no room: {listing(repeats)}.")
        keep = np.isin(np.arange(len(parameters)), list(found), invert=True)
        unknown = tuple(parameters[j] for j in found if parameters[j].term in EFFECTS)
        model = replace(model, weights=model.weights.select(keep), unknown=unknown)
        weights = model.weights
        likelihood = ConditionalLikelihood(
            likelihood.pool, weights.matrix, weights.offset, settings.algorithm
        )
    solution = solve(likelihood, max_iter=settings.max_iter)
    return ConditionalCore(model, likelihood, solution, sampling, settings, omissions, remarks)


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
