"""The gradient of ln L in (β, Σ's parameters), and its curvature: expected and exact."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpcm._dense import stacked_product
from lpcm.cml.batches import in_turn
from lpcm.mixed.engine.observations import RawScores
from lpcm.mixed.engine.problem import Point
from lpcm.mixed.engine.response import Response

_SHORT = 20  # visits; up to here, summing the persons' W ⊗ W first is the quicker way
_FEW = 4  # blocks of persons that do not repay a second thread


class Exact(NamedTuple):
    """The observed information, and how the gradient follows the item parameters."""

    information: np.ndarray
    by_items: np.ndarray


@dataclass(frozen=True, eq=False)
class Derivatives:
    """At one point. A stands for a derivative of Σ."""

    point: Point

    @cached_property
    def directions(self) -> list[np.ndarray]:
        covariance = self.point.covariance
        return [covariance.directions(g) for g in range(len(covariance.index))]

    @cached_property
    def positions(self) -> np.ndarray:
        """Groups × own parameters: where Σ's stand in the whole vector."""
        return len(self.point.beta) + self.point.covariance.index

    @cached_property
    def slopes(self) -> np.ndarray:
        """G for each group."""
        problem, a = self.point.problem, self.point.marginal.a
        out, merged = np.zeros(self.point.covariance.sigma.shape), problem.kinds.merged
        for g, rows in problem.blocks(a.shape[1]):
            out[g] += (a[rows].T * problem.weights[rows]) @ a[rows]
        for g, rows in merged.blocks(out[0].size):
            out[g] -= np.tensordot(merged.weights[rows], self.expected_squares[rows], 1)
        return out / 2

    @cached_property
    def expected_squares(self) -> np.ndarray:
        """By kind, what aa' should average: W, which REML lessens by what fitting β takes away."""
        problem, w = self.point.problem.kinds.merged, self.point.w
        if not problem.restricted:
            return w
        x = problem.design
        fitted = stacked_product(x, np.linalg.inv(self.point.gram)) @ x.transpose(0, 2, 1)
        return w - w @ fitted[problem.profile] @ w

    @cached_property
    def gradient(self) -> np.ndarray:
        problem, a = self.point.problem, self.point.marginal.a
        out = np.zeros(self.positions.max() + 1)
        out[: len(self.point.beta)] = np.tensordot(problem.totals(a), problem.design, 2)
        for at, directions, slope in zip(self.positions, self.directions, self.slopes, strict=True):
            out[at] += directions.reshape(len(at), -1) @ slope.ravel()
        return out

    def scores(self) -> np.ndarray:
        """Persons × parameters: each one's term of the gradient, unweighted."""
        problem, a, p = self.point.problem, self.point.marginal.a, len(self.point.beta)
        out = np.zeros((len(a), len(self.gradient)))
        for g, rows in problem.blocks(a.shape[1] * (a.shape[1] + p)):
            out[rows, :p] = np.einsum("vt,vtj->vj", a[rows], problem.design[problem.profile[rows]])
            twice = (
                a[rows, :, None] * a[rows, None, :] - self.expected_squares[problem.kinds.of[rows]]
            )
            flat = self.directions[g].reshape(len(self.directions[g]), -1)
            out[rows[:, None], self.positions[g]] = twice.reshape(len(rows), -1) @ flat.T / 2
        return out

    def columns(self, g: int, rows: np.ndarray) -> np.ndarray:
        """Persons × times × parameters: the design, then Aa, by which each A moves the means."""
        problem = self.point.problem
        return np.concatenate([problem.design[problem.profile[rows]], self.moves(g, rows)], axis=2)

    def moves(self, g: int, rows: np.ndarray) -> np.ndarray:
        """Persons × times × directions: Aa."""
        a, directions = self.point.marginal.a[rows], self.directions[g]
        flat = directions.transpose(2, 1, 0).reshape(a.shape[1], -1)
        return (a @ flat).reshape(*a.shape, len(directions))

    def traces(self, right: np.ndarray) -> np.ndarray:
        """For each group and pair of directions, Σ tr(A W A' R) / 2 over persons, for R by kind."""
        problem, w = self.point.problem.kinds.merged, self.point.w
        n_times, q = w.shape[1], self.positions.shape[1]
        out = np.zeros((len(self.positions), q, q))
        for g, rows in problem.blocks(w[0].size * (1 if n_times <= _SHORT else q)):
            weights, directions = problem.weights[rows, None, None], self.directions[g]
            if n_times <= _SHORT:
                pairs = (w[rows] * weights).reshape(len(rows), -1).T @ right[rows].reshape(
                    len(rows), -1
                )
                pairs = pairs.reshape((n_times,) * 4).transpose(0, 2, 1, 3).reshape(pairs.shape)
                out[g] += directions.reshape(q, -1) @ pairs @ directions.reshape(q, -1).T
            else:
                one = w[rows].reshape(-1, n_times) @ directions
                other = one if right is w else right[rows].reshape(-1, n_times) @ directions
                turned = other.reshape(q, -1, n_times, n_times).transpose(0, 1, 3, 2) * weights
                out[g] += one.reshape(q, -1) @ turned.reshape(q, -1).T
        return out / 2

    @cached_property
    def _expected(self) -> np.ndarray:
        return self.traces(self.point.w)

    @cached_property
    def _bends(self) -> np.ndarray:
        return np.array([self.point.covariance.bend(g, s) for g, s in enumerate(self.slopes)])

    def whole(self, blocks: np.ndarray) -> np.ndarray:
        """The groups' own blocks, added into a matrix over all parameters."""
        out = np.zeros((len(self.gradient),) * 2)
        for at, block in zip(self.positions, blocks, strict=True):
            out[at[:, None], at] += block
        return out

    @property
    def is_long(self) -> bool:
        return self.point.problem.design.shape[1] > _SHORT

    @cached_property
    def _products(self) -> np.ndarray:
        """For each group, Σ z'WAa over persons, where z are their `columns`."""
        problem, w, p = self.point.problem, self.point.marginal.w, len(self.point.beta)
        q = self.positions.shape[1]
        out = np.zeros((len(self.positions), p + q, q))
        for g, rows in problem.blocks(w.shape[1] * (p + q)):
            x, moves = problem.design[problem.profile[rows]], self.moves(g, rows)
            pulled = (w[rows] @ moves * problem.weights[rows, None, None]).reshape(-1, q)
            out[g, :p] += x.reshape(len(pulled), p).T @ pulled
            out[g, p:] += moves.reshape(-1, q).T @ pulled
        return out

    @property
    def _for_steps(self) -> np.ndarray:
        """The traces cost the cube of the visits, so a long series steps by their sample form."""
        return self._products[:, len(self.point.beta) :] / 2 if self.is_long else self._expected

    def fisher(self) -> np.ndarray:
        """The expected information. The factor's bend, made positive, carries it to a boundary."""
        values, vectors = np.linalg.eigh(self._bends)
        bends = vectors * np.abs(values)[:, None] @ vectors.transpose(0, 2, 1)
        out, p = self.whole(self._for_steps + bends), len(self.point.beta)
        out[:p, :p] = self.point.gram
        return out

    def newton(self) -> np.ndarray:
        """`held`, or near enough for a step."""
        return self._observed(self._for_steps)

    @cached_property
    def held(self) -> np.ndarray:
        """The observed information with the stand-ins held. For totals, that is exact."""
        return self._observed(self._expected)

    def _observed(self, traces: np.ndarray) -> np.ndarray:
        information, p = self.whole(-traces - self._bends), len(self.point.beta)
        information[:p, :p] = self.point.gram
        for at, own in zip(self.positions, self._products, strict=True):
            information[np.r_[:p, at][:, None], at] += own
            information[at, :p] += own[:p].T
        return information

    def exact(self) -> Exact:
        """With the stand-ins' response to the parameters."""
        problem, information, p = self.point.problem, self.held.copy(), len(self.point.beta)
        if not isinstance(problem.observations, RawScores):
            return Exact(information, np.zeros((len(information), 0)))
        response, n_times = Response(self.point, problem.observations), problem.design.shape[1]
        by_items = np.zeros((len(information), response.n_params))
        size = n_times * (2 * p + n_times * self.positions.shape[1] + response.n_params)
        blocks = list(problem.blocks(size))

        def run(block: tuple[int, np.ndarray]) -> tuple[np.ndarray, ...]:
            (g, rows), z = block, self.columns(*block)
            used = z.any(axis=(0, 1)) | (np.arange(z.shape[2]) >= p)  # not the other arms' effects
            at = np.r_[:p, self.positions[g]][used]
            return at, *response.of(g, rows, z.compress(used, axis=2), self.directions[g])

        at_once = 1 if len(blocks) < _FEW else 2
        for at, missed, items in in_turn(run, blocks, "information", at_once):
            information[at[:, None], at] -= (missed + missed.T) / 2
            by_items[at] += items
        return Exact(information, by_items)
