import itertools

import numpy as np
import pytest
from scipy import optimize, special
from trials import case, read, trial, trial_frame

import lpcm

H = np.arange(3)


def betas(fit):
    return np.c_[np.zeros(len(fit.data.items)), fit.item_parameters["beta"].values.reshape(-1, 2)]


def expected(beta, theta):
    return (special.softmax(beta + theta * H, axis=1) @ H).sum()


@pytest.fixture(scope="module")
def fit():
    frame = trial_frame(1, items=4, times=3)
    frame["person"] = "P" + frame["person"].astype(str)
    frame.loc[::7, "q2"] = np.nan
    return lpcm.fit(read(frame.drop(index=[85, 170]), group="group"))


def test_estimates_maximise_their_likelihoods(fit):
    table, data = fit.person_estimates(), fit.data
    assert len(table) == 238
    for row in table[::5].itertuples():
        x = data.scores[data.persons.get_loc(row.person), row.time]
        beta = betas(fit)[x >= 0]

        def loss(theta, weight, beta=beta, r=row.score):
            p = special.softmax(beta + theta * H, axis=1)
            information = (p @ H**2 - (p @ H) ** 2).sum()
            llf = r * theta - special.logsumexp(beta + theta * H, axis=1).sum()
            return -llf - weight * np.log(information)

        def best(weight):
            return optimize.minimize_scalar(loss, bounds=(-9, 9), args=(weight,)).x

        assert row.score == x[x >= 0].sum()
        assert row.theta_warm == pytest.approx(best(0.5), abs=1e-4)
        ends = {0: -np.inf, 2 * len(beta): np.inf}
        assert row.theta_ml == pytest.approx(ends.get(row.score, best(0)), abs=1e-4)


def test_information_is_the_slope_of_the_expected_score(fit):
    row, beta = fit.test_information(0.4, items=["q1", "q3"]).iloc[0], betas(fit)[[0, 2]]
    assert row["expected_score"] == pytest.approx(expected(beta, 0.4))
    slope = (expected(beta, 0.4001) - expected(beta, 0.3999)) / 0.0002
    assert row["information"] == pytest.approx(slope, rel=1e-6)


def test_the_exact_test_of_change_by_enumeration(fit):
    for row in fit.person_change()[::9].itertuples():
        x = fit.data.scores[fit.data.persons.get_loc(row.person), [0, row.time]]
        time, item = np.nonzero(x >= 0)
        patterns = np.array(list(itertools.product(H, repeat=len(item))))
        patterns = patterns[patterns.sum(axis=1) == row.score + row.score_baseline]
        p = special.softmax(betas(fit)[item, patterns].sum(axis=1))
        later = patterns[:, time == 1].sum(axis=1)
        tail = min(p[later <= row.score].sum(), p[later >= row.score].sum())
        assert row.p_exact == pytest.approx(min(1, 2 * tail))


def test_persons_change_as_their_group_does():
    fit = lpcm.fit(trial(2, sizes=(600, 600), items=15))
    means = fit.person_change().groupby("group")["change"].mean()
    assert means.tolist() == pytest.approx([-0.3, 0.2], abs=0.08)


def test_a_freed_item_counts_with_its_own_thresholds():
    fit = lpcm.fit(trial(3, sizes=(80, 80)), free={"q1": "time"})
    row = fit.person_estimates().query("time == 1 and score == 5").iloc[0]
    beta = betas(fit)
    beta[0, 1:] += fit.params.filter(like="shift").to_numpy()
    assert expected(beta, row["theta_ml"]) == pytest.approx(5)


def test_a_score_that_needs_an_infinite_threshold_gets_no_finite_estimate():
    frame = trial_frame(4, sizes=(60,), items=3, times=1)
    frame.loc[frame.filter(like="q").sum(axis=1) < 6, "q1"] = frame["q1"].clip(upper=1)
    with pytest.warns(lpcm.EstimationWarning):
        table = lpcm.fit(read(frame)).score_table().set_index("score")
    assert np.isfinite(table["theta_ml"][[1, 2, 3, 4]]).all()
    assert not np.isfinite(table["theta_ml"][[5, 6]]).any()


def points(beta, score, before, after):
    theta = optimize.brentq(lambda t: expected(beta, t) - score, -9, 9, xtol=1e-14)
    return expected(beta, theta + after) - expected(beta, theta + before)


def test_effects_in_points_and_their_delta_method_error():
    fit = lpcm.fit(trial(5), inference="model")

    def both(params):
        beta = np.array([[params.get(f"beta[{q}, {h}]", 0) for h in H] for q in fit.data.items])
        trend, effect = params["trend[1]"], params["treatment[1, 1]"]
        return np.array([points(beta, 6, 0, trend), points(beta, 6, trend, trend + effect)])

    steps = 1e-5 * np.eye(fit.n_params)
    slopes = np.array([both(fit.params + step) - both(fit.params - step) for step in steps]) / 2e-5
    table = fit.score_effects(6)
    np.testing.assert_allclose(table["estimate"], both(fit.params))
    errors = np.diag(slopes.T @ fit.cov_params().to_numpy() @ slopes) ** 0.5
    np.testing.assert_allclose(table["se_model"], errors, rtol=1e-5)
    assert table["expected_score"][1] == pytest.approx(6 + both(fit.params).sum())


def test_effects_in_points_at_a_dose():
    frame = trial_frame(6)
    frame["mg"] = frame["time"] * frame["group"] * (10 + frame["person"] % 7)
    fit = lpcm.fit(read(frame, doses=["mg"]))
    trend, effect = fit.effects["estimate"]
    row = fit.score_effects(4, dose=12).iloc[1]
    assert (row["term"], row["group"]) == ("treatment", "mg")
    assert row["estimate"] == pytest.approx(points(betas(fit), 4, trend, trend + 12 * effect))


def test_a_common_effect_carries_over_to_items_that_were_not_repeated():
    frame = trial_frame(7)
    frame.loc[frame["time"] == 1, "q5"] = np.nan
    fit = lpcm.fit(data := read(frame, group="group"))
    trend = points(betas(fit), 4, 0, fit.params["trend[1]"])
    assert fit.score_effects(4)["estimate"][0] == pytest.approx(trend)
    with pytest.warns(lpcm.EstimationWarning, match="how q5 would have changed"):
        assert lpcm.fit(data, trend="item").score_effects(4).empty


def test_an_infinite_effect_has_points_but_no_interval():
    with pytest.warns(lpcm.EstimationWarning):
        fit = lpcm.fit(case("symptom_gone_in_treated_arm"), trend="item", treatment="item")
    table = fit.score_effects()
    assert np.isfinite(table["estimate"]).all()
    assert table["ci_low"].isna().tolist() == [False, True]


def test_each_trait_has_its_own_rows():
    fit = lpcm.fit(trial(8), traits={"mood": ["q1", "q2"], "sleep": ["q3", "q4", "q5"]})
    assert fit.score_table().groupby("trait")["score"].max().to_dict() == {"mood": 4, "sleep": 6}
    assert fit.score_effects({"mood": 1, "sleep": 5})["baseline_score"].tolist() == [1, 1, 5, 5]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.score_effects(8), "below 8"),
        (lambda fit: fit.score_effects("high"), "finite number"),
        (lambda fit: fit.score_effects({"mood": 2}), "no trait"),
        (lambda fit: fit.score_table(items=["q7"]), "no estimated item"),
        (lambda fit: fit.reliability(method="eap"), "not an option"),
    ],
)
def test_bad_input(fit, call, message):
    with pytest.raises(lpcm.DesignError, match=message):
        call(fit)
