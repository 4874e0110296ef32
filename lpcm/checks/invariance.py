"""Do the items work alike at all visits, in all subgroups, and at all scores?"""

from dataclasses import replace

import numpy as np
import pandas as pd

from lpcm._errors import NotApplicable, listing
from lpcm._labels import GROUP
from lpcm._limits import MAX_PARAMETERS
from lpcm._progress import stage
from lpcm.checks.results import ItemTests, item_tests, require_fit
from lpcm.design.layout import Parameter
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.estimation import estimate
from lpcm.fitting.extensions import STYLE, add_response_style, add_shifts
from lpcm.fitting.subgroups import by_covariate
from lpcm.hypotheses import compare
from lpcm.hypotheses.score_tests import ScoreTest, score_tests

_THIN = 2.0  # information below which χ² has too light a tail: it is about a count of answers


def response_shift(fit: Fit) -> ItemTests:
    """For each item, a score test that its thresholds move between visits only as the fit says."""
    core = require_fit(fit)
    if len(core.data.times) < 2:
        raise NotApplicable("Response shift needs two visits or more.")
    return screen(core, "Response shift", np.arange(len(core.data.times))[None, :], [])


def dif(fit: Fit, by: str = GROUP) -> ItemTests:
    """For each item, a score test that its thresholds are the same at all levels of `by`.

    `by` is "group" or a covariate. A numeric one with more than ten values is cut at its median.
    """
    # Without arms, the default can only mean a covariate that is called "group".
    return dif_by(by if len(require_fit(fit).data.groups) > 1 else str(by), fit)


def dif_by(by: str, fit: Fit) -> ItemTests:
    """`dif`, in which `GROUP` means the arms even if there is only one."""
    core = require_fit(fit)
    part, _, name, notes = by_covariate(core.data, by, "by=")
    if len(np.unique(part)) < 2:
        raise NotApplicable(f"Everybody has the same {name}.")
    return screen(core, f"DIF by {name}", part[:, None], notes)


def response_style(fit: Fit, cuts: tuple[float, float] | None = None) -> HypothesisTest:
    """The LR test of the paper's Model 6: do low and high scorers favour the extreme categories?

    `cuts` (a, b) makes a total score up to a low, and one above b high; the default is thirds.
    The table holds λ. To keep λ in the model, use `lpcm.fit(..., response_style=True)`.
    """
    return style_test(require_fit(fit), True if cuts is None else cuts)


def style_test(
    core: ConditionalCore, cuts: bool | tuple[float, float], score: np.ndarray | None = None
) -> HypothesisTest:
    """`score` stands in for each row's total."""
    if any(parameter.term == STYLE for parameter in core.parameters):
        raise NotApplicable("The model has a response style already.")
    if core.model.weights.trait.any():
        raise NotApplicable("The response style rests on one total score, so on one trait.")
    model, note = add_response_style(core.model, cuts, score)
    larger = Fit(
        estimate(model, core.settings, sampling=core.sampling, drop_aliased=True, near=core)
    )
    if larger.n_params == core.n_params:
        raise NotApplicable(
            "A response style needs items with three categories or more, and low or high scorers "
            "who carry information."
        )
    test = compare(Fit(core), larger)
    return replace(
        test,
        name="Response style, LR test",
        notes=(note, *test.notes),
        table=larger.contrast(STYLE).rename_axis("parameter").reset_index(),
    )


def screen(core: ConditionalCore, name: str, part: np.ndarray, notes: list[str]) -> ItemTests:
    """Free each item in turn by the parts, which number persons or visits."""
    items, n_parts = core.data.items, int(part.max()) + 1
    if (n_parts - 1) * core.model.layout.highest.sum() > MAX_PARAMETERS:
        raise NotApplicable(f"{name} would need over {MAX_PARAMETERS:,} parameters. Merge levels.")
    part = np.broadcast_to(part, core.model.condition.shape)
    wider = add_shifts(core.model, items, part, [str(level) for level in range(n_parts)])
    owner = np.array([p.item for p in wider.weights.parameters[core.n_params :]], object)
    with stage(name):
        tests = score_tests(core, wider, [np.flatnonzero(owner == item) for item in items])
    table = pd.DataFrame(
        [(item, *test[:4]) for item, test in zip(items, tests, strict=True)],
        columns=["item", "statistic", "df", "p_model", "p_robust"],
    )
    table["shift"] = [
        _shift(test, [p for p in wider.weights.parameters[core.n_params :] if p.item == item])
        for item, test in zip(items, tests, strict=True)
    ]
    why = "the model frees them already, or no answers allow the comparison"
    if not table["df"].any():
        raise NotApplicable(f"No item can be tested: {why}.")
    if untested := table["item"][table["df"] == 0].tolist():
        notes.append(f"Not tested: {listing(untested)}; {why}.")
    thin = [
        item
        for item, test in zip(items, tests, strict=True)
        if test.df and np.linalg.eigvalsh(test.covariance)[-test.df] < _THIN
    ]
    if thin:
        notes.append(
            f"Rare categories make the model-based p-value unreliable for {listing(thin, 5)}, so "
            "the robust one is used."
        )
    notes += [note for test in tests for note in test.notes]
    return item_tests(name, table, "robust" if thin else core.inference, notes)


def _shift(test: ScoreTest, parameters: list[Parameter]) -> float:
    """How far apart the parts put an item's location, in logits, by one Newton step.

    Parts with a tenth of the usual information or less would only add noise, and are passed over.
    """
    if not test.df:
        return np.nan
    category = np.array([p.category for p in parameters], float)
    part = np.cumsum(category == category[0]) - 1
    slopes = (part[:, None] == np.arange(part[-1] + 1)) * (category - category[0] + 1)[:, None]
    information = slopes.T @ test.covariance @ slopes
    shifts = np.linalg.pinv(information, 1e-8, hermitian=True) @ (test.gradient @ slopes)
    return float(np.ptp([0, *shifts[np.diag(information) > np.median(np.diag(information)) / 10]]))
