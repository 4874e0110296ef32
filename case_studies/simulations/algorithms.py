"""Section 5C: BFGS against Newton–Raphson, on simulated data."""

import time
from typing import Any

import numpy as np
from recovery import read, require_convergence

import lpcm


def race(data: lpcm.Responses, **model: Any) -> dict[str, float]:
    """Fit one model both ways. The loglinear model without terms is the LPCM."""
    start = time.process_time()
    bfgs = lpcm.fit(data, **model)
    middle = time.process_time()
    newton = lpcm.loglinear.fit(data, method="newton", **model)
    end = time.process_time()
    require_convergence(bfgs, newton)
    finite = np.isfinite(bfgs.params)
    return {
        "parameters": bfgs.n_params,
        "largest_difference": (bfgs.params[finite] - newton.params[finite]).abs().max(skipna=False),
        "bfgs_seconds": middle - start,
        "newton_seconds": end - middle,
        "bfgs_iterations": len(bfgs.history) - 1,
        "newton_iterations": len(newton.history) - 1,
    }


def rating_scale(rng: np.random.Generator) -> dict[str, float]:
    """An LRSM with the paper's 10 parameters: 5 locations, 3 thresholds, a trend and an effect."""
    design = lpcm.Design({f"q{i}": 4 for i in range(1, 7)}, ["T1", "T2"], ["G1", "G2"])
    frame = lpcm.planning.simulate(
        design, 500, thresholds="rating_scale", parameters={"treatment": 0.5}, seed=rng
    )
    return race(read(frame), thresholds="rating_scale")


def model_1(rng: np.random.Generator) -> dict[str, float]:
    """The 119 parameters of Model 1, the size for which the paper recommends BFGS."""
    return race(read(lpcm.planning.widowitz_stand_in(seed=rng)), trend="item", treatment="item")
