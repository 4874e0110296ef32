"""Each arm's change from baseline under a model: trend and treatment added up."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, suggest
from lpcm._labels import position
from lpcm.data.responses import attended
from lpcm.design.conditions import SHARED
from lpcm.design.effects import effect, exposures
from lpcm.design.labelled import at_time
from lpcm.design.layout import EFFECTS, Parameter
from lpcm.design.options import Options, item_sets
from lpcm.fitting import Fit
from lpcm.fitting.estimates import core_of
from lpcm.mixed import MixedFit
from lpcm.mixed.course import AS_EFFECTS
from lpcm.report.plots.canvas import group_name

_MOST_SETS = 4


class Arm(NamedTuple):
    """A group, or a course of doses."""

    label: str
    group: int
    dose: np.ndarray  # times × treatments


def trajectories(fit: Fit, item: str | None) -> dict[tuple[str, str], pd.DataFrame]:
    """By (arm, subscale): `estimate`, `ci_low` and `ci_high` at every visit."""
    options = core_of(fit).model.options
    if options is None or options.by_category != "none":
        raise DesignError(
            "With weights= or by_category=, an arm's change need not be one number. Use "
            "plot_effects, or add the effects up with fit.contrast."
        )
    if not any(parameter.term in EFFECTS for parameter in core_of(fit).parameters):
        raise DesignError("This model has no trend or treatment effect, so no change to plot.")
    return {
        (arm.label, name): _trajectory(fit, options, arm, targets)
        for name, targets in _sets(fit, options, item).items()
        for arm in _arms(fit)
    }


def mixed_trajectories(fit: MixedFit, item: str | None) -> dict[tuple[str, str], pd.DataFrame]:
    """The same for a mixed fit, whose `item` is a subscale."""
    table = fit.means.rename(columns=AS_EFFECTS)
    table.loc[at_time(table, fit.data.times[0]), [*AS_EFFECTS.values()]] = 0.0
    sets = list(dict.fromkeys(table.get("trait", [""])))
    sets = sets if item is None else [sets[position(item, sets, "item=", "subscale")]]
    if len(sets) > _MOST_SETS:
        raise DesignError(f"This fit has {len(sets)} subscales. Name one with item=.")
    return {
        (group_name(group) + " (mean dose)" * bool(fit.data.doses), name): own
        for name in sets
        for group, own in (table[table["trait"] == name] if name else table).groupby(
            "group", sort=False
        )
    }


def _sets(fit: Fit, options: Options, item: str | None) -> dict[str, dict[str, str | None]]:
    """The sets of items that change alike, each with its label under each term."""
    items = fit.data.items
    targets: list[dict[str, str | None]] = [{} for _ in items]
    for term in EFFECTS:
        for label, members in item_sets(term, getattr(options, term), items).items():
            for i in members:
                targets[i][term] = label
    if item in items:
        targets = [targets[items.index(item)]]
    elif item is not None:
        known = [*items, *(label for own in targets for label in own.values() if label)]
        if not (targets := [own for own in targets if item in own.values()]):
            raise DesignError(f"item= names no item or subscale {item!r}. {suggest(item, known)}")
    sets = {", ".join(dict.fromkeys(filter(None, own.values()))): own for own in targets}
    if len(sets) > _MOST_SETS:
        raise DesignError(
            f"This model has {len(sets)} sets of effects. Name an item or a subscale with item=, "
            "or see them all with plot_effects."
        )
    return sets


def _arms(fit: Fit) -> list[Arm]:
    data = fit.data
    none = np.zeros((len(data.times), len(data.doses)))
    options = core_of(fit).model.options
    if options and options.treatment == "none":
        return [Arm("all persons" if len(data.groups) > 1 or data.doses else "", 0, none)]
    if not data.doses:
        return [Arm(group_name(group), g, none) for g, group in enumerate(data.groups)]
    doses = np.stack(list(data.doses.values()), axis=2)
    present = data.weights[:, None] * attended(data)

    def mean(persons: np.ndarray) -> np.ndarray:
        """Baseline's mean dose, plus the mean rise since then among those seen at each visit."""
        weights = (present * persons[:, None])[:, :, None]
        start = np.nan_to_num(doses[:, :1])
        with np.errstate(invalid="ignore"):
            rise = (weights * np.nan_to_num(doses - start)).sum(axis=0) / weights.sum(axis=0)
        return rise + (start[persons].mean(axis=0) if persons.any() else 0)

    if len(data.groups) > 1:
        means = {
            group_name(name): mean(data.group_index == g) for g, name in enumerate(data.groups)
        }
    else:
        given = np.nan_to_num(doses).any(axis=1).T
        means = {f"with {name}": mean(who) for name, who in zip(data.doses, given, strict=True)}
    arms = [
        Arm(f"{name} (mean dose)" if np.nan_to_num(dose).any() else name, 0, dose)
        for name, dose in means.items()
    ]
    untreated = any(not np.nan_to_num(arm.dose).any() for arm in arms)
    return arms if untreated else [Arm("no dose", 0, none), *arms]


def _trajectory(
    fit: Fit, options: Options, arm: Arm, targets: dict[str, str | None]
) -> pd.DataFrame:
    time, layout = np.arange(len(fit.data.times)), core_of(fit).model.layout
    group = np.where(time == 0, SHARED, arm.group)
    path = layout.conditions._replace(time=time, group=group, dose=np.nan_to_num(arm.dose))
    matrix, shift = np.zeros((len(time), fit.n_params)), np.zeros(len(time))
    shift[1:][np.isnan(arm.dose[1:]).any(axis=1)] = np.nan
    for term, label in targets.items():
        for exposure in exposures(term, replace(layout, conditions=path), options):
            amount = exposure.amount - exposure.amount[0]
            name = effect(exposure, Parameter(term, term, item=label)).name
            if name in core_of(fit).names:
                matrix[:, core_of(fit).names.index(name)] += amount
            else:  # fixed, or left out because no answer bears on it
                shift += np.where(amount, amount * (options.fixed or {}).get(name, np.nan), 0)
    table = pd.DataFrame(0.0, time, ["estimate", "ci_low", "ci_high"])
    if (free := matrix.any(axis=1)).any():
        table.loc[free] = fit.contrast(matrix[free])[table.columns].to_numpy()
    return table.add(shift, axis=0)
