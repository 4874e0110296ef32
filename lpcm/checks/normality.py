"""Are the traits normal? Score tests of skewness and of heavy tails, at baseline and in the change.

A person's term is a Hermite polynomial of their standardised trait, averaged given their answers.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from lpcm._errors import NotApplicable
from lpcm.checks.results import adjusted
from lpcm.fitting import HypothesisTest
from lpcm.hypotheses.score_tests import robust_p
from lpcm.mixed.core import MixedCore
from lpcm.mixed.engine.observations import RawScores
from lpcm.mixed.part import Part

_RELIABLE = 0.2  # the share of its variance that answers must reveal for a shape to be tested
_NO_MODEL = "There is no model-based p-value: the test rests on the persons' own spread."


def normality(core: MixedCore, t: int) -> HypothesisTest:
    """The change is that to visit t. `table` has each estimate, with 0 for a normal trait."""
    rows = []
    for part in core.parts:
        weights = {
            "baseline": part.visits == 0,
            "change": 1.0 * (part.visits == t) - (part.visits == 0),
        }
        for name, c in list(weights.items())[: 1 + (t in part.visits)]:
            label = name if part.outcome.label is None else f"{name} of {part.outcome.label}"
            rows += [(label, *row) for row in _tests(core, part, c * 1.0)]
    table = pd.DataFrame(rows, columns=["of", "moment", "estimate", "statistic", "p_robust"])
    if table["p_robust"].isna().all():
        raise NotApplicable("The answers say too little about each person for a test of shape.")
    table["p_holm"] = adjusted(table["p_robust"])
    worst = table.loc[table["p_robust"].idxmin()]
    name = "Normality of the traits (worst z, Holm-adjusted)"
    return HypothesisTest(
        name, worst["statistic"], 1, np.nan, worst["p_holm"], "robust", (_NO_MODEL,), table
    )


def _tests(core: MixedCore, part: Part, c: np.ndarray) -> Iterator[tuple[str, float, float, float]]:
    """For the combination c of a person's traits."""
    point, weights = part.maximum.point, core.data.weights
    scores, (theta, m) = point.problem.observations, point.posterior()
    assert isinstance(scores, RawScores)
    sigma = point.covariance.sigma[point.problem.group]
    sd = np.sqrt(np.maximum(sigma @ c @ c, 1e-12))
    posterior = m @ sigma
    along = posterior @ c / sd[:, None]
    z = np.einsum("vt,vt->v", point.marginal.a, sigma @ c) / sd
    known = np.where(sd > 0.05, 1 - along @ c / sd, 0).clip(0)
    if weights @ known < _RELIABLE * weights.sum():
        return
    z = z * (known > 0)
    loadings = along / np.sqrt(np.einsum("vtt->vt", posterior).clip(1e-9)) * (known > 0)[:, None]
    third, fourth = (
        ((scores.sites.shape[..., j] - 3 * j) * loadings ** (3 + j)).sum(axis=1) for j in (0, 1)
    )
    hermite = [
        z,
        z**2 - known,
        z**3 - 3 * z * known + third,
        z**4 - 6 * z**2 * known + 3 * known**2 + 4 * z * third + fourth,
    ]
    lower = np.array(hermite[:2]).T
    for order, name in ((3, "skewness"), (4, "excess kurtosis")):
        # Fitting has used up the mean's and the variance's part, and the items are estimates too.
        mix = np.linalg.lstsq(lower * weights[:, None] ** 0.5, hermite[order - 1] * weights**0.5)[0]
        terms, slope = (
            hermite[order - 1] - lower @ mix,
            order * hermite[order - 2] - mix[0] - 2 * mix[1] * z,
        )
        total = weights @ terms
        terms = terms + _through_items(core, scores, theta, (weights * slope)[:, None] * along)
        size = np.sqrt(weights @ terms**2)
        p, _ = robust_p((total / size) ** 2, terms[:, None] / size, core.sampling)
        p = p if order == 3 else p / 2 if total > 0 else 1 - p / 2
        z_value = np.sign(total) * abs(special.ndtri(p / 2)) if order == 3 else -special.ndtri(p)
        yield name, total / (weights @ known**order), z_value, p


def _through_items(
    core: MixedCore, scores: RawScores, theta: np.ndarray, pull: np.ndarray
) -> np.ndarray:
    """Each person's effect on the statistic through the item parameters.

    `pull` is persons × visits: what the statistic gains when that visit's ln likelihood tilts.
    """
    forms, seen = scores.forms, scores.seen
    n_grid = forms.chances.shape[1]
    at = np.clip((theta[seen] - forms.tables.start) / forms.tables.step, 0, n_grid - 1).round()
    slopes = np.gradient(forms.chances[0], forms.tables.step, axis=0).reshape(n_grid, -1)
    by_items = -np.bincount(at.astype(int), pull[seen], n_grid) @ slopes @ forms.slopes[0]
    return core.influence.moments.scores(slice(None))[:, : len(by_items)] @ by_items
