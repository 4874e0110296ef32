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


class _OneThread(ContextDecorator):
    """The first to enter sets the limit, and the last to leave restores the user's setting."""

    def __init__(self) -> None:
        self._lock, self._depth = threading.Lock(), 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._depth:
                self._limit = _pools("scipy.linalg" in sys.modules).limit(limits=1)
            self._depth += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                self._limit.restore_original_limits()


one_blas_thread = _OneThread()
