"""Numbers that follow from a fit: persons, resamples, checks, power and loglinear tables."""

import numpy as np
import pandas as pd
import pytest
from by_hand import HandFit, close, near, sample
from scipy import optimize, special, stats
from statsmodels.stats.multitest import multipletests
from trials import read, trial, trial_frame

import lpcm


@pytest.fixture(scope="module")
def fits():
    frame, data, _ = sample()
    return lpcm.fit(data), HandFit(frame)


def located(hand, score):
    """θ by maximum likelihood for a raw score at one visit, and its error variance."""
    if score in (0, 6):
        return np.nan, np.nan
    h = np.arange(3)
    beta = np.pad((hand.item_rows()[0] @ hand.alpha).reshape(3, 2), ((0, 0), (1, 0)))

    def chances(theta):
        return special.softmax(beta + theta * h, axis=1)

    theta = optimize.brentq(lambda theta: (chances(theta) @ h).sum() - score, -10, 10)
    return theta, 1 / (chances(theta) @ h**2 - (chances(theta) @ h) ** 2).sum()


def test_a_persons_change_has_the_errors_of_both_visits(fits):
    fit, hand = fits
    table = fit.person_change(method="ml").query("0 < score < 6 and 0 < score_baseline < 6")
    by_score = np.array([located(hand, score) for score in range(7)])
    before, after = by_score[table["score_baseline"]], by_score[table["score"]]
    assert table["change"].to_numpy() == close(after[:, 0] - before[:, 0])
    assert table["se"].to_numpy() == close(np.sqrt(before[:, 1] + after[:, 1]))


def test_separation_is_the_true_spread_in_units_of_error(fits):
    fit, hand = fits
    by_score = np.array([located(hand, score) for score in range(7)])
    theta, noise = by_score[fit.data.scores[:, 1].sum(axis=1)].T
    observed, noise = np.nanvar(theta, ddof=1), np.nanmean(noise)
    row = fit.reliability().iloc[1]
    assert observed > noise
    assert row["reliability"] == close((observed - noise) / observed)
    assert row["separation"] == close(np.sqrt((observed - noise) / noise))


def test_a_bootstrap_interval_leaves_half_of_alpha_on_each_side():
    fit = lpcm.fit(read(trial_frame(0, sizes=(60, 60)), group="group"))  # enough df not to widen
    result = lpcm.bootstrap(fit, replications=39, alpha=0.2, seed=0)
    ordered = np.sort(result.samples.to_numpy(), axis=0)
    assert result.table["ci_low"].tolist() == ordered[3].tolist()
    assert result.table["ci_high"].tolist() == ordered[-4].tolist()
    assert result.table["se"].to_numpy() == close(ordered.std(axis=0, ddof=1))


def test_the_order_of_thresholds_is_a_one_sided_test_of_their_gap(fits):
    fit, hand = fits
    thresholds = hand.item_rows()[1]
    gaps = pd.DataFrame([hand.contrast(row) for row in thresholds[1::2] - thresholds[::2]])
    table = lpcm.checks.threshold_order(fit).table
    assert table["gap"].to_numpy() == close(gaps["estimate"].to_numpy())
    for p in ("p_model", "p_robust"):
        one_sided = np.where(gaps["estimate"] < 0, gaps[p] / 2, 1 - gaps[p] / 2)
        assert table[p].to_numpy() == near(one_sided)


def test_the_data_count_as_one_replication_of_a_check():
    fit = lpcm.fit(trial(0, sizes=(60, 60), change_sd=3))
    assert lpcm.checks.martin_lof(fit, replications=19, seed=0).p_model == 1 / 20


def test_the_checks_are_adjusted_by_holms_method():
    checks = lpcm.checks.run(lpcm.fit(trial(0, sizes=(60, 60), change_sd=3)))
    expected = multipletests([test.pvalue for test in checks.results.values()], method="holm")[1]
    found = checks.table.set_index("check")["p_holm"][list(checks.results)]
    assert found.to_numpy() == close(expected)


def test_the_power_of_the_robust_wald_test_is_hotellings():
    """With one binary item, an arm's change is the log-odds of a rise against a fall."""
    n, change = 8, np.array([-1.5, 1.5, -1.5, 1.5, -1.5, 1.5])
    z, weights = np.polynomial.hermite_e.hermegauss(40)
    before, after = special.expit(z), special.expit(z + change[:, None])
    rises, falls = (
        n * p @ weights / weights.sum() for p in ((1 - before) * after, before * (1 - after))
    )
    precision, q = 1 / (1 / rises + 1 / falls), 5
    noncentrality = precision @ (change - np.average(change, weights=precision)) ** 2
    share = (1 - precision / precision.sum()) / q
    df = 1 / (share**2 / (rises + falls - 1)).sum() - q + 1
    expected = stats.ncf.sf(stats.f.isf(0.05, q, df), q, df, noncentrality)

    effects = {f"treatment[{arm}]": 3 for arm in "bdf"}
    result = lpcm.planning.power(
        lpcm.Design({"q1": 1}, [0, 1], list("abcdef")),
        6 * n,
        parameters={"trend": -1.5, **effects},
        change_sd=0,
        method="wald",
    )
    assert result.power == pytest.approx(expected, abs=0.01)


def test_a_screen_is_adjusted_by_holms_method():
    frame = trial_frame(0, sizes=(200, 200), items=4, top=1)
    frame.loc[::3, "q2"] = frame["q1"]
    table = lpcm.loglinear.screen(lpcm.loglinear.fit(read(frame, group="group")))
    expected = multipletests(table["p_robust"], method="holm")[1]
    assert (expected[1:] < 1).any()
    assert table["p_holm"].to_numpy() == close(expected)


def test_pearsons_statistic_has_its_own_p_value():
    fit = lpcm.loglinear.logit_model(read(trial_frame(0, sizes=(200,), top=1, times=1)))
    observed = fit.fitted[["ones", "zeros"]].to_numpy()
    expected = fit.fitted[["expected_ones", "expected_zeros"]].to_numpy()
    statistics = [
        2 * special.xlogy(observed, observed / expected).sum(),
        ((observed - expected) ** 2 / expected).sum(),
    ]
    table = fit.goodness_of_fit().table.loc[["deviance", "pearson_chi2"]]
    assert table["statistic"].to_numpy() == close(statistics)
    assert table["p_model"].to_numpy() == close(stats.chi2.sf(statistics, (5 - 1) * (4 - 1)))


def test_a_scores_probability_is_within_its_pattern_of_blanks():
    frame = trial_frame(0, sizes=(150,), items=4, top=1, times=1)
    frame["q4"] = frame["q4"].mask(frame["person"] < 50)
    table = lpcm.loglinear.fit(read(frame)).score_parameters
    sizes = table["answers"].map({3: 50, 4: 100})
    assert table.groupby("answers")["persons"].sum().to_dict() == {3: 50, 4: 100}
    assert table["q"].to_numpy() == close((table["persons"] / sizes).to_numpy())
