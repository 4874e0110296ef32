"""Simulated trials in which persons differ in their change, drawn without lpcm's own code."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import lpcm


class Trial(NamedTuple):
    """Nine items with four categories, unless `items` says otherwise. Arm 0 is the control."""

    persons: int = 200
    visits: int = 2
    effect: float = 0.0  # at the last visit; like the trend, it grows evenly
    trend: float = -0.5
    change_sd: float = 1.0
    treated_sd: float = -1.0  # negative: as in the control
    level: float = 0.0  # the baseline's mean; the thresholds lie around 0
    arms: str = "1:1"
    dropout: float = 0.0  # by the last visit, completely at random
    selective: bool = False  # treated persons leave after a high score
    responders: float = 0.0  # the share of the treated who change by 2 logits more than the rest
    skewed: bool = False  # baseline and change are gamma, with a skewness of 1.15
    entry: float = 0.0  # the least baseline score that is admitted
    habit: float = 0.0  # the SD of a person's lasting tendency on each item
    sites: int = 0  # they differ by an SD of 0.5 in level and in change; arms are mixed within them
    whole_sites: bool = False  # each site lies in one arm instead
    blanks: float = 0.0
    items: int = 9

    @property
    def beta(self):
        steps = np.linspace(-1, 1, self.items)[:, None] + np.array([-1.0, 0.0, 1.0])
        return -np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)


class Drawn(NamedTuple):
    scores: np.ndarray  # persons × visits × items; -1 is missing
    theta: np.ndarray
    arm: np.ndarray
    site: np.ndarray


def answers(theta, beta, rng):
    """For traits of any shape, whose last axis is the items'."""
    below = special.softmax(theta[..., None] * np.arange(beta.shape[1]) + beta, axis=-1).cumsum(-1)
    return (below[..., :-1] < rng.random((*below.shape[:-1], 1))).sum(axis=-1)


def draw(trial, rng):
    n, pool = trial.persons, trial.persons * (8 if trial.entry else 1)

    def unit(*shape):
        return (rng.gamma(3, size=shape) - 3) / 3**0.5 if trial.skewed else rng.normal(size=shape)

    site = rng.integers(max(trial.sites, 1), size=pool)
    site = np.arange(n) * trial.sites // n if trial.whole_sites else site
    of_site = rng.normal(0, 0.5 * bool(trial.sites), (2, max(trial.sites, 1)))
    start = trial.level + unit(pool) + of_site[0, site]
    habit = rng.normal(0, trial.habit, (pool, trial.items))
    first = answers(start[:, None] + habit, trial.beta, rng)
    admitted = np.flatnonzero(first.sum(axis=1) >= trial.entry)[:n]
    start, habit, first, site = (x[admitted] for x in (start, habit, first, site))

    shares = np.cumsum(np.array(trial.arms.split(":"), float))
    arm = np.searchsorted(shares / shares[-1], (np.arange(n) + 0.5) / n)
    treated, progress = arm[:, None] > 0, np.arange(1, trial.visits) / (trial.visits - 1)
    sd = np.where(treated & (trial.treated_sd >= 0), trial.treated_sd, trial.change_sd)
    change = (trial.trend + trial.effect * treated) * progress + of_site[1, site, None]
    change += sd * (unit(n, 1) + unit(n, trial.visits - 1)) / 2**0.5
    change -= 2 * treated * ((rng.random((n, 1)) < trial.responders) - trial.responders)
    theta = np.column_stack([start, start[:, None] + change])
    later = answers(theta[:, 1:, None] + habit[:, None], trial.beta, rng)
    scores = np.concatenate([first[:, None], later], axis=1)

    leaves = 1 - (1 - trial.dropout) ** (1 / (trial.visits - 1))
    if trial.selective:
        leaves = treated * special.expit((scores.mean(axis=2)[:, :-1] - 2) * 3) * 0.7
    stays = np.cumprod(rng.random((n, trial.visits - 1)) >= leaves, axis=1).astype(bool)
    scores[:, 1:][~stays] = -1
    scores[rng.random(scores.shape) < trial.blanks] = -1
    return Drawn(scores, theta, arm, site)


def frame_of(drawn):
    """A row for each person and attended visit."""
    person, time = np.nonzero((drawn.scores >= 0).any(axis=2))
    x = np.where(drawn.scores < 0, np.nan, drawn.scores)[person, time]
    frame = pd.DataFrame(x, columns=[f"q{i + 1}" for i in range(x.shape[1])])
    return frame.assign(person=person, time=time, group=drawn.arm[person], site=drawn.site[person])


def frame(seed, **arguments):
    return frame_of(draw(Trial(**arguments), np.random.default_rng(seed)))


def read(table, **arguments):
    roles = {"person": "person", "time": "time", "group": "group", "items": "q*"}
    return lpcm.read(table, **({"categories": range(4), "covariates": "site"} | roles | arguments))


def data(seed, **arguments):
    return read(frame(seed, **arguments))


def responses(drawn):
    """The same as `read(frame_of(drawn))`, without the time that reading takes."""
    n, visits, k = drawn.scores.shape
    items, persons = tuple(f"q{i + 1}" for i in range(k)), pd.RangeIndex(n)
    return lpcm.Responses(
        scores=drawn.scores.astype(np.int8),
        persons=persons,
        times=tuple(range(visits)),
        items=items,
        categories=dict.fromkeys(items, (0, 1, 2, 3)),
        groups=tuple(range(drawn.arm.max() + 1)),
        group_index=drawn.arm,
        doses={},
        covariates=pd.DataFrame({"site": drawn.site}, persons),
        weights=np.ones(n),
    )
