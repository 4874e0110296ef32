"""Repeat Martin-Löf's test at each visit alone, where repeated answers cannot sway it."""

from dataclasses import replace

import numpy as np

from lpcm._errors import LpcmError
from lpcm.checks.subscores import martin_lof
from lpcm.data.responses import BLANK
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.estimates import core_of
from lpcm.fitting.estimation import estimate


def apart_within_a_visit(fit: Fit, test: HypothesisTest, alpha: float, seed: int | None) -> bool:
    """Whether the test's two item sets also fail at some visit, by Bonferroni's rule."""
    assert test.table is not None
    core, data, sets = core_of(fit), fit.data, test.table["set"]
    items = list(dict.fromkeys(test.table["item"][sets == sets.iloc[0]]))
    for t in range(len(data.times)):
        scores = np.full_like(data.scores, BLANK)
        scores[:, t] = data.scores[:, t]
        model = replace(core.model, data=replace(data, scores=scores))
        try:
            alone = Fit(estimate(model, core.settings, sampling=core.sampling, drop_aliased=True))
            if martin_lof(alone, items, seed=seed).pvalue <= alpha / len(data.times):
                return True
        except LpcmError:  # this visit has nothing to test
            continue
    return False
