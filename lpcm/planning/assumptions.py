"""The scenario that a caller's arguments describe: what is stated, then a pilot, then defaults."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lpcm._errors import DesignError, listing
from lpcm._labels import labelled
from lpcm.design.design import Design, layout_of
from lpcm.design.layout import EFFECTS
from lpcm.fitting import Fit
from lpcm.mixed import MixedFit
from lpcm.planning.cohort import Cohort
from lpcm.planning.parameters import assign
from lpcm.planning.pilot import Pilot, check_pilot
from lpcm.planning.points import with_points
from lpcm.planning.scenario import Scenario, scenario

Source = Design | Fit | MixedFit


class Usual:
    """Marks a default, so that it can be told from the same value when a caller states it."""


class UsualNumber(Usual, float):
    pass


class UsualWord(Usual, str):
    pass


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
    if isinstance(design, Fit | MixedFit) or isinstance(
        stated.get("item_parameters"), Fit | MixedFit
    ):
        sources = dict.fromkeys([*lent, "trait_mean", "trait_sd"], "pilot") | sources
        sources["item_parameters"] = "pilot"
    if points is not None or (truth.dropout_odds_ratio != 1).any():
        cohort = Cohort.of(truth)
        if points is not None:
            cohort = with_points(cohort, points, _of_changes(truth, stated.get("parameters")))
        truth = cohort.with_dropout().scenario
    of_pilot = [] if isinstance(design, Design) else EFFECTS
    sources |= _effect_sources(truth, stated.get("parameters"), points, [*of_pilot, *lent])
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
    # Without the rest, this checks that the pilot has the design's items, and names the effects.
    arguments: dict[str, Any] = stated | {"item_parameters": fit}
    bare = scenario(design, **arguments)
    layout = layout_of(design)
    pilot = Pilot(fit, layout, layout.times[-1] if primary is None else primary)
    lent, effects = pilot.arguments(), pilot.effects(treatment=whole)
    given = assign("parameters", _of_changes(bare, stated.get("parameters")), list(bare.changes))
    for p, value in zip(bare.changes, given, strict=True):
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


def _of_changes(truth: Scenario, parameters: Any) -> dict[str, float]:
    """The stated values but for those of the items."""
    stems = {name.partition("[")[0] for name in truth.values}
    given = labelled(parameters, "parameters=") or {}
    return {name: x for name, x in given.items() if str(name).partition("[")[0] in stems}


def _effect_sources(
    truth: Scenario, parameters: Any, points: Any, of_pilot: list[str]
) -> dict[str, str]:
    """Where the trend and the treatment effects come from."""
    changes, found = list(truth.changes), dict[str, dict[str, None]]()
    in_logits = assign("parameters", _of_changes(truth, parameters), changes)
    for p, x, y in zip(changes, in_logits, assign("points", points, changes), strict=True):
        otherwise = "pilot" if p.term in of_pilot else "default"
        source = "given in points" if not np.isnan(y) else otherwise if np.isnan(x) else "given"
        found.setdefault(p.term, {})[source] = None
    return {term: ", ".join(sources) for term, sources in found.items()}
