"""Find the directions in which the information is flat, and invert it in the others."""

import numpy as np
from scipy import linalg

from lpcm._dense import cholesky, crossproduct, invert, product, solve_factored, solve_lower

_WHOLE = 1200  # parameters; all the eigenvectors of more would take too long in one call
_SHIFT = 1e-5  # inverse iteration draws out the eigenvalues that are not far above this
_STEEP = 1e-2  # and it has drawn out all the flat ones if it also meets one above this


def split(
    information: np.ndarray, metric: np.ndarray, flat: float
) -> tuple[np.ndarray, np.ndarray]:
    """The inverse outside the flat directions, and a basis of those, orthonormal in the metric.

    A direction is flat if its information is below `flat` times its length in the metric.
    """
    covariance = invert(information)
    if covariance is not None and np.vdot(covariance, metric) < 1 / flat:
        return covariance, np.zeros((len(metric), 0))
    del covariance
    information = np.nan_to_num(information, copy=not np.isfinite(information).all())
    if len(metric) > _WHOLE and (flattest := _flattest(information, metric)):
        values, basis = (x[..., flattest[0] < flat] for x in flattest)
        # Adding 1 to the flat eigenvalues leaves the others, and all the eigenvectors, as they are.
        covariance = invert(information + crossproduct(product(basis.T, metric)))
        if covariance is not None:
            covariance -= crossproduct((basis / np.sqrt(1 + values)).T)
            return covariance, basis
    values, vectors = linalg.eigh(information, metric)
    rest = vectors[:, values >= flat]
    return rest / values[values >= flat] @ rest.T, vectors[:, values < flat]


def _flattest(information: np.ndarray, metric: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The lowest eigenvalues and their vectors, by inverse iteration on ever more vectors."""
    factor, rng, width = cholesky(information + _SHIFT * metric), np.random.default_rng(0), 128
    while factor is not None and width < len(metric):
        pulled = rng.normal(size=(len(metric), width)) * np.sqrt(np.diag(metric))[:, None]
        for _ in range(5):
            vectors = solve_factored(factor, pulled)
            pulled = product(metric, vectors)
            if (root := cholesky(product(vectors.T, pulled))) is None:
                return None
            vectors, pulled = (solve_lower(root, x.T).T for x in (vectors, pulled))
        values, mix = linalg.eigh(product(vectors.T, product(information, vectors)), driver="evd")
        if values[-1] > _STEEP:
            return values, product(vectors, mix)
        width *= 2
    return None
