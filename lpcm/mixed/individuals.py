"""Each person's change, given their answers and what the model knows of their group."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import special

from lpcm.fitting.core import check_level
from lpcm.mixed.core import MixedCore
from lpcm.persons.calibration import by_trait
from lpcm.persons.tables import who


def person_change(core: MixedCore, alpha: float) -> pd.DataFrame:
    """A row for each person and follow-up that they attended."""
    check_level(alpha)
    core.require_convergence()
    frames = dict[Hashable, pd.DataFrame]()
    for number, part in enumerate(core.parts):
        score, means = part.outcome.score, part.means
        theta, variance = np.full((2, *score.shape), np.nan)
        theta[:, part.visits], variance[:, part.visits] = _posterior(core, number)
        level, rise = (
            part.support.limits(x.reshape(-1, x.shape[2])).reshape(x.shape[:2])[means.profile]
            for x in (means.design, means.design - means.design[:, :1])
        )
        seen = ~np.isnan(score) & (np.arange(score.shape[1]) > 0)
        person, time = at = np.nonzero(seen)
        known = np.where(part.support.kept & (rise == 0), 0, np.where(np.isinf(rise), rise, np.nan))
        change = np.where(np.isinf(known), known, theta - theta[:, :1] + known)[at]
        theta = np.where(level == 0, theta, level)
        error = np.where(np.isfinite(change), np.sqrt(variance[at].clip(0)), np.nan)
        margin = special.ndtri(1 - alpha / 2) * error
        columns = {
            "score_baseline": score[person, 0],
            "score": score[at],
            "theta_baseline": theta[person, 0],
            "theta": np.where(np.isnan(known[at]), np.nan, theta[at]),
            "change": change,
            "se": error,
            "ci_low": change - margin,
            "ci_high": change + margin,
        }
        frames[part.outcome.label] = pd.DataFrame(who(core.data, person, time) | columns)
    return by_trait(frames)


def _posterior(core: MixedCore, number: int) -> tuple[np.ndarray, np.ndarray]:
    """The traits' means, and the variance of the change, with that of step 2's estimates."""
    maximum = core.parts[number].maximum
    point, derivatives, p = maximum.point, maximum.derivatives, len(maximum.beta)
    problem, (mean, m) = point.problem, point.posterior()
    m -= m[:, :1]
    variance = np.zeros(mean.shape)
    for g, rows in problem.blocks(mean.shape[1] * (p + derivatives.positions.shape[1])):
        posterior = m[rows] @ point.covariance.sigma[g]
        variance[rows] = np.einsum("vtt->vt", posterior) - posterior[:, :, 0]
        at = np.r_[:p, derivatives.positions[g]]
        gradient = m[rows] @ derivatives.columns(g, rows)
        uncertain = gradient @ maximum.inverse[np.ix_(at, at)]
        variance[rows] += np.einsum("vtj,vtj->vt", uncertain, gradient)
    return mean, variance
