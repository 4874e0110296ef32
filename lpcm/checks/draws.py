"""Draw from the model given the raw scores, for parametric bootstrap p-values."""

from numbers import Integral

import numpy as np

from lpcm._errors import DesignError
from lpcm.cml.pooling import Answers, Pool
from lpcm.persons.curves import log_convolve

MAX_DRAWN = 2_000_000  # persons in one replication
_BLOCK = 20_000_000  # numbers at a time, which bounds memory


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


def share_out(
    logs: np.ndarray, pattern: np.ndarray, total: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Units × parts: independent parts, drawn given each unit's total.

    `logs` is patterns × parts × values, and holds each value's log-odds.
    """
    n_patterns, n_parts, width = logs.shape
    out = np.zeros((len(total), n_parts), np.int64)
    step = max(1, _BLOCK // (n_parts * width) // max(n_parts, width))
    for begin in range(0, n_patterns, step):
        units = np.flatnonzero((pattern >= begin) & (pattern < begin + step))
        out[units] = _share(logs[begin : begin + step], pattern[units] - begin, total[units], rng)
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


def _share(
    logs: np.ndarray, pattern: np.ndarray, total: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Run recurrence (11) forwards, then draw the parts from the last to the first."""
    n_patterns, n_parts, width = logs.shape
    before = [logs[:, 0]]
    for j in range(1, n_parts - 1):
        before.append(log_convolve(before[-1], logs[:, j]))
    out, left, span = np.zeros((len(total), n_parts), np.int64), total.copy(), n_parts * width
    for j in range(n_parts - 1, 0, -1):
        key, gamma = pattern * span + left, before[j - 1]
        occurs = np.bincount(key, minlength=n_patterns * span) > 0
        state, (g, r) = (np.cumsum(occurs) - 1)[key], np.divmod(np.flatnonzero(occurs), span)
        rest = r[:, None] - np.arange(width)
        possible = (rest >= 0) & (rest < gamma.shape[1])
        odds = np.where(possible, gamma[g[:, None], rest * possible], -np.inf) + logs[g, j]
        cumulative = np.exp(odds - odds.max(axis=1, keepdims=True)).cumsum(axis=1)
        # Row s of the ladder climbs from s to s + 1, so one search serves all the states.
        ladder = cumulative / cumulative[:, -1:] + np.arange(len(g))[:, None]
        chance = state + rng.uniform(1e-9, 1 - 1e-9, len(state))
        out[:, j] = np.searchsorted(ladder.ravel(), chance) - state * width
        left -= out[:, j]
    out[:, 0] = left
    return out
