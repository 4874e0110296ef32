"""P-values for linear restrictions on α, model-based and robust."""

import numpy as np
from scipy import linalg, special

from lpcm._dense import cholesky, product, solve_lower
from lpcm._rank import eliminate
from lpcm._text import count
from lpcm.cml.solver import Solution
from lpcm.fitting.sandwich import Sandwich


def chi_square_p(statistic: float, df: float) -> float:
    """The upper tail of χ²."""
    return float(special.chdtrc(df, max(statistic, 0))) if df > 0 else np.nan


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's adjusted p-values. A NaN stays one, and still counts in the family."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def whiten(solution: Solution, restrictions: np.ndarray) -> np.ndarray:
    """Parameters × df: directions in which the restrictions' estimates have unit covariance.

    Combinations that have no finite estimate are left out.
    """
    if solution.cone is not None:
        restrictions = solution.cone.normalized(restrictions)
        cosines = product(restrictions, solution.cone.basis)
        left, sizes, _ = linalg.svd(cosines, full_matrices=False)
        restrictions = eliminate(left[:, sizes > 1e-6], restrictions)
    directions = product(solution.covariance, restrictions.T)
    if (root := cholesky(product(restrictions, directions))) is None:
        raise np.linalg.LinAlgError("The restrictions are not independent.")
    return solve_lower(root, directions.T).T


def scaled_p(
    statistic: float, sandwich: Sandwich, directions: np.ndarray, at_null: bool = False
) -> tuple[float, list[str]]:
    """A robust p-value for a likelihood-ratio, score or gradient statistic, with notes.

    The statistic is a weighted sum of χ². Following Rao and Scott, it is divided by the sum of the
    weights, and referred to F with Satterthwaite's df. Residuals taken at the null have not been
    shrunk by fitting the tested parameters, so they get no correction.
    """
    q = directions.shape[1]
    if q == 0:
        return np.nan, ["There is no robust p-value: none of the tested parameters is estimable."]
    outer, fourth = sandwich.spread(directions)
    trace = np.trace(outer)
    factor, df, strata = (float(x[0]) for x in sandwich.correction(directions, joint=True))
    if np.isnan(df) or trace < 1e-9:
        return np.nan, [too_few(sandwich, q)]
    # Products of a unit with itself would bias the second moment upwards.
    cross = np.vdot(outer, outer) - fourth
    shape = float(np.clip((trace**2 - fourth) / cross, 1, q)) if cross > 0 else q
    if at_null:
        p = chi_square_p(statistic * shape / trace, shape)
    else:
        spare = denominator_df(shape, df, strata)
        p = float(special.fdtrc(shape, spare, max(statistic, 0) / (trace * factor)))
    if q < sandwich.n_units:
        return p, []
    units = count(sandwich.n_units, sandwich.sampling.unit)
    return p, [f"{units} are too few for an accurate robust test on {q} df; its p-value is rough."]


def denominator_df(shape: float, df: float, strata: float) -> float:
    """The df of the summed weights: each dimension that a person varies in adds its own."""
    return df * max(1, shape / max(1, strata - 1))


def wald_p(z: np.ndarray, sandwich: Sandwich, directions: np.ndarray) -> tuple[float, list[str]]:
    """A robust p-value for whitened estimates z, by Hotelling's T², with notes."""
    q = len(z)
    outer, _ = sandwich.spread(directions)
    factor, df, _ = (float(x[0]) for x in sandwich.correction(directions, joint=True))
    if not df - q + 1 >= 1 or np.linalg.eigvalsh(outer)[0] < 1e-9:
        remedy = " The likelihood-ratio test needs fewer." if q > 1 else ""
        return np.nan, [too_few(sandwich, q) + remedy]
    squared = z @ np.linalg.solve(outer * factor, z)
    p = float(special.fdtrc(q, df - q + 1, squared * (df - q + 1) / (df * q)))
    if df >= 3 * q or q == 1:
        return p, []
    units = count(sandwich.n_units, sandwich.sampling.unit)
    return p, [
        f"{units} are too few for a reliable robust Wald test on {q} df; prefer the LR test."
    ]


def too_few(sandwich: Sandwich, q: int) -> str:
    """Why a robust p-value is missing."""
    unit = sandwich.sampling.unit
    return (
        f"There is no robust p-value for this test on {q} df: it rests on too few {unit}s "
        f"({sandwich.n_units:g} in all, and each group needs several), or nobody varies."
    )
