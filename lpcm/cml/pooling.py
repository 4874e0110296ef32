"""Pool persons by the V-items that they answered, then by raw score.

V-item l = c·k + i is real item i under condition c. A *unit* is one person's answers on one
trait, a *pattern* is a set of answered V-items, and a *cell* is a pattern with a raw score.
After pooling, an evaluation of the likelihood does not depend on the number of persons.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import uint64

from lpcm.cml.compiled import inner, kernel

# Why a unit does or does not bear on the likelihood, from least to most use.
BLANK, SINGLE, EXTREME, INFORMATIVE = range(4)


class Answers(NamedTuple):
    """The data as the engine takes them."""

    scores: np.ndarray  # int8, persons × times × items; -1 is a blank
    condition: np.ndarray  # int64, persons × times
    trait: np.ndarray  # int64, times × items: which raw score an answer counts toward
    weights: np.ndarray  # float64, persons


class Patterns(NamedTuple):
    """Pattern g holds v_items[item_start[g]:item_start[g + 1]], and likewise its cells."""

    item_start: np.ndarray
    v_items: np.ndarray
    cell_start: np.ndarray
    score: np.ndarray  # r of each cell, rising within a pattern
    size: np.ndarray  # n_gr of each cell
    top: np.ndarray  # m_l of each V-item


@dataclass(frozen=True, eq=False)
class Pool:
    """The sufficient statistics of equation (7), and where each person went."""

    answers: Answers
    patterns: Patterns
    counts: np.ndarray  # s_lh over informative units
    cell_of: np.ndarray  # persons × traits; -1 for a unit that is not informative
    status: np.ndarray  # persons × traits


def pool(answers: Answers, allowed: np.ndarray) -> Pool:
    """Pool the answers. `allowed` marks the categories that each V-item has."""
    n_persons, n_times, n_items = answers.scores.shape
    n_traits = int(answers.trait.max()) + 1
    bottom = allowed.argmax(axis=1)
    top = allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)
    counts = np.zeros(allowed.shape)
    status, cell_of = np.full((2, n_traits, n_persons), -1)
    v_items, lengths, cells, scores, sizes = [], [], [], [], []
    n_cells = 0
    for trait in range(n_traits):
        time, item = np.divmod(np.flatnonzero(answers.trait == trait), n_items)
        pattern, score, first = np.full((3, n_persons), -1)
        table = np.full(2 << n_persons.bit_length(), -1)
        n_patterns = _classify(
            answers, time, item, bottom, top, table, status[trait], pattern, score, first, counts
        )
        first = first[:n_patterns, None]
        answered = answers.scores[first, time, item] >= 0
        v_items.append((answers.condition[first, time] * n_items + item)[answered])
        lengths.append(answered.sum(axis=1))

        used = pattern >= 0
        span = n_times * n_items * allowed.shape[1]
        keys, cell = np.unique(pattern[used] * span + score[used], return_inverse=True)
        cell_of[trait, used] = n_cells + cell
        n_cells += len(keys)
        cells.append(np.bincount(keys // span, minlength=n_patterns))
        scores.append(keys % span)
        sizes.append(np.bincount(cell, answers.weights[used]).astype(float))
    patterns = Patterns(
        item_start=np.cumsum(np.concatenate([[0], *lengths])),
        v_items=np.concatenate(v_items),
        cell_start=np.cumsum(np.concatenate([[0], *cells])),
        score=np.concatenate(scores),
        size=np.concatenate(sizes),
        top=top,
    )
    return Pool(answers, patterns, counts, cell_of.T.copy(), status.T)


@kernel
def _classify(
    answers: Answers,
    time: np.ndarray,
    item: np.ndarray,
    bottom: np.ndarray,
    top: np.ndarray,
    table: np.ndarray,
    status: np.ndarray,
    pattern: np.ndarray,
    score: np.ndarray,
    first: np.ndarray,
    counts: np.ndarray,
) -> int:
    """Give each unit of one trait its status, score and pattern, through a hash table."""
    x, condition, _, weights = answers
    k = x.shape[2]
    n_patterns = 0
    for v in range(len(x)):
        answered = varying = r = lowest = highest = key = 0
        for s in range(len(time)):
            t, i = uint64(time[s]), uint64(item[s])
            h = x[v, t, i]
            if h >= 0:
                l = condition[v, t] * k + item[s]
                answered += 1
                varying += bottom[l] < top[l]
                r += h
                lowest += bottom[l]
                highest += top[l]
                key = (key * 1_000_003 + l * len(time) + s + 1) & 0xFFFFFFFFFF
        if answered == 0 or weights[v] == 0:
            status[v] = BLANK
        elif answered == 1 or (varying == 1 and lowest < r < highest):
            status[v] = SINGLE
        elif r in (lowest, highest):
            status[v] = EXTREME
        else:
            status[v], score[v] = INFORMATIVE, r
        if status[v] != INFORMATIVE:
            continue

        slot = (key * 4_194_301 >> 20) % len(table)
        while table[slot] >= 0 and not _same_pattern(answers, time, item, v, first[table[slot]]):
            slot = (slot + 1) % len(table)
        if table[slot] < 0:
            table[slot], first[n_patterns] = n_patterns, v
            n_patterns += 1
        pattern[v] = table[slot]
        for s in range(len(time)):
            t, i = uint64(time[s]), uint64(item[s])
            h = x[v, t, i]
            if h >= 0:
                counts[uint64(condition[v, t] * k + item[s]), uint64(h)] += weights[v]
    return n_patterns


@inner
def _same_pattern(answers: Answers, time: np.ndarray, item: np.ndarray, v: int, u: int) -> bool:
    x, condition, _, _ = answers
    for s in range(len(time)):
        t, i = uint64(time[s]), uint64(item[s])
        answered = x[v, t, i] >= 0
        if answered != (x[u, t, i] >= 0) or (answered and condition[v, t] != condition[u, t]):
            return False
    return True
