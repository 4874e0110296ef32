"""A pandas Series in place of a dict or a list."""

import numpy as np
import pandas as pd
import pytest

import lpcm


def same(one, other):
    assert (one.times, one.items, one.categories) == (other.times, other.items, other.categories)
    assert one.persons.equals(other.persons) and one.source == other.source
    np.testing.assert_array_equal(one.scores, other.scores)


@pytest.mark.parametrize(
    "argument, value",
    [
        ("categories", {"q4": range(5), "q[1-3]": [0, 1, 2, 3]}),
        ("missing", {"q2": 3, "q1": [0]}),
        ("missing", {"q[12]": 3}),
        ("where", {"arm": "Placebo", "visit": ["Week 0", "Week 8"]}),
        ("items", ["q3", "q1"]),
        ("times", ["Week 8", "Week 16"]),
        ("categories", [0, 1, 2, 3, 4]),
        ("missing", [8, 3]),
    ],
)
@pytest.mark.filterwarnings("ignore::lpcm.DataWarning")
def test_a_series_says_the_same(trial, argument, value):
    expected = trial.read(**{argument: value})
    same(trial.read(**{argument: pd.Series(value)}), expected)
    if isinstance(value, list):
        named = pd.Series(value, index=list("edcba")[: len(value)])
        same(trial.read(**{argument: named}), expected)


def test_a_series_for_each_layout(trial, tmp_path):
    parts = {visit: rows.drop(columns="visit") for visit, rows in trial.frame.groupby("visit")}
    paths = {visit: tmp_path / f"{visit}.csv" for visit in ("Week 0", "Week 8", "Week 16")}
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for visit, path in paths.items():
            parts[visit].to_csv(path, index=False)
            parts[visit].to_excel(book, sheet_name=visit[5:], index=False)
    trial.check(trial.read(pd.Series(paths), time=None))
    assert lpcm.inspect(pd.Series(paths)).command == lpcm.inspect(paths).command
    sheets = pd.Series({visit: visit[5:] for visit in paths})
    trial.check(trial.read(tmp_path / "book.xlsx", time=None, sheet=sheets))
    windows = pd.Series({visit: (n, n) for n, visit in enumerate(paths)})
    trial.check(trial.read(trial.frame.assign(visit=[0, 1, 2] * 30), windows=windows[::-1]))
    wide = parts["Week 8"].merge(parts["Week 0"], on=["id", "arm"], suffixes=("", "_0"))
    patterns = pd.Series({"a": "q{item}_0", "b": "q{item}"})
    columns = pd.Series({item: f"{item}_0" for item in trial.items[::-1]})
    for data in (
        trial.read(wide, time=None, columns=patterns),
        trial.read(wide.assign(visit=8), baseline=columns),
    ):
        np.testing.assert_array_equal(data.scores, trial.scores[:, :2])


def test_a_label_twice_is_refused(trial, refused):
    with refused("where=", "more than once"):
        trial.read(where=pd.Series(["Placebo", "Thérapie"], index=["arm", "arm"]))
