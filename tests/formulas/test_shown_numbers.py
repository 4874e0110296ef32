"""Numbers as they reach the reader: as scores, in sentences, in plots and in the report."""

import re

import numpy as np
import pandas as pd
from by_hand import HandFit, close, sample
from matplotlib.figure import Figure
from trials import read, trial_frame

import lpcm


def test_reversing_uses_the_scales_ends_even_if_nobody_did():
    frame = pd.DataFrame({"q1": [1, 2, 3, 3], "q2": [3, 3, 2, 1]})
    data = lpcm.read(frame, items="q*", categories=range(1, 6), reverse="q2")
    assert data.scores[:, 0, 1].tolist() == [2, 2, 3, 4]


def test_an_open_verdict_gives_the_reach_of_all_the_intervals():
    frame, data, _ = sample()
    hand = HandFit(frame)
    effects = pd.DataFrame([hand.contrast(row) for row in np.eye(8)[6:]])
    text = " ".join(lpcm.analyze(data, alpha=0.001).conclusion)
    low, high = effects["ci_low"].min(), effects["ci_high"].max()
    assert f"from {low:+#.2g} to {high:+#.2g} logits" in text


def test_a_persons_bar_is_a_95_percent_interval():
    fit = lpcm.fit(read(trial_frame(0, sizes=(40,))))
    ax = lpcm.report.plot_person_change(fit, ax=Figure().subplots())
    table = fit.person_change().sort_values("change", kind="stable")
    low, high = np.array(ax.collections[0].get_segments())[:, :, 1].T
    assert low == close((table["change"] - 1.96 * table["se"]).to_numpy())
    assert high == close((table["change"] + 1.96 * table["se"]).to_numpy())


def dosed():
    """The treated take 10, 20 or 30, and a quarter of all persons miss the follow-up."""
    frame = trial_frame(0, sizes=(60, 60), items=3)
    frame["dose"] = 10 * frame["time"] * frame["group"] * (1 + frame["person"] % 3)
    return read(frame.query("time == 0 or person % 4 > 0"), group="group", doses="dose")


def test_an_arm_is_drawn_at_the_mean_dose_of_those_who_came():
    fit = lpcm.fit(dosed())
    ax = lpcm.report.plot_change(fit, ax=Figure().subplots())
    drawn = [line.get_ydata() for line in ax.lines if line.get_marker() not in ("None", None)]
    trend, per_unit = fit.effects["estimate"]
    assert [y[-1] for y in drawn if len(y)] == close([trend, trend + 20 * per_unit])


def test_the_report_gives_points_for_the_dose_that_it_names(tmp_path):
    analysis = lpcm.analyze(dosed())
    page = lpcm.report.write_html(analysis, tmp_path / "report.html", checks=False)
    row = re.search(r"dose = 20<.*?</tr>", page.read_text("utf-8"), re.DOTALL)[0]
    expected = analysis.main_fit.score_effects(dose=20).iloc[-1]
    assert f">{expected.estimate:.2f}<" in row
    assert f">{expected.ci_low:.2f} to {expected.ci_high:.2f}<" in row
