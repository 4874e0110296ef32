"""Effects in points: differences in the mean total of those enrolled, if no answer were lost."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from lpcm._errors import DesignError
from lpcm._text import visit
from lpcm.design.layout import EFFECTS
from lpcm.planning import drawing
from lpcm.planning.cohort import EACH, Cohort
from lpcm.planning.scenario import Scenario

_FAR = 12.0  # logits
_PLAIN = {"thresholds", "trend_shape", "treatment_shape", "time_values"}


def check_plain(truth: Scenario, subject: str) -> None:
    """Refuse all but groups in which one trait moves the same items at every visit."""
    layout = truth.layout
    faults = {
        "doses. Make a group of each dose": bool(layout.treatments),
        "items that differ between visits (items_at=)": not layout.presented.all(),
        "a single visit. Add a follow-up to times=": len(layout.times) < 2,
        "a fit with free=": truth.model is None,
        **{f"{name}=": name not in _PLAIN for name in truth.model or ()},
    }
    for fault in filter(faults.get, faults):
        raise DesignError(f"{subject} cannot take {fault}.")


def logits(truth: Scenario) -> np.ndarray:
    """Groups × times: the mean change of the trait."""
    delta = truth.delta.reshape(-1, *truth.layout.used.shape)[_conditions(truth)]
    item = np.isfinite(delta[0, 0]).sum(axis=1).argmax()
    low, high = np.flatnonzero(np.isfinite(delta[0, 0, item]))[:2]
    slope = (delta[:, :, item, high] - delta[:, :, item, low]) / (high - low)
    return slope - slope[:, :1]


def shifted(cohort: Cohort, shifts: np.ndarray) -> Cohort:
    """With these logits, groups × times, added to the traits at the follow-ups."""
    truth = cohort.scenario
    delta = truth.delta.reshape(-1, *truth.layout.used.shape).copy()
    delta[_conditions(truth)[:, 1:]] += shifts[:, 1:, None, None] * np.arange(delta.shape[2])
    return cohort.under(delta=delta.reshape(truth.delta.shape))


def mean_total(cohort: Cohort, group: int, time: int, shift: float = 0.0) -> float:
    """With `shift` added to the trait. An entry rule selects on the baseline answers' luck too."""
    rows, people = slice(group * EACH, (group + 1) * EACH), cohort.people
    if time == 0 and cohort.scenario.entry is not None:
        return float(cohort.totals[group, :, 0].mean())
    own = replace(people, path=people.path[rows], theta=people.theta[rows] + shift)
    p = drawing.chances(cohort.scenario, own, time)
    return float(p.sum(axis=(0, 1)) @ np.arange(p.shape[2]) / EACH)


def shift_for(cohort: Cohort, group: int, time: int, total: float) -> float:
    """The logits to add to a group's trait at a follow-up, for this mean total."""
    try:
        return optimize.brentq(
            lambda shift: mean_total(cohort, group, time, shift) - total, -_FAR, _FAR, xtol=1e-5
        )
    except ValueError:
        layout = cohort.scenario.layout
        raise DesignError(
            f"points= asks for a mean total of {total:.3g} in group {layout.groups[group]} at "
            f"{visit(layout.times[time])}, which totals from 0 to {layout.highest.sum()} cannot "
            f"reach. The mean at baseline is {mean_total(cohort, 0, 0):.3g}; trait_mean= and "
            "entry= move it."
        ) from None


def with_points(cohort: Cohort, in_points: np.ndarray, in_logits: np.ndarray) -> Cohort:
    """With the effects that are given in points. Both arrays are NaN for a change not so given."""
    truth, layout = cohort.scenario, cohort.scenario.layout
    changes, wanted = dict(truth.changes), {}
    for p, x, stated in zip(changes, in_points, ~np.isnan(in_logits), strict=True):
        if np.isnan(x):
            continue
        if stated:
            raise DesignError(f"{p.name} is in both parameters= and points=. Give it once.")
        if p.time is None:
            raise DesignError(
                f"points= sets effects visit by visit, so it cannot take {p.term}_shape=. Give "
                f"{p.name} in logits, in parameters=."
            )
        wanted[p] = x
    shifts = np.zeros((len(layout.groups), len(layout.times)))
    for p in sorted(wanted, key=lambda p: EFFECTS.index(p.term)):
        t = layout.times.index(p.time)
        if p.term == "trend":
            shifts[:, t] = step = shift_for(cohort, 0, t, mean_total(cohort, 0, 0) + wanted[p])
        else:
            g, control = layout.groups.index(p.group), mean_total(cohort, 0, t, shifts[0, t])
            shifts[g, t] = shift_for(cohort, g, t, control + wanted[p])
            step = shifts[g, t] - shifts[0, t]
        changes[p] = float(changes[p] + step)
    return shifted(cohort, shifts).under(changes=changes)


def _conditions(truth: Scenario) -> np.ndarray:
    """Groups × times. Without doses, all of a group's paths are alike."""
    return truth.paths.condition[np.unique(truth.paths.group, return_index=True)[1]]
