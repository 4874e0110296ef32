from itertools import pairwise

import numpy as np
import pytest
from enumeration import enumerate_limits, enumerate_moments, likelihood_of, random_problem
from scipy.optimize import minimize

from lpcm._rank import aliases
from lpcm.cml.bfgs import bfgs
from lpcm.cml.solver import solve


@pytest.mark.parametrize("seed", range(5))
def test_bfgs_from_the_identity_reaches_the_enumerated_maximum(seed):
    answers, w, offset = random_problem(seed)
    run = bfgs(likelihood_of(answers, w, offset), np.zeros(4), np.eye(4), 100)
    _, gradients, _ = enumerate_moments(answers, w, offset, run.alpha)
    assert run.converged
    np.testing.assert_allclose(answers.weights @ gradients, 0, atol=1e-5)
    assert np.diff([line.llf for line in run.history]).min() > -1e-10


def test_the_steps_follow_equation_16():
    likelihood, b = likelihood_of(*random_problem(2)), np.eye(4) / 50
    runs = [bfgs(likelihood, np.zeros(4), b, steps) for steps in range(7)]
    for before, after in pairwise(runs):
        s, y = after.alpha - before.alpha, before.gradient - after.gradient
        np.testing.assert_allclose(s, after.history[-1].step_length * b @ before.gradient, 1e-7)
        turn = np.eye(4) - np.outer(s, y) / (y @ s)
        b = turn @ b @ turn.T + np.outer(s, s) / (y @ s)


def test_a_bad_b_0_is_survived():
    likelihood = likelihood_of(*random_problem(1))
    best = solve(likelihood).llf
    for scale in (1e-6, 1e6):
        assert bfgs(likelihood, np.zeros(4), scale * np.eye(4), 200).llf == pytest.approx(best)


def test_a_poor_step_is_followed_by_a_gradient_step():
    likelihood = likelihood_of(*random_problem(1))
    near = solve(likelihood).alpha + 1e-4
    history = bfgs(likelihood, near, 1e4 * np.eye(4), 200).history
    assert history[1].evaluations > 10
    assert history[2].step == "gradient"
    first, second = (bfgs(likelihood, near, 1e4 * np.eye(4), steps) for steps in (1, 2))
    step = history[2].step_length * 1e4 * first.gradient
    np.testing.assert_allclose(second.alpha - first.alpha, step, rtol=1e-6)


def test_running_out_of_iterations_is_not_convergence():
    solution = solve(likelihood_of(*random_problem(1)), max_iter=2)
    assert not solution.converged
    assert len(solution.history) == 3


def test_existence_and_signs_equal_linear_programs_over_all_patterns():
    kinds = []
    for seed in range(150):
        answers, w, offset = random_problem(seed, 3 + seed % 5, 2 + seed % 7, seed % 4 > 0)
        likelihood = likelihood_of(answers, w, offset)
        if not likelihood.pool.counts.any() or aliases(likelihood.gram(likelihood.w)):
            continue
        solution = solve(likelihood)
        expected = enumerate_limits(answers, w, offset)
        if not solution.converged:
            kinds.append("gave up")
            continue
        found = solution.limits(np.eye(len(expected)))
        np.testing.assert_array_equal(found, expected, err_msg=f"seed {seed}")
        kinds += [str(limit) for limit in expected]
    assert min(kinds.count(kind) for kind in ("0.0", "inf", "-inf", "nan")) > 10
    # A needle-thin cone can lead beyond a float's range. The solver may then give up, but not err.
    assert kinds.count("gave up") <= 1


@pytest.mark.parametrize("seed", [2, 13, 17, 26])
def test_the_supremum_is_not_beaten_by_a_general_optimiser(seed):
    answers, w, offset = random_problem(seed, 5, 6, integer=True)
    solution = solve(likelihood_of(answers, w, offset))

    def loss(alpha):
        llf, gradients, _ = enumerate_moments(answers, w, offset, alpha)
        return -llf, -answers.weights @ gradients

    other = minimize(loss, np.zeros(6), jac=True, options={"gtol": 1e-9})
    assert solution.llf == pytest.approx(-other.fun, abs=1e-6)


def test_a_large_finite_estimate_is_not_taken_for_infinite():
    answers, w, offset = random_problem(1, 2, 1)
    answers.scores[:] = -1
    answers.scores[:, 0, :2] = [[1, 0], [0, 1]]
    answers.weights[:] = [1e9, 1]
    w[:] = 0
    w[0, 1] = 1
    offset[:] = np.where(np.arange(offset.shape[1]) < 2, 0, -np.inf)
    solution = solve(likelihood_of(answers, w, offset))
    assert solution.converged
    assert solution.cone is None
    assert solution.alpha[0] == pytest.approx(np.log(1e9), abs=1e-5)
