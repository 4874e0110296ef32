import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import lpcm
from lpcm.planning import simulate, widowitz_stand_in

ITEMS = {f"q{i}": 3 for i in range(1, 7)}
TRIAL = lpcm.Design(ITEMS, ["week 9", "end"], ["placebo", "drug"])
EFFECTS = {"trend": -0.3, "treatment": -0.4}


def read(frame, **more):
    return lpcm.read(frame, person="person", time="time", group="group", items="q*", **more)


def assert_recovered(fit, truth):
    names = list(truth)
    assert fit.bse[names].max() < 0.12
    assert fit.wald_test(names, value=list(truth.values())).p_model > 0.001


def test_category_shares_match_the_integral_of_the_model():
    thresholds, n = np.array([-0.5, 1.0]), 40_000
    frame = simulate(
        lpcm.Design({"q1": 2, "q2": 1}, [0, 1]),
        n,
        parameters={"trend": 0.7},
        item_parameters={"q1": thresholds, "q2": [0]},
        trait_mean=0.2,
        trait_sd=0.8,
        change_sd=0.6,
        seed=1,
    )

    def chances(theta):
        odds = np.exp(np.concatenate([[0], np.cumsum(theta - thresholds)]))
        return odds / odds.sum()

    for time, mean, sd in [(0, 0.2, 0.8), (1, 0.9, 1.0)]:
        density = stats.norm(mean, sd).pdf
        expected = integrate.quad_vec(lambda x, f=density: chances(x) * f(x), -9, 9)[0]
        counts = np.bincount(frame.loc[frame["time"] == time, "q1"].to_numpy(int))
        assert stats.chisquare(counts, n * expected / expected.sum()).pvalue > 0.001


def test_baseline_and_control_survive_reading():
    data = read(simulate(TRIAL, {"drug": 20, "placebo": 10}, seed=0))
    assert (data.times, data.groups) == (("week 9", "end"), ("placebo", "drug"))
    assert np.bincount(data.group_index).tolist() == [10, 20]


def test_a_seed_fixes_the_table():
    pd.testing.assert_frame_equal(simulate(TRIAL, 9, seed=3), simulate(TRIAL, 9, seed=3))
    assert not simulate(TRIAL, 9, seed=3).equals(simulate(TRIAL, 9, seed=4))


FEATURES = pd.DataFrame({"length": [0, 1, 2, 0, 1, 2]}, list(ITEMS))
HALVES = {"a": ["q1", "q2", "q3"], "b": ["q4", "q5", "q6"]}


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({}, {"trend[end]": -0.3, "treatment[drug, end]": 0.5}),
        ({"thresholds": "rating_scale"}, {"treatment[drug, end]": 0.5, "omega[1]": 0.3}),
        ({"treatment": "item"}, {"treatment[drug, end, q2]": 0.6, "treatment[drug, end, q3]": 0}),
        ({"traits": HALVES, "trend": HALVES}, {"trend[end, a]": 0.4, "trend[end, b]": -0.4}),
        ({"features": FEATURES}, {"feature[length]": -0.5, "trend[end]": 0.3}),
        ({"fixed": {"trend[end]": 0.5}}, {"treatment[drug, end]": -0.3}),
        ({"by_category": "trend"}, {"trend[end, step 1]": 0.5, "trend[end, step 3]": -0.5}),
    ],
)
def test_a_fit_recovers_the_parameters(options, truth):
    frame = simulate(TRIAL, 3000, parameters=truth, seed=2, **options)
    assert_recovered(lpcm.fit(read(frame), **options), truth)


def test_a_longer_name_overrides_a_shorter():
    design = lpcm.Design(ITEMS, [0, 1, 2], ["c", "a", "b"])
    values = {"treatment[b, 2]": 0.9, "treatment[b]": 0.5, "treatment": -0.4}
    truth = {"treatment[a, 1]": -0.4, "treatment[b, 1]": 0.5, "treatment[b, 2]": 0.9, "trend[2]": 0}
    assert_recovered(lpcm.fit(read(simulate(design, 3000, parameters=values, seed=3))), truth)


@pytest.mark.parametrize("by_person", [False, True])
def test_doses(by_person):
    if by_person:
        table = np.outer(np.linspace(0, 4, 900), [0, 1])
        design, n = lpcm.Design(ITEMS, [0, 1], doses={"mg": table}), None
    else:
        doses = {"mg": {"low": [0, 1], "high": [0, 4]}}
        design, n = lpcm.Design(ITEMS, [0, 1], ["none", "low", "high"], doses=doses), 900
    frame = simulate(design, n, parameters={"treatment": 0.2}, seed=4)
    if by_person:
        assert np.array_equal(frame["mg"], table.ravel())
    assert_recovered(lpcm.fit(read(frame, doses="mg")), {"treatment[mg]": 0.2, "trend[1]": 0})


def test_items_that_differ_between_visits_and_in_length():
    items = {"q1": 1, "q2": 4, "q3": 2, "q4": 3}
    design = lpcm.Design(items, [0, 1], items_at={0: ["q1", "q2", "q3"], 1: ["q2", "q3", "q4"]})
    frame = simulate(design, 2000, parameters={"trend": 0.4}, seed=5)
    assert frame[list(items)].max().to_dict() == items
    assert frame.groupby("time", observed=True)[["q1", "q4"]].count().to_numpy().tolist() == [
        [2000, 0],
        [0, 2000],
    ]
    assert_recovered(lpcm.fit(read(frame)), {"trend[1]": 0.4})


def test_a_hand_written_w_has_no_effect_that_was_not_asked_for():
    w = TRIAL.weights().to_numpy()
    last = w.shape[2]
    truth = {f"alpha[{last}]": 0.5, f"alpha[{last - 1}]": 0}
    frame = simulate(TRIAL, 2000, weights=w, parameters={f"alpha[{last}]": 0.5}, seed=6)
    assert_recovered(lpcm.fit(read(frame), weights=w), truth)


def test_dropout_is_monotone_and_at_the_stated_rate():
    design = lpcm.Design(ITEMS, [0, 1, 2], ["c", "t"])
    frame = simulate(design, 20_000, dropout={"c": 0.19, "t": 0.64}, blanks=0.1, seed=7)
    kept = pd.crosstab(frame["group"], frame["time"]) / 10_000
    np.testing.assert_allclose(kept, [[1, 0.9, 0.81], [1, 0.6, 0.36]], atol=0.015)
    visits = frame["time"].astype(int).groupby(frame["person"])
    assert (visits.max() + 1 == visits.size()).all()
    assert frame[list(ITEMS)].isna().to_numpy().mean() == pytest.approx(0.1, abs=0.003)


def test_dependence_ties_an_item_to_itself_only():
    frame = simulate(TRIAL, 5000, dependence_sd=1, trait_sd=0, seed=8)
    before, after = (frame[list(ITEMS)].to_numpy(float)[t::2] for t in (0, 1))
    across = np.corrcoef(before.T, after.T)[:6, 6:]
    assert np.diag(across).min() > 0.3
    assert np.abs(across - np.diag(np.diag(across))).max() < 0.06


@pytest.mark.parametrize("correlation", [0.0, 0.5, 1.0])
def test_changes_have_the_stated_correlation(correlation):
    design = lpcm.Design({f"q{i}": 4 for i in range(60)}, [0, 1, 2])
    frame = simulate(design, 2000, change_sd=1, change_correlation=correlation, trait_sd=0, seed=9)
    totals = frame.filter(like="q").to_numpy(float).sum(axis=1).reshape(-1, 3)
    assert np.corrcoef(totals[:, 1], totals[:, 2])[0, 1] == pytest.approx(correlation, abs=0.07)


@pytest.fixture(scope="module")
def pilot():
    frame = simulate(TRIAL, [900, 600], parameters=EFFECTS, trait_mean=-0.8, trait_sd=1.4, seed=10)
    return frame, lpcm.fit(read(frame))


def test_a_fit_brings_its_persons_effects_and_traits(pilot):
    frame, fit = pilot
    assert np.bincount(read(simulate(fit, seed=0)).group_index).tolist() == [900, 600]
    again = simulate(fit, 10_000, seed=11)
    assert_recovered(lpcm.fit(read(again)), fit.params.filter(like="end").to_dict())
    totals = [table[list(ITEMS)].sum(axis=1).astype(float) for table in (frame, again)]
    assert totals[1].mean() == pytest.approx(totals[0].mean(), abs=0.15)
    assert totals[1].std() == pytest.approx(totals[0].std(), abs=0.15)


def test_a_pilot_lends_its_items_and_not_its_effects(pilot):
    _, fit = pilot
    design = lpcm.Design(dict(reversed(ITEMS.items())), [0, 1], ["c", "t"])
    refit = lpcm.fit(read(simulate(design, 10_000, item_parameters=fit, seed=12)))
    assert_recovered(refit, {"trend[1]": 0, "treatment[t, 1]": 0})
    ours, theirs = (f.item_parameters.set_index(["item", "category"]) for f in (refit, fit))
    assert (ours["threshold"] - theirs["threshold"]).abs().max() < 0.15


def test_a_fit_with_freed_items_keeps_its_covariate(pilot):
    frame = pilot[0].assign(sex=lambda f: f["person"] % 2)
    frame["q1"] = frame["q1"].where(frame["sex"] == 0, (frame["q1"] + frame["q2"]).clip(upper=3))
    fit = lpcm.fit(read(frame, covariates="sex"), free={"q1": "sex"})
    means = [f.groupby("sex")["q1"].mean().to_numpy(float) for f in (frame, simulate(fit, seed=1))]
    np.testing.assert_allclose(*means, atol=0.12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": None}, "Give n="),
        ({"n": 1}, "each group a person"),
        ({"n": [10.5, 3]}, "whole numbers"),
        ({"n": 10.5}, "n="),
        ({"n": {"drug": 5}}, "each of the 2 groups"),
        ({"n": {"drug": 5, "placbo": 5}}, "Did you mean 'placebo'"),
        ({"parameters": {"treatmnt": 1}}, "no parameter 'treatmnt'"),
        ({"parameters": {"trend": np.nan}}, "must be a number"),
        ({"change_sd": -1}, "change_sd=-1"),
        ({"dropout": 20}, "dropout=20"),
        ({"chang_sd": 1}, "Did you mean 'change_sd'"),
        ({"item_parameters": {"q1": [0, 1]}}, "3 finite thresholds"),
        ({"weights": TRIAL.weights(), "trend": "item"}, "whole model"),
        ({"seed": -1}, "seed=-1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(lpcm.DesignError, match=message):
        simulate(TRIAL, **{"n": 10} | arguments)


def test_the_stand_in_has_the_published_design_and_figures():
    frames = [widowitz_stand_in(seed=seed) for seed in range(30)]
    pd.testing.assert_frame_equal(frames[0], widowitz_stand_in())
    items = [f"q{i:02}" for i in range(1, 25)]
    assert list(frames[0]) == ["person", "time", "group", "sex", "education", *items]
    fits = [lpcm.fit(read(frame, covariates=["sex", "education"])) for frame in frames]
    assert np.bincount(fits[0].data.group_index).tolist() == [50, 37]
    effects = pd.concat(fit.effects for fit in fits).groupby("term", sort=False)
    np.testing.assert_allclose(effects["estimate"].mean(), [-0.23, -0.08], atol=0.04)
    np.testing.assert_allclose(effects["se_model"].mean(), [0.045, 0.071], rtol=0.03)
    totals = np.concatenate([fit.data.scores.sum(axis=(1, 2)) for fit in fits])
    np.testing.assert_allclose(np.quantile(totals, [1 / 3, 2 / 3]), [40, 60], atol=2)


@pytest.mark.parametrize(("lost", "kept"), [(0, 1), (2, 1), (3, 2)])
def test_a_category_that_the_pilot_lacks_is_never_simulated(pilot, lost, kept):
    fit = lpcm.fit(read(pilot[0].replace({"q1": {lost: kept}})))
    for frame in (simulate(fit, seed=0), simulate(TRIAL, 900, item_parameters=fit, seed=0)):
        assert set(frame["q1"]) == {0, 1, 2, 3} - {lost}


def test_a_visit_stays_missed_if_nobody_in_the_group_has_a_dose_there():
    doses = {"mg": {"a": [0, 0, 0], "b": [0, 1, 2]}}
    frame = simulate(lpcm.Design(ITEMS, [0, 1, 2], ["a", "b"], doses=doses), 200, seed=13)
    frame = frame[(frame.group == "a") | (frame.time != 2)].reset_index(drop=True)
    data = lpcm.read(frame, person="person", time="time", group="group", doses="mg")
    with pytest.warns(lpcm.LpcmWarning, match="Nobody in group b"):
        again = simulate(lpcm.fit(data), seed=14)
    pd.testing.assert_frame_equal(*(f[["person", "time", "mg"]] for f in (frame, again)))
