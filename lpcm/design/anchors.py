"""Parameters that `fixed=` holds at given values."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from lpcm._errors import DesignError, suggest
from lpcm.design.items import categories
from lpcm.design.layout import Layout, Weights, bracketed


def with_anchored_categories(layout: Layout, fixed: Mapping[str, float]) -> Layout:
    """A category that has an anchor exists, used or not, like the ends that it is measured from."""
    used, several = layout.used.copy(), len(set(layout.highest.tolist())) > 1
    for i, own in enumerate(categories(layout) if fixed else []):
        item, m = layout.items[i], int(layout.highest[i])
        for h in range(1, m + 1):
            if bracketed("beta", item, h) in fixed:
                used[i, [0, h] if h <= own[0] else h] = True
            omegas = [
                bracketed("omega", label, h) for label in (item, f"0-{m}" if several else None)
            ]
            if h < m and any(name in fixed for name in omegas):
                used[i, h] = True
                used[i, 0] |= h <= own[0]
                used[i, m] |= h >= own[-1]
    return replace(layout, used=used)


def check_fixed(name: str, value: object) -> None:
    """Refuse a value that is no finite number."""
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise DesignError(f"fixed[{name!r}] is {value!r}. Give a finite number, or omit it.")


def fix(weights: Weights, fixed: Mapping[str, float]) -> Weights:
    """Move the fixed parameters' columns into the offset."""
    if not fixed:
        return weights
    names = [parameter.name for parameter in weights.parameters]
    for name, value in fixed.items():
        if name not in names:
            hint = " If nobody used that category, state categories= in lpcm.read."
            raise DesignError(
                f"fixed= names no parameter {name!r}. {suggest(name, names)}"
                + hint * str(name).startswith(("beta[", "omega["))
            )
        check_fixed(name, value)
    shift = weights.matrix @ np.array([fixed.get(name, 0) for name in names], float)
    weights = replace(weights, offset=weights.offset + shift.reshape(weights.offset.shape))
    return weights.select(np.array([name not in fixed for name in names]))
