"""The paper's chain of models, and the tests between them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from lpcm._errors import DesignError, LpcmError, NotApplicable
from lpcm._memory import room_for
from lpcm._progress import stage
from lpcm.data import Responses
from lpcm.data.responses import attended
from lpcm.design.options import Options
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.estimates import core_of
from lpcm.fitting.estimation import estimate
from lpcm.fitting.model import Model
from lpcm.fitting.settings import Settings
from lpcm.hypotheses.comparison import compare
from lpcm.hypotheses.questions import MODELS, PAPER, STAND_INS, SUBSTITUTE
from lpcm.hypotheses.uncontrolled import with_own_changes

_SQUARES = 9  # further matrices of parameters × parameters that a test holds at once


def run_chain(
    data: Responses, options: Options, settings: Settings
) -> tuple[dict[str, Fit], dict[tuple[str, str], HypothesisTest], dict[str, str]]:
    """The fits, the tests, and why each missing one is missing."""
    fits, left_out = _fit_chain(data, options, settings)
    pairs = [pair for pair in PAPER if set(pair) <= set(fits)]
    pairs += [
        pair for pair, lack in STAND_INS.items() if set(pair) <= set(fits) and lack not in fits
    ]
    results = {}
    for null, alternative in pairs:
        try:
            needed = 8.0 * _SQUARES * fits[alternative].n_params ** 2
            with stage(f"testing {null}"), room_for(needed, "The test", "Use fewer parameters."):
                results[null, alternative] = compare(fits[null], fits[alternative])
        except LpcmError as error:
            left_out[f"{null} against {alternative}"] = str(error)
    return fits, results, left_out


def _fit_chain(
    data: Responses, options: Options, settings: Settings
) -> tuple[dict[str, Fit], dict[str, str]]:
    base = Model.of(data, replace(options, trend="none", treatment="none"))
    fits: dict[str, Fit] = {}
    left_out = {}
    followed = bool((attended(data).sum(axis=1) > 1).any())
    for name, (trend, treatment) in MODELS.items():
        if name == SUBSTITUTE and ("common_effects" in fits or "trend_only" in fits):
            continue
        reason = _not_applicable(data, trend, treatment, followed)
        if reason is None:
            own = replace(options, trend=trend, treatment=treatment)
            try:
                with stage(name):
                    fits[name] = _fit(base.rebuilt(own), settings, fits.values())
            except NotApplicable as error:
                reason = str(error)
        if reason is not None and name != SUBSTITUTE:
            left_out[name] = reason
    if not fits:
        raise DesignError(left_out["no_change"])
    return fits, left_out


def _fit(model: Model, settings: Settings, earlier: Iterable[Fit]) -> Fit:
    """Start from the largest earlier fit, among those with a finite maximum if there are any."""
    cores = map(core_of, earlier)
    near = max(cores, key=lambda core: (core.solution.cone is None, core.n_params), default=None)
    try:
        return Fit(estimate(model, settings, near=near))
    except NotApplicable:
        raise
    except DesignError as error:  # the options were sound, so it is these data that fall short
        if (wider := with_own_changes(model)) is not None:
            with suppress(DesignError):
                return Fit(estimate(wider[0], settings, remarks=[wider[1]], near=near))
        raise NotApplicable(str(error)) from error


def _not_applicable(data: Responses, trend: str, treatment: str, followed: bool) -> str | None:
    if len(data.times) == 1 and (trend, treatment) != ("none", "none"):
        return "There is one visit only, so there is no change to measure."
    if (trend, treatment) != ("none", "none") and not followed:
        return "Nobody has answers at two visits, so there is no change to measure. Check person=."
    if treatment != "none" and len(data.groups) == 1 and not data.doses:
        return "There is one group only, so there is no treatment effect to estimate."
    if trend == "item" and len(data.items) == 1:
        return "There is one item only, so its effects are the common ones."
    return None
