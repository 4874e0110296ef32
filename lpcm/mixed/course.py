"""Each group's course over the visits: its means, and how far persons spread around them."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lpcm.design.labelled import labels
from lpcm.mixed.attendance import as_counts, sizes
from lpcm.mixed.core import MixedCore
from lpcm.mixed.means import ADJUST, BASELINE, ORIGIN, baseline_total
from lpcm.mixed.part import Part
from lpcm.persons.calibration import by_trait

# The columns of `means` that a table of effects names otherwise.
AS_EFFECTS = {"change": "estimate", "change_ci_low": "ci_low", "change_ci_high": "ci_high"}


def means(core: MixedCore, alpha: float = 0.05) -> pd.DataFrame:
    """A row for each group and visit, at the sample's average covariates."""
    core.require_convergence()
    data, frames = core.data, dict[Hashable, pd.DataFrame]()
    for part, span in zip(core.parts, core.spans, strict=True):
        arms = [_arm(core, part, g) for g in range(len(data.groups))]
        matrix = np.zeros((len(arms), len(data.times), len(core.parameters)))
        matrix[:, :, span], shift = [rows for rows, _ in arms], np.array([x for _, x in arms])
        level = matrix.reshape(shift.size, -1)
        mean = level @ core.solution.alpha + core.limits(level) + shift.ravel()
        change = core.linear((matrix - matrix[:, :1]).reshape(level.shape))
        change = change._replace(estimate=change.estimate + (shift - shift[:, :1]).ravel())
        columns = core.columns(change, alpha)
        frames[part.outcome.label] = _rows(core).assign(
            n=sizes(data, ~np.isnan(part.outcome.score)).ravel(),
            mean=mean,
            change=change.estimate,
            change_se=columns[f"se_{core.inference}"],
            change_ci_low=columns["ci_low"],
            change_ci_high=columns["ci_high"],
        )
    table = by_trait(frames)
    return table.assign(n=as_counts(table["n"].to_numpy()))


def spread(core: MixedCore) -> pd.DataFrame:
    """A row for each group and visit: the SD, and that of the change from baseline."""
    core.require_convergence()
    frames = dict[Hashable, pd.DataFrame]()
    for part in core.parts:
        of = _of_totals if part.means.of_change else _of_traits
        variances = np.hstack([of(core, part, g) for g in range(len(core.data.groups))])
        sd, change_sd = np.sqrt(variances.clip(0))
        frames[part.outcome.label] = _rows(core).assign(sd=sd, change_sd=change_sd)
    return by_trait(frames)


def _rows(core: MixedCore) -> pd.DataFrame:
    data = core.data
    group, time = np.divmod(np.arange(len(data.groups) * len(data.times)), len(data.times))
    return pd.DataFrame(
        {"group": labels(data.groups, group), "time": labels(data.times, time)}, dtype=object
    )


def _arm(core: MixedCore, part: Part, g: int) -> tuple[np.ndarray, np.ndarray]:
    """Times × parameters: the weights of a group's means, at its mean doses; and the fixed part."""
    data, model = core.data, part.means
    members, dose = (
        data.weights * (data.group_index == g),
        np.zeros((len(data.times), len(data.doses))),
    )
    for j, given in enumerate(data.doses.values()):
        known = members @ np.isfinite(given)
        dose[:, j] = members @ np.nan_to_num(given) / np.where(known > 0, known, np.nan)
    rows, shift = model.arm(g, np.nan_to_num(dose))
    rows += model.design[model.profile[members.argmax()]] * model.of_term(BASELINE, ORIGIN)
    if model.of_change:
        shared = core.steps.specification.randomized
        shift = shift + baseline_total(part.outcome, data.weights if shared else members)
    return rows, shift + 0 * dose.sum(axis=1)


def _of_traits(core: MixedCore, part: Part, g: int) -> np.ndarray:
    sigma = part.sigma(g)
    return np.array([np.diag(sigma), np.diag(sigma) + sigma[0, 0] - 2 * sigma[0]])


def _of_totals(core: MixedCore, part: Part, g: int) -> np.ndarray:
    """The MMRM models only change. Without the baseline as a covariate, `sd` is as observed."""
    data, score, residual = core.data, part.outcome.score, np.diag(part.sigma(g)).copy()
    residual[0], adjusted = 0, core.steps.specification.randomized
    weights = (data.weights * (adjusted | (data.group_index == g)))[:, None] * ~np.isnan(score)
    n = np.where(weights.sum(axis=0) > 1, weights.sum(axis=0), np.nan)
    centred = np.nan_to_num(score - (weights * np.nan_to_num(score)).sum(axis=0) / n)
    observed = (weights * centred**2).sum(axis=0) / (n - 1)
    if not adjusted:
        return np.array([observed, residual])
    slope = np.zeros(len(residual))
    slope[part.outcome.seen.any(axis=0)] = part.beta[
        part.means.of_term(ADJUST) & [source is None for source in part.means.sources]
    ]
    return residual + np.array([1 + slope, slope]) ** 2 * observed[0]
