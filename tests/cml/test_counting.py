"""Counts of pairs of answers give the same sandwich as the persons' gradients."""

import numpy as np
import pytest
from enumeration import enumerate_moments, likelihood_of, random_problem
from trials import read, trial_frame

import lpcm
from lpcm.cml import counting


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 10])  # those with one trait
def test_counts_equal_the_enumerated_gradients_products(seed, monkeypatch):
    monkeypatch.setattr(counting, "_WORDS", 2)
    answers, w, offset = random_problem(seed, n_persons=150)
    rng = np.random.default_rng(seed)
    alpha, counted = rng.normal(size=4) / 2, rng.random(150) < 0.9
    gradients = enumerate_moments(answers, w, offset, alpha)[1][counted]
    found = counting.counted_products(likelihood_of(answers, w, offset).moments(alpha), counted)
    np.testing.assert_allclose(found, gradients.T @ gradients, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("reading", "fitting", "counts"),
    [
        ({}, {}, True),
        ({"weights": "n"}, {}, False),
        ({"covariates": "site"}, {"cluster": "site"}, False),
        ({}, {"traits": {"a": ["q1", "q2"], "b": ["q3", "q4", "q5"]}}, False),
    ],
    ids=["plain", "weights", "clusters", "subscales"],
)
def test_a_fit_has_the_same_errors_whether_or_not_it_counts(reading, fitting, counts, monkeypatch):
    frame = trial_frame(0, sizes=(400,), times=1)
    frame = frame.assign(n=1 + frame["person"] % 3, site=frame["person"] % 40)
    frame.loc[:20, "q2"] = np.nan
    data, calls, count = read(frame, **reading), [], counting._count
    summed = lpcm.fit(data, **fitting).cov_params()
    monkeypatch.setattr(counting, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(counting, "_count", lambda *given: calls.append(count(*given)))
    fit = lpcm.fit(data, **fitting)
    np.testing.assert_allclose(fit.cov_params(), summed, rtol=1e-9, atol=1e-14)
    np.testing.assert_allclose(fit.bse**2, np.diag(summed), rtol=1e-9)
    assert bool(calls) == counts
