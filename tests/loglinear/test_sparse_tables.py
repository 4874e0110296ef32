"""Small samples, whose estimates are often infinite, against enumeration and linear programs."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import lpcm
from lpcm import loglinear

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")
ITEMS = ["q1", "q2", "q3", "q4"]
TERMS = ["q1:q2", "q2:q3", "q1:q4", "q3:group", "q4:score", "q1:q2:group", "q2:q3:q4"]


def sample(rng):
    n = rng.integers(12, 60)
    logits = (rng.normal(size=(n, 1, 1)) + rng.normal(size=(4, 1))) * np.arange(3)
    answers = (logits + rng.gumbel(size=logits.shape)).argmax(axis=2)
    answers[rng.random(answers.shape) < rng.choice([0, 0.08])] = -1
    return pd.DataFrame(answers, columns=ITEMS).assign(group=np.arange(n) % 2)


def supremum(frame, terms):
    """ln L, the rank and the residual df, over every pattern of each occupied stratum."""
    frame = frame.assign(score=frame[ITEMS].clip(lower=0).sum(axis=1))
    table = pd.DataFrame(product(*(frame[c].unique() for c in [*ITEMS, "group"])))
    table = table.set_axis([*ITEMS, "group"], axis=1)
    table["score"] = table[ITEMS].clip(lower=0).sum(axis=1)
    n = table.join(frame.value_counts(), on=list(frame))["count"].fillna(0)
    stratum = table.groupby(["group", "score", *(table[q] < 0 for q in ITEMS)]).ngroup()
    kept = n.groupby(stratum).transform("sum") > 0
    table, n, stratum = table[kept], n[kept].to_numpy(), pd.factorize(stratum[kept])[0]
    cells = [stratum, *(table.groupby(term.split(":")).ngroup() for term in [*ITEMS, *terms])]
    x = np.hstack([pd.get_dummies(cell, dtype=float) for cell in cells])
    rank = np.linalg.matrix_rank(x)

    # The cells that some table with the observed margins occupies keep a positive expectation.
    m, free = len(n), [(0, None)] * (len(n) + 1)
    margins = np.hstack([x.T, x.T, -(n @ x)[:, None]])
    cost = np.concatenate([-np.ones(m), np.zeros(m + 1)])
    bounds = [(0, 1)] * m + free
    face = optimize.linprog(cost, A_eq=margins, b_eq=0 * x[0], bounds=bounds).x[:m] > 0.5
    x, n, beta = x[face], n[face], np.zeros(x.shape[1])
    for _ in range(60):
        mu = np.exp(x @ beta)
        step = np.linalg.lstsq(x * mu[:, None] ** 0.5, (n - mu) / mu**0.5, rcond=1e-11)[0]
        beta += step / max(1, np.abs(x @ step).max())
    llf = special.xlogy(n, mu / np.bincount(stratum[face], n)[stratum[face]]).sum()
    return llf, rank - stratum.max() - 1, m - rank, face.all()


@pytest.mark.parametrize("seed", range(6))
def test_the_supremum_the_rank_and_existence(seed):
    rng = np.random.default_rng(seed)
    frame, terms = sample(rng), rng.choice(TERMS, rng.integers(1, 4), replace=False).tolist()
    data = lpcm.read(frame, items="q*", group="group", missing=-1, categories=range(3))
    llf, n_params, df, exists = supremum(frame, terms)
    contrast = ["simple", "deviation"][seed % 2]
    for method in ("newton", "ipf"):
        fit = loglinear.fit(data, terms, method=method, contrast=contrast)
        assert fit.converged
        assert (fit.n_params, fit.df_resid) == (n_params, df)
        assert fit.llf == pytest.approx(llf, abs=1e-6)
        assert np.isfinite(fit.params).all() == exists
        assert "Loglinear model" in repr(fit)
