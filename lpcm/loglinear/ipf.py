"""Kelderman's modified iterative proportional fitting, which adjusts parameters, not cells."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from lpcm._dense import Inverse
from lpcm._rank import regression
from lpcm.cml.bfgs import Ascent, armijo
from lpcm.cml.protocols import Likelihood
from lpcm.loglinear.engine.likelihood import LoglinearMoments
from lpcm.loglinear.engine.newton import TOLERANCE, newton, record
from lpcm.loglinear.nesting import ROUNDING
from lpcm.loglinear.problem import Problem, beside, log_margins

_EMPTY = -4.0  # logits per cycle for a cell that nobody is in
_PATIENCE = 20  # cycles in which the distance to go must fall
_PROGRESS = 0.3  # to this share


class _Margin(NamedTuple):
    """A marginal table that the model fits exactly."""

    cells: sparse.csr_array  # cells × rows
    observed: np.ndarray
    mix: np.ndarray  # parameters × cells: the change in α that adds 1 to a cell's log weight
    once: bool  # whether a person counts only once in it


class ProportionalFitting:
    """A climber that cycles over the margins, multiplying each by observed / expected.

    Parameters that belong to no margin (effects, shared thresholds, linear terms) take a scaled
    gradient step in each cycle. Where the cycles stall, as they do toward some infinite estimates,
    Newton–Raphson takes over.
    """

    def __init__(self, problem: Problem) -> None:
        self._likelihood, self._stalled = problem.likelihood, False
        self._margins, rest = _margins(problem)
        metric = problem.likelihood.guess()[1]
        self._rest = [(own, linalg.inv(metric[np.ix_(own, own)])) for own in rest]

    def __call__(
        self, likelihood: Likelihood, alpha: np.ndarray, b: np.ndarray | Inverse, max_iter: int
    ) -> Ascent:
        llf, gradient = likelihood.evaluate(alpha)
        history, left = [record(llf, gradient, 0.0, 1, "start")], [gradient @ (b @ gradient)]
        while not self._stalled and left[-1] > TOLERANCE and len(history) <= max_iter:
            moved, evaluations = self._cycle(alpha)
            change, alpha = float(np.abs(moved - alpha).max()), moved
            llf, gradient = likelihood.evaluate(alpha)
            history.append(record(llf, gradient, change, evaluations + 1, "ipf"))
            left.append(gradient @ (b @ gradient))
            self._stalled = len(left) > _PATIENCE and left[-1] > _PROGRESS * left[-1 - _PATIENCE]
        if not self._stalled:
            return Ascent(alpha, llf, gradient, left[-1] <= TOLERANCE, history)
        run = newton(likelihood, alpha, b, max_iter - len(history) + 1)
        return Ascent(run.alpha, run.llf, run.gradient, run.converged, history + run.history[1:])

    def _cycle(self, alpha: np.ndarray) -> tuple[np.ndarray, int]:
        """Equation (5) of Kelderman (1987) for each margin. Also counts the passes."""
        likelihood, evaluations = self._likelihood, 0
        for margin in self._margins:
            llf, by_row = likelihood.expected(alpha)
            expected, seen = margin.cells @ by_row, margin.observed > 0
            ratio = np.where(expected > 1e-15, _EMPTY, 0.0)
            ratio[seen] = np.log(margin.observed[seen] / np.maximum(expected[seen], 1e-300))
            step, cost = margin.mix @ ratio, 0
            if not margin.once:  # the full step could overshoot
                gradient = likelihood.w.T @ (likelihood.counts - by_row)
                step, cost = self._searched(alpha, llf, gradient, step)
            alpha, evaluations = alpha + step, evaluations + 1 + cost
        for own, inverse in self._rest:
            llf, gradient = likelihood.evaluate(alpha)
            direction = np.zeros(len(alpha))
            direction[own] = inverse @ gradient[own]
            step, cost = self._searched(alpha, llf, gradient, direction)
            alpha, evaluations = alpha + step, evaluations + 1 + cost
        return alpha, evaluations

    def _searched(
        self, alpha: np.ndarray, llf: float, gradient: np.ndarray, direction: np.ndarray
    ) -> tuple[np.ndarray, int]:
        if gradient @ direction < 1e-20:
            return 0 * direction, 0
        trial, cost = armijo(self._likelihood, alpha, llf, gradient, direction)
        return direction * (trial.length if trial else 0), cost


def _margins(problem: Problem) -> tuple[list[_Margin], list[np.ndarray]]:
    """The margins that are sufficient statistics, and blocks of the parameters that they miss."""
    trellis, likelihood = problem.trellis, problem.likelihood
    eta = log_margins(trellis, problem.model)
    possible = trellis.backward(trellis.forward(eta)[1], likelihood.size)[0] > 0
    k, n_categories = problem.model.layout.used.shape
    rows = np.arange(trellis.row_start[1])
    candidates = [(0, own, own % n_categories) for own in (
        rows[rows // n_categories % k == i] for i in range(k)
    )]  # fmt: skip
    for n, term in enumerate(problem.terms, 1):
        cell = np.arange(trellis.tables[n].size).reshape(trellis.tables[n].shape)
        label = np.minimum(cell, cell.swapaxes(0, 1)) if term.previous else cell
        if not term.linear:
            candidates.append((n, trellis.row_start[n] + cell.ravel(), label.ravel()))
    indicators = [
        _indicator(own[possible[own]], c[possible[own]], len(eta)) for _, own, c in candidates
    ]
    gram = LoglinearMoments.at(
        trellis, beside(likelihood.w, *(m.T for m in indicators)), eta
    ).gram()
    mix, inside = regression(gram, len(problem.parameters), ROUNDING)

    margins, missed, begin = [], set(), 0
    for (n, _, _), cells in zip(candidates, indicators, strict=True):
        own = slice(begin, begin := begin + cells.shape[0])
        if not inside[own].all():
            missed.add(n)
        elif cells.shape[0]:
            once = (trellis.observed @ cells.sum(axis=0)).max() <= 1
            margins.append(_Margin(cells, cells @ likelihood.counts, mix[:, own], bool(once)))
    missed.update(n for n, term in enumerate(problem.terms, 1) if term.linear)
    is_item = np.array([parameter.term == "item" for parameter in problem.parameters], bool)
    blocks = [problem.table_of == n for n in sorted(missed | {0})]
    blocks[0] &= ~is_item | (0 in missed)
    return margins, [np.flatnonzero(block) for block in blocks if block.any()]


def _indicator(rows: np.ndarray, labels: np.ndarray, n_rows: int) -> sparse.csr_array:
    cells, cell = np.unique(labels, return_inverse=True)
    return sparse.csr_array((np.ones(len(rows)), (cell, rows)), shape=(len(cells), n_rows))
