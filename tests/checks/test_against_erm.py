"""Plain partial credit data, against the values that erm.R stored."""

import json
from pathlib import Path

import numpy as np
import pytest

import lpcm
from lpcm import checks

HERE = Path(__file__).parent
ERM = json.loads((HERE / "erm_values.json").read_text())


@pytest.fixture(scope="module")
def fit():
    return lpcm.fit(lpcm.read(HERE / "erm_data.csv", items="q*", covariates=["sex"]))


@pytest.mark.parametrize("split", ["median", "mean", "sex"])
def test_andersen(fit, split):
    test = checks.andersen(fit, split)
    assert [test.statistic, test.df, test.p_model] == pytest.approx(ERM[f"andersen_{split}"], 1e-5)


def test_subgroup_estimates(fit):
    table = checks.andersen(fit, "sex").table
    assert table["estimate"].tolist() == pytest.approx(ERM["beta_by_sex"], abs=2e-4)
    assert table["se_model"].tolist() == pytest.approx(ERM["se_by_sex"], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "split"),
    [("halves", ["q1", "q2", "q3"]), ("thirds", [["q1", "q4"], ["q2", "q5"], ["q3", "q6"]])],
)
def test_martin_lof(fit, name, split):
    test = checks.martin_lof(fit, split, replications=0)
    assert [test.statistic, test.df, test.p_model] == pytest.approx(ERM[f"martin_lof_{name}"], 1e-5)


def test_persons(fit):
    table = fit.score_table().set_index("score")
    assert table["theta_ml"][ERM["score"]].tolist() == pytest.approx(ERM["theta"], abs=1e-4)
    assert table["se_ml"][ERM["score"]].tolist() == pytest.approx(ERM["se_theta"], rel=1e-3)
    persons = fit.person_estimates()
    np.testing.assert_allclose(persons["theta_ml"], table["theta_ml"][persons["score"]])
    assert fit.reliability()["reliability"].tolist() == pytest.approx(ERM["reliability"], abs=1e-4)
