"""How large each kind of misfit is."""

from typing import NamedTuple

import numpy as np

from lpcm.checks.results import AndersenTest, ItemTests
from lpcm.fitting import HypothesisTest


class Size(NamedTuple):
    value: float = np.nan
    of: str = ""


def unknown(test: HypothesisTest) -> Size:
    return Size()


def two_traits(test: HypothesisTest) -> Size:
    assert test.table is not None
    return Size(test.table["sd"].iloc[0], "logits: SD between the sets' traits")


def subgroups(test: AndersenTest) -> Size:
    """The range of the worst item's location over the subgroups, from its top category's β."""
    ranked = test.items.dropna(subset="p_holm").sort_values(
        ["p_holm", "statistic"], ascending=[True, False]
    )
    if ranked.empty:
        return Size()
    item = ranked["item"].iloc[0]
    rows = test.table[(test.table["item"] == item) & (test.table["term"] == "item")]
    betas = rows.pivot_table("estimate", "subgroup", "category", sort=False).dropna(axis=1)
    if betas.empty:
        return Size()
    steps = betas.columns[-1] - rows["category"].min() + 1
    return Size(np.ptp(betas.iloc[:, -1]) / steps, f"logits between subgroups, for {item}")


def style(test: HypothesisTest) -> Size:
    assert test.table is not None
    return Size(test.table["estimate"].iloc[0], "logits toward the extreme categories")


def shift(test: ItemTests) -> Size:
    return Size(
        test.table.set_index("item")["shift"][test.worst], f"logits of shift, for {test.worst}"
    )


def misfit(test: ItemTests) -> Size:
    return Size(
        test.table.set_index("item")["infit"][test.worst], f"infit of {test.worst}; 1 is ideal"
    )


def disorder(test: ItemTests) -> Size:
    gap = test.table["gap"][test.table["item"] == test.worst].min()
    return Size(gap, f"logits between thresholds of {test.worst}")


def shape(test: HypothesisTest) -> Size:
    assert test.table is not None
    worst = test.table.loc[test.table["p_robust"].idxmin()]
    return Size(worst["estimate"], f"{worst['moment']} of the {worst['of']}")
