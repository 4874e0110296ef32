"""Effects in raw-score points, for a person with a given expected score at baseline."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, EstimationWarning, listing, warn
from lpcm._labels import by_position, find, labelled
from lpcm.design.layout import EFFECTS
from lpcm.design.options import item_sets
from lpcm.fitting.common_scale import common_scale, traits
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.extensions import prorated
from lpcm.persons.calibration import by_trait
from lpcm.persons.curves import chances, score_range
from lpcm.persons.location import locate
from lpcm.persons.questionnaire import finite_numbers

_DESCRIBED = ["term", "group", "time", "baseline_score", "expected_score"]
_ESTIMATED = ["estimate", "se_model", "se_robust", "ci_low", "ci_high"]


class Change(NamedTuple):
    """What a condition adds to the δ of the baseline's items: shift + matrix · α."""

    matrix: np.ndarray  # items × categories × parameters
    shift: np.ndarray


def score_effects(
    core: ConditionalCore, baseline_score: Any, dose: float, alpha: float
) -> pd.DataFrame:
    """A row for each effect and baseline score. Errors follow by the delta method."""
    if len(core.data.times) < 2:
        raise DesignError("Effects need two visits or more. Read the data with time=.")
    scale, sets, frames = common_scale(core), traits(core), {}
    wanted = _for_each_trait(baseline_score, list(sets))
    for (name, members), given in zip(sets.items(), wanted, strict=True):
        own = members & scale.known & core.model.layout.presented[0]
        if own.any():
            base = Change(scale.matrix[own], scale.offset[own])
            effects = _effects(core, own, finite_numbers("dose", dose)[0])
            frames[name] = _table(core, base, _baseline(core, given, own, base), effects, alpha)
    return by_trait(frames)


def _for_each_trait(given: Any, names: list[Hashable]) -> list:
    """A Series goes by its labels if one of them is a trait, or if it must tell traits apart."""
    if isinstance(given, pd.Series | pd.DataFrame) and names != [None]:
        keys = [key for axis in given.axes for key in axis if isinstance(key, str)]
        if any(find(key, names) is not None for key in keys) or (len(names) > 1 and keys):
            by_column = isinstance(given, pd.DataFrame) and given.shape[1] > 1
            given = dict(given.items()) if by_column else labelled(given, "baseline_score=")
    if not isinstance(given, Mapping):
        return [given] * len(names)
    found = by_position(given, names, "baseline_score=", "trait")
    return [found.get(n) for n in range(len(names))]


def _baseline(core: ConditionalCore, given: Any, own: np.ndarray, base: Change) -> np.ndarray:
    lowest, highest = score_range(base.shift)
    if given is None:
        low, top = (end[own] for end in core.model.layout.extremes)
        totals = prorated(core.data.scores[:, :1, own], np.ones(len(top)), low, top)
        known = ~np.isnan(totals)
        weights = core.data.weights[known]
        median = np.quantile(totals[known], 0.5, weights=weights, method="inverted_cdf")
        return np.array([np.clip(median.round(), lowest + 0.5, highest - 0.5)])
    scores = finite_numbers("baseline_score", given)
    if ((scores <= lowest) | (scores >= highest)).any():
        raise DesignError(
            f"baseline_score={given!r} must lie above {lowest} and below {highest}. Each item's "
            "categories count from 0, whatever their codes."
        )
    return scores


def _table(
    core: ConditionalCore,
    base: Change,
    scores: np.ndarray,
    effects: Iterator[tuple[tuple, Change, Change]],
    alpha: float,
) -> pd.DataFrame:
    at = core.solution.alpha
    delta, h = base.shift + base.matrix @ at, np.arange(base.shift.shape[1])
    theta, _ = locate(delta[None], np.zeros(len(scores), int), scores, "ml")

    def expect(change: Change) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The expected scores, and their derivatives by θ and by α."""
        p = chances(delta + change.shift + change.matrix @ at, theta)
        pull = p * (h - (p @ h)[:, :, None])
        by_alpha = np.tensordot(pull, base.matrix + change.matrix, 2)
        return (p @ h).sum(axis=1), (pull @ h).sum(axis=1), by_alpha

    _, information, by_alpha = expect(Change(0 * base.matrix, np.zeros(delta.shape)))
    theta_by_alpha = -by_alpha / information[:, None]
    rows = []
    for described, without, with_it in effects:
        before, after = expect(without), expect(with_it)
        points, by_theta, by_alpha = (b - a for a, b in zip(before, after, strict=True))
        moved = np.concatenate([*without.matrix, *with_it.matrix])
        limits = core.solution.limits(moved)
        linear = core.linear(by_alpha + by_theta[:, None] * theta_by_alpha)
        if limits.any():  # the points are a limit, and the delta method has nothing to work on
            linear = linear._replace(se_model=points * np.nan, se_robust=points * np.nan)
        known = np.nan if np.isnan(limits).any() else 1
        columns = core.columns(linear._replace(estimate=points * known), alpha)
        values = zip(scores, after[0] * known, *(columns[n] for n in _ESTIMATED), strict=True)
        rows += [(*described, *row) for row in values]
    table = pd.DataFrame(rows, columns=_DESCRIBED + _ESTIMATED, dtype=object)
    return table.astype(dict.fromkeys(table.columns[3:], float))


def _effects(
    core: ConditionalCore, own: np.ndarray, dose: float
) -> Iterator[tuple[tuple, Change, Change]]:
    """Each effect's term, group and visit, and the change without it and with it."""
    data, conditions = core.data, core.model.layout.conditions
    if data.doses and any(parameter.term == "custom" for parameter in core.parameters):
        raise DesignError(
            "With doses, effects in points need to know which columns of w belong to which "
            "treatment. Build w with Design.weights, or use fit.contrast."
        )
    none = Change(np.zeros((own.sum(), *_shape(core))), np.zeros((own.sum(), _shape(core)[0])))
    for t, time in list(enumerate(data.times))[1:]:
        here = np.flatnonzero(conditions.time == t)
        control = here[0] if data.doses and len(here) else conditions.paths[0, t]
        trend = _change(core, own, control, ["trend", "custom"]) if len(here) else None
        if trend is None or _lacks(core, own, None, time):
            continue
        if trend.matrix.any() or trend.shift.any():
            yield ("trend", None, time), none, trend
        treated: dict[Hashable, Change | None] = {}
        for number, name in enumerate(data.doses):
            given = conditions.dose[here, number]
            if given.any():
                most = np.abs(given).argmax()
                if unit := _change(core, own, here[most], ["treatment"], name):
                    matrix = trend.matrix + unit.matrix * dose / given[most]
                    treated[name] = Change(matrix, trend.shift)
        for g, group in [] if data.doses else list(enumerate(data.groups))[1:]:
            treated[group] = _change(core, own, conditions.paths[g, t], [*EFFECTS, "custom"])
        for label, change in treated.items():
            differs = change and not all(map(np.array_equal, change, trend))
            if change and differs and not _lacks(core, own, label, time):
                yield ("treatment", label, time), trend, change


def _lacks(core: ConditionalCore, own: np.ndarray, group: Hashable, time: Hashable) -> bool:
    """Whether the fit left out part of this effect (the trend, for no group). Warns if so."""
    options, items = core.model.options, core.data.items
    for p in core.model.unknown:
        sets = item_sets(p.term, getattr(options, p.term), items) if options else {}
        if p.group == group and p.time in (None, time) and own[sets.get(p.item, ...)].any():
            warn(f"No effect in points where {p.name} is left out.", EstimationWarning)
            return True
    return False


def _shape(core: ConditionalCore) -> tuple[int, int]:
    return core.model.weights.offset.shape[1], core.n_params


def _change(
    core: ConditionalCore,
    own: np.ndarray,
    condition: int,
    terms: list[str],
    dose: str | None = None,
) -> Change | None:
    """What some terms add under one of the layout's conditions; None if that is unknown."""
    model, parameters = core.model, core.parameters
    time = model.layout.conditions.time
    if condition not in model.origin:
        return None
    pair = [np.argmax(time[model.origin] == 0), np.argmax(model.origin == condition)]
    weights, k = model.weights.under(np.array(pair)), len(own)
    wanted = np.array([p.term in terms and dose in (None, p.group) for p in parameters], bool)
    first, second = weights.matrix.toarray().reshape(2, k, *_shape(core)) * wanted
    offsets = np.nan_to_num(weights.offset, neginf=0).reshape(2, k, -1)
    matrix, shift = second - first, offsets[1] - offsets[0]
    if core.data.doses and shift.any():
        raise DesignError("With doses, effects in points need a fit without fixed effects.")

    shown = model.layout.presented[time[condition]]
    if (absent := own & ~shown).any():
        # An effect that is common to all items carries over to those that were not asked.
        lowest, highest = score_range(weights.offset[k:, None])
        donor = np.argmax(shown * (highest - lowest))
        unit = second[donor, highest[donor]] / max(highest[donor] - lowest[donor], 1)
        plain = [p.term in EFFECTS and p.item is None and p.category is None for p in parameters]
        if second[..., np.logical_not(plain)].any() or shift[shown].any():
            warn(
                f"No effect in points at {core.data.times[time[condition]]}: the model does not "
                f"say how {listing(np.array(core.data.items)[absent])} would have changed.",
                EstimationWarning,
            )
            return None
        matrix[absent], shift[absent] = np.arange(len(matrix[0]))[:, None] * unit, 0
    return Change(matrix[own], shift[own])
