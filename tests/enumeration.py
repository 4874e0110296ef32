"""The conditional likelihood by listing every response pattern: slow, but plainly right."""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import logsumexp

from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.pooling import Answers, pool


def random_problem(seed, n_persons=25, n_params=4, integer=False):
    """Answers with blanks, a few conditions and traits, absent categories and a random w."""
    rng = np.random.default_rng(seed)
    n_items, n_times, n_conditions = rng.integers(2, 4), 2, 3
    tops = rng.integers(1, 4, n_items) if seed % 5 else np.array([6, 1, 2][:n_items])
    allowed = np.arange(tops.max() + 1) <= tops[:, None]
    if tops[0] > 1 and seed % 2:
        allowed[0, rng.integers(tops[0])] = False
    scores = np.stack(
        [rng.choice(np.flatnonzero(row), (n_persons, n_times)) for row in allowed], axis=2
    ).astype(np.int8)
    scores[rng.random(scores.shape) < 0.15] = -1
    condition = np.column_stack([np.zeros(n_persons, int), rng.integers(1, 3, n_persons)])
    trait = np.tile(np.arange(n_items) % (2 if seed % 3 == 0 else 1), (n_times, 1))
    weights = rng.integers(1, 4, n_persons).astype(float)
    allowed = np.tile(allowed, (n_conditions, 1))
    w = rng.normal(size=(*allowed.shape, n_params))
    w = w.round() if integer else w
    w *= rng.random(w.shape) < 0.5
    w[:, 0] = 0
    offset = np.where(allowed, rng.normal(size=allowed.shape) / 2, -np.inf)
    return Answers(scores, condition, trait, weights), w, offset


def likelihood_of(answers, w, offset, algorithm="summation"):
    matrix = sparse.csr_array(w.reshape(offset.size, -1))
    return ConditionalLikelihood(pool(answers, np.isfinite(offset)), matrix, offset, algorithm)


def units(answers, w, offset):
    """For each unit: its person, and T and the offset of each pattern, the observed one first."""
    scores, condition, trait, _ = answers
    for v, number in itertools.product(range(len(scores)), np.unique(trait)):
        time, item = np.nonzero((scores[v] >= 0) & (trait == number))
        l, seen = condition[v, time] * scores.shape[2] + item, tuple(scores[v, time, item])
        options = itertools.product(*(np.flatnonzero(np.isfinite(offset[j])) for j in l))
        x = np.array([seen, *(o for o in options if sum(o) == sum(seen) and o != seen)], int)
        yield v, w[l, x].sum(axis=1), offset[l, x].sum(axis=1)


def enumerate_moments(answers, w, offset, alpha):
    """ln L, each person's gradient and the information."""
    llf, information = 0.0, np.zeros((len(alpha), len(alpha)))
    gradients = np.zeros((len(answers.scores), len(alpha)))
    for v, t, fixed in units(answers, w, offset):
        log_p = t @ alpha + fixed
        log_p -= logsumexp(log_p)
        centred = t - np.exp(log_p) @ t
        llf += answers.weights[v] * log_p[0]
        gradients[v] += centred[0]
        information += answers.weights[v] * (centred.T * np.exp(log_p)) @ centred
    return llf, gradients, information


def enumerate_limits(answers, w, offset):
    """0, ±inf or NaN for each parameter, by linear programs over every pattern's constraint."""
    cuts = np.concatenate([t - t[0] for _, t, _ in units(answers, w, offset)])
    limits = []
    for c in np.eye(w.shape[2]):
        down, up = (
            linprog(sign * c, A_ub=cuts, b_ub=np.zeros(len(cuts)), bounds=(-1, 1)).fun < -1e-7
            for sign in (1, -1)
        )
        limits.append([[0, np.inf], [-np.inf, np.nan]][down][up])
    return np.array(limits)
