"""One-sided tests against a non-inferiority margin."""

from collections.abc import Hashable
from numbers import Real
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy import special

from lpcm._errors import DesignError, NotApplicable, check_choice
from lpcm.fitting.core import Linear, check_level
from lpcm.fitting.restrictions import holm
from lpcm.mixed.core import MixedCore
from lpcm.mixed.points import in_points
from lpcm.mixed.visits import at_visit, follow_up, main_term

Better = Literal["lower", "higher"]
Unit = Literal["points", "logits"]


def worse(better: object) -> int:
    """The sign of a change for the worse."""
    if better is None:
        raise DesignError("Say which scores are better: better='lower' or better='higher'.")
    check_choice("better", better, get_args(Better))
    return 1 if better == "lower" else -1


def effects_in(core: MixedCore, t: int, unit: Unit) -> tuple[pd.DataFrame, Linear]:
    """The effects of interest at a visit."""
    check_choice("unit", unit, get_args(Unit))
    contrasts = at_visit(core, t)
    if core.items is None and unit == "logits":
        raise DesignError("A fit of totals has no logits. Use unit='points'.")
    if core.items is None or unit == "logits":
        return contrasts.described, contrasts.linear(core)
    described, linear = in_points(core)
    wanted = main_term(core), core.data.times[t]
    rows = [pair == wanted for pair in zip(described["term"], described["time"], strict=True)]
    linear = Linear(*(values[rows] for values in linear))
    return contrasts.described, linear._replace(estimate=linear.estimate + 0 * contrasts.shift)


def noninferiority(
    core: MixedCore, margin: float, better: Better, unit: Unit, time: Hashable, alpha: float
) -> pd.DataFrame:
    """A row for each treated arm."""
    sign = worse(better)
    check_level(alpha)
    if alpha >= 0.5:
        raise DesignError(f"alpha={alpha} is one-sided, so it must lie below 0.5.")
    core.require_convergence()
    if not isinstance(margin, Real) or not 0 < float(margin) < np.inf:
        raise DesignError(f"margin={margin!r} must be a positive number. better= gives its side.")
    if not core.has_control or main_term(core) != "treatment":
        raise NotApplicable(
            "Non-inferiority needs a control group and a treatment effect, no doses."
        )
    described, linear = effects_in(core, follow_up(core.data, time), unit)
    error, df = getattr(linear, f"se_{core.inference}"), getattr(linear, f"df_{core.inference}")
    p = special.stdtr(df, (sign * linear.estimate - margin) / error)
    return described.drop(columns="term").assign(
        unit=unit,
        estimate=linear.estimate,
        se=error,
        bound=linear.estimate + sign * error * special.stdtrit(df, 1 - alpha),
        margin=sign * float(margin),
        p_one_sided=p,
        p_holm=holm(p),
        noninferior=holm(p) < alpha,
    )
