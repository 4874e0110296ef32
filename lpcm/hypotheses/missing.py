"""What `analyze` does about persons who are missing at the primary visit."""

from collections.abc import Hashable, Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd

from lpcm._errors import LpcmError
from lpcm.data import Responses
from lpcm.data.responses import attended
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses.primary import COLUMNS, effect_table
from lpcm.mixed import MixedFit
from lpcm.mixed.dropout import moved
from lpcm.mixed.imputation import Assumption
from lpcm.mixed.visits import at_visit

_FEW_MISSING = 0.03  # up to this share, dropout is not looked into


def missing_share(data: Responses, t: int) -> float:
    """Of the persons who answered at all, those without answers at a visit."""
    seen = attended(data)
    return float(1 - data.weights @ seen[:, t] / (data.weights @ seen.any(axis=1)))


def tipped_group(data: Responses, t: int) -> Hashable:
    """Whose missing values the tipping point moves: the control's if only they left, else None."""
    seen = attended(data)
    groups = data.group_index[seen.any(axis=1) & ~seen[:, t:].any(axis=1)]
    return data.groups[0] if len(data.groups) > 1 and len(groups) and not groups.any() else None


def dropout_analyses(
    fits: Mapping[str, MixedFit], t: int, alpha: float, left_out: dict[str, str]
) -> dict[str, Any]:
    """The findings `sensitivity` and `tipping_point`, from the first fit that has all their tests.

    If enough persons are missing and they cannot be had, the reason goes into `left_out`.
    """
    found, reasons = [], []
    for name, fit in fits.items():
        if missing_share(fit.data, t) <= _FEW_MISSING:
            break
        try:
            table = _assumptions(fit, t).assign(model=name)
            group, time = tipped_group(fit.data, t), fit.data.times[t]
            point = fit.tipping_point(group=group, time=time, alpha=alpha)
        except LpcmError as error:
            reasons.append(str(error))
            continue
        found.append({"sensitivity": table, "tipping_point": point})
        if table["p"].notna().all():
            return found[-1]
    if reasons and not found:
        left_out["sensitivity"] = reasons[0]
    return found[0] if found else {}


def _assumptions(fit: MixedFit, t: int) -> pd.DataFrame:
    core, frames = core_of(fit), []
    contrasts, none = at_visit(core, t), np.zeros(len(fit.data.groups))
    for assumption in get_args(Assumption)[: None if core.has_control else 1]:  # "mar" is first
        found = moved(core, contrasts.matrix, assumption, none)
        table = effect_table(core, contrasts.described, found.anchored)
        frames.append(table.assign(assumption=assumption, se_jackknife=found.se_jackknife))
    table = pd.concat(frames, ignore_index=True)[["assumption", *COLUMNS, "se_jackknife"]]
    return table.assign(unit="logits" if core.items else "points")
