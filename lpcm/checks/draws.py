"""Draw from the model given the raw scores, for parametric bootstrap p-values."""

from collections.abc import Iterator
from itertools import accumulate
from numbers import Integral

import numpy as np

from lpcm._errors import DesignError
from lpcm._progress import report
from lpcm.cml.bits import RUN, count_below
from lpcm.cml.compiled import inner, kernel
from lpcm.cml.logarithms import multiply
from lpcm.cml.pooling import Answers, Pool

MAX_DRAWN = 2_000_000  # persons in one replication
_BLOCK = 20_000_000  # numbers at a time, which bounds memory
_EDGE = 1e-9  # keeps a uniform number from 0 and 1, where rounding could pick an impossible value


def check_replications(replications: int | None, seed: int | None) -> None:
    """Refuse a number of replications or a seed that is none."""
    for name, value in {"replications": replications, "seed": seed}.items():
        if value is not None and (not isinstance(value, Integral) or value < 0):
            raise DesignError(f"{name}={value!r} must be a whole number, 0 or more.")


def some_seed(seed: int | None) -> int:
    """The seed, or a fresh one that the result can report."""
    return int(np.random.default_rng().integers(2**32)) if seed is None else seed


def each_once(frequency: np.ndarray) -> np.ndarray:
    """Each position, as often as its frequency says."""
    if frequency.sum() > MAX_DRAWN:
        raise DesignError(
            f"A bootstrap draws each person, and takes at most {MAX_DRAWN:,}. Use replications=0."
        )
    return np.repeat(np.arange(len(frequency)), frequency.astype(np.int64))


def tail_share(observed: float, replicated: np.ndarray) -> float:
    """A Monte Carlo p-value, which counts the observed data as one replication."""
    reached = np.count_nonzero(replicated >= observed - 1e-7 * (1 + abs(observed)))
    return (1 + reached) / (1 + len(replicated))


class Parts:
    """Independent parts of a score, for the patterns from `first` on.

    `logs` is patterns × parts × values, and holds each value's log-odds.
    """

    def __init__(self, logs: np.ndarray, first: int) -> None:
        self._first, self._logs = first, np.ascontiguousarray(logs.transpose(1, 0, 2))
        self._before = list(accumulate(self._logs[:-1], multiply))  # recurrence (11)

    def draw(
        self, pattern: np.ndarray, total: np.ndarray, times: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Parts × units × times, drawn given the units' totals; and each time's sum of log-odds."""
        n_parts, _, width = self._logs.shape
        out, odds = np.empty((n_parts, len(total), times), np.uint32), np.zeros(times)
        out[0], own = total[:, None], pattern - self._first
        ladders = np.full((total.max() + 1, -(-width // RUN) * RUN), np.inf)
        for j in range(n_parts - 1, 0, -1):
            report()
            chance = rng.random((times, len(total)))
            made, before = np.full(len(ladders), -1), self._before[j - 1]
            _draw(before, self._logs[j], own, chance, ladders, made, out[0], out[j], odds)
        return out, odds + self._logs[0].take(out[0] + own[:, None] * width).sum(axis=0)


def blocks(logs: np.ndarray, pattern: np.ndarray) -> Iterator[tuple[np.ndarray, Parts]]:
    """The units in blocks of patterns, each with its `Parts`."""
    n_patterns, n_parts, width = logs.shape
    step = max(1, _BLOCK // (n_parts * width) // max(n_parts, width))
    for begin in range(0, n_patterns, step):
        if len(units := np.flatnonzero((pattern >= begin) & (pattern < begin + step))):
            yield units, Parts(logs[begin : begin + step], begin)


def share_out(
    logs: np.ndarray, pattern: np.ndarray, total: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Units × parts, drawn once given each unit's total."""
    out = np.zeros((len(total), logs.shape[1]), np.int64)
    for units, parts in blocks(logs, pattern):
        out[units] = parts.draw(pattern[units], total[units], 1, rng)[0][:, :, 0].T
    return out


class Redraw:
    """Gives new answers with the same scores and blanks, and the person behind each row."""

    def __init__(self, pool: Pool, delta: np.ndarray) -> None:
        self.pool, self.person = pool, each_once(pool.answers.weights)
        start, v_items, cell_start, *_ = pool.patterns
        self.lengths = np.diff(start)
        self.pattern = np.repeat(np.arange(len(self.lengths)), np.diff(cell_start))
        self.logs = np.full((len(self.lengths), self.lengths.max(), delta.shape[1]), -np.inf)
        self.logs[:, :, 0] = 0
        self.logs[np.arange(self.lengths.max()) < self.lengths[:, None]] = delta[v_items]

    def __call__(self, rng: np.random.Generator) -> tuple[Answers, np.ndarray]:
        scores, condition, trait, _ = self.pool.answers
        scores = scores[self.person]
        for number, cells in enumerate(self.pool.cell_of[self.person].T):
            cell = cells[cells >= 0]
            pattern = self.pattern[cell]
            drawn = share_out(self.logs, pattern, self.pool.patterns.score[cell], rng)
            own = (scores >= 0) & (trait == number) & (cells >= 0)[:, None, None]
            scores[own] = drawn[np.arange(drawn.shape[1]) < self.lengths[pattern, None]]
        return Answers(scores, condition[self.person], trait, np.ones(len(scores))), self.person


@kernel
def _draw(
    before: np.ndarray,
    logs: np.ndarray,
    pattern: np.ndarray,
    chance: np.ndarray,
    ladders: np.ndarray,
    made: np.ndarray,
    left: np.ndarray,
    out: np.ndarray,
    odds: np.ndarray,
) -> None:
    """Draw one part, and take it from what is `left` for it and for the parts `before` it.

    ladders[r] is the part's cumulative distribution when r is left, for the pattern made[r].
    """
    # Unsigned indices spare numba its test for negative ones.
    last = np.uint64(logs.shape[1] - 1)
    for unit in range(len(pattern)):
        g = pattern[unit]
        for time in range(len(odds)):
            r = left[unit, time]
            if made[r] != g:
                made[r] = g
                _climb(before, logs, g, r, ladders)
            target = (_EDGE + (1 - 2 * _EDGE) * chance[time, unit]) * ladders[r, last]
            h = count_below(ladders, r, 0, target)
            for rung in range(RUN, logs.shape[1], RUN):
                h += count_below(ladders, r, rung, target)
            out[unit, time], left[unit, time] = h, r - h
            odds[time] += logs[g, h]


@inner
def _climb(before: np.ndarray, logs: np.ndarray, g: int, r: int, ladders: np.ndarray) -> None:
    low, high = max(0, r - before.shape[1] + 1), min(logs.shape[1] - 1, r)
    peak, total = -np.inf, 0.0
    for h in range(low, high + 1):
        peak = max(peak, before[g, r - h] + logs[g, h])
    for h in range(logs.shape[1]):
        if low <= h <= high:
            total += np.exp(before[g, r - h] + logs[g, h] - peak)
        ladders[r, h] = total
