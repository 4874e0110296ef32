"""Evenly spread persons, the same in every group, whose totals stand for a scenario's.

Sobol' points settle the answers too, so groups with the same assumptions are exactly alike.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import optimize, special

from lpcm.data import Responses
from lpcm.planning import drawing
from lpcm.planning.population import blank_patterns, sobol_stream
from lpcm.planning.scenario import Scenario

EACH = 2**12  # persons in a group


@dataclass(frozen=True, eq=False)
class Cohort:
    """`EACH` persons of every group in turn, who met the entry rule.

    Attributes:
        numbers: Their uniform numbers, which hold for any effects and any dropout.
        admitted: The share of those screened who met it.
    """

    scenario: Scenario
    path: np.ndarray
    numbers: np.ndarray
    admitted: float

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        layout, blocks, screened = scenario.layout, [], 0
        path = scenario.paths.enrolled(np.full(len(layout.groups), EACH))
        for own in path.reshape(-1, EACH):
            more = sobol_stream(drawing.dimensions(scenario) + layout.presented.size)
            even = more(EACH)
            admitted, columns = even.copy(), drawing.at_baseline(scenario)
            screened += drawing.screen(scenario, own, admitted, more)
            # Screening spoils the even spread, so only the baselines are kept, rank for rank.
            ranks = even[:, 0].argsort().argsort()
            even[:, columns] = admitted[admitted[:, 0].argsort()[ranks]][:, columns]
            blocks.append(even)
        return cls(scenario, path, np.vstack(blocks), len(path) / screened)

    def under(self, **changes: object) -> Self:
        """The same persons, with other effects or another dropout."""
        return replace(self, scenario=replace(self.scenario, **changes))  # type: ignore[arg-type]

    @cached_property
    def people(self) -> drawing.Persons:
        blank = blank_patterns(self.scenario, EACH, np.random.default_rng(0))
        uniform, _ = drawing.split(self.scenario, self.numbers)
        return drawing.persons(self.scenario, self.path, uniform, blank)

    @cached_property
    def totals(self) -> np.ndarray:
        """Groups × persons × times, if no answer were lost."""
        return self._scores.sum(axis=2).reshape(-1, EACH, self._scores.shape[1])

    @cached_property
    def data(self) -> Responses:
        """What a trial would see of them."""
        return drawing.observed(self.scenario, self.people, self._scores)

    @cached_property
    def _scores(self) -> np.ndarray:
        _, luck = drawing.split(self.scenario, self.numbers)
        return drawing.complete(self.scenario, self.people, luck)

    def centred(self) -> Self:
        """With effects that are the mean changes of those enrolled, not of all who are screened."""
        if self.scenario.entry is None:
            return self
        return self.under(enrolled=float(special.ndtri(self.numbers[:, 0].clip(1e-12)).mean()))

    def with_dropout(self) -> Self:
        """With the intercepts at which dropout that follows the scores takes the assumed shares."""
        truth = self.scenario
        if not truth.dropout[truth.dropout_odds_ratio != 1].any() or len(truth.layout.times) < 2:
            return self
        rules = zip(self.totals, truth.dropout_odds_ratio, truth.dropout, strict=True)
        return self.under(leaving=np.array([_intercept(*rule) for rule in rules]))


def _intercept(totals: np.ndarray, odds_ratio: np.ndarray, share: float) -> float:
    def excess(intercept: float) -> float:
        return 1 - drawing.staying(totals, np.array(intercept), odds_ratio)[:, -1].mean() - share

    far = 50 + abs(np.log(odds_ratio)) * totals.max()
    return optimize.brentq(excess, -far, far, xtol=1e-6) if share else -np.inf
