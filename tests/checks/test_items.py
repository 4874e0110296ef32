"""The per-item screens, against refits and enumeration."""

import itertools

import numpy as np
import pandas as pd
import pytest
from trials import read, trial, trial_frame

import lpcm
from lpcm import checks


@pytest.mark.parametrize("by", ["time", "group"])
@pytest.mark.parametrize("trend", ["common", "item"])
def test_a_screen_is_the_score_test_of_each_freed_item(by, trend):
    data = trial(1, sizes=(60, 60, 60), times=3, items=4)
    fit = lpcm.fit(data, trend=trend)
    screen = checks.response_shift(fit) if by == "time" else checks.dif(fit)
    for row in screen.table.itertuples():
        test = lpcm.compare(fit, lpcm.fit(data, trend=trend, free={row.item: by}), "score")
        assert (row.statistic, row.df) == (pytest.approx(test.statistic), test.df)
        assert row.p_robust == pytest.approx(test.p_robust)


def test_a_shifted_item_is_flagged_until_it_is_freed():
    frame = trial_frame(2, sizes=(200, 200), items=8)
    frame.loc[(frame["time"] == 1) & (frame["q3"] == 1) & (frame["person"] % 3 > 0), "q3"] = 2
    data = read(frame, group="group")
    assert checks.response_shift(lpcm.fit(data)).flagged()[0] == "q3"
    after = checks.response_shift(lpcm.fit(data, free={"q3": "time"}))
    assert "q3" not in after.flagged()
    assert "Not tested: q3" in " ".join(after.notes)


def test_infit_outfit_and_their_errors_by_enumeration():
    data = trial(3, sizes=(80,), items=4, times=1)
    fit, x = lpcm.fit(data), data.scores[:, 0]
    beta = np.c_[np.zeros(4), fit.item_parameters["beta"].to_numpy().reshape(4, 2)]
    patterns = np.array(list(itertools.product(range(3), repeat=4)))
    x = x[(x.sum(axis=1) > 0) & (x.sum(axis=1) < 8)]
    observed, expected, covariance = np.zeros(8), np.zeros(8), np.zeros((16, 16))
    for answers in x:
        own = patterns[patterns.sum(axis=1) == answers.sum()]
        p = np.exp(beta[np.arange(4), own].sum(axis=1))
        p /= p.sum()
        squares, seen = (own - p @ own) ** 2, (answers - p @ own) ** 2
        variance = p @ squares
        observed += np.r_[seen, seen / variance]
        expected += np.r_[variance, np.ones(4)]
        statistics = np.c_[squares, squares / variance, own == 1, own == 2]
        covariance += np.cov(statistics.T, aweights=p, ddof=0)
    shared = covariance[:8, 8:]
    left = covariance[:8, :8] - shared @ np.linalg.pinv(covariance[8:, 8:], 1e-10) @ shared.T
    table = checks.item_fit(fit).table
    np.testing.assert_allclose(np.r_[table["infit"], table["outfit"]], observed / expected, 1e-6)
    errors = np.r_[table["se_infit"], table["se_outfit"]]
    np.testing.assert_allclose(errors, np.diag(left) ** 0.5 / expected, 1e-6)


@pytest.mark.filterwarnings("ignore::lpcm.DataWarning")
def test_an_item_keyed_the_wrong_way_misfits():
    frame = trial_frame(4, sizes=(80, 80))
    result = checks.item_fit(lpcm.fit(read(frame.assign(q2=2 - frame["q2"]), group="group")))
    assert result.table.set_index("item")["infit"].idxmax() == "q2"
    assert "q2" in result.flagged()


def test_threshold_gaps_are_those_of_the_item_parameters():
    frame = trial_frame(5, sizes=(150, 150), top=3)
    frame.loc[(frame["q2"] == 1) & (frame["person"] % 8 > 0), "q2"] = 0
    frame["q4"] = frame["q4"].replace(2, 3)
    fit = lpcm.fit(read(frame, group="group"))
    result = checks.threshold_order(fit)
    gaps = fit.item_parameters.groupby("item")["threshold"].diff().dropna()
    np.testing.assert_allclose(result.table["gap"], gaps, atol=1e-9)
    assert result.worst == "q2"
    assert result.pvalue < 0.001
    assert "middle category of q4" in " ".join(result.notes)


def test_the_response_style_test_compares_the_two_fits():
    data = trial(6, top=3)
    fit, styled = lpcm.fit(data), lpcm.fit(data, response_style=(10, 18))
    test = checks.response_style(fit, (10, 18))
    assert (test.statistic, test.df) == (pytest.approx(2 * (styled.llf - fit.llf)), 1)
    assert test.table["estimate"][0] == pytest.approx(styled.params["response_style"])


def test_item_fit_is_the_same_in_blocks(monkeypatch):
    fit = lpcm.fit(trial(0))
    whole = checks.item_fit(fit).table
    monkeypatch.setattr("lpcm.checks.residuals._BLOCK", 200)
    pd.testing.assert_frame_equal(checks.item_fit(fit).table, whole, rtol=1e-8)
