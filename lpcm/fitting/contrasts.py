"""Linear combinations of parameters, from the ways that users write them."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, suggest
from lpcm._labels import in_order, labelled

Combination = str | Mapping[str, float]
Contrasts = Combination | Sequence[Combination] | np.ndarray


def contrast_matrix(contrasts: Contrasts, names: list[str]) -> tuple[np.ndarray, list[str]]:
    """A row and a label for each: a name, {name: coefficient}, a list of those, or a matrix."""
    rows: Any = _rows(contrasts)
    if len(rows) and isinstance(rows[0], Real):
        rows = [rows]
    if not len(rows):
        raise DesignError("No contrast was given. Name a parameter, or give {name: coefficient}.")
    matrix = np.array([_row(row, names) for row in rows])
    if not (np.isfinite(matrix).all() and matrix.any(axis=1).all()):
        raise DesignError("A contrast's coefficients must be finite, and not all 0.")
    return matrix, [_label(row, names) for row in matrix]


def contrast_values(contrasts: Contrasts, value: Any, labels: list[str]) -> np.ndarray:
    """What each contrast is tested against: one number, a list, or numbers by their labels."""
    if isinstance(value, Mapping | pd.Series | pd.DataFrame):
        own = contrasts.index if isinstance(contrasts, pd.DataFrame) else []
        given = labelled(value, "value=")
        by_row = len(own) and isinstance(given, Mapping) and set(given) == set(own)
        value = in_order(value, list(own) if by_row else labels, "value=", "contrast", spare=True)
    try:
        values = np.asarray(value, float).ravel()
    except (TypeError, ValueError):
        values = np.zeros(0)
    if len(values) not in (1, len(labels)) or not np.isfinite(values).all():
        raise DesignError(f"value= needs one number, or one for each of {len(labels)} contrasts.")
    return np.broadcast_to(values, len(labels))


def _rows(contrasts: Any) -> Any:
    if isinstance(contrasts, pd.DataFrame):
        # A frame made of dicts has blanks for the parameters that a row does not name.
        return [row.dropna() for _, row in contrasts.iterrows()]
    if hasattr(contrasts, "columns"):
        return contrasts.to_dict("records")
    if isinstance(contrasts, pd.Series):
        return [contrasts] if all(isinstance(x, Real) for x in contrasts) else contrasts.tolist()
    return [contrasts] if isinstance(contrasts, str | Mapping) else contrasts


def _row(combination: Any, names: list[str]) -> np.ndarray:
    if isinstance(combination, pd.Series) and combination.index.tolist() == [*range(len(names))]:
        combination = combination.to_numpy()
    combination = labelled(combination, "A contrast")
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
