"""Martin-Löf's and Tjur's tests, and the draws behind their bootstraps."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from trials import case, read, trial, trial_frame

import lpcm
from lpcm import checks
from lpcm.checks.draws import Redraw, share_out
from lpcm.checks.subscore_draws import _n_log_n
from lpcm.fitting.estimates import core_of

TRIPLE = ["q1", "q2", "q3"]


def test_draws_follow_the_conditional_distribution():
    rng = np.random.default_rng(1)
    logs = rng.normal(size=(2, 3, 3))
    logs[1, 0, 1] = -np.inf
    drawn = share_out(logs, np.repeat([0, 1], 40_000), np.full(80_000, 3), rng).reshape(2, -1, 3)
    patterns = np.array([x for x in itertools.product(range(3), repeat=3) if sum(x) == 3])
    for own, sample in zip(logs, drawn, strict=True):
        odds = np.exp(own[np.arange(3), patterns].sum(axis=1))
        shares = (sample[:, None] == patterns).all(axis=2).mean(axis=0)
        np.testing.assert_allclose(shares, odds / odds.sum(), atol=0.01)


@pytest.mark.parametrize("width", [32, 33, 70])
def test_draws_reach_every_value_of_a_wide_part(width):
    rng = np.random.default_rng(width)
    logs, n = rng.normal(0, 0.3, (1, 2, width)), 100_000
    drawn = share_out(logs, np.zeros(n, int), np.full(n, width - 1), rng)[:, 1]
    odds = np.exp(logs[0, 0, ::-1] + logs[0, 1])
    assert stats.chisquare(np.bincount(drawn), n * odds / odds.sum()).pvalue > 1e-4


def test_new_answers_keep_the_scores_and_blanks():
    data = case("unequal_categories_and_blanks")
    fit = lpcm.fit(data, traits={"a": data.items[:2], "b": data.items[2:]})
    draw = Redraw(
        core_of(fit).likelihood.pool, core_of(fit).likelihood.delta(core_of(fit).solution.alpha)
    )
    scores = draw(np.random.default_rng(1))[0].scores
    assert (scores != data.scores).any()
    assert ((scores < 0) == (data.scores < 0)).all()
    for own in (slice(2), slice(2, None)):
        assert (scores[..., own].sum((1, 2)) == data.scores[..., own].sum((1, 2))).all()


def test_martin_lof_by_visit_from_its_definition():
    frame = trial_frame(2, sizes=(70, 70), items=3)
    fit = lpcm.fit(read(frame, group="group"))
    apart = lpcm.fit(lpcm.read(frame[TRIPLE], items="q*"))  # each visit is a person
    scores = frame.assign(r=frame[TRIPLE].sum(axis=1)).pivot(
        index=["group", "person"], columns="time", values="r"
    )
    joint = scores.groupby(["group", 0, 1]).size()
    totals = scores.assign(r=scores.sum(axis=1)).groupby(["group", "r"]).size()
    saturated = joint @ np.log(joint) - totals @ np.log(totals)
    test = checks.martin_lof(fit, seed=1)
    assert test.statistic == pytest.approx(2 * (saturated + apart.llf - fit.llf))
    assert test.df == 2 * 6 * 6 - 2  # two arms' tables, less the trend and the effect
    assert "bootstrap" in test.notes[0]
    assert test.pvalue == checks.martin_lof(fit, lambda item, time: time, seed=1).pvalue
    pairs = [(item, 0) for item in TRIPLE]
    assert checks.martin_lof(fit, pairs, seed=1).statistic == pytest.approx(test.statistic)


def test_martin_lof_finds_unequal_change():
    assert (
        checks.martin_lof(lpcm.fit(trial(3, sizes=(80, 80), change_sd=1.5)), seed=1).pvalue < 0.01
    )


def test_martin_lofs_bootstrap_agrees_with_chi_square_in_a_full_table():
    fit = lpcm.fit(trial(4, sizes=(3000,), items=4, top=1))
    plain = checks.martin_lof(fit)
    assert "bootstrap" not in " ".join(plain.notes)
    drawn = checks.martin_lof(fit, replications=400, seed=1)
    assert drawn.pvalue == pytest.approx(plain.pvalue, abs=0.08)


@pytest.fixture(scope="module")
def rasch():
    frame = trial_frame(5, sizes=(500,), items=5, top=1, times=1)
    return frame, lpcm.fit(read(frame))


def test_the_two_by_two_table_is_fishers(rasch):
    frame, fit = rasch
    rows = frame[frame["q1"] != frame["q2"]]
    table = pd.crosstab(rows["q3"], rows["q1"])
    test = checks.tjur_two_by_two(fit, ["q1", "q2"], "q3")
    assert test.pvalue == pytest.approx(stats.fisher_exact(table).pvalue)
    assert test.table["n"].tolist() == table.to_numpy().ravel().tolist()


@pytest.mark.parametrize(("items", "r"), [(["q1", "q2"], 1), (TRIPLE, 2)])
def test_the_tables_by_score(rasch, items, r):
    frame, fit = rasch
    rows = frame[frame[items].sum(axis=1) == r]
    table = pd.crosstab(rows.filter(like="q").sum(axis=1), [rows[item] for item in items])
    g2, p, df, _ = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    test = checks.tjur_subset(fit, items, subscore=r, replications=0)
    assert (test.statistic, test.df, test.pvalue) == pytest.approx((g2, df, p))
    drawn = checks.tjur_subset(fit, items, subscore=r, replications=4000, seed=1)
    assert drawn.pvalue == pytest.approx(p, abs=0.05)


@pytest.mark.parametrize(("top", "df"), [(1, 2), (2, 15)])
def test_a_triple_is_a_poisson_model(top, df):
    import statsmodels.formula.api as smf

    frame = trial_frame(6, sizes=(800, 800), top=top)
    counts = frame.groupby(TRIPLE).size().rename("n").reset_index()
    glm = smf.poisson("n ~ C(q1) + C(q2) + C(q3) + C(q1 + q2 + q3)", counts)
    design, n = glm.exog[:, :-1], counts["n"].to_numpy()  # the last column repeats the others
    fitted = type(glm)(n, design).fit(disp=False).predict()
    test = checks.tjur_triple(lpcm.fit(read(frame, group="group")), TRIPLE, replications=0)
    assert (test.statistic, test.df) == (pytest.approx(2 * n @ np.log(n / fitted), 1e-5), df)
    np.testing.assert_allclose(test.table["expected"], fitted, rtol=1e-4)


def test_item_effects_keep_visits_and_groups_apart():
    data = trial(7, sizes=(200, 200), top=1)
    for scope, strata in {"common": 1, "item": 3}.items():
        fit = lpcm.fit(data, trend=scope, treatment=scope)
        assert checks.tjur_pair(fit, ["q1", "q2"], seed=1).table["stratum"].nunique() == strata
        assert checks.tjur_triple(fit, TRIPLE, replications=0).df == 2 * strata


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: checks.martin_lof(fit, ["q9"]), "no item 'q9'"),
        (lambda fit: checks.martin_lof(fit, [["q1"], ["q2"]]), "leaves out q3"),
        (lambda fit: checks.martin_lof(fit, [["q1"], ["q1"]]), "twice"),
        (lambda fit: checks.martin_lof(fit, "time"), "two visits"),
        (lambda fit: checks.martin_lof(fit, replications=-1), "whole number"),
        (lambda fit: checks.tjur_triple(fit, ["q1", "q2"]), "list of 3"),
        (lambda fit: checks.tjur_pair(fit, ["q1", "q1"]), "different"),
        (lambda fit: checks.tjur_two_by_two(fit, ["q1", "q2"], "q1"), "other than"),
        (lambda fit: checks.tjur_pair(fit, ["q1", "q2"], time=7), "no visit"),
        (lambda fit: checks.item_fit(fit.data), "result of lpcm.fit"),
    ],
)
def test_bad_input(rasch, call, message):
    with pytest.raises(lpcm.DesignError, match=message):
        call(rasch[1])


def test_drawn_subscores_are_counted_within_each_cell():
    rng = np.random.default_rng(0)
    cells = np.repeat([0, 1, 4, 5, 7], [1, 2, 300, 3, 64])
    drawn = rng.integers(0, 3, (3, len(cells), 5), np.uint32)
    counts = [np.unique([cells, *own.T], axis=1, return_counts=True)[1] for own in drawn.T]
    found = _n_log_n(drawn, cells, rng.integers(1, 2**62, 3))
    np.testing.assert_allclose(found, [n @ np.log(n) for n in counts])
