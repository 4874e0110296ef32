"""The subgroups' estimates on a common normalisation, and a Wald test for each item."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm.checks.refitting import Refit
from lpcm.checks.results import adjusted
from lpcm.design.layout import Parameter, bracketed
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.extensions import FREED
from lpcm.fitting.item_parameters import item_scale
from lpcm.fitting.linking import linked_sets
from lpcm.fitting.restrictions import chi_square_p
from lpcm.fitting.sandwich import Sandwich
from lpcm.hypotheses.score_tests import inverse_root, robust_p


class Rows(NamedTuple):
    """The reported quantities: matrix · α + shift."""

    matrix: np.ndarray
    shift: np.ndarray
    described: list[Parameter]


class Subgroup(NamedTuple):
    """One subgroup's estimates of the rows; NaN where it has no finite one."""

    members: np.ndarray
    estimate: np.ndarray
    covariance: np.ndarray
    influence: np.ndarray  # members × rows
    se_robust: np.ndarray


def subgroup_tables(
    core: ConditionalCore, refits: dict[int, Refit], part: np.ndarray, labels: list[Hashable]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The estimates, and the Wald tests."""
    scale = core.likelihood.scale  # so that a dose's unit does not sway what counts as zero
    loose = [np.linalg.qr(r.loose() * scale[:, None])[0] / scale[:, None] for r in refits.values()]
    rows = _rows(core, np.hstack(loose))
    subgroups = [_subgroup(core, r, rows, d) for r, d in zip(refits.values(), loose, strict=True)]
    described = pd.DataFrame(rows.described, columns=Parameter._fields, dtype=object)
    codes = [
        core.data.categories[p.item][p.category]
        if p.item and p.category and p.term in ("item", FREED)
        else None
        for p in rows.described
    ]
    frames = []
    for g, subgroup in zip(refits, subgroups, strict=True):
        frame = described.rename(columns={"name": "parameter"})
        frame.insert(0, "subgroup", labels[g])
        frame["estimate"] = subgroup.estimate
        frame["se_model"] = np.diag(subgroup.covariance).clip(0) ** 0.5 + 0 * subgroup.estimate
        frame["se_robust"] = subgroup.se_robust + 0 * subgroup.estimate
        frames.append(frame.assign(code=pd.Series(codes, dtype=object)))

    of_items = np.where(described["term"] == "item", described["item"], None)
    tests = [
        (item, *_wald(core, subgroups, np.flatnonzero(of_items == item), part))
        for item in core.data.items
    ]
    items = pd.DataFrame(tests, columns=["item", "statistic", "df", "p_model", "p_robust"])
    items["p_holm"] = adjusted(items[f"p_{core.inference}"])
    return pd.concat(frames, ignore_index=True), items


def _rows(core: ConditionalCore, loose: np.ndarray) -> Rows:
    """The β, such that those that are finite in every subgroup sum to 0; then the effects."""
    item, h, lowest, matrix, shift, _ = item_scale(core)
    steps = h - lowest
    for members in linked_sets(core.likelihood.pool):
        own = np.flatnonzero(np.isin(item, members))
        if not len(own):
            continue
        # Two β have a finite difference if they drift alike, per score point, in all directions.
        drift = matrix[own] @ loose / steps[own, None]
        alike = np.array([np.abs(drift - row).max(axis=1, initial=0) < 1e-5 for row in drift])
        steady = own[alike[alike.sum(axis=1).argmax()]]
        share = steps[own] / steps[steady].sum()
        matrix[own] -= np.outer(share, matrix[steady].sum(axis=0))
        shift[own] -= share * shift[steady].sum()
    names = [core.data.items[i] for i in item]
    betas = [
        Parameter(bracketed("beta", name, c), "item", item=name, category=c)
        for name, c in zip(names, h.tolist(), strict=True)
    ]
    others = [
        j
        for j, parameter in enumerate(core.parameters)
        if parameter.term != "item" and not matrix[:, j].any()
    ]
    return Rows(
        np.vstack([matrix, np.eye(core.n_params)[others]]),
        np.concatenate([shift, np.zeros(len(others))]),
        betas + [core.parameters[j] for j in others],
    )


def _subgroup(core: ConditionalCore, subgroup: Refit, rows: Rows, loose: np.ndarray) -> Subgroup:
    solution, pool = subgroup.solution, subgroup.full.pool
    length = np.linalg.norm(rows.matrix / core.likelihood.scale, axis=1)
    finite = np.linalg.norm(rows.matrix @ loose, axis=1) <= 1e-5 * length + 1e-12
    matrix = rows.matrix[:, subgroup.keep] * finite[:, None]
    directions = solution.covariance @ matrix.T
    covariance = matrix @ directions
    members = np.flatnonzero((pool.cell_of >= 0).any(axis=1))
    sampling = replace(core.sampling, weights=pool.answers.weights)
    sandwich = Sandwich(solution.moments, sampling)
    spread = sandwich.variances(directions)
    spread = np.where(spread > 1e-9 * np.diag(covariance), spread, np.nan)
    return Subgroup(
        members,
        np.where(finite, matrix @ solution.alpha + rows.shift, np.nan),
        covariance,
        solution.moments.scores(slice(None))[members] @ directions,
        np.sqrt(spread * sandwich.correction(directions).factor),
    )


def _wald(
    core: ConditionalCore, subgroups: list[Subgroup], rows: np.ndarray, part: np.ndarray
) -> tuple[float, int, float, float]:
    """Compare each of an item's β with its value in the first subgroup where it is finite."""
    estimates = np.array([subgroup.estimate[rows] for subgroup in subgroups])
    finite = ~np.isnan(estimates)
    later, row = np.nonzero(finite & (finite.cumsum(axis=0) > 1))
    contrasts = np.zeros((len(subgroups), len(rows), len(row)))
    if len(row):
        contrasts[later, row, np.arange(len(row))] = 1
        contrasts[finite.argmax(axis=0)[row], row, np.arange(len(row))] = -1
    pairs = list(zip(subgroups, contrasts, strict=True))
    shares = np.array([c.T @ s.covariance[np.ix_(rows, rows)] @ c for s, c in pairs])
    root = inverse_root(shares.sum(axis=0), 1e-10 * np.trace(shares.sum(axis=0)) + 1e-20)
    if not root.size:
        return np.nan, 0, np.nan, np.nan
    statistic = float(np.square(np.tensordot(np.nan_to_num(estimates), contrasts) @ root).sum())
    z, variance = np.zeros((len(part), root.shape[1])), np.zeros(len(part))
    for (subgroup, contrast), share in zip(pairs, shares, strict=True):
        z[subgroup.members] = subgroup.influence[:, rows] @ contrast @ root
        size = core.data.weights[subgroup.members].sum()
        variance[subgroup.members] = np.trace(root.T @ share @ root) / size
    sampling = replace(core.sampling, stratum=part, spent=1)
    p_robust, _ = robust_p(statistic, z, sampling, variance)
    return statistic, root.shape[1], chi_square_p(statistic, root.shape[1]), p_robust
