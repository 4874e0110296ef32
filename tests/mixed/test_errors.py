"""The mixed model's errors against refits with the weights moved."""

from dataclasses import replace

import changing
import numpy as np
import pytest

import lpcm
from lpcm.fitting.estimates import core_of
from lpcm.mixed.engine import maximum
from lpcm.mixed.engine.derivatives import Derivatives

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")
HARD = {"level": -1.5, "effect": -1.0, "dropout": 0.3, "blanks": 0.05, "items": 5}


@pytest.mark.parametrize(
    ("covariance", "visits"), [("by_group", 3), ("structured", 6), ("structured", 22)]
)
def test_the_exact_information_is_the_likelihoods_curvature(covariance, visits):
    fit = lpcm.mixed.fit(
        changing.data(0, persons=100, visits=visits, **HARD), True, covariance=covariance
    )
    point = core_of(fit).parts[0].maximum.point
    information = Derivatives(point).exact().information
    direction = np.random.default_rng(0).normal(size=len(information)) * 0.003

    def llf(step):
        return [point.moved(step * direction).llf for _ in range(4)][-1]  # the stand-ins settle

    assert 2 * llf(0) - llf(1) - llf(-1) == pytest.approx(
        direction @ information @ direction, rel=2e-3
    )


def quantities(fit):
    """A trend, an effect, both in points, and an effect after copying the reference."""
    tables = fit.effects, fit.score_effects(), fit.sensitivity("copy_reference")
    return [
        tables[0].iloc[1],
        tables[0].iloc[-1],
        *(tables[1].iloc[j] for j in (1, -1)),
        tables[2].iloc[-1],
    ]


def test_robust_errors_are_the_pulls_of_clusters_on_both_steps(monkeypatch):
    """Weighting a cluster up by a little moves an estimate by its pull, items included."""
    monkeypatch.setattr(maximum, "_TOLERANCE", 1e-10)
    frame = changing.frame(3, persons=240, visits=3, **HARD).assign(site=lambda f: f.person // 20)
    data, options = changing.read(frame), {"randomized": True, "covariance": "by_group"}
    fit = lpcm.mixed.fit(data, cluster="site", **options)
    rows, pulls = quantities(fit), []
    for site in range(12):
        heavier = replace(data, weights=1 + 0.01 * (data.covariates.site == site).to_numpy())
        moved = quantities(lpcm.mixed.fit(heavier, **options))
        pulls.append(
            [(new.estimate - old.estimate) / 0.01 for new, old in zip(moved, rows, strict=True)]
        )
    errors = [*(row.se_robust for row in rows[:-1]), rows[-1].se_jackknife]
    # Six clusters in each arm: the correction is about 6 / 5.
    np.testing.assert_allclose(errors, np.linalg.norm(pulls, axis=0) * 1.2**0.5, rtol=0.025)


def test_items_that_link_two_visits_add_their_uncertainty_to_the_trend(monkeypatch):
    monkeypatch.setattr(maximum, "_TOLERANCE", 1e-10)
    frame = changing.frame(0, persons=200).assign(site=lambda f: f.person // 20)
    frame.loc[frame.time == 0, ["q6", "q7", "q8", "q9"]] = np.nan
    frame.loc[frame.time == 1, ["q1", "q2", "q3", "q4"]] = np.nan
    data = changing.read(frame, group=None)
    fit = lpcm.mixed.fit(data, cluster="site")
    heavier = (
        replace(data, weights=1 + 0.01 * (np.arange(200) // 20 == site)) for site in range(10)
    )
    pulls = [
        (lpcm.mixed.fit(each).params["trend[1]"] - fit.params["trend[1]"]) / 0.01
        for each in heavier
    ]
    assert fit.bse["trend[1]"] == pytest.approx(np.linalg.norm(pulls) * (10 / 9) ** 0.5, rel=0.02)

    table = fit.item_parameters
    anchors = {f"beta[{row.item}, {row.category}]": row.beta for row in table.itertuples()}
    anchored = lpcm.mixed.fit(data, fixed=anchors).effects
    assert anchored.estimate[0] == pytest.approx(fit.params["trend[1]"], abs=1e-4)
    assert anchored.se_model[0] < 0.8 * fit.effects.se_model[0]


def test_points_are_the_models_mean_scores():
    fit = lpcm.mixed.fit(changing.data(0, treated_sd=0.4, **HARD), True, covariance="by_group")
    table, beta = fit.item_parameters, np.tile([0, -np.inf, -np.inf, -np.inf], (5, 1))
    beta[table.item.map(fit.data.items.index), table.category] = table.beta
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    theta = fit.means["mean"].to_numpy()[:, None] + fit.spread.sd.to_numpy()[:, None] * z
    odds = np.exp(theta[..., None, None] * np.arange(4) + beta)
    scores = (odds @ np.arange(4) / odds.sum(axis=-1)).sum(axis=-1) @ weights / weights.sum()
    expected = scores[1] - scores[0], scores[3] - scores[1]
    np.testing.assert_allclose(fit.score_effects().estimate, expected, atol=2e-3)


def test_the_three_tests_and_the_bootstrap_agree_in_a_large_trial():
    data = changing.data(1, persons=400, visits=3, effect=-0.3)
    fit, null = lpcm.mixed.fit(data, True), lpcm.mixed.fit(data, True, treatment="none")
    ratio, wald = lpcm.compare(null, fit), fit.wald_test(["treatment[1, 1]", "treatment[1, 2]"])
    assert (ratio.df, ratio.statistic) == (2, pytest.approx(wald.statistic, rel=0.03))
    assert lpcm.compare(null, fit, "wald").statistic == pytest.approx(wald.statistic)
    shuffled = lpcm.randomization_test(fit, replications=60, seed=0, n_jobs=1)
    assert shuffled.statistic == pytest.approx(wald.statistic, rel=0.03)
    assert 1.3 < shuffled.table.statistic.mean() < 2.7  # χ² on 2 df
    table = lpcm.bootstrap(fit, replications=80, seed=0, n_jobs=1).table
    np.testing.assert_allclose(table.se, fit.bse[table.index], rtol=0.25)


@pytest.mark.parametrize(
    ("smaller", "larger", "method", "message"),
    [
        ({"treatment": "none"}, {}, "score", "no score or gradient"),
        ({"treatment": "none", "scale": "score"}, {"scale": "score"}, "lr", "REML"),
        ({"covariance": "pooled"}, {"covariance": "by_group"}, "lr", "means alone"),
        ({}, {"treatment": "none"}, "lr", "smaller one first"),
    ],
)
def test_comparisons_that_do_not_hold_are_refused(smaller, larger, method, message):
    data = changing.data(0, persons=80)
    with pytest.raises(lpcm.DesignError, match=message):
        lpcm.compare(lpcm.mixed.fit(data, **smaller), lpcm.mixed.fit(data, **larger), method)
    with pytest.raises(lpcm.DesignError, match="another mixed fit"):
        lpcm.compare(lpcm.fit(data), lpcm.mixed.fit(data))
