"""Seeded replications, and an account of those that fail."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from lpcm._errors import DesignError, EstimationWarning, LpcmError, listing, warn
from lpcm._workers import run_jobs

Task = Callable[[np.random.Generator], Any]


@dataclass(frozen=True, eq=False)
class Replications:
    """The values of the replications that ran, in order, and why each of the others failed."""

    values: list[Any]
    failures: dict[int, str]
    seed: int

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence on the failures, if there were any."""
        if not self.failures:
            return ()
        total = len(self.values) + len(self.failures)
        reasons = (f"{n} × {why}" for why, n in Counter(self.failures.values()).most_common())
        return (f"{len(self.failures)} of {total} replications failed: {listing(reasons, 3)}",)


def replicate(
    task: Task, replications: int, *, seed: int | None, n_jobs: int | None, progress: bool | None
) -> Replications:
    """Call `task` with a generator of its own for each replication.

    Replication i depends on `seed` and on i alone. None draws one, which the result keeps. The
    rest is as for `run_jobs`.
    """
    if not isinstance(replications, Integral) or replications < 1:
        raise DesignError(f"replications={replications!r} must be a whole number, 1 or more.")
    if seed is None:
        seed = int(np.random.default_rng().integers(2**32))
    if not isinstance(seed, Integral) or seed < 0:
        raise DesignError(f"seed={seed!r} must be a whole number, 0 or more.")
    outcomes = run_jobs(partial(_seeded, task, seed), replications, n_jobs, progress)
    failures = {i: value for i, (worked, value) in enumerate(outcomes) if not worked}
    result = Replications([value for worked, value in outcomes if worked], failures, int(seed))
    if not result.values:
        raise LpcmError(result.notes[0])
    for note in result.notes:
        warn(note, EstimationWarning)
    return result


def _seeded(task: Task, seed: int, i: int) -> Any:
    return task(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(i,))))
