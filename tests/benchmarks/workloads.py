"""The simulated workloads of the speed benchmarks."""

import time

import numpy as np
import pandas as pd

import lpcm


def simulated(persons, items, categories, visits=1, blanks=0.0, doses=False):
    """A row per person and visit, with standard normal traits."""
    rng = np.random.default_rng(0)
    h = np.arange(categories)
    steps = rng.normal(0, 0.5, (items, 1)) + np.linspace(-1, 1, categories - 1)
    beta = np.hstack([np.zeros((items, 1)), -steps.cumsum(axis=1)])
    theta, group = rng.normal(size=persons), (np.arange(persons) >= persons * 50 / 87).astype(int)
    dose = rng.uniform(0, 2, persons) if doses else group
    frames = []
    for visit in range(visits):
        trait, frame = theta + visit * (-0.23 - 0.08 * dose), {}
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
