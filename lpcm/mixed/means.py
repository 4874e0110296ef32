"""The linear model of the means: baselines, the paper's effects, and covariates."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm._labels import in_order
from lpcm._rank import aliases
from lpcm.design.conditions import SHARED, Conditions
from lpcm.design.effects import effect, exposures
from lpcm.design.layout import EFFECTS, Parameter, bracketed
from lpcm.fitting.model import Model
from lpcm.fitting.subgroups import Split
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
        """Times × parameters: the effects' weights in a group at these doses; the fixed part."""
        time, layout = np.arange(len(dose)), self.model.layout
        path = layout.conditions._replace(time=time, group=np.where(time, group, SHARED), dose=dose)
        found, offset = _effects(self.model, self.label, path)
        rows = np.zeros((len(time), len(self.parameters)))
        for parameter in found.keys() & self._positions.keys():
            rows[:, self._positions[parameter]] = found[parameter]
        return (rows - rows[0], offset - offset[0]) if self.of_change else (rows, offset)

    @cached_property
    def _positions(self) -> dict[Parameter, int]:
        return {parameter: j for j, parameter in enumerate(self.parameters)}


class _Column(NamedTuple):
    """A value for each person, times a value for each visit."""

    parameter: Parameter
    persons: np.ndarray
    visits: np.ndarray
    source: str | None = None


def mean_model(model: Model, outcome: Outcome, covariates: Columns, randomized: bool) -> Means:
    """Covariates are centred, so the baseline and the trend are those of the average person."""
    data, label, of_change = model.data, outcome.label, outcome.forms is None
    further = list(_further_columns(model, outcome, covariates, randomized))
    keys = [data.group_index, *(model.condition.T if data.doses else ())]
    first, profile = _profiles(keys + [column.persons for column in further])
    found, fixed = _effects(model, label, model.layout.conditions)
    columns = {p: amount[model.condition[first]] for p, amount in found.items() if amount.any()}
    columns |= {c.parameter: np.outer(c.persons[first], c.visits) for c in further}
    parameters = sorted(columns, key=lambda parameter: parameter.term != BASELINE)
    design, offset = (
        np.zeros((len(first), len(data.times), len(columns))),
        fixed[model.condition[first]],
    )
    for j, parameter in enumerate(parameters):
        design[:, :, j] = columns[parameter]
    if of_change:
        design, offset = design - design[:, :1], offset - offset[:, :1]
    sources = {column.parameter: column.source for column in further}
    named = [sources.get(parameter) for parameter in parameters]
    return Means(model, label, of_change, tuple(parameters), design, offset, profile, named)


def _further_columns(
    model: Model, outcome: Outcome, covariates: Columns, randomized: bool
) -> Iterator[_Column]:
    """All but the effects. Of those that repeat each other, the later ones are not fitted."""
    data, label, of_traits = model.data, outcome.label, outcome.forms is not None
    time, everybody = np.arange(len(data.times)), np.ones(len(data.weights))

    def named(term: str, *labels: object, group: Hashable = None) -> Parameter:
        return Parameter(bracketed(term, group, *labels, label), term, group, item=label)

    if of_traits:
        yield _Column(named(BASELINE), everybody, time >= 0)
        for visits in outcome.origins:
            yield _Column(named(ORIGIN, data.times[visits.argmax()]), everybody, visits)
    if of_traits and not randomized:
        for g, group in list(enumerate(data.groups))[1:]:
            yield _Column(named(BASELINE, group=group), data.group_index == g, time >= 0)
        for name, rate in _dose_rates(model).items():
            yield _Column(named(ADJUST, f"dose of {name}", BASELINE), rate, time >= 0)
    if randomized and not of_traits:
        start = np.nan_to_num(outcome.score[:, 0] - baseline_total(outcome, data.weights))
        for t in np.flatnonzero(outcome.seen.any(axis=0)):
            yield _Column(named(ADJUST, BASELINE, data.times[t]), start, time == t)
    for values, name, source in zip(covariates.values.T, *covariates[1:3], strict=True):
        if of_traits:
            yield _Column(named(ADJUST, name, BASELINE), values, time >= 0, source)
        yield _Column(named(ADJUST, name, "change"), values, time > 0, source)


def by_subgroup(means: Means, split: Split) -> Means:
    """Each subgroup in turn gets baselines and effects of its own. The shared columns follow."""
    first, profile = _profiles([means.profile, split.part])
    design, own = means.design[means.profile[first]], means.of_term(BASELINE, *EFFECTS)
    parameters = [
        p._replace(name=f"{p.name} in subgroup {level}")
        for level in range(len(split.labels))
        for p in compress(means.parameters, own)
    ]
    member = split.part[first] == np.arange(len(split.labels))[:, None]
    blocks = [design[:, :, own] * inside[:, None, None] for inside in member]
    return replace(
        means,
        parameters=(*parameters, *compress(means.parameters, ~own)),
        design=np.concatenate([*blocks, design[:, :, ~own]], axis=2),
        offset=means.offset[means.profile[first]],
        profile=profile,
        sources=[None] * (len(parameters) + int((~own).sum())),
    )


def baseline_total(outcome: Outcome, weights: np.ndarray) -> float:
    """The mean total at baseline; NaN if nobody with a weight has one."""
    weights = weights * ~np.isnan(outcome.score[:, 0])
    return float(weights @ np.nan_to_num(outcome.score[:, 0]) / (weights.sum() or np.nan))


def effect_names(model: Model, label: str | None) -> list[str]:
    """Those of one trait, whether or not they are fixed."""
    assert model.options is not None
    free = replace(model, options=replace(model.options, fixed=None))
    return [p.name for p, x in _effects(free, label, model.layout.conditions)[0].items() if x.any()]


def visit_times(times: Sequence[Hashable], given: object) -> np.ndarray:
    """The visits' times if they, or the given ones, are rising numbers; or else their order."""
    try:
        values = in_order(times if given is None else given, times, "", "", spare=True)
    except DesignError:  # only linear effects need them
        values = [None]
    rising = (
        all(isinstance(x, Real) for x in values) and (np.diff(np.array(values, float)) > 0).all()
    )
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
