"""Visits that the control missed, where a group's change cannot be split into trend and effect."""

from dataclasses import replace

import numpy as np

from lpcm._errors import listing
from lpcm._rank import aliases
from lpcm._text import visit
from lpcm.fitting.model import Model

CHANGE = "change"  # the term of a group's own change


def with_own_changes(model: Model) -> tuple[Model, str] | None:
    """The same model with each group's own change at such visits, and a note.

    None unless that leaves a treatment effect at some other visit.
    """
    parameters = model.weights.parameters
    trends = {
        i
        for j, partners in aliases(model.likelihood().approximate_information).items()
        for i in partners
        if (parameters[j].term, parameters[i].term) == ("treatment", "trend")
        and parameters[i].time == parameters[j].time is not None
    }
    places = {(parameters[i].time, parameters[i].item) for i in trends}
    own = [p.term == "treatment" and (p.time, p.item) in places for p in parameters]
    if model.data.doses or not trends or sum(own) == sum(p.term == "treatment" for p in parameters):
        return None
    renamed = tuple(
        p._replace(name=p.name.replace("treatment", CHANGE, 1), term=CHANGE) if alone else p
        for p, alone in zip(parameters, own, strict=True)
    )
    keep = np.isin(np.arange(len(parameters)), list(trends), invert=True)
    weights = replace(model.weights, parameters=renamed).select(keep)
    unknown = tuple(
        p for p, alone, kept in zip(parameters, own, keep, strict=True) if alone or not kept
    )
    times = dict.fromkeys(visit(parameters[i].time) for i in sorted(trends))
    note = (
        f"The control has no answers to compare with at {listing(times)}, so there is no trend and "
        "no treatment effect there. The other groups' change there is fitted, and not shown."
    )
    return replace(model, weights=weights, unknown=unknown), note
