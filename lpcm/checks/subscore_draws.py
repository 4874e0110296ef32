"""The parametric bootstrap of Martin-Löf's test, which draws subscores and no answers."""

from collections.abc import Iterator
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from lpcm.checks.draws import Parts, blocks, each_once
from lpcm.cml.batches import in_turn
from lpcm.cml.compiled import kernel

_BATCH = 500_000  # persons drawn at a time
_MAX_DRAWS = 10_000_000  # and their subscores


class Table(NamedTuple):
    """The model's distribution of the subscores, for each pattern of answered V-items."""

    logs: np.ndarray  # patterns × sets × subscores: ln γ of each set
    total: np.ndarray  # patterns × scores: ln γ of all
    pattern: np.ndarray  # of each cell
    score: np.ndarray
    size: np.ndarray


class _Job(NamedTuple):
    """Each job has its own stretch of one random stream, so threads do not change the result."""

    cells: np.ndarray  # of each person
    times: np.ndarray  # which replications
    rng: np.random.Generator


def replicated_statistics(table: Table, replications: int, rng: np.random.Generator) -> np.ndarray:
    """G² of drawn subscores against the distribution that they were drawn from."""
    cell, (_, n_sets, _) = each_once(table.size), table.logs.shape
    fixed = table.size @ (table.total[table.pattern, table.score] - np.log(table.size))
    mixers = rng.integers(1, 2**62, n_sets + 1)[1:]  # sums wrap around, which suits a hash
    found = np.full(replications, fixed)

    def run(parts: Parts, job: _Job) -> np.ndarray:
        cells, times, own = job
        drawn, odds = parts.draw(table.pattern[cells], table.score[cells], len(times), own)
        return _n_log_n(drawn, cells, mixers) - odds

    for units, parts in blocks(table.logs, table.pattern[cell]):
        jobs = list(_jobs(cell[units], replications, n_sets, rng))
        for job, terms in zip(jobs, in_turn(partial(run, parts), jobs, "drawing"), strict=True):
            found[job.times] += terms
    return 2 * found


def _jobs(
    cell: np.ndarray, replications: int, n_sets: int, rng: np.random.Generator
) -> Iterator[_Job]:
    """Persons of whole cells, with as many of the replications as can be drawn at a time."""
    batch = min(_BATCH, _MAX_DRAWS // n_sets)
    share = np.searchsorted(cell, cell) * replications // batch
    for cells in np.split(cell, np.flatnonzero(np.diff(share)) + 1):
        n_batches = min(replications, 1 + replications * len(cells) // batch)
        for times in np.array_split(np.arange(replications), n_batches):
            yield _Job(cells, times, deepcopy(rng))
            rng.bit_generator.advance(len(cells) * len(times) * (n_sets - 1))  # type: ignore[attr-defined]


def _n_log_n(drawn: np.ndarray, cells: np.ndarray, mixers: np.ndarray) -> np.ndarray:
    """For each time, Σ n ln n over the counts of the distinct subscores within each cell."""
    starts = np.flatnonzero(np.diff(cells, prepend=-1, append=-1))
    n = np.arange(np.diff(starts).max() + 1)
    keys, out = np.empty(2 << int(n[-1]).bit_length(), np.int64), np.zeros(drawn.shape[2])
    rises = np.diff(special.xlogy(n, n))
    _count(drawn, starts, mixers, rises, keys, np.empty(len(keys), np.uint32), out)
    return out


@kernel
def _count(
    drawn: np.ndarray,
    starts: np.ndarray,
    mixers: np.ndarray,
    rises: np.ndarray,
    keys: np.ndarray,
    counts: np.ndarray,
    out: np.ndarray,
) -> None:
    """Count in a hash table of `keys` and `counts`. n ln n grows by rises[n] with one more."""
    for cell in range(len(starts) - 1):
        size = 2
        while size < 2 * (starts[cell + 1] - starts[cell]):
            size *= 2
        for time in range(len(out) if size > 2 else 0):  # a person alone adds 1 · ln 1
            for slot in range(size):
                counts[slot] = 0
            for unit in range(np.uint64(starts[cell]), np.uint64(starts[cell + 1])):
                key = 0
                for j in range(len(drawn)):
                    key += mixers[j] * drawn[j, unit, time]
                slot = (key >> 32) & (size - 1)
                while counts[slot] and keys[slot] != key:
                    slot = (slot + 1) & (size - 1)
                out[time] += rises[counts[slot]]
                keys[slot] = key
                counts[slot] += 1
