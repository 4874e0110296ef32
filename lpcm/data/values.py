"""What one cell says, however it was typed: 4, "4", " 4.0 " and "4,0" are the same value."""

import datetime
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

# How programs write a blank. "None" is absent on purpose: it is a common answer.
BLANK_WORDS = frozenset({"na", "n/a", "nan", "<na>", "#n/a", "null", "."})

_NUMBER = re.compile(r"[+-]?(\d{1,30}([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,2})?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))


def tidy(text: str) -> str:
    """Text without stray spaces and invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.split())


def plain(value: Any) -> Any:
    """A Python scalar: None if blank, int if whole, ISO text for a date in its own zone."""
    if isinstance(value, str):
        return tidy(str(value)) or None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.datetime64):
        return plain(pd.Timestamp(value))
    if isinstance(value, datetime.datetime) and value.tzinfo:
        return plain(value.replace(tzinfo=None))
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, np.timedelta64):
        return plain(pd.Timedelta(value))
    if isinstance(value, datetime.timedelta):
        days = value.total_seconds() / 86_400
        return f"{np.format_float_positional(days, 6, fractional=False, trim='-')} days"
    if isinstance(value, np.generic):
        value = float(str(value)) if isinstance(value, np.floating) else value.item()
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        value = int(value)
    if isinstance(value, float | Decimal):
        value = float(value)
        return None if value != value else int(value) if value.is_integer() else value
    if isinstance(value, bytes):
        return plain(value.decode(errors="backslashreplace"))
    return value if isinstance(value, int) and abs(value) < 1e308 else plain(str(value))


def number(value: Any) -> int | float | None:
    """The number that a plain value spells, with either decimal mark; None also for "1,500"."""
    if not isinstance(value, str):
        return value
    text = value if value.isascii() else unicodedata.normalize("NFKC", value).replace("−", "-")
    if not _NUMBER.fullmatch(text) or _THOUSANDS.fullmatch(text):
        return None
    return int(text) if text.lstrip("+-").isdigit() else plain(Decimal(text.replace(",", ".")))


def fold(value: Any) -> str:
    """A name as it is compared: tidy, and without case or character width."""
    if type(value) is str and value.isascii():  # the usual case, and far quicker
        return " ".join(value.split()).lower()
    value = plain(value)
    return "" if value is None else unicodedata.normalize("NFKC", str(value)).casefold()


def key(value: Any) -> Hashable:
    """A value as it is compared: its number if it has one, else its text without a full stop."""
    value = plain(value)
    if isinstance(value, bool):
        return fold(value)
    spelled = number(value)
    if spelled is not None:
        return spelled
    text = fold(value)
    return text.removesuffix(".") or text


def all_different(values: Sequence) -> bool:
    """Whether there are plain values, none of them blank and no two the same."""
    return bool(values) and None not in values and len(set(map(key, values))) == len(values)


def fold_name(name: Any) -> str:
    """A column name as it is compared: "Subject ID" is subject_id."""
    return fold(name).replace(" ", "_")


def natural(value: Any) -> tuple:
    """A sort key: numbers by size, then text with "q2" before "q10"."""
    compared = key(value)
    if not isinstance(compared, str):
        return (0, compared)
    parts = re.split(r"(\d{1,30})", compared)
    return (1, [int(part) if n % 2 else part for n, part in enumerate(parts)])


def as_list(values: Any) -> list:
    """An argument that may be one value or several."""
    if values is None:
        return []
    if isinstance(values, Iterable) and not isinstance(values, str | bytes):
        return list(values)
    return [values]
