"""The linear model of the means: baselines, the paper's effects, and covariates."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from lpcm._rank import aliases
from lpcm.design.conditions import SHARED, Conditions
from lpcm.design.effects import effect, exposures
from lpcm.design.layout import EFFECTS, Layout, Parameter, bracketed
from lpcm.design.options import Options
from lpcm.fitting.model import Model
from lpcm.mixed.covariates import Columns
from lpcm.mixed.outcomes import Outcome

BASELINE, ADJUST, ORIGIN = "baseline", "adjust", "origin"  # terms beside the effects


@dataclass(frozen=True, eq=False)
class Means:
    """Mean = design · β + offset, for each profile and visit. For totals it is a mean change.

    Attributes:
        design: Profiles × times × parameters. Persons with the same means share a profile.
        sources: For each parameter, the covariate that it adjusts for, if any.
    """

    model: Model
    label: str | None
    of_change: bool
    parameters: tuple[Parameter, ...]
    design: np.ndarray
    offset: np.ndarray
    profile: np.ndarray
    sources: list[str | None]

    def of_term(self, *terms: str) -> np.ndarray:
        """Which parameters belong to these terms."""
        return np.array([parameter.term in terms for parameter in self.parameters], bool)

    def arm(self, group: int, dose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Times × parameters: the effects' weights in a group at given doses; and the fixed part."""
        time, layout = np.arange(len(dose)), self.model.layout
        path = layout.conditions._replace(time=time, group=np.where(time, group, SHARED), dose=dose)
        found, offset = _effects(self.model, self.label, path)
        rows = np.zeros((len(time), len(self.parameters)))
        for j, parameter in enumerate(self.parameters):
            rows[:, j] = found.get(parameter, 0)
        return (rows - rows[0], offset - offset[0]) if self.of_change else (rows, offset)


def mean_model(model: Model, outcome: Outcome, covariates: Columns, randomized: bool) -> Means:
    """Covariates are centred, so the baseline and the trend are those of the average person."""
    data, label, of_change = model.data, outcome.label, outcome.forms is None
    later = (np.arange(len(data.times)) > 0) * 1.0
    everybody, always = np.ones(len(data.weights)), np.ones(len(later))
    # Each further column is a value for each person times a value for each visit.
    before: list[tuple[Parameter, np.ndarray, np.ndarray]] = []
    after: list[tuple[Parameter, np.ndarray, np.ndarray, str | None]] = []

    def named(term: str, *labels: object, group: Hashable = None) -> Parameter:
        return Parameter(bracketed(term, group, *labels, label), term, group, item=label)

    if not of_change:
        before.append((named(BASELINE), everybody, always))
        for g, group in [] if randomized else list(enumerate(data.groups))[1:]:
            before.append((named(BASELINE, group=group), data.group_index == g, always))
        for name, rate in {} if randomized else _dose_rates(model).items():
            after.append((named(ADJUST, f"dose of {name}", BASELINE), rate, always, None))
        for visits in outcome.origins:
            after.append((named(ORIGIN, data.times[visits.argmax()]), everybody, visits, None))
    elif randomized:
        start = outcome.score[:, 0] - baseline_total(outcome, data.weights)
        for t in np.flatnonzero(outcome.seen.any(axis=0)):
            at = np.arange(len(later)) == t
            after.append((named(ADJUST, BASELINE, data.times[t]), np.nan_to_num(start), at, None))
    for values, name, source in zip(covariates.values.T, *covariates[1:3], strict=True):
        after += [] if of_change else [(named(ADJUST, name, BASELINE), values, always, source)]
        after.append((named(ADJUST, name, "change"), values, later, source))

    keys = [data.group_index, *(model.condition.T if data.doses else ()), *(c[1] for c in after)]
    first, profile = _profiles(keys)
    found, fixed = _effects(model, label, model.layout.conditions)
    effects = {p: amount[model.condition[first]] for p, amount in found.items() if amount.any()}
    columns = [np.outer(c[1][first], c[2]) for c in [*before, *after]]
    columns[len(before) : len(before)] = effects.values()
    design = np.stack(columns, axis=2) if columns else np.zeros((len(first), len(later), 0))
    parameters = (*(c[0] for c in before), *effects, *(c[0] for c in after))
    offset, sources = fixed[model.condition[first]], [None] * (len(before) + len(effects))
    if of_change:
        design, offset = design - design[:, :1], offset - offset[:, :1]
    return Means(
        model,
        label,
        of_change,
        parameters,
        design,
        offset,
        profile,
        sources + [c[3] for c in after],
    )


def baseline_total(outcome: Outcome, weights: np.ndarray) -> float:
    """The mean total at baseline, among those who have a change."""
    has = outcome.seen.any(axis=1) & (weights > 0)
    return float(np.average(outcome.score[has, 0], weights=weights[has]))


def effect_names(model: Model, label: str | None) -> list[str]:
    """Those of one trait, whether or not they are fixed."""
    assert model.options is not None
    free = replace(model, options=replace(model.options, fixed=None))
    return [p.name for p, x in _effects(free, label, model.layout.conditions)[0].items() if x.any()]


def visit_times(layout: Layout, options: Options | None) -> np.ndarray:
    """The visits' times if they are rising numbers, or else their order."""
    times, given = layout.times, getattr(options, "time_values", None)
    given = [given.get(t) for t in times] if isinstance(given, Mapping | pd.Series) else given
    values = list(times if given is None else given)
    numbers = len(values) == len(times) and all(isinstance(value, Real) for value in values)
    rising = numbers and (np.diff(np.array(values, float)) > 0).all()
    return np.array(values if rising else range(len(times)), float)


def _effects(
    model: Model, label: str | None, conditions: Conditions
) -> tuple[dict[Parameter, np.ndarray], np.ndarray]:
    """How much of each free effect the conditions receive, and the sum of the fixed ones."""
    options, layout = model.options, replace(model.layout, conditions=conditions)
    assert options is not None
    found, offset, fixed = {}, np.zeros(len(conditions.time)), dict(options.fixed or {})
    for term in EFFECTS:
        for exposure in (
            [] if getattr(options, term) == "none" else exposures(term, layout, options)
        ):
            parameter = effect(exposure, Parameter(term, term, item=label))
            if parameter.name in fixed:
                offset += fixed[parameter.name] * exposure.amount
            else:
                found[parameter] = exposure.amount
    return found, offset


def _dose_rates(model: Model) -> dict[str, np.ndarray]:
    """Each person's doses as a multiple of the usual course, around their group's mean.

    Sicker persons may get more. With a baseline that follows the rate, as each group has its own,
    the effect of a dose rests on change alone.
    """
    data, rates = model.data, {}
    for name, dose in data.doses.items():
        known = np.isfinite(dose) * data.weights[:, None]
        given = known * np.nan_to_num(dose)
        usual = np.abs(given).sum(axis=0) / np.maximum(known.sum(axis=0), 1e-300)
        weight, amount = known @ usual**2, given @ usual
        has = data.weights * (weight > 0)
        rate = amount / np.maximum(weight, 1e-300)
        totals, sizes = (np.bincount(data.group_index, x) for x in (has * rate, has))
        rate = (rate - (totals / np.maximum(sizes, 1e-300))[data.group_index]) * (weight > 0)
        if np.abs(rate).max() > 1e-9:
            rates[name] = rate
    both = np.array(list(rates.values())).reshape(-1, len(data.weights))
    repeats = aliases(both @ both.T)
    return {name: rate for j, (name, rate) in enumerate(rates.items()) if j not in repeats}


def _profiles(keys: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """A person of each distinct combination of the keys, and each person's number."""
    number = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        codes, levels = pd.factorize(key)
        number = pd.factorize(number * len(levels) + codes)[0]
    return np.unique(number, return_index=True)[1], number
