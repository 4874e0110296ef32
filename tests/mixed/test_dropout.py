"""Other assumptions about dropout, the tipping point, and subgroups."""

import changing
import numpy as np
import pandas as pd
import pytest

import lpcm
from lpcm import DesignError
from lpcm.mixed import fit, jackknife

FRAME = changing.frame(0, persons=160, visits=3, effect=-1, dropout=0.4, sites=2)
DATA = changing.read(FRAME)
GONE = 1 - FRAME.groupby(["group", "time"]).size().unstack().to_numpy() / 80  # groups × visits
ASSUMPTIONS = ["mar", "jump_to_reference", "copy_reference", "copy_increments"]


@pytest.fixture(scope="module", params=["trait", "score"])
def fitted(request):
    return fit(DATA, scale=request.param)


def test_the_assumptions_have_their_closed_forms(fitted):
    first, last = fitted.params[["treatment[1, 1]", "treatment[1, 2]"]]
    found = {name: fitted.sensitivity(name).estimate.iloc[-1] for name in ASSUMPTIONS}
    assert found["mar"] == pytest.approx(last)
    assert found["jump_to_reference"] == pytest.approx(last * (1 - GONE[1, 2]))
    kept = first * (GONE[1, 2] - GONE[1, 1])
    assert found["copy_increments"] == pytest.approx(found["jump_to_reference"] + kept)
    assert last < found["copy_reference"] < found["jump_to_reference"]


def test_a_delta_moves_the_effect_by_the_share_that_left(fitted):
    effects = fitted.effects.estimate
    np.testing.assert_allclose(
        fitted.sensitivity("mar", 2).estimate - effects, [0, 0, *2 * GONE[1, 1:]], atol=1e-9
    )
    moved = fitted.sensitivity("mar", {0: 1, "1": 2}).estimate - effects
    np.testing.assert_allclose(moved, [*GONE[0, 1:], *(2 * GONE[1, 1:] - GONE[0, 1:])], atol=1e-9)


def test_anchored_errors_keep_the_loss_that_the_jackknife_hides(fitted):
    mar, jump = (fitted.sensitivity(name).iloc[-1] for name in ASSUMPTIONS[:2])
    assert jump.se_jackknife < 0.8 * mar.se_robust and 0.99 < jump.se_robust / mar.se_robust < 1.1
    assert list(jump.index[:-1]) == list(fitted.effects)


def test_at_the_tipping_point_p_is_the_level(fitted):
    point = fitted.tipping_point()
    assert point > 0 and fitted.sensitivity("mar", point).p_robust.iloc[-1] == pytest.approx(0.05)
    assert fitted.sensitivity("mar", 0.9 * point).p_robust.iloc[-1] < 0.05
    assert fitted.tipping_point("jump_to_reference") < point
    assert np.isnan(fit(changing.data(0, persons=60), scale=fitted.scale).tipping_point())


def test_the_linearised_jackknife_is_the_jackknife(monkeypatch):
    exact = fit(DATA, True, scale="score")
    tables = [exact.sensitivity(name, 1) for name in ASSUMPTIONS]
    monkeypatch.setattr(jackknife, "_MOST_UNITS", 0)
    linear = fit(DATA, True, scale="score")
    for name, table in zip(ASSUMPTIONS, tables, strict=True):
        columns = ["estimate", "se_robust", "se_jackknife"]
        np.testing.assert_allclose(linear.sensitivity(name, 1)[columns], table[columns], rtol=0.025)


def test_a_gap_stays_missing_at_random():
    frame = changing.frame(0, persons=80, visits=3, effect=-1)
    fitted = fit(changing.read(frame[(frame.time != 1) | (frame.person % 3 > 0)]))
    np.testing.assert_allclose(
        fitted.sensitivity("jump_to_reference", 5).estimate, fitted.effects.estimate
    )


def test_visits_after_an_event_count_as_dropout():
    frame = changing.frame(0, persons=80, visits=3, effect=-1)
    rescued = (frame.person % 4 == 0) & (frame.time == 2)
    data = changing.read(frame.assign(rescue=np.where(rescued, "steroid", "")), event="rescue")
    tables = [
        fit(each).sensitivity("jump_to_reference")
        for each in (data, changing.read(frame[~rescued]))
    ]
    np.testing.assert_allclose(tables[0].estimate, tables[1].estimate)
    assert lpcm.analyze(data).dropout.after_event.tolist() == [0, 0, 10] * 2


def test_subgroups_find_an_effect_that_only_one_has():
    frames = [changing.frame(seed, persons=400, effect=-seed).assign(site=seed) for seed in (0, 1)]
    frames[1]["person"] += 400
    test = fit(changing.read(pd.concat(frames)), True).subgroups("site")
    table = test.table
    assert test.pvalue < 0.001 and (table.n == 400).all()
    assert ((table.estimate - [0, -1]).abs() < 3 * table.se_robust).all()


def test_an_empty_subgroup_is_named_and_nobody_is_dropped():
    site = FRAME.site.where(FRAME.person > 2).where(FRAME.person != 159, 7)
    test = fit(changing.read(FRAME.assign(site=site))).subgroups("site")
    assert test.table.estimate.notna().tolist() == [True, True, False, False] and test.df == 1
    assert "for site 7" in " ".join(test.notes) and "(blank)" in " ".join(test.notes)


@pytest.mark.parametrize(
    ("reading", "call", "message"),
    [
        ({"group": None}, lambda f: f.sensitivity("copy_reference"), "control group"),
        ({"group": None}, lambda f: f.noninferiority(1, better="lower"), "control group"),
        ({}, lambda f: f.sensitivity("locf"), "jump_to_reference"),
        ({}, lambda f: f.sensitivity("mar", {"drug": 1}), "no group 'drug'"),
        ({}, lambda f: f.sensitivity("mar", np.nan), "finite"),
        ({}, lambda f: f.tipping_point(group=7), "group="),
        ({}, lambda f: f.subgroups("site", time=9), "no visit 9"),
        ({}, lambda f: f.subgroups("site", time=0), "baseline"),
        ({}, lambda f: f.subgroups("group"), "groups themselves"),
        ({}, lambda f: f.noninferiority(-1, better="lower"), "positive"),
        ({"doses": "dose"}, lambda f: f.sensitivity("mar"), "needs arms"),
    ],
)
def test_refusals(reading, call, message):
    fitted = fit(changing.read(FRAME.assign(dose=FRAME.time * FRAME.group), **reading))
    with pytest.raises(DesignError, match=message):
        call(fitted)
