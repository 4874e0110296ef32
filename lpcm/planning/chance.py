"""Take what chance adds out of a cohort's estimates, with control variates.

Given the traits, the expected totals are known; given the totals, so is the chance of staying. What
the cohort shows beyond them averages 0. A regression of the persons' pulls on it says how far it
has moved an estimate.
"""

import numpy as np

from lpcm.planning import drawing
from lpcm.planning.cohort import EACH, Cohort


def share_of_chance(cohort: Cohort, pulls: np.ndarray, time: int) -> np.ndarray:
    """For each estimate at a visit, from the persons' weighted pulls on them."""
    controls = _controls(cohort, time)
    moved = np.zeros(pulls.shape[1])
    for x, y in zip(*(a.reshape(-1, EACH, a.shape[1]) for a in (controls, pulls)), strict=True):
        centred = x - x.mean(axis=0)
        moved += x.sum(axis=0) @ np.linalg.lstsq(centred.T @ centred, centred.T @ y, 1e-10)[0]
    return moved


def _controls(cohort: Cohort, time: int) -> np.ndarray:
    """Persons × variables whose expectation is 0."""
    truth, people = cohort.scenario, cohort.people
    totals = cohort.totals.reshape(len(people.path), -1)
    stays, chance = drawing.attendance(truth, people, totals)
    level = (totals - totals.mean()) / max(totals.std(), 1)
    columns, h = [], np.arange(truth.delta.shape[1])
    for t in range(1, totals.shape[1]):
        p = drawing.chances(truth, people, t)
        mean = p @ h
        variance = (p @ h**2 - mean**2).sum(axis=1)
        surplus, known = totals[:, t] - mean.sum(axis=1), level[:, t - 1]
        of_answers = [surplus, surplus / (1 + variance), surplus * known, surplus**2 - variance]
        columns += [chance[:, t] * x for x in of_answers]
        near = level[:, sorted({0, t - 1, t, time})].T
        columns += [(stays[:, t] - chance[:, t]) * x for x in (1, *near)]
    return np.column_stack(columns)
