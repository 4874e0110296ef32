"""Pieces of sentences."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from lpcm._text import p_phrase, visit
from lpcm.data import Responses
from lpcm.fitting import HypothesisTest
from lpcm.fitting.variables import column_name

KIND = {"robust": "robust", "model": "model-based"}


def quote(test: HypothesisTest, scope: str = "") -> str:
    """A test's p-value. One that has notes is never quoted without a warning."""
    rough = any(
        word in note for note in test.notes for word in ("rough", "approximate", "reliable")
    )
    text = f"{KIND[test.inference]} {p_phrase(test.pvalue)}{scope}"
    return text + ", but rough: see the notes" * rough


def digits(effect: Any, least: int) -> int:
    """`least` decimals, or more where the unit makes the numbers small."""
    width = effect.ci_high - effect.ci_low
    return max(least, 1 - int(np.floor(np.log10(width)))) if 0 < width < np.inf else least


def interval(effect: Any, unit: str = "logits", named: bool = True) -> str:
    """An estimate with its interval, from a row of a table."""
    if np.isnan(effect.estimate):
        return "undetermined (see the notes)"
    if np.isnan(effect.ci_low):
        return f"{round(effect.estimate, 8):+z.3g} {unit}, with no interval (see the notes)"
    places = digits(effect, 2 if unit == "logits" else 1)
    estimate, low, high = (
        f"{x:+.{places}f}" for x in (effect.estimate, effect.ci_low, effect.ci_high)
    )
    return f"{estimate} {unit} ({'95% interval ' * named}{low} to {high})"


def arm(label: Hashable) -> str:
    """A group inside a sentence: "placebo" stands alone, and 4 becomes "group 4"."""
    return str(label) if any(map(str.isalpha, str(label))) else f"group {label}"


def occasion(data: Responses, label: Hashable) -> str:
    """A visit inside a sentence. A number takes its column's name, as in "week 6"."""
    name = str(column_name(data, "time") or "")
    named = not isinstance(label, str) and name.isalpha() and len(name) > 2
    return f"{name} {label}" if named else visit(label)


def joined(words: list[str]) -> str:
    """ "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
