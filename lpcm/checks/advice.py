"""What the failure of each usual check means, and what to do next."""

from lpcm._errors import listing
from lpcm.checks.results import AndersenTest, ItemTests
from lpcm.checks.single_visits import apart_within_a_visit
from lpcm.fitting import Fit, HypothesisTest


def unequal_change(test: HypothesisTest, alpha: float) -> str:
    return (
        "Persons do not all change alike, which is usual in real data. Rely on robust p-values and "
        "intervals, expect effects to be somewhat too near 0, and see fit.person_change(). This "
        "alone can make the checks by score, of response style and of response shift fail."
    )


def two_traits(fit: Fit, seed: int | None, test: HypothesisTest, alpha: float) -> str:
    if len(fit.data.times) > 1 and not apart_within_a_visit(fit, test, alpha, seed):
        return (
            "The items with low and with high mean scores go apart over all visits together, but "
            "no single visit shows it. Persons who repeat their earlier answers would cause that, "
            "so it is no proof of a second trait. lpcm.loglinear.screen tests for such repetition. "
            "Robust p-values allow for it."
        )
    return (
        "The items with low and with high mean scores do not measure one trait. Test the "
        "questionnaire's subscales with lpcm.checks.martin_lof, and separate them with traits=."
    )


def score_groups(test: AndersenTest, alpha: float) -> str:
    return (
        f"The parameters differ between low and high scorers{_most(test, alpha)}. Compare the "
        "subgroups' effects in that test's table, to see whether your conclusion holds in both."
    )


def subgroups(name: str, test: AndersenTest, alpha: float) -> str:
    return (
        f"The parameters differ by {name}{_most(test, alpha)}. That test's table shows whether it "
        "is the items or the effects; if the effects, analyse each subgroup with where=."
    )


def style(test: HypothesisTest, alpha: float) -> str:
    assert test.table is not None
    verb = "favour" if test.table["estimate"].iloc[0] > 0 else "avoid"
    return (
        f"Low and high scorers {verb} the extreme categories. Refit with response_style=True, and "
        "see whether the effects move."
    )


def shift(time: str, test: ItemTests, alpha: float) -> str:
    return (
        f"The thresholds of {listing(test.flagged(alpha), 5)} move between visits, beyond the "
        f"change in the model. {_free(test, time)}"
    )


def dif(name: str, test: ItemTests, alpha: float) -> str:
    if any("cut at its median" in note or "of their own" in note for note in test.notes):
        remedy = f"Recode {name} as a few levels without blanks, and free the item by those."
    else:
        remedy = _free(test, name)
    return f"The thresholds of {listing(test.flagged(alpha), 5)} differ by {name}. {remedy}"


def misfit(test: ItemTests, alpha: float) -> str:
    infit, flagged = test.table.set_index("item")["infit"], test.flagged(alpha)
    kinds = {
        "more weakly": [item for item in flagged if infit[item] > 1],
        "more closely": [item for item in flagged if infit[item] < 1],
    }
    found = "; ".join(f"{how}: {listing(items, 5)}" for how, items in kinds.items() if items)
    return (
        f"Some items follow the trait more weakly or closely than the rest ({found}). Check their "
        "wording and reverse=, and see whether the effects hold without the weak ones."
    )


def disorder(test: ItemTests, alpha: float) -> str:
    return (
        f"The thresholds of {listing(test.flagged(alpha), 5)} are out of order: a middle category "
        "is nowhere the most likely answer. The model allows that, so the effects stand. Check "
        "the order in categories=, and consider merging categories."
    )


def _most(test: AndersenTest, alpha: float) -> str:
    items = test.items[test.items["p_holm"] < alpha].sort_values("p_holm")["item"]
    return f", most of all for {listing(items, 5)}" if len(items) else ""


def _free(test: ItemTests, by: str) -> str:
    return (
        f"Refit with free={ ({test.worst: by})!r} to see whether the effects survive, then check "
        "again: one such item can make others look guilty."
    )
