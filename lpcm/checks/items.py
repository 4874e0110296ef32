"""Each item on its own: conditional infit and outfit, and the order of its thresholds."""

import numpy as np
import pandas as pd
from scipy import special

from lpcm._errors import NotApplicable, listing
from lpcm._progress import stage
from lpcm.checks.residuals import squared_residuals
from lpcm.checks.results import ItemTests, item_tests, require_fit
from lpcm.design.labelled import labels
from lpcm.fitting import Fit
from lpcm.fitting.item_parameters import ItemScale, codes, item_scale
from lpcm.hypotheses.score_tests import block_tests


@stage("item fit")
def item_fit(fit: Fit) -> ItemTests:
    """Infit and outfit mean squares, from residuals given the raw score, over all visits.

    Both are 1 on average if the model holds; an item above 1 discriminates less than the rest.
    Their errors allow for the estimation of the parameters. The test is that of the infit.
    """
    core = require_fit(fit)
    k, (information, scores, n, expected) = len(core.data.items), squared_residuals(core)
    tests = list(block_tests(core, information, scores, [*np.arange(2 * k)[:, None]]))

    size = np.where(np.r_[n, n] > 0, np.r_[expected, n], np.nan)
    mean_square = 1 + np.array([test.gradient[0] for test in tests]) / size
    error = np.sqrt([test.covariance[0, 0] for test in tests]) / size
    table = pd.DataFrame([t[:4] for t in tests[:k]], columns=list(tests[0]._fields[:4]))
    if not table["df"].any():
        raise NotApplicable("The model reproduces every item's residuals, so none can misfit.")
    # Squared residuals are skewed: a low infit comes with too small a spread, by chance alone.
    table["p_robust"] = np.maximum(table["p_robust"], table["p_model"])
    described = {"item": list(core.data.items), "n": n.astype(int)}
    for name, own in {"infit": slice(k), "outfit": slice(k, None)}.items():
        described |= {name: mean_square[own], f"se_{name}": error[own]}
    notes = [note for test in tests[:k] for note in test.notes]
    if untested := np.array(core.data.items)[table["df"] == 0].tolist():
        notes.append(f"Not tested: {listing(untested)}; the fit leaves their residuals no freedom.")
    table = pd.concat([pd.DataFrame(described), table], axis=1)
    return item_tests("Conditional infit", table, core.inference, notes)


def threshold_order(fit: Fit) -> ItemTests:
    """For each middle category, whether the threshold above it lies below the one beneath it.

    Such a category is nowhere the most likely answer. The statistic is z, and the test one-sided.
    """
    core = require_fit(fit)
    scale = item_scale(core)
    lower = np.flatnonzero(scale.item[1:] == scale.item[:-1])
    if not len(lower):
        raise NotApplicable("No item has more than one threshold.")
    gaps = _gaps(scale, lower)
    gap, se_model, se_robust, df, _ = core.linear(gaps @ scale.matrix)
    gap = gap + gaps @ scale.shift
    se_model = np.where(se_model > 1e-9, se_model, np.nan)
    columns = {
        "item": labels(core.data.items, scale.item[lower]),
        "category": scale.category[lower],
        "gap": gap,
        "disordered": gap < 0,
        "se_model": se_model,
        "se_robust": se_robust,
        "statistic": gap / se_model,
        "df": 1,
        "p_model": special.ndtr(gap / se_model),
        "p_robust": special.stdtr(df, gap / se_robust),
    }
    table, notes = pd.DataFrame(columns), []
    if table["p_model"].isna().all():
        raise NotApplicable("The gaps between thresholds are all fixed or not finite.")
    if untested := dict.fromkeys(table["item"][table["p_model"].isna()]):
        notes.append(f"Not tested: gaps of {listing(untested)} that are fixed or not finite.")
    used = core.model.layout.used
    holes = (used.cumsum(axis=1) > 0) & (used[:, ::-1].cumsum(axis=1)[:, ::-1] > 0) & ~used
    if holes.any():
        skipped = np.array(core.data.items)[holes.any(axis=1)]
        notes.append(f"Nobody used a middle category of {listing(skipped)}; it has no row here.")
    tests = item_tests("Threshold order, z", table, core.inference, notes)
    tests.table["code"] = codes(core.data, scale.item[lower], scale.category[lower])
    return tests


def _gaps(scale: ItemScale, middle: np.ndarray) -> np.ndarray:
    """Contrasts of the β: the threshold above each middle category less the one beneath it."""
    h, row = scale.category, np.arange(len(middle))
    first = (middle == 0) | (scale.item[middle - 1] != scale.item[middle])
    below = 1 / (h[middle] - np.where(first, scale.lowest[middle], h[middle - 1]))
    above = 1 / (h[middle + 1] - h[middle])
    gaps = np.zeros((len(middle), len(h)))
    gaps[row, middle - 1] = np.where(first, 0, -below)
    gaps[row, middle], gaps[row, middle + 1] = below + above, -above
    return gaps
