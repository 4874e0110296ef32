"""The test that leads an analysis: the mixed model's effects at the primary visit."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lpcm import mixed
from lpcm._errors import held_warnings
from lpcm._text import visit
from lpcm.data import Responses
from lpcm.fitting.estimates import core_of
from lpcm.fitting.hypothesis_test import Inference
from lpcm.fitting.restrictions import holm
from lpcm.mixed.specification import Scale, Structure
from lpcm.mixed.visits import at_visit
from lpcm.planning.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Primary:
    """Whether any treated arm differs from the control, after Holm; or whether one group changes.

    Attributes:
        time: The primary visit's position.
        options: Those of the simulated model, which the analysis shares.
    """

    randomized: bool
    time: int
    scale: Scale
    options: dict[str, Any]
    alpha: float
    inference: Inference

    def fit(self, data: Responses, covariance: Structure | None = None) -> mixed.MixedFit:
        """The model, as an analyst would fit it."""
        options = dict(self.options)
        if self.scale == "score":
            options.pop("thresholds", None)
        with held_warnings():
            return mixed.fit(data, self.randomized, (), self.scale, covariance, **options)

    def p_values(self, data: Responses) -> tuple[float, float]:
        """The smallest adjusted one: robust, and model-based."""
        core = core_of(self.fit(data))
        core.require_convergence()
        with np.errstate(invalid="ignore"):
            columns = core.columns(at_visit(core, self.time).linear(core), self.alpha)
        robust, model = (np.fmin.reduce(holm(columns[p])) for p in ("p_robust", "p_model"))
        return float(robust), float(model)

    def name(self, truth: Scenario) -> str:
        groups, time = truth.layout.groups, truth.layout.times[self.time]
        model = "Mixed model" if self.scale == "trait" else "MMRM of the total"
        return f"{model}, {_subject(groups)} at {visit(time)}"


def _subject(groups: tuple[Hashable, ...]) -> str:
    if len(groups) > 2:
        return f"any of {len(groups) - 1} treatment effects (Holm)"
    return "treatment effect" if len(groups) > 1 else "trend"
