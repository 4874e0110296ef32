"""How kernels are compiled, cached and spread over threads."""

import os
import sys
from collections import deque
from collections.abc import Callable, Sequence
from concurrent import futures
from contextlib import suppress
from functools import cache, partial
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import intrinsic, register_jitable

from lpcm.cml.caching import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},  # lets sums vectorise, and keeps inf and NaN
    "no_cfunc_wrapper": True,
}


def _with_room(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call with half a megabyte of CPython's frame stack to spare.

    That stack grows in chunks of 16 kB, and a chunk is unmapped once it is empty. numba's deep
    recursion would map one some 300,000 times. This frame is so large that it gets a chunk of
    twice its size, in which those calls fit.
    """
    return function(*arguments)


_with_room.__code__ = _with_room.__code__.replace(co_stacksize=2**16)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if any cache folder is writable."""
    compiled = numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]
    if compiled is function:  # NUMBA_DISABLE_JIT is set
        return function
    compiled.compile = partial(_with_room, compiled.compile)
    with suppress(RuntimeError):
        compiled._cache = KernelCache(function)
    return compiled


def inner(function: Function) -> Function:
    """For a function that only kernels call. Without a way in from Python, it compiles faster."""
    return register_jitable(**_OPTIONS)(function)


# For a function that writes LLVM code. numba's annotations would make callers pass its context.
instruction: Any = intrinsic


class _Notice(event.Listener):
    """Says once why the first run is slow."""

    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and compilation.data["dispatcher"].__module__.startswith("lpcm."):
            self.given = True
            with suppress(AttributeError, OSError, ValueError):  # stderr is absent or closed
                sys.stderr.write("lpcm: compiling numerical kernels; later runs use the cache.\n")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Notice())


@cache
def _executor(process: int, threads: int) -> "futures.ThreadPoolExecutor":
    """One pool per process: threads do not survive a fork."""
    return futures.ThreadPoolExecutor(threads, thread_name_prefix="lpcm")


def in_threads(function: Callable[[Any], Result], chunks: Sequence[Any]) -> list[Result]:
    """Map a kernel over chunks, in order. joblib's workers lower NUMBA_NUM_THREADS themselves.

    The caller works too. If it slept, the system would often wake all helpers on one core.
    """
    if len(chunks) == 1:
        return [function(chunks[0])]
    threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    waiting, results = deque(enumerate(chunks)), dict[int, Result]()

    def work() -> None:
        try:
            while True:
                try:
                    number, chunk = waiting.popleft()
                except IndexError:
                    return
                results[number] = function(chunk)
        finally:
            waiting.clear()  # after an error or Ctrl-C, the others stop too

    helpers = []
    with suppress(RuntimeError):  # once the main thread has ended, a pool takes no work
        for _ in range(min(threads, len(chunks)) - 1):
            helpers.append(_executor(os.getpid(), threads).submit(work))
    work()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[number] for number in range(len(chunks))]
