"""The files come from r/make.R."""

import gzip
import io
from pathlib import Path

import pytest

import lpcm

pytestmark = pytest.mark.filterwarnings("error")
FOLDER = Path(__file__).with_name("r")
WORKSPACE = FOLDER / "workspace.RData"
SCORES = [[[0, 2], [1, 1]], [[2, -1], [-1, 0]], [[1, 1], [0, 2]]]


def typed(**arguments):
    return lpcm.read(WORKSPACE, **{"person": "id", "time": "visit", "items": "q?", **arguments})


@pytest.mark.parametrize("name", ["visits.rds", "ascii.rds", "version_2.rda", "workspace.RData"])
def test_a_data_frame(name):
    for source in (FOLDER / name, io.BytesIO((FOLDER / name).read_bytes())):
        data = lpcm.read(source, person="id", time="visit", group="arm", items="q?")
        assert data.persons.tolist() == ["007", "008", "009"]
        assert (data.times, data.groups) == (("pre", "post"), ("Placebo", "Thérapie"))
        assert data.scores.tolist() == SCORES


def test_objects_by_name(refused):
    matrix = lpcm.read(WORKSPACE, sheet="answers")
    assert matrix.items == ("V1", "V2")
    assert matrix.scores[:, 0].tolist() == [[0, 1], [1, 0], [1, -1]]
    waves = typed(sheet={"pre": "waves$pre", "post": "waves$post"}, time=None)
    assert waves.times == ("pre", "post") and waves.scores.tolist() == SCORES
    with refused("several objects", "'typed'", "sheet="):
        lpcm.read(WORKSPACE)
    with refused("no object 'model'"):
        lpcm.read(WORKSPACE, sheet="model")


def test_dates():
    assert typed(time="day").times == typed(time="zoned").times == ("2024-01-01", "2024-06-01")
    assert typed(time="lag").times == (0, 152)
    with pytest.warns(lpcm.DataWarning, match="no time zone"):
        typed(time="local")


def test_other_types(refused):
    assert typed(person="long").persons.tolist() == [2**53, 2**53 + 1, 2**53 + 2]
    assert typed(covariates="site").covariates.site.tolist() == ["Zürich"] * 3
    assert typed(items="resp.*", sheet="typed").scores.tolist() == SCORES
    assert typed(items="yes").scores.ravel().tolist() == [1, 0, -1, 1, 0, 1]
    for name in ("row", "text"):
        assert typed(items=name).scores.ravel().tolist() == [0, 1, 2, 3, 4, 5]
    mood = typed(items="mood")
    assert mood.categories["mood"] == ("Low", "Fair", "High")
    assert mood.scores.ravel().tolist() == [0, 1, -1, 2, 1, 0]
    with refused("'nested'", "lists"):
        typed(items="nested")


def test_no_table_and_cut_files(refused):
    with refused("no data frame or matrix"):
        lpcm.read(FOLDER / "vector.rds")
    packed = (FOLDER / "visits.rds").read_bytes()
    whole = gzip.decompress(packed)
    for content in (packed[:-20], *(whole[:size] for size in range(20, len(whole), 37))):
        with refused("cut off"):
            lpcm.read(io.BytesIO(content))


def test_a_baseline_column_in_the_antidepressant_trial(real_data):
    folder = real_data / "antidepressant"
    roles = {"person": "PATIENT", "group": "THERAPY", "categories": range(53)}
    path = folder / "antidepressant_data.rda"
    data = lpcm.read(path, time="VISIT", items="HAMDTL17", baseline="BASVAL", **roles)
    expected = lpcm.read(folder / "long.csv", time="week", items="hamd", **roles)
    assert data.persons.tolist() == expected.persons.tolist()
    assert data.scores.tolist() == expected.scores.tolist()


def test_a_list_in_a_list_with_other_kinds_of_time(refused):
    roles = {"person": "id", "items": "q?", "sheet": "study$visits"}
    with pytest.warns(lpcm.DataWarning, match="'weeks' counts weeks"):
        data = lpcm.read(FOLDER / "nested.rds", time="weeks", **roles)
    assert data.times == (0, 6) and data.scores.tolist() == SCORES
    with refused("'clock'", "as.POSIXct"):
        lpcm.read(FOLDER / "nested.rds", time="clock", **roles)
