import warnings

import numpy as np
import pandas as pd
import pytest
from trials import CASES, assert_matches, case, expected_values, read, trial, trial_frame

import lpcm

EXPECTED = expected_values(CASES)
pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")


@pytest.mark.parametrize("algorithm", ["summation", "difference"])
@pytest.mark.parametrize("name", EXPECTED)
def test_cases_match_the_independent_fitter(name, algorithm):
    expected = EXPECTED[name]
    options = {"trend": expected["trend"], "treatment": expected["treatment"]}
    assert_matches(lpcm.fit(case(name), algorithm=algorithm, **options), expected)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_designs_own_weights_give_the_same_fit(name):
    data, expected = case(name), EXPECTED[name]
    w = lpcm.Design.from_data(data).weights(
        trend=expected["trend"], treatment=expected["treatment"]
    )
    assert_matches(lpcm.fit(data, weights=w), expected)
    assert lpcm.fit(data, weights=w.values).llf == pytest.approx(expected["llf"], abs=1e-5)


def test_weights_for_a_category_that_the_data_lack_are_not_dropped():
    w = lpcm.Design({f"q{i}": 3 for i in range(1, 6)}, [0, 1], [0, 1]).weights()
    for weights in (w, w.values):
        with pytest.raises(lpcm.DesignError, match=r"q1 a score of 3.*categories="):
            lpcm.fit(trial(0), weights=weights)


def test_a_rating_scale_says_which_unused_categories_it_keeps():
    fit = lpcm.fit(case("unused_middle_category"), thresholds="rating_scale")
    assert any("allows categories that nobody used" in note for note in fit.notes)


def test_an_infinite_effect_is_named_with_its_cause():
    message = r"treatment\[1, 1, q4\] = -inf.*every answer to q4 at time 1 in group 1 is 0"
    with pytest.warns(lpcm.EstimationWarning, match=message):
        fit = lpcm.fit(case("symptom_gone_in_treated_arm"), trend="item", treatment="item")
    assert np.isfinite(fit.params).sum() == np.isfinite(fit.bse).sum() == fit.n_params - 1


def test_a_symptom_gone_in_both_arms_leaves_its_treatment_effect_open():
    frame = trial_frame(1)
    frame.loc[frame.time == 1, "q2"] = 0
    fit = lpcm.fit(read(frame, group="group"), trend="item", treatment="item")
    assert fit.params["trend[1, q2]"] == -np.inf
    assert np.isnan(fit.params["treatment[1, 1, q2]"])
    assert "treatment[1, 1, q2] undetermined" in " ".join(fit.notes)


def test_a_symptom_gone_in_the_control_arm_leaves_the_other_arms_change_finite():
    frame = trial_frame(1)
    frame.loc[(frame.time == 1) & (frame.group == 0), "q2"] = 0
    options = {"trend": "item", "treatment": "item"}
    fit = lpcm.fit(read(frame, group="group"), **options)
    assert fit.params[["trend[1, q2]", "treatment[1, 1, q2]"]].tolist() == [-np.inf, np.inf]
    own = fit.contrast({"trend[1, q2]": 1, "treatment[1, 1, q2]": 1}).iloc[0]
    swapped = lpcm.fit(read(frame, group="group", control=1), **options)
    assert own.estimate == pytest.approx(swapped.params["trend[1, q2]"], abs=1e-7)
    assert own.se_robust == pytest.approx(swapped.bse["trend[1, q2]"], rel=1e-6)


def test_a_category_used_only_by_an_extreme_person_diverges_alone():
    frame = trial_frame(2)
    frame["q1"] = frame.q1.clip(upper=1)
    frame.loc[frame.person == 0, frame.filter(like="q").columns] = 2
    fit = lpcm.fit(read(frame, group="group"))
    assert fit.params[~np.isfinite(fit.params)].to_dict() == {"beta[q1, 2]": -np.inf}
    beta = fit.item_parameters.set_index(["item", "category"])
    assert beta.loc[("q1", 2), ["beta", "threshold"]].tolist() == [-np.inf, np.inf]
    assert beta.beta.drop(("q1", 2)).sum() == pytest.approx(0, abs=1e-9)
    assert "nobody answered 2 to q1" in " ".join(fit.notes)


def test_unused_categories_are_noted():
    assert any("nobody used" in note for note in lpcm.fit(case("unused_middle_category")).notes)


def test_a_constant_item_changes_nothing_and_is_noted():
    frame = trial_frame(3)
    with_it = lpcm.fit(read(frame.assign(q9=1), group="group"), trend="item", treatment="item")
    without = lpcm.fit(read(frame, group="group"), trend="item", treatment="item")
    pd.testing.assert_series_equal(with_it.params, without.params, atol=1e-8)
    assert any("same answer" in note and "q9" in note for note in with_it.notes)


def test_every_person_is_accounted_for():
    frame = trial_frame(4, sizes=(30, 20), items=8)
    items = frame.filter(like="q").columns
    frame[items] = frame[items].astype(float)
    before = lpcm.fit(read(frame[frame.person > 3], group="group")).accounting
    frame.loc[frame.person < 2, items] = np.nan
    frame.loc[(frame.person == 1) & (frame.time == 0), "q1"] = 1
    frame.loc[frame.person.isin([2, 3]), items] = 0
    after = lpcm.fit(read(frame, group="group")).accounting
    columns = ["persons", "analyzed", "extreme", "single_answer", "no_answers"]
    added = (after[columns] - before[columns]).to_numpy().tolist()
    assert added == [[4, 0, 2, 1, 1], [4, 0, 2, 0, 2], [0] * 5, [0] * 5]


def test_item_sets_that_nobody_links_are_named():
    frame = trial_frame(5, sizes=(80, 80), items=6).astype(float)
    odd = frame.person % 2 == 1
    frame.loc[odd, ["q1", "q2", "q3"]] = np.nan
    frame.loc[~odd, ["q4", "q5", "q6"]] = np.nan
    with pytest.warns(lpcm.EstimationWarning, match=r"links.*\{q1, q2, q3\}, \{q4, q5, q6\}"):
        fit = lpcm.fit(read(frame, group="group"), trend="none", treatment="none")
    halves = [
        lpcm.fit(read(frame[rows], items=items), trend="none")
        for rows, items in [(~odd, ["q1", "q2", "q3"]), (odd, ["q4", "q5", "q6"])]
    ]
    assert fit.llf == pytest.approx(sum(half.llf for half in halves))
    assert fit.n_params == sum(half.n_params for half in halves)
    beta = np.concatenate([half.item_parameters.beta for half in halves])
    np.testing.assert_allclose(fit.item_parameters.beta, beta, atol=1e-7)


def test_an_arm_that_missed_a_visit_has_no_effect_there():
    frame = trial_frame(6, times=3)
    with pytest.warns(lpcm.EstimationWarning, match=r"Left out: treatment\[1, 2\]"):
        fit = lpcm.fit(read(frame[(frame.group == 0) | (frame.time < 2)], group="group"))
    assert "treatment[1, 1]" in fit.params


def test_a_control_that_missed_a_visit_is_refused():
    frame = trial_frame(6, times=3)
    with pytest.raises(lpcm.DesignError, match=r"treatment\[1, 2\].*trend\[2\].*times="):
        lpcm.fit(read(frame[(frame.group == 1) | (frame.time < 2)], group="group"))


def test_data_without_information_are_refused():
    frame = pd.DataFrame({"q1": [0, 1, 0], "q2": [0, 1, 0]})
    with pytest.raises(lpcm.DataError, match="Nobody carries information"):
        lpcm.fit(lpcm.read(frame, items="q*"))


def unexplained(analysis):
    """The places where a number is missing and no note says why."""
    places = []
    for name, fit in analysis.fits.items():
        notes = " ".join(fit.notes)
        if not fit.converged:
            places.append(name)
        if not np.isfinite(fit.params).all() and "supremum" not in notes:
            places.append(f"{name}: estimates")
        if fit.bse[np.isfinite(fit.params)].isna().any() and "No robust error" not in notes:
            places.append(f"{name}: errors")
    for pair, test in analysis.results.items():
        if np.isnan([test.statistic, test.p_model]).any() or (
            np.isnan(test.p_robust) and not test.notes
        ):
            places.append(pair)
    return places


def test_500_small_trials_with_rare_top_categories():
    diverged = 0
    for seed in range(500):
        n = 30 + seed % 58
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", lpcm.LpcmWarning)
            data = trial(
                seed, sizes=(n // 2, n - n // 2), items=6, top=3, trend=-2, effect=-1, rare=4
            )
            analysis = lpcm.analyze(data)
        assert len(analysis.results) == 5, seed
        assert not unexplained(analysis), seed
        diverged += not np.isfinite(analysis.fits["item_effects"].params).all()
        assert seed % 25 or "Conclusion" in str(analysis)
    assert diverged > 100
