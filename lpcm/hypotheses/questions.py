"""The models of the chain, and the question that each test answers."""

from typing import Literal

Reach = Literal["common", "item", "none"]

# Where no trend can be estimated, as with new items at each visit, groups can still be compared.
SUBSTITUTE = "treatment_only"

MODELS: dict[str, tuple[Reach, Reach]] = {  # trend, treatment
    "item_effects": ("item", "item"),
    "common_effects": ("common", "common"),
    "trend_only": ("common", "none"),
    "item_trend_only": ("item", "none"),
    "no_change": ("none", "none"),
    SUBSTITUTE: ("none", "common"),
}

ITEMS_DIFFER = "Do items differ in their change?"
TREATMENT = "Does change depend on the treatment?"
TREATMENT_ANY_ITEM = "Does it for any single item?"
ANY_CHANGE = "Did any item change in any group?"
CHANGE = "Did people change overall?"
ON_ITEMS = (ITEMS_DIFFER, TREATMENT_ANY_ITEM, ANY_CHANGE)

PAPER = {  # (null, alternative)
    ("common_effects", "item_effects"): ITEMS_DIFFER,
    ("trend_only", "common_effects"): TREATMENT,
    ("item_trend_only", "item_effects"): TREATMENT_ANY_ITEM,
    ("no_change", "item_effects"): ANY_CHANGE,
    ("no_change", "trend_only"): CHANGE,
}

# Tests that run in place of the paper's when the named model is left out.
STAND_INS = {
    ("trend_only", "item_trend_only"): "item_effects",
    ("no_change", "item_trend_only"): "item_effects",
    ("no_change", SUBSTITUTE): "common_effects",
}

QUESTIONS = PAPER | {
    ("trend_only", "item_trend_only"): ITEMS_DIFFER,
    ("no_change", "item_trend_only"): ANY_CHANGE,
    ("no_change", SUBSTITUTE): TREATMENT,
}
