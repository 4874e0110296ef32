"""What the failure of each usual check means, given the items that it blames.

The first functions only describe it, for a mixed fit, whose remedies are tried at once. The later
ones also say what to do next with a `Fit`.
"""

from lpcm._errors import listing
from lpcm.checks.results import AndersenTest, ItemTests
from lpcm.fitting import HypothesisTest

Items = list[str]


def differing(test: AndersenTest, alpha: float) -> Items:
    """The items that differ between subgroups, worst first."""
    return test.items[test.items["p_holm"] < alpha].sort_values("p_holm")["item"].tolist()


def two_sets(test: HypothesisTest, items: Items) -> str:
    return "Within visits, the items with low and with high mean scores do not measure one trait."


def items_differ(name: str, test: AndersenTest, items: Items) -> str:
    return f"The items work differently by {name}{_most(items)}."


def extremes(test: HypothesisTest, items: Items) -> str:
    assert test.table is not None
    verb = "favour" if test.table["estimate"].iloc[0] > 0 else "avoid"
    return f"Low and high scorers {verb} the extreme categories."


def thresholds_move(how: str, test: ItemTests, items: Items) -> str:
    return f"The thresholds of {listing(items, 5)} {how}, against those of the other items."


def infits(test: ItemTests, items: Items) -> str:
    infit = test.table.set_index("item")["infit"]
    kinds = {
        "more weakly": [item for item in items if infit[item] > 1],
        "more closely": [item for item in items if infit[item] < 1],
    }
    found = "; ".join(f"{how}: {listing(own, 5)}" for how, own in kinds.items() if own)
    return f"Some items follow the trait more weakly or closely than the rest ({found})."


def disorder(test: ItemTests, items: Items) -> str:
    return (
        f"The thresholds of {listing(items, 5)} are out of order: a middle category is nowhere the "
        "most likely answer. The model allows that, so the effects stand. Check the order in "
        "categories=, and consider merging categories."
    )


def not_normal(test: HypothesisTest, items: Items) -> str:
    return (
        "The traits are not normal, as after an entry rule or when some respond and others do not. "
        "That bears on single persons' estimates more than on mean effects."
    )


def unequal_change(test: HypothesisTest, items: Items) -> str:
    return (
        "Persons do not all change alike, which is usual in real data. The effects are then too "
        "near 0, and the checks by score, of response style and of response shift can fail for "
        "that alone. Use lpcm.mixed.fit, and check that fit."
    )


def two_traits(test: HypothesisTest, items: Items) -> str:
    return (
        f"{two_sets(test, items)} Test the questionnaire's subscales with lpcm.checks.martin_lof, "
        "and separate them with traits=."
    )


def score_groups(test: AndersenTest, items: Items) -> str:
    return (
        f"The parameters differ between low and high scorers{_most(items)}. Compare the "
        "subgroups' effects in that test's table, to see whether your conclusion holds in both."
    )


def subgroups(name: str, test: AndersenTest, items: Items) -> str:
    return (
        f"The parameters differ by {name}{_most(items)}. That test's table shows whether it "
        "is the items or the effects; if the effects, analyse each subgroup with where=."
    )


def style(test: HypothesisTest, items: Items) -> str:
    return (
        f"{extremes(test, items)} Refit with response_style=True, and see whether the effects move."
    )


def shift(time: str, test: ItemTests, items: Items) -> str:
    return (
        f"The thresholds of {listing(items, 5)} move between visits, beyond the change in the "
        f"model. {_free(test, time)}"
    )


def dif(name: str, test: ItemTests, items: Items) -> str:
    if any("cut at its median" in note or "of their own" in note for note in test.notes):
        remedy = f"Recode {name} as a few levels without blanks, and free the item by those."
    else:
        remedy = _free(test, name)
    return f"The thresholds of {listing(items, 5)} differ by {name}. {remedy}"


def misfit(test: ItemTests, items: Items) -> str:
    return (
        f"{infits(test, items)} Check their wording and reverse=, and see whether the effects hold "
        "without the weak ones."
    )


def _most(items: Items) -> str:
    return f", most of all for {listing(items, 5)}" if items else ""


def _free(test: ItemTests, by: str) -> str:
    return (
        f"Refit with free={ ({test.worst: by})!r} to see whether the effects survive, then check "
        "again: one such item can make others look guilty."
    )
