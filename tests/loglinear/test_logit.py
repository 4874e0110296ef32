import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import trials

import lpcm
from lpcm.loglinear import logit_model

PAROLE = Path(__file__).parents[2] / "case_studies" / "parole"
FACETS = pd.DataFrame({"place": np.repeat(list("abc"), 3), "act": list("xyz") * 3}, range(1, 10))


@pytest.fixture
def parole():
    return pd.read_csv(PAROLE / "frequencies.csv")


def binomial(table, formula):
    return smf.glm(f"ones + zeros ~ {formula}", table, family=sm.families.Binomial()).fit(tol=1e-12)


def test_the_parole_data(parole):
    fit = logit_model(parole)
    assert (round(fit.pearson_chi2, 2), round(fit.deviance, 2), fit.df_resid) == (
        285.55,
        295.56,
        56,
    )
    published = json.loads((PAROLE / "published.json").read_text())["item_contributions"]
    ours = fit.item_contributions["pearson_chi2"].rename(str).to_dict()
    assert ours == pytest.approx(published, abs=0.03)
    assert fit.goodness_of_fit().pvalue < 1e-30
    assert "unconditional" in repr(fit)


def test_estimates_and_errors(parole):
    fit, glm = logit_model(parole), binomial(parole, "C(item, Sum) + C(score, Sum)")
    free = fit.params.index.drop(["item[9]", "score[8]"])
    np.testing.assert_allclose(fit.params[free], glm.params, atol=1e-8)
    np.testing.assert_allclose(fit.bse[free], glm.bse, rtol=1e-6)
    assert fit.params.filter(like="item").sum() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("interactions", "operator"), [(True, "*"), (False, "+")])
def test_facets(parole, interactions, operator):
    fit = logit_model(parole, facets=FACETS, interactions=interactions)
    formula = f"C(place, Sum) {operator} C(act, Sum) + C(score, Sum)"
    glm = binomial(parole.join(FACETS, on="item"), formula)
    assert (fit.deviance, fit.df_resid) == (pytest.approx(glm.deviance), glm.df_resid)
    assert fit.params["act[y]"] == pytest.approx(glm.params["C(act, Sum)[S.y]"])


@pytest.mark.filterwarnings("ignore::lpcm.DataWarning")
def test_from_responses():
    frame = trials.trial_frame(1, sizes=(300,), top=1, times=1).astype(float)
    frame.loc[:6, "q1"] = np.nan
    fit = logit_model(trials.read(frame))
    answers = frame.dropna().filter(like="q")
    long = answers.assign(score=answers.sum(axis=1)).query("0 < score < 5").melt("score")
    table = pd.crosstab([long["variable"].rename("item"), long["score"]], long["value"])
    glm = binomial(table.set_axis(["zeros", "ones"], axis=1).reset_index(), "item + C(score)")
    assert (fit.deviance, fit.df_resid) == (pytest.approx(glm.deviance), 4 * 3)
    assert "7 persons" in fit.notes[0]
    assert "score 0, 5" in fit.notes[1]


def test_separation_is_reported():
    ones = {"a": [3, 10, 10], "b": [7, 10, 10], "c": [0, 0, 4], "d": [0, 0, 6]}
    rows = [(item, r, n, 10 - n) for item in ones for r, n in enumerate(ones[item], 1)]
    with pytest.warns(lpcm.EstimationWarning, match="No finite maximum"):
        fit = logit_model(pd.DataFrame(rows, columns=["item", "score", "ones", "zeros"]))
    assert fit.params[["item[a]", "item[d]"]].tolist() == [np.inf, -np.inf]
    assert fit.deviance == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (lambda t: t.drop(columns="zeros"), {}, "column zeros"),
        (lambda t: t.assign(ones=t["ones"] - 1), {}, "Row 0 .* ones = -1"),
        (lambda t: t.assign(zeros="many"), {}, "zeros = many"),
        (lambda t: pd.concat([t, t[:1]]), {}, "item 1 at score 1 twice"),
        (lambda t: t.assign(ones=0), {}, "none is informative"),
        (lambda t: t.to_numpy(), {}, "DataFrame"),
        (lambda t: trials.trial(1), {}, "two categories"),
        (lambda t: t, {"facets": FACETS[:8]}, "item 9"),
        (lambda t: t[t["item"] < 9], {"facets": FACETS}, "every combination"),
    ],
)
def test_refusals(parole, change, arguments, message):
    with pytest.raises(lpcm.LpcmError, match=message):
        logit_model(change(parole), **arguments)
