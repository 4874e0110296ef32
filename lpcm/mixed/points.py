"""Mean effects in points: the whole sample's expected score under each arm's course."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm.design.layout import EFFECTS
from lpcm.fitting.core import Linear
from lpcm.mixed.core import MixedCore
from lpcm.mixed.means import baseline_total
from lpcm.mixed.visits import treated
from lpcm.persons.calibration import by_trait
from lpcm.persons.curves import chances

_Z = np.linspace(-5.5, 5.5, 45)
_DENSITY = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
_STEP = 0.02  # logits
_DESCRIBED = ["term", "group", "time", "baseline_score", "expected_score"]


class Expected(NamedTuple):
    """A mean score at each visit, and its gradient in ψ."""

    value: np.ndarray
    gradient: np.ndarray

    @property
    def change(self) -> "Expected":
        """From the baseline to each follow-up."""
        return Expected(self.value[1:], self.gradient[1:]).less(
            Expected(self.value[:1], self.gradient[:1])
        )

    def less(self, other: "Expected") -> "Expected":
        return Expected(self.value - other.value, self.gradient - other.gradient)


def score_effects(core: MixedCore, dose: float, alpha: float) -> pd.DataFrame:
    """A row for each trend and treatment effect at each follow-up."""
    described, linear = in_points(core, dose)
    return described.assign(**core.columns(linear, alpha))


def in_points(core: MixedCore, dose: float = 1.0) -> tuple[pd.DataFrame, Linear]:
    """What each row is, and its estimate with errors."""
    core.require_convergence()
    data, frames, changes = core.data, dict[Hashable, pd.DataFrame](), list[Expected]()
    for number, part in enumerate(core.parts):
        scale, rows = _Scale(core, number), list[tuple]()
        control = scale.expected(0, np.zeros((len(data.times), len(data.doses))))
        arms: list[tuple[str, Hashable, Expected]] = [("trend", None, control)]
        arms += [
            ("treatment", name, scale.expected(g, given)) for name, g, given in treated(core, dose)
        ]
        for term, label, arm in arms:
            if getattr(core.model.options, term) != "none":
                later = zip(data.times[1:], arm.value[1:], strict=True)
                rows += [(term, label, time, arm.value[0], x) for time, x in later]
                changes.append(arm.change if arm is control else arm.change.less(control.change))
        table = pd.DataFrame(rows, columns=_DESCRIBED, dtype=object)
        frames[part.outcome.label] = table.astype(dict.fromkeys(_DESCRIBED[3:], float))
    if not changes:
        raise DesignError("This model has no trend or treatment effect to give in points.")
    return by_trait(frames), core.derived(*map(np.concatenate, zip(*changes, strict=True)))


@dataclass(frozen=True, eq=False)
class _Scale:
    """One trait's score, over the persons whose baseline the model places."""

    core: MixedCore
    number: int

    def expected(self, group: int, dose: np.ndarray) -> Expected:
        """If everybody kept their own baseline and covariates, and changed as this arm does."""
        core, part, place = self.core, self.core.parts[self.number], self.core.places[self.number]
        (effects, offset), (own, share) = part.means.arm(group, dose), self._sample
        average = np.tensordot(share, own, 1) + effects
        limits, gradient = part.support.limits(average), np.zeros((len(effects), len(core.whole)))
        if part.means.of_change:
            gradient[:, place.beta] = average[:, part.support.columns]
            start = baseline_total(part.outcome, core.data.weights)
            return Expected(start + average @ part.beta + offset + limits, gradient)

        grid, (score, slope, bend), by_items = self._curve
        value, variances = np.full(len(effects), np.nan), np.diag(part.sigma(group))
        g, derivatives = part.matrix_of(group), part.maximum.derivatives
        for t, (limit, variance) in enumerate(zip(limits, variances, strict=True)):
            if limit or np.isnan(variance):
                value[t] = score[0 if limit < 0 else -1] if np.isinf(limit) else np.nan
                gradient[t] = np.nan
                continue
            rows = own[:, t] + effects[t]
            theta = (rows @ part.beta + offset[t])[:, None] + np.sqrt(variance) * _Z
            position = np.clip((theta - grid[0]) / _STEP, 0, len(grid) - 1.001)
            left, mass = position.astype(np.int64), np.outer(share, _DENSITY)
            density = np.bincount(left.ravel(), (mass * (1 - position + left)).ravel(), len(grid))
            density += np.bincount(left.ravel() + 1, (mass * (position - left)).ravel(), len(grid))
            value[t], at = density @ score, np.searchsorted(part.visits, t)
            gradient[t, : by_items.shape[1]] = density @ by_items
            by_mean = (mass * np.interp(theta, grid, slope)).sum(axis=1)
            gradient[t, place.beta] = (by_mean @ rows)[part.support.columns]
            by_variance = derivatives.directions[g][:, at, at] * (density @ bend) / 2
            gradient[t, place.whole.start + derivatives.positions[g]] = by_variance
        return Expected(value, gradient)

    @cached_property
    def _sample(self) -> tuple[np.ndarray, np.ndarray]:
        """The profiles' design without the effects, and their shares."""
        part = self.core.parts[self.number]
        own = part.means.design * ~part.means.of_term(*EFFECTS)
        counted = part.members
        share = np.bincount(part.means.profile, self.core.data.weights * counted)
        share *= part.support.limits(own[:, 0]) == 0
        return own[share > 0], share[share > 0] / share.sum()

    @cached_property
    def _curve(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A grid of θ; on it the expected score with two derivatives; and those by the items."""
        items, outcome = self.core.items, self.core.parts[self.number].outcome
        assert items is not None and outcome.forms is not None
        tables, scale = outcome.forms.tables, items.scale
        half = np.ceil(tables.step * (tables.values.shape[1] - 1) / 2 / _STEP)
        middle = tables.start + tables.step * (tables.values.shape[1] - 1) / 2
        grid = middle + _STEP * np.arange(-half, half + 1)
        matrix = scale.matrix[outcome.items]
        p = chances((scale.offset[outcome.items] + matrix @ items.alpha)[None], grid)
        mean = p @ np.arange(p.shape[2])
        gap = np.arange(p.shape[2]) - mean[:, :, None]
        moments = [mean.sum(axis=1), *((p * gap**k).sum(axis=(1, 2)) for k in (2, 3))]
        return grid, np.array(moments), np.tensordot(p * gap, matrix, 2)
