"""The simulated workloads of the speed benchmarks."""

import time

import numpy as np
import pandas as pd

import lpcm


def simulated(persons, items, categories, visits=1, blanks=0.0, doses=False, pace=1.0):
    """A row per person and visit, with standard normal traits. `pace` scales the change."""
    rng = np.random.default_rng(0)
    h = np.arange(categories)
    steps = rng.normal(0, 0.5, (items, 1)) + np.linspace(-1, 1, categories - 1)
    beta = np.hstack([np.zeros((items, 1)), -steps.cumsum(axis=1)])
    theta, group = rng.normal(size=persons), (np.arange(persons) >= persons * 50 / 87).astype(int)
    dose = rng.uniform(0, 2, persons) if doses else group
    frames = []
    for visit in range(visits):
        trait, frame = theta + visit * pace * (-0.23 - 0.08 * dose), {}
        for i in range(items):
            chances = np.exp(trait[:, None] * h + beta[i]).cumsum(axis=1)
            answer = (rng.random((persons, 1)) * chances[:, -1:] > chances).sum(axis=1)
            if blanks:
                answer = np.where(rng.random(persons) < blanks, np.nan, answer)
            frame[f"q{i + 1}"] = answer
        described = {"person": np.arange(persons), "time": visit, "group": group}
        frames.append(pd.DataFrame(described | {"dose": visit * dose} | frame))
    return pd.concat(frames, ignore_index=True)


TRIAL = {"person": "person", "time": "time", "group": "group"}
WORKLOADS = {  # the data, then the arguments of read and of fit
    "trial": ((87, 24, 4, 2), TRIAL, {"trend": "item", "treatment": "item"}),
    "survey": ((5000, 40, 5), {}, {}),
    "gaps": ((1000, 30, 4, 1, 0.05), {}, {}),
    "long": ((2000, 200, 5), {}, {}),
}
TRIALS = {  # persons, items, categories, visits
    "visits": (300, 30, 4, 12),
    "diary": (200, 6, 4, 84),
    "large": (30_000, 9, 4, 4),
}


def trial(persons, items, categories, visits):
    """Two arms with 2% blanks. 30% of the persons drop out, at any follow-up alike."""
    frame = simulated(persons, items, categories, visits, 0.02, pace=3 / (visits - 1))
    rng = np.random.default_rng(1)
    leaves = np.where(rng.random(persons) < 0.3, rng.integers(1, visits, persons), visits)
    return lpcm.read(frame[frame["time"] < leaves[frame["person"]]], items="q*", **TRIAL)


def analyze_and_check(data):
    """What is timed on the trials."""
    return lpcm.checks.run(lpcm.analyze(data).main_fit)


def job(frame, reading, fitting):
    """What is timed: from a DataFrame to estimates with model-based and robust errors."""
    fit = lpcm.fit(lpcm.read(frame, items="q*", **reading), **fitting)
    assert fit.converged and fit.params.notna().all() and fit.bse.notna().any()
    return fit


def seconds(function, repeats):
    """The median time of a call, after one that loads the kernels."""
    function()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return float(np.median(times))
