"""Small simulated trials for tests, drawn without any of lpcm's own code."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lpcm

CASES = Path(__file__).parent / "cases"


def trial_frame(
    seed, sizes=(40, 40), items=5, top=2, times=2, trend=-0.3, effect=0.5, change_sd=0.0, rare=0.0
):
    """A row per person and visit. Group g gains g·effect, and `rare` thins the top category."""
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(len(sizes)), sizes)
    n, h = len(group), np.arange(top + 1)
    beta = rng.normal(0, 0.5, (items, top + 1)) - rare * (h == top)
    theta, frames = rng.normal(size=n), []
    for time in range(times):
        change = (time > 0) * (trend + effect * group + rng.normal(0, change_sd, n))
        logits = (theta + change)[:, None, None] * h + beta
        answers = (logits + rng.gumbel(size=logits.shape)).argmax(axis=2)
        frame = pd.DataFrame(answers, columns=[f"q{i + 1}" for i in range(items)])
        frames.append(frame.assign(person=np.arange(n), time=time, group=group))
    return pd.concat(frames, ignore_index=True)


def read(frame, **arguments):
    return lpcm.read(frame, person="person", time="time", **({"items": "q*"} | arguments))


def trial(seed, **arguments):
    return read(trial_frame(seed, **arguments), group="group")


def case(name):
    """One of the simulated trials in tests/cases."""
    extra = {"doses": ["dose"]} if "dose" in name else {"group": "group"}
    return read(CASES / f"{name}.csv", **extra)


def woodworth(folder, **arguments):
    return lpcm.read(
        folder / "woodworth2017" / "ahi-cesd.csv",
        person="id",
        time="occasion",
        group="intervention",
        control=4,
        items="cesd[0-9]*",
        categories=range(1, 5),
        reverse=["cesd04", "cesd08", "cesd12", "cesd16"],
        duplicates="first",
        **arguments,
    )


def expected_values(folder):
    return json.loads((folder / "expected.json").read_text())


def assert_matches(fit, expected):
    """Compare a fit with the values of an independent Newton fitter."""
    assert fit.converged
    assert fit.n_params == expected["n_params"]
    assert fit.llf == pytest.approx(expected["llf"], abs=1e-5)
    found = {(e.term, e.group, e.time, e.item): e for e in fit.effects.itertuples()}
    for effect in expected.get("effects", []):
        row = found.pop((effect["term"], effect["group"], effect["time"], effect["item"]))
        assert row.estimate == pytest.approx(float(effect["estimate"]), abs=1e-5)
        if "se_model" in effect:
            assert row.se_model == pytest.approx(effect["se_model"], rel=1e-4)
            assert 1 < row.se_robust / effect["se_sandwich"] < 1.05
    assert not found or "effects" not in expected


def antidepressant(folder):
    return lpcm.read(
        folder / "antidepressant" / "long.csv",
        person="PATIENT",
        time="week",
        group="THERAPY",
        control="PLACEBO",
        items="hamd",
        categories=range(53),
        covariates="GENDER",
    )
