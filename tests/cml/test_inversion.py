"""Fourier inversion, and the division into batches, against enumeration and against summation."""

import numpy as np
import pytest
from enumeration import enumerate_moments, likelihood_of, random_problem

from lpcm.cml import assembly, batches, likelihood
from lpcm.cml.pooling import Answers


@pytest.fixture
def use(monkeypatch):
    """Choose the method for every pattern. Returns the kernels' failures to invert."""
    failures = []

    def watched(kernel, failed):
        def call(*arguments):
            result = kernel(*arguments)
            failures.append(failed(result))
            return result

        return call

    monkeypatch.setattr(likelihood, "by_inversion", watched(likelihood.by_inversion, np.isnan))
    monkeypatch.setattr(
        assembly, "mixed_moments", watched(assembly.mixed_moments, lambda result: not result[1])
    )

    def choose(method):
        def divide(patterns, costs, overhead=0.0, invert=True):
            inversion = costs.inversion * 0 + (1e-3 if method == "inversion" else 1e30)
            return batches.divide(patterns, costs._replace(inversion=inversion), 0.0, invert)

        monkeypatch.setattr(batches, "_WORTH_COMPILING", 0)
        monkeypatch.setattr(likelihood, "divide", divide)
        monkeypatch.setattr(assembly, "divide", divide)
        return failures

    return choose


def long_problem(seed, n_items=25, n_times=5, n_persons=14, p=6):
    """Blanks, doses, weights, traits, unused categories, and persons near the floor and ceiling."""
    rng = np.random.default_rng(seed)
    tops = rng.integers(1, (3, 5, 12)[seed % 3], n_items)
    allowed = np.arange(tops.max() + 1) <= tops[:, None]
    allowed[tops > 1, 1] = rng.random((tops > 1).sum()) < (0.8 if seed % 4 else 0)
    theta = rng.normal(0, 2.5, (n_persons, 1, 1, 1)) * np.arange(allowed.shape[1])
    noise = rng.gumbel(size=(n_persons, n_times, *allowed.shape))
    scores = np.where(allowed, theta + noise, -np.inf).argmax(axis=3).astype(np.int8)
    scores[rng.random(scores.shape) < 0.05] = -1
    scores[::3, n_times // 2 :] = -1
    path = np.arange(n_persons) % (n_persons if seed % 2 else 2)
    condition = path[:, None] * n_times + np.arange(n_times)
    trait = np.tile(np.arange(n_items) % (2 if seed % 5 == 0 else 1), (n_times, 1))
    allowed = np.tile(allowed, (condition.max() + 1, 1))
    w = rng.normal(size=(*allowed.shape, p)) * (rng.random((*allowed.shape, p)) < 2 / p)
    w[:, 0] = 0
    offset = np.where(allowed, rng.normal(size=allowed.shape), -np.inf)
    return Answers(scores, condition, trait, rng.uniform(0.5, 3, n_persons)), w, offset


def everything(problem, alpha):
    found = likelihood_of(*problem)
    moments = found.moments(alpha)
    chances = moments.probabilities()
    return *found.evaluate(alpha), moments.information, moments.scores(slice(None)), chances


def assert_same(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-11, atol=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_inversion_equals_enumeration(seed, use):
    answers, w, offset = problem = random_problem(seed)
    alpha = np.random.default_rng(seed).normal(size=4) * (0.5 if seed < 20 else 8)
    llf, gradients, information = enumerate_moments(answers, w, offset, alpha)
    failures = use("inversion")
    expected = llf, answers.weights @ gradients, information, gradients
    assert_same(everything(problem, alpha)[:4], expected)
    assert failures


@pytest.mark.parametrize("size", [0.3, 3, 40])
@pytest.mark.parametrize("seed", range(12))
def test_inversion_equals_summation_on_long_patterns(seed, size, use):
    problem, alpha = long_problem(seed), np.random.default_rng(seed).normal(size=6) * size
    use("summation")
    expected = everything(problem, alpha)
    failures = use("inversion")
    assert_same(everything(problem, alpha), expected)
    assert failures
    assert size > 1 or not any(failures)


@pytest.mark.parametrize("middle", [0, -40], ids=["a node on a root", "a score without a chance"])
def test_summation_takes_over_where_inversion_would_lose_digits(middle, use):
    scores = np.array([[[1, 1, 1, 1]], [[2, 2, 1, 0]]], np.int8)
    answers = Answers(scores, np.zeros((2, 1), int), np.zeros((1, 4), int), np.ones(2))
    w = np.random.default_rng(0).normal(size=(4, 3, 2)) * (np.arange(3) > 0)[:, None]
    offset = np.array([[0, middle, 0]] + [[0, middle or 1, 0]] * 3, float)
    llf, gradients, information = enumerate_moments(answers, w, offset, np.zeros(2))
    failures = use("inversion")
    expected = llf, gradients.sum(axis=0), information, gradients
    assert_same(everything((answers, w, offset), np.zeros(2))[:4], expected)
    assert any(failures)


@pytest.mark.parametrize("method", ["summation", "inversion"])
def test_short_calls_on_few_columns_change_nothing(method, use, monkeypatch):
    problem, alpha = long_problem(1, 10, 3, p=40), np.linspace(-1, 1, 40)
    use("summation")
    expected = everything(problem, alpha)
    monkeypatch.setattr(batches, "LONGEST", 1e4 if method == "summation" else 2e-3)
    for name, value in {"LONGEST": 1e4, "_FEW": 0, "_MANY": 0, "_BUFFER": 8}.items():
        monkeypatch.setattr(assembly, name, value)
    use(method)
    assert len(likelihood_of(*problem)._chunks) > 2
    assert_same(everything(problem, alpha), expected)


@pytest.mark.parametrize("seed", range(4))
def test_total_variances_are_the_sum_of_each_direction(seed):
    moments = likelihood_of(*long_problem(seed, 6, 2)).moments(np.full(6, 0.2))
    directions = np.random.default_rng(seed).normal(size=(6, 4))
    expected = moments.variances(directions).sum(axis=1)
    np.testing.assert_allclose(moments.total_variances(directions), expected, atol=1e-10)
