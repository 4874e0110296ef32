"""Sections 5A and 5D: how well are the parameters of simulated data recovered?"""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

import lpcm

TABLE_4 = pd.read_csv(Path(__file__).parents[1] / "widowitz" / "table_4.csv", index_col="item")


def read(frame: pd.DataFrame) -> lpcm.Responses:
    return lpcm.read(frame, person="person", time="time", group="group", items="q*")


def require_convergence(*fits: lpcm.Fit | lpcm.loglinear.LoglinearFit) -> None:
    if not all(fit.converged for fit in fits):
        raise lpcm.ConvergenceError("A fit did not converge.")


def thresholds(beta: pd.Series) -> dict[str, list[float]]:
    """What `simulate` takes, from β by item and category."""
    return {item: list(-np.diff(own, prepend=0)) for item, own in beta.groupby("item")}


def betas(fit: lpcm.Fit) -> pd.Series:
    """The estimates of β by item and category."""
    return fit.item_parameters.set_index(["item", "category"])["beta"]


def beside(true: pd.Series, fit: lpcm.Fit) -> pd.DataFrame:
    """True and estimated β where the estimate is finite, both normalized as in equation (2)."""
    require_convergence(fit)
    pairs = pd.DataFrame({"true": true, "estimate": betas(fit)})
    pairs = pairs[np.isfinite(pairs["estimate"])]
    h = pairs.index.get_level_values("category").to_numpy()
    return pairs - np.outer(h, pairs.sum() / h.sum())


def large_sample(rng: np.random.Generator) -> dict[str, float]:
    """5A: the design of Table 2, with 2,000 persons in each of three groups."""
    items = [f"q{i:02}" for i in range(1, 21)]
    design = lpcm.Design(
        dict.fromkeys(items, 4),
        times=["T1", "T2"],
        groups=["G1", "G2", "G3"],
        items_at={"T1": items[:10], "T2": items[10:]},
    )
    index = pd.MultiIndex.from_product([items, range(1, 5)], names=["item", "category"])
    beta = pd.Series(rng.uniform(-1.5, 1.5, len(index)), index)
    frame = lpcm.planning.simulate(
        design,
        [2000, 2000, 2000],
        trend="none",
        parameters={"treatment[G2]": 1.0, "treatment[G3]": 2.0},
        item_parameters=thresholds(beta),
        seed=rng,
    )
    fit = lpcm.fit(read(frame), trend="none")
    pairs = beside(beta, fit)
    deviations = (pairs["estimate"] - pairs["true"]).abs()
    return {
        "virtual_items": len(design.virtual_items),
        "item_parameters": fit.n_params - len(fit.effects),
        "largest_deviation": deviations.max(),
        "mean_deviation": deviations.mean(),
        "correlation": pairs["true"].corr(pairs["estimate"]),
        "eta_1": fit.params["treatment[G2, T2]"],
        "eta_2": fit.params["treatment[G3, T2]"],
    }


def small_sample(pilot: lpcm.Fit, rng: np.random.Generator) -> dict[str, float]:
    """5D: 87 persons under Models 1 and 2, with the published effects and the pilot's β."""
    effects = {f"trend[follow-up, {item}]": x for item, x in TABLE_4["tau"].items()}
    effects |= {f"treatment[relaxation, follow-up, {i}]": x for i, x in TABLE_4["eta"].items()}
    one = _recover(pilot, "item", effects, rng)
    effects = {"trend[follow-up]": -0.23, "treatment[relaxation, follow-up]": -0.08}
    two = _recover(pilot, "common", effects, rng)
    return {
        "model_1_sd": (one["estimate"] - one["true"]).std(),
        "model_1_correlation": one["true"].corr(one["estimate"]),
        "model_2_tau": two.loc["trend[follow-up]", "estimate"],
        "model_2_eta": two.loc["treatment[relaxation, follow-up]", "estimate"],
        "model_2_correlation": two["true"].corr(two["estimate"]),
        "model_1_left_out": len(betas(pilot)) + 2 * len(TABLE_4) - len(one),
    }


def _recover(
    pilot: lpcm.Fit,
    scope: Literal["item", "common"],
    effects: dict[str, float],
    rng: np.random.Generator,
) -> pd.DataFrame:
    """All true parameters beside their estimates, where those are finite."""
    beta = betas(pilot)
    frame = lpcm.planning.simulate(
        lpcm.Design.from_data(pilot.data),
        [50, 37],
        trend=scope,
        treatment=scope,
        parameters=effects,
        item_parameters=thresholds(beta),
        seed=rng,
    )
    fit = lpcm.fit(read(frame), trend=scope, treatment=scope)
    changes = pd.DataFrame({"true": effects, "estimate": fit.params[list(effects)]})
    return pd.concat([beside(beta, fit), changes[np.isfinite(changes["estimate"])]])
