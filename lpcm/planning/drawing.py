"""Draw persons and their answers from a scenario."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from lpcm.data import Responses
from lpcm.data.responses import BLANK
from lpcm.planning.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Persons:
    """All that is settled about some persons before they answer."""

    path: np.ndarray
    theta: np.ndarray  # persons × times × items
    answers: np.ndarray  # persons × times × items: which ones are given


def dimensions(scenario: Scenario) -> int:
    """How many uniform numbers make a person: trait, dropout, the changes, and the items."""
    return 2 + sum(scenario.layout.presented.shape)


def persons(
    scenario: Scenario, sizes: np.ndarray, uniform: np.ndarray, blank: np.ndarray
) -> Persons:
    """Persons in the order of their groups, from a row of uniform numbers and of blanks each."""
    layout, paths = scenario.layout, scenario.paths
    n_times = len(layout.times)
    path = np.concatenate([paths.choose(group, n) for group, n in enumerate(sizes)])
    z = special.ndtri(np.clip(uniform, 1e-12, 1 - 1e-12))
    trait, _, lasting, passing, own = np.split(z, [1, 2, 3, 2 + n_times], axis=1)
    rho, change = scenario.change_correlation, np.zeros((len(path), n_times))
    change[:, 1:] = scenario.change_sd * (rho**0.5 * lasting + (1 - rho) ** 0.5 * passing)
    level = scenario.traits.mean + scenario.traits.sd * trait + scenario.dependence_sd * own

    progress = np.arange(n_times) / max(n_times - 1, 1)
    stays = uniform[:, 1:2] < (1 - scenario.dropout[paths.group[path], None]) ** progress
    # Where a person's dose is unknown, so are the V-items: that visit stays missed.
    stays &= layout.conditions.time[paths.planned[path]] == np.arange(n_times)
    answers = stays[:, :, None] & layout.presented & ~blank
    return Persons(path, level[:, None] + change[:, :, None], answers)


def chances(scenario: Scenario, people: Persons, time: int) -> np.ndarray:
    """Equation (3) at one visit: persons × items × categories."""
    k, width = scenario.layout.used.shape
    delta = scenario.delta.reshape(-1, k, width)[scenario.paths.condition[people.path, time]]
    return special.softmax(delta + people.theta[:, time, :, None] * np.arange(width), axis=2)


def answer(scenario: Scenario, people: Persons, rng: np.random.Generator) -> Responses:
    """These persons' answers."""
    layout, paths, n = scenario.layout, scenario.paths, len(people.path)
    scores = np.empty(people.answers.shape, np.int8)
    for time in range(len(layout.times)):
        below = chances(scenario, people, time).cumsum(axis=2)
        scores[:, time] = (below < rng.random((*below.shape[:2], 1)) * below[..., -1:]).sum(axis=2)
    scores[~people.answers] = BLANK
    ids, planned = pd.RangeIndex(1, n + 1), paths.planned[people.path]
    known = layout.conditions.time[planned] == np.arange(len(layout.times))
    doses = np.where(known[:, :, None], layout.conditions.dose[planned], np.nan)
    covariates = pd.DataFrame(index=ids)
    if paths.covariates is not None:
        covariates = paths.covariates.take(people.path).set_axis(ids)
    return Responses(
        scores=scores,
        persons=ids,
        times=layout.times,
        items=layout.items,
        categories={
            item: tuple(range(m + 1)) for item, m in zip(layout.items, layout.highest, strict=True)
        },
        groups=layout.groups,
        group_index=paths.group[people.path],
        doses={name: doses[:, :, j] for j, name in enumerate(layout.treatments)},
        covariates=covariates,
        weights=np.ones(n),
    )


def draw(scenario: Scenario, sizes: np.ndarray, rng: np.random.Generator) -> Responses:
    """One trial."""
    uniform = rng.random((sizes.sum(), dimensions(scenario)))
    blank = rng.random((sizes.sum(), *scenario.layout.presented.shape)) < scenario.blanks
    return answer(scenario, persons(scenario, sizes, uniform, blank), rng)
