"""The effects of interest at one visit, whatever shape the model gives them."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm._labels import later_visit
from lpcm.data import Responses
from lpcm.data.responses import attended
from lpcm.fitting.core import Linear
from lpcm.mixed.attendance import sizes
from lpcm.mixed.core import MixedCore
from lpcm.mixed.outcomes import FEWEST


class Contrasts(NamedTuple):
    """Effects = matrix · α + shift, each described by `term`, `group`, `time` and `item`."""

    described: pd.DataFrame
    matrix: np.ndarray
    shift: np.ndarray

    def linear(self, core: MixedCore) -> Linear:
        found = core.linear(self.matrix)
        return found._replace(estimate=found.estimate + self.shift)


def follow_up(data: Responses, time: Hashable, argument: str = "time=") -> int:
    """The position of a visit after baseline: by default the last that all groups reached.

    A group has reached a visit if `FEWEST` of its persons answered there, or failing that, any.
    """
    if time is not None:
        return later_visit(time, data.times, argument)
    if len(data.times) < 2:
        raise DesignError("Change needs two visits or more. Read the data with time=.")
    counts = sizes(data, attended(data))[:, 1:]
    for reached in (counts >= FEWEST, counts > 0):
        if (shared := reached[reached.any(axis=1)].all(axis=0) & reached.any(axis=0)).any():
            return 1 + int(np.flatnonzero(shared)[-1])
    return len(data.times) - 1


def treated(core: MixedCore, dose: float = 1.0) -> Iterator[tuple[Hashable, int, np.ndarray]]:
    """Each treatment's label, its group, and its doses as times × treatments."""
    data = core.data
    later = np.arange(len(data.times))[:, None] > 0
    for name, given in zip(data.doses, np.eye(len(data.doses)), strict=True):
        yield name, 0, later * given * dose
    for g, group in [] if data.doses else list(enumerate(data.groups))[1:]:
        yield group, g, later * np.zeros(0)


def main_term(core: MixedCore) -> str:
    """What the study is about: the treatment, or the trend if there is none."""
    has = len(core.data.groups) > 1 or core.data.doses
    return (
        "treatment" if has and getattr(core.model.options, "treatment", None) != "none" else "trend"
    )


def at_visit(core: MixedCore, t: int) -> Contrasts:
    """Each treatment's effect at a visit, for each trait; or the trend, if there is none."""
    data, term, rows, matrix, shift = core.data, main_term(core), [], [], []
    none = np.zeros((len(data.times), len(data.doses)))
    for part, span in zip(core.parts, core.spans, strict=True):
        control = [x[t] - x[0] for x in part.means.arm(0, none)]
        for label, g, dose in treated(core) if term == "treatment" else [(None, 0, none)]:
            own = [x[t] - x[0] for x in part.means.arm(g, dose)]
            rows.append((term, label, data.times[t], part.outcome.label))
            matrix.append(np.zeros(len(core.parameters)))
            matrix[-1][span] = own[0] - control[0] * (term == "treatment")
            shift.append(own[1] - control[1] * (term == "treatment"))
    described = pd.DataFrame(rows, columns=["term", "group", "time", "item"], dtype=object)
    # Where no dose was given yet, no parameter says what one would do.
    unknown = np.where(np.any(matrix, axis=1) | (np.array(shift) != 0), 0, np.nan)
    return Contrasts(described, np.array(matrix), shift + unknown)
