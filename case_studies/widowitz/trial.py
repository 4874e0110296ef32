"""The analysis of section 6, for the real data or a simulated stand-in."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import lpcm

NAMES = {
    "item_effects": "1",
    "common_effects": "2",
    "trend_only": "3",
    "item_trend_only": "3*",
    "no_change": "4",
}
SPLITS = {"5": "mean", "sex": "sex", "education": "education"}


@dataclass(frozen=True)
class Results:
    """Fits by the paper's model numbers, and tests as "null vs alternative"."""

    fits: dict[str, lpcm.Fit]
    tests: dict[str, lpcm.HypothesisTest]


def read(source: Path | pd.DataFrame) -> lpcm.Responses:
    """A table with a row for each patient and visit."""
    return lpcm.read(
        source,
        person="person",
        time="time",
        times=["baseline", "follow-up"],
        group="group",
        control="control",
        items=[f"q{i:02}" for i in range(1, 25)],
        categories=range(4),
        covariates=["sex", "education"],
    )


def analyze(data: lpcm.Responses) -> Results:
    """Models 1 to 6, and the splits by sex and education."""
    chain = lpcm.analyze(data)
    for name, reason in chain.left_out.items():
        raise lpcm.DesignError(f"The paper's analysis needs {name}. {reason}")
    fits = {NAMES[name]: fit for name, fit in chain.fits.items()}
    tests = {f"{NAMES[a]} vs {NAMES[b]}": test for (a, b), test in chain.results.items()}
    del tests["4 vs 3"]  # not in the paper
    for model, split in SPLITS.items():
        tests[f"1 vs {model}"] = lpcm.checks.andersen(fits["1"], split=split)
    fits["6"] = lpcm.fit(data, response_style=True)
    tests["2 vs 6"] = lpcm.compare(fits["2"], fits["6"])
    return Results(fits, tests)


def figures(results: Results) -> pd.Series:
    """Our values of the figures that the paper reports. Errors are model-based, like its own."""
    common = results.fits["2"].effects.set_index("term")
    values = {
        "tau": common.loc["trend", "estimate"],
        "eta": common.loc["treatment", "estimate"],
        "se_tau": common.loc["trend", "se_model"],
        "se_eta": common.loc["treatment", "se_model"],
    }
    totals = results.fits["2"].data.scores.clip(0).sum(axis=(1, 2))
    values["lower_third"], values["upper_third"] = np.quantile(totals, [1 / 3, 2 / 3])
    values |= {f"llf {model}": fit.llf for model, fit in results.fits.items()}
    values |= {f"chi2 {name}": test.statistic for name, test in results.tests.items()}
    errors = results.fits["1"].effects.groupby("term")["se_model"].median()
    values |= {"median se_tau_i": errors["trend"], "median se_eta_i": errors["treatment"]}
    return pd.Series(values)


def p_values(results: Results) -> pd.DataFrame:
    """A row for each test. A split's df counts only what its subgroups can estimate."""
    rows = [(t.statistic, t.df, t.p_model, t.p_robust) for t in results.tests.values()]
    return pd.DataFrame(rows, list(results.tests), ["chi2", "df", "p_model", "p_robust"])


def item_effects(results: Results) -> pd.DataFrame:
    """Our Table 4."""
    effects = results.fits["1"].effects.set_index(["term", "item"])[["estimate", "se_model"]]
    table = pd.concat([effects.loc["trend"], effects.loc["treatment"]], axis=1)
    return table.set_axis(["tau", "se_tau", "eta", "se_eta"], axis=1)
