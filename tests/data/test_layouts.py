"""Tables for each visit, headers of two rows, ranges of columns, windows and baseline columns."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lpcm

pytestmark = pytest.mark.filterwarnings("error::lpcm.LpcmWarning")
WEEKS = ("Week 0", "Week 8", "Week 16")
WINDOWS = {"Week 0": (-7, 0), "Week 8": (49, 63), "Week 16": (105, 119)}
LONG = {"item": "variable", "response": "value"}


def by_visit(trial):
    return {week: trial.frame[trial.frame.visit == week].drop(columns="visit") for week in WEEKS}


def said(data):
    return "\n".join(data.notes)


def test_a_table_for_each_visit(trial, tmp_path):
    tables = by_visit(trial)
    trial.check(trial.read(tables, time=None))
    trial.check(
        trial.read({w: t.melt(["id", "arm"]) for w, t in tables.items()}, time=None, **LONG)
    )
    # Other formats, orders and spellings, and the arm at baseline only.
    first, second, third = tables.values()
    first.to_csv(tmp_path / "a.csv", index=False)
    second.drop(columns="arm").iloc[::-1, ::-1].to_excel(tmp_path / "b.xlsx", index=False)
    sources = [tmp_path / "a.csv", tmp_path / "b.xlsx", third.rename(columns=str.upper)]
    data = trial.read(dict(zip(WEEKS, sources, strict=True)), time=None)
    trial.check(data)
    assert [file["name"] for file in data.source["files"]] == ["a.csv", "b.xlsx"]
    data = trial.read(tables, time=None, times=WEEKS[::-2], where={"arm": "Placebo"})
    np.testing.assert_array_equal(data.scores, trial.scores[::2, ::-2])


def test_a_sheet_for_each_visit(trial, tmp_path, refused):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        for week, rows in reversed(by_visit(trial).items()):
            rows.to_excel(book, sheet_name=week, index=False)
    for sheet in (WEEKS, [2, 1, 0], ",".join(WEEKS), dict(zip(WEEKS, (2, 1, 0), strict=True))):
        data = trial.read(path, time=None, sheet=sheet)
        trial.check(data)
        assert len(json.loads(json.dumps(data.source))["files"]) == 1
    with refused("each sheet once"):
        trial.read(path, time=None, sheet=["Week 0", 2])


def test_tables_that_do_not_fit(trial, refused):
    tables = by_visit(trial)
    for arguments, words in [({}, "time="), ({"time": None, "person": None}, "person=")]:
        with refused(words):
            trial.read(tables, **arguments)
    with refused("dict by visit"):
        lpcm.read({"id": [1, 2]})
    tables["Week 8"] = tables["Week 8"].rename(columns={"q2": "x2"})
    with pytest.warns(lpcm.DataWarning, match="no column for q2 in the table for Week 8"):
        trial.read(tables, time=None, items="q*")
    assert (trial.read(tables, time=None, items=trial.items).scores[:, 1, 1] == -1).all()
    tables["Week 16"] = tables["Week 16"].assign(q1=7)
    with refused("'q1' has 7", "row 2 of the table for Week 16"):
        trial.read(tables, time=None, items=trial.items, categories=range(4))


@pytest.mark.parametrize(
    "patterns",
    [
        ("q{item}", "q{item}_w8", "q{item}_w16"),
        ("{item}", "w8_{item}", "{item}.2"),
        ("a{item}", "week 8 {item}", "z_{item}"),
    ],
)
def test_a_pattern_for_each_visit(trial, patterns):
    scores = np.where(trial.scores < 0, np.nan, trial.scores).reshape(30, -1)
    frame = pd.DataFrame(scores, columns=[p.format(item=n) for p in patterns for n in range(4)])
    frame = frame.iloc[:, ::-1].assign(quality=55, id=trial.frame.id[::3].to_numpy())
    columns = dict(zip(WEEKS, patterns, strict=True))
    for visits in (3, 2):
        data = lpcm.read(frame, person="id", columns=dict(list(columns.items())[:visits]))
        assert data.times == WEEKS[:visits] and "quality" in said(data)
        np.testing.assert_array_equal(data.scores[:, :, ::-1], trial.scores[:, :visits])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"a": "q{item}", "b": "x{item}"}, "'x{item}' matches no column"),
        ({"a": "q{item}", "b": "Q{item}"}, "both 'a' and 'b'"),
        ({"a": "q{item}_{time}"}, "no other braces"),
        ({}, "each visit once"),
    ],
)
def test_patterns_that_do_not_fit(trial, refused, columns, words):
    with refused(words):
        trial.read(time=None, columns=columns)


@pytest.mark.parametrize(
    ("upper", "lower", "merges"),
    [
        (",pre,,post,,", "id,q1,q2,q1,q2,arm", "B1:C1 D1:E1"),
        ("id,pre,,post,,arm", ",q1,q2,q1,q2,", "A1:A2 B1:C1 D1:E1 F1:F2"),
        ("id,pre,pre,post,post,arm", "id,q1,q2,q1,q2,arm", ""),
        ("Who,pre,,post,,Design", "id,1,2,1,2,arm", "B1:C1 D1:E1"),
    ],
)
def test_a_header_of_two_rows(tmp_path, upper, lower, merges):
    text = f"{upper}\n{lower}\n1,0,1,2,1,a\n2,2,1,0,0,b\n"
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append(line.split(","))
    for cells in merges.split():
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    for source in (tmp_path / "a.xlsx", io.StringIO(text), io.StringIO(f"A study\n{text}")):
        data = lpcm.read(source, person="id", columns="{time}_{item}", times=["pre", "post"])
        assert data.scores.tolist() == [[[0, 1], [2, 1]], [[2, 1], [0, 0]]]
        assert "not used: arm" in said(data)


def test_two_levels_of_names_from_pandas(trial, tmp_path):
    frame = trial.frame.pivot(index=["id", "arm"], columns="visit").rename_axis([None] * 2, axis=1)
    frame.to_excel(tmp_path / "a.xlsx")
    frame.to_csv(tmp_path / "a.csv")
    for source in (frame, tmp_path / "a.xlsx", tmp_path / "a.csv"):
        trial.check(trial.read(source, time=None, columns="{item}_{time}"))


def test_captions_above_the_names_change_nothing():
    text = ",PHQ,,,GAD,,\nid,p1,p2,total,g1,g2,total\n1,0,1,1,1,0,1\n2,1,0,1,0,1,1\n"
    assert lpcm.read(io.StringIO(text), person="id", items="[pg]?").items == (
        "p1",
        "p2",
        "g1",
        "g2",
    )


def test_a_range_of_columns(trial, refused):
    questions = ["Today: sad?", "Tired [at work]?", "Calm, mostly", "Sleep: poor?"]
    frame = trial.frame.rename(columns=dict(zip(trial.items, questions, strict=True))).assign(
        age=70
    )
    frame.insert(5, "arm", frame.pop("arm"))
    for items in ("Today: sad?:Sleep: poor?", "#3:#7", ["#3:calm, mostly", "Sleep: poor?"]):
        trial.check(trial.read(frame, items=items))
    assert trial.read(reverse="q1:q4").categories["q3"] == (3, 2, 1, 0)
    for items, words in [("q4:q1", "Swap"), ("q1:q44", "'q44'. Did you mean"), ("#4:#9", "'#9'")]:
        with refused(words):
            trial.read(items=items)


def on_days(trial):
    days = np.array([-3, 56, 112]) + np.random.default_rng(1).integers(-3, 4, (30, 3))
    return trial.frame.assign(visit=days.ravel())


def test_windows_of_days_durations_and_dates(trial):
    frame = on_days(trial)
    spans = pd.to_timedelta(frame.visit, "D")
    trial.check(trial.read(frame, windows=dict(reversed(WINDOWS.items()))))
    trial.check(trial.read(frame.assign(visit=spans), windows=WINDOWS))
    trial.check(trial.read(frame.melt(["id", "visit", "arm"]), windows=WINDOWS, **LONG))
    starts = pd.Timestamp("2024-01-13") + pd.to_timedelta(np.arange(90) // 3 * 9, "D")
    dated = frame.assign(visit=(starts + spans).dt.strftime("%d.%m.%Y"), start=starts)
    trial.check(trial.read(dated, windows=WINDOWS, origin="start"))
    persons = dated[["id", "start"]][::3]
    trial.check(
        trial.read(dated.drop(columns="start"), windows=WINDOWS, origin="start", persons=persons)
    )
    with pytest.warns(lpcm.DataWarning, match="first date counts as day 0.*origin="):
        trial.check(
            trial.read(
                dated,
                items="q*",
                windows={**WINDOWS, "Week 0": (0, 0), "Week 16": (99, 130), "Week 8": (40, 70)},
            )
        )


@pytest.mark.parametrize("seed", range(10))
def test_the_row_nearest_to_the_middle_counts(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"id": rng.integers(0, 9, 150), "day": rng.integers(-3, 25, 150)})
    frame = frame.drop_duplicates().assign(q=lambda own: rng.integers(-1, 4, len(own)))
    windows = {"a": (0, 4), "b": (10, 19)}
    given = {"person": "id", "time": "day", "categories": range(4), "missing": -1}
    data = lpcm.read(frame.assign(dose=frame.day), windows=windows, doses="dose", **given)
    for p, person in enumerate(data.persons):
        for t, (first, last) in enumerate(windows.values()):
            own = frame[(frame.id == person) & frame.day.between(first, last) & (frame.q >= 0)]
            rows = [(abs(2 * r.day - first - last), r.day, r.q) for r in own.itertuples()]
            assert data.scores[p, t, 0] == (min(rows)[2] if rows else -1)
            assert not rows or data.doses["dose"][p, t] == min(rows)[1]
    assert "nearest to its middle" in said(data) and "in no window" in said(data)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"windows": {"a": (-7, 56), "b": (56, 119)}}, "overlap"),
        ({"windows": {"a": (7, 0)}}, "first and its last"),
        ({"windows": {"a": (0, None)}}, "first and its last"),
        ({"windows": {"a": 0}}, "first and its last"),
        ({"windows": [(0, 7)]}, "first and last day"),
        ({"windows": {"a": ("2024-01-01", "2024-02-01")}}, "must hold dates"),
        ({"windows": {"a": (500, 600)}}, "No row is in a window"),
        ({"windows": {"a": (-90, -80), **WINDOWS}}, "visit a. Leave it out of windows="),
        ({"windows": WINDOWS, "time": "arm", "group": None, "items": "q*"}, "'Placebo'"),
        ({"windows": WINDOWS, "time": None}, "needs time="),
        ({"origin": "q1"}, "needs windows="),
        ({"times": [0, 70]}, "give windows="),
    ],
)
def test_windows_that_do_not_fit(trial, refused, arguments, words):
    with refused(words):
        trial.read(on_days(trial), **arguments)


def test_exact_days_point_to_windows(trial):
    with pytest.warns(lpcm.DataWarning, match="came at exactly -3.*windows="):
        trial.read(
            on_days(trial).assign(visit=lambda f: f.visit.where(f.visit < 9, 56))[
                lambda f: f.index % 3 < 2
            ],
            times=[-3, 56],
        )
    weekly = pd.DataFrame(
        [(p, w, w % 2) for p in range(40) for w in range(13 - p % 4)], columns=list("pwq")
    )
    assert lpcm.read(weekly, person="p", time="w", times=[0, 12]).times == (0, 12)


def test_a_baseline_in_columns(trial, refused):
    first = by_visit(trial)["Week 0"].drop(columns="arm")
    frame = trial.frame.query("visit != 'Week 0'").merge(first, on="id", suffixes=("", "_bl"))
    long = frame.drop(columns=[f"{q}_bl" for q in trial.items]).melt(["id", "visit", "arm"])
    long = long.merge(first.melt("id", value_name="base"))
    for table, given in [
        (frame, {"items": "q*", "baseline": "{item}_bl"}),
        (
            frame,
            {"baseline": {q: f"{q}_bl" for q in trial.items}, "times": ["baseline", *WEEKS[1:]]},
        ),
        (
            frame.assign(visit=[56, 112] * 30),
            {"baseline": "{item}_bl", "windows": {"a": (1, 99), "b": (100, 200)}},
        ),
        (long, {"baseline": "base", **LONG}),
    ]:
        data = trial.read(table.assign(dose=5), doses="dose", **given)
        assert data.times[0] == "baseline" and data.group_index.tolist() == [0, 1] * 15
        assert data.doses["dose"].tolist() == [[0, 5, 5]] * 30
        np.testing.assert_array_equal(data.scores, trial.scores)
    # Someone with no row at the chosen visit keeps the baseline.
    data = trial.read(frame.drop(index=1), items="q1", baseline="q1_bl", times=["Week 16"])
    assert data.scores[0, :, 0].tolist() == [trial.scores[0, 0, 0], -1]
    with refused("4 items", "{item}"):
        trial.read(frame, items="q?", baseline="q1_bl")
    with refused("has 7", "baseline's column"):
        trial.read(frame.assign(q1_bl=7), items="q1", baseline="q1_bl", categories=range(4))
    with refused("'q1_bl' has one baseline for person 001"):
        trial.read(frame.assign(q1_bl=[0, 1] * 30), items="q1", baseline="q1_bl")
    with pytest.warns(lpcm.DataWarning, match="Week 0 has the same answers"):
        trial.read(trial.frame.merge(first, on="id", suffixes=("", "_bl")), baseline="{item}_bl")
