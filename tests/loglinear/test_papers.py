"""LOGIMO's contrasts, a user's weight array, and Mellenbergh & Vijn's u-terms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from trials import read, trial, trial_frame

import lpcm
from lpcm import loglinear

PAROLE = pd.read_csv(Path(__file__).parents[2] / "case_studies" / "parole" / "frequencies.csv")


def test_last_contrasts_are_log_odds_against_the_last_cell():
    frame = trial_frame(1, sizes=(300,), items=2, times=1)
    n = np.log(pd.crosstab(frame.q1, frame.q2).to_numpy())
    params = loglinear.fit(read(frame), ["q1:q2"], scores="none", contrast="last").params
    expected = {f"beta[q1, {h}]": n[h, 2] - n[2, 2] for h in (0, 1)}
    expected |= {f"beta[q2, {h}]": n[2, h] - n[2, 2] for h in (0, 1)}
    expected |= {
        f"q1:q2[{h}, {k}]": n[h, k] - n[h, 2] - n[2, k] + n[2, 2] for h, k in np.ndindex(2, 2)
    }
    assert params.to_dict() == pytest.approx(expected, abs=1e-6)


@pytest.mark.filterwarnings("ignore::lpcm.EstimationWarning")
@pytest.mark.parametrize("method", ["newton", "ipf"])
@pytest.mark.parametrize("term", ["q1:q2", "q1:group", "linear(q1:score)", "q1:previous"])
def test_last_contrasts_give_the_same_fit(term, method):
    data = trial(1, items=4)
    first, last = (
        loglinear.fit(data, [term], contrast=c, method=method) for c in ("simple", "last")
    )
    assert (last.llf, last.n_params) == pytest.approx((first.llf, first.n_params))
    np.testing.assert_allclose(last.effects.estimate, first.effects.estimate, atol=1e-4)


@pytest.mark.parametrize("scores", ["raw", "none", "categories"])
def test_a_weight_array_gives_the_fit_of_its_options(scores):
    data = trial(1, items=4)
    w = lpcm.Design.from_data(data).weights(treatment="item")
    own = loglinear.fit(data, ["q1:q2"], scores=scores, weights=w)
    built = loglinear.fit(data, ["q1:q2"], scores=scores, treatment="item")
    assert (own.llf, own.n_params) == pytest.approx((built.llf, built.n_params))
    np.testing.assert_allclose(own.effects.estimate, built.effects.estimate, atol=1e-5)


def test_a_plain_array_is_the_whole_model():
    data = trial(1, items=4)
    design = lpcm.Design.from_data(data)
    w = design.weights(thresholds="rating_scale").values
    assert loglinear.fit(data, weights=w).llf == pytest.approx(lpcm.fit(data, weights=w).llf)
    with pytest.raises(lpcm.DesignError, match="cannot be told apart"):
        loglinear.fit(data, ["*:time"], weights=w)
    with pytest.raises(lpcm.DesignError, match="fixed parameters"):
        loglinear.fit(data, weights=design.weights(fixed={"trend[1]": 1}))
    with pytest.raises(lpcm.DesignError, match="whole model"):
        loglinear.fit(data, weights=w, trend="item")


@pytest.mark.parametrize("term", ["linear(q1:q2)", "linear(q1:q2:q3)", "linear(q1:q2:group)"])
def test_a_linear_term_with_blanks_in_several_items(term):
    frame, items = trial_frame(1, sizes=(150, 150), items=4, top=1), ["q1", "q2", "q3"]
    frame[items] = frame[items].mask(np.random.default_rng(0).random((600, 3)) < 0.2)
    data = read(frame, group="group")
    linear, full = (loglinear.fit(data, [text]) for text in (term, term[7:-1]))
    assert linear.llf == pytest.approx(full.llf)  # dichotomous items make the two one model
    assert linear.params["linear(q1:q2)[blank, linear]"] == pytest.approx(
        full.params["q1:q2[blank, 1]"]
    )


def test_u_terms_are_those_of_a_poisson_regression():
    cells = PAROLE.melt(["item", "score"], ["ones", "zeros"], "response", "n")
    formula = "n ~ (C(item, Sum) + C(score, Sum) + C(response, Sum)) ** 2"
    poisson = smf.glm(formula, cells, family=sm.families.Poisson()).fit(tol=1e-12)
    u = loglinear.logit_model(PAROLE.iloc[::-1]).u_terms
    u = u[(u["item"] != 9) & (u.score != 8) & (u.response != 0)]
    assert len(u) == len(poisson.params)
    for row in u.itertuples():
        levels = {"item": row.item, "score": row.score, "response": row.response and "ones"}
        name = ":".join(f"C({way}, Sum)[S.{x}]" for way, x in levels.items() if x) or "Intercept"
        assert (row.estimate, row.se) == pytest.approx(
            (poisson.params[name], poisson.bse[name]), abs=1e-6
        )


def test_u_terms_need_the_whole_table():
    with pytest.raises(lpcm.DesignError, match="empty combinations"):
        _ = loglinear.logit_model(PAROLE.iloc[1:]).u_terms
