"""The u-terms of Mellenbergh & Vijn's equation (13), from the fit of their logit model."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from lpcm._errors import DesignError
from lpcm.cml.solver import Solution


def u_terms(counts: pd.DataFrame, x: np.ndarray, solution: Solution) -> pd.DataFrame:
    """Each term's levels, with Poisson errors. `x` holds the logit's columns for the counts."""
    (i, items), (j, scores) = (
        pd.factorize(counts[w], sort=w == "score") for w in ("item", "score")
    )
    shape = len(items), len(scores)
    if len(counts) < np.prod(shape):
        raise DesignError(
            "The u-terms average over every item in every score group, and this table has empty "
            "combinations. Its params are twice the terms that hold the response."
        )
    order = np.lexsort([j, i])
    x, n = x[order].reshape(*shape, -1), (counts["ones"] + counts["zeros"]).to_numpy(float)[order]
    n, logit = n.reshape(shape), x @ solution.alpha
    # ln F = level ± logit / 2. A cell's total n is Poisson, and independent of the estimates.
    level = np.log(n) + (special.log_expit(logit) + special.log_expit(-logit)) / 2
    level_by_alpha = (0.5 - special.expit(logit))[:, :, None] * x

    frames = []
    for name in ("", "1", "2", "3", "12", "13", "23"):
        a, b = (
            np.eye(size) - 1 / size if way in name else np.full((1, size), 1 / size)
            for way, size in zip("12", shape, strict=True)
        )
        values, by_alpha = (logit / 2, x / 2) if "3" in name else (level, level_by_alpha)
        rows = np.einsum("ai,bj,ijp->abp", a, b, by_alpha, optimize=True).reshape(-1, x.shape[2])
        variance = np.abs(np.einsum("ij,ij->i", rows @ solution.covariance, rows))
        estimate = (a @ values @ b.T).ravel()
        if "3" in name:
            estimate = np.outer(estimate + solution.limits(rows), [1, -1]).ravel()
            variance = variance.repeat(2)
        else:
            estimate += 0 if solution.cone is None else np.nan
            variance += (a**2 @ (1 / n) @ b.T**2).ravel()
        ways = zip("123", (items, scores, (1, 0)), strict=True)
        levels = product(*(labels if way in name else [None] for way, labels in ways))
        frame = pd.DataFrame(list(levels), columns=["item", "score", "response"], dtype=object)
        frame.insert(0, "term", f"u{name}")
        errors = np.where(np.isfinite(estimate), np.sqrt(variance), np.nan)
        frames.append(frame.assign(estimate=estimate, se=errors))
    return pd.concat(frames, ignore_index=True)
