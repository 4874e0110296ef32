"""The package's errors and warnings, and the wording that they share."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType


class LpcmError(Exception):
    """Root of every error that lpcm raises on purpose."""


class DataError(LpcmError, ValueError):
    """The data cannot be read as they are described."""


class DesignError(LpcmError, ValueError):
    """The model or an option is ill-formed, or its parameters cannot be told apart."""


class NotApplicable(DesignError):
    """The request is sound, but these data cannot answer it. A larger job says so and goes on."""


class ConvergenceError(LpcmError):
    """A result was asked of a fit that did not converge."""


class LpcmWarning(UserWarning):
    """Root of every warning that lpcm gives."""


class DataWarning(LpcmWarning):
    """The data were read, but something in them looks like a slip."""


class EstimationWarning(LpcmWarning):
    """An estimate is infinite or undetermined, or a fit did not converge."""


Held = dict[str, type[LpcmWarning]]
_held: ContextVar[Held | None] = ContextVar("held", default=None)


@contextmanager
def held_warnings() -> Iterator[Held]:
    """Collect this thread's warnings from lpcm, and give none.

    `warnings.catch_warnings` acts on all threads, and two at once leave its filters behind.
    """
    token = _held.set(held := Held())
    try:
        yield held
    finally:
        _held.reset(token)


def warn(message: str, category: type[LpcmWarning] = LpcmWarning) -> None:
    """Warn at the first caller outside the package."""
    if (held := _held.get()) is not None:
        held[message] = category
        return
    frame: FrameType | None = sys._getframe()
    level, ours = 1, ("lpcm", "contextlib")  # the latter wraps decorated functions
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listing(values: Iterable[object], most: int = 8) -> str:
    """The first few values with commas, and how many more there are."""
    words = [str(value) for value in values]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    words = {str(value).casefold(): str(value) for value in known}
    nearest = difflib.get_close_matches(str(name).casefold(), words, n=1)
    if nearest:
        return f"Did you mean {words[nearest[0]]!r}?"
    return f"Choose from: {listing(words.values()) or '(none)'}."


def check_choice(argument: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not one of an argument's choices."""
    known = list(choices)
    if not any(isinstance(value, type(choice)) and value == choice for choice in known):
        raise DesignError(
            f"{argument}={value!r} is not an option. Use one of {listing(map(repr, known))}."
        )
