"""Sort a caller's arguments into what is assumed and what is tested."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, check_choice
from lpcm._labels import later_visit
from lpcm.fitting import Fit
from lpcm.fitting.core import check_level
from lpcm.fitting.estimates import core_of
from lpcm.fitting.hypothesis_test import Inference
from lpcm.mixed import MixedFit
from lpcm.mixed.specification import Scale
from lpcm.planning.assumptions import Source, Usual, assume, mixed_pilot
from lpcm.planning.expectation import Expectation
from lpcm.planning.forecast import Forecast
from lpcm.planning.points import check_plain
from lpcm.planning.primary import Primary
from lpcm.planning.question import Question
from lpcm.planning.scenario import Scenario

_OF_PRIMARY = (
    *("randomized", "primary", "scale"),
    *("points", "baseline_correlation", "entry", "dropout_odds_ratio"),
)
_OF_CONDITIONAL = ("null", "alternative", "contrasts", "method")
_OF_QUESTION = (*_OF_CONDITIONAL, "alpha", "inference")


class MissingArgument(DesignError, TypeError):
    """Also what Python raises when a required argument is left out."""


def plan(given: Mapping[str, Any]) -> tuple[Scenario, Question | Primary]:
    """From the arguments of a public function, which it passes as `locals()`."""
    design, assumptions = given["design"], assumed(given)
    pilot, every = mixed_pilot(design, assumptions), {**given, **assumptions}
    if given["change_sd"] is None and pilot is None:
        raise MissingArgument(
            "Give change_sd=, the SD of individual change in logits, or a pilot from "
            "lpcm.mixed.fit. It has no default, since 0 overstates power."
        )
    for name in {"sites", "site_correlation"} & assumptions.keys():
        raise DesignError(
            f"{name}= is for simulate alone. Sites take their share of the same SDs, so leave it "
            "out: this is the power without adjusting for them."
        )
    reasons = [f"{name}=" for name in _OF_PRIMARY if every.get(name) is not None]
    reasons += ["A mixed pilot"] * (pilot is not None)
    reasons += ["A change_sd for each group"] * pd.api.types.is_list_like(given["change_sd"])
    if not reasons:
        truth = assume(design, assumptions)
        return truth, Question.of(truth, *(given[name] for name in _OF_QUESTION))
    for name in (name for name in _OF_CONDITIONAL if given[name] is not None):
        raise DesignError(
            f"{reasons[0]} plans the mixed model's test at the primary visit, and {name}= a test "
            "of lpcm.fit. Leave out one of them."
        )
    return _primary(design, assumptions, pilot, given)


def assumed(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that `simulate` takes too."""
    change_sd = {} if given["change_sd"] is None else {"change_sd": given["change_sd"]}
    return given["assumptions"] | change_sd


def expect(
    truth: Scenario, question: Question | Primary, shares: np.ndarray
) -> Expectation | Forecast:
    """Quick power for groups in these proportions."""
    if isinstance(question, Primary):
        return Forecast.of(truth, question, shares)
    return Expectation.of(truth, question, shares)


def _primary(
    design: Source, assumptions: dict[str, Any], pilot: MixedFit | None, given: Mapping[str, Any]
) -> tuple[Scenario, Primary]:
    if isinstance(design, Fit) and core_of(design).settings.cluster is not None:
        raise DesignError("The primary analysis cannot be planned from a fit with cluster=.")
    randomized, inference = given["randomized"], given["inference"]
    scale: Scale = "trait" if given["scale"] is None else given["scale"]
    if randomized is None:
        randomized = pilot is not None and pilot.randomized
    if not isinstance(randomized, np.bool_):
        check_choice("randomized", randomized, [False, True])
    check_choice("scale", scale, get_args(Scale))
    check_choice("inference", inference, get_args(Inference))
    check_level(given["alpha"])
    if isinstance(inference, Usual):
        inference = "model" if scale == "score" else "robust"

    truth = assume(design, assumptions, given["primary"])
    check_plain(truth, "Planning for the primary analysis")
    times, primary = truth.layout.times, given["primary"]
    time = later_visit(times[-1] if primary is None else primary, times, "primary=")
    options = truth.model or {}
    return truth, Primary(bool(randomized), time, scale, options, given["alpha"], inference)
