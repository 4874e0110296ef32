"""What a fit says of the full table, from its occupied cells alone.

A *stratum* holds the response patterns that share everything that is conditioned on. Its total is
fitted exactly, so the conditional model and Tjur's Poisson model have the same fitted counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lpcm._rows import distinct_rows
from lpcm.cml.solver import Solution
from lpcm.loglinear.engine.sizing import Part
from lpcm.loglinear.engine.trellis import Trellis
from lpcm.loglinear.engine.ways import rows_of
from lpcm.loglinear.problem import Problem
from lpcm.loglinear.space import Space
from lpcm.loglinear.tables import person_variable, term_table
from lpcm.loglinear.terms import Term

_OF_SCORES = ("pattern", "answers", "persons", "q", "mu", "log_mu")


@dataclass(frozen=True, eq=False)
class FullTable:
    """The table of all answers × scores × background variables."""

    problem: Problem
    solution: Solution
    background: tuple[str, ...]

    @cached_property
    def circumstances(self) -> np.ndarray:
        """Each person's class by background variables, conditions and blanks."""
        space, model = self.problem.space, self.problem.model
        given = space.answers >= 0
        attended = given.reshape(*model.condition.shape, -1).any(axis=2)
        levels = [person_variable(space, name)[0] for name in self.background]
        conditions = np.where(attended, model.condition, -1).T
        return distinct_rows([*levels, *conditions, *~given.T], len(given))[1]

    @cached_property
    def strata(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each person's stratum; and for each stratum, a member and its size."""
        space = self.problem.space
        totals = [space.total(weights) for weights in space.scores.values()]
        member, number = distinct_rows([self.circumstances, *totals], len(space.answers))
        return number, member, np.bincount(number, space.data.weights)

    @cached_property
    def statistics(self) -> tuple[float, float]:
        """G² and Pearson's χ². Empty cells add nothing to Σ n²/m - N."""
        trellis, (stratum, _, size) = self.problem.trellis, self.strata
        member, number = distinct_rows([stratum, *self.problem.space.answers.T], len(stratum))
        n = np.bincount(number, self.problem.space.data.weights)
        member, n = member[n > 0], n[n > 0]
        cells = trellis.cell_of[member]
        log_gamma = (self._log_gamma * trellis.informative)[cells].sum(axis=1)
        log_p = (trellis.observed @ self._eta)[member] - log_gamma
        log_ratio = np.log(n / size[stratum[member]]) - log_p
        with np.errstate(over="ignore"):
            return max(float(2 * n @ log_ratio), 0.0), max(float(n @ np.expm1(log_ratio)), 0.0)

    @cached_property
    def df(self) -> int:
        """The possible cells of the occupied strata, less one for each, less the parameters."""
        trellis, (_, member, size) = self.problem.trellis, self.strata
        counts = np.concatenate(
            [_count_patterns(self.problem.space, part) for part in trellis.parts]
        )
        cells = counts[trellis.cell_of[member[size > 0]]].prod(axis=1)
        return int((cells - 1).sum()) - len(self.problem.parameters)

    @cached_property
    def sparse_share(self) -> float:
        """The share of the free cells that lie in strata with under 5 persons to a cell."""
        trellis, (_, member, size) = self.problem.trellis, self.strata
        log_cells = trellis.forward(0 * self._eta)[0][trellis.cell_of[member]].sum(axis=1)
        free = log_cells > 0.5
        thin = np.log(size[free] / 5) < log_cells[free] - 1e-9
        return float(special.softmax(log_cells[free]) @ thin)

    def score_parameters(self) -> pd.DataFrame:
        """Tjur's μ = n / γ and q = n / N for each occupied stratum."""
        trellis, space = self.problem.trellis, self.problem.space
        _, member, size = self.strata
        member, size = member[size > 0], size[size > 0]
        columns: dict[str, ArrayLike] = {}
        levels_of = []
        for name in self.background:
            codes, levels = person_variable(space, name)
            levels_of.append(codes[member])
            columns[_own(name, _OF_SCORES)] = [levels[code] for code in codes[member]]
        alike = np.unique(self.circumstances[member], return_inverse=True)[1]
        # Blanks or doses differ too.
        if alike.max() > distinct_rows(levels_of, len(member))[1].max():
            columns |= {"pattern": alike, "answers": (space.answers[member] >= 0).sum(axis=1)}
        columns |= {name: space.total(weights)[member] for name, weights in space.scores.items()}
        log_mu = np.log(size) - self._log_gamma[trellis.cell_of[member]].sum(axis=1)
        if self.solution.cone is not None:
            # A member's own pattern keeps a finite chance, so ln μ diverges against its T'α.
            entered = trellis.entered(np.ones(trellis.cell_of.shape, bool))[member]
            log_mu -= self.solution.limits((entered @ self.problem.likelihood.w).toarray())
        with np.errstate(over="ignore"):
            q, mu = size / np.bincount(alike, size)[alike], np.exp(log_mu)
        numbers = pd.DataFrame({"persons": size, "q": q, "mu": mu, "log_mu": log_mu})
        return pd.concat([pd.DataFrame(columns, numbers.index), numbers], axis=1)

    def margin(self, term: Term) -> pd.DataFrame:
        """Observed and expected counts in the cells of a term's table that can hold anybody."""
        space, weights = self.problem.space, self.problem.space.data.weights
        table = term_table(space, term)
        observed = np.zeros(table.size)
        for rows in (rows_of(space, factor) for factor in table.factors):
            observed += np.bincount(rows[rows >= 0], weights[rows >= 0], table.size)
        expected = possible = observed
        if term.items:
            trellis = Trellis(space, [*self.problem.trellis.tables, table])
            eta = np.pad(self._eta, (0, table.size))
            expected, possible = (
                trellis.backward(trellis.forward(x)[1], trellis.size)[0][-table.size :]
                for x in (eta, 0 * eta)
            )
        cells = np.flatnonzero(possible + observed)
        index = np.unravel_index(cells, table.shape)
        labels = [
            pd.Series(np.array(x, object)[i]) for x, i in zip(table.levels, index, strict=True)
        ]
        counts = [pd.Series(observed[cells]), pd.Series(expected[cells])]
        ours = "observed", "expected"
        names = [*(_own(name, ours) for name in term.variables(space)), *ours]
        return pd.concat([*labels, *counts], axis=1, keys=names)

    @cached_property
    def _eta(self) -> np.ndarray:
        return self.problem.likelihood.w @ self.solution.alpha

    @cached_property
    def _log_gamma(self) -> np.ndarray:
        return self.problem.trellis.forward(self._eta)[0]


def _own(name: str, taken: Sequence[str]) -> str:
    """A variable's column, with a trailing underscore if one of lpcm's has the name."""
    return f"{name}_" if name in taken else name


def _count_patterns(space: Space, part: Part) -> np.ndarray:
    """How many response patterns each of a part's cells holds, in exact integers."""
    found = []
    for g, person in enumerate(part.first):
        low, width, counts = part.low[g], part.width[g], np.ones(1, object)
        for j, s in enumerate(part.order):
            following = np.zeros(width[j + 1], object)
            for rise in part.rise[s, space.allowed[s]] if space.answers[person, s] >= 0 else [0]:
                shift = low[j] + rise - low[j + 1]
                begin, end = max(-shift, 0), min(width[j], width[j + 1] - shift)
                if begin < end:
                    following[begin + shift : end + shift] += counts[begin:end]
            counts = following
        found.append(counts[np.unique(part.score[part.pattern == g]) - low[-1]])
    return np.concatenate(found)
