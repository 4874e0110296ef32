"""Loglinear fits beside lpcm.fit, and terms beside change."""

import numpy as np
import pandas as pd
import pytest
import trials
from loglinear.planted import dependent_trial

import lpcm
from lpcm import loglinear

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")
METHODS = ["lr", "wald", "score", "gradient"]
HALVES = {"a": ["q1", "q2", "q3"], "b": ["q4", "q5"]}


def assert_equal_fits(ours, theirs):
    assert ours.converged
    assert (ours.n_params, ours.nobs) == (theirs.n_params, theirs.nobs)
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-6)
    pd.testing.assert_series_equal(ours.params, theirs.params, rtol=0, atol=1e-6)
    np.testing.assert_allclose(ours.effects["se_model"], theirs.effects["se_model"], rtol=1e-5)
    # lpcm.fit sizes its small-sample factor from approximate variances.
    np.testing.assert_allclose(ours.effects["se_robust"], theirs.effects["se_robust"], rtol=2e-3)


@pytest.mark.parametrize("method", ["newton", "ipf"])
@pytest.mark.parametrize("name", sorted(path.stem for path in trials.CASES.glob("*.csv")))
def test_without_terms_it_is_lpcm_fit(name, method):
    data, trend = trials.case(name), "none" if name == "other_items_at_follow_up" else "common"
    assert_equal_fits(loglinear.fit(data, trend=trend, method=method), lpcm.fit(data, trend=trend))


def test_a_trend_that_no_item_links_is_refused():
    with pytest.raises(lpcm.DesignError, match=r"trend\[1\] cannot be told apart"):
        loglinear.fit(trials.case("other_items_at_follow_up"))


@pytest.mark.parametrize("method", ["newton", "ipf"])
@pytest.mark.parametrize(
    "options",
    [
        {"trend": "item", "treatment": "item"},
        {"thresholds": "rating_scale", "trend_shape": "linear"},
        {"traits": HALVES, "trend": HALVES},
        {"traits": "item"},
        {"by_category": "both", "treatment_shape": "constant"},
    ],
)
def test_the_options_of_lpcm_fit(options, method):
    data = trials.trial(1, times=3)
    assert_equal_fits(loglinear.fit(data, method=method, **options), lpcm.fit(data, **options))


def test_an_infinite_effect_is_found_as_lpcm_fit_finds_it():
    data, options = (
        trials.case("symptom_gone_in_treated_arm"),
        {"trend": "item", "treatment": "item"},
    )
    theirs = lpcm.fit(data, **options)
    assert np.isinf(theirs.params).any()
    for method in ("newton", "ipf"):
        assert_equal_fits(loglinear.fit(data, method=method, **options), theirs)


def test_a_long_test_does_not_overflow():
    rng = np.random.default_rng(2)
    logits = np.linspace(-4, 4, 5)[:, None, None] * np.arange(5) + np.zeros((5, 480, 5))
    answers = (logits + rng.gumbel(size=logits.shape)).argmax(axis=2)
    frame = pd.DataFrame(answers.reshape(-1, 4)).add_prefix("q")
    data = trials.read(frame.assign(person=frame.index // 120, time=frame.index % 120))
    ours = loglinear.fit(data, trend_shape="linear")
    assert ours.llf == pytest.approx(lpcm.fit(data, trend_shape="linear").llf, abs=1e-6)
    assert ours.df_resid > 10**308  # more patterns than a float can count
    assert np.isfinite(ours.deviance)


@pytest.mark.parametrize("method", METHODS)
def test_compare_agrees_with_the_same_models_in_lpcm_fit(method):
    data = trials.trial(3, sizes=(80, 80))
    smaller, larger = lpcm.fit(data), loglinear.fit(data, ["q2:time"])
    expected = lpcm.compare(smaller, lpcm.fit(data, free={"q2": "time"}), method)
    for null in (smaller, loglinear.fit(data)):
        test = lpcm.compare(null, larger, method)
        assert (test.df, test.statistic) == (expected.df, pytest.approx(expected.statistic, 1e-5))
        assert test.p_robust == pytest.approx(expected.p_robust, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "df"),
    [
        ({"treatment": "none"}, 7),
        ({"thresholds": "rating_scale"}, 10),
        ({"fixed": {"trend[1]": -0.3}}, 7),
        ({"free": {"q3": "group"}}, 4),
    ],
)
def test_any_smaller_lpcm_fit_is_found_inside(options, df):
    data = trials.trial(4, sizes=(300, 300))
    smaller, larger = lpcm.fit(data, **options), loglinear.fit(data, ["q1:q2", "q3:group"])
    tests = [lpcm.compare(smaller, larger, method) for method in METHODS]
    assert {test.df for test in tests} == {df}
    assert tests[0].statistic == pytest.approx(2 * (larger.llf - smaller.llf))
    np.testing.assert_allclose([test.statistic for test in tests], tests[0].statistic, rtol=0.1)


def test_compare_refuses_what_is_not_nested():
    data = trials.trial(5)
    pair = loglinear.fit(data, ["q1:q2"])
    for other, message in [
        (loglinear.fit(data, ["q3:group"]), "not nested"),
        (lpcm.fit(data, trend="item"), "not nested"),
        (loglinear.fit(data, ["q1:q2", "q3:group"]), "smaller one first"),
        (loglinear.fit(data, ["q2:q1"], contrast="deviation"), "same model"),
        (loglinear.fit(data, scores="none"), "different scores"),
        (lpcm.fit(data, traits=HALVES), "different scores"),
    ]:
        with pytest.raises(lpcm.DesignError, match=message):
            lpcm.compare(other, pair)


@pytest.mark.parametrize("dropout", [0, 0.4])
def test_planted_dependence_is_found_and_recovered(dropout):
    data = dependent_trial(6, n=3000, dependent=(1, 4), dropout=dropout)
    found = loglinear.screen(loglinear.fit(data))
    assert set(found["term"][:2]) == {"q2:previous", "q5:previous"}
    assert found["p_holm"][1] < 1e-6
    fit = loglinear.fit(data, found["term"][:2])
    truth = {"trend[1]": -0.3, "treatment[1, 1]": 0.5}
    truth |= {f"{q}:previous[{c}]": 1.5 for q in ("q2", "q5") for c in ("0, 1", "0, 2", "1, 2")}
    z = (fit.params - pd.Series(truth)) / fit.bse
    assert z[list(truth)].abs().max(skipna=False) < 3.3
    assert loglinear.screen(fit)["p_holm"].min() > 0.01


@pytest.mark.parametrize("options", [{}, {"traits": HALVES}, {"scores": "none"}])
def test_the_screen_is_the_score_test_of_compare(options):
    data = trials.trial(7, sizes=(150, 150))
    terms = ["q5:previous", *(["linear(q1:score[a])"] if "traits" in options else [])]
    fit = loglinear.fit(data, terms, **options)
    table = loglinear.screen(fit, ["q1:q4", "q2:group", "q1:previous", "q5:previous"])
    assert len(table) == 3
    for row in table.itertuples():
        test = lpcm.compare(fit, loglinear.fit(data, [*terms, row.term], **options), "score")
        assert (row.statistic, row.df, row.p_robust) == pytest.approx(
            (test.statistic, test.df, test.p_robust), rel=1e-5
        )


def test_reversing_the_scale_only_turns_the_effects_round():
    frame = trials.trial_frame(8, sizes=(150, 150), times=3).sample(frac=0.8, random_state=8)
    one, other = (
        loglinear.fit(trials.read(frame, group="group", **more), ["*:previous", "q1:q2"])
        for more in ({}, {"reverse": [f"q{i + 1}" for i in range(5)], "categories": range(3)})
    )
    assert one.llf == pytest.approx(other.llf, abs=1e-7)
    np.testing.assert_allclose(one.effects["estimate"], -other.effects["estimate"], atol=1e-6)


def test_self_dependence_of_all_items_in_a_real_trial(real_data):
    data = trials.woodworth(real_data, times=[0, 1])
    assert_equal_fits(loglinear.fit(data), plain := lpcm.fit(data))
    newton = loglinear.fit(data, ["*:previous"])
    assert newton.converged and np.isinf(newton.params).any()
    assert np.isfinite(newton.effects["se_robust"]).all()
    assert lpcm.compare(plain, newton).p_model < 1e-6
