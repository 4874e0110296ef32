"""The flags of `read`, and the command without its streams."""

import argparse
import shlex
import subprocess
import sys

import pandas as pd
import pytest

import lpcm
from lpcm.cli import main
from lpcm.cli.reading import add_read_arguments, read_data

FILES = {
    "pre.csv": "id,q1,q2\n1,0,1\n2,2,1\n",
    "post.csv": "id,q1,q2\n1,1,1\n2,0,2\n",
    "a=b.csv": "id,q1,q2,q1_w4,q2_w4\n1,0,1,1,1\n2,2,1,0,2\n",
    "days.csv": "id,day,date,start,q1,q2,DTYPE\n1,-2,2024-01-01,2024-01-03,0,1,\n"
    "1,40,2024-02-12,,1,1,\n2,0,2024-01-05,2024-01-05,2,1,\n2,44,2024-02-18,,0,2,\n"
    "2,42,2024-02-16,,2,1,LOCF\n",
    "base.csv": "id,t,q1,q2,q1_0,q2_0\n1,1,1,1,0,1\n2,1,0,2,2,1\n",
}
DAYS = "days.csv --items q1:q2 --where DTYPE= --multiline no"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    with pd.ExcelWriter("book.xlsx") as book:
        for name in ("post", "pre"):
            pd.read_csv(f"{name}.csv").to_excel(book, sheet_name=name, index=False)
        pd.read_csv("base.csv").to_excel(book, sheet_name="pre, in columns", index=False)


def read(flags):
    parser = argparse.ArgumentParser()
    add_read_arguments(parser)
    return read_data(parser.parse_args([*shlex.split(flags), "--person", "id"]))


@pytest.mark.parametrize(
    "flags",
    [
        "pre=pre.csv post=post.csv",
        "book.xlsx --sheet pre,post",
        "book.xlsx --sheet overridden --sheet pre,post",
        "book.xlsx --sheet 'pre, in columns' --time t --baseline {item}_0",
        "a=b.csv --columns pre=q{item} --columns 'week 4=q{item}_w4'",
        "a=b.csv --columns pre=q{item},post=q{item}_w4",
        f"{DAYS} --time day --windows pre=-7:0 --windows 'week 6=35-49'",
        f"{DAYS} --time date --origin start --windows pre=-7..0,post=35,49",
        f"{DAYS} --time date --windows pre=2024-01-01:2024-01-31,post=2024-02-01:2024-02-29",
        "base.csv --time t --baseline q1=q1_0,q2=q2_0",
    ],
)
def test_layouts(flags):
    assert read(flags).scores.tolist() == [[[0, 1], [1, 1]], [[2, 1], [0, 2]]]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("pre.csv post.csv", "VISIT=pre.csv"),
        ("a=pre.csv a=post.csv", "twice"),
        (f"{DAYS} --time day --windows 0:7", "NAME=VALUE"),
        (f"{DAYS} --time day --windows pre=soon", "first and its last"),
    ],
)
def test_ill_formed_flags(flags, words):
    with pytest.raises(lpcm.DataError, match=words):
        read(flags)


def test_no_visits_file_is_overwritten(tmp_path, capsys):
    (tmp_path / "post.csv").rename("post.html")
    assert main(["analyze", "a=pre.csv", "b=post.html", "--report", "post.html"]) == 2
    assert "holds the input data" in capsys.readouterr().err


@pytest.mark.parametrize("closed", [">&-", "2>&-"])
def test_closed_streams(closed):
    for name, code in (("pre.csv", 0), ("absent.csv", 2)):
        command = f"{shlex.quote(sys.executable)} -m lpcm inspect {name} {closed}"
        done = subprocess.run(command, shell=True, capture_output=True, text=True)
        assert done.returncode == code
        assert "Traceback" not in done.stderr and "error" not in done.stdout


def test_streams_that_are_none(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert (main(["inspect", "pre.csv"]), main(["inspect", "absent.csv"]), main([])) == (0, 2, 0)
    assert sys.stdout is None


def test_event():
    pd.read_csv("base.csv").assign(rescue=["yes", "no"]).to_csv("ice.csv", index=False)
    data = read("ice.csv --time t --baseline {item}_0 --event rescue")
    assert data.event_time.tolist() == [1, 2]
    assert data.scores[:, 1].tolist() == [[-1, -1], [0, 2]]
