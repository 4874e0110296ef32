"""Quick power for the primary analysis, for any number of persons.

The mixed model's fit to a cohort gives the estimates that a trial tends to, and their covariance.
A few of its persons, weighted to the planned size, show which covariance a trial of that size would
choose, and how many df it would have.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from lpcm._errors import ConvergenceError, NotApplicable
from lpcm.data import Responses
from lpcm.data.responses import reweighted
from lpcm.design.layout import bracketed
from lpcm.fitting.estimates import core_of
from lpcm.mixed.specification import Structure
from lpcm.mixed.visits import at_visit
from lpcm.planning import points
from lpcm.planning.chance import share_of_chance
from lpcm.planning.cohort import EACH, Cohort
from lpcm.planning.population import sobol
from lpcm.planning.primary import Primary
from lpcm.planning.scenario import Scenario

_FEW = 2**8  # persons of each group
_POINTS, _STRATA = 2**14, 2**8


class Limit(NamedTuple):
    """The tested estimates in an endless trial, and both their covariances times its size."""

    estimate: np.ndarray
    covariance: dict[str, np.ndarray]


class Small(NamedTuple):
    """What depends on the size: the kind of covariance, and both tests' df for each effect."""

    structure: Structure
    df: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Forecast:
    """The primary analysis in a scenario, for groups in fixed proportions."""

    cohort: Cohort
    question: Primary
    shares: np.ndarray
    _limits: dict[Structure, Limit] = field(default_factory=dict, init=False)
    _sizes: dict[float, Small | None] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, scenario: Scenario, question: Primary, shares: np.ndarray) -> Self:
        return cls(Cohort.of(scenario), question, shares / shares.sum())

    @property
    def scenario(self) -> Scenario:
        return self.cohort.scenario

    def power(self, n: float, inference: str) -> float:
        """The chance that any effect is significant. It is 0 with too few persons for a test."""
        return float(self._rejections(n, inference).any(axis=1).mean())

    def level(self, n: float, inference: str) -> float:
        """The same, if the tested effects were 0 on the analysis's scale at every visit."""
        if (small := self.small(n)) is None:
            return 0.0
        if self._null is None:
            limit = self._limit(small.structure)
            limit = limit._replace(estimate=0 * limit.estimate)
        else:
            limit = self._null._limit(small.structure)
        return float(self._rejections(n, inference, limit).any(axis=1).mean())

    def effects(self, n: float) -> pd.DataFrame:
        """The tested effects: assumed, expected, their errors, and each one's power."""
        layout, t, small = self.scenario.layout, self.question.time, self.small(n)
        totals = [points.mean_total(self.cohort, g, t) for g in range(len(layout.groups))]
        change = np.array(
            [points.logits(self.scenario)[:, t], np.subtract(totals, self.baseline_total)]
        )
        treated, time = layout.groups[1:], layout.times[t]
        assumed = change[:, 1:] - change[:, :1] if treated else change
        names = [bracketed("treatment", g, time) for g in treated] or [bracketed("trend", time)]
        table = pd.DataFrame(
            {"parameter": names, "assumed": assumed[0], "assumed_points": assumed[1].round(3)}
        )
        if small is None:
            unknown = ["expected_estimate", "se_model", "se_robust", "df"]
            return table.assign(**dict.fromkeys(unknown, np.nan), power=0.0)
        estimate, covariance = self._limit(small.structure)
        return table.assign(
            expected_estimate=estimate,
            se_model=np.sqrt(np.diag(covariance["model"]) / n),
            se_robust=np.sqrt(np.diag(covariance["robust"]) / n),
            df=small.df[self.question.inference],
            power=self._rejections(n, self.question.inference).mean(axis=0),
        )

    @cached_property
    def baseline_total(self) -> float:
        return points.mean_total(self.cohort, 0, 0)

    def small(self, n: float) -> Small | None:
        """None if a trial of this size would lack an estimate at the primary visit."""
        if n not in self._sizes:
            self._sizes[n] = self._miniature(n)
        return self._sizes[n]

    def _miniature(self, n: float) -> Small | None:
        try:
            fit = self.question.fit(self._weighted(_FEW, n))
        except NotApplicable:
            self._limit("pooled")  # raises if the size is not to blame
            return None
        core = core_of(fit)
        core.require_convergence()
        found = at_visit(core, self.question.time).linear(core)
        if not np.isfinite(found.estimate).all():
            self._limit(fit.covariance)
            return None
        return Small(fit.covariance, {"robust": found.df_robust, "model": found.df_model})

    def _limit(self, structure: Structure) -> Limit:
        if structure not in self._limits:
            n = EACH * len(self.shares)
            core = core_of(self.question.fit(self._weighted(EACH, n), structure))
            contrasts = at_visit(core, self.question.time)
            if not np.isfinite(estimate := contrasts.linear(core).estimate).all():
                raise ConvergenceError(
                    f"Even {n:,} persons would not give the mixed model finite estimates. Check "
                    "that parameters= and change_sd= are in logits, and that trait_mean lies among "
                    "the thresholds."
                )
            directions = core.solution.covariance @ contrasts.matrix.T
            model, robust = contrasts.matrix @ directions, core.sandwich.covariance(directions)
            pulls = core.sandwich.moments.scores(slice(None)) @ (contrasts.matrix @ core.in_whole).T
            pulls *= core.data.weights[:, None]
            estimate = estimate - share_of_chance(self.cohort, pulls, self.question.time)
            self._limits[structure] = Limit(estimate, {"model": n * model, "robust": n * robust})
        return self._limits[structure]

    def _weighted(self, each: int, n: float) -> Responses:
        """The first persons of each group, standing for n in all."""
        data = self.cohort.data
        first = np.arange(len(data.weights)) % EACH < each
        return reweighted(data, first * (self.shares * n / each)[data.group_index])

    def _rejections(self, n: float, inference: str, limit: Limit | None = None) -> np.ndarray:
        """Evenly spread trials × effects: which are significant after Holm's adjustment."""
        q = self._uniform.shape[1] - 1
        if (small := self.small(n)) is None or not (small.df[inference] >= 1).all():
            return np.zeros((1, q), bool)
        (estimate, covariance), df = limit or self._limit(small.structure), small.df[inference]
        if self.question.randomized and len(self.shares) > 1:
            n = n / (1 + 1 / max(n - 3, 1))  # the baseline's chance imbalance, as in an ANCOVA
        errors = special.ndtri(self._uniform[:, 1:]) @ np.linalg.cholesky(covariance["robust"]).T
        z = np.abs(estimate * n**0.5 + errors) / np.sqrt(np.diag(covariance[inference]))
        finite, middles = np.minimum(df, 1e7), (np.arange(_STRATA)[:, None] + 0.5) / _STRATA
        spread = np.sqrt(special.chdtri(finite, middles) / finite)  # of the estimated errors
        t = z / spread[(self._uniform[:, 0] * _STRATA).astype(int)]
        critical = -special.stdtrit(df, self.question.alpha / 2 / np.arange(q, 0, -1)[:, None])
        rejected = np.zeros(t.shape, bool)
        for _ in range(q):
            rejected = t > critical[np.minimum(rejected.sum(axis=1), q - 1)]
        return rejected

    @cached_property
    def _uniform(self) -> np.ndarray:
        """For the errors' estimate, and for each effect."""
        return np.clip(sobol(_POINTS, max(len(self.shares), 2)), 1e-12, 1 - 1e-12)

    @cached_property
    def _null(self) -> "Forecast | None":
        """The scenario without the tested effects; None if the groups would then be alike."""
        truth, cohort, several = self.scenario, self.cohort, len(self.shares) > 1
        own = truth.change_sd, truth.baseline_correlation, truth.dropout, truth.dropout_odds_ratio
        if several and not np.ptp(own, axis=1).any():
            return None
        change = points.logits(truth)
        shifts = change[:1] * several - change
        if self.question.scale == "score":
            for g, t in np.ndindex(shifts.shape):
                if t and (g or not several):
                    total = points.mean_total(cohort, 0, t * several)
                    shifts[g, t] = points.shift_for(cohort, g, t, total)
        return replace(self, cohort=points.shifted(cohort, shifts).with_dropout())
