"""The engine's shortcuts, against the plain formulas."""

import numpy as np
import pytest
from changing import Trial, draw, responses

import lpcm
from lpcm.fitting.estimates import core_of
from lpcm.mixed.engine import problem


def trial(seed, **arguments):
    return responses(draw(Trial(**arguments), np.random.default_rng(seed)))


@pytest.mark.parametrize("visits", [3, 17, 40])
def test_w_is_the_inverse_of_sigma_plus_the_stand_ins_variances(visits):
    fit = lpcm.mixed.fit(trial(0, persons=60, visits=visits, dropout=0.3))
    point = core_of(fit).parts[0].maximum.point
    scores, sigma = point.problem.observations, point.covariance.sigma
    for v, seen in enumerate(scores.seen):
        own = np.ix_(seen, seen)
        total = sigma[point.problem.group[v]][own] + np.diag(1 / scores.sites.tau[v, seen])
        np.testing.assert_allclose(point.marginal.w[v][own], np.linalg.inv(total), atol=1e-9)


@pytest.mark.parametrize("scale", ["trait", "score"])
def test_small_blocks_of_persons_change_nothing(scale, monkeypatch):
    def numbers():
        fit = lpcm.mixed.fit(data, scale=scale)
        tables = fit.effects, fit.sensitivity("copy_reference", 0.2)
        return [table.select_dtypes("number") for table in tables]

    data = trial(1, persons=1200, visits=3, arms="1:1:1", dropout=0.3, effect=0.3)
    whole = numbers()
    monkeypatch.setattr(problem, "_BLOCK", 20_000 if scale == "trait" else 60)
    for found, expected in zip(numbers(), whole, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-7)
