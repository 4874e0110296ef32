import gzip
import hashlib
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import lpcm

pytestmark = pytest.mark.filterwarnings("error::lpcm.LpcmWarning")
WORDS = {1: "None", 2: "Mild", 3: "Moderate", 4: "Bad"}


def text(trial, **options):
    return trial.frame.to_csv(index=False, **{"lineterminator": "\n", **options})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), ("\t", ","), ("|", ".")])
def test_text_files(trial, tmp_path, encoding, sep, decimal):
    path = tmp_path / "trial.csv"
    path.write_bytes(text(trial, sep=sep, decimal=decimal, lineterminator="\r\n").encode(encoding))
    data = trial.read(path)
    trial.check(data)
    sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
    assert data.source["files"] == [{"name": "trial.csv", "sha256": sha256}]


@pytest.mark.parametrize(
    "change",
    [
        lambda t: "A trial; exported today, at noon\n\n" + t,
        lambda t: "sep=,\n" + t,
        lambda t: t.replace("\n", "\n\n,,,,,,\n"),
        lambda t: t.replace(",", " ,\xa0"),
        lambda t: t.replace("\n", ",,\n"),
        lambda t: t.replace("\n", "\r"),
        lambda t: t.replace(",,", ",NA,"),
        lambda t: t.replace("id,visit,arm", "ID,Visit, ARM"),
        lambda t: t.replace("016,Week 0", t.splitlines()[0] + "\n016,Week 0"),
        lambda t: t.rstrip("\n"),
    ],
)
def test_untidy_text(trial, change):
    trial.check(trial.read(io.StringIO(change(text(trial)))))


def test_stated_options(trial, tmp_path, refused):
    path = tmp_path / "trial.txt.gz"
    path.write_bytes(gzip.compress(text(trial, sep=":").encode("mac_roman")))
    trial.check(trial.read(path, separator=":", encoding="mac_roman"))
    with refused("encoding="):
        trial.read(path, encoding="utf-8")


def test_words_that_look_blank():
    content = "id,arm,q\n007,NA,None\n7a,EU,Some\n1e3,NA,\n"
    data = lpcm.read(io.StringIO(content), person="id", group="arm", categories=["None", "Some"])
    assert data.persons.tolist() == ["007", "7a", "1e3"] and data.groups == ("EU", "NA")
    assert data.scores.ravel().tolist() == [0, 1, -1]


def test_answers_that_equal_the_header():
    assert lpcm.read(io.StringIO("0,1\n0,1\n1,0\n")).scores[:, 0].tolist() == [[0, 1], [1, 0]]


def test_point_in_a_semicolon_file(refused):
    with refused("1.500", "line 2", "decimal="):
        lpcm.read(io.StringIO("dose;q\n1.500;0\n2;1\n"), doses="dose")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: "", ["empty"]),
        (lambda t: "\n \n", ["empty"]),
        (lambda t: t.splitlines()[0], ["empty"]),
        (lambda t: t[:-12], ["Line 91", "cut off"]),
        (lambda t: t.replace("002,Week 8,", "002,"), ["Line 6", "6 cells"]),
        (lambda t: t.replace("001,Week 8,", "001,Week,8,"), ["Line 3", "8 cells"]),
        (lambda t: t.replace("002,Week 8", '002,"Week 8'), ["quote", "line 6"]),
        (lambda t: t + "\0\0\0", ["line 92", "damaged"]),
    ],
)
def test_broken_text(trial, refused, change, words):
    with refused(*words):
        trial.read(io.StringIO(change(text(trial))))


def test_no_such_source(tmp_path, refused):
    (tmp_path / "trial.csv").touch()
    with refused("Did you mean 'trial.csv'"):
        lpcm.read(tmp_path / "trail.csv")
    with refused("Cannot open"):
        lpcm.read(tmp_path)
    with refused("DataFrame", "list"):
        lpcm.read([1, 2])


def test_qualtrics():
    header = 'StartDate,ResponseId,Q1,Q2\nStart Date,Response ID,How bad?,"And now,\nhow bad?"\n'
    imports = ",".join(f'"{{""ImportId"":""{name}""}}"' for name in "abcd") + "\n"
    body = "2024-01-01,R_a,1 (Not bad),2\n2024-01-02,R_b,3 (Extremely bad),\n"
    for content in (header + imports + body, header + body):
        data = lpcm.read(io.StringIO(content), person="ResponseId", items="Q*")
        assert data.scores[:, 0].tolist() == [[0, 1], [2, -1]]


def test_redcap_with_two_arms():
    content = (
        "record_id,redcap_event_name,arm,a,b\n"
        "1,baseline_arm_1,1,0,-999\n1,week_8_arm_1,,1,2\n"
        "2,baseline_arm_2,2,UNK,1\n2,week_8_arm_2,,2,0\n"
    )
    for times in (None, ["baseline", "week_8"], ["baseline_arm_1", "week_8_arm_1"]):
        data = lpcm.read(
            io.StringIO(content),
            person="record_id",
            time="redcap_event_name",
            times=times,
            group="arm",
            missing=["-999", "UNK"],
        )
        assert (data.times, data.groups) == (("baseline", "week_8"), (1, 2))
        assert data.scores.tolist() == [[[0, -1], [1, 2]], [[-1, 1], [2, 0]]]


def test_workbook(trial, tmp_path, refused):
    path = tmp_path / "trial.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["A trial"]}).to_excel(book, sheet_name="Notes")
        trial.frame.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    for sheet in (None, "data", 1, "1"):
        trial.check(trial.read(path, sheet=sheet))
    with refused("Did you mean 'Data'"):
        trial.read(path, sheet="Dta")
    with pd.ExcelWriter(path, mode="a") as book:
        trial.frame.assign(q1=2.5).to_excel(book, sheet_name="Copy", index=False)
    with refused("'Data', 'Copy'", "sheet="):
        trial.read(path)
    with refused("row 2"):
        trial.read(path, sheet="Copy")


def write(frame, path, **options):
    writers = {".sav": "write_sav", ".dta": "write_dta", ".xpt": "write_xport"}
    if path.suffix in writers:
        getattr(pyreadstat, writers[path.suffix])(frame, str(path), **options)
    else:
        (frame.to_excel if path.suffix == ".xlsx" else frame.to_parquet)(path, index=False)
    return path


@pytest.mark.parametrize("suffix", [".sav", ".dta", ".xpt", ".parquet", ".xlsx"])
def test_binary_files_whole_and_cut(trial, tmp_path, refused, suffix):
    path = write(trial.frame, tmp_path / f"trial{suffix}")
    trial.check(trial.read(path))
    content = path.read_bytes()
    for size in (0, 30, len(content) * 3 // 4 // 80 * 80, len(content) - 301):
        path.write_bytes(content[:size])
        with refused(path.name, "cut off" if size else "empty"):
            trial.read(path)


@pytest.mark.parametrize("suffix", [".sav", ".dta"])
def test_value_labels(trial, tmp_path, suffix):
    frame = trial.frame.assign(visit=[1, 2, 3] * 30, arm=np.repeat([5, 2] * 15, 3))
    frame[trial.items] += 1
    labels = dict.fromkeys(trial.items, WORDS) | {
        "visit": {1: "Week 0", 2: "Week 8", 3: "Week 16"},
        "arm": {2: "Thérapie", 5: "Placebo"},
    }
    path = write(frame, tmp_path / f"trial{suffix}", variable_value_labels=labels)
    assert trial.read(path).groups == ("Thérapie", "Placebo")
    trial.check(trial.read(path, control="5", times=[1, "2", "week 16"], categories=range(1, 5)))
    trial.check(trial.read(path, control="Placebo", categories=WORDS.values()))
    assert trial.read(path).categories["q1"] == tuple(WORDS.values())
    for code in (4, "Bad"):
        data = trial.read(path, missing=code, where={"arm": 5}, covariates="arm")
        np.testing.assert_array_equal(
            data.scores, np.where(trial.scores == 3, -1, trial.scores)[::2]
        )
        assert data.categories["q1"] == ("None", "Mild", "Moderate")
        assert data.covariates.arm.tolist() == ["Placebo"] * 15


def test_declared_missing_values(trial, tmp_path, refused):
    trial.frame.loc[0, "q1"], trial.scores[0, 0, 0] = np.nan, -1
    frame = trial.frame.fillna({"q1": 9, "q2": 97})
    options = {"variable_value_labels": {"q1": {9: "Refused"}}}
    declared = {"q1": [9], "q2": [{"lo": 90, "hi": 99}]}
    data = trial.read(write(frame, tmp_path / "a.sav", missing_ranges=declared, **options))
    trial.check(data)
    blanks = (trial.scores[:, :, :2] < 0).sum()
    assert any(f"{blanks} cells with a declared missing" in note for note in data.notes)
    with refused("Refused", "missing=[9, 97]"):
        trial.read(write(frame, tmp_path / "b.sav", **options))


def test_what_labels_say_of_the_scale(tmp_path):
    def read(codes, labels, **arguments):
        frame = pd.DataFrame({"q": codes})
        path = write(frame, tmp_path / "a.sav", variable_value_labels={"q": labels})
        return lpcm.read(path, **arguments).scores.ravel().tolist()

    assert read([1, 2], WORDS, reverse="q") == [3, 2]
    assert read([10, 30], {10: "low", 20: "mid", 30: "high"}) == [0, 2]
    assert read([1, 2, 3], {1: "0", 2: "1", 3: "2"}, categories=range(3)) == [0, 1, 2]
    with pytest.warns(lpcm.DataWarning, match="Don't know"):
        read([1, 2, 3], {1: "No", 2: "Yes", 3: "Don't know"})


def test_polars(trial):
    polars = pytest.importorskip("polars")
    frame = polars.read_csv(io.StringIO(text(trial)), schema_overrides={"id": polars.String})
    frame = frame.with_columns(polars.col("q1").cast(polars.Int8))
    trial.check(trial.read(frame))
    trial.check(trial.read(frame.lazy()))
    order = polars.Enum(["Thérapie", "Placebo"])
    assert trial.read(frame.with_columns(polars.col("arm").cast(order))).groups[0] == "Thérapie"


def test_without_pyarrow(trial, tmp_path):
    pytest.importorskip("polars")
    script = """
import sys
sys.modules["pyarrow"] = None
import lpcm, polars
frame = polars.DataFrame({"id": ["a", "b"], "q": [1, None], "r": [0, 1]})
print(lpcm.read(frame, person="id").scores.ravel().tolist(), "numba" in sys.modules)
try:
    lpcm.read(sys.argv[1])
except lpcm.DataError as error:
    print(error)
"""
    command = [sys.executable, "-c", script, write(trial.frame, tmp_path / "a.parquet")]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "[1, 0, -1, 1] False" in printed and "lpcm[parquet]" in printed
