"""The parametric bootstrap of Martin-Löf's test, which draws subscores and no answers."""

from collections.abc import Iterator
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np

from lpcm.checks.draws import Parts, blocks, each_once
from lpcm.cml.batches import in_turn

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
    mixers = rng.integers(1, 2**62, n_sets + 1)  # sums wrap around, which suits a hash
    found = np.full(replications, fixed)

    def run(parts: Parts, job: _Job) -> np.ndarray:
        cells, times, own = job
        drawn, odds = parts.draw(table.pattern[cells], table.score[cells], len(times), own)
        shared = table.size[cells] > 1  # alone in a cell, a person adds 1 · ln 1
        keys = (
            np.einsum("j,jut->ut", mixers[1:], drawn[:, shared]) + cells[shared, None] * mixers[0]
        )
        return _n_log_n(keys.T.copy()) - odds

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


def _n_log_n(keys: np.ndarray) -> np.ndarray:
    """For each row, Σ n ln n over the counts of its distinct keys."""
    keys.sort(axis=1)
    row, at = np.divmod(np.flatnonzero(keys[:, 1:] == keys[:, :-1]), max(keys.shape[1] - 1, 1))
    runs = np.flatnonzero(np.diff(row * keys.shape[1] + at, prepend=-2) > 1)
    n = np.diff(runs, append=len(row)) + 1
    return np.bincount(row[runs], n * np.log(n), len(keys))
