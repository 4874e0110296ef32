"""Thin data: many estimates that are not finite."""

import warnings

import numpy as np
import pandas as pd
import pytest
from enumeration import likelihood_of, random_problem, units
from scipy import optimize

import lpcm
from lpcm.cml import flatness, signs
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.fitting.estimates import core_of


def thin_fit(seed=0, n_items=10, last=(3, 3, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1)):
    """Item effects in two arms, where the last visits have one person from each."""
    rng = np.random.default_rng(seed)
    rows = [
        {"id": v, "t": t, "arm": v % 2}
        | {f"q{i}": x for i, x in enumerate(rng.integers(0, 3, n_items))}
        for v, end in enumerate(last)
        for t in range(end + 1)
    ]
    data = lpcm.read(pd.DataFrame(rows), person="id", time="t", group="arm", items="q*")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lpcm.EstimationWarning)
        return lpcm.fit(data, trend="item", treatment="item")


def no_exchanges(self, basis):
    return np.zeros((0, basis.shape[1]))


@pytest.mark.parametrize("seed", range(20))
def test_every_exchange_is_one_that_a_person_could_make(seed):
    answers, w, offset = random_problem(seed, 6, 3, integer=True)
    w = w * (np.random.default_rng(seed).random((len(w), 1, 1)) < 0.3)
    w[0, 1:, 0] = 1
    possible = np.concatenate([t[0] - t for _, t, _ in units(answers, w, offset)])
    possible /= np.maximum(np.linalg.norm(possible, axis=1, keepdims=True), 1e-9)
    found = likelihood_of(answers, w, offset).exchanges(np.eye(3))
    np.testing.assert_allclose((found @ possible.T).max(axis=1), 1)


@pytest.mark.parametrize("seed", range(3))
def test_evident_signs_equal_those_of_the_search_alone(seed, monkeypatch):
    evident = thin_fit(seed).params
    monkeypatch.setattr(ConditionalLikelihood, "exchanges", no_exchanges)
    pd.testing.assert_series_equal(evident, thin_fit(seed).params)
    assert {"inf", "-inf", "nan"} <= set(map(str, evident))


def test_evident_signs_need_no_look_at_the_answers(monkeypatch):
    core = core_of(thin_fit())
    trends = np.eye(core.n_params)[[p.term == "trend" for p in core.parameters]]
    monkeypatch.setattr(ConditionalLikelihood, "shortfalls", None)
    assert np.isinf(core.limits(trends)).sum() > 5


def test_a_sign_that_was_not_worked_out_is_not_called_undetermined(monkeypatch):
    known = thin_fit().params
    monkeypatch.setattr(ConditionalLikelihood, "exchanges", no_exchanges)
    monkeypatch.setattr(signs, "_BUDGET", 0)
    fit = thin_fit()
    note = next(note for note in fit.notes if "supremum" in note)
    assert f"not worked out (NaN): {known.index[np.isinf(known)][0]}" in note
    assert "The data leave" not in note
    assert (fit.params.isna() == ~np.isfinite(known)).all()


def fail(*_):
    raise RuntimeError("Maximum number of iterations reached.")


@pytest.mark.parametrize("solver", [fail, lambda a, b: (np.zeros(a.shape[1]), 0.0)])
def test_a_solver_that_fails_or_stops_short_changes_no_sign(solver, monkeypatch):
    known = thin_fit().params
    monkeypatch.setattr(ConditionalLikelihood, "exchanges", no_exchanges)
    monkeypatch.setattr(optimize, "nnls", solver)
    np.testing.assert_array_equal(thin_fit().params, known)


@pytest.mark.parametrize("n_flat", [1, 140])
def test_inverse_iteration_finds_what_all_the_eigenvectors_show(n_flat, monkeypatch):
    rng, p = np.random.default_rng(0), 300
    root = (np.eye(p) + rng.normal(0, 0.02, (p, p))) * rng.lognormal(0, 2, p)
    values = np.r_[rng.uniform(0, 1e-12, n_flat), 1e-5, 1e-3, rng.uniform(0.1, 2, p - n_flat - 2)]
    inverse = np.linalg.inv(root)
    monkeypatch.setattr(flatness, "_WHOLE", 0)
    covariance, basis = flatness.split(root.T * values @ root, root.T @ root, 1e-7)
    finite = np.diag(np.where(values > 1e-7, 1 / values, 0))
    np.testing.assert_allclose(root @ covariance @ root.T, finite, rtol=1e-6, atol=1e-4)
    flat = inverse[:, :n_flat]
    np.testing.assert_allclose(root @ (basis @ basis.T - flat @ flat.T) @ root.T, 0, atol=1e-8)
