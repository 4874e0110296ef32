"""Dense linear algebra in steps that are short enough for Ctrl-C to be answered.

Python cannot interrupt a call of BLAS or LAPACK, and one on thousands of parameters takes many
seconds. A matrix of ordinary size still takes a single call.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack, solve_triangular

from lpcm._progress import report

_STEP = 8e9  # arithmetic operations in one call
_SIDE = 1500  # the largest matrix that is factored or inverted in one call
_BAND = 100  # rows of a triangle at a time


def _steps(n: int, each: float) -> Iterator[slice]:
    """Ranges of n rows or columns that take `each` operations apiece."""
    width = max(1, int(_STEP / max(each, 1)))
    for begin in range(0, n, width):
        report("linear algebra")
        yield slice(begin, min(begin + width, n))


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b."""
    out = np.empty((len(a), b.shape[1]))
    for columns in _steps(b.shape[1], 2 * min(len(a), _SIDE) * len(b)):
        for rows in _steps(len(a), 2 * b[:, columns].size):
            np.matmul(a[rows], b[:, columns], out=out[rows, columns])
    return out


def stacked_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b for a stack of matrices a."""
    n, rows, columns = a.shape
    return product(a.reshape(n * rows, columns), b).reshape(n, rows, b.shape[1])


def crossproduct(a: np.ndarray) -> np.ndarray:
    """a' @ a."""
    if a.size * a.shape[1] <= _STEP or a.shape[1] == 1:
        return a.T @ a
    left, right = np.array_split(a, 2, axis=1)
    corner = product(right.T, left)
    return np.block([[crossproduct(left), corner.T], [corner, crossproduct(right)]])


def plus_transpose(matrix: np.ndarray) -> np.ndarray:
    """matrix + matrix', in its place. A fresh array of this size costs more than the sums."""
    for begin in range(0, len(matrix), _BAND):
        end = begin + _BAND
        band = matrix[begin:end, :end] + matrix[:end, begin:end].T
        matrix[begin:end, :end], matrix[:end, begin:end] = band, band.T
    return matrix


def quadratic_forms(matrix: np.ndarray, a: np.ndarray) -> np.ndarray:
    """The diagonal of a' @ matrix @ a, from one triangle of the symmetric matrix."""
    out = np.zeros(a.shape[1])
    for begin in range(0, len(a), _BAND):
        end = begin + _BAND
        band = matrix[begin:end, :end].copy()
        band[:, :begin] *= 2
        out += np.einsum("ij,ij->j", a[begin:end], product(band, a[:end]))
    return out


def cholesky(matrix: np.ndarray) -> np.ndarray | None:
    """The lower factor L, or None if the matrix is not positive definite."""
    if len(matrix) <= _SIDE:
        factor, failed = lapack.dpotrf(matrix.T, lower=True) if matrix.size else (matrix, False)
        return None if failed else factor
    factor = np.zeros(matrix.shape, order="F")
    for begin in range(0, len(matrix), _SIDE):
        end = begin + _SIDE
        done = factor[begin:, :begin]
        left = matrix[begin:, begin:end] - product(done, done[:_SIDE].T)
        if (corner := cholesky(left[:_SIDE])) is None:
            return None
        factor[begin:end, begin:end] = corner
        factor[end:, begin:end] = solve_lower(corner, left[_SIDE:].T).T
    return factor


def solve_lower(factor: np.ndarray, b: np.ndarray) -> np.ndarray:
    """L⁻¹ @ b."""
    out = np.empty(b.shape)
    for begin in range(0, len(b), _SIDE):
        own = slice(begin, begin + _SIDE)
        left = b[own] - product(factor[own, :begin], out[:begin]) if begin else b[own]
        for columns in _steps(b.shape[1], len(left) ** 2):
            out[own, columns] = solve_triangular(
                factor[own, own], left[:, columns], lower=True, check_finite=False
            )
    return out


def solve_upper(factor: np.ndarray, b: np.ndarray) -> np.ndarray:
    """L'⁻¹ @ b. With its rows and columns reversed, L' is lower too."""
    if len(b) <= _SIDE and b.size * len(b) <= _STEP and b.size:
        return solve_triangular(factor, b, lower=True, trans=1, check_finite=False)
    return np.ascontiguousarray(solve_lower(factor.T[::-1, ::-1], b[::-1])[::-1])


def solve_factored(factor: np.ndarray, b: np.ndarray) -> np.ndarray:
    """(L L')⁻¹ @ b."""
    return solve_upper(factor, solve_lower(factor, b))


@dataclass(frozen=True, eq=False)
class Inverse:
    """An inverse that only multiplies vectors. Its Cholesky factor will do, at a third the cost."""

    factor: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray) -> Self | None:
        """None if the matrix is not positive definite."""
        factor = cholesky(matrix)
        return None if factor is None else cls(factor)

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        if not vector.size:
            return vector
        half = blas.dtrsv(self.factor, vector, lower=True)
        return blas.dtrsv(self.factor, half, lower=True, trans=1, overwrite_x=True)


def invert(matrix: np.ndarray) -> np.ndarray | None:
    """The inverse by Cholesky, or None if the matrix is not positive definite."""
    factor = cholesky(matrix)
    if factor is None or not factor.size:
        return factor
    if len(matrix) <= _SIDE:
        upper = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
        upper.flat[:: len(upper) + 1] /= 2
        return plus_transpose(upper)
    # The last rows and columns of the inverse depend on those of L alone.
    inverse = np.empty(matrix.shape)
    for begin in range(0, len(matrix), _SIDE):
        unit = np.eye(len(matrix) - begin, min(_SIDE, len(matrix) - begin))
        columns = solve_factored(factor[begin:, begin:], unit)
        columns[:_SIDE] = (columns[:_SIDE] + columns[:_SIDE].T) / 2
        inverse[begin:, begin : begin + _SIDE] = columns
        inverse[begin : begin + _SIDE, begin:] = columns.T
    return inverse
