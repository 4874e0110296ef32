import json

import numpy as np
import pandas as pd
import pytest

import lpcm

pytestmark = pytest.mark.filterwarnings("error")
WEEKS = ("Week 0", "Week 8", "Week 16")


def long(trial):
    return trial.frame.melt(["id", "visit", "arm"], var_name="item", value_name="answer")


def wide(trial):
    frame = trial.frame.pivot(index=["id", "arm"], columns="visit")
    frame.columns = [f"{visit}_{item}" for item, visit in frame.columns]
    return frame.reset_index()


def said(data):
    return "\n".join(data.notes)


def test_three_shapes_agree(trial):
    trial.check(trial.read(items="q*"))
    trial.check(trial.read(long(trial), item="item", response="answer"))
    trial.check(trial.read(wide(trial), time=None, columns="{time}_q{item}"))


@pytest.mark.parametrize("seed", range(20))
def test_any_order_and_any_absent_rows(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(3, 9), rng.integers(1, 4), rng.integers(2, 5)
    truth = rng.integers(-1, 4, size)
    truth[:, :, 0], truth[0] = 1, 2
    rows = [(p, 10 * t, f"q{i}", v + 1) for (p, t, i), v in np.ndenumerate(truth) if v >= 0]
    frame = pd.DataFrame(rows, columns=list("ptiv")).sample(frac=1, random_state=seed)
    shapes = [
        (frame, {"time": "t", "item": "i", "response": "v"}),
        (frame.pivot(index=["p", "t"], columns="i", values="v"), {"time": "t"}),
    ]
    for table, arguments in shapes:
        data = lpcm.read(table, person="p", categories=range(1, 5), **arguments)
        np.testing.assert_array_equal(data.scores, truth[data.persons])


def test_several_chunks(monkeypatch, trial):
    monkeypatch.setattr("lpcm.data.shapes.answers._CHUNK", 28)
    trial.check(trial.read())
    data = trial.read(times=["Week 16", "Week 0"])
    np.testing.assert_array_equal(data.scores, trial.scores[:, [2, 0]])


def test_defaults(trial):
    data = lpcm.read(trial.frame[trial.items])
    assert (data.times, data.groups, data.items) == ((0,), ("all",), tuple(trial.items))
    np.testing.assert_array_equal(data.scores, trial.scores.reshape(90, 1, 4))
    assert data.weights.tolist() == [1] * 90


def test_forgotten_column_among_default_items(trial):
    with pytest.warns(lpcm.DataWarning, match="no items: group"):
        trial.read(trial.frame.assign(group=np.repeat([0, 1], 45)))


def test_frame_is_neither_changed_nor_shared(trial):
    before = trial.frame.copy()
    data = trial.read(reverse="q*", missing=9)
    data.scores[:] = 0
    pd.testing.assert_frame_equal(trial.frame, before)


def test_items_by_name_and_glob(trial, refused):
    data = trial.read(items=["Q4", "q[12]"])
    assert data.items == ("q4", "q1", "q2")
    np.testing.assert_array_equal(data.scores, trial.scores[:, :, [3, 0, 1]])
    assert "1 column not used: q3" in said(data)
    with refused("items=", "'z*'"):
        trial.read(items="z*")


def test_long_table_with_totals_and_unscheduled_visits(trial):
    extra = pd.DataFrame(
        [["001", "Week 0", "Placebo", "total", 17.5], ["099", "Unscheduled", "Other", "q1", 77]],
        columns=long(trial).columns,
    )
    frame = pd.concat([long(trial), extra])
    data = trial.read(frame, item="item", response="answer", items="q?", times=WEEKS)
    trial.check(data)
    for words in ("items= left out 1 row: total", "times= left out 1 row", "1 person with no row"):
        assert words in said(data)


def test_captured_parts_are_strings(refused):
    frame = pd.DataFrame({"t10_q1": [0, 1], "t2_q1": [1, 2], "t2_q2": [0, 0]})
    data = lpcm.read(frame, columns="t{time}_q{item}")
    assert (data.times, data.items) == (("2", "10"), ("1", "2"))
    assert data.scores.tolist() == [[[1, 0], [0, -1]], [[2, 0], [1, -1]]]
    assert "no column for item 2 at 10" in said(data)
    assert lpcm.read(frame, columns="t{time}_q{item}", times=[10, 2]).times == ("10", "2")
    with refused("t2_q1", "t02_q1", "same item"):
        lpcm.read(frame.assign(t02_q1=1), columns="t{time}_q{item}")


def test_pattern_that_splits_two_ways(refused):
    frame = pd.DataFrame({"phq_1_pre": [0, 1], "phq_1_post": [1, 2]})
    with refused("phq_1_pre", "times="):
        lpcm.read(frame, columns="{item}_{time}")
    data = lpcm.read(frame, columns="{item}_{time}", times=["pre", "post"])
    assert data.items == ("phq_1",) and data.scores.tolist() == [[[0], [1]], [[1], [2]]]


def test_duplicates(trial, refused):
    again = trial.frame.iloc[[1]].assign(q1=0, q2=1, q3=2, q4=3)
    frame = pd.concat([trial.frame, again], ignore_index=True)
    with refused("Person 001", "Week 8", "row 1, row 90", "duplicates="):
        trial.read(frame)
    trial.check(trial.read(frame, duplicates="first"))
    last = trial.read(frame, duplicates="last")
    assert last.scores[0, 1].tolist() == [0, 1, 2, 3] and "1 repeated row" in said(last)
    with refused("time="):
        trial.read(time=None, items="q*")


def test_blank_twin_never_displaces_answers(trial):
    frame = pd.concat([trial.frame.iloc[:1, :3], trial.frame])
    for choice in ("error", "first", "last"):
        trial.check(trial.read(frame, duplicates=choice))


@pytest.mark.parametrize("column", ["id", "visit"])
def test_answers_without_a_place(trial, refused, column):
    trial.frame.loc[2, column] = None
    with refused(repr(column), "row 2", "blank"):
        trial.read()


def test_blank_persons_stay_and_empty_rows_go(trial):
    trial.frame.loc[:2, trial.items] = np.nan
    data = trial.read(trial.frame.reindex(range(92)))
    assert len(data.persons) == 30 and (data.scores[0] == -1).all()
    assert "Left out 2 rows" in said(data)


def test_visit_without_answers(trial, refused):
    trial.frame.loc[trial.frame.visit == "Week 0", trial.items] = np.nan
    with pytest.warns(lpcm.DataWarning, match="baseline is Week 8"):
        np.testing.assert_array_equal(trial.read().scores, trial.scores[:, 1:])
    with refused("Week 0", "times="):
        trial.read(times=WEEKS)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"group": "amr"}, ["'amr'", "Did you mean 'arm'"]),
        ({"time": "vist"}, ["Did you mean 'visit'"]),
        ({"reverse": "q11"}, ["reverse=", "Did you mean 'q1'"]),
        ({"control": "Plcebo"}, ["Did you mean 'Placebo'"]),
        ({"times": ["Week 0", "Week 9"]}, ["Week 9"]),
        ({"times": ["Week 0", "week 0"]}, ["once"]),
        ({"item": "q1"}, ["response="]),
        ({"group": "id"}, ["person=", "group="]),
        ({"items": ["q1", "arm"]}, ["'arm'"]),
        ({"items": []}, ["items="]),
        ({"duplicates": "mean"}, ["'first'"]),
        ({"time": None, "columns": "{time}"}, ["{item}"]),
        ({"time": None, "columns": "x{time}_{item}"}, ["matches no column"]),
        ({"where": "arm == 1"}, ["dict"]),
        ({"doses": "dse", "items": "q*"}, ["doses=", "'dse'"]),
    ],
)
def test_wrong_arguments(trial, refused, arguments, words):
    with refused(*words):
        trial.read(**arguments)


def test_limits(refused):
    n = 20_000
    frame = pd.DataFrame({"id": range(n), "key": range(n), "q": np.arange(n) % 2})
    with refused("'key'", "leave it out"):
        lpcm.read(frame, person="id")
    with refused("'key'", "300 different values"):
        lpcm.read(frame[:300], person="id")
    with refused("20,000 visits", "limit"):
        lpcm.read(frame, person="id", time="key")
    with refused("20,000 groups", "limit"):
        lpcm.read(frame, person="id", group="key")
    with refused("20,000 items", "limit"):
        lpcm.read(frame, person="id", item="key", response="q")


def test_round_trip(trial):
    trial.frame["dose"] = np.tile([0, 0.5, 2], 30)
    trial.frame["age"] = np.repeat(np.arange(30), 3)
    trial.frame["n"] = np.repeat(np.arange(30) % 3 + 1, 3)
    shared = {"doses": "dose", "covariates": "age"}
    data = trial.read(control="Thérapie", times=WEEKS[::-1], weights="n", **shared)
    roles = {"person": "person", "time": "time", "group": "group", "weights": "weight"}
    back = lpcm.read(data.to_frame(), **roles, **shared)
    assert (back.times, back.groups, back.items) == (data.times, data.groups, data.items)
    np.testing.assert_array_equal(back.scores, trial.scores[:, ::-1])
    pd.testing.assert_frame_equal(back.to_frame(), data.to_frame())
    assert "control 'Thérapie'" in repr(data) and "Thérapie (control, n = 30)" in str(data)
    assert json.loads(json.dumps(data.source))["arguments"]["times"] == list(WEEKS[::-1])

    taken = data._take([4, 4, 1])
    assert taken.persons.tolist() == taken.covariates.index.tolist() == ["005", "005", "002"]
    assert taken.covariates.age.tolist() == [4, 4, 1] and taken.group_index.tolist() == [1, 1, 0]
    assert taken.weights.tolist() == [2, 2, 2] and taken.doses["dose"].shape == (3, 3)
    np.testing.assert_array_equal(taken.scores, data.scores[[4, 4, 1]])


def test_chunks_need_not_hold_the_same_answers(monkeypatch):
    monkeypatch.setattr("lpcm.data.shapes.answers._CHUNK", 4)
    answers = np.array([[2, 3], [3, 2], [0, 1], [1, 1], [1, 3], [0, 2]])
    data = lpcm.read(pd.DataFrame(answers, columns=["a", "b"]), items=["a", "b"])
    np.testing.assert_array_equal(data.scores[:, 0], answers)


@pytest.mark.parametrize("order", ["acbd", "dcba", "bc", "ad"])
def test_items_come_in_the_order_given(order):
    frame = pd.DataFrame((np.arange(4) + np.arange(4)[:, None]) % 4, columns=list("abcd"))
    data = lpcm.read(frame, items=list(order))
    np.testing.assert_array_equal(data.scores[:, 0], frame[list(order)])
