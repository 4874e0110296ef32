"""What a simulated trial assumes: its V-items' true parameters, its persons and their losses."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from lpcm import _limits
from lpcm._errors import DesignError, listing, suggest, warn
from lpcm.design.build import build
from lpcm.design.design import Design, layout_of
from lpcm.design.identification import check_identified
from lpcm.design.labelled import from_array, to_xarray
from lpcm.design.layout import Layout, Weights
from lpcm.design.options import Options
from lpcm.fitting import Fit
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.estimates import core_of
from lpcm.planning import items
from lpcm.planning.items import ItemParameters, Traits

Sizes = int | Sequence[int] | Mapping[Hashable, int]
Dropout = float | Mapping[Hashable, float]


@dataclass(frozen=True, eq=False)
class Paths:
    """The kinds of person: a group each, or the persons of a dose table or of a fit."""

    condition: np.ndarray  # paths × times: which V-items are met
    planned: np.ndarray  # paths × times: the layout's condition, which holds the doses
    group: np.ndarray
    weight: np.ndarray
    personal: bool  # whether the weights are numbers of persons
    covariates: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that `simulate` needs but the number of persons. It describes the arguments.

    Attributes:
        delta: The true δ, V-items × categories.
        values: The true parameters of change, by name.
        model: The arguments of `lpcm.fit` for the simulated model; None if they are not known.
        dropout: For each group.
    """

    layout: Layout
    paths: Paths
    delta: np.ndarray
    traits: Traits
    values: dict[str, float]
    model: dict[str, Any] | None
    change_sd: float
    change_correlation: float
    dependence_sd: float
    dropout: np.ndarray
    blanks: float

    @property
    def shares(self) -> np.ndarray:
        """The groups' proportions: as in the source, or else equal."""
        return np.bincount(self.paths.group, self.paths.weight, len(self.layout.groups))

    @property
    def main_effect(self) -> str:
        """The term that a trial of this design is about."""
        return "treatment" if len(self.layout.groups) > 1 or self.layout.treatments else "trend"

    def sizes(self, n: Sizes | None) -> np.ndarray:
        """The persons in each group. A total is split by `shares`."""
        groups, share = self.layout.groups, self.shares
        if n is None and not self.paths.personal:
            raise DesignError("Give n=: the number of persons in all, or one for each group.")
        n = round(share.sum()) if n is None else n
        given: Any = split(int(n), share) if isinstance(n, Integral) else by_group("n", n, groups)
        if not all(isinstance(size, Integral) and int(size) > 0 for size in given):
            raise DesignError(f"n={n!r} must be whole numbers that give each group a person.")
        if sum(given) * self.layout.presented.size > _limits.MAX_CELLS:
            raise DesignError(f"n={n!r} makes more than {_limits.MAX_CELLS:,} answers. Lower it.")
        return np.array(given)


def scenario(
    design: Design | Fit,
    *,
    parameters: Mapping[str, float] | None = None,
    item_parameters: ItemParameters | None = None,
    weights: Any = None,
    change_sd: float = 0.0,
    change_correlation: float = 0.5,
    dependence_sd: float = 0.0,
    dropout: Dropout = 0.0,
    blanks: float = 0.0,
    trait_mean: float | None = None,
    trait_sd: float | None = None,
    **options: Any,
) -> Scenario:
    """Check the arguments of `simulate`, and work out the true δ."""
    known = [field.name for field in fields(Options)]
    for name in options.keys() - known:
        hint = suggest(name, [*known, *(scenario.__kwdefaults__ or {})])
        raise DesignError(f"There is no option {name!r}. {hint}")
    if isinstance(design, Fit):
        if options or weights is not None or item_parameters is not None:
            raise DesignError(
                "A fit brings its own model and items. To plan another model, give a Design, and "
                "the fit as item_parameters=."
            )
        layout, paths, delta, traits, values, model = _of_fit(core_of(design), parameters or {})
    elif isinstance(design, Design):
        model = options if weights is None else {"weights": weights}
        if weights is not None and options:
            raise DesignError(f"weights= is the whole model, so {min(options)}= cannot apply.")
        layout = layout_of(design)
        paths = _planned_paths(layout)
        delta, traits, values = _of_design(layout, model, parameters or {}, item_parameters)
    else:
        raise DesignError(f"Give an lpcm.Design or a fit, not this {type(design).__name__}.")
    if trait_mean is not None:
        traits.mean[:] = number("trait_mean", trait_mean, -20, 20)
    if trait_sd is not None:
        traits.sd[:] = number("trait_sd", trait_sd, 0, 20)
    lost = [dropout] * len(layout.groups) if isinstance(dropout, Real) else dropout
    return Scenario(
        layout,
        paths,
        delta,
        traits,
        values,
        model,
        number("change_sd", change_sd, 0, 20),
        number("change_correlation", change_correlation, 0, 1),
        number("dependence_sd", dependence_sd, 0, 20),
        np.array([number("dropout", x, 0, 0.99) for x in by_group("dropout", lost, layout.groups)]),
        number("blanks", blanks, 0, 0.99),
    )


def number(argument: str, value: Any, low: float, high: float) -> float:
    """An argument that must be a number within limits."""
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise DesignError(f"{argument}={value!r} must be a number from {low:g} to {high:g}.")
    return float(value)


def by_group(argument: str, given: Any, groups: tuple[Hashable, ...]) -> list:
    """One value for each group, from a list in their order or a dict."""
    if isinstance(given, Mapping):
        for name in given.keys() - set(groups):
            raise DesignError(f"{argument}= has no group {name!r}. {suggest(name, groups)}")
        given = [given[group] for group in groups if group in given]
    if np.ndim(given) != 1 or len(given) != len(groups):
        raise DesignError(f"{argument}= needs a value for each of the {len(groups)} groups.")
    return list(given)


def split(total: int, share: np.ndarray) -> np.ndarray:
    """Whole numbers in these proportions, by largest remainders."""
    exact = total * share / share.sum()
    sizes = np.floor(exact + 1e-9).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: total - sizes.sum()]] += 1
    return sizes


def named(key: str, names: Sequence[str]) -> np.ndarray:
    """The parameters that a key means: one by its name, or all whose names begin with it."""
    stem = f"{key[:-1]}, " if str(key).endswith("]") else f"{key}["
    found = np.array([name == key or name.startswith(stem) for name in names], bool)
    if not found.any():
        hint = "It needs a Design with groups or doses, and any pilot as item_parameters=."
        hint = hint if key == "treatment" else suggest(key, names)
        raise DesignError(f"The model has no parameter {key!r}. {hint}")
    return found


def _assign(weights: Weights, parameters: Mapping[str, float]) -> np.ndarray:
    """α, with NaN where nothing is given. A longer key overrides a shorter one."""
    if not isinstance(parameters, Mapping | pd.Series):
        raise DesignError("parameters= must give values by name, as in {'treatment': -0.3}.")
    names, alpha = [p.name for p in weights.parameters], np.full(len(weights.parameters), np.nan)
    for key, value in sorted(parameters.items(), key=lambda pair: len(str(pair[0]))):
        alpha[named(str(key), names)] = number(f"parameters[{key!r}]", value, -1e9, 1e9)
    return alpha


def _changes(weights: Weights, alpha: np.ndarray, of_items: np.ndarray) -> dict[str, float]:
    return {weights.parameters[j].name: float(alpha[j]) for j in np.flatnonzero(~of_items)}


def _planned_paths(layout: Layout) -> Paths:
    paths, group = layout.conditions.paths, layout.conditions.path_group
    return Paths(paths, paths, group, np.ones(len(paths)), len(paths) > len(layout.groups))


def _of_design(
    layout: Layout,
    model: dict[str, Any],
    parameters: Mapping[str, float],
    given: ItemParameters | None,
) -> tuple[np.ndarray, Traits, dict[str, float]]:
    (k, width), n_conditions = layout.used.shape, len(layout.conditions.time)
    if "weights" in model:
        needed = np.zeros((n_conditions * k, width), bool)
        needed[layout.virtual_items] = layout.used[layout.virtual_items % k]
        weights = from_array(layout, model["weights"], needed)
    else:
        weights = build(layout, Options(**model))
    check_identified(layout, weights)
    alpha, of_items = _assign(weights, parameters), items.item_columns(layout, weights)
    free, alpha = of_items & np.isnan(alpha), np.nan_to_num(alpha)
    traits, first = Traits(np.zeros(k), np.ones(k)), items.first_v_items(layout)
    held = np.nan_to_num(weights.offset[first], neginf=0)
    anchored = bool((of_items & ~free).any() or held.any())
    effects = (weights.matrix @ (alpha * ~of_items)).reshape(-1, width)
    if given is None:
        delta = items.nearest_default(layout, weights, alpha * of_items, free, anchored)
    elif (of_items & ~free).any():
        raise DesignError("Give the items' values in parameters= or item_parameters=, not both.")
    else:
        if isinstance(given, Fit):
            beta, traits = items.from_pilot(layout, core_of(given))
        else:
            beta = items.from_thresholds(layout, given)
        delta = weights.offset + np.tile(beta - held, (n_conditions, 1))
        delta[np.isinf(delta).all(axis=1), 0] = 0
    return delta + effects, traits, _changes(weights, alpha, of_items)


def _of_fit(core: ConditionalCore, parameters: Mapping[str, float]) -> tuple:
    items.check_generative(core)
    model, data = core.model, core.data
    if model.unknown:
        raise DesignError(
            f"This fit has no value for {listing(p.name for p in model.unknown)}, since no answer "
            "bears on it. Give a Design, and the fit as item_parameters=."
        )
    if core.settings.cluster is not None:
        warn("The fit's clusters are not simulated: persons are taken to be independent.")
    layout, weights = model.layout, model.weights
    given = _assign(weights, parameters)
    alpha = np.where(np.isnan(given), core.solution.alpha, given)
    arguments: dict[str, Any] | None = None
    if whole := len(model.origin) == len(layout.conditions.time):
        of_items = items.item_columns(layout, weights)
        if model.options is None:
            arguments = {"weights": to_xarray(layout, weights)}
        else:
            arguments = {name: getattr(model.options, name) for name in model.options.changed()}
    else:
        of_items = np.array([p.term == "item" for p in weights.parameters])
    planned, covariates = model.origin[model.condition], None if whole else data.covariates
    paths = Paths(model.condition, planned, data.group_index, data.weights, True, covariates)
    delta, traits = items.fitted_delta(core, alpha), items.fitted_traits(core)
    return layout, paths, delta, traits, _changes(weights, alpha, of_items), arguments
