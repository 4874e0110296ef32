"""Persons on the common scale: estimates, reliability and individual change."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, EstimationWarning, check_choice, listing, warn
from lpcm.cml.logarithms import multiply_all
from lpcm.data import Responses
from lpcm.design.labelled import labels
from lpcm.persons.calibration import Calibration, by_trait
from lpcm.persons.curves import only
from lpcm.persons.location import METHODS, Method, locate, settle


class Visits(NamedTuple):
    """One trait's answers. A *form* is a set of answered items with their parameters."""

    deltas: list[np.ndarray]  # for each version: forms × items × categories
    form: np.ndarray  # persons × times
    score: np.ndarray
    answered: np.ndarray

    def locate(self, method: Method) -> tuple[np.ndarray, np.ndarray]:
        """Persons × times: θ and its error."""
        span = self.score.max() + 1
        keys, index = np.unique((self.form * span + self.score).ravel(), return_inverse=True)
        form, score = keys // span, keys % span
        found = settle([locate(d, form, score, method) for d in self.deltas])
        theta, error = (values[index].reshape(self.form.shape) for values in found)
        return theta, error


def person_estimates(scale: Calibration) -> pd.DataFrame:
    """A row for each person and visit with answers."""
    frames = {}
    for name, visits in _visits(scale):
        at = np.nonzero(visits.answered)
        columns = who(scale.data, *at) | {
            "answered": visits.answered[at],
            "score": visits.score[at],
        }
        for method in METHODS:
            theta, error = visits.locate(method)
            columns |= {f"theta_{method}": theta[at], f"se_{method}": error[at]}
        frames[name] = pd.DataFrame(columns)
    return by_trait(frames)


def person_change(scale: Calibration, method: Method) -> pd.DataFrame:
    """A row for each person and follow-up, where both it and the baseline have answers."""
    check_choice("method", method, METHODS)
    if len(scale.data.times) < 2:
        raise DesignError("Change needs two visits or more. Read the data with time=.")
    frames = {}
    for name, visits in _visits(scale):
        both = (visits.answered > 0) & (visits.answered[:, :1] > 0)
        both[:, 0] = False
        person, time = after = np.nonzero(both)
        before = person, 0 * time
        theta, error = visits.locate(method)
        with np.errstate(invalid="ignore"):
            change = theta[after] - theta[before]
        pairs = [values[at] for at in (before, after) for values in (visits.form, visits.score)]
        columns = {
            "score_baseline": visits.score[before],
            "score": visits.score[after],
            "theta_baseline": theta[before],
            "theta": theta[after],
            "change": change,
            "se": np.hypot(error[before], error[after]),
            "p_exact": _exact_p(visits.deltas[0], np.column_stack(pairs)),
        }
        frames[name] = pd.DataFrame(who(scale.data, person, time) | columns)
    return by_trait(frames)


def reliability(scale: Calibration, method: Method) -> pd.DataFrame:
    """A row for each visit."""
    check_choice("method", method, METHODS)
    frames = {}
    for name, visits in _visits(scale):
        theta, error = visits.locate(method)
        finite, weights = np.isfinite(theta), scale.data.weights[:, None]
        theta, error = np.where(finite, theta, 0), np.where(finite, error, 0)
        counted = weights * finite
        n = counted.sum(axis=0)
        size = np.where(n > 1, n, np.nan)
        mean = (counted * theta).sum(axis=0) / size
        variance = (counted * (theta - mean) ** 2).sum(axis=0) / (size - 1)
        noise = (counted * error**2).sum(axis=0) / size
        columns = {
            "time": labels(scale.data.times, np.arange(len(n))),
            "n": n,
            "n_extreme": (weights * (visits.answered > 0)).sum(axis=0) - n,
            "variance": variance,
            "error_variance": noise,
            "reliability": 1 - noise / np.where(variance > 1e-12, variance, np.nan),
            "separation": np.sqrt(np.maximum(variance / noise - 1, 0)),
        }
        frames[name] = pd.DataFrame(columns)
    return by_trait(frames)


def who(data: Responses, person: np.ndarray, time: np.ndarray) -> dict[str, Any]:
    """The columns that name a person and a visit."""
    return {
        "person": data.persons.take(person),
        "group": labels(data.groups, data.group_index[person]),
        "time": labels(data.times, time),
        **({"weight": data.weights[person]} if (data.weights != 1).any() else {}),
    }


def _visits(scale: Calibration) -> Iterator[tuple[Hashable, Visits]]:
    scores, deltas = scale.data.scores, scale.deltas
    if (unknown := ~scale.known & (scores >= 0).any(axis=(0, 1))).any():
        warn(
            f"Person estimates leave out {listing(np.array(scale.data.items)[unknown])}: nobody "
            "who carries information answered them, so they have no place on the scale.",
            EstimationWarning,
        )
    flat = deltas[0].reshape(len(deltas[0]), -1)
    _, example, version = np.unique(flat, axis=0, return_index=True, return_inverse=True)
    condition = example[version.ravel()][scale.condition].ravel()
    for name, members in scale.traits.items():
        answered = (scores >= 0) & members & scale.known
        sets = answered.reshape(len(condition), -1)
        keys = pd.DataFrame(np.packbits(sets, axis=1)).assign(condition=condition)
        form = keys.groupby(list(keys)).ngroup().to_numpy()
        first = np.unique(form, return_index=True)[1]
        own = [only(delta[condition[first]], sets[first]) for delta in deltas]
        score = (scores * answered).sum(axis=2, dtype=np.int64)
        yield name, Visits(own, form.reshape(score.shape), score, answered.sum(axis=2))


def _exact_p(delta: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Twice the smaller tail of the second score, given the sum of both, if θ has not changed.

    A row of `pairs` holds the form and the score at baseline, then those at the follow-up.
    """
    if not len(pairs):
        return np.zeros(0)
    distinct, index = np.unique(pairs, axis=0, return_inverse=True)
    gammas = multiply_all(delta)
    later, p = np.arange(gammas.shape[1]), []
    for block in np.array_split(distinct, 1 + len(distinct) // 5000):
        form_0, score_0, form_1, score_1 = block.T[:, :, None]
        earlier = score_0 + score_1 - later
        possible = (earlier >= 0) & (earlier < len(later))
        logs = np.where(possible, gammas[form_0, earlier * possible], -np.inf)
        logs += gammas[form_1, later]
        odds = np.exp(logs - logs.max(axis=1, keepdims=True))
        tails = [(odds * side).sum(axis=1) for side in (later <= score_1, later >= score_1)]
        p.append(np.minimum(2 * np.minimum(*tails) / odds.sum(axis=1), 1))
    return np.concatenate(p)[index.ravel()]
