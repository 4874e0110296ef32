"""What the conclusion says of a plan's steps is backed by the numbers, also in awkward trials."""

import changing
import numpy as np
import pytest

import lpcm

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")
ITEMS = [f"q{i}" for i in range(1, 10)]
TWO = changing.frame(3, persons=140, visits=3, effect=-0.7, dropout=0.2, sites=3)
THREE = changing.frame(4, persons=180, visits=3, effect=-0.7, dropout=0.2, arms="1:1:1")


def analyze(frame, reading=None, **arguments):
    data = changing.read(frame, **reading or {})
    analysis = lpcm.analyze(data, randomized=True, **arguments)
    text = " ".join(analysis.conclusion)
    assert "nan" not in text
    return analysis, text


def changed(frame, rows, values, items=ITEMS):
    frame = frame.copy()
    frame.loc[rows, items] = values
    return frame


def test_a_margin_is_not_applied_to_a_shorter_total():
    frame = changed(TWO, TWO.time == 2, np.nan, ITEMS[4:])
    analysis, text = analyze(frame, margin=4, better="higher", responders={"final": 5})
    assert analysis.noninferiority.model.tolist() == ["mixed"]
    assert "its points are smaller" in text and "the 4 items that all visits share" in text
    assert "concern superiority alone" in text


def test_a_harmful_arm_does_not_carry_a_helpful_ones_verdict():
    rows = (THREE.group == 2) & (THREE.time > 0)
    analysis, text = analyze(changed(THREE, rows, 3 - THREE.loc[rows, ITEMS]))
    assert "does not survive for group 1; the finding survives for group 2" in text
    assert "reaches the same verdict" not in text and "(MMRM) gives, for group 1" in text
    tipped = analysis.mixed.sensitivity("mar", analysis.tipping_point)
    assert tipped.query("time == 2 and group == 1").p_robust.item() == pytest.approx(0.05)


def test_dropout_among_controls_alone_has_a_tipping_point(tmp_path):
    frame = changing.frame(3, persons=140, visits=3, effect=-0.7)
    analysis, text = analyze(frame.query("group > 0 or time < 2 or person % 2 > 0"))
    assert "Only controls had left" in text and "below what" in text
    tipped = analysis.mixed.sensitivity("mar", {0: analysis.tipping_point})
    assert tipped.p_robust.iloc[-1] == pytest.approx(0.05)
    page = lpcm.report.write_html(analysis, tmp_path / "r.html", checks=False)
    assert "if the controls who left" in page.read_text("utf-8")


def test_an_arm_that_nobody_measured_has_no_share_of_responders():
    frame = THREE.query("group < 2 or time < 2")
    analysis, text = analyze(frame, primary=2, responders={"points": 3}, better="lower")
    assert analysis.responders.table.iloc[2][["share", "p_holm"]].isna().all()
    assert analysis.responders.df == 1 and "unknown in group 2" in text


def test_an_entry_rule_does_not_inflate_the_effect_in_sds():
    analysis, _ = analyze(changing.frame(7, visits=3, effect=-0.5, entry=18, dropout=0.2))
    sds = lpcm.checks.run(analysis.mixed).impact.sds
    assert sds.iloc[0] == pytest.approx(sds.iloc[-1], abs=0.15)


def test_dropout_is_never_passed_over():
    analysis, text = analyze(TWO, {"group": None})
    assert analysis.tipping_point == analysis.mixed.tipping_point() and "would have to lie" in text
    analysis, text = analyze(TWO.assign(d=TWO.group * TWO.time), {"doses": "d"})
    assert "needs arms" in analysis.left_out["sensitivity"] and "persons are missing" in text


@pytest.mark.parametrize("time", [1, 2])
def test_the_total_stands_in_where_an_arm_is_at_the_floor(time):
    frame = changed(TWO, (TWO.time == time) & (TWO.group == 1), 0)
    analysis, text = analyze(frame, margin=1, better="lower")
    assert set(analysis.sensitivity.model) == {"mmrm"} and "about the MMRM's verdict" in text
    assert "group 1 is non-inferior" in text


@pytest.mark.parametrize("time", [0, 2])
def test_a_visit_at_which_everybody_is_at_the_floor(time):
    analysis, _ = analyze(changed(TWO, TWO.time == time, 0))
    assert not np.isfinite(analysis.main_fit.effects.estimate).all()


def test_a_group_without_follow_ups_is_not_said_to_have_reached_one():
    assert "all groups reached" not in analyze(THREE.query("group < 2 or time == 0"))[1]


def test_checks_on_few_clusters_say_that_they_are_weak():
    data = changing.read(TWO.assign(site=TWO.person // 20))
    result = lpcm.checks.run(lpcm.mixed.fit(data, cluster="site"))
    assert "only 7 clusters" in result.conclusion


def test_impossible_requests():
    with pytest.raises(lpcm.DesignError, match="100% at most"):
        lpcm.responders(changing.read(TWO), percent=150, better="lower")
    with pytest.raises(lpcm.DesignError, match=r"alpha=0\.9 is one-sided"):
        lpcm.mixed.fit(changing.read(TWO)).noninferiority(1, better="lower", alpha=0.9)
