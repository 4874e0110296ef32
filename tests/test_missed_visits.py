"""An arm that missed a visit must never pass for an arm without an effect there."""

import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
from trials import read, trial_frame

import lpcm

matplotlib.use("Agg")
pytestmark = pytest.mark.filterwarnings("ignore::lpcm.EstimationWarning")
FRAME = trial_frame(0, sizes=(60, 60), times=3, effect=-1)


def without(group, time):
    return read(FRAME[(FRAME.group != group) | (FRAME.time != time)], group="group")


def test_a_control_that_missed_a_visit_is_not_drawn_or_averaged():
    analysis = lpcm.analyze(without(0, 2))
    assert analysis.primary == 1
    assert list(analysis.main_fit.effects.time) == [1, 1]
    assert "no trend and no treatment effect there" in " ".join(analysis.notes)
    assert analysis.mixed.effects.query("time == 2").estimate.isna().all()
    for source in (analysis, analysis.mixed):
        ax = lpcm.report.plot_change(source)
        drawn = [line.get_xydata() for line in ax.lines if line.get_marker() not in ("None", None)]
        control = np.array(drawn[0], float)
        assert control[np.isfinite(control[:, 1]), 0].round().tolist() == [0, 1]


def test_a_pilot_with_an_unknown_effect_is_not_simulated():
    with pytest.raises(lpcm.DesignError, match=r"treatment\[1, 2\].*item_parameters="):
        lpcm.planning.simulate(lpcm.fit(without(1, 2)))


def test_no_points_are_given_where_an_items_effect_is_unknown():
    frame = FRAME.astype({"q1": float})
    frame.loc[(frame.group == 1) & (frame.time == 2), "q1"] = np.nan
    fit = lpcm.fit(read(frame, group="group"), treatment="item")
    with pytest.warns(lpcm.EstimationWarning, match=r"treatment\[1, 2, q1\] is left out"):
        points = fit.score_effects(5)
    assert list(zip(points.term, points.time, strict=True)) == [
        ("trend", 1),
        ("treatment", 1),
        ("trend", 2),
    ]


def test_a_change_that_wears_off_is_quoted_where_it_shows():
    frame = trial_frame(0, times=2, trend=-1.5, effect=0)
    relapse = frame[frame.time == 0].assign(time=2)
    data = read(pd.concat([frame, relapse]), group="group")
    analysis = lpcm.analyze(data)
    assert re.search(r"runs from -1\.\d+ \(time 1\)", " ".join(analysis.conclusion))
    assert "copy another visit's" in analysis.left_out["mmrm"]


def test_a_forgotten_person_column_is_named():
    with pytest.warns(lpcm.DataWarning, match="person=") as caught:
        data = lpcm.read(FRAME, time="time", items="q*")
    assert caught[0].filename == __file__
    assert "Nobody has answers at two visits" in lpcm.analyze(data).left_out["trend_only"]


def test_days_taken_for_visits_are_named():
    with pytest.warns(lpcm.DataWarning, match="planned visits"):
        read(FRAME.assign(time=FRAME.time * (30 + FRAME.person % 10)))


def test_a_bootstrap_too_short_to_fail_is_refused():
    with pytest.raises(lpcm.DesignError, match="could not fail"):
        lpcm.checks.run(lpcm.fit(read(FRAME, group="group")), replications=30)
