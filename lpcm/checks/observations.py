"""What a mixed fit allows for, and a reader should still know: its findings, with their sizes."""

import numpy as np
import pandas as pd

from lpcm.design.labelled import at_time
from lpcm.hypotheses.wording.phrases import occasion
from lpcm.mixed.core import MixedCore
from lpcm.mixed.course import spread


def findings(core: MixedCore, t: int) -> pd.DataFrame:
    """The SD of change to visit t, and how far answers repeat between visits."""
    time, table = core.data.times[t], spread(core)
    table = table[at_time(table, time)].dropna(subset="change_sd")
    if not core.steps.by_group:
        table = table[table["group"] == next(iter(table["group"]), None)].assign(group=None)
    rows = []
    for row in table.itertuples():
        where = f" on {row.trait}" if "trait" in table else ""
        rows.append(
            (
                f"SD of change to {occasion(core.data, time)}{where}, in logits",
                row.group,
                row.change_sd,
            )
        )
    if np.isfinite(repeats := _dependence(core)):
        rows.append(
            ("Dependence between visits: correlation of an item's residuals", None, repeats)
        )
    table = pd.DataFrame(rows, columns=["finding", "group", "size"], dtype=object)
    return table.astype({"size": float})


def _dependence(core: MixedCore) -> float:
    """It is 0 if, given the traits, visits are independent."""
    items = core.items
    assert items is not None
    chances = items.core.solution.moments.probabilities()[:, 0]  # type: ignore[attr-defined]
    residual = items.core.data.scores[:, 0] - chances @ np.arange(chances.shape[2])
    before, after = residual[:-1], residual[1:]
    paired = (items.person[1:] == items.person[:-1])[:, None] & ~np.isnan(before + after)
    weights = paired * items.core.data.weights[1:, None]
    before, after = np.nan_to_num(before), np.nan_to_num(after)
    size = np.sqrt(np.vdot(weights, before**2) * np.vdot(weights, after**2))
    return float(np.vdot(weights, before * after) / size) if size > 1e-9 else np.nan
