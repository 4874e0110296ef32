"""Numbers and tables as people read them, in a terminal or a notebook."""

import html
import math
import re
import textwrap
from collections.abc import Hashable

import pandas as pd

WIDTH = 96
_NUMBER = re.compile(r"n/a|[<-]?([\d.,]+|inf)( to -?[\d.]+)?")


def p_value(p: float) -> str:
    """A p-value to three decimals, or "<0.001"."""
    if math.isnan(p):
        return "n/a"
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def p_phrase(p: float) -> str:
    """A p-value inside a sentence."""
    return "p < 0.001" if p < 0.001 else f"p = {p_value(p)}"


def count(number: float, noun: str) -> str:
    """A number with its noun, such as "1 person" or "1,200 persons"."""
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def visit(label: Hashable) -> str:
    """A visit inside a sentence: "Week 8" stands alone, and 8 becomes "time 8"."""
    return label if isinstance(label, str) else f"time {label}"


def paragraph(text: str, bullet: str = "") -> str:
    """Text wrapped to the page, hanging from a bullet if one is given."""
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
        break_long_words=False,
    )


def formatted(frame: pd.DataFrame) -> pd.DataFrame:
    """Every value as text. Columns named p_… hold p-values, and None is left blank."""
    columns = {name: [_cell(name, value) for value in frame[name]] for name in frame.columns}
    return pd.DataFrame(columns, index=frame.index, dtype=object)


def is_numeric(column: pd.Series) -> bool:
    """Whether a column holds numbers, or text that `_NUMBER` takes for them."""
    if pd.api.types.is_numeric_dtype(column):
        return True
    texts = [x for x in column if isinstance(x, str) and x]
    labels = str(column.name).lower() in ("group", "visit", "time", "subgroup", "item", "items")
    return bool(texts) and not labels and all(map(_NUMBER.fullmatch, texts))


def table(frame: pd.DataFrame) -> str:
    """A plain table without the index: words to the left, numbers to the right."""
    columns = []
    for name, values in formatted(frame).items():
        cells = [str(name), *values]
        align = str.rjust if is_numeric(frame[name]) else str.ljust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


class Page:
    """Headings, paragraphs, lists and tables, to be shown as text or as HTML."""

    def __init__(self) -> None:
        self._text: list[str] = []
        self._html: list[str] = []

    def heading(self, text: str) -> None:
        self._text.append(f"{text}\n{'-' * len(text)}")
        self._html.append(f"<h4>{html.escape(text)}</h4>")

    def paragraph(self, text: str) -> None:
        self._text.append(paragraph(text))
        self._html.append(f"<p>{html.escape(text)}</p>")

    def bullets(self, lines: list[str] | tuple[str, ...]) -> None:
        if lines:
            self._text.append("\n".join(paragraph(line, "- ") for line in lines))
            self._html.append(f"<ul>{''.join(f'<li>{html.escape(x)}</li>' for x in lines)}</ul>")

    def table(self, frame: pd.DataFrame) -> None:
        self._text.append(table(frame))
        self._html.append(formatted(frame).to_html(index=False, border=0))

    def __repr__(self) -> str:
        return "\n\n".join(self._text)

    def _repr_html_(self) -> str:
        # These classes keep a notebook from reading a label's dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(self._html)}</div>'


class Displayed:
    """A result that shows its `summary()` when printed, and in a notebook."""

    def summary(self) -> Page:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _cell(column: Hashable, value: object) -> str:
    if value is None:
        return ""
    if not isinstance(value, float):
        return str(value)
    if str(column).startswith("p_"):
        return p_value(value)
    if math.isnan(value):
        return "n/a"
    # Effects per unit of dose or time can be tiny, and must not print as zero.
    return f"{value:.2e}" if 1e-12 < abs(value) < 0.0005 else f"{value:z.3f}"
