"""`lpcm.planning.simulate`."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm.data.responses import attended
from lpcm.planning.assumptions import Source, UsualNumber, assume
from lpcm.planning.drawing import draw
from lpcm.planning.items import ItemParameters
from lpcm.planning.scenario import ByGroup, Entry, Sizes

Seed = int | np.random.Generator | None

_NONE, _HALF = UsualNumber(0), UsualNumber(0.5)


def simulate(
    design: Source,
    n: Sizes | None = None,
    *,
    parameters: Mapping[str, float] | None = None,
    item_parameters: ItemParameters | None = None,
    weights: Any = None,
    change_sd: ByGroup = _NONE,
    change_correlation: float = _HALF,
    dependence_sd: float = _NONE,
    dropout: ByGroup = _NONE,
    blanks: float = _NONE,
    trait_mean: float | None = None,
    trait_sd: float | None = None,
    points: Mapping[str, float] | None = None,
    baseline_correlation: ByGroup | None = None,
    entry: Entry | None = None,
    dropout_odds_ratio: ByGroup | None = None,
    sites: int | None = None,
    site_correlation: float | None = None,
    seed: Seed = None,
    **options: Any,
) -> pd.DataFrame:
    """Simulate a trial, as a table for `lpcm.read` with a row for each person and attended visit.

    Its columns are `person`, `time`, `group`, the doses, any `site`, and the items, scored from 0.
    Visits and groups are ordered categoricals, so the baseline and the control carry over.

    A mixed pilot, as `design` or `item_parameters`, supplies the items, the trait at baseline, the
    trend, `change_sd`, both correlations of change and the dropout, unless they are stated.

    Args:
        design: A `Design`; or a fit, which brings its model, estimates, persons and traits.
        n: The persons in all, or in each group as a list or a dict. A fit, or a design with doses
            by person, has its own number as the default.
        parameters: True values by name, in logits. "treatment" sets every treatment effect, and
            "treatment[drug]" all of that group's. Other effects are 0, or the fit's.
        item_parameters: {item: thresholds}, or a pilot fit. By default the items' locations run
            from -1 to 1, each with evenly spaced thresholds.
        weights: A hand-written weight array, in place of `options`.
        change_sd: The SD, in logits, of a person's change from baseline around the group's; or
            one for each group.
        change_correlation: The correlation of a person's changes at two follow-ups, given the
            trait at baseline.
        dependence_sd: The SD of a person's own, lasting tendency on each item, which makes the
            answers to an item at different visits depend on each other.
        dropout: The share who have left by the last visit, or one for each group. They leave by
            the same rule after each visit, and do not return.
        blanks: The share of answers that are left blank at random.
        trait_mean: The trait's mean at baseline: 0, or as estimated from the fit or pilot.
        trait_sd: Its SD: 1, or as estimated.
        points: Effects as in `parameters`, but in points of the mean total of those enrolled, if no
            answer were lost. The SDs stay in logits.
        baseline_correlation: That of a person's change with the trait at baseline, or one for each
            group; by default 0.
        entry: The lowest total at baseline that is admitted, or (lowest, highest). `n` and the
            effects refer to those admitted; the trait's mean, SDs and correlations to all screened.
        dropout_odds_ratio: What each point of a visit's total multiplies the odds of leaving after
            it by, or one for each group. The default, 1, is dropout completely at random.
        sites: How many sites there are. Each group is spread evenly over them.
        site_correlation: The share of the variance, of the trait at baseline and of change, that
            lies between sites; by default 0.1.
        seed: A whole number or a numpy Generator.
        **options: The arguments of `Design.weights`, such as treatment="item".
    """
    given = {k: x for k, x in locals().items() if k not in ("design", "n", "seed", "options")}
    truth = assume(design, given | options)
    data = draw(truth, truth.sizes(n), generator(seed))
    came = attended(data)
    came[~came.any(axis=1), 0] = True  # so that nobody vanishes from the table
    return data.to_frame()[came.ravel()].reset_index(drop=True)


def generator(seed: Seed) -> np.random.Generator:
    """The random generator of a seed."""
    whole = isinstance(seed, Integral) and int(seed) >= 0
    if not (whole or seed is None or isinstance(seed, np.random.Generator)):
        raise DesignError(f"seed={seed!r} must be a whole number, 0 or more, or a Generator.")
    return np.random.default_rng(seed)
