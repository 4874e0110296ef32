"""BFGS with the Armijo rule with extended step length: section 4 of the paper.

The paper minimises f = -ln L. Here ln L is maximised, so the gradients change sign.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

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
    b_0: np.ndarray,
    max_iter: int,
    tolerance: float = 1e-14,
) -> Ascent:
    """Climb from α until g'Bg, twice the gain in ln L still to come, is below the tolerance.

    After a step that gains nothing, or had to be cut short many times, the next is a gradient
    step in the metric of B_0, and B starts afresh. A singular B_0 confines the search to its range.
    """
    llf, gradient = likelihood.evaluate(alpha)
    history = [Iteration(llf, float(np.abs(gradient).max(initial=0)), 0.0, 1, "start")]
    b, step = b_0.copy(), "bfgs"
    while np.isfinite(llf):
        direction = b @ gradient
        if abs(gradient @ direction) < tolerance:
            return Ascent(alpha, llf, gradient, True, history)
        if len(history) > max_iter:
            break
        trial, evaluations = armijo(likelihood, alpha, llf, gradient, direction)
        if trial is None:
            if step == "gradient":
                break
            b, step = b_0.copy(), "gradient"
            continue
        s = trial.length * direction
        _update(b, s, gradient - trial.gradient)
        alpha, llf, gradient = alpha + s, trial.llf, trial.gradient
        largest = float(np.abs(gradient).max())
        history.append(Iteration(llf, largest, trial.length, evaluations, step))
        step = "bfgs"
        if evaluations > _POOR and history[-1].step == "bfgs":
            b, step = b_0.copy(), "gradient"
    return Ascent(alpha, llf, gradient, False, history)


def _update(b: np.ndarray, s: np.ndarray, y: np.ndarray) -> None:
    """Equation (16), in place, as one product of rank two."""
    ys = y @ s
    if ys > 0:
        v = s - b @ y
        u = v / ys - (v @ y) / (2 * ys**2) * s
        blas.dgemm(1, np.array([u, s]).T, np.array([s, u]), 1, b.T, overwrite_c=True)


def armijo(
    likelihood: Likelihood,
    alpha: np.ndarray,
    llf: float,
    gradient: np.ndarray,
    direction: np.ndarray,
) -> tuple[Trial | None, int]:
    """Halve the step until it gains enough; or double it while it gains and stays steep."""
    slope = gradient @ direction
    if slope <= 0:
        return None, 0
    longest = MAX_MOVE / np.abs(direction * likelihood.scale).max()
    length, best, halved = min(1.0, longest), None, False
    for evaluations in range(1, 31):
        trial = Trial(length, *likelihood.evaluate(alpha + length * direction))
        gain, left = trial.llf - llf, trial.gradient @ direction / slope
        # Near the top, rounding hides the gain, and the slope that is left has to tell.
        hidden = abs(gain) < 1e-12 * (1 + abs(llf))
        if np.isfinite(gain) and (left > -0.8 if hidden else gain >= _ARMIJO * length * slope):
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
