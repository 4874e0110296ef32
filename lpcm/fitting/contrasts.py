"""Linear combinations of parameters, from the ways that users write them."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from lpcm._errors import DesignError, suggest

Combination = str | Mapping[str, float]
Contrasts = Combination | Sequence[Combination] | np.ndarray


def contrast_matrix(contrasts: Contrasts, names: list[str]) -> tuple[np.ndarray, list[str]]:
    """A row and a label for each: a name, {name: coefficient}, a list of those, or a matrix."""
    rows: Any = [contrasts] if isinstance(contrasts, str | Mapping) else contrasts
    if hasattr(rows, "columns"):
        rows = rows.to_dict("records")
    if len(rows) and isinstance(rows[0], Real):
        rows = [rows]
    if not len(rows):
        raise DesignError("No contrast was given. Name a parameter, or give {name: coefficient}.")
    matrix = np.array([_row(row, names) for row in rows])
    if not (np.isfinite(matrix).all() and matrix.any(axis=1).all()):
        raise DesignError("A contrast's coefficients must be finite, and not all 0.")
    return matrix, [_label(row, names) for row in matrix]


def _row(combination: Any, names: list[str]) -> np.ndarray:
    if isinstance(combination, str):
        combination = {combination: 1}
    if not isinstance(combination, Mapping):
        if len(combination) != len(names):
            raise DesignError(
                f"A contrast has {len(combination)} coefficients for {len(names)} parameters. "
                "Naming them is safer: {name: coefficient}."
            )
        return np.asarray(combination, float)
    row = np.zeros(len(names))
    for name, coefficient in combination.items():
        if name not in names:
            raise DesignError(
                f"The fit has no parameter {name!r}; its notes name any that were left out. "
                f"{suggest(name, names)}"
            )
        if not isinstance(coefficient, Real):
            raise DesignError(f"The coefficient of {name} is {coefficient!r}. Give a number.")
        row[names.index(name)] = coefficient
    return row


def _label(row: np.ndarray, names: list[str]) -> str:
    terms = []
    for j in [*np.flatnonzero(row > 0), *np.flatnonzero(row < 0)]:
        size = "" if abs(row[j]) == 1 else f"{abs(row[j]):.3g} "
        terms.append(f"{'-' if row[j] < 0 else '+'} {size}{names[j]}")
    return " ".join(terms).removeprefix("+ ")
