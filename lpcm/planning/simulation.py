"""`lpcm.planning.simulate`."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm.design import Design
from lpcm.fitting import Fit
from lpcm.planning.drawing import draw
from lpcm.planning.items import ItemParameters
from lpcm.planning.scenario import Dropout, Sizes, scenario

Seed = int | np.random.Generator | None


def simulate(
    design: Design | Fit,
    n: Sizes | None = None,
    *,
    parameters: Mapping[str, float] | None = None,
    item_parameters: ItemParameters | None = None,
    weights: Any = None,
    change_sd: float = 0.0,
    change_correlation: float = 0.5,
    dependence_sd: float = 0.0,
    dropout: Dropout = 0.0,
    blanks: float = 0.0,
    trait_mean: float | None = None,
    trait_sd: float | None = None,
    seed: Seed = None,
    **options: Any,
) -> pd.DataFrame:
    """Simulate a trial, as a table for `lpcm.read` with a row for each person and attended visit.

    Its columns are `person`, `time`, `group`, the doses, and the items, scored from 0. Visits and
    groups are ordered categoricals, so the baseline and the control carry over.

    Args:
        design: A `Design`; or a fit, which brings its model, estimates, persons and traits.
        n: The persons in all, or in each group as a list or a dict. A fit, or a design with doses
            by person, has its own number as the default.
        parameters: True values by name, in logits. "treatment" sets every treatment effect, and
            "treatment[drug]" all of that group's. Other effects are 0, or the fit's.
        item_parameters: {item: thresholds}, or a pilot fit. By default the items' locations run
            from -1 to 1, each with evenly spaced thresholds.
        weights: A hand-written weight array, in place of `options`.
        change_sd: The SD, in logits, of a person's change from baseline around the group's.
        change_correlation: The correlation of a person's changes at two follow-ups.
        dependence_sd: The SD of a person's own, lasting tendency on each item, which makes the
            answers to an item at different visits depend on each other.
        dropout: The share who have left by the last visit, or one for each group. They leave at
            random, at the same rate after each visit, and do not return.
        blanks: The share of answers that are left blank at random.
        trait_mean: The trait's mean at baseline: 0, or as estimated from the fit or pilot.
        trait_sd: Its SD: 1, or as estimated.
        seed: A whole number or a numpy Generator.
        **options: The arguments of `Design.weights`, such as treatment="item".
    """
    truth = scenario(
        design,
        parameters=parameters,
        item_parameters=item_parameters,
        weights=weights,
        change_sd=change_sd,
        change_correlation=change_correlation,
        dependence_sd=dependence_sd,
        dropout=dropout,
        blanks=blanks,
        trait_mean=trait_mean,
        trait_sd=trait_sd,
        **options,
    )
    data = draw(truth, truth.sizes(n), generator(seed))
    attended = data.scores.max(axis=2) >= 0
    attended[~attended.any(axis=1), 0] = True  # so that nobody vanishes from the table
    return data.to_frame()[attended.ravel()].reset_index(drop=True)


def generator(seed: Seed) -> np.random.Generator:
    """The random generator of a seed."""
    whole = isinstance(seed, Integral) and int(seed) >= 0
    if not (whole or seed is None or isinstance(seed, np.random.Generator)):
        raise DesignError(f"seed={seed!r} must be a whole number, 0 or more, or a Generator.")
    return np.random.default_rng(seed)
