"""What can be recomputed from the published figures alone."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import lpcm

HERE = Path(__file__).parent
PUBLISHED = json.loads((HERE / "published.json").read_text(encoding="utf-8"))
TABLE_4 = pd.read_csv(HERE / "table_4.csv", index_col="item")
TESTS = pd.DataFrame(PUBLISHED["tests"])
TESTS.index = TESTS["null"] + " vs " + TESTS["alternative"]

DESIGN = lpcm.Design(
    items=dict.fromkeys(TABLE_4.index, 3),
    times=["baseline", "follow-up"],
    groups=["control", "relaxation"],
)
WEIGHTS = {
    "1": DESIGN.weights(trend="item", treatment="item"),
    "2": DESIGN.weights(trend="common", treatment="common"),
    "3": DESIGN.weights(trend="common", treatment="none"),
    "3*": DESIGN.weights(trend="item", treatment="none"),
    "4": DESIGN.weights(trend="none", treatment="none"),
}


def parameter_counts() -> pd.Series:
    """The columns of each model's w. A split fits Model 1 in each subgroup; Model 6 adds λ."""
    counts = {model: w.sizes["parameter"] for model, w in WEIGHTS.items()}
    for split in ("5", "sex", "education"):
        counts[split] = counts["1"] * len(PUBLISHED["log_likelihoods"][split])
    return pd.Series(counts | {"6": counts["2"] + 1})


def recomputed_tests() -> pd.DataFrame:
    """Every test, from the published log-likelihoods and our parameter counts."""
    llf = pd.Series(PUBLISHED["log_likelihoods"]).map(sum)
    null, alternative, counts = TESTS["null"], TESTS["alternative"], parameter_counts()
    chi2 = 2 * (alternative.map(llf) - null.map(llf))
    df = alternative.map(counts) - null.map(counts)
    critical = pd.Series(stats.chi2.isf(TESTS["alpha"], df), TESTS.index)
    ours = {"chi2": chi2, "df": df, "critical": critical, "significant": chi2 > critical}
    columns = {"alpha": TESTS["alpha"]}
    for name, values in ours.items():
        columns |= {name: TESTS[name], f"our_{name}": values}
    return pd.DataFrame(columns).assign(our_p=stats.chi2.sf(chi2, df))


def discrepancies(tests: pd.DataFrame) -> list[str]:
    """The published figures that differ from ours by more than their last digit."""
    return [
        f"{name} of {test}: published {row[name]:.2f}, ours {row[f'our_{name}']:.2f}"
        for test, row in tests.iterrows()
        for name in ("chi2", "df", "critical", "significant")
        if abs(float(row[name]) - float(row[f"our_{name}"])) > 0.01
    ]


def table_4_means() -> pd.DataFrame:
    """Precision-weighted means of Table 4's columns, which should be near Model 2's effects."""
    amended = TABLE_4.copy()
    amended.loc["q20", "se_tau"] *= 10
    rows = {
        label: [np.average(table[x], weights=table[f"se_{x}"] ** -2) for x in ("tau", "eta")]
        for label, table in {"Table 4 as printed": TABLE_4, "Table 4 with 0.49": amended}.items()
    }
    tau, eta = PUBLISHED["model_2"]["tau"], PUBLISHED["model_2"]["eta"]
    rows |= {"Model 2: tau, eta": [tau, eta], "Model 2: tau + eta, tau": [tau + eta, tau]}
    return pd.DataFrame(rows, index=["first_column", "second_column"]).T


def published_figures() -> pd.Series:
    """The published values of the figures that `trial.figures` computes."""
    llf = {f"llf {model}": sum(PUBLISHED["log_likelihoods"][model]) for model in (*WEIGHTS, "6")}
    errors = {f"median se_{x}_i": TABLE_4[f"se_{x}"].median() for x in ("tau", "eta")}
    chi2 = TESTS["chi2"].add_prefix("chi2 ").to_dict()
    return pd.Series(PUBLISHED["model_2"] | PUBLISHED["score_thirds"] | llf | chi2 | errors)


def normal_power() -> float:
    """The power for η of a two-sided 5% test, from the published estimate and error."""
    z = PUBLISHED["model_2"]["eta"] / PUBLISHED["model_2"]["se_eta"]
    return float(stats.ncx2.sf(stats.chi2.isf(0.05, 1), 1, z**2))
