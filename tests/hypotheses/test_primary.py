"""The primary analysis, and that each sentence of the conclusion is backed by its numbers."""

import json

import changing
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.proportion import confint_proportions_2indep
from trials import antidepressant

import lpcm
from lpcm.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")
ITEMS = [f"q{i}" for i in range(1, 10)]
FRAME = changing.frame(0, persons=180, visits=3, effect=-1, arms="1:1:1", dropout=0.3, sites=3)
DATA = changing.read(FRAME)


@pytest.fixture(scope="module")
def analysis():
    return lpcm.analyze(DATA, randomized=True, adjust=["site"])


def words(analysis):
    return " ".join(analysis.conclusion)


def test_the_conclusion_opens_with_the_mixed_fit_and_allows_for_the_arms(analysis):
    fit = lpcm.mixed.fit(DATA, True, ["site"])
    pd.testing.assert_frame_equal(analysis.mixed.effects, fit.effects)
    logits, points = (
        t.query("term == 'treatment' and time == 2") for t in (fit.effects, fit.score_effects())
    )
    first, second, *_ = analysis.conclusion
    assert first.startswith("At time 2, the last visit that all groups reached")
    for logit, point in zip(logits.itertuples(), points.itertuples(), strict=True):
        assert f"{logit.estimate:+.2f} logits (95% interval {logit.ci_low:+.2f} to" in first
        assert f"{point.estimate:+.1f} points ({point.ci_low:+.1f} to" in first
    low, high = np.sort(logits.p_robust)
    np.testing.assert_allclose(
        np.sort(analysis.primary_effects.p_holm[:2]), [2 * low, max(2 * low, high)]
    )
    assert "paper's model" in second and "clearest" not in words(analysis)


def test_the_chain_keeps_its_numbers_whatever_the_primary_analysis(analysis):
    other = lpcm.analyze(DATA, primary="1", inference="model")
    pd.testing.assert_frame_equal(other.tests, analysis.tests)
    assert other.primary == 1 and other.conclusion[0].startswith("People changed (model-based")
    assert "mixed model" not in words(other)


def test_an_effect_at_the_primary_visit_alone_is_established_and_the_chains_verdict_explained():
    frame = changing.frame(0, persons=200, visits=6, change_sd=0.5)
    last = changing.frame(0, persons=200, visits=6, change_sd=0.5, effect=-0.3).query("time == 5")
    analysis = lpcm.analyze(
        changing.read(pd.concat([frame.query("time < 5"), last])), randomized=True
    )
    chain, primary = (
        analysis.results["trend_only", "common_effects"].pvalue,
        analysis.primary_effects.p[0],
    )
    assert primary < chain
    text = words(lpcm.analyze(analysis.data, randomized=True, alpha=(primary * chain) ** 0.5))
    assert "That establishes an effect" in text and "weighs all 5 effects" in text
    assert "do not establish that change" not in text


def test_a_wider_spread_is_no_effect_and_the_disagreements_are_explained():
    floor = {"level": -1.5, "trend": -1, "change_sd": 0.5, "treated_sd": 1.5}
    text = words(
        lpcm.analyze(changing.data(0, persons=1500, **floor), randomized=True, alpha=0.005)
    )
    assert "does not establish a difference" in text and "can mistake for a shift" in text
    assert "The scale bends" in text


def test_observed_scores_and_dropout_equal_pandas(analysis):
    totals = FRAME.assign(total=FRAME[ITEMS].sum(axis=1))
    totals["change"] = totals.total - totals.groupby("person").total.transform("first")
    by = totals.groupby(["group", "time"])
    expected = by.agg(
        n=("total", "size"),
        mean=("total", "mean"),
        sd=("total", "std"),
        mean_change=("change", "mean"),
    )
    np.testing.assert_allclose(analysis.observed[list(expected)], expected)
    assert (analysis.observed.n_paired == analysis.observed.n).all()
    last = totals.groupby("person").last().query("time < 2").groupby(["group", "time"]).total
    left = analysis.dropout.query("time > 0")
    np.testing.assert_allclose(left[["left", "last_score"]], last.agg(["size", "mean"]))
    assert (left.seen + left.gone == 60).all()


def test_the_sentence_on_dropout_follows_the_fit(analysis):
    jump = analysis.mixed.sensitivity("jump_to_reference").query(
        "term == 'treatment' and time == 2"
    )
    survives = 2 * jump.p_robust.min() < 0.05
    assert ("the finding survives" in words(analysis)) == survives
    assert f"lie {analysis.mixed.tipping_point():.2g} logits" in words(analysis)
    assert lpcm.analyze(changing.data(0, persons=60)).sensitivity is None


def test_groups_that_start_far_apart_are_flagged(analysis):
    frame = changing.frame(0)
    high = frame.query("time == 0").set_index("person")[ITEMS].sum(axis=1) > 14
    selected = lpcm.analyze(changing.read(frame.assign(group=frame.person.map(high).astype(int))))
    assert "Regression to the mean" in words(selected) and "Regression" not in words(analysis)


def test_a_cured_arm_is_named():
    frame = changing.frame(0, persons=150, arms="1:1:1", trend=0)
    frame.loc[(frame.group == 1) & (frame.time == 1), ITEMS] = 0
    first, second, *_ = lpcm.analyze(changing.read(frame)).conclusion
    assert "For group 1: -inf logits" in first and "no test for group 1" in first
    assert "group 1 at time 1 (-inf)" in second


def test_change_is_not_over_all_groups_if_one_has_no_baseline():
    frame = changing.frame(0)
    text = words(lpcm.analyze(changing.read(frame[(frame.time == 1) | (frame.group == 0)])))
    assert "Over all groups" not in text and "seen then (0)" in text


@pytest.mark.parametrize("late", [[0], [199], [0, 199]])
def test_stray_late_rows_leave_the_treatment_test_in_place(late):
    frame = changing.frame(0, visits=3, effect=-2)
    analysis = lpcm.analyze(changing.read(frame[(frame.time < 2) | frame.person.isin(late)]))
    assert analysis.primary == 1 and "That establishes an effect" in analysis.conclusion[0]
    assert "Change depends on the treatment" in analysis.conclusion[1]
    clean = lpcm.fit(changing.read(frame[frame.time < 2])).params["treatment[1, 1]"]
    assert analysis.main_fit.params["treatment[1, 1]"] == pytest.approx(clean, abs=0.02)
    assert ("trend[2]" in analysis.main_fit.params) == (0 in late)


@pytest.mark.parametrize(("at_baseline", "later"), [(1.5, 1.5), (0, 1.5)])
def test_claims_on_single_items_rest_on_own_baselines(at_baseline, later):
    rng, arm = np.random.default_rng(0), np.arange(400) % 2
    level = rng.normal(size=(400, 1, 1)) + np.zeros((2, 5))
    level[:, :, 0] += np.outer(arm, [at_baseline, later])
    level[:, 1, 1] -= arm * (later - at_baseline)  # so that the total stands still
    scores = changing.answers(level, changing.Trial(items=5).beta, rng)
    analysis = lpcm.analyze(changing.responses(changing.Drawn(scores, None, arm, arm)), alpha=0.01)
    assert analysis.results["item_trend_only", "item_effects"].pvalue < 0.001
    assert analysis.baseline.table.query("differs").item.tolist() == ["q1"] * bool(at_baseline)
    assert ("evidence of a treatment effect" in words(analysis)) == (not at_baseline)
    assert ("groups differ on q1" in words(analysis)) == bool(at_baseline)
    own = analysis.own_baselines.effects.query("term == 'treatment' and item == 'q1'").iloc[0]
    assert abs(own.estimate - later + at_baseline) < 3 * own.se_robust


def test_a_rough_p_value_is_quoted_as_rough():
    data = changing.data(0, persons=120, sites=6, whole_sites=True, effect=-3)
    assert "so it is rough" in lpcm.analyze(data, cluster="site").conclusion[0]
    rng = np.random.default_rng(0)
    level = rng.normal(size=(24, 1, 1)) + np.arange(4)[:, None] * np.linspace(-0.7, 0.7, 12)
    scores = changing.answers(level, changing.Trial(items=12).beta, rng)
    small = lpcm.analyze(changing.responses(changing.Drawn(scores, None, *np.zeros((2, 24), int))))
    assert "differ in their change (robust p < 0.001, but rough" in words(small)


def test_a_lone_total_is_concluded_from_the_mmrm(real_data):
    analysis = lpcm.analyze(antidepressant(real_data), randomized=True)
    assert analysis.mixed is None and "single item" in analysis.left_out["mixed"]
    assert "At week 6" in analysis.conclusion[0] and "-2.8 points" in analysis.conclusion[0]
    assert "does not survive: -2.1 points" in words(analysis)


@pytest.mark.parametrize("missing", ["nonresponder", "exclude"])
@pytest.mark.parametrize(
    ("rule", "responds"),
    [
        ({"points": 4, "better": "lower"}, lambda a, b: a - b >= 4),
        ({"percent": 50, "better": "lower"}, lambda a, b: (2 * b <= a) & (a > 0)),
        ({"final": 15, "better": "higher"}, lambda a, b: b >= 15),
    ],
)
def test_responders_equal_a_count_by_hand(rule, responds, missing):
    wide = FRAME.assign(total=FRAME[ITEMS].sum(axis=1)).pivot(
        index=["group", "person"], columns="time", values="total"
    )
    wide = wide.dropna(subset=2) if missing == "exclude" else wide
    hits, n = responds(wide[0], wide[2]).groupby("group").agg(["sum", "size"]).to_numpy().T
    test = lpcm.responders(DATA, missing=missing, **rule)
    assert (test.table.responders.tolist(), test.table.n.tolist()) == (hits.tolist(), n.tolist())
    assert test.pvalue == pytest.approx(stats.chi2_contingency([hits, n - hits]).pvalue)
    interval = confint_proportions_2indep(hits[2], n[2], hits[0], n[0], method="newcomb")
    np.testing.assert_allclose(test.table.loc[2, ["ci_low", "ci_high"]].astype(float), interval)
    assert ("non-responders" in test.notes[0]) == (missing == "nonresponder")


def test_responders_in_equal_clusters_are_a_t_test_of_their_shares():
    frame = changing.frame(0, persons=160, sites=8, whole_sites=True)
    wide = frame.assign(total=frame[ITEMS].sum(axis=1)).pivot(
        index=["site", "person"], columns="time", values="total"
    )
    shares = (wide[0] - wide[1] >= 3).groupby("site").mean()
    test = lpcm.responders(changing.read(frame), points=3, better="lower", cluster="site")
    assert test.pvalue == pytest.approx(stats.ttest_ind(shares[:4], shares[4:]).pvalue)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"primary": 7}, "no visit 7"),
        ({"primary": 0}, "baseline"),
        ({"adjust": ["age"]}, "covariates="),
        ({"subgroups": "age"}, "covariates="),
        ({"margin": 2}, "better="),
        ({"responders": {"per cent": 50}, "better": "lower"}, "percent"),
        ({"responders": {"points": 2, "final": 4}, "better": "lower"}, "one threshold"),
    ],
)
def test_a_bad_request_is_refused_and_not_left_out(arguments, message):
    with pytest.raises(lpcm.LpcmError, match=message):
        lpcm.analyze(DATA, **arguments)


def test_the_command_offers_the_whole_plan(tmp_path, capsys):
    FRAME.to_csv(path := tmp_path / "trial.csv", index=False)
    flags = (
        "--person person --time time --group group --items q* --randomized "
        "--adjust site=categorical --primary 1 --subgroups site --margin 2 --better lower "
        "--responders percent=30,missing=exclude "
        f"--covariance by_group --min-answered 0.8 --format json --report {tmp_path / 'r.html'}"
    )
    assert main(["analyze", str(path), *flags.split()]) == 0
    found = json.loads(capsys.readouterr().out)
    fit = lpcm.mixed.fit(DATA, True, "site", covariance="by_group")
    assert found["primary"] == 1 and found["options"]["min_answered"] == 0.8
    assert found["mixed"]["effects"][2]["estimate"] == pytest.approx(fit.effects.estimate[2])
    assert found["subgroups"]["site"]["p_robust"] == pytest.approx(fit.subgroups("site", 1).pvalue)
    bound = fit.noninferiority(2, better="lower", time=1).bound[0]
    assert found["noninferiority"][0]["bound"] == pytest.approx(bound)
    test = lpcm.responders(DATA, percent=30, better="lower", missing="exclude", time=1)
    assert found["responders"]["statistic"] == pytest.approx(test.statistic)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(title in page for title in ("Subgroups by site", "Non-inferiority", "Responders at"))
    assert "not drawn" not in page
