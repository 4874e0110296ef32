"""Mellenbergh & Vijn's (1981) logit model of the parole data, beside their published figures."""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import lpcm

HERE = Path(__file__).parent


def rasch_estimates(counts: pd.DataFrame) -> pd.Series:
    """Unconditional difficulties, times (k - 1) / k, and each score's ability given those."""
    ones = counts.pivot(index="item", columns="score", values="ones")
    n = (ones + counts.pivot(index="item", columns="score", values="zeros")).to_numpy()
    scores, k = ones.columns.to_numpy(), len(ones)

    def abilities(difficulty: np.ndarray) -> np.ndarray:
        ability = special.logit(scores / k)
        for _ in range(20):
            p = special.expit(ability - difficulty[:, None])
            ability += (scores - p.sum(axis=0)) / (p * (1 - p)).sum(axis=0)
        return ability

    difficulty = np.zeros(k)
    for _ in range(100):
        p = special.expit(abilities(difficulty) - difficulty[:, None])
        difficulty += (n * p - ones.to_numpy()).sum(axis=1) / (n * p * (1 - p)).sum(axis=1)
        difficulty -= difficulty.mean()
    difficulty *= (k - 1) / k
    index = [*(("item", i) for i in ones.index), *(("score", r) for r in scores)]
    return pd.Series([*difficulty, *abilities(difficulty)], pd.MultiIndex.from_tuples(index))


def figure_1(fit: lpcm.loglinear.LogitFit, path: Path | None) -> None:
    """The Rasch model's estimates against the u-terms of response 1."""
    from matplotlib.figure import Figure

    rasch, u = rasch_estimates(fit.fitted), fit.u_terms.query("response == 1")
    figure = Figure(figsize=(8, 4), layout="constrained")
    panels = [("item", "u13", "Difficulty"), ("score", "u23", "Ability")]
    for ax, (way, term, name) in zip(figure.subplots(1, 2), panels, strict=True):
        x = u[u["term"] == term].set_index(way)["estimate"]
        y = rasch[way][x.index]
        slope, intercept = np.polyfit(x, y, 1)
        print(f"{name} on {term}: slope {slope:.3f}, correlation {np.corrcoef(x, y)[0, 1]:.5f}")
        ax.axline((0, intercept), slope=slope, color="grey", linewidth=0.8)
        ax.plot(x, y, "o")
        for label in x.index:
            ax.annotate(label, (x[label], y[label]), (4, 4), textcoords="offset points")
        ax.margins(0.08)
        ax.set(xlabel=f"{term} of the {way}, loglinear model", ylabel=f"{name}, Rasch model")
    if path:
        figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, help="write their Figure 1 to this image file")
    args = parser.parse_args()
    published = json.loads((HERE / "published.json").read_text(encoding="utf-8"))
    fit = lpcm.loglinear.logit_model(pd.read_csv(HERE / "frequencies.csv"))

    names = ["pearson_chi2", "deviance", "df_resid"]
    rows = {name: (published[name], getattr(fit, name)) for name in names}
    for item, ours in fit.item_contributions["pearson_chi2"].items():
        rows[f"pearson_chi2 of item {item}"] = published["item_contributions"][str(item)], ours
    table = pd.DataFrame(rows, index=["published", "ours"]).T
    table["difference"] = table["ours"] - table["published"]
    print(table.to_string(float_format="{:z.3f}".format), end="\n\n")
    u = fit.u_terms.query("response == 1").fillna("")
    print(u.to_string(index=False, float_format="{:z.3f}".format), end="\n\n")
    figure_1(fit, args.figure)


if __name__ == "__main__":
    main()
