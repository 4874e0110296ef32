"""The simulator's points, spreads, entry rule, dropout and sites, against other calculations."""

import itertools

import changing
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import lpcm
from lpcm.planning import simulate
from lpcm.planning.assumptions import assume
from lpcm.planning.drawing import dimensions, persons

TRIAL = lpcm.Design({f"q{i}": 3 for i in range(1, 10)}, [0, 4, 8], ["placebo", "drug"])
STEPS = {"a": [-1.0, 0.5], "b": [0.0, 1.0], "c": [-0.5, 0.0]}
SHORT = lpcm.Design(dict.fromkeys(STEPS, 2), [0, 1], ["placebo", "drug"])


def totals(frame):
    total = frame.filter(regex="^q").sum(axis=1).astype(float)
    return frame.assign(total=total).pivot(
        index=["group", "person"], columns="time", values="total"
    )


def enumerated_change(shift, sd, r, entry):
    """The mean change in SHORT's total, over every pattern of answers and a grid of traits."""
    z, w = np.polynomial.hermite_e.hermegauss(40)
    patterns = np.array(list(itertools.product(range(3), repeat=3)))
    ease = np.array(
        [-sum(sum(s[:x]) for s, x in zip(STEPS.values(), p, strict=True)) for p in patterns]
    )
    total = patterns.sum(axis=1)

    def chance(theta):
        return special.softmax(theta[..., None] * total + ease, axis=-1)

    first = chance(z) * (total >= entry) * w[:, None]
    above = z[:, None] - first.sum(axis=1) @ z / first.sum()
    later = chance(z[:, None] + shift + sd * (r * above + np.sqrt(1 - r * r) * z)) @ total
    return (first.sum(axis=1) @ later @ w / w.sum() - first.sum(axis=0) @ total) / first.sum()


@pytest.mark.parametrize("entry", [None, 4])
def test_points_become_the_logits_that_give_them(entry):
    arguments = {"item_parameters": STEPS, "change_sd": [0.5, 1.5], "entry": entry}
    arguments |= {"baseline_correlation": [-0.4, 0.2], "points": {"trend": -1, "treatment": -0.5}}
    trend, effect = assume(SHORT, arguments).values.values()
    assert enumerated_change(trend, 0.5, -0.4, entry or 0) == pytest.approx(-1, abs=0.01)
    assert enumerated_change(trend + effect, 1.5, 0.2, entry or 0) == pytest.approx(-1.5, abs=0.01)


def test_simulated_totals_show_the_points():
    points = {"trend[4]": -2, "trend[8]": -5, "treatment[drug, 8]": -3}
    arguments = {"change_sd": 1, "entry": (12, 22), "dependence_sd": 0.6}
    seen = totals(simulate(TRIAL, 20_000, points=points, seed=1, **arguments))
    change = seen.sub(seen[0], axis=0).groupby("group", observed=True).mean()
    np.testing.assert_allclose(change, [[0, -2, -5], [0, -2, -8]], atol=0.2)
    assert (len(seen), seen[0].min(), seen[0].max()) == (20_000, 12, 22)


def test_traits_have_the_assumed_moments():
    sd = pd.Series({"drug": 1.5, "placebo": 0.5})
    arguments = {"baseline_correlation": [0.3, -0.6], "change_correlation": 0.2, "trait_sd": 2}
    truth = assume(TRIAL, {"change_sd": sd, **arguments})
    uniform = np.random.default_rng(1).random((40_000, dimensions(truth)))
    theta = persons(truth, np.repeat([0, 1], 20_000), uniform, np.False_).theta[:, :, 0]
    for own, spread, r in zip(np.split(theta, 2), (0.5, 1.5), (0.3, -0.6), strict=True):
        x = np.column_stack([own[:, 0], own[:, 1:] - own[:, :1]])
        np.testing.assert_allclose(x.std(axis=0), [2, spread, spread], rtol=0.02)
        expected = [r, r, r * r + (1 - r * r) * 0.2]
        np.testing.assert_allclose(np.corrcoef(x.T)[np.triu_indices(3, 1)], expected, atol=0.025)


def test_an_entry_rule_selects_as_another_simulators_does():
    theirs = changing.draw(changing.Trial(8000, 3, trend=0, entry=16), np.random.default_rng(1))
    ours = totals(simulate(TRIAL, 8000, change_sd=1, entry=16, seed=1)).to_numpy()
    for moment in (np.mean, np.std):
        np.testing.assert_allclose(moment(ours, 0), moment(theirs.scores.sum(axis=2), 0), atol=0.3)


def test_dropout_has_its_share_and_its_odds_ratio():
    rule = {"dropout": [0.2, 0.5], "dropout_odds_ratio": {"drug": 1.2, "placebo": 0.9}}
    seen = totals(simulate(TRIAL, 20_000, change_sd=1, seed=1, **rule))
    for group, share, ratio in (("placebo", 0.2, 0.9), ("drug", 0.5, 1.2)):
        own = seen.loc[group].to_numpy()
        assert np.isnan(own[:, -1]).mean() == pytest.approx(share, abs=0.015)
        there = ~np.isnan(own[:, :-1])
        x, left = np.column_stack([there[there], own[:, :-1][there]]), np.isnan(own[:, 1:])[there]
        b = optimize.fsolve(lambda b, x=x, y=left: (y - special.expit(x @ b)) @ x, [0, 0])
        assert np.exp(b[1]) == pytest.approx(ratio, abs=0.015)


def test_sites_are_balanced_and_take_their_share_of_the_variance():
    def spreads(**sites):
        frame = simulate(TRIAL, [4000, 8000], change_sd=1, sites=200, seed=1, **sites)
        first = frame[frame.time == 0]
        assert (pd.crosstab(first.site, first.group) == [20, 40]).all(axis=None)
        seen = totals(frame)
        both = pd.DataFrame({"level": seen[0], "change": seen[8] - seen[0]})
        return both.var(), both.groupby(first.site.to_numpy()).mean().var()

    (whole, chance), (same, between) = spreads(site_correlation=0), spreads(site_correlation=0.3)
    np.testing.assert_allclose(same, whole, rtol=0.08)
    np.testing.assert_allclose(chance / whole, 1 / 60, atol=0.006)
    # Totals have a reliability of about 0.85, and their changes of about 0.7.
    np.testing.assert_allclose((between - chance) / whole, [0.3 * 0.85, 0.3 * 0.7], atol=0.06)


def test_doses_work_with_an_entry_rule_dropout_and_sites():
    design = lpcm.Design(TRIAL.items, [0, 1], doses={"mg": [[0, 1], [0, 2]] * 500})
    frame = simulate(design, entry=10, dropout=0.3, dropout_odds_ratio=1.2, sites=4, seed=1)
    assert totals(frame)[0].min() == 10
    assert totals(frame)[1].isna().mean() == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": {"trend": -20}}, "totals from 0 to 27 cannot reach"),
        ({"points": {"treatmnt": 1}}, "no parameter 'treatmnt'"),
        ({"points": -3}, "by name"),
        ({"points": {"trend": 1}, "parameters": {"trend[4]": 1}}, "in both"),
        ({"points": {"trend": 1}, "trend_shape": "linear"}, "cannot take trend_shape="),
        ({"points": {"trend": 1}, "treatment": "item"}, "cannot take treatment="),
        ({"point": {"trend": 1}}, "Did you mean 'points'"),
        ({"change_sd": {"placebo": 1, "drg": 1}}, "Did you mean 'drug'"),
        ({"baseline_correlation": -2}, "from -1 to 1"),
        ({"entry": 28}, "from 0 to 27"),
        ({"entry": "10"}, "lowest total"),
        ({"entry": 27, "trait_mean": -2}, "fewer than 1 in 50"),
        ({"dropout_odds_ratio": 0}, "dropout_odds_ratio=0"),
        ({"sites": 6}, "smallest group"),
        ({"sites": 1.5}, "whole number"),
        ({"site_correlation": 0.2}, "needs sites="),
        ({"cluster": "site"}, "cluster= cannot"),
    ],
)
def test_bad_assumptions_are_named(arguments, message):
    with pytest.raises(lpcm.DesignError, match=message):
        simulate(TRIAL, 10, seed=1, **arguments)
