"""Which parameters a key such as "treatment[drug]" sets."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from lpcm._errors import DesignError, suggest
from lpcm._labels import in_order, labelled
from lpcm.design.layout import Parameter, bracketed


def number(argument: str, value: Any, low: float, high: float) -> float:
    """An argument that must be a number within limits."""
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise DesignError(f"{argument}={value!r} must be a number from {low:g} to {high:g}.")
    return float(value)


def by_group(
    argument: str, value: Any, groups: Sequence[Hashable], low: float, high: float
) -> np.ndarray:
    """An argument that is one such number for all groups, or one for each."""
    given = [value] * len(groups) if isinstance(value, Real) else value
    return np.array(
        [number(argument, x, low, high) for x in in_order(given, groups, f"{argument}=", "group")]
    )


def assign(
    argument: str, given: Any, parameters: Sequence[Parameter], *, spare: bool = False
) -> np.ndarray:
    """A value for each parameter, or NaN if none is given. A longer key overrides a shorter one.

    `spare` passes over the keys of other parameters.
    """
    given = labelled({} if given is None else given, f"{argument}=")
    if not isinstance(given, Mapping):
        raise DesignError(f"{argument}= must give values by name, as in {{'treatment': -0.3}}.")
    meant: dict[str, list[int]] = {}
    for j, parameter in enumerate(parameters):
        for key in _shortenings(parameter):
            meant.setdefault(key, []).append(j)
    meant |= {parameter.name: [j] for j, parameter in enumerate(parameters)}
    values = np.full(len(parameters), np.nan)
    for key, value in sorted(given.items(), key=lambda pair: len(str(pair[0]))):
        if str(key) not in meant:
            if spare:
                continue
            hint = "It needs a Design with groups or doses, and any pilot as item_parameters=."
            hint = hint if key == "treatment" else suggest(key, (p.name for p in parameters))
            raise DesignError(f"The model has no parameter {key!r}. {hint}")
        values[meant[str(key)]] = number(f"{argument}[{key!r}]", value, -1e9, 1e9)
    return values


def _shortenings(p: Parameter) -> set[str]:
    """The name less its last labels. A label may itself hold commas and brackets."""
    stem, _, inside = p.name.partition("[")
    orders: list[Sequence[Any]] = [(p.group, time, p.item) for time in (p.time, "linear")]
    if p.term == "custom":  # a user's own name, whose labels are not known
        orders = [inside.split(", ")]
    keys = {bracketed(stem, *labels[:n]) for labels in orders for n in range(len(labels) + 1)}
    if p.category is not None:
        keys.add(p.name.rpartition(", ")[0] + "]")
    return {stem, *(key for key in keys if p.name.startswith(f"{key[:-1]}, "))}
