"""Draw persons and their answers from a scenario."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from lpcm._errors import DesignError
from lpcm.data import Responses
from lpcm.data.responses import BLANK
from lpcm.planning.scenario import Scenario

_SCREENED = 50  # the most persons who are screened for each one who is enrolled
_ROUNDS = 2000


@dataclass(frozen=True, eq=False)
class Persons:
    """All that is settled about some persons before they answer."""

    path: np.ndarray
    theta: np.ndarray  # persons × times × items
    patience: np.ndarray  # a person stays while the chance of having stayed is above this
    answers: np.ndarray  # persons × times × items: which ones are given, if the person stays


def dimensions(scenario: Scenario) -> int:
    """How many uniform numbers make a person: trait, dropout, the changes, and the items."""
    return 2 + sum(scenario.layout.presented.shape)


def persons(
    scenario: Scenario,
    path: np.ndarray,
    uniform: np.ndarray,
    blank: np.ndarray,
    of_site: np.ndarray | None = None,
) -> Persons:
    """From a path and a row of uniform numbers each; of blanks; and of their site's deviates."""
    layout, paths = scenario.layout, scenario.paths
    n_times, group = len(layout.times), paths.group[path, None]
    z = special.ndtri(np.clip(uniform, 1e-12, 1 - 1e-12))
    if of_site is not None:
        z[:, : 2 + n_times] = _blend(of_site, z[:, : 2 + n_times], scenario.site_correlation)
    trait, _, lasting, passing, own = np.split(z, [1, 2, 3, 2 + n_times], axis=1)
    r, change = scenario.baseline_correlation[group], np.zeros((len(path), n_times))
    unrelated = _blend(lasting, passing, scenario.change_correlation)
    related = r * (trait - scenario.enrolled)
    change[:, 1:] = scenario.change_sd[group] * (related + (1 - r**2) ** 0.5 * unrelated)
    level = scenario.traits.mean + scenario.traits.sd * trait + scenario.dependence_sd * own

    # Where a person's dose is unknown, so are the V-items: that visit stays missed.
    stays = layout.conditions.time[paths.planned[path]] == np.arange(n_times)
    answers = stays[:, :, None] & layout.presented & ~blank
    return Persons(path, level[:, None] + change[:, :, None], uniform[:, 1], answers)


def _blend(shared: np.ndarray, own: np.ndarray, share: float) -> np.ndarray:
    return share**0.5 * shared + (1 - share) ** 0.5 * own


def chances(scenario: Scenario, people: Persons, time: int) -> np.ndarray:
    """Equation (3) at one visit: persons × items × categories."""
    k, width = scenario.layout.used.shape
    delta = scenario.delta.reshape(-1, k, width)[scenario.paths.condition[people.path, time]]
    return special.softmax(delta + people.theta[:, time, :, None] * np.arange(width), axis=2)


def complete(scenario: Scenario, people: Persons, luck: np.ndarray) -> np.ndarray:
    """The scores if none were lost, from uniform numbers: both persons × first visits × items."""
    scores = np.empty(luck.shape, np.int8)
    for time in range(luck.shape[1]):
        below = chances(scenario, people, time).cumsum(axis=2)
        scores[:, time] = (below < luck[:, time, :, None] * below[..., -1:]).sum(axis=2)
    return scores * scenario.layout.presented[: luck.shape[1]]


def staying(totals: np.ndarray, intercept: np.ndarray, odds_ratio: np.ndarray) -> np.ndarray:
    """Persons × follow-ups: the chance of still being there, given the totals before."""
    return special.expit(-intercept - np.log(odds_ratio) * totals[:, :-1]).cumprod(axis=1)


def attendance(
    scenario: Scenario, people: Persons, totals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Persons × times: who is still there, and the chance of it given their totals."""
    group, n_times = scenario.paths.group[people.path, None], totals.shape[1]
    chance = (1 - scenario.dropout[group]) ** (np.arange(n_times) / max(n_times - 1, 1))
    if scenario.leaving is not None:
        chance[:, 1:] = staying(totals, scenario.leaving[group], scenario.dropout_odds_ratio[group])
    return people.patience[:, None] < chance, chance


def screen(
    scenario: Scenario,
    path: np.ndarray,
    numbers: np.ndarray,
    more: Callable[[int], np.ndarray],
    of_site: np.ndarray | None = None,
) -> int:
    """Replace the rows of those who fail the entry rule by `more`. Gives the persons screened."""
    if scenario.entry is None:
        return len(path)
    (low, high), waiting, screened = scenario.entry, np.arange(len(path)), 0
    for _ in range(_ROUNDS):
        uniform, luck = split(scenario, numbers[waiting])
        sites = None if of_site is None else of_site[waiting]
        people = persons(scenario, path[waiting], uniform, np.zeros(luck.shape, bool), sites)
        total = complete(scenario, people, luck[:, :1]).sum(axis=(1, 2))
        screened, waiting = screened + len(waiting), waiting[(total < low) | (total > high)]
        if not len(waiting):
            return screened
        if screened > _SCREENED * max(len(path), _ROUNDS):
            break
        numbers[waiting] = more(len(waiting))
    raise DesignError(
        f"entry= admits fewer than 1 in {_SCREENED} persons{' at a site' * (of_site is not None)}. "
        "Widen it, or move trait_mean toward it."
    )


def split(scenario: Scenario, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of uniform numbers, as those that make the persons and those that pick the answers."""
    uniform, luck = np.hsplit(numbers, [dimensions(scenario)])
    return uniform, luck.reshape(len(numbers), *scenario.layout.presented.shape)


def at_baseline(scenario: Scenario) -> np.ndarray:
    """Which of such a row's numbers bear on the baseline: trait, tendencies and answers."""
    n_times, k = scenario.layout.presented.shape
    return np.r_[0, 2 + n_times : 2 + n_times + 2 * k]


def random_luck(scenario: Scenario, n: int, rng: np.random.Generator) -> np.ndarray:
    """Persons × times × items: uniform numbers, drawn a visit at a time."""
    n_times, k = scenario.layout.presented.shape
    return rng.random((n_times, n, k)).transpose(1, 0, 2)


def observed(scenario: Scenario, people: Persons, scores: np.ndarray) -> Responses:
    """What a trial sees of these persons' complete scores."""
    layout, paths, n = scenario.layout, scenario.paths, len(people.path)
    stays, _ = attendance(scenario, people, scores.sum(axis=2))
    ids, planned = pd.RangeIndex(1, n + 1), paths.planned[people.path]
    known = layout.conditions.time[planned] == np.arange(len(layout.times))
    doses = np.where(known[:, :, None], layout.conditions.dose[planned], np.nan)
    covariates = pd.DataFrame(index=ids)
    if paths.covariates is not None:
        covariates = paths.covariates.take(people.path).set_axis(ids)
    return Responses(
        scores=np.where(people.answers & stays[:, :, None], scores, np.int8(BLANK)),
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
    path, n = scenario.paths.enrolled(sizes), int(sizes.sum())
    uniform = rng.random((n, dimensions(scenario)))
    blank = rng.random((n, *scenario.layout.presented.shape)) < scenario.blanks
    numbers = np.hstack([uniform, random_luck(scenario, n, rng).reshape(n, -1)])
    of_site = None
    if scenario.sites is not None:
        site = _sites(scenario.sites, sizes)
        of_site = rng.normal(size=(scenario.sites, 2 + len(scenario.layout.times)))[site.codes]
    screen(scenario, path, numbers, lambda more: rng.random((more, numbers.shape[1])), of_site)
    uniform, luck = split(scenario, numbers)
    people = persons(scenario, path, uniform, blank, of_site)
    data = observed(scenario, people, complete(scenario, people, luck))
    return data if of_site is None else replace(data, covariates=data.covariates.assign(site=site))


def _sites(number: int, sizes: np.ndarray) -> pd.Categorical:
    """Each group is dealt out to the sites in turn."""
    if number > sizes.min():
        raise DesignError(
            f"sites={number} is more than the {sizes.min()} persons of the smallest group, so some "
            "sites would lack it. Give fewer."
        )
    codes = np.concatenate([np.arange(size) % number for size in sizes])
    return pd.Categorical.from_codes(codes, [f"site {s + 1}" for s in range(number)])
