import numpy as np
import pytest
from scipy import stats
from trials import case, read, trial, trial_frame

import lpcm

DATA = trial(0, sizes=(60, 50, 40), times=3, effect=0.1)
SMALLER, LARGER = lpcm.fit(DATA, treatment="none"), lpcm.fit(DATA)
METHODS = ["lr", "wald", "score", "gradient"]


def test_one_binary_item_gives_the_classical_tests_of_a_proportion():
    frame = trial_frame(1, sizes=(200,), items=1, top=1)
    change = frame.pivot(index="person", columns="time", values="q1").diff(axis=1)[1]
    up, down = (change == 1).sum(), (change == -1).sum()
    data, logit = read(frame), np.log(up / down)
    expected = {
        "lr": stats.power_divergence([up, down], lambda_=0).statistic,
        "wald": logit**2 / (1 / up + 1 / down),
        "score": (up - down) ** 2 / (up + down),  # McNemar's
        "gradient": logit * (up - down) / 2,
    }
    for method, statistic in expected.items():
        test = lpcm.compare(lpcm.fit(data, trend="none"), lpcm.fit(data), method)
        assert (test.statistic, test.df) == (pytest.approx(statistic), 1)
        assert test.p_model == pytest.approx(stats.chi2.sf(statistic, 1))


def test_the_four_tests_are_close_in_a_fair_sample():
    tests = [lpcm.compare(SMALLER, LARGER, method) for method in METHODS]
    assert {test.df for test in tests} == {4}
    assert np.ptp([test.statistic for test in tests]) < 0.02 * tests[0].statistic
    assert np.ptp([test.p_robust for test in tests]) < 0.1


@pytest.mark.parametrize("method", METHODS)
def test_the_parameterisation_does_not_matter(method):
    w = lpcm.Design.from_data(DATA).weights().values
    mixed = lpcm.fit(DATA, weights=w @ np.random.default_rng(0).normal(size=(w.shape[2],) * 2))
    one, other = (lpcm.compare(SMALLER, larger, method) for larger in (LARGER, mixed))
    assert (other.statistic, other.df, other.p_robust) == pytest.approx(
        (one.statistic, one.df, one.p_robust), rel=1e-5
    )


@pytest.mark.parametrize(
    ("options", "df"),
    [
        ({"thresholds": "rating_scale"}, 4),
        ({"trend_shape": "linear", "treatment_shape": "constant"}, 3),
        ({"fixed": {"trend[1]": -0.3}}, 1),
    ],
)
def test_df_come_from_ranks(options, df):
    assert lpcm.compare(lpcm.fit(DATA, **options), LARGER).df == df


def test_a_fixed_value_is_tested_at_that_value():
    test = lpcm.compare(lpcm.fit(DATA, fixed={"trend[1]": -0.5}), LARGER, "wald")
    direct = LARGER.wald_test("trend[1]", value=-0.5)
    assert (test.statistic, test.p_robust) == pytest.approx((direct.statistic, direct.p_robust))


@pytest.mark.parametrize(
    ("smaller", "message"),
    [
        (lambda: LARGER, "same model"),
        (lambda: lpcm.fit(DATA, trend="item"), "smaller one first"),
        (lambda: lpcm.fit(DATA, trend="item", treatment="none"), "not nested"),
        (lambda: lpcm.fit(DATA, treatment="none", traits="item"), "different scores"),
        (lambda: lpcm.fit(trial(1, sizes=(60, 50, 40), times=3), trend="none"), "different data"),
    ],
)
def test_pairs_that_cannot_be_compared_are_refused(smaller, message):
    with pytest.raises(lpcm.DesignError, match=message):
        lpcm.compare(smaller(), LARGER)


def test_the_same_answers_read_without_groups_are_nested():
    frame = trial_frame(0, sizes=(60, 50, 40), times=3, effect=0.1)
    test = lpcm.compare(lpcm.fit(read(frame)), LARGER)
    assert test.p_robust == pytest.approx(lpcm.compare(SMALLER, LARGER).p_robust)


@pytest.mark.filterwarnings("ignore::lpcm.EstimationWarning")
def test_an_infinite_estimate_leaves_the_lr_and_score_tests():
    data = case("symptom_gone_in_treated_arm")
    pair = [lpcm.fit(data, trend="item", treatment=scope) for scope in ("none", "item")]
    for method in METHODS:
        test = lpcm.compare(*pair, method)
        if method in ("lr", "score"):
            assert test.df == 4
            assert test.p_robust < 0.001
        else:
            assert np.isnan(test.statistic)
            assert "not finite" in test.notes[0]


@pytest.mark.filterwarnings("ignore::lpcm.EstimationWarning")
def test_too_few_persons_for_a_robust_wald_test_is_said():
    data = trial(2, sizes=(15, 15), items=35)
    test = lpcm.compare(lpcm.fit(data), lpcm.fit(data, treatment="item"), "wald")
    assert np.isnan(test.p_robust)
    assert "too few persons" in test.notes[0]


@pytest.mark.parametrize("method", METHODS)
def test_robust_tests_hold_their_level_where_the_papers_test_does_not(method):
    tests = []
    for seed in range(200):
        data = trial(seed, items=10, effect=0, change_sd=1)
        tests.append(lpcm.compare(lpcm.fit(data, treatment="none"), lpcm.fit(data), method))
    assert np.mean([test.p_model < 0.05 for test in tests]) > 0.12
    assert stats.kstest([test.p_robust for test in tests], "uniform").pvalue > 0.001
