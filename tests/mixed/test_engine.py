"""The engine's shortcuts, against the plain formulas."""

import numpy as np
import pytest
from changing import Trial, draw, responses
from trials import read, trial_frame

import lpcm
from lpcm.fitting.estimates import core_of
from lpcm.mixed.engine import problem
from lpcm.mixed.imputation import Imputation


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


@pytest.mark.parametrize("assumption", ["jump_to_reference", "copy_reference", "copy_increments"])
def test_the_slopes_of_an_assumption_are_those_of_its_shift(assumption):
    data = trial(2, visits=4, dropout=0.4, effect=0.8)
    part = core_of(lpcm.mixed.fit(data, scale="score", randomized=True)).parts[0]
    imputation, point = Imputation(part, assumption), part.maximum.point

    def shift(step):
        moved = point.moved(step)
        return imputation.shift(imputation.delta(moved, moved.beta), point.problem)

    steps = 1e-5 * np.eye(len(part.maximum.inverse))
    differences = np.transpose([(shift(step) - shift(-step)) / 2e-5 for step in steps])
    np.testing.assert_allclose(imputation.slopes(), differences, atol=1e-4)


@pytest.mark.filterwarnings("ignore:Left out")
def test_persons_without_a_baseline_total_do_not_sway_a_sensitivity_analysis():
    frame = trial_frame(3, sizes=(700, 700), times=3, change_sd=0.5)
    frame = frame[(frame["time"] < 2) | (frame["person"] % 3 > 0)]
    late = frame["person"] % 5 == 0
    with_them, without = (
        lpcm.mixed.fit(read(frame[kept], group="group"), scale="score").sensitivity("mar", 20)
        for kept in (~late | (frame["time"] > 0), ~late)
    )
    columns = ["estimate", "se_robust"]
    np.testing.assert_allclose(with_them[columns], without[columns], rtol=1e-6)
