"""Effects in raw-score points, for a person with a given expected score at baseline."""

from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, EstimationWarning, listing, suggest, warn
from lpcm.design.layout import EFFECTS
from lpcm.design.options import item_sets
from lpcm.fitting import person_scale as scales
from lpcm.fitting.persons import by_trait, finite_numbers

if TYPE_CHECKING:
    from lpcm.fitting.result import Fit

_DESCRIBED = ["term", "group", "time", "baseline_score", "expected_score"]
_ESTIMATED = ["estimate", "se_model", "se_robust", "ci_low", "ci_high"]


class Change(NamedTuple):
    """What a condition adds to the δ of the baseline's items: shift + matrix · α."""

    matrix: np.ndarray  # items × categories × parameters
    shift: np.ndarray


def score_effects(fit: "Fit", baseline_score: Any, dose: float, alpha: float) -> pd.DataFrame:
    """A row for each effect and baseline score. Errors follow by the delta method."""
    if len(fit.data.times) < 2:
        raise DesignError("Effects need two visits or more. Read the data with time=.")
    scale, traits, frames = scales.common_scale(fit), scales.traits(fit), {}
    if isinstance(baseline_score, Mapping):
        for name in set(baseline_score) - set(traits):
            raise DesignError(f"baseline_score= names no trait {name!r}. {suggest(name, traits)}")
    for name, members in traits.items():
        own = members & scale.known & fit._model.layout.presented[0]
        given = baseline_score.get(name) if isinstance(baseline_score, Mapping) else baseline_score
        if own.any():
            base = Change(scale.matrix[own], scale.offset[own])
            effects = _effects(fit, own, finite_numbers("dose", dose)[0])
            frames[name] = _table(fit, base, _baseline(fit, given, own, base), effects, alpha)
    return by_trait(frames)


def _baseline(fit: "Fit", given: Any, own: np.ndarray, base: Change) -> np.ndarray:
    lowest, highest = scales.score_range(base.shift)
    if given is None:
        answers, top = fit.data.scores[:, 0, own], fit._model.layout.highest[own]
        possible = (answers >= 0) @ top
        prorated = answers.clip(0).sum(axis=1)[possible > 0] * top.sum() / possible[possible > 0]
        weights = fit.data.weights[possible > 0]
        median = np.quantile(prorated, 0.5, weights=weights, method="inverted_cdf")
        return np.array([np.clip(median.round(), lowest + 0.5, highest - 0.5)])
    scores = finite_numbers("baseline_score", given)
    if ((scores <= lowest) | (scores >= highest)).any():
        raise DesignError(
            f"baseline_score={given!r} must lie above {lowest} and below {highest}. Each item's "
            "categories count from 0, whatever their codes."
        )
    return scores


def _table(
    fit: "Fit",
    base: Change,
    scores: np.ndarray,
    effects: Iterator[tuple[tuple, Change, Change]],
    alpha: float,
) -> pd.DataFrame:
    at = fit._solution.alpha
    delta, h = base.shift + base.matrix @ at, np.arange(base.shift.shape[1])
    theta, _ = scales.locate(delta[None], np.zeros(len(scores), int), scores, "ml")

    def expect(change: Change) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The expected scores, and their derivatives by θ and by α."""
        p = scales.chances(delta + change.shift + change.matrix @ at, theta)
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
        limits = fit._solution.limits(moved)
        linear = fit._linear(by_alpha + by_theta[:, None] * theta_by_alpha)
        if limits.any():  # the points are a limit, and the delta method has nothing to work on
            linear = linear._replace(se_model=points * np.nan, se_robust=points * np.nan)
        known = np.nan if np.isnan(limits).any() else 1
        with np.errstate(invalid="ignore", divide="ignore"):
            columns = fit._columns(linear._replace(estimate=points * known), alpha)
        values = zip(scores, after[0] * known, *(columns[n] for n in _ESTIMATED), strict=True)
        rows += [(*described, *row) for row in values]
    table = pd.DataFrame(rows, columns=_DESCRIBED + _ESTIMATED, dtype=object)
    return table.astype(dict.fromkeys(table.columns[3:], float))


def _effects(fit: "Fit", own: np.ndarray, dose: float) -> Iterator[tuple[tuple, Change, Change]]:
    """Each effect's term, group and visit, and the change without it and with it."""
    data, conditions = fit.data, fit._model.layout.conditions
    if data.doses and any(parameter.term == "custom" for parameter in fit._parameters):
        raise DesignError(
            "With doses, effects in points need to know which columns of w belong to which "
            "treatment. Build w with Design.weights, or use fit.contrast."
        )
    none = Change(np.zeros((own.sum(), *_shape(fit))), np.zeros((own.sum(), _shape(fit)[0])))
    for t, time in list(enumerate(data.times))[1:]:
        here = np.flatnonzero(conditions.time == t)
        control = here[0] if data.doses and len(here) else conditions.paths[0, t]
        trend = _change(fit, own, control, ["trend", "custom"]) if len(here) else None
        if trend is None or _lacks(fit, own, None, time):
            continue
        if trend.matrix.any() or trend.shift.any():
            yield ("trend", None, time), none, trend
        treated: dict[Hashable, Change | None] = {}
        for number, name in enumerate(data.doses):
            given = conditions.dose[here, number]
            if given.any():
                most = np.abs(given).argmax()
                if unit := _change(fit, own, here[most], ["treatment"], name):
                    matrix = trend.matrix + unit.matrix * dose / given[most]
                    treated[name] = Change(matrix, trend.shift)
        for g, group in [] if data.doses else list(enumerate(data.groups))[1:]:
            treated[group] = _change(fit, own, conditions.paths[g, t], [*EFFECTS, "custom"])
        for label, change in treated.items():
            differs = change and not all(map(np.array_equal, change, trend))
            if change and differs and not _lacks(fit, own, label, time):
                yield ("treatment", label, time), trend, change


def _lacks(fit: "Fit", own: np.ndarray, group: Hashable, time: Hashable) -> bool:
    """Whether the fit left out part of this effect (the trend, for no group). Warns if so."""
    options, items = fit._model.options, fit.data.items
    for p in fit._model.unknown:
        sets = item_sets(p.term, getattr(options, p.term), items) if options else {}
        if p.group == group and p.time in (None, time) and own[sets.get(p.item, ...)].any():
            warn(f"No effect in points where {p.name} is left out.", EstimationWarning)
            return True
    return False


def _shape(fit: "Fit") -> tuple[int, int]:
    return fit._model.weights.offset.shape[1], fit.n_params


def _change(
    fit: "Fit", own: np.ndarray, condition: int, terms: list[str], dose: str | None = None
) -> Change | None:
    """What some terms add under one of the layout's conditions; None if that is unknown."""
    model, parameters = fit._model, fit._parameters
    time = model.layout.conditions.time
    if condition not in model.origin:
        return None
    pair = [np.argmax(time[model.origin] == 0), np.argmax(model.origin == condition)]
    weights, k = model.weights.under(np.array(pair)), len(own)
    wanted = np.array([p.term in terms and dose in (None, p.group) for p in parameters], bool)
    first, second = weights.matrix.toarray().reshape(2, k, *_shape(fit)) * wanted
    offsets = np.nan_to_num(weights.offset, neginf=0).reshape(2, k, -1)
    matrix, shift = second - first, offsets[1] - offsets[0]
    if fit.data.doses and shift.any():
        raise DesignError("With doses, effects in points need a fit without fixed effects.")

    shown = model.layout.presented[time[condition]]
    if (absent := own & ~shown).any():
        # An effect that is common to all items carries over to those that were not asked.
        lowest, highest = scales.score_range(weights.offset[k:, None])
        donor = np.argmax(shown * (highest - lowest))
        unit = second[donor, highest[donor]] / max(highest[donor] - lowest[donor], 1)
        plain = [p.term in EFFECTS and p.item is None and p.category is None for p in parameters]
        if second[..., np.logical_not(plain)].any() or shift[shown].any():
            warn(
                f"No effect in points at {fit.data.times[time[condition]]}: the model does not say "
                f"how {listing(np.array(fit.data.items)[absent])} would have changed.",
                EstimationWarning,
            )
            return None
        matrix[absent], shift[absent] = np.arange(len(matrix[0]))[:, None] * unit, 0
    return Change(matrix[own], shift[own])
