"""Tables for reading: plain headings, and as many digits as the numbers bear."""

import math
from typing import Any

import pandas as pd

from lpcm._text import p_value
from lpcm.hypotheses.wording.phrases import digits

_HEADINGS = {
    "time": "Visit",
    "item": "Items",
    "trait": "Subscale",
    "term": "Effect",
    "n": "Persons",
    "n_paired": "With baseline",
    "sd": "SD",
    "change_sd": "SD of change",
    "se": "Error",
    "se_model": "Model-based error",
    "se_robust": "Robust error",
    "se_jackknife": "Jackknife error",
    "ci_low": "95% interval",
    "p": "p",
    "p_model": "Model-based p",
    "p_robust": "Robust p",
    "p_holm": "Adjusted p",
    "p_one_sided": "One-sided p",
    "statistic": "χ²",
    "df": "df",
    "sds": "In SDs",
    "size_of": "Meaning",
    "gap": "Back later",
    "left": "Just left",
    "gone": "Gone in all",
    "last_score": "Their last score",
    "noninferior": "Non-inferior",
    "null": "Null model",
}
_WORDS = {
    "model": {"mixed": "Mixed model", "mmrm": "Total score (MMRM)"},
    "assumption": {"mar": "Missing at random"},
}
_LABELS = ("group", "time", "item", "trait", "subgroup")
_LIKE_ESTIMATE = ("estimate", "se", "se_model", "se_robust", "se_jackknife", "ci_low", "ci_high")
_POINTS = ("mean", "sd", "mean_change", "last_score", "baseline_score", "expected_score")


def plain(frame: pd.DataFrame, places: int = 2) -> pd.DataFrame:
    """As text. Labels that apply to no row are left out, and an interval is one column."""
    rows, shown = list(frame.itertuples(index=False)), {}
    for name in frame.columns:
        if name == "ci_high" or (name in _LABELS and frame[name].isna().all()):
            continue
        heading = _HEADINGS.get(name, name.replace("_", " ").capitalize())
        shown[heading] = [_cell(name, row, places) for row in rows]
    return pd.DataFrame(shown, dtype=object)


def _cell(name: str, row: Any, places: int) -> str:
    value = getattr(row, name)
    if name in _LABELS:
        return "" if pd.isna(value) else str(value)
    if name in _WORDS:
        return _WORDS[name].get(value, value.replace("_", " ").capitalize())
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    if not isinstance(value, float):
        return str(value)
    if name == "p" or name.startswith("p_"):
        return p_value(value)
    if math.isnan(value):
        return "n/a" if name in _LIKE_ESTIMATE else ""
    if name in _LIKE_ESTIMATE and hasattr(row, "ci_low"):
        places = digits(row, 1 if getattr(row, "unit", None) == "points" else places)
    elif name in ("df", "n", "n_paired"):
        return f"{value:,.0f}"
    elif name in _POINTS or name == "statistic":
        places = 1
    return f"{value:z.{places}f}" + (f" to {row.ci_high:z.{places}f}" if name == "ci_low" else "")
