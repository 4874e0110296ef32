"""Criteria, errors and intervals, against a fit that uses none of lpcm's code."""

import numpy as np
import pandas as pd
import pytest
from by_hand import SAMPLINGS, HandFit, close, near, sample
from scipy import special, stats
from trials import read

import lpcm

CHANGE = ["trend[1]", "treatment[1, 1]", "treatment[2, 1]"]


@pytest.fixture(scope="module", params=SAMPLINGS)
def fits(request):
    frame, data, cluster = sample(request.param)
    return lpcm.fit(data, cluster=cluster), HandFit(frame, cluster=cluster)


def test_information_criteria_count_the_informative_persons(fits):
    fit, hand = fits
    n = hand.weight @ hand.informative
    assert n < hand.weight.sum()
    assert (fit.nobs, fit.n_params) == (n, 8)
    assert fit.aic == pytest.approx(-2 * hand.llf + 2 * 8, abs=1e-6)
    assert fit.bic == pytest.approx(-2 * hand.llf + np.log(n) * 8, abs=1e-6)


def test_effects(fits):
    fit, hand = fits
    expected = pd.DataFrame([hand.contrast(row) for row in np.eye(8)[5:]])
    assert fit.effects[expected.columns].to_numpy() == near(expected.to_numpy())
    exact = ["estimate", "se_model", "p_model"]
    assert fit.effects[exact].to_numpy() == close(expected[exact].to_numpy())
    assert fit.bse[CHANGE].to_numpy() == near(expected["se_robust"].to_numpy())
    assert fit.pvalues[CHANGE].to_numpy() == near(expected["p_robust"].to_numpy())


def test_a_contrast_has_its_own_correction(fits):
    fit, hand = fits
    found = fit.contrast({CHANGE[2]: 1, CHANGE[1]: -1}, alpha=0.2).iloc[0]
    assert found.to_dict() == near(hand.contrast(np.eye(8)[7] - np.eye(8)[6], alpha=0.2))


def test_robust_covariances(fits):
    fit, hand = fits
    rows = np.eye(8)[5:]
    root = np.sqrt([hand.correction(row[None])[0] for row in rows])
    expected = hand.sandwich(rows) * np.outer(root, root)
    assert fit.cov_params().loc[CHANGE, CHANGE].to_numpy() == near(expected)


@pytest.mark.parametrize("inference", ["model", "robust"])
@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_item_parameters_and_their_errors(sampling, inference):
    frame, data, cluster = sample(sampling)
    hand = HandFit(frame, cluster=cluster)
    table = lpcm.fit(data, cluster=cluster, inference=inference).item_parameters
    for name, rows in zip(["beta", "threshold"], hand.item_rows(), strict=True):
        covariance = rows @ hand.covariance @ rows.T
        if inference == "robust":
            covariance = hand.sandwich(rows) * hand.correction()[0]
        assert table[name].to_numpy() == close(rows @ hand.alpha)
        assert table[f"se_{name}"].to_numpy() == close(np.sqrt(np.diag(covariance)))


def test_a_dose_without_groups_costs_a_degree_of_freedom():
    frame, _, _ = sample()
    frame["dose"] = frame["time"] * (frame["person"] % 5)
    fit, hand = lpcm.fit(read(frame, doses="dose")), HandFit(frame, dose="dose")
    expected = pd.DataFrame([hand.contrast(row) for row in np.eye(7)[5:]])
    assert fit.effects[expected.columns].to_numpy() == near(expected.to_numpy())


def yes_or_no(*arms):
    """One binary item, on which each arm has (rises, falls): the effect's row, and Welch's test.

    An arm's change is the log-odds of a rise. Welch's test takes each person's linear part in it.
    """
    rows, parts = [], []
    for group, counts in enumerate(arms):
        rose = np.repeat([1, 0], counts)
        p = rose.mean()
        parts.append(special.logit(p) + (rose - p) / (p * (1 - p)))
        for v, x in enumerate(rose):
            rows += [(f"{group}-{v}", group, 0, 1 - x), (f"{group}-{v}", group, 1, x)]
    frame = pd.DataFrame(rows, columns=["person", "group", "time", "q1"])
    effect = lpcm.fit(read(frame, group="group")).effects.iloc[-1]
    return effect, stats.ttest_ind(parts[1], parts[0], equal_var=False)


def test_equal_arms_with_unequal_variances_give_welchs_test():
    effect, welch = yes_or_no((6, 6), (11, 1))
    assert welch.df < 18  # pooled, it would be 22
    assert effect["p_robust"] == close(welch.pvalue)
    assert (effect["ci_low"], effect["ci_high"]) == close(tuple(welch.confidence_interval()))


def test_unequal_arms_give_welchs_error():
    """The df weigh the arms by their variances before the correction, so they differ a little."""
    effect, welch = yes_or_no((3, 4), (30, 12))
    variances = np.array([1 / 3 + 1 / 4, 1 / 30 + 1 / 12])
    df = variances.sum() ** 2 / (variances**2 / [6, 41]).sum()
    assert effect["estimate"] / effect["se_robust"] == close(welch.statistic)
    assert effect["p_robust"] == close(2 * stats.t.sf(welch.statistic, df))
    assert df == pytest.approx(welch.df, rel=0.05)
