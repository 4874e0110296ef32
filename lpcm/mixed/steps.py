"""Take both steps: the items, then each trait's means and covariance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lpcm._blas import one_blas_thread
from lpcm._errors import DesignError, NotApplicable, suggest
from lpcm.data import Responses
from lpcm.data.responses import attended
from lpcm.design.anchors import check_fixed
from lpcm.design.design import Design, layout_of
from lpcm.design.layout import EFFECTS, Weights
from lpcm.design.options import Options, item_sets
from lpcm.fitting.model import Model
from lpcm.fitting.sandwich import Sampling
from lpcm.mixed import covariates, outcomes
from lpcm.mixed.attendance import choose_covariance
from lpcm.mixed.items import Items, calibrate
from lpcm.mixed.means import effect_names
from lpcm.mixed.part import Part, fit_part
from lpcm.mixed.specification import Kind, Specification, Structure


@dataclass(frozen=True, eq=False)
class Steps:
    """The estimates of a mixed model, before their errors.

    Attributes:
        model: The data and their design. Its weights are empty: the parts hold the effects.
        items: None for totals.
        by_group: Whether each group has a covariance of its own.
        kinds: The covariates that are adjusted for.
    """

    model: Model
    specification: Specification
    sampling: Sampling
    items: Items | None
    parts: list[Part]
    structure: Structure
    by_group: bool
    kinds: Mapping[str, Kind]

    @property
    def settled(self) -> Specification:
        """With the choices that the data made, for fitting the same model to others."""
        return replace(self.specification, covariance=self.structure, adjust=self.kinds)

    def shares_all_but_means(self, other: "Steps") -> bool:
        def rest(steps: Steps) -> list:
            shared = steps.specification.randomized and steps.by_group
            deltas = [steps.items.delta.round(9)] if steps.items else []
            return [
                steps.structure,
                steps.by_group,
                shared,
                *deltas,
                *(p.usable for p in steps.parts),
            ]

        mine, theirs = rest(self), rest(other)
        return len(mine) == len(theirs) and all(map(np.array_equal, mine, theirs))


@one_blas_thread
def take_steps(data: Responses, specification: Specification, items: Items | None = None) -> Steps:
    """Fit without warning. `items` stands in for step 1."""
    options, settings = specification.options, specification.settings
    model = _bare_model(data, options)
    sampling = Sampling.of(data, settings.cluster)
    kinds = covariates.requested(data, specification.adjust, settings.cluster)
    of_items = _item_options(model, specification)
    came = attended(data)
    if len(data.times) < 2 or not (came[:, 0] & came[:, 1:].any(axis=1)).any():
        raise NotApplicable(
            "Nobody has answers at baseline and later, so there is no change to measure."
        )
    if specification.scale == "score":
        found = list(outcomes.totals(data, options.traits, specification.min_answered))
    else:
        if len(data.items) == 1 or options.traits == "item":
            raise NotApplicable(
                "A single item cannot tell a person's change from error, so the mixed model has "
                "no trait to measure. scale='score' takes a total as the only item."
            )
        items = items or calibrate(model, of_items, specification.free, sampling, settings)
        found = list(outcomes.raw_scores(data, options.traits, items))
    seen = np.any([outcome.seen for outcome in found], axis=0)
    structure, by_group = choose_covariance(data, seen, specification)
    parts = [fit_part(model, each, specification, kinds, structure, by_group) for each in found]
    return Steps(model, specification, sampling, items, parts, structure, by_group, kinds)


def _bare_model(data: Responses, options: Options) -> Model:
    layout = layout_of(Design.from_data(data))
    paths, empty = layout.conditions.paths, np.zeros(0, np.int64)
    weights = Weights(sparse.csr_array((0, 0)), np.zeros((0, 0)), (), empty)
    condition = paths if data.doses else paths[data.group_index]
    return Model(data, layout, weights, condition, np.arange(len(layout.conditions.time)), options)


def _item_options(model: Model, specification: Specification) -> Options:
    """The options of step 1. Of `fixed`, it takes what names no effect."""
    options, anchors = specification.options, {}
    fixed = dict(options.fixed or {})
    labels = item_sets("traits", options.traits, model.data.items)
    effects = [name for label in labels for name in effect_names(model, label)] if fixed else []
    for name, value in fixed.items():
        if name not in effects:
            if specification.scale == "score" or str(name).startswith(EFFECTS):
                raise DesignError(f"fixed= names no parameter {name!r}. {suggest(name, effects)}")
            anchors[name] = value
        else:
            check_fixed(name, value)
    return replace(options, trend="none", treatment="none", fixed=anchors or None)
