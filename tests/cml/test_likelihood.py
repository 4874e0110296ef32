from fractions import Fraction

import mpmath
import numba
import numpy as np
import pytest
from enumeration import enumerate_moments, likelihood_of, random_problem

import lpcm
from lpcm.cml.pooling import Answers

ALGORITHMS = ["summation", "difference"]


def product(polynomials):
    out = [1]
    for item in polynomials:
        longer = [0] * (len(out) + len(item) - 1)
        for r, a in enumerate(out):
            for h, b in enumerate(item):
                longer[r + h] += a * b
        out = longer
    return out


@pytest.mark.parametrize("seed", range(5))
def test_gamma_equals_exact_arithmetic(seed):
    rng = np.random.default_rng(seed)
    eps = [[1, *rng.lognormal(0, 2, rng.integers(1, 6))] for _ in range(15)]
    exact = np.array(product([[Fraction(e) for e in item] for item in eps]), float)
    np.testing.assert_allclose(lpcm.gamma(eps), exact, rtol=1e-13)
    np.testing.assert_allclose(lpcm.gamma(eps, log=True), np.log(exact), atol=1e-12)


@pytest.mark.parametrize("eps", [[[1, 1e200]] * 2, [[1, 1e-200]] * 2])
def test_gamma_out_of_range_points_to_logs(eps):
    with pytest.raises(lpcm.LpcmError, match="log=True"):
        lpcm.gamma(eps)


def test_gamma_names_a_bad_item():
    with pytest.raises(lpcm.LpcmError, match="Item 2"):
        lpcm.gamma([[1, 2], [1, -1]])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("seed", range(30))
def test_value_gradient_and_information_equal_enumeration(seed, algorithm):
    answers, w, offset = random_problem(seed)
    alpha = np.random.default_rng(seed).normal(size=w.shape[2]) * (1 if seed < 20 else 8)
    llf, gradients, information = enumerate_moments(answers, w, offset, alpha)
    likelihood = likelihood_of(answers, w, offset, algorithm)
    value, gradient = likelihood.evaluate(alpha)
    moments = likelihood.moments(alpha)
    assert value == pytest.approx(llf, rel=1e-12)
    np.testing.assert_allclose(gradient, answers.weights @ gradients, atol=1e-10)
    np.testing.assert_allclose(moments.information, information, atol=1e-10)
    np.testing.assert_allclose(moments.scores(slice(None)), gradients, atol=1e-11)


def two_kinds_of_item(n_each, m, scores):
    """Half the V-items have δ = a, half δ = b + hα, and each person fills them in order."""
    rng = np.random.default_rng(0)
    kinds = np.hstack([np.zeros((2, 1)), rng.normal(size=(2, m))])
    x = np.clip(np.array(scores)[:, None] - m * np.arange(2 * n_each), 0, m).astype(np.int8)
    answers = Answers(
        x[:, None, :],
        np.zeros((len(x), 1), int),
        np.zeros((1, 2 * n_each), int),
        np.ones(len(x)),
    )
    w = np.tile([np.zeros(m + 1), np.arange(m + 1)], (n_each, 1))[:, :, None]
    return answers, w, np.tile(kinds, (n_each, 1))


def power(item, n):
    """The coefficients of a polynomial's n-th power, by J. C. P. Miller's recurrence."""
    out = [mpmath.mpf(1)]
    for r in range(1, n * (len(item) - 1) + 1):
        terms = ((h * (n + 1) - r) * item[h] * out[r - h] for h in range(1, min(r + 1, len(item))))
        out.append(sum(terms) / r)
    return out


@pytest.mark.parametrize(
    ("n_each", "m", "algorithm"),
    [
        (1000, 1, "summation"),
        (1000, 3, "summation"),
        (150, 10, "summation"),
        (60, 10, "difference"),
    ],
)
def test_long_tests_and_near_extreme_scores_equal_high_precision(n_each, m, algorithm):
    top = 2 * n_each * m
    scores = [1, 2, 7, top // 10, top // 2, top - 30, top - 1]
    answers, w, offset = two_kinds_of_item(n_each, m, scores)
    x, delta = answers.scores[:, 0], offset + 0.3 * w[:, :, 0]
    llf = delta[np.arange(2 * n_each), x].sum()
    gradient, information = float(x[:, 1::2].sum()), 0.0
    with mpmath.workdps(3000):
        a, b = (power([mpmath.exp(value) for value in row], n_each) for row in delta[:2])
    with mpmath.workdps(40):
        for r in scores:
            second = range(max(0, r - top // 2), min(r, top // 2) + 1)
            terms = [(+a[r - s] * +b[s], s) for s in second]
            gamma, first, square = (sum(t * s**j for t, s in terms) for j in range(3))
            llf -= float(mpmath.log(gamma))
            gradient -= float(first / gamma)
            information += float(square / gamma - (first / gamma) ** 2)
    likelihood = likelihood_of(answers, w, offset, algorithm)
    value, slope = likelihood.evaluate(np.array([0.3]))
    assert value == pytest.approx(llf, rel=1e-11)
    assert slope[0] == pytest.approx(gradient, abs=1e-8)
    if m != 3:
        found = likelihood.moments(np.array([0.3])).information[0, 0]
        assert found == pytest.approx(information, rel=1e-8)


def test_results_are_identical_on_any_number_of_threads(monkeypatch):
    rng = np.random.default_rng(1)
    scores = rng.integers(-1, 4, (400, 1, 30)).astype(np.int8)
    answers = Answers(scores, np.zeros((400, 1), int), np.zeros((1, 30), int), np.ones(400))
    w = rng.normal(size=(30, 4, 3)) * (np.arange(4) > 0)[:, None]
    likelihood = likelihood_of(answers, w, np.zeros((30, 4)))
    assert len(likelihood._chunks) > 1
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        alpha = np.array([0.1, -0.2, 0.3])
        value, gradient = likelihood.evaluate(alpha)
        results.append([value, *gradient, *likelihood.moments(alpha).information.ravel()])
    assert results[0] == results[1]
