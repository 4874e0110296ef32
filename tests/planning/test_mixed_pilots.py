"""A mixed pilot supplies what is not stated."""

import changing
import numpy as np
import pandas as pd
import pytest

import lpcm
from lpcm.planning import power, simulate
from lpcm.planning.assumptions import assume

ITEMS = {f"q{i}": 3 for i in range(1, 10)}


@pytest.fixture(scope="module")
def frame():
    trial = {"change_sd": 0.7, "treated_sd": 1.3, "level": 0.5, "selective": True}
    return changing.frame(1, persons=4000, visits=3, effect=-0.4, **trial)


@pytest.fixture(scope="module")
def pilot(frame):
    return lpcm.mixed.fit(changing.read(frame), randomized=True)


def test_it_recovers_what_another_simulator_assumed(pilot):
    truth = assume(pilot, {})
    np.testing.assert_allclose(truth.change_sd, [0.7, 1.3], atol=0.08)
    np.testing.assert_allclose(truth.baseline_correlation, 0, atol=0.15)  # its error is 0.04
    assert truth.change_correlation == pytest.approx(0.5, abs=0.08)
    np.testing.assert_allclose(list(truth.values.values()), [-0.25, -0.5, -0.2, -0.4], atol=0.1)
    assert (truth.dropout[0], truth.dropout_odds_ratio[0]) == (0, 1)


def test_it_recovers_the_correlation_and_the_rule_of_dropout():
    rule = {"baseline_correlation": [-0.5, 0.3], "dropout": 0.3, "dropout_odds_ratio": [1.2, 0.9]}
    design = lpcm.Design(ITEMS, range(3), ["a", "b"])
    frame = simulate(design, 5000, change_sd=1, seed=1, **rule)
    truth = assume(lpcm.mixed.fit(changing.read(frame, covariates=())), {})
    for (name, value), error in zip(rule.items(), (0.08, 0.03, 0.03), strict=True):
        np.testing.assert_allclose(getattr(truth, name), value, atol=error)


def test_its_trials_look_like_it(frame, pilot):
    def described(table):
        totals = table[list(ITEMS)].astype(float).sum(axis=1)
        return totals.groupby([np.asarray(table.group), np.asarray(table.time)]).describe()

    seen, again = described(frame), described(simulate(pilot, seed=1))
    np.testing.assert_allclose(again["count"], seen["count"], rtol=0.06)
    np.testing.assert_allclose(again[["mean", "std"]], seen[["mean", "std"]], atol=0.6)


def test_what_is_stated_overrides_it_even_at_a_default(pilot):
    assert len(simulate(pilot, 100, dropout=0.0, seed=1)) == 300
    result = power(pilot, 100, change_sd=1, points={"treatment[1, 2]": -2}, scale="score")
    assert result.assumptions["change_sd"] == 1
    assert result.effects["assumed_points"][0] == pytest.approx(-2, abs=1e-3)
    expected = {"change_sd": "given", "dropout": "pilot", "trend": "pilot", "blanks": "default"}
    assert expected.items() <= result.sources.items()
    assert result.sources["treatment"] == "pilot, given in points"
    assert "randomized=True" in " ".join(result.notes)


def test_it_stands_in_for_other_groups_and_visits(pilot):
    design = lpcm.Design(dict(list(ITEMS.items())[:5]), [0, 1, 12], ["placebo", "low", "high"])
    truth, own = assume(design, {"item_parameters": pilot}), assume(pilot, {})
    assert truth.change_sd.tolist() == own.change_sd[[0, 1, 1]].tolist()
    assert list(truth.values.values()) == [own.values["trend[1]"], own.values["trend[2]"], *[0] * 4]
    assert "no follow-up 12" in truth.notes[0]
    assert "no group high" in truth.notes[-1]


def test_frequency_weights_count_as_persons(frame):
    few = frame[frame.person % 10 == 0].assign(w=lambda f: 1 + (f.person % 20 == 0))
    repeated = pd.concat([few, few[few.w == 2].assign(person=lambda f: f.person + 1)])
    one, other = (
        assume(lpcm.mixed.fit(data), {})
        for data in (changing.read(few, weights="w"), changing.read(repeated))
    )
    for name in ("shares", "change_sd", "dropout", "dropout_odds_ratio"):
        np.testing.assert_allclose(getattr(one, name), getattr(other, name), rtol=1e-3)


@pytest.mark.parametrize(
    ("reading", "fitting", "message"),
    [
        ({}, {"scale": "score"}, "scale='score'"),
        ({}, {"cluster": "site"}, "cluster="),
        ({}, {"traits": {"a": list(ITEMS)[:4], "b": list(ITEMS)[4:]}}, "subscales"),
        ({}, {"free": {"q1": "group"}}, "free="),
        ({"doses": "mg"}, {}, "doses"),
    ],
)
@pytest.mark.filterwarnings("ignore:cluster=")
def test_a_pilot_that_cannot_serve_is_refused(reading, fitting, message):
    frame = changing.frame(1, sites=10).assign(mg=lambda f: f.time * f.group * (1 + f.person % 2))
    pilot = lpcm.mixed.fit(changing.read(frame, **reading), **fitting)
    with pytest.raises(lpcm.DesignError, match=message):
        power(pilot, 100)
