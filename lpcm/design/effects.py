"""The columns of w that describe change: equation (5) and its variants."""

from collections.abc import Hashable
from numbers import Real
from typing import NamedTuple

import numpy as np

from lpcm._errors import DesignError, listing
from lpcm._labels import in_order
from lpcm.design.items import Column, categories, slope
from lpcm.design.layout import Layout, Parameter, bracketed
from lpcm.design.options import Options, Shape


class Exposure(NamedTuple):
    """How much of an effect each condition receives."""

    amount: np.ndarray
    group: Hashable = None
    time: Hashable = None
    linear: bool = False


def exposures(term: str, layout: Layout, options: Options) -> list[Exposure]:
    """The trend's exposures, or those of each treatment or group other than the control."""
    time, group, dose, *_ = layout.conditions
    if term == "trend":
        return _over_time(time > 0, None, options.trend_shape, layout, options)
    amounts: list[tuple[Hashable, np.ndarray]]
    if layout.treatments:
        shape = options.treatment_shape or "constant"
        amounts = list(zip(layout.treatments, dose.T, strict=True))
    else:
        shape = options.treatment_shape or "free"
        amounts = [(layout.groups[g], group == g) for g in np.unique(group[group > 0]).tolist()]
    return [e for label, x in amounts for e in _over_time(x, label, shape, layout, options)]


def targets(
    term: str, sets: dict[str | None, list[int]], layout: Layout, options: Options
) -> list[Column]:
    """What an effect moves: all items, a subscale or one item; whole, or one threshold."""
    used, columns = categories(layout), []
    for label, members in sets.items():
        if options.by_category not in (term, "both"):
            entries = [entry for i in members for entry in slope(i, used[i])]
            columns.append(Column(Parameter(term, term, item=label), entries))
            continue
        for step in sorted({h for i in members for h in used[i][1:]}):
            entries = [(i, h, 1.0) for i in members for h in used[i] if used[i][0] < step <= h]
            columns.append(Column(Parameter(term, term, item=label, category=step), entries))
    return columns


def effect(exposure: Exposure, target: Parameter) -> Parameter:
    """The parameter of one exposure on one target."""
    time = "linear" if exposure.linear else exposure.time
    step = None if target.category is None else f"step {target.category}"
    name = bracketed(target.term, exposure.group, time, target.item, step)
    return Parameter(name, target.term, exposure.group, exposure.time, target.item, target.category)


def _over_time(
    amount: np.ndarray, label: Hashable, shape: Shape, layout: Layout, options: Options
) -> list[Exposure]:
    time, amount = layout.conditions.time, amount.astype(float)
    if shape == "constant":
        return [Exposure(amount, label)]
    if shape == "linear":
        return [Exposure(amount * _elapsed(layout, options)[time], label, linear=True)]
    return [Exposure(amount * (time == t), label, visit) for t, visit in enumerate(layout.times)]


def _elapsed(layout: Layout, options: Options) -> np.ndarray:
    """The time since baseline at each visit."""
    given = layout.times if options.time_values is None else options.time_values
    values = in_order(given, layout.times, "time_values=", "visit", spare=True)
    if not all(isinstance(value, Real) and np.isfinite(float(value)) for value in values):
        raise DesignError(
            f"A linear effect needs a number for each visit ({listing(layout.times)}). "
            "Give them as time_values=, such as the weeks since baseline."
        )
    return np.array(values, float) - values[0]
