"""Refit the totals without each person or cluster in turn."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lpcm._errors import ConvergenceError
from lpcm._workers import run_jobs
from lpcm.mixed.engine.covariance import Covariance
from lpcm.mixed.engine.maximum import maximize
from lpcm.mixed.engine.problem import Point
from lpcm.mixed.steps import Steps

_MOST_UNITS = 1000  # beyond them, the linearised jackknife is as good


class Jackknife(NamedTuple):
    """Each unit's frequency and cluster, and for each unit and trait, β and Σ without it."""

    frequency: np.ndarray
    cluster: np.ndarray | None
    fits: list[list[tuple[np.ndarray, Covariance]]]

    def point(self, whole: Point, unit: int, trait: int) -> Point:
        return Point(_left_out(whole, self.cluster, unit).problem, *self.fits[unit][trait])

    def errors(self, values: np.ndarray) -> np.ndarray:
        """From estimates whose last two axes are units × quantities."""
        n = self.frequency.sum()
        centred = values - (self.frequency @ values / n)[..., None, :]
        return np.sqrt((n - 1) / n * self.frequency @ centred**2)


def jackknife(steps: Steps) -> Jackknife | None:
    """None for traits, for large samples and for fractional weights, where it is linearised."""
    cluster, weights = steps.sampling.cluster, steps.sampling.weights
    frequency = weights if cluster is None else np.ones(cluster.max() + 1)
    if steps.items is not None or (weights % 1).any() or frequency.sum() > _MOST_UNITS:
        return None
    points = [
        Point(p.maximum.point.problem, p.maximum.beta, p.maximum.point.covariance)
        for p in steps.parts
    ]
    outcomes = run_jobs(partial(_without, points, cluster), len(frequency), None, False)
    if not all(worked for worked, _ in outcomes):
        return None  # some unit alone determines a parameter
    return Jackknife(frequency, cluster, [fits for _, fits in outcomes])


def _left_out(point: Point, cluster: np.ndarray | None, unit: int) -> Point:
    weights = point.problem.weights
    left = (
        weights - (np.arange(len(weights)) == unit)
        if cluster is None
        else weights * (cluster != unit)
    )
    return Point(replace(point.problem, weights=left), point.beta, point.covariance)


def _without(
    points: list[Point], cluster: np.ndarray | None, unit: int
) -> list[tuple[np.ndarray, Covariance]]:
    maxima = [maximize(_left_out(point, cluster, unit)) for point in points]
    if not all(maximum.converged for maximum in maxima):
        raise ConvergenceError("The fit did not converge.")
    return [(maximum.beta, maximum.point.covariance) for maximum in maxima]
