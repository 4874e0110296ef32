"""What a mixed pilot says about a planned trial, as the arguments of `simulate`."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from lpcm._errors import DesignError, listing
from lpcm._labels import find
from lpcm._text import visit
from lpcm.design.layout import Layout, bracketed
from lpcm.fitting.estimates import core_of
from lpcm.mixed import MixedFit
from lpcm.mixed.visits import follow_up

_EVENTS = 10  # persons who left, and visits after which a person stayed, for a rule of dropout


def check_pilot(fit: MixedFit) -> None:
    """Refuse a fit that does not describe groups of independent persons on one trait."""
    core = core_of(fit)
    core.require_convergence()
    faults = {
        "scale='score', which has no items. Fit it with scale='trait'": fit.scale == "score",
        "cluster=, since persons are planned as independent": core.settings.cluster is not None,
        "doses. Make a group of each dose": bool(core.data.doses),
        "subscales (traits=). Fit the primary one alone": len(core.parts) > 1,
        "visits that share no items": bool(core.parts[0].outcome.origins),
    }
    for fault in filter(faults.get, faults):
        raise DesignError(f"A mixed pilot cannot have {fault}.")


@dataclass(frozen=True, eq=False)
class Pilot:
    """A pilot beside a design. Groups and visits are matched by label.

    Attributes:
        primary: The design's visit whose spread of change matters most.
    """

    fit: MixedFit
    layout: Layout
    primary: Hashable

    def arguments(self) -> dict[str, Any]:
        """All but the items and the effects. A value that the pilot leaves open is NaN."""
        part, t = core_of(self.fit).parts[0], self._visit(self.primary)
        sigma = np.array([part.sigma(g) for g in range(len(self._sizes))])
        start, along = sigma[:, 0, 0], sigma[:, 0, t] - sigma[:, 0, 0]
        change_sd = np.sqrt((sigma[:, t, t] - start - 2 * along).clip(0))
        r = along / np.maximum(np.sqrt(start) * change_sd, 1e-9)
        share, odds_ratio = np.transpose([self._dropout(g) for g in range(len(sigma))])
        by_group = {
            "change_sd": change_sd,
            "baseline_correlation": r.clip(-1, 1),
            "dropout": share,
            "dropout_odds_ratio": odds_ratio,
        }
        found: dict[str, Any] = {name: self._for_design(x) for name, x in by_group.items()}
        found["trait_mean"] = np.average(self._means[:, 0], weights=self._sizes)
        found["trait_sd"] = np.average(start, weights=self._sizes) ** 0.5
        if later := _later_correlations(sigma, t):
            found["change_correlation"] = np.clip(np.mean(later), 0, 1)
        return found

    def effects(self, treatment: bool) -> dict[str, float]:
        """The trend at each of the design's follow-ups; on request, the treatment effects too."""
        change, found = self._means - self._means[:, :1], {}
        for time in self.layout.times[1:]:
            at = change[:, self._visit(time)]
            found[bracketed("trend", time)] = at[0]
            for group, own in list(zip(self.fit.data.groups, at, strict=True))[1:] * treatment:
                found[bracketed("treatment", group, time)] = own - at[0]
        return found

    def notes(self) -> list[str]:
        """Where the pilot only stands in for the design."""
        data, layout, notes = self.fit.data, self.layout, []
        if lacking := [x for x in layout.times[1:] if not find(x, data.times)]:
            last = visit(data.times[follow_up(data, None)])
            notes.append(
                f"The pilot has no follow-up {listing(lacking)}: its {last} stands in for that."
            )
        for group, members in zip(layout.groups, self._members, strict=True):
            if find(group, data.groups) is None:
                others = listing(data.groups[g] for g in members)
                notes.append(f"The pilot has no group {group}: {others} stands in for it.")
        if len(data.groups) > 1 and not core_of(self.fit).steps.by_group:
            notes.append("The pilot was fitted with one covariance for all its groups.")
        if adjusted := core_of(self.fit).steps.kinds:
            notes.append(
                f"The pilot's SDs are net of {listing(adjusted)}, so they suit an analysis that "
                "adjusts likewise."
            )
        return notes

    @cached_property
    def _means(self) -> np.ndarray:
        return self.fit.means["mean"].to_numpy(float).reshape(len(self._sizes), -1)

    @cached_property
    def _sizes(self) -> np.ndarray:
        data = self.fit.data
        return np.bincount(data.group_index, data.weights, len(data.groups))

    @cached_property
    def _members(self) -> list[list[int]]:
        """The pilot's groups for each of the design's: its namesake, or the control or the rest."""
        groups, members = self.fit.data.groups, []
        for g, group in enumerate(self.layout.groups):
            others = list(range(1, len(groups))) if g and len(groups) > 1 else [0]
            members.append(others if (found := find(group, groups)) is None else [found])
        return members

    def _for_design(self, values: np.ndarray) -> list[float]:
        return [np.average(values[own], weights=self._sizes[own]) for own in self._members]

    def _visit(self, label: Hashable) -> int:
        return find(label, self.fit.data.times) or follow_up(self.fit.data, None)

    def _dropout(self, group: int) -> tuple[float, float]:
        """The share gone by the design's last visit, and the odds ratio for a point."""
        data, end = self.fit.data, self._visit(self.layout.times[-1])
        own = (data.group_index == group) & (data.scores[:, 0].max(axis=1) >= 0)
        scores, weights = data.scores[own], data.weights[own]
        last = ((scores.max(axis=2) >= 0) * np.arange(scores.shape[1])).max(axis=1)
        scores = scores[:, :end, [data.items.index(item) for item in self.layout.items]]
        possible = (scores >= 0) @ self.layout.highest
        person, t = np.nonzero(possible)
        total = scores[person, t].clip(0).sum(axis=1) / possible[person, t]
        slope = _logistic_slope(total, last[person] == t, weights[person])
        return weights @ (last < end) / weights.sum(), np.exp(slope / self.layout.highest.sum())


def _later_correlations(sigma: np.ndarray, t: int) -> list[float]:
    """In each group, those of follow-up t with the others, given the baseline."""
    rest = sigma - sigma[:, :, :1] * sigma[:, :1] / np.maximum(sigma[:, :1, :1], 1e-9)
    sd = np.sqrt(np.einsum("gtt->gt", rest).clip(1e-9))
    r = np.delete(rest[:, t] / sd / sd[:, t, None], [0, t], axis=1)
    return r[np.isfinite(r)].tolist()


def _logistic_slope(x: np.ndarray, event: np.ndarray, weights: np.ndarray) -> float:
    """For x from 0 to 1; 0 with too few events. A faint prior keeps it finite."""
    if min(weights @ event, weights @ ~event) < _EVENTS:
        return 0.0

    def cost(b: np.ndarray) -> float:
        logit = (b[0] + b[1] * (x - 0.5)) * np.where(event, 1, -1)
        return (-weights @ special.log_expit(logit) + b[1] ** 2 / 2000) / weights.sum()

    return float(optimize.minimize(cost, np.zeros(2), tol=1e-8).x[1])
