"""Sensitivity to dropout: effects under other assumptions, with two kinds of error.

The *jackknife* error is the estimate's own. Borrowing from the control makes it smaller than under
missing at random, as if losing persons were a gain. The *information-anchored* error holds each
person's δ fixed, so that as much information stays lost as under missing at random.
"""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, NotApplicable, check_choice
from lpcm._labels import by_position, labelled
from lpcm._progress import stage
from lpcm.design.layout import EFFECTS
from lpcm.fitting.core import Linear
from lpcm.mixed.core import MixedCore
from lpcm.mixed.imputation import Assumption, Imputation
from lpcm.mixed.limits import room_to_impute

Delta = float | Mapping[Hashable, float]


class Moved(NamedTuple):
    """Contrasts under an assumption, with anchored errors; and their jackknife errors."""

    anchored: Linear
    se_jackknife: np.ndarray


def sensitivity(core: MixedCore, assumption: Assumption, delta: Delta) -> pd.DataFrame:
    """Like the fit's effects."""
    effects = core.effects()
    rows = [j for j, p in enumerate(core.parameters) if p.term in EFFECTS]
    found = moved(core, np.eye(len(core.parameters))[rows], assumption, by_group(core, delta))
    columns = core.columns(found.anchored, 0.05)
    described = effects[["term", "group", "time", "item"]]
    return described.assign(**columns, se_jackknife=found.se_jackknife)


def by_group(core: MixedCore, delta: Any) -> np.ndarray:
    """One number goes to the treated arms, or to the only group."""
    groups, delta = core.data.groups, labelled(delta, "delta=")
    given = dict.fromkeys(range(len(groups) > 1, len(groups)), delta)
    if isinstance(delta, Mapping):
        given = by_position(delta, groups, "delta=", "group")
    if not all(isinstance(x, Real) and np.isfinite(float(x)) for x in given.values()):
        raise DesignError(f"delta={delta!r} must be a finite number, or a dict of them by group.")
    return np.array([given.get(g, 0) for g in range(len(groups))], float)


def moved(core: MixedCore, matrix: np.ndarray, assumption: Assumption, added: np.ndarray) -> Moved:
    """Contrasts of α, if `added` is what each group's missing values gain beyond that."""
    _check(core, assumption)
    with stage(assumption), room_to_impute(core.data, max(len(p.beta) for p in core.parts)):
        return _moved(core, matrix, assumption, added)


def _moved(core: MixedCore, matrix: np.ndarray, assumption: Assumption, added: np.ndarray) -> Moved:
    weights, jackknife = core.data.weights, core.jackknife
    values = matrix @ core.solution.alpha + core.limits(matrix)
    gradients, own = matrix @ core.in_whole, np.zeros((len(weights), len(matrix)))
    through, refitted = (
        np.zeros(gradients.shape),
        np.zeros((2, len(jackknife.fits) if jackknife else 0, len(matrix))),
    )
    for number, (part, place) in enumerate(zip(core.parts, core.places, strict=True)):
        imputation, contrasts = Imputation(part, assumption), gradients[:, place.beta]
        extra = added[core.data.group_index, None] * imputation.gone
        delta = imputation.delta(part.maximum.point, part.maximum.beta) + extra
        shift = imputation.shift(delta, part.maximum.point.problem)
        values, own = values + contrasts @ shift, own + imputation.pulls(delta, shift, contrasts)
        through[:, place.whole] = contrasts @ imputation.slopes()
        for unit in range(refitted.shape[1]):
            assert jackknife is not None
            point = jackknife.point(part.maximum.point, unit, number)
            deltas = delta, imputation.delta(point, point.beta) + extra
            found = [imputation.shift(x, point.problem) for x in deltas]
            refitted[:, unit] += (point.beta + np.array(found)) @ contrasts.T
    if assumption != "mar":  # a reference without a finite mean cannot be copied
        values = values + _unplaced(core, matrix)

    linear = core.derived(values, gradients, own)
    borrowing = core.derived(values, gradients + through, own) if through.any() else linear
    errors = np.array([linear.se_robust, borrowing.se_robust])
    if jackknife:
        errors = jackknife.errors(refitted) + 0 * errors
    anchored = Linear(values, errors[0], errors[0], linear.df_robust, linear.df_robust)
    return Moved(anchored, errors[1])


def _check(core: MixedCore, assumption: Assumption) -> None:
    check_choice("assumption", assumption, get_args(Assumption))
    core.require_convergence()
    if core.data.doses:
        raise NotApplicable(
            "A sensitivity analysis needs arms, since doses are unknown or change once a "
            "person has left. Read the data with group= and without doses=."
        )
    if assumption != "mar" and not core.has_control:
        raise NotApplicable(
            f"{assumption!r} borrows from a control group, and there is none. Read the data "
            "with group= and control=, or use 'mar' with a delta."
        )
    fixed = getattr(core.model.options, "fixed", None) or {}
    if assumption != "mar" and any(name.startswith("treatment") for name in fixed):
        raise NotApplicable(f"{assumption!r} cannot hold a treatment effect fixed. Free it.")


def _unplaced(core: MixedCore, matrix: np.ndarray) -> np.ndarray:
    """NaN for the contrasts of a trait that has an infinite treatment effect, or else 0."""
    infinite = np.isinf(core.estimates) & [p.term == "treatment" for p in core.parameters]
    spoiled = [matrix[:, span].any(axis=1) & infinite[span].any() for span in core.spans]
    return np.where(np.any(spoiled, axis=0), np.nan, 0)
