import csv
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from trials import case, read, trial_frame

import lpcm
from lpcm.report import tables, to_json, write_tables

TEXTS = ["=1+1", "+a", "-a", "@SUM(A1)", "\t=1", " =1", "-1", "a\r=1", "#N/A"]


@pytest.mark.filterwarnings("ignore::lpcm.EstimationWarning")
def test_numbers_and_infinities_come_back(tmp_path):
    analysis = lpcm.analyze(case("symptom_gone_in_treated_arm"))
    book = pd.read_excel(write_tables(analysis, tmp_path / "t.xlsx"), None, engine="openpyxl")
    folder = write_tables(analysis, tmp_path / "t")
    assert sorted(book) == sorted(tables(analysis)) == sorted(f.stem for f in folder.iterdir())
    expected = analysis.fits["item_effects"].effects
    assert np.isinf(expected["estimate"]).any()
    for table in (book["model_effects"], pd.read_csv(folder / "model_effects.csv")):
        for column in ("estimate", "se_robust", "p_holm"):
            found = table.query("model == 'item_effects'")[column]
            np.testing.assert_allclose(found, expected[column], rtol=1e-12)


def test_text_is_never_a_formula(tmp_path):
    frames = {"t": pd.DataFrame({"=h": TEXTS, "x": -1.5})}
    sheet = openpyxl.load_workbook(write_tables(frames, tmp_path / "t.xlsx"))["t"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert [cell.value for cell in sheet["A"]][:5] == ["=h", *TEXTS[:4]]
    with (write_tables(frames, tmp_path) / "t.csv").open(newline="") as file:
        first, second = zip(*csv.reader(file), strict=True)
    assert first == ("'=h", *(f"'{text}" for text in TEXTS[:6]), *TEXTS[6:])
    assert set(second[1:]) == {"-1.5"}


def test_labels_that_excel_cannot_hold_become_text(tmp_path):
    frame = pd.DataFrame({"id": [2**60], "note": ["a\x01"]}, index=pd.Index(["r"], name="row"))
    sheet = openpyxl.load_workbook(write_tables({"t": frame}, tmp_path / "t.xlsx"))["t"]
    assert [cell.value for cell in sheet[2]] == ["r", str(2**60), r"a\x01"]


def test_a_table_that_does_not_apply_says_why():
    found = tables(lpcm.analyze(read(trial_frame(0, times=1))))
    assert "two visits" in found["person_change"]["note"][0]
    assert found["model_effects"].empty


@pytest.mark.parametrize(
    ("name", "place", "message"),
    [("../t", "out", "cannot name"), ("t", "out.csv", ".xlsx"), ("t", "no/out", "no folder")],
)
def test_bad_names_write_nothing(name, place, message, tmp_path):
    with pytest.raises(lpcm.DataError, match=message):
        write_tables({name: pd.DataFrame({"a": [1]})}, tmp_path / place)
    assert not list(tmp_path.iterdir())


def test_the_input_in_the_folder_is_spared(tmp_path):
    trial_frame(0).to_csv(source := tmp_path / "effects.csv", index=False)
    with pytest.raises(lpcm.DataError, match="holds the input data"):
        write_tables(lpcm.analyze(read(source)), tmp_path)
    assert list(tmp_path.iterdir()) == [source]


def test_the_manual_lists_every_key_of_the_json(analysis, pytestconfig):
    manual = (pytestconfig.rootpath / "docs" / "reports.md").read_text("utf-8")
    found = json.loads(to_json(analysis, checks=lpcm.checks.run(analysis.main_fit)))
    model, checks = found["models"]["item_effects"], found["checks"]
    parts = [found, found["data"], model, model["effects"][0], found["tests"][0], checks]
    keys = [key for part in [*parts, checks["tests"][0]] for key in part]
    assert [key for key in [*keys, *tables(analysis)] if f"`{key}`" not in manual] == []
