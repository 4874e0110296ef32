"""What a simulated trial assumes: its V-items' true parameters, its persons and their losses."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from lpcm import _limits
from lpcm._errors import DesignError, listing, suggest, warn
from lpcm._labels import in_order, whole
from lpcm.design.build import build
from lpcm.design.design import Design, layout_of
from lpcm.design.identification import check_identified
from lpcm.design.items import describing_items
from lpcm.design.labelled import from_array, to_xarray
from lpcm.design.layout import Layout, Parameter, Weights
from lpcm.design.options import Options
from lpcm.fitting import Fit
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.estimates import core_of
from lpcm.planning import items
from lpcm.planning.items import ItemParameters, Traits
from lpcm.planning.parameters import assign, number
from lpcm.planning.paths import Paths, fitted_paths, planned_paths

Sizes = int | Sequence[int] | Mapping[Hashable, int]
Dropout = float | Mapping[Hashable, float]


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that `simulate` needs but the number of persons. It describes the arguments.

    Attributes:
        delta: The true δ, V-items × categories.
        changes: The true parameters of change.
        model: The arguments of `lpcm.fit` for the simulated model; None if they are not known.
        dropout: For each group.
    """

    layout: Layout
    paths: Paths
    delta: np.ndarray
    traits: Traits
    changes: dict[Parameter, float]
    model: dict[str, Any] | None
    change_sd: float
    change_correlation: float
    dependence_sd: float
    dropout: np.ndarray
    blanks: float

    @property
    def values(self) -> dict[str, float]:
        """The true parameters of change, by name."""
        return {parameter.name: value for parameter, value in self.changes.items()}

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
        if isinstance(total := whole(n), Integral):
            given = split(int(total), share).tolist()
        else:
            given = [whole(size) for size in in_order(n, groups, "n=", "group")]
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
        layout, paths, delta, traits, values, model = _of_fit(core_of(design), parameters)
    elif isinstance(design, Design):
        model = options if weights is None else {"weights": weights}
        if weights is not None and options:
            raise DesignError(f"weights= is the whole model, so {min(options)}= cannot apply.")
        layout = layout_of(design)
        paths = planned_paths(layout)
        delta, traits, values = _of_design(layout, model, parameters, item_parameters)
    else:
        raise DesignError(f"Give an lpcm.Design or a fit, not this {type(design).__name__}.")
    if trait_mean is not None:
        traits.mean[:] = number("trait_mean", trait_mean, -20, 20)
    if trait_sd is not None:
        traits.sd[:] = number("trait_sd", trait_sd, 0, 20)
    lost: Any = [dropout] * len(layout.groups) if isinstance(dropout, Real) else dropout
    lost = in_order(lost, layout.groups, "dropout=", "group")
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
        np.array([number("dropout", x, 0, 0.99) for x in lost]),
        number("blanks", blanks, 0, 0.99),
    )


def split(total: int, share: np.ndarray) -> np.ndarray:
    """Whole numbers in these proportions, by largest remainders."""
    exact = total * share / share.sum()
    sizes = np.floor(exact + 1e-9).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: total - sizes.sum()]] += 1
    return sizes


def _changes(weights: Weights, alpha: np.ndarray, of_items: np.ndarray) -> dict[Parameter, float]:
    return {weights.parameters[j]: float(alpha[j]) for j in np.flatnonzero(~of_items)}


def _of_design(
    layout: Layout,
    model: dict[str, Any],
    parameters: Mapping[str, float] | None,
    given: ItemParameters | None,
) -> tuple[np.ndarray, Traits, dict[Parameter, float]]:
    (k, width), n_conditions = layout.used.shape, len(layout.conditions.time)
    if "weights" in model:
        needed = np.zeros((n_conditions * k, width), bool)
        needed[layout.virtual_items] = layout.used[layout.virtual_items % k]
        weights = from_array(layout, model["weights"], needed)
    else:
        weights = build(layout, Options(**model))
    check_identified(layout, weights)
    alpha = assign("parameters", parameters, weights.parameters)
    of_items = describing_items(layout, weights)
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


def _of_fit(core: ConditionalCore, parameters: Mapping[str, float] | None) -> tuple:
    items.check_generative(core)
    model = core.model
    if model.unknown:
        raise DesignError(
            f"This fit has no value for {listing(p.name for p in model.unknown)}, since no answer "
            "bears on it. Give a Design, and the fit as item_parameters=."
        )
    if core.settings.cluster is not None:
        warn("The fit's clusters are not simulated: persons are taken to be independent.")
    layout, weights = model.layout, model.weights
    given = assign("parameters", parameters, weights.parameters)
    alpha = np.where(np.isnan(given), core.solution.alpha, given)
    arguments: dict[str, Any] | None = None
    if shared := len(model.origin) == len(layout.conditions.time):
        of_items = describing_items(layout, weights)
        if model.options is None:
            arguments = {"weights": to_xarray(layout, weights)}
        else:
            arguments = {name: getattr(model.options, name) for name in model.options.changed()}
    else:
        of_items = np.array([p.term == "item" for p in weights.parameters])
    paths = fitted_paths(model, with_covariates=not shared)
    delta, traits = items.fitted_delta(core, alpha), items.fitted_traits(core)
    return layout, paths, delta, traits, _changes(weights, alpha, of_items), arguments
