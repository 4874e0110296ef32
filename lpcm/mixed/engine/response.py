"""How the stand-ins respond to a change of the parameters: the fixed point, differentiated.

Take each visit's standardised trait z through the statistics z and (z² - 1)/√2. Let K be their
covariance under the Gaussian posterior, K̃ that within each visit under its tilted distribution,
and R = I - K̃⁻¹. If c is what a parameter does to their means with the stand-ins held, then
Y = (I - KR)⁻¹c is what it does in all, and Y'Rc is the part of the Hessian that holding misses.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpcm.mixed.engine.observations import RawScores
from lpcm.mixed.engine.problem import Point
from lpcm.mixed.engine.propagation import LEAST_VARIANCE

_ROOT_2 = np.sqrt(2)


@dataclass(frozen=True, eq=False)
class Response:
    """At one point."""

    point: Point
    scores: RawScores

    @property
    def n_params(self) -> int:
        """The number of item parameters."""
        return self.scores.forms.slopes[0].shape[1]

    def of(
        self, g: int, rows: np.ndarray, z: np.ndarray, directions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For some persons of a group: Σ Y'Rc, and their gradient's derivative by the items.

        `z` is persons × times × parameters: the design, then Aa for each direction A of Σ.
        """
        point, (n, n_times, width), q = self.point, z.shape, len(directions)
        sigma, visit = point.covariance.sigma[g], np.arange(n_times)
        m = np.eye(n_times) - (point.marginal.w[rows] @ sigma).transpose(0, 2, 1)
        posterior = m @ sigma
        sd = np.sqrt(np.maximum(posterior[:, visit, visit], LEAST_VARIANCE))
        m /= sd[:, :, None]
        c = np.zeros((n, 2, n_times, width))
        c[:, 0] = m @ z
        spread = m.reshape(-1, n_times) @ directions.transpose(1, 0, 2).reshape(n_times, -1)
        c[:, 1, :, -q:] = np.einsum("vtks,vts->vtk", spread.reshape(n, n_times, q, -1), m) / _ROOT_2

        skew, kurtosis = np.moveaxis(self.scores.sites.shape[rows], 2, 0)
        room = np.maximum(kurtosis - 1 - skew**2, 0.1)  # twice the determinant of K̃
        between = _ROOT_2 * skew / room
        r = np.array([[-(skew**2) / room, between], [between, 1 - 2 / room]])
        rho = posterior / sd[:, :, None] / sd[:, None, :]
        k_r = np.stack([rho, rho**2], axis=1)[:, :, :, None] * r.transpose(2, 0, 1, 3)[:, :, None]
        system = np.eye(2 * n_times) - k_r.reshape(n, 2 * n_times, -1)
        y = np.linalg.inv(system) @ c.reshape(n, -1, width)
        y *= point.problem.weights[rows, None, None]
        r_c = np.stack([x[0, ..., None] * c[:, 0] + x[1, ..., None] * c[:, 1] for x in r], axis=1)

        mean = point.problem.means(point.beta)[rows] + point.marginal.a[rows] @ sigma
        by_items = self._by_items(rows, y.reshape(c.shape), mean, sd, skew, room)
        return y.reshape(-1, width).T @ r_c.reshape(-1, width), by_items

    def _by_items(
        self,
        rows: np.ndarray,
        y: np.ndarray,
        mean: np.ndarray,
        sd: np.ndarray,
        skew: np.ndarray,
        room: np.ndarray,
    ) -> np.ndarray:
        """A rise in δ_ih lowers a visit's ln likelihood by P_ih(θ), and its stand-in by the
        parabola through P_ih at three points that have the tilted distribution's moments."""
        forms, form = self.scores.forms, self.scores.sites.form[rows]
        n_versions, n_grid, n_items, n_categories = forms.chances.shape
        out = np.zeros((y.shape[3], self.n_params))
        for version in range(n_versions):
            person, time = at = np.nonzero((form >= 0) & (forms.version[form] == version))
            half = np.sqrt(room[at] + 1 + skew[at] ** 2 / 4)
            low, high = skew[at] / 2 - half, skew[at] / 2 + half
            square = 1 / np.array([low * (low - high), low * high, high * (high - low)])
            linear = -square * np.array([high, low + high, low])
            theta = mean[at] + sd[at] * np.array([low, 0 * low, high])
            position = np.clip((theta - forms.tables.start) / forms.tables.step, 0, n_grid - 1.001)
            left = position.astype(np.int64)
            shares = np.array([1 - position + left, position - left])
            values = np.array([linear, _ROOT_2 * square])[:, None] * shares
            columns = np.broadcast_to([left, left + 1], values.shape)
            entries = (x.transpose(3, 0, 1, 2).ravel() for x in (values, columns))
            starts = np.arange(2 * len(person) + 1) * 6
            parabolas = sparse.csr_array((*entries, starts), (2 * len(person), n_grid))
            moved = parabolas @ forms.chances[version].reshape(n_grid, -1)
            moved = moved.reshape(len(person), 2, n_items, n_categories)
            if not (answered := forms.answered[form[at]]).all():
                moved *= answered[:, None, :, None]
            responses = y[person, :, time].reshape(-1, y.shape[3])
            by_delta = responses.T @ moved.reshape(len(responses), n_items * n_categories)
            out -= by_delta @ forms.slopes[version]
        return out
