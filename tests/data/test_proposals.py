"""What `inspect` makes of column names without a word for the visit, and of REDCap's extras."""

import numpy as np
import pandas as pd
import pytest

import lpcm

ITEMS, WORDS = range(1, 5), ["sad", "sleep", "tired", "guilt"]


def wide(trial, names):
    frame = pd.DataFrame(trial.scores[:, :2].reshape(30, 8), columns=names)
    return frame.where(frame >= 0).assign(id=range(30))


@pytest.mark.parametrize(
    "first, second, items",
    [
        ("q{}_1", "q{}_2", ITEMS),
        ("q{}.x", "q{}.y", ITEMS),
        ("q{}a", "q{}b", ITEMS),
        ("q{}", "q{}_2", ITEMS),
        ("{}_2019", "{}_2021", WORDS),
        ("preq{}", "postq{}", ITEMS),
        ("pressure{}_t1", "pressure{}_t2", ITEMS),
    ],
)
def test_visits_in_the_names(trial, first, second, items):
    frame = wide(trial, [name.format(item) for name in (first, second) for item in items])
    frame["bmi_1"] = np.linspace(20, 30, 30)
    found = lpcm.inspect(frame)
    np.testing.assert_array_equal(lpcm.read(frame, **found.arguments).scores, trial.scores[:, :2])
    assert ("columns" in found.doubts) != first.startswith("pre")


def test_two_blocks_of_questions_are_not_taken_for_visits(trial):
    found = lpcm.inspect(wide(trial, [f"Q{block}_{item}" for block in (1, 2) for item in ITEMS]))
    assert "columns" not in found.arguments
    assert "If Q1, Q2 are visits, give columns='Q{time}_{item}'" in found.doubts["time"]


def test_forms_at_enrolment_and_repeated_instruments(trial):
    boxes = {f"history___{n}": np.arange(30) % 2 for n in range(1, 8)}
    enrolment = trial.frame[::3][["id", "visit"]].assign(**boxes)
    frame = pd.concat([trial.frame, enrolment, trial.frame[:9][["id", "visit"]]])
    found = lpcm.inspect(frame)
    assert "duplicates" not in found.arguments
    trial.check(lpcm.read(frame, **found.arguments))
