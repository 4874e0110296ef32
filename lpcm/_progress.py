"""Say on stderr what a long computation is doing, once it has run for two seconds.

Wrap the work in `stage`, and call `report` between its steps. Stages nest, and the outermost one
holds the clock. Each thread has stages of its own.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from time import monotonic

_DELAY = 2.0  # seconds before the first line
_REDRAW = 0.2  # seconds between redraws on a terminal
_REPEAT = 10.0  # seconds between lines elsewhere
_WIDTH = 79  # a line that wraps could not be redrawn


class _Line:
    """The stages that are under way, and when to show them next."""

    def __init__(self, delay: float) -> None:
        self.stages: list[str] = []
        self.started = monotonic()
        self.due, self.drawn = self.started + delay, False

    def show(self, detail: str) -> None:
        if (now := monotonic()) < self.due:
            return
        doing = ", ".join(filter(None, dict.fromkeys([*self.stages, detail])))
        text = f"lpcm ({now - self.started:.0f} s): {doing}"
        self.drawn = _is_terminal()
        self.due = now + (_REDRAW if self.drawn else _REPEAT)
        _write(f"\r{text[:_WIDTH]:{_WIDTH}}" if self.drawn else f"{text}\n")

    def erase(self) -> None:
        if self.drawn:
            _write(f"\r{'':{_WIDTH}}\r")


_line: ContextVar[_Line | None] = ContextVar("line", default=None)


@contextmanager
def stage(doing: str) -> Iterator[None]:
    """Name a piece of work, as in "fitting trend_only". It also serves as a decorator."""
    outer = _line.get()
    line = outer or _Line(_DELAY)
    token = _line.set(line)
    line.stages.append(doing)
    try:
        report()
        yield
    finally:
        line.stages.pop()
        _line.reset(token)
        if outer is None:
            line.erase()


def report(detail: str = "") -> None:
    """Show the stages and a detail, if a line is due. Outside a stage it does nothing."""
    if line := _line.get():
        line.show(detail)


@contextmanager
def silence() -> Iterator[None]:
    """Show nothing of the stages inside, as in replications, which have a bar of their own."""
    token = _line.set(_Line(float("inf")))
    try:
        yield
    finally:
        _line.reset(token)


def _is_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


def _write(text: str) -> None:
    with suppress(AttributeError, OSError, ValueError):  # stderr may be None, broken or closed
        sys.stderr.write(text)
        sys.stderr.flush()
