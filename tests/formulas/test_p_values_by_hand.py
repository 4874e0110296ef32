"""Robust and randomisation p-values, against their formulas written out."""

import numpy as np
import pytest
from by_hand import SAMPLINGS, HandFit, close, near, rao_scott, sample
from scipy import stats
from trials import trial

import lpcm


def whitened(hand, rows, gradients, covariance):
    """Each unit's part in rows · α, on a scale where the model gives those unit covariance."""
    root = np.linalg.cholesky(rows @ covariance @ rows.T)
    return hand.units(gradients @ covariance @ rows.T @ np.linalg.inv(root).T)[0]


@pytest.fixture(scope="module", params=SAMPLINGS)
def sampling(request):
    return request.param


@pytest.fixture(
    scope="module",
    params=[((24, 45), "common"), ((24, 45, 33), "common"), ((24, 45, 33), "item")],
    ids=["1 df", "2 df", "6 df"],
)
def pairs(request, sampling):
    """No treatment against some: lpcm's two fits, the two by hand, and the tested rows."""
    sizes, treatment = request.param
    frame, data, cluster = sample(sampling, sizes)
    fits = [lpcm.fit(data, treatment=scope, cluster=cluster) for scope in ("none", treatment)]
    null, hand = (HandFit(frame, scope, cluster) for scope in ("none", treatment))
    return fits, null, hand, np.eye(len(hand.alpha))[6:]


def test_the_lr_test_is_scaled_and_referred_to_f(pairs):
    fits, null, hand, rows = pairs
    statistic = 2 * (hand.llf - null.llf)
    total, numerator = rao_scott(whitened(hand, rows, hand.gradients, hand.covariance))
    factor, nu, arms = hand.correction(rows)
    # ν already counts the contrasts between arms; any further dimension multiplies it.
    denominator = nu * max(1, numerator / max(1, arms - 1))
    test = lpcm.compare(*fits)
    assert (test.statistic, test.df) == close((statistic, len(rows)))
    assert test.p_model == close(stats.chi2.sf(statistic, len(rows)))
    assert test.p_robust == near(stats.f.sf(statistic / total / factor, numerator, denominator))


def test_the_score_test_takes_its_residuals_at_the_null(pairs):
    fits, null, hand, rows = pairs
    _, gradients, informations = hand.moments(np.pad(null.alpha, (0, len(rows))))
    covariance = np.linalg.inv(np.tensordot(hand.weight, informations, 1))
    z = whitened(hand, rows, gradients, covariance)
    statistic, (total, df) = (z.sum(axis=0) ** 2).sum(), rao_scott(z)
    test = lpcm.compare(*fits, method="score")
    assert test.statistic == close(statistic)
    assert test.p_robust == close(stats.chi2.sf(statistic / total * df, df))


def hotelling(hand, rows, value=0):
    """The model-based Wald statistic, and the p-value of T² on the corrected sandwich."""
    q, away = len(rows), rows @ hand.alpha - value
    factor, nu, _ = hand.correction(rows)
    t_squared = away @ np.linalg.solve(factor * hand.sandwich(rows), away)
    statistic = away @ np.linalg.solve(rows @ hand.covariance @ rows.T, away)
    return statistic, stats.f.sf(t_squared * (nu - q + 1) / (nu * q), q, nu - q + 1)


def test_the_wald_test_is_hotellings(pairs):
    fits, _, hand, rows = pairs
    test = lpcm.compare(*fits, method="wald")
    assert (test.statistic, test.p_robust) == near(hotelling(hand, rows))
    names = [name for name in fits[1].params.index if name.startswith("treatment")]
    test = fits[1].wald_test(names, value=0.3)
    assert (test.statistic, test.p_robust) == near(hotelling(hand, rows, 0.3))


def test_an_analysis_reports_the_robust_lr_test(sampling):
    frame, data, cluster = sample(sampling, (24, 45))
    null, hand = (HandFit(frame, scope, cluster) for scope in ("none", "common"))
    # On one df, it is a t test of the signed root of the LR, rescaled by the two errors.
    effect, nu = hand.contrast(np.eye(7)[6]), hand.correction(np.eye(7)[6:])[1]
    t = np.sqrt(2 * (hand.llf - null.llf)) * effect["se_model"] / effect["se_robust"]
    test = lpcm.analyze(data, cluster=cluster).results["trend_only", "common_effects"]
    assert test.pvalue == near(2 * stats.t.sf(t, nu))


def test_the_actual_assignment_counts_as_one_randomisation():
    test = lpcm.randomization_test(lpcm.fit(trial(0, effect=0.1)), replications=39, seed=0)
    reached = (test.table["statistic"] >= test.statistic - 1e-7).sum()
    assert 0 < reached < 39
    p = (reached + 1) / 40
    assert test.p_robust == p
    assert f"Monte Carlo error is {np.sqrt(p * (1 - p) / 39):.4f}." in test.notes[0]


def test_a_randomisation_p_value_is_never_zero():
    test = lpcm.randomization_test(lpcm.fit(trial(0, effect=2)), replications=19, seed=0)
    assert test.p_robust == 1 / 20
