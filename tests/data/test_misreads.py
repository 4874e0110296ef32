"""Files whose cells are all valid, and that could still be taken for something else."""

import datetime
import io
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import lpcm

pytestmark = pytest.mark.filterwarnings("error::lpcm.LpcmWarning")


def warns(match):
    return pytest.warns(lpcm.DataWarning, match=match)


def named(trial, *patterns):
    """A row for each person, with these names for the columns of the three visits."""
    scores = np.where(trial.scores < 0, np.nan, trial.scores).reshape(30, -1)
    return pd.DataFrame(scores, columns=[p.format(n) for p in patterns for n in (1, 2, 3, 4)])


@pytest.mark.parametrize(
    ("first", "later", "pattern", "times"),
    [
        ("q{}", "q{{}}_w{}", "q{item}_{time}", None),
        ("q{}", "q{{}}_w{}", "q{item}_w{time}", [4, 8]),
        ("phq_{}", "phq_{{}}_w{}", "{item}_{time}", ["w4", "w8"]),
        ("q0{}", "q{{}}_w{}", "q{item}_{time}", None),
        ("Q{}", "t{}_q{{}}", "t{time}_q{item}", None),
        ("phq_{}", "phq_{}_{{}}", "phq_{time}_{item}", None),
        ("bl_q{}", "week_{}_q{{}}", "week_{time}_q{item}", None),
    ],
)
def test_a_baseline_that_the_pattern_misses(trial, first, later, pattern, times):
    frame = named(trial, first, later.format(4), later.format(8))
    with warns(f"{first.format(1)}, .* another visit.* columns={{'baseline': "):
        lpcm.read(frame, columns=pattern, times=times)


def test_other_scales_and_visits_are_left_out_in_peace(trial):
    lpcm.read(named(trial, "gad{}", "q{}_w4", "q{}_w8"), columns="q{item}_w{time}")
    lpcm.read(
        named(trial, "q{}_pre", "q{}_w4", "q{}_w8"), columns="q{item}_{time}", times=["w4", "w8"]
    )


@pytest.mark.parametrize("name", ["q_complete", "q_timestamp", "qTotal", "q_sum"])
def test_a_glob_that_takes_more_than_items(trial, name):
    frame = trial.frame.assign(**{name: 2})
    for items in ("q*", f"q1:{name}"):
        with warns(f"count as items: {name}"):
            trial.read(frame, items=items, categories=range(4))
    with warns(name):
        long = frame.melt(["id", "visit", "arm"])
        trial.read(long, item="variable", response="value", categories=range(4))
    assert name in trial.read(frame, items=["q?", name], categories=range(4)).items


@pytest.mark.parametrize("blank", ["", None, "NA"])
@pytest.mark.parametrize(("column", "mark"), [("DTYPE", "LOCF"), ("qsdrvfl", "Y")])
def test_imputed_rows(trial, column, mark, blank):
    frame = trial.frame.assign(**{column: [blank, blank, mark] * 30})
    with warns(f"'{column}' marks 30 rows .*where="):
        trial.read(frame, items="q?")
    for settled in ({"where": {column: None}}, {"times": ["Week 0", "Week 8"]}):
        data = trial.read(frame, items="q?", **settled)
        np.testing.assert_array_equal(data.scores, trial.scores[:, :2])


@pytest.mark.parametrize("duplicates", ["error", "first", "last"])
@pytest.mark.parametrize(("cell", "missing"), [("NA", None), (".", None), (-9, -9), (9, {"q*": 9})])
def test_a_row_of_missing_codes_displaces_nothing(trial, cell, missing, duplicates):
    empty = trial.frame[:3].assign(**dict.fromkeys(trial.items, cell))
    frame = pd.concat([empty, trial.frame, empty, empty.assign(id=None)])
    given = {"missing": missing, "duplicates": duplicates}
    trial.check(trial.read(frame, **given))
    trial.check(
        trial.read(frame.melt(["id", "visit", "arm"]), item="variable", response="value", **given)
    )


@pytest.mark.parametrize("separator", [",", "\t", ";"])
@pytest.mark.parametrize("position", [0, 3, 7])
@pytest.mark.parametrize(
    "cells", [('"so tired', 'said "ok'), ('"', '"'), ('"tall; thin,\tpale', '6 ft 2"')]
)
def test_stray_quotes(trial, separator, position, cells):
    trial.frame.insert(position, "note", "")
    trial.frame.loc[[4, 40], "note"] = ["FIRST", "SECOND"]
    text = trial.frame.to_csv(index=False, sep=separator)
    text = text.replace("FIRST", cells[0]).replace("SECOND", cells[1])
    with warns("line 6.*multiline="):
        trial.check(trial.read(io.StringIO(text), items="q*"))
    trial.check(trial.read(io.StringIO(text), items="q*", multiline=False))


@pytest.mark.parametrize("position", [0, 3, 7])
def test_cells_that_do_span_lines(trial, position):
    trial.frame.insert(position, "note", 'tired,\n\nsad, "low", 1, 2, cold, numb, slow, old\nfine')
    trial.check(trial.read(io.StringIO(trial.frame.to_csv(index=False)), items="q*"))


def test_stray_quotes_among_words():
    text = 'id,t,q,note\nA,pre,lo,\nA,post,hi,"a\nB,pre,lo,c"\nB,post,hi,\n'
    given = {"person": "id", "time": "t", "times": ["pre", "post"], "categories": ["lo", "hi"]}
    with warns("line 3"):
        assert lpcm.read(io.StringIO(text), items="q", **given).scores.ravel().tolist() == [
            0,
            1,
            0,
            1,
        ]


def test_items_that_are_spelt_otherwise_at_one_visit(trial):
    frame = named(trial, "q0{}", "q{}_w4", "qx{}_w8")
    for later, words in (("q{item}_w4", "1 and 01"), ("q{item}_w8", "No item is at two visits")):
        with warns(words):
            lpcm.read(frame.filter(regex=f"q0|{later[-2:]}"), columns={0: "q{item}", 1: later})


def test_a_cell_that_quotes_a_row():
    text = 'id,q,note\n1,0,"was:\n2,1,x"\n3,1,\n'
    assert lpcm.read(
        io.StringIO(text), person="id", items="q", multiline=True
    ).persons.tolist() == [1, 3]


def assert_in_order(data, trial):
    np.testing.assert_array_equal(data.scores, trial.scores[data.persons.astype(int) - 1])


@pytest.mark.parametrize("hours", [(0, 8, 26), (0, 24, 48), (0.0001, 8.5, 100.25)])
def test_durations_past_a_day(trial, tmp_path, hours):
    def timed(unit):
        return trial.frame.assign(visit=np.tile(hours, 30) * unit)[::-1]

    for write, name, shown, unit in [
        (pyreadstat.write_sav, "a.sav", "DTIME12", 3600.0),
        (pyreadstat.write_sav, "a.sav", "TIME8", 3600.0),
        (pyreadstat.write_xport, "a.xpt", "TIME8.", 3600.0),
        (pyreadstat.write_dta, "a.dta", "%tcHH:MM", 3.6e6),
    ]:
        write(timed(unit), str(tmp_path / name), variable_format={"visit": shown})
        assert_in_order(trial.read(tmp_path / name), trial)
    for shown in ("h:mm", "[h]:mm:ss"):
        timed(1 / 24).to_excel(tmp_path / "a.xlsx", index=False)
        book = openpyxl.load_workbook(tmp_path / "a.xlsx")
        for cell in book.active["B"][1:]:
            cell.number_format = shown
        book.save(tmp_path / "a.xlsx")
        assert_in_order(trial.read(tmp_path / "a.xlsx"), trial)
    frame = timed(1).assign(visit=lambda own: pd.to_timedelta(own.visit, "h"))
    assert_in_order(trial.read(frame), trial)
    assert_in_order(trial.read(pl.from_pandas(frame)), trial)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Los_Angeles", "UTC"])
def test_dates_keep_their_day(trial, tmp_path, zone):
    days = ("2024-01-01", "2024-06-01", "2024-06-02T23:30:00")
    frame = trial.frame.assign(visit=pd.to_datetime(days * 30, format="ISO8601").tz_localize(zone))
    frame.to_parquet(tmp_path / "a.parquet")
    kinds = (frame.astype({"visit": kind}) for kind in (object, "category"))
    for source in (frame, *kinds, pl.from_pandas(frame), tmp_path / "a.parquet"):
        assert trial.read(source).times == days
    last = {"last": (datetime.date(2024, 6, 2), "2024-06-02")}
    data = trial.read(io.StringIO(frame.to_csv(index=False)), windows=last)
    np.testing.assert_array_equal(data.scores, trial.scores[:, 2:])


@pytest.mark.parametrize("start", [2**53, 2**63])
def test_long_ids_stay_apart(trial, tmp_path, start):
    ids = [start + n for n in range(30)]
    frame = trial.frame.reindex(range(91))
    frame["id"] = pd.array([*np.repeat(np.array(ids, object), 3), None], "UInt64")
    pl.from_pandas(frame).write_parquet(tmp_path / "a.parquet")
    decimals = frame.assign(id=frame.id.astype(object).map(Decimal, na_action="ignore"))
    text = io.StringIO(frame.to_csv(index=False))
    for source in (frame, pl.from_pandas(frame), tmp_path / "a.parquet", decimals, text):
        assert list(map(int, trial.read(source).persons)) == ids
    sites = trial.read(frame.assign(site=frame.id), covariates="site").covariates.site
    assert sites.tolist() == ids


@pytest.mark.parametrize("ids", [[2.0**53, 2.0**54], ["1.23457E+17", "1.23458E+17"]])
def test_ids_that_were_rounded_before(ids):
    with warns("floating point"):
        lpcm.read(pd.DataFrame({"id": ids, "q": [0, 1]}), person="id")


def test_questions_with_other_labels(trial, tmp_path, refused):
    def saved(name, frame, **labels):
        own = {
            c: dict(enumerate(words))
            for end, words in labels.items()
            for c in frame
            if c.endswith(end)
        }
        pyreadstat.write_sav(frame, str(tmp_path / name), variable_value_labels=own)
        return tmp_path / name

    wide, pattern = named(trial, "q{}_t1", "q{}_t2", "q{}_t3"), "q{item}_{time}"
    with warns("Item 1 has the labels 'a', .* 'q1_t1', but 'w', .* 'q1_t3'.* 2, 3, 4 too"):
        lpcm.read(saved("a.sav", wide, t1="abcd", t3="wxyz"), columns=pattern)
    lpcm.read(saved("a.sav", wide, t1="abcd", t3="Abcz"), columns=pattern)
    captioned = pd.DataFrame({"q1_t1": ["0 (pear)", "1 (fig)"], "q1_t2": ["0 (lake)", "1 (sea)"]})
    with warns("different questions"):
        lpcm.read(captioned, columns=pattern)

    rows = trial.frame[::3]
    files = {"pre": saved("a.sav", rows, q2="abcd"), "post": saved("b.sav", rows, q2="wxyz")}
    with warns("'q2' has the labels .* a.sav, but .* b.sav"):
        trial.read(files, time=None, items="q*")
    saved("b.sav", rows, q2="dcba")
    with refused("'q2'", "'d'", "alike"):
        trial.read(files, time=None, items="q*")
    assert trial.read(files, time=None, items="q1").items == ("q1",)


@pytest.mark.parametrize(
    "ranges",
    [
        [(1, 4)] * 4 + [(1, 7)],
        [(0, 3)] * 8 + [(0, 10)] * 2,
        [(1, 4)] * 3 + [(1, 5)] * 3,
        [(1, 5)] * 4 + [(0, 5)],
        [(0, 3)] * 6 + [(0, 20)] * 2,
    ],
)
def test_long_items_that_stretch_the_scale(ranges):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({f"q{n}": rng.integers(a, b + 1, 120) for n, (a, b) in enumerate(ranges)})
    with pytest.raises(
        (lpcm.DataWarning, lpcm.DataError), match=f"q{ranges.index(ranges[-1])}.*categories="
    ):
        lpcm.read(frame)
    lpcm.read(
        frame, categories={q: range(a, b + 1) for q, (a, b) in zip(frame, ranges, strict=True)}
    )


def test_messages_name_whole_columns_and_the_right_item(trial, refused):
    frame = named(trial, "aq{}", "bq{}", "cq{}").assign(gender=1)
    assert "gender" in " ".join(lpcm.read(frame, columns="{time}{item}", times=list("abc")).notes)
    frame = pd.DataFrame({f"S_{n:02}_t1": [0, 1] for n in range(1, 21)})
    with refused("Did you mean '02'"):
        lpcm.read(frame, columns="S_{item}_{time}", items=[2])
    with refused("Choose from"):
        lpcm.read(frame, columns="S_{item}_{time}", items=[21])
    with refused("'impact'", "items=", "lpcm inspect"):
        lpcm.read(pd.DataFrame({"q": ["Low"], "impact": ["Easy"]}), categories=["Low", "High"])


def test_the_signalling_nan_that_r_has_for_na(trial):
    na = np.array([0x7FF00000000007A2]).view(float)
    cells = trial.frame[trial.items].to_numpy()
    trial.frame[trial.items] = np.where(np.isnan(cells), na, cells)
    trial.check(trial.read())
