"""The kinds of person that a simulated trial enrolls."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpcm._errors import listing, warn
from lpcm._text import count
from lpcm.design.layout import Layout
from lpcm.fitting.model import Model


@dataclass(frozen=True, eq=False)
class Paths:
    """The kinds of person: a group each, or the persons of a dose table or of a fit."""

    condition: np.ndarray  # paths × times: which V-items are met
    planned: np.ndarray  # paths × times: the layout's condition, which holds the doses
    group: np.ndarray
    weight: np.ndarray
    personal: bool  # whether the weights are numbers of persons
    covariates: pd.DataFrame | None = None

    def enrolled(self, sizes: np.ndarray) -> np.ndarray:
        """The paths of so many persons of each group, in the order of the groups."""
        return np.concatenate([self.choose(group, n) for group, n in enumerate(sizes)])

    def choose(self, group: int, n: int) -> np.ndarray:
        """n of a group's paths, spread evenly over the doses: each one once, if there are n."""
        members = np.flatnonzero(self.group == group)
        members = members[np.lexsort(self.condition[members].T)]
        reached = np.cumsum(self.weight[members])
        return np.sort(members[np.searchsorted(reached, (np.arange(n) + 0.5) / n * reached[-1])])


def planned_paths(layout: Layout) -> Paths:
    """The groups of a design, or the rows of its dose table."""
    paths, group = layout.conditions.paths, layout.conditions.path_group
    return Paths(paths, paths, group, np.ones(len(paths)), len(paths) > len(layout.groups))


def fitted_paths(model: Model, with_covariates: bool) -> Paths:
    """A fit's persons, in an order that does not depend on that of the data."""
    data, covariates = model.data, model.data.covariates if with_covariates else None
    levels = [pd.factorize(x, sort=True)[0] for _, x in data.covariates.items() if with_covariates]
    order = np.lexsort([*levels, *model.condition.T, data.group_index])
    condition, group = model.condition[order], data.group_index[order]
    planned = model.origin[condition]
    weight = _completed(model.layout, planned, group, data.weights[order])
    covariates = None if covariates is None else covariates.take(order)
    return Paths(condition, planned, group, weight, True, covariates)


def _completed(
    layout: Layout, planned: np.ndarray, group: np.ndarray, given: np.ndarray
) -> np.ndarray:
    """Weights under which no dose is unknown.

    A person who missed a visit hands their weight to those in their group who missed none, and
    whose doses at the other visits are the nearest.
    """
    known = layout.conditions.time[planned] == np.arange(planned.shape[1])
    complete, weight = known.all(axis=1), given.astype(float)
    lacking = np.flatnonzero(~complete & (given > 0))
    if not len(lacking):
        return weight
    dose = layout.conditions.dose
    doses, stranded = (dose / np.maximum(np.abs(dose).max(axis=0), 1e-300))[planned], set()
    kind = np.unique(np.c_[group, planned][lacking], axis=0, return_inverse=True)[1].ravel()
    for number in range(kind.max() + 1):
        alike = lacking[kind == number]
        donors = np.flatnonzero(complete & (given > 0) & (group == group[alike[0]]))
        if not len(donors):
            stranded.add(group[alike[0]])
            continue
        distance = np.abs(doses[donors] - doses[alike[0]])[:, known[alike[0]]].sum(axis=(1, 2))
        donors = donors[distance <= distance.min() + 1e-9]
        weight[donors] += given[donors] / given[donors].sum() * given[alike].sum()
        weight[alike] = 0
    if moved := given[lacking][weight[lacking] == 0].sum():
        warn(
            f"The fit has no dose at a missed visit for {count(moved, 'person')}, so they get the "
            "doses of the most similar persons who missed none. Only dropout= makes persons leave."
        )
    if stranded:
        warn(
            f"Nobody in group {listing(layout.groups[g] for g in sorted(stranded))} has a dose at "
            "every visit, so the visits without one stay missed. To plan them, give a Design with "
            "doses=, and the fit as item_parameters=."
        )
    return weight
