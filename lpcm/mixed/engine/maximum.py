"""Find the maximum: by Fisher scoring from afar, and by Newton's method nearby."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from lpcm.cml.bfgs import Iteration
from lpcm.mixed.engine.covariance import Covariance
from lpcm.mixed.engine.derivatives import Derivatives
from lpcm.mixed.engine.problem import Point, Problem

MAX_ITER = 200
# Thresholds on twice the gain in ln L that is still to come.
_NEAR, _NEAR_EXACT, _TOLERANCE = 4.0, 1e-3, 1e-6
_LONG_TOLERANCE = 1e-3  # for a long series of traits: within 0.03 SE, before the last step
_SLACK, _ROUGH_SLACK = 1e-6, 1e-3  # for each person: the fall in ln L that a step may bring
_PATIENCE = 15  # iterations without the exact information
_COLLAPSED = 1e10  # a variance this many times below the others: ln L has no maximum
_FLAT = 1e-7  # curvature below this share of the usual belongs to no parameter


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where the search ended.

    Attributes:
        beta: With the last Newton step, which `derivatives.point` has not taken.
        inverse: Of the exact information, leaving out what the data do not determine.
        by_items: The derivative of the gradient by the item parameters.
    """

    derivatives: Derivatives
    beta: np.ndarray
    inverse: np.ndarray
    by_items: np.ndarray
    converged: bool
    history: list[Iteration]

    @property
    def point(self) -> Point:
        return self.derivatives.point


def start(problem: Problem, structure: Callable[[np.ndarray], Covariance]) -> Point:
    """Least squares on rough traits, and their residuals' covariance less the noise."""
    seen, n_times = problem.observations.seen, problem.design.shape[1]
    rough = problem.observations.rough - problem.offset[problem.profile]
    counted = seen * problem.weights[:, None]
    gram = problem.gram(seen[:, :, None] * np.eye(n_times))
    beta = np.linalg.solve(gram, np.tensordot(problem.totals(seen * rough), problem.design, 2))
    residual = (rough - (problem.design @ beta)[problem.profile]) * seen
    variance = max(np.vdot(counted, residual**2) / counted.sum(), 1e-4)

    sigma = np.zeros((problem.group.max() + 1, n_times, n_times))
    for g in range(len(sigma)):
        own = counted * (problem.group == g)[:, None]
        noise = np.diag(np.einsum("vt,vt->t", own, problem.observations.noise.clip(max=variance)))
        # Two persons' worth of a plain guess stands in where a pair of visits is seldom seen.
        guess = variance * (1 + np.eye(n_times))
        sigma[g] = ((own * residual).T @ residual - 0.8 * noise + guess) / (own.T @ seen + 2)
    values, vectors = np.linalg.eigh(sigma)
    sigma = vectors * values.clip(0.03 * variance)[:, None] @ vectors.transpose(0, 2, 1)
    return Point(problem, beta, structure(sigma))


def maximize(
    point: Point, max_iter: int = MAX_ITER, tell: Callable[[str], object] = str
) -> Maximum:
    """Climb from a point until the exact information confirms a maximum.

    Each kind of curvature is used until the next, dearer one is needed. `tell` hears of progress.
    """
    history: list[Iteration] = []
    kind, length, evaluations, before = "start", 0.0, 1, np.inf
    while True:
        tell(f"iteration {len(history)}")
        derivatives = Derivatives(point)
        gradient, fisher = derivatives.gradient, derivatives.fisher()
        history.append(Iteration(point.llf, np.abs(gradient).max(), length, evaluations, kind))
        collapsed = point.w.max() * point.covariance.unit.max() ** 2 > _COLLAPSED
        scale, last = _scale(point, fisher), collapsed or len(history) > max_iter
        square = scale * scale[:, None]
        step = scale * _solve(fisher * square, scale * gradient)
        gain = gradient @ step
        costly = derivatives.is_long and not point.problem.restricted
        tolerance = _LONG_TOLERANCE if costly else _TOLERANCE
        stalled = kind == "held" and before / 4 < gain < _NEAR_EXACT
        if last or stalled or kind == "exact" or gain < tolerance or len(history) > _PATIENCE:
            kind, (information, by_items) = "exact", derivatives.exact()
            inverse, escape = _invert(information * square)
            step = inverse * square @ gradient
            level = bool(max(gradient @ step, gain / 100) < tolerance)
            if last or (level and escape is None):
                done, p = level and escape is None and not collapsed, len(point.beta)
                beta = point.beta + step[:p] * done
                return Maximum(derivatives, beta, inverse * square, by_items, done, history)
            step = scale * escape if level and escape is not None else step
        elif gain < _NEAR:
            kind, step = "held", scale * _solve(derivatives.newton() * square, scale * gradient)
        else:
            kind = "fisher"
        # With many persons at an end of the scale, ln L is rougher than its gradient.
        rough = _PATIENCE < len(history) <= 2 * _PATIENCE and not point.problem.restricted
        slack = _ROUGH_SLACK if rough and gain < _NEAR else _SLACK
        point, length, evaluations = _search(point, step, slack * point.problem.weights.sum())
        before = gain


def _scale(point: Point, fisher: np.ndarray) -> np.ndarray:
    """For each parameter, a step of about one standard error. Σ's share one size."""
    p, unit = len(point.beta), point.covariance.unit
    usual = np.mean(np.diag(fisher)[p:] * unit**2)
    return np.concatenate([np.diag(fisher)[:p].clip(1e-300) ** -0.5, unit / np.sqrt(usual)])


def _solve(matrix: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    _, step, failed = linalg.lapack.dposv(matrix + _FLAT * np.eye(len(matrix)), gradient)
    return _invert(matrix)[0] @ gradient if failed else step


def _invert(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """The inverse with all curvature made positive, and a direction of negative curvature."""
    factor, failed = linalg.lapack.dpotrf(matrix, lower=True)
    if not failed:
        root, _ = linalg.lapack.dtrtri(factor, lower=True)
        if np.vdot(root, root) < 1 / _FLAT:
            return root.T @ root, None
    values, vectors = np.linalg.eigh(matrix)
    kept = np.abs(values) > _FLAT
    inverse = vectors[:, kept] / np.abs(values[kept]) @ vectors[:, kept].T
    return inverse, vectors[:, 0] if values[0] < -1e-3 else None


def _search(point: Point, step: np.ndarray, slack: float) -> tuple[Point, float, int]:
    """Halve the step until ln L does not fall by more than quadrature can explain."""
    problem, p, unit = point.problem, len(point.beta), point.covariance.unit
    moves = (
        np.abs(problem.design @ step[:p]).max() / (3 * unit.max()),
        np.abs(step[p:] / unit).max(),
    )
    length = 1 / max(1, moves[0], 2 * moves[1])
    for evaluations in range(1, 21):
        trial = point.moved(length * step)
        if trial.llf > point.llf - slack:
            return trial, length, evaluations
        length /= 2
    return Point(problem, point.beta, point.covariance), 0.0, evaluations
