"""Run linear algebra on one thread.

numpy and scipy each bring a pool of BLAS threads that spin while idle. On matrices of lpcm's size
they take the cores from each other and from the kernels, and their sums vary with their number.
"""

import sys
import threading
from contextlib import ContextDecorator
from functools import cache
from typing import Any


@cache
def _pools(with_scipy: bool) -> Any:
    """The BLAS libraries that are loaded. scipy's may arrive later than numpy's."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _set(pools: Any, counts: list[int]) -> None:
    """Set each library's threads, and leave any other thread free to set them again."""
    for library, threads in zip(pools.lib_controllers, counts, strict=True):
        library.set_num_threads(threads)
    # threadpoolctl ignores other threads until the one that set a limit leaves such a block.
    with pools.limit(limits=None):
        pass


def _get(pools: Any) -> list[int]:
    return [library.get_num_threads() for library in pools.lib_controllers]


class _OneThread(ContextDecorator):
    """The first to enter sets the limit, and the last to leave restores the user's setting."""

    def __init__(self) -> None:
        self._lock, self._depth = threading.Lock(), 0
        self._undo: tuple[Any, list[int]] | None = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._depth:
                pools, self._undo = _pools("scipy.linalg" in sys.modules), None
                if set(before := _get(pools)) - {1}:
                    _set(pools, [1] * len(before))
                    if _get(pools) != before:  # or another thread's limit is in force
                        self._undo = pools, before
            self._depth += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth and self._undo:
                _set(*self._undo)


one_blas_thread = _OneThread()
