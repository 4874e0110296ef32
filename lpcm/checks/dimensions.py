"""Martin-Löf's question, asked within visits: do two sets of items measure one trait?

Given a visit's raw score, a second trait makes the score on one set vary more than the model says.
The test is that of this excess. Summed by person, it holds however answers repeat between visits.
"""

import numpy as np
import pandas as pd
from scipy import special

from lpcm._errors import NotApplicable
from lpcm._labels import MEDIAN
from lpcm.checks.item_sets import split_items
from lpcm.checks.refitting import refit
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.logarithms import multiply_all
from lpcm.cml.pooling import Answers
from lpcm.cml.solver import Solution
from lpcm.fitting import HypothesisTest
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.sandwich import Sampling
from lpcm.hypotheses.score_tests import robust_p
from lpcm.mixed.items import by_visit
from lpcm.persons.curves import only


def within_visits(core: ConditionalCore) -> HypothesisTest:
    """The items with low mean scores against those with high ones. `table` has the two sets."""
    member, labels, name = split_items(core, MEDIAN)
    high = member[0] == 1
    likelihood, solution, sampling = _of_visits(core)
    scores, _, trait, weights = likelihood.pool.answers
    mean, variance, fourth = np.pad(
        _subscore_moments(likelihood, solution.alpha, high), ((0, 0), (0, 1))
    )
    cell = likelihood.pool.cell_of
    subscores = scores[:, 0].clip(0) @ (
        (trait[0, :, None] == np.arange(cell.shape[1])) & high[:, None]
    ).astype(int)
    excess = (((subscores - mean[cell]) ** 2 - variance[cell]) * (cell >= 0)).sum(axis=1)
    spread = weights @ (fourth - variance**2)[cell].sum(axis=1)
    if spread < 1e-9:
        raise NotApplicable(
            "No visit's answers leave the scores on the two item sets free to vary."
        )

    # Take out the part that fitting the items has used up.
    gradients = solution.moments.scores(slice(None))
    shared = (weights * excess) @ gradients
    terms = excess - gradients @ (solution.covariance @ shared)
    z = weights @ excess / np.sqrt(max(spread - shared @ solution.covariance @ shared, spread / 2))
    total = float(weights @ terms)
    two_sided, notes = robust_p(total**2 / spread, terms[:, None] / np.sqrt(spread), sampling)
    sd = np.sqrt(max(weights @ excess, 0) / (weights @ (variance**2)[cell].sum(axis=1)))
    table = pd.DataFrame({"set": np.array(labels)[member[0]], "item": core.data.items, "sd": sd})
    p_robust = two_sided / 2 if total > 0 else 1 - two_sided / 2
    title = f"Test of one trait within visits, by {name}, z"
    return HypothesisTest(
        title, float(z), 1, float(special.ndtr(-z)), p_robust, "robust", tuple(notes), table
    )


def _of_visits(core: ConditionalCore) -> tuple[ConditionalLikelihood, Solution, Sampling]:
    """The same model, given each visit's own score."""
    if len(core.data.times) == 1:
        return core.likelihood, core.solution, core.sampling
    scores, condition, trait, weights = core.likelihood.pool.answers
    person, _ = at = np.nonzero(scores.max(axis=2) >= 0)
    answers = Answers(
        scores[at][:, None].copy(), condition[at][:, None].copy(), trait[:1].copy(), weights[person]
    )
    found = refit(answers, core.model.weights.matrix, core.model.weights.offset)
    if found is None:
        raise NotApplicable("No visit carries information on its own.")
    return found.reduced, found.solution, by_visit(core.sampling, person)


def _subscore_moments(
    likelihood: ConditionalLikelihood, alpha: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """For each cell, the mean, variance and fourth central moment of the score on the high set."""
    start, v_items, cell_start, score, *_ = likelihood.pool.patterns
    owner, item = np.repeat(np.arange(len(start) - 1), np.diff(start)), v_items % len(high)
    delta = np.zeros((len(start) - 1, len(high), likelihood.offset.shape[1]))
    answered = np.zeros(delta.shape[:2], bool)
    delta[owner, item], answered[owner, item] = likelihood.delta(alpha)[v_items], True
    own, rest = (multiply_all(only(delta[:, s], answered[:, s])) for s in (high, ~high))
    pattern, s = np.repeat(np.arange(len(own)), np.diff(cell_start)), np.arange(own.shape[1])
    left = score[:, None] - s
    possible = (left >= 0) & (left < rest.shape[1])
    p = special.softmax(
        np.where(possible, own[pattern] + rest[pattern[:, None], left * possible], -np.inf), axis=1
    )
    gap = s - (p @ s)[:, None]
    return np.array([p @ s, (p * gap**2).sum(axis=1), (p * gap**4).sum(axis=1)])
