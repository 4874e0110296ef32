import json
from pathlib import Path

import pandas as pd
import pytest

import lpcm

pytestmark = pytest.mark.filterwarnings("error::lpcm.DataWarning")
CASES = sorted((Path(__file__).parents[1] / "cases").glob("*.csv"))


def assert_expected(data, folder):
    expected = json.loads((folder / "expected.json").read_text())["common_effects"]
    fit = lpcm.fit(data)
    assert fit.llf == pytest.approx(expected["llf"], abs=1e-5)
    assert fit.n_params == expected["n_params"]
    effects = fit.effects
    assert len(effects) == len(expected["effects"])
    for effect in expected["effects"]:
        group = (
            effects.group.isna() if effect["group"] is None else effects.group == effect["group"]
        )
        (row,) = effects[group & (effects.time == effect["time"])].itertuples()
        assert row.estimate == pytest.approx(effect["estimate"], abs=1e-5)
        assert row.se_model == pytest.approx(effect["se_model"], rel=1e-4)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_simulated_cases_are_read_as_typed(path):
    data = lpcm.read(path, person="person", time="time", items="q*")
    frame = pd.read_csv(path).set_index(["person", "time"]).filter(like="q")
    ours = data.to_frame().astype({"time": int}).set_index(["person", "time"])
    pd.testing.assert_frame_equal(ours.loc[frame.index, frame.columns], frame.astype("Int8"))


def test_cdisc_pilot(real_data):
    folder = real_data / "cdisc_pilot"
    data = lpcm.read(
        folder / "qsco.xpt",
        person="USUBJID",
        time="VISIT",
        item="QSTESTCD",
        response="QSSTRESN",
        items=["ACITM0[2456]", "ACITM1[1-4]"],
        times=["BASELINE", "WEEK 8", "WEEK 16", "WEEK 24"],
        persons=folder / "dm.xpt",
        group="ARM",
        control="Placebo",
    )
    assert any("52 persons in dm.xpt" in note for note in data.notes)
    assert_expected(data, folder)


def test_self_esteem(real_data):
    with pytest.warns(lpcm.DataWarning, match="reverse="):  # the file is not keyed
        data = lpcm.read(
            real_data / "self_esteem" / "sses.csv",
            person="partID",
            columns="{time}_SSE_{item}",
            times=["Pre", "Post"],
            group="Condition",
            control="control",
        )
    assert_expected(data, real_data / "self_esteem")


def test_woodworth(real_data, refused):
    path = real_data / "woodworth2017" / "ahi-cesd.csv"
    roles = {"person": "id", "time": "occasion", "group": "intervention", "items": "cesd[0-9]*"}
    with refused("2 repeated rows"):
        lpcm.read(path, **roles)
    with pytest.warns(
        lpcm.DataWarning, match=r"scale: cesd04 .*cesd08 .*cesd12 .*cesd16 \S+ = \S+ If"
    ):
        lpcm.read(path, duplicates="first", **roles)
    keyed = ["cesd04", "cesd08", "cesd12", "cesd16"]
    data = lpcm.read(path, duplicates="first", reverse=keyed, control="4", **roles)
    assert data.groups == (4, 1, 2, 3)
    totals = pd.read_csv(path).drop_duplicates(["id", "occasion"])
    ours = data.scores[data.persons.get_indexer(totals.id), totals.occasion].sum(axis=1)
    assert ours.tolist() == totals.cesdTotal.tolist()
