"""How kernels are compiled, cached and spread over threads."""

import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},  # lets sums vectorise, and keeps inf and NaN
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if any cache folder is writable."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]


class _Notice(event.Listener):
    """Says once why the first run is slow."""

    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and compilation.data["dispatcher"].__module__.startswith("lpcm."):
            self.given = True
            print("lpcm: compiling numerical kernels; later runs use the cache.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Notice())


@cache
def _executor(process: int, threads: int) -> ThreadPoolExecutor:
    """One pool per process: threads do not survive a fork."""
    return ThreadPoolExecutor(threads, thread_name_prefix="lpcm")


def in_threads(function: Callable[[Any], Result], chunks: Sequence[Any]) -> list[Result]:
    """Map a kernel over chunks, in order. joblib's workers lower NUMBA_NUM_THREADS themselves."""
    threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    if len(chunks) == 1 or threads == 1:
        return [function(chunk) for chunk in chunks]
    return list(_executor(os.getpid(), threads).map(function, chunks))
