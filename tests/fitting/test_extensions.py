"""`free=` and `response_style=`, against the same models built by other means."""

import numpy as np
import pytest
from trials import read, trial, trial_frame

import lpcm


@pytest.mark.parametrize("by", ["time", "group", "sex"])
def test_a_freed_item_is_two_items(by):
    frame = trial_frame(1, sizes=(70, 70))
    frame["sex"] = frame["person"] % 2
    freed = lpcm.fit(read(frame, group="group", covariates=["sex"]), free={"q3": by})
    doubled = frame.assign(
        q3=frame["q3"].where(frame[by] == 0), q6=frame["q3"].where(frame[by] > 0)
    )
    other = lpcm.fit(read(doubled, group="group"))
    assert (freed.llf, freed.n_params) == (pytest.approx(other.llf), other.n_params)
    for column in ("estimate", "se_model", "se_robust"):
        np.testing.assert_allclose(freed.effects[column], other.effects[column], rtol=1e-5)


def test_several_items_and_crossed_factors():
    data = trial(2)
    fit = lpcm.fit(data, free={"q1": ["time", "group"], "q2": "time"})
    assert fit.n_params == lpcm.fit(data).n_params + 3 * 2 + 2
    assert "shift[q1, time=1, group=1, 2]" in fit.params


def test_shifts_that_the_model_has_already_are_left_out_with_a_note():
    data = trial(3)
    fit = lpcm.fit(data, trend="item", free={"q1": "time"})
    assert fit.n_params == lpcm.fit(data, trend="item").n_params + 1
    assert "shift[q1, time=1, 2]" in " ".join(fit.notes)


def test_the_response_style_is_the_papers_model_6():
    frame = trial_frame(4, sizes=(120,), top=3, times=1)
    total = frame.filter(like="q").sum(axis=1)
    fit = lpcm.fit(read(frame), response_style=(5, 9))
    # The paper's w, with the score groups as three occasions that nobody attends twice.
    data = read(frame.assign(time=(total > 5) * 1 + (total > 9)))
    w = np.tile(np.eye(20).reshape(5, 4, 20)[:, :, np.arange(20) % 4 > 0][:, :, 1:], (3, 1, 1))
    style = np.repeat([[0, -1, -1, -1], [0, 0, 0, 0], [0, 0, 0, 1]], 5, axis=0)
    other = lpcm.fit(data, weights=np.dstack([w, style]))
    assert fit.llf == pytest.approx(other.llf)
    assert fit.params["response_style"] == pytest.approx(other.params.iloc[-1], abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": {"q9": "time"}}, "no item 'q9'"),
        ({"free": {"q1": "sex"}}, "covariates="),
        ({"free": ["q1"]}, "how to free"),
        ({"free": {"q1": None}}, "how to free"),
        ({"free": {"q1": []}}, "how to free"),
        ({"response_style": (9, 3)}, "rising"),
        ({"response_style": "ab"}, "rising"),
        ({"response_style": (-5, 99)}, "low or high"),
        ({"response_style": True, "traits": "item"}, "total score"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(lpcm.LpcmError, match=message):
        lpcm.fit(trial(1), **options)
