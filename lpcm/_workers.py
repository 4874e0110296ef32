"""Run numbered jobs through joblib, with the same results on any number of workers."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from lpcm._blas import one_blas_thread
from lpcm._errors import DesignError, LpcmError, held_warnings
from lpcm._progress import silence

Outcome = tuple[bool, Any]  # whether a job worked; and its value, or why not

_BATCH = 25
_WORTH_WORKERS = 4.0  # seconds of work; less than this does not repay starting processes


def run_jobs(
    job: Callable[[int], Any], number: int, n_jobs: int | None, progress: bool | None
) -> list[Outcome]:
    """Call `job` with 0, 1, … in order.

    Args:
        job: It must be picklable, as a module-level function or a partial of one is.
        n_jobs: As in joblib. None follows `joblib.parallel_config`; without one, it takes all cores
            unless the work is too short to repay starting them.
        progress: Whether to show a bar on stderr. None shows it on a terminal or in a notebook.
    """
    import joblib
    from tqdm.auto import tqdm

    if n_jobs == 0:
        raise DesignError("n_jobs=0 leaves nobody to work. Use 1 or more, or -1 for all cores.")

    progress = False if _absent(sys.stderr) else progress
    outcomes: list[Outcome] = []
    with tqdm(total=number, disable=None if progress is None else not progress) as bar:
        backend, configured = joblib.parallel.get_active_backend()
        loky = type(backend).__name__ == "LokyBackend"
        if loky and (_absent(sys.stdout) or _absent(sys.stderr)):
            n_jobs = 1  # loky flushes both streams to start a worker
        if loky and n_jobs is None and configured is None:
            outcomes += _run(job, range(1))  # loads the kernels, so it is not timed
            started, pilot = time.perf_counter(), range(1, min(4, number))
            outcomes += _run(job, pilot)
            each = (time.perf_counter() - started) / max(len(pilot), 1)
            n_jobs = -1 if each * number > _WORTH_WORKERS else 1
            bar.update(len(outcomes))
        starts = range(len(outcomes), number, _BATCH)
        batches = (
            joblib.delayed(_run)(job, range(start, min(start + _BATCH, number))) for start in starts
        )
        # Some back ends, such as multiprocessing, hand back all their results at the end.
        handing = "generator" if backend.supports_return_generator else "list"
        workers = joblib.Parallel(n_jobs or configured or -1, return_as=handing, max_nbytes=None)
        for batch in workers(batches):
            outcomes += batch
            bar.update(len(batch))
    return outcomes


def _absent(stream: Any) -> bool:
    return stream is None or getattr(stream, "closed", False)


def _run(job: Callable[[int], Any], numbers: range) -> list[Outcome]:
    outcomes: list[Outcome] = []
    with one_blas_thread, held_warnings(), silence():
        for i in numbers:
            try:
                outcomes.append((True, job(i)))
            except (LpcmError, np.linalg.LinAlgError) as error:
                outcomes.append((False, str(error)))
    return outcomes
