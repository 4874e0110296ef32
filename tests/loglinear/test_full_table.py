"""Every kind of model against a Poisson GLM on the full table, which lpcm never forms."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg

import lpcm
from lpcm import loglinear

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")
BOTH = pytest.mark.parametrize("method", ["newton", "ipf"])
MAIN = "q1 q2 q3 q4"


def full_table(seed, mean=12, **levels):
    """Every combination of the levels, with a count. -1 is a blank."""
    table = pd.DataFrame(product(*levels.values()), columns=list(levels))
    rng = np.random.default_rng(seed)
    answers = table.filter(like="q")
    return table.assign(
        n=1 + rng.poisson(rng.gamma(3, mean / 3, len(table))),
        score=answers.clip(lower=0).sum(axis=1),
        blanks=(answers < 0) @ (1 << np.arange(answers.shape[1])),
    )


def read(table, **arguments):
    shape = {"columns": "q{item}_{time}"} if "qa_0" in table else {"items": "q*"}
    if "group" in table:
        arguments["group"] = "group"
    return lpcm.read(table[table["n"] > 0], weights="n", missing=-1, **shape, **arguments)


def poisson(table, margins, *columns):
    """The GLM with an indicator for each cell of the margins, and further numeric columns."""
    cells = [table.groupby(margin.split(":")).ngroup() for margin in margins.split()]
    x = np.column_stack([*(pd.get_dummies(cell, dtype=float) for cell in cells), *columns])
    return sm.GLM(table["n"], linalg.orth(x), sm.families.Poisson()).fit(tol=1e-12, maxiter=200)


def assert_same(fit, glm, table, *margins):
    assert fit.converged
    assert fit.df_resid == glm.df_resid
    assert fit.deviance == pytest.approx(glm.deviance, abs=1e-6)
    assert fit.pearson_chi2 == pytest.approx(glm.pearson_chi2, rel=1e-6, abs=1e-6)
    for margin in margins:
        ways = margin.replace("@", "_").split(":")
        ways = [f"q{way}" if f"q{way}" in table else way for way in ways]
        expected = table.assign(mu=glm.mu).groupby(ways)[["n", "mu"]].sum()
        found = fit.margin(margin).map(lambda level: -1 if level is None else level)
        found = found.set_index(margin.split(":")).sort_index()
        if "blanks" in table and table["blanks"].any():  # a cell of blanks alone is not reported
            expected = expected.loc[found.index]
        np.testing.assert_allclose(found[["observed", "expected"]], expected, atol=1e-5)


@BOTH
@pytest.mark.parametrize("contrast", ["simple", "deviation"])
@pytest.mark.parametrize(
    "terms",
    [
        "",
        "q1:q2",
        "q3:group",
        "q4:score",
        "q2:score",
        "q1:q2 q3:group q4:score",
        "q1:q2 q2:q3 q3:q4 q4:q1",
        "q1:q2:q3",
        "q1:q2:group q3:sex",
        "q2:score:group",
        "q2:q3:score",
    ],
)
def test_terms(terms, contrast, method):
    sizes = {"q1": 2, "q2": 3, "q3": 4, "q4": 2, "group": 2, "sex": 2}
    table = full_table(1, **{name: range(size) for name, size in sizes.items()})
    data = read(table, covariates=["sex"], categories={q: range(sizes[q]) for q in MAIN.split()})
    fit = loglinear.fit(data, terms.split(), background=["sex"], contrast=contrast, method=method)
    glm = poisson(table, f"group:sex:score {MAIN} {terms}")
    assert_same(fit, glm, table, "q1:q3", "q2:q4:group", "q3:score", "score:sex")
    assert set(fit.history["step"]) <= {"start", method}


@BOTH
@pytest.mark.parametrize("terms", ["", "q1:q2 q2:q3 q3:q4", "q1:q2 q3:group", "q1:q2:q3:q4"])
def test_ordinary_models_have_no_score(terms, method):
    table = full_table(2, **dict.fromkeys(MAIN.split(), range(3)), group=range(2))
    fit = loglinear.fit(read(table), terms.split(), scores="none", method=method)
    assert_same(fit, poisson(table, f"group {MAIN} {terms}"), table, "q1:q4", "q2:group")


@BOTH
@pytest.mark.parametrize("terms", ["", "q1:q3", "q1:t"])
def test_weight_sums(terms, method):
    table = full_table(3, **dict.fromkeys(MAIN.split(), range(3)))
    scores = {
        "m": {"q1": [1, 2, 4], "q2": [0, 1, 1], "q3": [2, 1, 0]},
        "t": {"q2": [0, 0, 1], "q3": [-1, 0, 1], "q4": [0, 1, 2], "q1": [0, 1, 0]},
    }
    for name, weights in scores.items():
        table[name] = sum(np.take(w, table[item]) for item, w in weights.items())
    fit = loglinear.fit(read(table), terms.split(), scores=scores, method=method)
    assert_same(fit, poisson(table, f"m:t {MAIN} {terms}"), table, "q1:q4", "q2:m")


@BOTH
def test_the_multidimensional_model_of_tjurs_section_7(method):
    table = full_table(4, **dict.fromkeys(MAIN.split(), range(3)))
    for h in (1, 2):
        table[f"r{h}"] = (table[MAIN.split()] == h).sum(axis=1)
    data = read(table)
    fit, glm = (
        loglinear.fit(data, scores="categories", method=method),
        poisson(table, f"r1:r2 {MAIN}"),
    )
    assert_same(fit, glm, table, "q1:q2")
    one_trait = poisson(table, f"score {MAIN}")
    test = loglinear.compare_scores(loglinear.fit(data), fit)
    assert test.statistic == pytest.approx(one_trait.deviance - glm.deviance, abs=1e-6)
    assert test.df == one_trait.df_resid - glm.df_resid
    with pytest.raises(lpcm.DesignError, match="smaller one first"):
        loglinear.compare_scores(fit, loglinear.fit(data))


@BOTH
@pytest.mark.parametrize("terms", ["", "q1:q2", "q2:q3"])
def test_subscales(terms, method):
    table = full_table(5, **dict.fromkeys(MAIN.split(), range(3)))
    table = table.assign(a=table["q1"] + table["q2"], b=table["q3"] + table["q4"])
    traits = {"a": ["q1", "q2"], "b": ["q3", "q4"]}
    fit = loglinear.fit(read(table), terms.split(), traits=traits, method=method)
    assert_same(fit, poisson(table, f"a:b {MAIN} {terms}"), table, "q1:q4")


@BOTH
@pytest.mark.parametrize("terms", ["", "q1:q2", "q1:q2:q3", "q1:q2 q2:q3 q3:group"])
def test_missing_answers(terms, method):
    levels = {"q1": range(-1, 3), "q2": range(-1, 3), "q3": range(3), "q4": range(3)}
    table = full_table(6, **levels, group=range(2))
    fit = loglinear.fit(read(table), terms.split(), method=method)
    glm = poisson(table, f"group:blanks:score {MAIN} {terms}")
    assert_same(fit, glm, table, "q1:q3", "q1:q2")


@BOTH
def test_ignoring_blanks_drops_the_term(method):
    table = full_table(7, q1=range(-1, 2), q2=range(2), q3=range(2), q4=range(2))
    fit = loglinear.fit(read(table), ["q1:q2"], blanks="ignore", method=method)
    both = (table["q1"] == 1) & (table["q2"] == 1)
    assert_same(fit, poisson(table, f"blanks:score {MAIN}", both), table, "q2:q3")


@BOTH
def test_linear_terms(method):
    table = full_table(8, **dict.fromkeys(MAIN.split(), range(3)), group=range(2))
    pairs = [("q1", "q2"), ("q3", "group"), ("q4", "score")]
    fit = loglinear.fit(read(table), [f"linear({a}:{b})" for a, b in pairs], method=method)
    glm = poisson(table, f"group:score {MAIN}", *(table[a] * table[b] for a, b in pairs))
    assert_same(fit, glm, table, "q1:q2")


@BOTH
def test_a_term_frees_the_thresholds_of_a_rating_scale(method):
    table = full_table(9, **dict.fromkeys(MAIN.split(), range(3)))
    fit = loglinear.fit(read(table), ["q1:q2"], thresholds="rating_scale", method=method)
    items = table[MAIN.split()]
    assert_same(fit, poisson(table, "score q1:q2", items, (items == 1).sum(axis=1)), table, "q3:q4")


@BOTH
@pytest.mark.parametrize(
    "term", ["", "a:previous", "a:b", "a@0:b@1", "a:time", "linear(a:previous)"]
)
def test_change_beside_terms(term, method):
    table = full_table(
        10,
        **dict.fromkeys(["qa_0", "qb_0", "qc_0", "qa_1", "qb_1", "qc_1"], range(3)),
        group=range(2),
    )
    a0, b0, a1, b1 = (table[name] for name in ("qa_0", "qb_0", "qa_1", "qb_1"))
    pairs = list(product(range(3), repeat=2))
    extra = {
        "": [],
        "a:previous": [(np.minimum(a0, a1) == h) & (np.maximum(a0, a1) == g) for h, g in pairs],
        "a:b": [1 * ((a0 == h) & (b0 == g)) + ((a1 == h) & (b1 == g)) for h, g in pairs],
        "a@0:b@1": [(a0 == h) & (b1 == g) for h, g in pairs],
        "a:time": [a1 == h for h in range(3)],
        "linear(a:previous)": [(a1 - a0) ** 2],
    }[term]
    items = [(table.filter(like=f"q{i}") == h).sum(axis=1) for i in "abc" for h in (1, 2)]
    later = table.filter(like="_1").sum(axis=1)
    glm = poisson(table, "group:score", *items, later, later * table["group"], *extra)
    fit = loglinear.fit(read(table), term.split(), method=method)
    assert_same(fit, glm, table, "a@0:a@1", "b@0:c@1:group")


@BOTH
def test_three_visits_with_dropout(method):
    levels = {f"q{i}_{t}": range(2) for t in range(2) for i in "ab"}
    table = full_table(11, **levels, qa_2=range(-1, 2), qb_2=range(-1, 2))
    table = table[(table["qa_2"] < 0) == (table["qb_2"] < 0)].reset_index(drop=True)
    a = [table[f"qa_{t}"] for t in range(3)]
    moves = 1 * (a[0] != a[1]) + ((a[1] != a[2]) & (a[2] >= 0))
    sums = [table.filter(like=part).clip(lower=0).sum(axis=1) for part in ("qa", "_1", "_2")]
    glm = poisson(table, "blanks:score", *sums, moves, a[1] * (a[2] < 0))
    assert_same(loglinear.fit(read(table), ["a:previous"], method=method), glm, table, "a@0:b@2")


@BOTH
@pytest.mark.parametrize("cell", [(0, 0), (2, 1)])
@pytest.mark.parametrize("contrast", ["simple", "deviation"])
def test_an_empty_cell_gives_the_supremum(cell, contrast, method):
    table = full_table(12, **dict.fromkeys(MAIN.split(), range(3)))
    empty = (table["q1"] == cell[0]) & (table["q2"] == cell[1])
    table.loc[empty, "n"] = 0
    with pytest.warns(lpcm.EstimationWarning, match="No finite maximum"):
        fit = loglinear.fit(read(table), ["q1:q2"], contrast=contrast, method=method)
    glm = poisson(table[~empty], f"score {MAIN} q1:q2")
    assert fit.converged
    assert fit.deviance == pytest.approx(glm.deviance, abs=1e-6)
    assert fit.pearson_chi2 == pytest.approx(glm.pearson_chi2, abs=1e-5)
    assert fit.params["q1:q2[2, 1]"] == -np.inf
    if cell == (2, 1) and contrast == "simple":
        assert np.isfinite(fit.params.drop("q1:q2[2, 1]")).all()


@pytest.mark.parametrize(("contrast", "code"), [("simple", [0, 1]), ("deviation", [-1, 1])])
def test_estimates_and_both_errors(contrast, code):
    table = full_table(13, mean=400, **dict.fromkeys(MAIN.split(), range(2)))
    x = pd.get_dummies(table["score"], dtype=float).assign(
        **table[["q1", "q2", "q3"]], both=np.take(code, table["q1"]) * np.take(code, table["q2"])
    )
    glm = sm.GLM(table["n"], x, sm.families.Poisson()).fit(tol=1e-12)
    row = loglinear.fit(read(table), ["q1:q2"], contrast=contrast).interactions.iloc[0]
    assert row.estimate == pytest.approx(glm.params["both"], abs=1e-8)
    assert row.se_model == pytest.approx(glm.bse["both"], rel=1e-6)
    # A person's gradient is their row less the fitted mean of their score group.
    mean = x.mul(glm.mu, axis=0).groupby(table["score"]).transform("sum")
    mean = mean.div(table.groupby("score")["n"].transform("sum"), axis=0)
    sandwich = np.sqrt(table["n"] @ ((x - mean) @ glm.cov_params()["both"]) ** 2)
    assert 1 < row.se_robust / sandwich < 1.001


def test_tjurs_parameters_and_test():
    k = 5
    table = full_table(14, mean=30, **{f"q{i + 1}": range(2) for i in range(k)})
    fit, glm = loglinear.fit(read(table)), poisson(table, f"score {MAIN} q5")
    test, by_score = fit.goodness_of_fit(), fit.score_parameters.set_index("score")
    assert isinstance(test, lpcm.HypothesisTest)
    assert (test.df, test.statistic) == (2**k - 2 * k, pytest.approx(glm.deviance))
    easiness = [fit.params.get(f"beta[q{i + 1}, 1]", 0) for i in range(k)]
    counts = by_score["mu"].to_numpy()[table["score"]] * np.exp(table.filter(like="q") @ easiness)
    np.testing.assert_allclose(counts, glm.mu, rtol=1e-7)
    np.testing.assert_allclose(by_score["q"], table.groupby("score")["n"].sum() / table["n"].sum())
    assert lpcm.compare(fit, loglinear.fit(fit.data, ["*:score"])).df == (k - 1) * (k - 2)


def test_df_are_exact_and_a_sparse_table_warns():
    k = 70
    rng = np.random.default_rng(15)
    answers = rng.permuted(np.arange(k) < np.arange(3 * (k + 1))[:, None] // 3, axis=1)
    fit = loglinear.fit(lpcm.read(pd.DataFrame(1 * answers).add_prefix("q"), items="q*"))
    assert fit.df_resid == 2**k - 2 * k
    with pytest.warns(lpcm.EstimationWarning, match="too sparse"):
        assert "too sparse" in fit.goodness_of_fit().notes[0]
