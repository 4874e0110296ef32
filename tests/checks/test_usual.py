"""The usual set, and every kind of fit."""

import numpy as np
import pandas as pd
import pytest
from trials import CASES, case, read, trial, trial_frame, woodworth

import lpcm
from lpcm import checks

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")

HALVES = {"a": ["q1", "q2"], "b": ["q3", "q4", "q5"]}
OPTIONS = {
    "item effects": {"trend": "item", "treatment": "item"},
    "no change": {"trend": "none", "treatment": "none"},
    "rating scale": {"thresholds": "rating_scale"},
    "subscales": {"traits": HALVES, "trend": HALVES, "treatment": HALVES},
    "llra": {"traits": "item"},
    "by category": {"by_category": "both"},
    "freed": {"free": {"q1": ["time", "group"]}},
    "style": {"response_style": True},
    "anchored": {"fixed": {"beta[q1, 1]": 0.5, "trend[1]": -0.3}},
}


def assert_sound(fit):
    result = checks.run(fit, replications=199)
    ran = result.table["verdict"] != "not run"
    assert result.table["p_holm"][ran].between(0, 1).all()
    assert (result.table["detail"][~ran] != "").all()
    assert set(result.results) == set(result.table["check"][ran])
    assert len(result.advice) == len(result.failed)
    assert all(repr(x) for x in (result, *result.results.values()))
    assert not fit.person_estimates()["theta_warm"].isna().all()
    assert fit.person_change()["p_exact"].between(0, 1).all()
    assert len(fit.score_table()) and len(fit.reliability()) and len(fit.test_information())
    assert not np.isinf(fit.score_effects()["estimate"]).any()
    return result


@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.csv")))
def test_awkward_data(name):
    trend = "none" if name == "other_items_at_follow_up" else "common"
    assert len(assert_sound(lpcm.fit(case(name), trend=trend)).results) >= 6


@pytest.mark.parametrize("name", OPTIONS)
def test_every_kind_of_model(name):
    assert len(assert_sound(lpcm.fit(trial(1), **OPTIONS[name])).results) >= 3


@pytest.mark.parametrize("seed", range(12))
def test_tiny_samples_with_infinite_estimates(seed):
    scope = ["common", "item"][seed % 2]
    data = trial(seed, sizes=(6, 5), items=3, top=1 + seed % 3, rare=1.0)
    assert_sound(lpcm.fit(data, trend=scope, treatment=scope))


def test_a_fit_with_no_finite_estimate_raises_no_alarm():
    frame = pd.DataFrame({"q1": [1, 1, 1, 1], "q2": [0, 1, 0, 1], "q3": [0, 0, 0, 0]})
    frame.loc[4], frame.loc[5] = 0, 1
    result = checks.run(lpcm.fit(lpcm.read(frame, items="q*")))
    assert not result.failed


def test_a_plain_weight_array_gives_the_same_results():
    data = trial(2)
    fit = lpcm.fit(data)
    plain = lpcm.fit(data, weights=lpcm.Design.from_data(data).weights().to_numpy())
    pd.testing.assert_frame_equal(checks.run(plain).table, checks.run(fit).table, atol=1e-6)
    for method in ("person_estimates", "score_effects"):
        pd.testing.assert_frame_equal(getattr(plain, method)(), getattr(fit, method)(), atol=1e-6)


def test_frequency_weights_stand_for_copies():
    frame = trial_frame(3)
    frame["n"] = frame["person"] % 3
    copies = pd.concat(frame[frame["n"] > j].eval(f"person = person + {1000 * j}") for j in (0, 1))
    fits = [
        lpcm.fit(read(frame, group="group", weights="n")),
        lpcm.fit(read(copies, group="group")),
    ]
    pd.testing.assert_frame_equal(*(checks.run(f, replications=0).table for f in fits), atol=1e-6)
    pd.testing.assert_frame_equal(*(f.reliability() for f in fits), atol=1e-6)
    for test in (checks.tjur_subset, checks.tjur_triple):
        one, other = (test(f, ["q1", "q2", "q3"], replications=0) for f in fits)
        assert (one.statistic, one.df) == pytest.approx((other.statistic, other.df))


def test_checks_that_do_not_apply_are_listed_with_their_reason():
    result = checks.run(lpcm.fit(trial(4, sizes=(100,), top=1, times=1)))
    assert set(result.results) == {"Martin-Löf by item", "Andersen by score", "Item fit"}
    assert "Not run: Response shift. Response shift needs two visits" in repr(result)


def test_the_advice_names_the_item_and_the_remedy():
    frame = trial_frame(5, sizes=(200, 200), items=8)
    frame["sex"] = frame["person"] % 2
    frame.loc[(frame["sex"] == 1) & (frame["q3"] == 1) & (frame["person"] % 3 > 0), "q3"] = 2
    result = checks.run(lpcm.fit(read(frame, group="group", covariates=["sex"])))
    assert "DIF by sex" in result.failed
    assert "free={'q3': 'sex'}" in " ".join(result.advice)


def test_a_bootstrap_check_can_fail_at_a_strict_level():
    fit = lpcm.fit(trial(6, sizes=(50, 50), change_sd=2.0))
    assert "Martin-Löf by visit" in checks.run(fit, alpha=0.002).failed


def test_an_unknown_covariate_is_refused():
    with pytest.raises(lpcm.DataError, match="covariates="):
        checks.run(lpcm.fit(trial(1)), covariates=["sex"])


def test_woodworth(real_data):
    persons = real_data / "woodworth2017" / "participant-info.csv"
    result = checks.run(lpcm.fit(woodworth(real_data, persons=persons, covariates=["sex", "educ"])))
    assert len(result.results) == len(result.table) == 12
    assert "Martin-Löf by visit" in result.failed
    assert "DIF by group" not in result.failed  # the arms were randomised
    assert result.results["DIF by sex"].worst == "cesd17"  # crying spells
