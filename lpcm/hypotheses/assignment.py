"""What was assigned at random, and how to assign it anew."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from lpcm._errors import DesignError
from lpcm._text import count
from lpcm.data import Responses
from lpcm.data.responses import repeated
from lpcm.fitting.core import Core
from lpcm.fitting.model import person_levels

_FEW = 100  # distinct assignments


@dataclass(frozen=True, eq=False)
class Assignment:
    """Units that trade their arms and doses within strata.

    Attributes:
        data: With frequency weights written out, unless whole clusters move.
        rows: Each row's place in the fit's data.
        unit: Of each row.
        first: A row of each unit.
        stratum: Of each unit.
        words: The unit, for a note.
    """

    data: Responses
    rows: np.ndarray
    unit: np.ndarray
    first: np.ndarray
    stratum: np.ndarray
    words: str
    notes: list[str]

    @classmethod
    def of(cls, core: Core, strata: str | None) -> Self:
        """Clusters move whole if they can. If they hold several arms, persons move within them."""
        data, cluster, name = core.data, core.sampling.cluster, core.settings.cluster
        rows = np.arange(len(data.weights))
        stratum = 0 * rows if strata is None else person_levels(data, strata, "strata=")[0]
        path = np.unique(core.model.condition, axis=0, return_inverse=True)[1].ravel()
        words = "persons" + f" within levels of {strata}" * (strata is not None)
        if cluster is not None and _is_uniform(path, cluster):
            if not _is_uniform(stratum, cluster):
                raise DesignError(
                    f"Whole levels of {name} were assigned, but {strata!r} differs within some. "
                    "Give strata= that hold whole clusters."
                )
            _, first, unit = np.unique(cluster, return_index=True, return_inverse=True)
            words = words.replace("persons", f"whole clusters ({len(first)} levels of {name})", 1)
        else:
            if cluster is not None:
                _check_within(core, path, cluster)
                stratum = np.unique(stratum * len(rows) + cluster, return_inverse=True)[1]
                both = dict.fromkeys(filter(None, [name, strata]))
                words = f"persons within levels of {' and '.join(both)}"
            if (data.weights % 1).any():
                raise DesignError("A randomisation test needs whole numbers as frequency weights.")
            rows, data = np.repeat(rows, data.weights.astype(int)), repeated(data)
            unit = first = np.arange(len(rows))
        path, stratum = path[rows[first]], stratum[rows[first]]
        alike = np.unique(np.column_stack([stratum, path]), axis=0, return_counts=True)[1]
        ways = special.gammaln(np.bincount(stratum) + 1).sum() - special.gammaln(alike + 1).sum()
        if ways < 1e-9:
            raise DesignError(
                f"Everybody in a level of {strata!r} has the same arm: nothing can move."
            )
        notes = []
        if ways < np.log(_FEW):
            notes.append(
                f"There are only {count(round(np.exp(ways)), 'distinct assignment')}, too few for "
                f"a fine test: the exact p-value cannot fall below {np.exp(-ways):.2g}."
            )
        return cls(data, rows, unit, first, stratum, words, notes)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """For each row, the one whose arm and doses it gets."""
        source = np.empty_like(self.first)
        shuffled = np.lexsort((rng.random(len(source)), self.stratum))
        source[np.argsort(self.stratum, kind="stable")] = self.first[shuffled]
        return source[self.unit]


def _is_uniform(values: np.ndarray, cluster: np.ndarray) -> bool:
    return len(np.unique(np.column_stack([cluster, values]), axis=0)) == len(np.unique(cluster))


def _check_within(core: Core, path: np.ndarray, cluster: np.ndarray) -> None:
    """Refuse clusters that mostly share their treatment, but not quite."""
    data, name = core.data, core.settings.cluster
    conditions = core.model.layout.conditions
    given = np.eye(len(data.groups))[data.group_index]
    if data.doses:
        given = conditions.dose[core.model.condition].reshape(len(path), -1)
        given = given / np.maximum(np.abs(given).max(axis=0), 1e-300)
    sizes = np.bincount(cluster, data.weights)
    means = np.array([np.bincount(cluster, data.weights * x) for x in given.T]).T / sizes[:, None]
    within, total = (
        data.weights @ ((given - mean) ** 2).sum(axis=1)
        for mean in (means[cluster], sizes @ means / sizes.sum())
    )
    if within < total / 2:
        usual = path[np.unique(cluster, return_index=True)[1]][cluster]
        person = data.persons[np.argmax(path != usual)]
        raise DesignError(
            f"The treatment differs mostly between levels of {name}, but also within that of "
            f"person {person}, so neither clusters nor persons can be assigned anew. Enter the arm "
            "or dose that each cluster was assigned, or use lpcm.bootstrap."
        )
