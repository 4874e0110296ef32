"""The checks of a mixed fit: quiet on sound trials, and able to say whether misfit matters."""

import itertools

import changing
import numpy as np
import pytest

import lpcm
from lpcm import checks

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")


def planted(extra, n=600, seed=0, slope=1.0):
    """No treatment effect. `extra(arm, rng)` adds to persons × visits × items."""
    rng, arm = np.random.default_rng(seed), np.arange(n) % 2
    theta = rng.normal(size=(n, 1)) + np.arange(2) * rng.normal(-0.5, 1, (n, 1))
    level = theta[:, :, None] * np.r_[slope, np.ones(8)] + extra(arm, rng)
    data = changing.responses(
        changing.Drawn(changing.answers(level, changing.Trial().beta, rng), None, arm, 0 * arm)
    )
    return lpcm.mixed.fit(data, randomized=True)


def shifted(arm, rng):
    return -2 * arm[:, None, None] * np.outer([0, 1], np.arange(9) == 2)


@pytest.mark.parametrize("habit", [0, 0.7])
def test_differences_in_change_and_habits_are_findings_not_failures(habit):
    results = [checks.run(lpcm.mixed.fit(changing.data(seed, habit=habit))) for seed in range(8)]
    assert sum(bool(result.failed) for result in results) <= 2
    sd, *_, dependence = np.mean([result.findings["size"] for result in results], axis=0)
    assert sd == pytest.approx(0.8 if habit else 1, abs=0.12)  # habits cost the logit a fifth
    assert dependence == pytest.approx(0.19 if habit else 0, abs=0.04)
    assert results[0].impact.analysis.iloc[[0, -1]].tolist() == ["As fitted", "Sum score (MMRM)"]


def test_an_item_that_shifts_in_the_treated_is_named_and_its_false_effect_vanishes():
    fit = planted(shifted, n=2000)
    result = checks.run(fit)
    row = result.table.set_index("check").loc["Shift in the treated"]
    assert (row.verdict, row.detail) == ("failed", "q3") and 1.3 < row["size"] < 2.3
    impact = result.impact.set_index("analysis")
    assert impact.logits["As fitted"] == pytest.approx(fit.params["treatment[1, 1]"])
    assert impact.p["As fitted"] < 0.01
    freed = impact.loc["q3 freed by time and group"]
    by_hand = lpcm.mixed.fit(fit.data, True, free={"q3": ["time", "group"]})
    assert freed.logits == pytest.approx(by_hand.params["treatment[1, 1]"], abs=1e-4)
    assert freed.sds == pytest.approx(
        freed.logits / (by_hand.spread.sd[1::2] ** 2).mean() ** 0.5, rel=1e-3
    )
    assert freed.ci_low < 0 < freed.ci_high and freed.holds is False and freed["items"] == "q3"
    assert "overturned by the analysis" in result.conclusion and "q3" in result.conclusion
    assert not {"Shift in the treated", "Response shift"} & set(checks.run(by_hand).failed)


def test_a_second_trait_has_its_size_and_each_set_is_tried_alone():
    result = checks.run(
        planted(lambda arm, rng: rng.normal(0, 0.8, (len(arm), 1, 1)) * (np.arange(9) < 4))
    )
    row = result.table.set_index("check").loc["Martin-Löf by item"]
    assert row.verdict == "failed" and row["size"] == pytest.approx(0.8, abs=0.2)
    sets = result.impact[result.impact.analysis.str.endswith("alone")]
    assert sorted(sets["items"]) == ["q1, q2, q3, q4", "q5, q6, q7, q8, q9"]


def test_a_weak_item_is_left_out():
    result = checks.run(fit := planted(lambda arm, rng: 0, slope=0.3))
    assert "Item fit" in result.failed
    row = result.impact.set_index("items").loc["q1"]
    drawn = changing.Drawn(fit.data.scores[:, :, 1:], None, fit.data.group_index, np.zeros(600))
    assert row.logits == pytest.approx(
        lpcm.mixed.fit(changing.responses(drawn), True).effects.estimate[1], abs=1e-4
    )


def test_skewed_traits_fail_the_check_of_normality():
    test = checks.run(lpcm.mixed.fit(changing.data(0, persons=1000, skewed=True))).results[
        "Normality"
    ]
    assert test.pvalue < 0.001
    assert test.table.estimate[0] == pytest.approx(1.15, abs=0.45)


def test_the_excess_variance_of_a_subscore_equals_enumeration():
    frame = changing.frame(0, persons=300, items=4)
    fit = lpcm.fit(
        changing.read(frame.assign(q2=frame.q1.where(frame.person % 3 == 0, frame.q2)), times=[0])
    )
    test = checks.run(fit).results["Martin-Löf by item"]
    table, beta = fit.item_parameters, np.zeros((4, 4))
    beta[table.item.map(fit.data.items.index), table.category] = table.beta
    patterns, high = (
        np.array(list(itertools.product(range(4), repeat=4))),
        (test.table.set == "high").to_numpy(),
    )
    odds, excess, squares = np.exp(beta[np.arange(4), patterns].sum(axis=1)), 0, 0
    for x in fit.data.scores[:, 0]:
        weights, subscores = odds * (patterns.sum(axis=1) == x.sum()), patterns @ high
        mean = np.average(subscores, weights=weights)
        variance = np.average((subscores - mean) ** 2, weights=weights)
        excess, squares = excess + (x @ high - mean) ** 2 - variance, squares + variance**2
    assert excess > 0 and test.statistic > 0
    assert test.table.sd[0] == pytest.approx(np.sqrt(excess / squares), abs=1e-6)


def test_the_report_takes_the_checks_of_its_own_primary_visit_only(tmp_path):
    analysis = lpcm.analyze(changing.data(0, persons=80, visits=3), primary=1)
    with pytest.raises(lpcm.DesignError, match="primary=1"):
        lpcm.report.to_json(analysis, checks=checks.run(analysis.mixed))
    own = checks.run(analysis.mixed, primary=1)
    assert own.conclusion in lpcm.report.tables(analysis, checks=own)["notes"].text.tolist()
    with pytest.raises(lpcm.DesignError, match="no items to check"):
        checks.run(analysis.mmrm)


def test_a_verdict_holds_if_it_stays_on_its_side_of_the_level():
    tables = [checks.run(planted(shifted, seed=seed)).impact for seed in range(3)]
    for impact in tables:
        found = np.sign(impact.sds) * (impact.p_holm < 0.05)
        assert impact.holds.tolist() == (found == found[0]).tolist()
    # The sign alone must not decide.
    assert any(t.holds.tolist() != (t.sds * t.sds[0] > 0).tolist() for t in tables)


def test_low_and_high_scorers_are_whole_persons():
    fit = lpcm.mixed.fit(changing.data(0))
    totals, results = fit.data.scores.sum(axis=(1, 2)), checks.run(fit).results
    low, middle = np.quantile(totals, [1 / 3, 1 / 2], method="inverted_cdf")
    assert f"total up to {low:g})" in results["Response style"].notes[0]
    assert results["Andersen by score"].subgroups.subgroup[0] == f"score <= {middle:g}"
