"""A column or sheet that is not used stops nothing, and a refusal names the true cause."""

import bz2
import csv
import datetime
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from openpyxl.chart import BarChart

import lpcm

pytestmark = pytest.mark.filterwarnings("error::lpcm.LpcmWarning")
WRITERS = {"sav": pyreadstat.write_sav, "dta": pyreadstat.write_dta, "xpt": pyreadstat.write_xport}


def saved(frame, path, **options):
    WRITERS[path.suffix[1:]](frame, str(path), **options)
    return path


@pytest.mark.parametrize("count", [99999999.0, -1e15, 1e70, np.nan])
@pytest.mark.parametrize(
    ("form", "shown"),
    [("dta", "%td"), ("dta", "%tc"), ("sav", "DATE11"), ("sav", "TIME8"), ("xpt", "DATE9.")],
)
def test_dates_out_of_range(trial, tmp_path, form, shown, count):
    frame = trial.frame.assign(born=count)
    path = saved(frame, tmp_path / f"a.{form}", variable_format={"born": shown})
    trial.check(trial.read(path, items="q*"))


@pytest.mark.parametrize("form", WRITERS)
def test_dates_that_are_used(trial, tmp_path, form):
    days = [datetime.date(1959, 12, 31), datetime.date(2024, 2, 29), datetime.date(2024, 3, 1)]
    moments = [datetime.datetime(2024, 3, 1, hour, 30) for hour in (8, 9, 23)]
    for values in (days, moments):
        data = trial.read(saved(trial.frame.assign(visit=values * 30), tmp_path / f"a.{form}"))
        assert data.times == tuple(value.isoformat() for value in values)


def test_labelled_missing_date_and_text(trial, tmp_path):
    path = saved(
        trial.frame.assign(seen=[86400.0, 13e9, 13e9] * 30, note="x"),
        tmp_path / "a.sav",
        variable_format={"seen": "DATE11"},
        variable_value_labels={"seen": {86400.0: "Unknown"}, "note": {"x": "None"}},
        missing_ranges={"seen": [86400.0], "note": ["x"]},
    )
    data = trial.read(path, items="q*", covariates="seen")
    trial.check(data)
    assert set(data.covariates.seen) == {"1994-09-26"}


@pytest.mark.parametrize("form", WRITERS)
def test_bad_bytes_and_python_encodings(trial, tmp_path, refused, form):
    path = saved(trial.frame.assign(note="ZZZZ"), tmp_path / f"a.{form}")
    whole = path.read_bytes()
    path.write_bytes(whole.replace(b"ZZZZ", b"Z\xc3Z\x81"))
    trial.check(trial.read(path, items="q*"))
    for encoding in ("latin-1", "mac_roman", "cp850"):
        path.write_bytes(whole.replace("Thérapie".encode(), "Thérapie ".encode(encoding)))
        trial.check(trial.read(path, items="q*", encoding=encoding))
    with refused("encoding='klingon' is not known"):
        trial.read(path, encoding="klingon")


@pytest.mark.parametrize("form", WRITERS)
def test_the_format_is_told_by_the_content(trial, tmp_path, form):
    path = saved(trial.frame, tmp_path / f"a.{form}")
    for pack in (bytes, bz2.compress, lzma.compress):
        trial.check(trial.read(io.BytesIO(pack(path.read_bytes()))))
    with path.open(encoding="utf-8") as file:
        trial.check(trial.read(file))
    trial.check(trial.read(path.rename(tmp_path / "a.csv")))
    for name in (path.name, "a.xlsx"):
        trial.frame.to_csv(tmp_path / name, index=False)
        trial.check(trial.read(tmp_path / name))


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_with_two_data_sets(trial, tmp_path, version):
    first, second = (
        saved(frame, tmp_path / "a.xpt", table_name=name, file_format_version=version).read_bytes()
        for name, frame in (("DM", trial.frame[["id"]]), ("QS", trial.frame))
    )
    for sheet in (None, "QS"):
        trial.check(trial.read(io.BytesIO(first + second[240:]), sheet=sheet))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"%PDF-1.7\n\0", "PDF"),
        (b"<html><table>", "web page"),
        (b'[{"id": 1}]', "JSON"),
        (b"ARROW1\0\0", "Feather"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1", "is not text"),
    ],
)
def test_other_formats_are_named(content, words):
    with pytest.raises(lpcm.DataError, match=words) as caught:
        lpcm.read(io.BytesIO(content))
    assert "damaged" not in str(caught.value)


def test_a_zip_archive(tmp_path, refused):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("trial.csv", "id,q\n")
    with refused("zip archive (trial.csv)"):
        lpcm.read(tmp_path / "a.zip")


def test_open_text_files(trial, tmp_path, refused):
    trial.frame.to_csv(path := tmp_path / "a.csv", index=False, encoding="cp1252")
    for opened, stated in (("utf-8", None), ("cp1252", "cp1252")):
        with path.open(encoding=opened) as file:
            trial.check(trial.read(file, encoding=stated))
    with refused("closed file"):
        trial.read(file)


@pytest.mark.parametrize(
    "cell", [b"x" * 140_000, b"a\0b", b"cut \xc3", b'"open', b"9" * 5000], ids=len
)
@pytest.mark.parametrize("row", [0, 89])
def test_odd_cells_in_a_text_file(trial, cell, row):
    limit = csv.field_size_limit()
    trial.frame.loc[row, "note"] = "HERE"
    content = trial.frame.to_csv(index=False).encode().replace(b"HERE", cell)
    trial.check(trial.read(io.BytesIO(content), items="q*"))
    assert csv.field_size_limit() == limit


def test_odd_polars_and_parquet_columns(trial, tmp_path, refused):
    odd = {
        "huge": pa.array([2**63 + 5, None] * 45, pa.uint64()),
        "day": pa.array([2**31 - 1, None] * 45, pa.date32()),
        "moment": pa.array([2**62, 0] * 45, pa.timestamp("ms", "Europe/Berlin")),
        "span": pa.array([2**62, None] * 45, pa.duration("ms")),
        "nested": pa.array([[2**31 - 1]] * 90, pa.list_(pa.date32())),
    }
    table = pa.table({**{name: pa.array(own) for name, own in trial.frame.items()}, **odd})
    pq.write_table(
        table.append_column("clock", pa.array([2**62] * 90, pa.time64("us"))), tmp_path / "a"
    )
    wide = pl.Series("wide", [2**100, None] * 45, pl.Int128) if hasattr(pl, "Int128") else None
    for source in (tmp_path / "a", pl.from_arrow(table).with_columns(wide)):
        trial.check(trial.read(source, items="q*"))
        trial.check(lpcm.read(source, **lpcm.inspect(source).arguments))
        with refused("'nested'"):
            trial.read(source, items="q*", covariates="nested")


@pytest.mark.filterwarnings("ignore:Cell .* is marked as a date")
@pytest.mark.parametrize("trouble", ["chart", "far cell", "far cell beside the data", "duration"])
def test_odd_sheets_and_cells(trial, tmp_path, refused, trouble):
    trial.frame.to_excel(path := tmp_path / "a.xlsx", index=False, sheet_name="data")
    book = openpyxl.load_workbook(path)
    if trouble == "chart":
        book.create_chartsheet("other", 0).add_chart(BarChart())
    elif trouble == "far cell":
        other = book.create_sheet("other", 0)
        other["A1"] = other["XFD20000"] = "x"
    elif trouble == "duration":
        book["data"]["H1"], book["data"]["H2"] = "span", 1e15
        book["data"]["H2"].number_format = "[h]:mm"
    else:
        book["data"]["XFD20000"] = "x"
    book.save(path)
    trial.check(trial.read(path, items="q*"))
    if trouble == "chart":
        with refused("'other'", "chart"):
            trial.read(path, sheet="other")


def test_a_footnote_is_no_sign_of_a_cut(trial):
    with pytest.raises(lpcm.DataError, match=r"Line 92.*remove the line") as caught:
        trial.read(io.StringIO(trial.frame.to_csv(index=False) + "Source: the clinic\n"))
    assert "cut off" not in str(caught.value)
