"""Fits of simulated data against those that erm/make.R stored, to the accuracy of eRm."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from trials import expected_values, read

import lpcm

FOLDER = Path(__file__).parent / "erm"
ERM = expected_values(FOLDER)
FRAME = pd.read_csv(FOLDER / "simulated.csv")
ITEMS = ["q1", "q2", "q3", "q4", "q5"]
FEATURES = pd.DataFrame({"a": [0, 1, 0, 1, 2], "b": [0, 0, 1, 1, 1]}, ITEMS)
BASELINE = FRAME[FRAME.time == 0]


def check(name, data, parameters=None, **options):
    fit, expected = lpcm.fit(data, inference="model", **options), ERM[name]
    assert fit.llf == pytest.approx(expected["llf"], abs=1e-5)
    assert fit.n_params == expected["n_params"]
    if parameters:
        np.testing.assert_allclose(
            fit.params[parameters], expected["eta"][: len(parameters)], atol=2e-4
        )
        np.testing.assert_allclose(
            fit.bse[parameters], expected["se"][: len(parameters)], rtol=1e-3
        )
    return fit


def test_pcm():
    table = check("pcm", read(BASELINE)).item_parameters
    np.testing.assert_allclose(table.beta, ERM["pcm"]["beta"], atol=2e-4)
    np.testing.assert_allclose(table.se_beta, ERM["pcm"]["se_beta"], rtol=1e-3)
    beta = np.reshape(ERM["pcm"]["beta"], (5, 3))
    np.testing.assert_allclose(table.threshold, -np.diff(beta, prepend=0).ravel(), atol=3e-4)


def test_rsm():
    table = check("rsm", read(BASELINE), thresholds="rating_scale").item_parameters
    difficulty = table.groupby("item").threshold.mean().to_numpy()
    np.testing.assert_allclose(
        (difficulty - difficulty.mean())[1:], ERM["rsm"]["eta"][:4], atol=2e-4
    )


def test_lltm():
    binary = BASELINE.assign(**{item: (BASELINE[item] > 1).astype(int) for item in ITEMS})
    check("lltm", read(binary), ["feature[a]", "feature[b]"], features=FEATURES)


def test_lrsm():
    options = {"features": FEATURES, "thresholds": "rating_scale"}
    check("lrsm", read(BASELINE), ["feature[a]", "feature[b]"], **options)


def test_lpcm():
    check("lpcm", read(FRAME, group="group"), ["trend[1]", "treatment[1, 1]"])


def test_llra():
    names = [f"treatment[1, 1, {q}]" for q in ITEMS] + [f"trend[1, {q}]" for q in ITEMS]
    check("llra", read(FRAME, group="group"), names, trend="item", treatment="item", traits="item")
