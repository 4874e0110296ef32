"""Run seeded replications through joblib, with the same results on any number of workers."""

import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from lpcm._blas import one_blas_thread
from lpcm._errors import DesignError, EstimationWarning, LpcmError, held_warnings, listing, warn

Task = Callable[[np.random.Generator], Any]

_BATCH = 25
_WORTH_WORKERS = 4.0  # seconds of work; less than this does not repay starting processes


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

    Args:
        task: It must be picklable, as a module-level function or a partial of one is.
        replications: How many.
        seed: Replication i depends on this and on i alone. None draws one, which the result keeps.
        n_jobs: As in joblib. None follows `joblib.parallel_config`; without one, it takes all cores
            unless the job is too short to repay starting them.
        progress: Whether to show a bar on stderr. None shows it on a terminal or in a notebook.
    """
    import joblib
    from tqdm.auto import tqdm

    if not isinstance(replications, Integral) or replications < 1:
        raise DesignError(f"replications={replications!r} must be a whole number, 1 or more.")
    if seed is None:
        seed = int(np.random.default_rng().integers(2**32))
    if not isinstance(seed, Integral) or seed < 0:
        raise DesignError(f"seed={seed!r} must be a whole number, 0 or more.")
    if n_jobs == 0:
        raise DesignError("n_jobs=0 leaves nobody to work. Use 1 or more, or -1 for all cores.")

    if sys.stderr is None or getattr(sys.stderr, "closed", False):
        progress = False
    outcomes: list[tuple[bool, Any]] = []
    with tqdm(total=replications, disable=None if progress is None else not progress) as bar:
        backend, configured = joblib.parallel.get_active_backend()
        if n_jobs is None and configured is None and type(backend).__name__ == "LokyBackend":
            outcomes += _run(task, seed, range(1))  # loads the kernels, so it is not timed
            started, pilot = time.perf_counter(), range(1, min(4, replications))
            outcomes += _run(task, seed, pilot)
            each = (time.perf_counter() - started) / max(len(pilot), 1)
            n_jobs = -1 if each * replications > _WORTH_WORKERS else 1
            bar.update(len(outcomes))
        starts = range(len(outcomes), replications, _BATCH)
        jobs = (
            joblib.delayed(_run)(task, seed, range(start, min(start + _BATCH, replications)))
            for start in starts
        )
        # Some back ends, such as multiprocessing, hand back all their results at the end.
        handing = "generator" if backend.supports_return_generator else "list"
        workers = joblib.Parallel(n_jobs or configured or -1, return_as=handing, max_nbytes=None)
        for batch in workers(jobs):
            outcomes += batch
            bar.update(len(batch))

    failures = {i: value for i, (worked, value) in enumerate(outcomes) if not worked}
    result = Replications([value for worked, value in outcomes if worked], failures, int(seed))
    if not result.values:
        raise LpcmError(result.notes[0])
    for note in result.notes:
        warn(note, EstimationWarning)
    return result


def _run(task: Task, seed: int, numbers: range) -> list[tuple[bool, Any]]:
    outcomes: list[tuple[bool, Any]] = []
    with one_blas_thread, held_warnings():
        for i in numbers:
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(i,)))
            try:
                outcomes.append((True, task(rng)))
            except (LpcmError, np.linalg.LinAlgError) as error:
                outcomes.append((False, str(error)))
    return outcomes
