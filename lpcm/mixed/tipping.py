"""How far off the missing values would have to be for the verdict to change."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lpcm._errors import NotApplicable
from lpcm._labels import position
from lpcm.fitting.core import Linear, check_level
from lpcm.fitting.restrictions import holm
from lpcm.mixed.core import MixedCore
from lpcm.mixed.dropout import by_group, moved
from lpcm.mixed.imputation import Assumption
from lpcm.mixed.visits import at_visit, follow_up


@dataclass(frozen=True, eq=False)
class Tipping:
    """The effects at one visit as functions of delta: linear, with a quadratic variance.

    Attributes:
        known: Their values at a delta of -1, 0 and 1.
    """

    core: MixedCore
    described: pd.DataFrame
    known: list[Linear]

    @classmethod
    def of(cls, core: MixedCore, assumption: Assumption, group: Hashable, time: Hashable) -> Self:
        """For one group, or for all the treated together."""
        contrasts = at_visit(core, follow_up(core.data, time))
        added, chosen = by_group(core, 1.0), np.ones(len(contrasts.shift), bool)
        if group is not None and core.has_control:
            g = position(group, core.data.groups, "group=", "group")
            added = np.eye(len(added))[g]
            chosen = (contrasts.described["group"] == core.data.groups[g]).to_numpy() | (g == 0)
        known = [
            moved(core, contrasts.matrix[chosen], assumption, x * added).anchored
            for x in (-1, 0, 1)
        ]
        known = [x._replace(estimate=x.estimate + contrasts.shift[chosen]) for x in known]
        if np.isnan(known[1].se_robust).all():
            raise NotApplicable(
                "No effect at that visit has an error, so there is no verdict to tip."
            )
        return cls(core, contrasts.described[chosen].reset_index(drop=True), known)

    def columns(self, delta: float, alpha: float) -> dict[str, np.ndarray]:
        """Those of a table of effects."""
        low, middle, high = self.known
        below, at, above = (x.se_robust**2 for x in self.known)
        error = np.sqrt(
            at + delta * (above - below) / 2 + delta**2 * np.maximum((above + below) / 2 - at, 0)
        )
        with np.errstate(invalid="ignore"):
            estimate = middle.estimate + delta * np.nan_to_num(high.estimate - low.estimate) / 2
            linear = middle._replace(estimate=estimate, se_model=error, se_robust=error)
            return self.core.columns(linear, alpha)

    def point(self, alpha: float) -> float:
        """The delta nearest 0 at which an established effect is lost, or a first one appears."""
        from scipy.optimize import brentq

        check_level(alpha)

        established = holm(self.columns(0.0, alpha)["p_robust"]) < alpha

        def excess(delta: float) -> float:
            p = holm(self.columns(delta, alpha)["p_robust"])
            return float((p[established].max() if established.any() else np.nanmin(p)) - alpha)

        steps = np.nanmin(self.known[1].se_robust) * np.geomspace(0.01, 1e4, 280)
        found, start = [], excess(0.0)
        for side in (steps, -steps):
            crossed = next((j for j, delta in enumerate(side) if excess(delta) * start <= 0), None)
            if crossed is not None:
                found.append(brentq(excess, side[crossed - 1] if crossed else 0.0, side[crossed]))
        return float(min(found, key=abs, default=np.nan))
