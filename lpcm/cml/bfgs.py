"""BFGS with the Armijo rule with extended step length: section 4 of the paper.

The paper minimises f = -ln L. Here ln L is maximised, so the gradients change sign.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from lpcm._dense import Inverse
from lpcm.cml.protocols import Likelihood

_ARMIJO = 1e-4  # the share of the slope that a step must realise
_STILL_STEEP = 0.4  # extend a step that leaves this share of the slope
_POOR = 10  # evaluations in one line search
MAX_MOVE = 8.0  # logits per step


class Iteration(NamedTuple):
    """One line of the history."""

    llf: float
    gradient: float  # the largest component, in absolute value
    step_length: float  # λ_k of (15)
    evaluations: int
    step: str  # "start", "bfgs" or "gradient"


class Trial(NamedTuple):
    length: float
    llf: float
    gradient: np.ndarray


@dataclass(frozen=True, eq=False)
class Ascent:
    """Where BFGS stopped, and how it got there."""

    alpha: np.ndarray
    llf: float
    gradient: np.ndarray
    converged: bool
    history: list[Iteration]


def bfgs(
    likelihood: Likelihood,
    alpha: np.ndarray,
    b_0: np.ndarray | Inverse,
    max_iter: int,
    tolerance: float = 1e-14,
) -> Ascent:
    """Climb from α until g'Bg, twice the gain in ln L still to come, is below the tolerance.

    After a step that gains nothing, or had to be cut short many times, the next is a gradient
    step in the metric of B_0, and B starts afresh. A singular B_0 confines the search to its range.
    """
    llf, gradient = likelihood.evaluate(alpha)
    history = [Iteration(llf, float(np.abs(gradient).max(initial=0)), 0.0, 1, "start")]
    b, step = _Updated(b_0, len(alpha)), "bfgs"
    direction = b @ gradient
    while math.isfinite(llf):
        if abs(gradient @ direction) < tolerance:
            return Ascent(alpha, llf, gradient, True, history)
        if len(history) > max_iter:
            break
        trial, evaluations = armijo(likelihood, alpha, llf, gradient, direction)
        if trial is None:
            if step == "gradient":
                break
            direction, step = b.restart() @ gradient, "gradient"
            continue
        s = trial.length * direction
        direction = b.update(s, gradient, trial.gradient, direction)
        alpha, llf, gradient = alpha + s, trial.llf, trial.gradient
        largest = float(np.abs(gradient).max())
        history.append(Iteration(llf, largest, trial.length, evaluations, step))
        step = "bfgs"
        if evaluations > _POOR and history[-1].step == "bfgs":
            direction, step = b.restart() @ gradient, "gradient"
    return Ascent(alpha, llf, gradient, False, history)


class _Updated:
    """B as B_0 plus the terms u s' + s u' of equation (16), which are far fewer than its rows."""

    def __init__(self, b_0: np.ndarray | Inverse, p: int) -> None:
        # Each u stands as far from the first row as its s from the last.
        self.b_0, self.terms = b_0, np.empty((0, p))

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        return self.b_0 @ vector + (self.terms @ vector)[::-1] @ self.terms

    def restart(self) -> Self:
        self.terms = self.terms[:0]
        return self

    def update(
        self, s: np.ndarray, before: np.ndarray, gradient: np.ndarray, direction: np.ndarray
    ) -> np.ndarray:
        """Take in the step s along `direction`, which is B · `before`. Returns the next one."""
        y, ahead = before - gradient, self @ gradient
        if not (ys := y @ s) > 0:
            return ahead
        v = s - (direction - ahead)
        u = v / ys - (v @ y) / (2 * ys**2) * s
        self.terms = np.concatenate([u[None], self.terms, s[None]])
        return ahead + (s @ gradient) * u + (u @ gradient) * s


def armijo(
    likelihood: Likelihood,
    alpha: np.ndarray,
    llf: float,
    gradient: np.ndarray,
    direction: np.ndarray,
) -> tuple[Trial | None, int]:
    """Halve the step until it gains enough; or double it while it gains and stays steep."""
    slope = float(gradient @ direction)
    if slope <= 0:
        return None, 0
    longest = MAX_MOVE / np.abs(direction * likelihood.scale).max()
    length, best, halved = min(1.0, longest), None, False
    for evaluations in range(1, 31):
        trial = Trial(length, *likelihood.evaluate(alpha + length * direction))
        gain, left = trial.llf - llf, float(trial.gradient @ direction) / slope
        # Near the top, rounding hides the gain, and the slope that is left has to tell.
        hidden = abs(gain) < 1e-12 * (1 + abs(llf))
        if math.isfinite(gain) and (left > -0.8 if hidden else gain >= _ARMIJO * length * slope):
            if best is not None and trial.llf < best.llf and not hidden:
                return best, evaluations
            best = trial
            if halved or left < _STILL_STEEP or 2 * length > longest:
                return best, evaluations
            length *= 2
        elif best is not None:
            return best, evaluations
        else:
            length, halved = length / 2, True
    return best, evaluations
