"""Newton–Raphson on the sufficient marginals."""

import numpy as np

from lpcm._dense import Inverse
from lpcm.cml.bfgs import MAX_MOVE, Ascent, Iteration, Trial, armijo
from lpcm.cml.protocols import Likelihood

TOLERANCE = 1e-14  # on twice the gain in ln L still to come
_STRIDE = 5.0


def newton(likelihood: Likelihood, alpha: np.ndarray, _: object, max_iter: int) -> Ascent:
    """Climb from α with the exact information at every step."""
    llf, gradient = likelihood.evaluate(alpha)
    history = [record(llf, gradient, 0.0, 1, "start")]
    before = np.inf
    while True:
        direction = _direction(likelihood, alpha, gradient)
        left = gradient @ direction
        if left < TOLERANCE or 0.9 * before < left < 1e-11:  # the latter is rounding error
            return Ascent(alpha, llf, gradient, True, history)
        if len(history) > max_iter:
            break
        trial, evaluations = armijo(likelihood, alpha, llf, gradient, direction)
        if trial is None:
            break
        # Toward an infinite estimate, each step gains only one logit. Try several at once.
        if 0.1 * before < left < 1 and trial.length == 1:
            length = min(_STRIDE, MAX_MOVE / np.abs(direction * likelihood.scale).max())
            longer = Trial(length, *likelihood.evaluate(alpha + length * direction))
            trial, evaluations = longer if longer.llf > trial.llf else trial, evaluations + 1
        alpha, llf, gradient = alpha + trial.length * direction, trial.llf, trial.gradient
        history.append(record(llf, gradient, trial.length, evaluations, "newton"))
        before = left
    return Ascent(alpha, llf, gradient, False, history)


def record(llf: float, gradient: np.ndarray, length: float, cost: int, step: str) -> Iteration:
    """One line of the history."""
    return Iteration(llf, float(np.abs(gradient).max(initial=0)), length, cost, step)


def _direction(likelihood: Likelihood, alpha: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """The Newton step, damped only where the information has fallen to rounding error."""
    information, metric = likelihood.moments(alpha).information, likelihood.guess()[1]
    ridge = 1e-12
    while (inverse := Inverse.of(information + ridge * metric)) is None and ridge < 1:
        ridge *= 100
    assert inverse is not None, "the metric is positive definite"
    return inverse @ gradient
