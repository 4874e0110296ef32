"""Pool persons by the V-items that they answered, then by raw score.

V-item l = c·k + i is real item i under condition c. A *unit* is one person's answers on one
trait, a *pattern* is a set of answered V-items, and a *cell* is a pattern with a raw score.
After pooling, an evaluation of the likelihood does not depend on the number of persons.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from lpcm._rows import distinct_rows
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
    flat, n_cells = answers.scores.reshape(n_persons, n_times * n_items), 0
    first_v_item = answers.condition.astype(np.uint64, order="C") * n_items
    for trait in range(n_traits):
        places = np.flatnonzero(answers.trait == trait)
        time, item = np.divmod(places.astype(np.uint64), n_items)
        x = flat if n_traits == 1 else flat.take(places, axis=1)
        pattern, score, first = np.full((3, n_persons), -1)
        table = np.full(2 << n_persons.bit_length(), -1)
        units = _Units(x, time, item, first_v_item, answers.weights)
        n_patterns = _classify(
            units, bottom, top, table, status[trait], pattern, score, first, counts
        )
        first = first[:n_patterns]
        answered = x[first] >= 0
        v_items.append((first_v_item[first][:, time] + item)[answered].astype(np.int64))
        lengths.append(answered.sum(axis=1))

        used = np.flatnonzero(pattern >= 0)
        example, cell = distinct_rows([pattern[used], score[used]], len(used))
        cell_of[trait, used] = n_cells + cell
        n_cells += len(example)
        cells.append(np.bincount(pattern[used[example]], minlength=n_patterns))
        scores.append(score[used[example]])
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


class _Units(NamedTuple):
    """The answers that count toward one trait."""

    scores: np.ndarray  # persons × places
    time: np.ndarray  # of each place
    item: np.ndarray
    first_v_item: np.ndarray  # persons × times
    weights: np.ndarray


@kernel
def _classify(
    units: _Units,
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
    x, time, item, first_v_item, weights = units
    n_patterns = answered = varying = lowest = highest = key = 0
    known = -1  # the last unit's pattern, which this one often has too
    for v in range(len(x)):
        given, before, begin, r, changed = x[v], x[v - 1], first_v_item[v], 0, v == 0
        for s in range(len(given)):
            r += max(given[s], 0)
            changed |= (given[s] < 0) != (before[s] < 0)
        for t in range(len(begin)):
            changed |= begin[t] != first_v_item[v - 1, t]
        if changed:
            answered = varying = lowest = highest = key = 0
            known = -1
            for s in range(len(given)):
                if given[s] >= 0:
                    l = begin[time[s]] + item[s]
                    answered += 1
                    varying += bottom[l] < top[l]
                    lowest += bottom[l]
                    highest += top[l]
                    key = (key * 1_000_003 + int64(l) * len(time) + s + 1) & 0xFFFFFFFFFF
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

        if known < 0:
            slot = (key * 4_194_301 >> 20) % len(table)
            while table[slot] >= 0 and not _same_pattern(units, v, first[table[slot]]):
                slot = (slot + 1) % len(table)
            if table[slot] < 0:
                table[slot], first[n_patterns] = n_patterns, v
                n_patterns += 1
            known = table[slot]
        pattern[v], weight = known, weights[v]
        for s in range(len(given)):
            if given[s] >= 0:
                counts[begin[time[s]] + item[s], uint64(given[s])] += weight
    return n_patterns


@inner
def _same_pattern(units: _Units, v: int, u: int) -> bool:
    x, time, _, begin, _ = units
    for s in range(len(time)):
        answered = x[v, s] >= 0
        if answered != (x[u, s] >= 0) or (answered and begin[v, time[s]] != begin[u, time[s]]):
            return False
    return True
