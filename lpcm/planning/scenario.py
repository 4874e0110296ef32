"""What a simulated trial assumes: its V-items' true parameters, its persons and their losses."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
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
from lpcm.mixed import MixedFit
from lpcm.planning import items
from lpcm.planning.items import ItemParameters, Traits
from lpcm.planning.parameters import assign, by_group, number
from lpcm.planning.paths import Paths, fitted_paths, planned_paths

Sizes = int | Sequence[int] | Mapping[Hashable, int]
ByGroup = float | Sequence[float] | Mapping[Hashable, float]
Entry = float | Sequence[float]


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that `simulate` needs but the number of persons. It describes the arguments.

    Attributes:
        delta: The true δ, V-items × categories.
        changes: The true parameters of change.
        model: The arguments of `lpcm.fit` for the simulated model; None if they are not known.
        change_sd: For each group, like the other arrays below it.
        entry: The lowest and the highest total at baseline that is admitted.
        enrolled: The mean trait at baseline of those admitted, in SDs above that of all.
        leaving: The log odds of leaving after a total of 0; None if persons leave at random.
        sources: Where each parameter of change comes from, and each argument that is no default.
        notes: What a reader should know about a pilot's part in them.
    """

    layout: Layout
    paths: Paths
    delta: np.ndarray
    traits: Traits
    changes: dict[Parameter, float]
    model: dict[str, Any] | None
    change_correlation: float
    dependence_sd: float
    blanks: float
    entry: tuple[float, float] | None
    sites: int | None
    site_correlation: float
    change_sd: np.ndarray
    baseline_correlation: np.ndarray
    dropout: np.ndarray
    dropout_odds_ratio: np.ndarray
    enrolled: float = 0.0
    leaving: np.ndarray | None = None
    sources: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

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
    change_sd: ByGroup = 0.0,
    change_correlation: float = 0.5,
    dependence_sd: float = 0.0,
    dropout: ByGroup = 0.0,
    blanks: float = 0.0,
    trait_mean: float | None = None,
    trait_sd: float | None = None,
    baseline_correlation: ByGroup | None = None,
    entry: Entry | None = None,
    dropout_odds_ratio: ByGroup | None = None,
    sites: int | None = None,
    site_correlation: float | None = None,
    **options: Any,
) -> Scenario:
    """Check the arguments of `simulate`, and work out the true δ. `assume` completes it."""
    if "cluster" in options:
        raise DesignError("cluster= cannot be planned for: persons are taken to be independent.")
    known = [option.name for option in fields(Options)]
    for name in options.keys() - known:
        hint = suggest(name, [*known, "points", *(scenario.__kwdefaults__ or {})])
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
    if sites is None and site_correlation is not None:
        raise DesignError("site_correlation= needs sites=, their number.")
    if sites is not None and (not isinstance(sites := whole(sites), Integral) or int(sites) < 1):
        raise DesignError(f"sites={sites!r} must be a whole number, 1 or more.")
    groups = layout.groups
    between = 0.1 if site_correlation is None else site_correlation
    r = 0 if baseline_correlation is None else baseline_correlation
    odds_ratio = 1 if dropout_odds_ratio is None else dropout_odds_ratio
    return Scenario(
        layout,
        paths,
        delta,
        traits,
        values,
        model,
        change_correlation=number("change_correlation", change_correlation, 0, 1),
        dependence_sd=number("dependence_sd", dependence_sd, 0, 20),
        blanks=number("blanks", blanks, 0, 0.99),
        entry=None if entry is None else _entry(entry, layout),
        sites=None if sites is None else int(sites),
        site_correlation=number("site_correlation", between, 0, 0.9),
        change_sd=by_group("change_sd", change_sd, groups, 0, 20),
        baseline_correlation=by_group("baseline_correlation", r, groups, -1, 1),
        dropout=by_group("dropout", dropout, groups, 0, 0.99),
        dropout_odds_ratio=by_group("dropout_odds_ratio", odds_ratio, groups, 0.01, 100),
    )


def _entry(entry: Any, layout: Layout) -> tuple[float, float]:
    top = int(layout.presented[0] @ layout.highest)
    ends = [entry, top] if isinstance(entry, Real) else entry
    if not isinstance(ends, list | tuple | np.ndarray) or len(ends) != 2:
        raise DesignError(
            f"entry={entry!r} must be the lowest total at baseline that is admitted, or the lowest "
            "and the highest, as in (10, 20)."
        )
    low = number("entry", ends[0], 0, top)
    return low, number("entry", ends[1], low, top)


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
        elif isinstance(given, MixedFit):
            of_pilot = core_of(given).items
            assert of_pilot is not None
            beta, _ = items.from_pilot(layout, of_pilot.core)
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
