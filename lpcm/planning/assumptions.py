"""The scenario that a caller's arguments describe: what is stated, then a pilot, then defaults."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lpcm._errors import DesignError, listing
from lpcm.design.design import Design, layout_of
from lpcm.design.layout import EFFECTS
from lpcm.fitting import Fit
from lpcm.mixed import MixedFit
from lpcm.planning.cohort import Cohort
from lpcm.planning.parameters import assign
from lpcm.planning.pilot import Pilot, check_pilot
from lpcm.planning.points import check_plain, with_points
from lpcm.planning.scenario import Scenario, scenario

Source = Design | Fit | MixedFit


class Usual:
    """Marks a default, so that it can be told from the same value when a caller states it."""


class UsualNumber(Usual, float):
    """A default that a pilot overrides."""


class UsualWord(Usual, str):
    """A default that depends on the analysis."""


def mixed_pilot(design: Source, arguments: Mapping[str, Any]) -> MixedFit | None:
    """The one that is given in place of the design, or as its items."""
    given = (design, arguments.get("item_parameters"))
    return next((fit for fit in given if isinstance(fit, MixedFit)), None)


def assume(design: Source, arguments: Mapping[str, Any], primary: Hashable = None) -> Scenario:
    """From the arguments of `simulate`. A pilot's spread of change is that at `primary`."""
    optional = {"points", *(k for k, x in (scenario.__kwdefaults__ or {}).items() if x is None)}
    stated = {
        name: value
        for name, value in arguments.items()
        if not isinstance(value, Usual) and not (value is None and name in optional)
    }
    sources, points = dict.fromkeys(stated, "given"), stated.pop("points", None)
    if (fit := mixed_pilot(design, stated)) is None:
        assert not isinstance(design, MixedFit)
        truth, lent = scenario(design, **stated), list[str]()
    else:
        truth, lent = _with_pilot(design, fit, stated, primary)
    if isinstance(stated.get("item_parameters", design), Fit | MixedFit):
        lent += ["trait_mean", "trait_sd", *(() if isinstance(design, Design) else EFFECTS)]
        sources["item_parameters"] = "pilot"
    if points is not None:
        check_plain(truth, "points=")
    in_logits = _stated_changes(truth, stated)
    in_points = assign("points", points, list(truth.changes))
    selected = truth.entry is not None and truth.baseline_correlation.any()
    if selected or points is not None or (truth.dropout_odds_ratio != 1).any():
        cohort = Cohort.of(truth).centred()
        cohort = cohort if points is None else with_points(cohort, in_points, in_logits)
        truth = cohort.with_dropout().scenario
    sources = dict.fromkeys(lent, "pilot") | sources
    for p, x, y in zip(truth.changes, in_logits, in_points, strict=True):
        unstated = "pilot" if p.term in lent else "default"
        sources[p.name] = (
            "given in points" if np.isfinite(y) else "given" if np.isfinite(x) else unstated
        )
    return replace(truth, sources=sources)


def _with_pilot(
    design: Source, fit: MixedFit, stated: dict[str, Any], primary: Hashable
) -> tuple[Scenario, list[str]]:
    """The scenario, and the names of what the pilot has a value for."""
    check_pilot(fit)
    if (whole := design is fit) and "item_parameters" in stated:
        raise DesignError("A pilot brings its own items. Give a Design to plan with others.")
    design = Design.from_data(fit.data) if whole else design
    if not isinstance(design, Design):
        raise DesignError(
            f"Give an lpcm.Design beside the pilot, not this {type(design).__name__}."
        )
    arguments: dict[str, Any] = stated | {"item_parameters": fit}
    bare = scenario(design, **arguments)  # checks the items, and names the effects
    layout = layout_of(design)
    pilot = Pilot(fit, layout, layout.times[-1] if primary is None else primary)
    lent, effects = pilot.arguments(), pilot.effects(treatment=whole)
    for p, value in zip(bare.changes, _stated_changes(bare, stated), strict=True):
        if not np.isnan(value):
            effects[p.name] = value
        elif p.name not in effects and (whole or p.term == "trend"):
            raise DesignError(f"The pilot has no value for {p.name}. Give it in parameters=.")
    effects = {name: x for name, x in effects.items() if name in bare.values}
    needed = {name: x for name, x in lent.items() if name not in stated} | effects
    if lacking := [name for name, x in needed.items() if not np.isfinite(x).all()]:
        raise DesignError(
            f"The pilot has no finite estimate of {listing(lacking)}; its notes say why. State "
            "that yourself."
        )
    arguments["parameters"] = effects
    truth = scenario(design, **lent | arguments)
    if whole:
        sizes = np.bincount(fit.data.group_index, fit.data.weights, len(layout.groups))
        truth = replace(truth, paths=replace(truth.paths, weight=sizes, personal=True))
    notes = pilot.notes()
    if truth.entry is not None and "trait_mean" not in stated:
        notes.append("The entry rule is applied to persons like those whom the pilot enrolled.")
    return replace(truth, notes=tuple(notes)), [*lent, "trend"]


def _stated_changes(truth: Scenario, stated: Mapping[str, Any]) -> np.ndarray:
    """What `parameters` gives each parameter of change, or NaN."""
    return assign("parameters", stated.get("parameters"), list(truth.changes), spare=True)
