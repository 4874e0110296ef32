"""The mixed model under each kind of design, and on data that cannot carry it."""

import changing
import numpy as np
import pandas as pd
import pytest
from trials import CASES, case

import lpcm
from lpcm import DesignError, EstimationWarning
from lpcm.mixed import fit
from lpcm.mixed.engine import derivatives

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.DataWarning")
ITEMS = [f"q{i}" for i in range(1, 10)]
FRAME = changing.frame(0, visits=3, effect=-0.6, dropout=0.2, sites=4)
DATA = changing.read(FRAME)


def near(fitted, name, truth):
    return abs(fitted.params[name] - truth) < 3 * fitted.bse[name]


@pytest.mark.parametrize("randomized", [False, True])
def test_it_recovers_what_the_papers_model_shrinks(randomized):
    data = changing.data(0, persons=6000, effect=-0.5, change_sd=1.2, treated_sd=0.6)
    fitted = fit(data, randomized)
    assert fitted.covariance == "by_group"
    assert near(fitted, "treatment[1, 1]", -0.5) and near(fitted, "trend[1]", -0.5)
    np.testing.assert_allclose(fitted.spread.change_sd, [0, 1.2, 0, 0.6], atol=0.06)
    assert not near(lpcm.fit(data), "trend[1]", -0.5)


def test_person_intervals_cover():
    drawn = changing.draw(changing.Trial(2000, visits=3, dropout=0.2), np.random.default_rng(0))
    table = fit(changing.responses(drawn)).person_change()
    truth = (drawn.theta - drawn.theta[:, :1])[table.person, table.time.astype(int)]
    assert 0.935 < ((table.ci_low < truth) & (truth < table.ci_high)).mean() < 0.965


def test_it_shares_the_names_and_columns_of_a_fit():
    ours, papers = fit(DATA, True), lpcm.fit(DATA)
    assert set(ours.params.index) - set(papers.params.index) == {"baseline"}
    assert set(papers.params.index) < set(ours.params.index)
    assert list(ours.effects) == list(papers.effects)
    assert list(ours.person_estimates()) == list(papers.person_estimates())
    assert ours.score_table().score.tolist() == list(range(28))


def test_a_singular_covariance_is_a_result():
    frame = lpcm.planning.widowitz_stand_in()
    data = lpcm.read(frame, person="person", time="time", group="group", items="q*")
    fitted = fit(data)
    assert fitted.converged and fitted.spread.change_sd.max() < 0.1
    assert any("singular" in note for note in fitted.notes)
    np.testing.assert_allclose(fitted.effects.estimate, lpcm.fit(data).effects.estimate, atol=0.02)


@pytest.mark.filterwarnings("ignore::lpcm.EstimationWarning")
@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.csv")))
def test_where_all_change_alike_it_is_near_the_papers_model(name):
    unlinked = name == "other_items_at_follow_up"
    ours = fit(case(name)).effects
    papers = lpcm.fit(case(name), trend="none" if unlinked else "common").effects
    assert np.isnan(ours.estimate[0]) == unlinked
    gap = ours.estimate.iloc[-len(papers) :].to_numpy() - papers.estimate
    assert (gap.abs() < np.maximum(papers.se_robust, 0.15 * papers.estimate.abs())).all()


def test_a_dose_that_follows_the_baseline_has_no_false_effect():
    rng = np.random.default_rng(0)
    drawn = changing.draw(changing.Trial(3000, arms="1"), rng)
    dose = np.maximum(drawn.theta[:, 0] + 2 + rng.normal(size=3000), 0)
    frame = changing.frame_of(drawn).assign(dose=lambda f: f.time * dose[f.person])
    data = changing.read(frame, group=None, doses="dose")
    assert near(fit(data), "treatment[dose]", 0)
    assert not near(fit(data, randomized=True), "treatment[dose]", 0)


def test_shapes_and_fixed_effects():
    linear = fit(DATA, trend_shape="linear", treatment_shape="linear", time_values=[0, 5, 10])
    assert linear.means.change[2] == pytest.approx(10 * linear.params["trend[linear]"])
    free = fit(DATA)
    held = fit(DATA, fixed={"trend[2]": free.params["trend[2]"]})
    np.testing.assert_allclose(held.means.change, free.means.change, atol=1e-3)
    with pytest.raises(DesignError, match="Did you mean 'trend"):
        fit(DATA, fixed={"trend[7]": 0})


def test_a_freed_item_leaves_the_effect_to_the_others():
    frame = changing.frame(0, persons=2000)
    frame.loc[(frame.time == 1) & (frame.group == 1), "q3"] += 1
    data = changing.read(frame.assign(q3=frame.q3.clip(upper=3)))
    assert not near(fit(data, True), "treatment[1, 1]", 0)
    with pytest.warns(EstimationWarning, match="weak prior"):  # nobody there answers 0
        assert near(fit(data, True, free={"q3": ["time", "group"]}), "treatment[1, 1]", 0)
    with pytest.raises(DesignError, match="no item keeps the scale"):
        fit(DATA, free=dict.fromkeys(ITEMS, "time"))


def test_a_rating_scale_is_near_the_partial_credit_model_that_it_nests():
    rating = fit(DATA, thresholds="rating_scale")
    assert "omega[1]" in rating.params
    np.testing.assert_allclose(rating.effects.estimate, fit(DATA).effects.estimate, rtol=0.03)


@pytest.mark.parametrize("scale", ["trait", "score"])
def test_each_subscale_equals_its_own_fit(scale):
    traits = {"a": ITEMS[:4], "b": ITEMS[4:]}
    both = fit(DATA, True, scale=scale, traits=traits)
    for name, items in traits.items():
        alone, columns = (
            fit(changing.read(FRAME, items=items), True, scale=scale),
            ["estimate", "se_robust"],
        )
        own = both.effects[both.effects.item == name]
        np.testing.assert_allclose(own[columns], alone.effects[columns], atol=1e-4)
    gap = both.contrast({"trend[2, a]": 1, "trend[2, b]": -1}).iloc[0]
    assert gap.se_robust < 0.8 * gap.se_model  # one trait drives both


def test_adjusting_for_sites():
    data = changing.data(0, persons=600, sites=6, change_sd=0.4)
    plain, adjusted = fit(data, True), fit(data, True, ["site"])
    assert adjusted.params.index.str.startswith("adjust[site=").sum() == 10
    assert adjusted.bse["treatment[1, 1]"] < 0.95 * plain.bse["treatment[1, 1]"]
    assert "adjust[site, change]" in fit(data, True, {"site": "numeric"}).params
    with pytest.warns(EstimationWarning, match="does not adjust for site"):
        fit(data, cluster="site")
    with pytest.raises(DesignError, match=r"cannot be told apart.*cluster="):
        fit(changing.data(0, sites=6, whole_sites=True), adjust="site")


def test_a_site_without_follow_up_joins_another():
    fitted = fit(changing.read(FRAME[(FRAME.site != 2) | (FRAME.time == 0)]), True, "site")
    assert np.isfinite(fitted.effects.ci_low).all()
    assert any("site 2 counts as" in note for note in fitted.notes)


def test_an_arm_at_the_floor_is_infinite_and_the_rest_stand():
    frame = FRAME.copy()
    frame.loc[(frame.group == 1) & (frame.time == 2), ITEMS] = 0
    with pytest.warns(EstimationWarning) as caught:
        fitted = fit(changing.read(frame), True)
    assert "lowest possible score at time 2 in group 1" in str(caught[0].message)
    without = frame[(frame.group == 0) | (frame.time < 2)]
    with pytest.warns(EstimationWarning, match="undetermined"):
        rest = fit(changing.read(without), True).effects
    effects = fitted.effects
    assert (
        effects.estimate[3] == -np.inf and np.isnan([effects.p_robust[3], rest.estimate[3]]).all()
    )
    np.testing.assert_allclose(effects.estimate[:3], rest.estimate[:3], atol=1e-3)
    assert fitted.score_effects().expected_score.iloc[-1] == pytest.approx(0, abs=1e-3)
    assert np.isnan(fitted.wald_test("treatment[1, 2]").pvalue)


@pytest.mark.parametrize("scale", ["trait", "score"])
def test_a_thin_visit_has_no_number(scale):
    stay = FRAME.query("time == 2").groupby("group").head(2).index
    with pytest.warns(EstimationWarning) as caught:
        fitted = fit(changing.read(FRAME[(FRAME.time < 2) | FRAME.index.isin(stay)]), scale=scale)
    assert "set aside: time 2 in group 0 (n = 2)" in str(caught[0].message)
    assert fitted.effects.estimate.isna().tolist() == [False, True, False, True]
    assert fitted.spread.query("time == 2").change_sd.isna().all()


def test_a_fit_that_did_not_converge_has_no_number():
    with pytest.warns(EstimationWarning, match="did not converge"):
        fitted = fit(DATA, max_iter=1)
    assert fitted.effects[["estimate", "ci_low", "p_robust"]].isna().all(axis=None)
    assert "did not converge" in str(fitted)
    with pytest.raises(lpcm.ConvergenceError):
        fitted.score_effects()


@pytest.mark.parametrize(
    ("persons", "visits", "expected"),
    [
        (40, 2, "pooled"),
        (100, 2, "by_group"),
        (60, 6, "pooled"),
        (14, 6, "structured"),
        (60, 28, "structured"),
    ],
)
def test_the_default_covariance_follows_the_sizes(persons, visits, expected):
    fitted = fit(changing.data(0, persons=persons, visits=visits, effect=-1))
    assert fitted.covariance == expected and f"covariance={expected!r}" in " ".join(
        str(fitted).split()
    )
    assert near(fitted, f"treatment[1, {visits - 1}]", -1)


def test_blanks_are_prorated_by_a_stated_rule():
    frame = FRAME.copy()
    frame.loc[frame.index % 5 == 0, ITEMS[:3]] = np.nan
    for least, totals in {
        0.5: frame[ITEMS].mean(axis=1),
        0.8: frame[ITEMS].mean(axis=1, skipna=False),
    }.items():
        with pytest.warns(EstimationWarning) if least > 0.5 else np.errstate():
            fitted = fit(changing.read(frame), scale="score", min_answered=least)
        total = changing.read(frame.assign(total=totals * 18), items="total", categories=range(55))
        with pytest.warns(EstimationWarning) if least > 0.5 else np.errstate():
            doubled = fit(total, scale="score").effects.estimate
        np.testing.assert_allclose(2 * fitted.effects.estimate, doubled, atol=1e-4)
        assert any(f"at least {least:.0%}" in note for note in fitted.notes)


@pytest.mark.parametrize(
    ("reading", "arguments", "message"),
    [
        ({"items": "q1"}, {}, "single item"),
        ({"times": [0]}, {}, "no change to measure"),
        ({}, {"trend": "item"}, "free="),
        ({}, {"adjust": "age"}, "covariates="),
        ({}, {"adjust": "group"}, "groups themselves"),
        ({}, {"covariance": "structured"}, "four visits"),
        ({}, {"covariance": "diagonal"}, "by_group"),
        ({}, {"scale": "score", "thresholds": "rating_scale"}, "no item parameters"),
        ({}, {"min_answered": 80}, "share"),
        ({}, {"randomized": "no"}, "not an option"),
    ],
)
def test_refusals(reading, arguments, message):
    with pytest.raises(lpcm.LpcmError, match=message):
        fit(changing.read(FRAME, **reading), **arguments)


def test_a_blank_covariate_names_its_person():
    frame = FRAME.assign(site=pd.Series(FRAME.site).where(FRAME.person != 17))
    with pytest.raises(lpcm.DataError, match="blank for person 17"):
        fit(changing.read(frame), adjust="site")


@pytest.mark.parametrize("seed", range(3))
def test_an_arm_in_which_most_are_cured_converges(seed):
    rng = np.random.default_rng([7, seed])
    drawn = changing.draw(changing.Trial(), rng)
    drawn.scores[(drawn.arm == 1) & (rng.random(200) < 0.6), -1] = 0
    fit = lpcm.mixed.fit(changing.responses(drawn), randomized=True)
    assert fit.converged
    assert fit.effects["ci_high"].iloc[-1] < -1


def test_a_long_series_ends_where_exact_steps_do(monkeypatch):
    data = changing.data(0, persons=40, visits=24, items=4, dropout=0.2, effect=-0.5)
    quick = lpcm.mixed.fit(data).effects
    monkeypatch.setattr(derivatives, "_SHORT", 24)
    exact = lpcm.mixed.fit(data).effects
    for column in ("estimate", "se_robust", "se_model"):
        np.testing.assert_allclose(quick[column], exact[column], atol=2e-3)
