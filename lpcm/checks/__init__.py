"""Does the model fit? `run` makes the usual checks; each is also a function of its own."""

from lpcm.checks.contingency import tjur_pair, tjur_subset, tjur_two_by_two
from lpcm.checks.invariance import dif, response_shift, response_style
from lpcm.checks.items import item_fit, threshold_order
from lpcm.checks.results import AndersenTest, ItemTests
from lpcm.checks.split_sample import andersen
from lpcm.checks.subscores import martin_lof
from lpcm.checks.triples import tjur_triple
from lpcm.checks.usual import run
from lpcm.checks.verdicts import Checks

__all__ = [
    "AndersenTest",
    "Checks",
    "ItemTests",
    "andersen",
    "dif",
    "item_fit",
    "martin_lof",
    "response_shift",
    "response_style",
    "run",
    "threshold_order",
    "tjur_pair",
    "tjur_subset",
    "tjur_triple",
    "tjur_two_by_two",
]
